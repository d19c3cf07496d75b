import {appendFile, readFile} from 'node:fs/promises';
import path from 'node:path';
import {withPostgres} from '../clients.js';
import {type Server, type ServerOptions, type Settings, applyFiles, inNewFolder, newPassword} from '../server.js';
import {account, writeServerFile} from '../system/account.js';
import {run} from '../system/command.js';
import {Daemon} from '../system/daemon.js';
import type {Folder} from '../system/folders.js';
import {freePort, loopback} from '../system/ports.js';
import {postgresBinaries} from './binaries.js';

export type PostgresOptions = ServerOptions & {
	/** A major version or "latest". The default is RELVAR_TEST_POSTGRES_VERSION, then 18. */
	version?: number | string;
	/** The folder of the programs to run, in place of a version's. */
	binaries?: string;
	/** Further variables for the server. */
	env?: NodeJS.ProcessEnv;
};

export type PostgresServer = Server & {
	/** The folder of the `postgres` program. */
	binaries: string;
};

const user = 'postgres';

/** Nothing of the caller's environment reaches the server, since PGOPTIONS and its kin would change it. */
const env = {PATH: '/usr/bin:/bin', LC_ALL: 'C', TZ: 'UTC'};

/** `synchronous_commit` stays on: without `fsync` it costs little, and it hands each commit to the kernel. */
const defaults: Settings = {
	listen_addresses: loopback,
	max_connections: 300,
	fsync: false,
	full_page_writes: false,
	jit: false,
	// A replica that is new, or was down for a while, still finds the log that it needs.
	wal_keep_size: '256MB',
	// This keeps the segments in the data folder, so that a killed server leaves none in /dev/shm.
	dynamic_shared_memory_type: 'mmap',
};

function configure(data: string, settings: Settings): Promise<void> {
	const lines = Object.entries(settings).map(
		([name, value]) => `${name} = '${String(value).replaceAll(/['\\]/g, '$&$&')}'\n`,
	);
	return appendFile(path.join(data, 'postgresql.conf'), lines.join(''));
}

/** A killed server leaves a System V segment, which its lock file names. macOS has room for only 32 of them. */
async function releaseSharedMemory(data: string): Promise<void> {
	const lock = await readFile(path.join(data, 'postmaster.pid'), 'utf8').catch(() => '');
	const id = lock.split('\n')[6]?.trim().split(/\s+/)[1];
	if (id) {
		await run('ipcrm', ['-m', id]).catch(() => {});
	}
}

/** Runs a server on the cluster in the folder's `data`. */
export async function servePostgres(
	folder: Folder,
	{binaries, password, ...options}: PostgresOptions & {binaries: string; password: string},
): Promise<PostgresServer> {
	const directory = folder.path;
	const data = path.join(directory, 'data');
	const port = await freePort();
	await configure(data, {...applyFiles(directory, options), port, unix_socket_directories: directory});

	const daemon = new Daemon({
		program: path.join(binaries, 'postgres'),
		args: ['-D', data],
		env: {...env, ...options.env},
		directory,
		stopSignal: 'SIGQUIT',
		probe: () =>
			withPostgres({host: directory, port, user, password, database: 'postgres', ssl: false}, async () => {}),
	});
	await daemon.start();

	return {
		url: `postgres://${user}:${password}@${loopback}:${port}/postgres`,
		port,
		directory,
		socket: path.join(directory, `.s.PGSQL.${port}`),
		binaries,
		start: () => daemon.start(),
		kill: () => daemon.kill(),
		async stop() {
			await daemon.stop();
			await releaseSharedMemory(data);
			await folder.remove();
		},
	};
}

/** Starts a throwaway PostgreSQL on loopback. It asks for the password over TCP and over its socket alike. */
export async function startPostgres({
	version = process.env.RELVAR_TEST_POSTGRES_VERSION,
	...options
}: PostgresOptions = {}): Promise<PostgresServer> {
	const binaries = options.binaries ?? (await postgresBinaries(version));
	return inNewFolder('postgres', async folder => {
		const data = path.join(folder.path, 'data');
		const password = newPassword();
		await run(
			path.join(binaries, 'initdb'),
			[
				`--pgdata=${data}`,
				`--username=${user}`,
				`--pwfile=${writeServerFile(path.join(folder.path, 'password'), password)}`,
				'--auth=scram-sha-256',
				'--encoding=UTF8',
				// Text sorts the same on every machine, while ILIKE and upper() still know more than ASCII.
				'--locale=C',
				`--lc-ctype=${process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8'}`,
				'--no-sync',
			],
			{...account, env, cwd: folder.path},
		);
		await configure(data, defaults);
		return servePostgres(folder, {...options, binaries, password});
	});
}
