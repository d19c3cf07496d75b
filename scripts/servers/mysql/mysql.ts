import {createHash} from 'node:crypto';
import {cp, readdir, rm} from 'node:fs/promises';
import path from 'node:path';
import {account, handOver, writeServerFile} from '../system/account.js';
import {findProgram, run} from '../system/command.js';
import {type Programs, programsIn} from '../system/debian.js';
import {obtainUnstable} from '../system/debian-unstable.js';
import {cached} from '../system/folders.js';
import {commonArguments, prepareServer, storage as commonStorage, toArguments} from './family.js';
import {inNewFolder, newPassword, type Server, type ServerOptions, type Settings} from '../server.js';

const versionOf = (programs: Programs) => run(programs.path('mysqld'), ['--version'], {env: programs.env});

/** Oracle's MySQL from PATH, where `mysqld` may as well be MariaDB, or else from Debian's packages. */
export async function mysqlPrograms(): Promise<Programs> {
	const own = programsIn();
	const isInstalled = findProgram('mysqld') && !/mariadb/i.test(await versionOf(own));
	return isInstalled ? own : obtainUnstable(['mysql-server-core', 'mysql-client-core'], 'mysqld of MySQL');
}

const storage: Settings = {
	...commonStorage,
	innodb_flush_method: 'nosync',
	innodb_doublewrite: 'OFF',
	// MySQL 8.0 has this from 8.0.30.
	loose_innodb_redo_log_capacity: '32M',
	secure_file_priv: 'NULL',
	loose_mysqlx: 'OFF',
};

const defaults: Settings = {
	...storage,
	performance_schema: false,
	skip_log_bin: true,
	// On few cores, these threads spend more time spinning than writing.
	loose_innodb_log_writer_threads: false,
};

/** Making the system tables takes many seconds, so that is done once, and each server gets a copy. */
async function emptyData(programs: Programs): Promise<string> {
	const digest = createHash('sha256')
		.update(await versionOf(programs))
		.digest('hex');
	return cached(`mysql-data-${digest.slice(0, 8)}`, template =>
		inNewFolder('mysql', async folder => {
			const args = [...commonArguments(programs, folder.path), ...toArguments(storage), '--initialize-insecure'];
			await run(programs.path('mysqld'), args, {...account, env: programs.env, cwd: folder.path});
			await cp(path.join(folder.path, 'data'), template, {recursive: true});
			// It holds the server's UUID, which must differ between a source and its replica.
			await rm(path.join(template, 'auto.cnf'));
			await folder.remove();
		}),
	);
}

/** Gives a database `test`, and a `root` that needs the password from everywhere. It runs at every start. */
const firstStatements = (password: string) => `SET sql_log_bin = 0;
CREATE USER IF NOT EXISTS root IDENTIFIED BY '${password}';
GRANT ALL ON *.* TO root WITH GRANT OPTION;
DROP USER IF EXISTS root@localhost;
CREATE DATABASE IF NOT EXISTS test;
`;

/** Starts a throwaway MySQL on loopback. It rejects with an `UnavailableError` where MySQL cannot be had. */
export async function startMysql({
	password = newPassword(),
	...options
}: ServerOptions & {password?: string} = {}): Promise<Server> {
	const programs = await mysqlPrograms();
	const template = await emptyData(programs);
	return inNewFolder('mysql', async folder => {
		const data = path.join(folder.path, 'data');
		await cp(template, data, {recursive: true});
		for (const name of ['', ...(await readdir(data, {recursive: true}))]) handOver(path.join(data, name));
		const init_file = writeServerFile(path.join(folder.path, 'init.sql'), firstStatements(password));
		const settings: Settings = {...defaults, init_file, ...options.settings};
		if (settings.log_bin) delete settings.skip_log_bin;
		const {server} = await prepareServer(folder, {...options, settings, programs, program: 'mysqld', password});
		await server.start();
		return server;
	});
}
