import {mkdir} from 'node:fs/promises';
import path from 'node:path';
import {handOver} from '../system/account.js';
import {obtainPrograms} from '../system/debian.js';
import {installMariadb, mariadbNeeds, mariadbPackages, prepareMariadb} from './mariadb.js';
import {freePort, loopback} from '../system/ports.js';
import {inNewFolder, newPassword, type Server, type ServerOptions, type Settings} from '../server.js';

export type Galera = {
	/**
	 * A node's `stop()` leaves the cluster in good order. After its `kill()` the others hold back writes for about five
	 * seconds, until they give it up. Its `start()` joins them again, so one of them must still have a quorum.
	 */
	nodes: [Server, Server, Server];
	stop(): Promise<void>;
};

const provider = '/usr/lib/galera/libgalera_smm.so';

/** The script that copies a node's data runs rsync, and watches it with ps and ss. */
const needs = [...mariadbNeeds, provider, 'wsrep_sst_rsync', 'rsync', 'ps', 'ss'];
const packages = ['galera-4', ...mariadbPackages, 'rsync', 'procps', 'iproute2'];

const required: Settings = {
	wsrep_on: true,
	binlog_format: 'ROW',
	innodb_autoinc_lock_mode: 2,
	wsrep_sst_method: 'rsync',
};

/** Each of a node's three listeners binds every interface unless it is told otherwise. */
async function addresses(groupPort: number): Promise<Settings> {
	const providerOptions = [
		`gmcast.listen_addr=tcp://${loopback}:${groupPort}`,
		`ist.recv_addr=${loopback}:${await freePort()}`,
		`ist.recv_bind=${loopback}`,
		'gcache.size=32M',
	];
	return {
		wsrep_node_address: `${loopback}:${groupPort}`,
		wsrep_sst_receive_address: `${loopback}:${await freePort()}`,
		wsrep_provider_options: providerOptions.join(';'),
	};
}

/** Starts three MariaDB nodes on loopback that all take writes. */
export async function startGalera(options: ServerOptions = {}): Promise<Galera> {
	const programs = await obtainPrograms(needs, packages);
	const password = newPassword();
	const groupPorts = [await freePort(), await freePort(), await freePort()];
	const cluster: Settings = {
		...required,
		wsrep_provider: path.join(programs.root ?? '/', provider),
		// Nodes of another run that happen on one of these ports are turned away by the name.
		wsrep_cluster_name: `relvar-${process.pid}-${groupPorts[0]}`,
		wsrep_cluster_address: `gcomm://${groupPorts.map(port => `${loopback}:${port}`).join(',')}`,
	};

	const startNode = (groupPort: number, index: number) =>
		inNewFolder('galera', async (folder): Promise<Server> => {
			const isFirst = index === 0;
			if (isFirst) {
				await installMariadb(programs, folder.path, password);
			} else {
				const data = path.join(folder.path, 'data');
				await mkdir(data);
				handOver(data);
			}

			const settings = {
				...cluster,
				...(await addresses(groupPort)),
				wsrep_node_name: `node-${index}`,
				...options.settings,
			};
			const {server, daemon} = await prepareMariadb(folder, {...options, settings, programs, password});
			await daemon.start(isFirst ? ['--wsrep-new-cluster'] : []);
			return {
				...server,
				async stop() {
					await daemon.stop('SIGTERM');
					await server.stop();
				},
			};
		});

	const nodes: Server[] = [];
	async function stop(): Promise<void> {
		// With nobody left to tell, an orderly leave only costs time.
		await Promise.all(nodes.map(node => node.kill()));
		await Promise.all(nodes.map(node => node.stop()));
	}

	try {
		for (const [index, groupPort] of groupPorts.entries()) {
			nodes.push(await startNode(groupPort, index));
		}
	} catch (error) {
		await stop();
		throw error;
	}

	return {nodes: nodes as Galera['nodes'], stop};
}
