import {account} from '../system/account.js';
import {run} from '../system/command.js';
import {obtainPrograms, type Programs} from '../system/debian.js';
import {obtainUnstable} from '../system/debian-unstable.js';
import type {Folder} from '../system/folders.js';
import {commonArguments, prepareServer, storage as commonStorage, toArguments} from './family.js';
import {loopback} from '../system/ports.js';
import {inNewFolder, newPassword, type Server, type ServerOptions, type Settings} from '../server.js';

export const mariadbNeeds = ['mariadbd', 'mariadb-install-db', 'mariadb'];
export const mariadbPackages = ['mariadb-server', 'mariadb-server-core', 'mariadb-client', 'mariadb-client-core'];

/** The system's MariaDB, or with RELVAR_TEST_MARIADB_VERSION=latest the newest that Debian has. */
export const mariadbPrograms = (): Promise<Programs> =>
	process.env.RELVAR_TEST_MARIADB_VERSION === 'latest'
		? obtainUnstable(['mariadb-server-core', 'mariadb-client-core'], 'newer MariaDB')
		: obtainPrograms(mariadbNeeds, mariadbPackages);

const storage: Settings = {...commonStorage, debug_no_sync: true, innodb_log_file_size: '32M'};

/** Makes the system tables, a database `test`, and a `root` that needs the password from everywhere. */
export async function installMariadb(programs: Programs, directory: string, password: string): Promise<void> {
	const options = {...account, env: programs.env, cwd: directory};
	const args = [...commonArguments(programs, directory), ...toArguments(storage)];
	await run(
		programs.path('mariadb-install-db'),
		[...args, '--auth-root-authentication-method=normal', '--skip-test-db', '--skip-name-resolve'],
		options,
	);
	const statements = [
		`DELETE FROM mysql.global_priv WHERE User = 'root' AND Host NOT IN ('localhost', '${loopback}');`,
		'FLUSH PRIVILEGES;',
		`ALTER USER root@localhost IDENTIFIED BY '${password}', root@'${loopback}' IDENTIFIED BY '${password}';`,
		'CREATE DATABASE test CHARACTER SET utf8mb4;',
	];
	await run(programs.path('mariadbd'), [...args, '--bootstrap'], {...options, input: statements.join('\n') + '\n'});
}

/** A server on the folder's `data` that is not started yet. */
export function prepareMariadb(
	folder: Folder,
	options: ServerOptions & {programs: Programs; password: string},
): ReturnType<typeof prepareServer> {
	return prepareServer(folder, {...options, program: 'mariadbd', settings: {...storage, ...options.settings}});
}

/** Starts a throwaway MariaDB on loopback. It rejects with an `UnavailableError` where MariaDB cannot be had. */
export async function startMariadb(options: ServerOptions = {}): Promise<Server> {
	const programs = await mariadbPrograms();
	return inNewFolder('mariadb', async folder => {
		const password = newPassword();
		await installMariadb(programs, folder.path, password);
		const {server} = await prepareMariadb(folder, {...options, programs, password});
		await server.start();
		return server;
	});
}
