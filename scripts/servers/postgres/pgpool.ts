import path from 'node:path';
import {withPostgres} from '../clients.js';
import {type Server, inNewFolder} from '../server.js';
import {writeServerFile} from '../system/account.js';
import {Daemon} from '../system/daemon.js';
import {obtainPrograms} from '../system/debian.js';
import {freePort, loopback} from '../system/ports.js';

/** Starts Pgpool-II in front of a server. Its `url` is the given one with another port. */
export async function startPgpool(postgres: {url: string}): Promise<Pick<Server, 'url' | 'port' | 'stop'>> {
	const programs = await obtainPrograms(['pgpool'], ['pgpool2']);
	const target = new URL(postgres.url);
	return inNewFolder('pgpool', async folder => {
		const directory = folder.path;
		const port = await freePort();
		const url = Object.assign(new URL(target), {hostname: loopback, port}).href;
		const settings = {
			backend_clustering_mode: 'streaming_replication',
			listen_addresses: loopback,
			port,
			socket_dir: directory,
			pcp_listen_addresses: '',
			pcp_port: await freePort(),
			pcp_socket_dir: directory,
			backend_hostname0: target.hostname,
			backend_port0: target.port,
			backend_weight0: 1,
			backend_flag0: 'ALWAYS_PRIMARY|DISALLOW_TO_FAILOVER',
			sr_check_period: 0,
			num_init_children: 12,
			allow_clear_text_frontend_auth: 'on',
			pool_passwd: '',
			pid_file_name: path.join(directory, 'pid'),
			logdir: directory,
		};
		const lines = Object.entries(settings).map(([name, value]) => `${name} = '${value}'\n`);
		const file = (name: string, text: string) => writeServerFile(path.join(directory, name), text);
		const daemon = new Daemon({
			program: programs.path('pgpool'),
			args: ['-n', '-f', file('pgpool.conf', lines.join('')), '-F', file('pcp.conf', '')],
			env: programs.env,
			directory,
			stopSignal: 'SIGQUIT',
			probe: () => withPostgres(url, client => client.query('SELECT 1')),
		});
		await daemon.start();
		return {url, port, stop: () => daemon.stop().then(() => folder.remove())};
	});
}
