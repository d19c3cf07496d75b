// What starting MySQL and starting MariaDB have in common.
import path from 'node:path';
import {withMysql} from '../clients.js';
import {Daemon} from '../system/daemon.js';
import type {Programs} from '../system/debian.js';
import type {Folder} from '../system/folders.js';
import {freePort, loopback} from '../system/ports.js';
import {applyFiles, type Server, type ServerOptions, type Settings} from '../server.js';

export const storage: Settings = {
	// Each commit reaches the kernel, which outlives a killed server, but nothing waits for the disk.
	innodb_flush_log_at_trx_commit: 2,
	// Kernel contexts for asynchronous I/O are few, and containers often forbid them.
	innodb_use_native_aio: false,
};

const defaults: Settings = {
	bind_address: loopback,
	skip_name_resolve: true,
	max_connections: 300,
	max_allowed_packet: '64M',
};

export function toArguments(settings: Settings): string[] {
	return Object.entries(settings).map(
		([name, value]) => `--${name.replaceAll('_', '-')}=${typeof value === 'boolean' ? Number(value) : value}`,
	);
}

export function commonArguments(programs: Programs, directory: string): string[] {
	return [
		'--no-defaults',
		...(programs.prefix ? [`--basedir=${programs.prefix}`] : []),
		`--datadir=${path.join(directory, 'data')}`,
		// A server that starts deletes the temporary tables that it finds, other servers' too.
		`--tmpdir=${directory}`,
	];
}

/** A server on the folder's `data` that is not started yet. */
export async function prepareServer(
	folder: Folder,
	{programs, program, password, ...options}: ServerOptions & {programs: Programs; program: string; password: string},
): Promise<{server: Server; daemon: Daemon}> {
	const directory = folder.path;
	const port = await freePort();
	const socket = path.join(directory, 'mysqld.sock');
	const settings = {...defaults, ...applyFiles(directory, options), port, socket};
	const daemon = new Daemon({
		program: programs.path(program),
		args: [...commonArguments(programs, directory), ...toArguments(settings)],
		env: programs.env,
		directory,
		stopSignal: 'SIGKILL',
		// Reading a table, unlike connecting, also fails on a Galera node that has not caught up.
		probe: () =>
			withMysql({socketPath: socket, user: 'root', password}, connection =>
				connection.query('SELECT 1 FROM mysql.db LIMIT 1'),
			),
	});
	const server: Server = {
		url: `mysql://root:${password}@${loopback}:${port}/test`,
		port,
		directory,
		socket,
		start: () => daemon.start(),
		kill: () => daemon.kill(),
		async stop() {
			await daemon.stop();
			await folder.remove();
		},
	};
	return {server, daemon};
}
