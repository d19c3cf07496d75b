import path from 'node:path';
import {writeServerFile} from '../system/account.js';
import {withPostgres} from '../clients.js';
import {Daemon} from '../system/daemon.js';
import {obtainPrograms} from '../system/debian.js';
import {freePort, loopback} from '../system/ports.js';
import {applyFiles, inNewFolder, type Server, type ServerOptions} from '../server.js';

const quote = (text: string) => `"${text.replaceAll('"', '""')}"`;

/**
 * Starts PgBouncer in transaction mode, in front of every database and role of a server. Its `url` is the given one
 * with another port, and the database `pgbouncer` is its console.
 */
export async function startPgbouncer(postgres: {url: string}, options: ServerOptions = {}): Promise<Server> {
	const programs = await obtainPrograms(['pgbouncer'], ['pgbouncer']);
	const target = new URL(postgres.url);
	const user = decodeURIComponent(target.username);
	const password = decodeURIComponent(target.password);

	return inNewFolder('pgbouncer', async folder => {
		const directory = folder.path;
		const port = await freePort();
		const settings = {
			pool_mode: 'transaction',
			listen_addr: loopback,
			max_client_conn: 300,
			auth_type: password ? 'scram-sha-256' : 'trust',
			auth_file: writeServerFile(path.join(directory, 'users'), `${quote(user)} ${quote(password)}\n`),
			auth_user: user,
			admin_users: user,
			// The default keeps clients waiting for 15 seconds after the server is back.
			server_login_retry: 1,
			...applyFiles(directory, options),
			listen_port: port,
			unix_socket_dir: directory,
		};
		const lines = [
			'[databases]',
			`* = host=${target.hostname} port=${target.port || 5432}`,
			'[pgbouncer]',
			...Object.entries(settings).map(([name, value]) => `${name} = ${typeof value === 'boolean' ? +value : value}`),
		];
		const daemon = new Daemon({
			program: programs.path('pgbouncer'),
			args: [writeServerFile(path.join(directory, 'pgbouncer.ini'), lines.join('\n') + '\n')],
			env: programs.env,
			directory,
			stopSignal: 'SIGKILL',
			probe: () =>
				withPostgres({host: directory, port, user, password, database: 'pgbouncer', ssl: false}, async () => {}),
		});
		await daemon.start();

		return {
			url: Object.assign(new URL(target), {hostname: loopback, port}).href,
			port,
			directory,
			socket: path.join(directory, `.s.PGSQL.${port}`),
			start: () => daemon.start(),
			kill: () => daemon.kill(),
			async stop() {
				await daemon.stop();
				await folder.remove();
			},
		};
	});
}
