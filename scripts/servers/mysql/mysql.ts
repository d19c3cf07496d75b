import {createHash} from 'node:crypto';
import {cp, readdir, rm} from 'node:fs/promises';
import path from 'node:path';
import {account, handOver, writeServerFile} from '../system/account.js';
import {findProgram, run} from '../system/command.js';
import {condaPrograms, ifAvailable} from '../system/conda-forge.js';
import {type Programs, programsIn, UnavailableError} from '../system/debian.js';
import {obtainUnstable} from '../system/debian-unstable.js';
import {cached} from '../system/folders.js';
import {commonArguments, prepareServer, storage as commonStorage, toArguments} from './family.js';
import {inNewFolder, newPassword, type Server, type ServerOptions, type Settings} from '../server.js';

const versionOf = (programs: Programs) => run(programs.path('mysqld'), ['--version'], {env: programs.env});

/** The long-term release that most servers run. */
const usualVersion = '8.4';

async function fromCondaForge(version: string): Promise<Programs> {
	const folder = await condaPrograms(`mysql-server=${version}`, `mysql-client=${version}`);
	return {...programsIn(), prefix: path.dirname(folder), path: name => path.join(folder, name)};
}

/** From PATH, where `mysqld` may as well be MariaDB, or else from Debian's packages. */
async function fromSystem(): Promise<Programs> {
	const own = programsIn();
	const isInstalled = findProgram('mysqld') && !/mariadb/i.test(await versionOf(own));
	return isInstalled ? own : obtainUnstable(['mysql-server-core', 'mysql-client-core'], 'mysqld of MySQL');
}

/**
 * Oracle's MySQL: conda-forge's build, or else whichever the system has. A version such as `8.0` or `9` may be asked
 * for, and then no other will do.
 */
export async function mysqlPrograms(wanted = process.env.RELVAR_TEST_MYSQL_VERSION): Promise<Programs> {
	const programs = (await fromCondaForge(wanted || usualVersion).catch(ifAvailable)) ?? (await fromSystem());
	const found = /Ver ([\d.]+)/.exec(await versionOf(programs))?.[1];
	if (wanted && !`${found}.`.startsWith(`${wanted}.`))
		throw new UnavailableError(`Cannot install MySQL ${wanted} from conda-forge, and the system has ${found}.`);
	return programs;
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
	// These are Oracle's defaults, and conda-forge compiles in others.
	character_set_server: 'utf8mb4',
	collation_server: 'utf8mb4_0900_ai_ci',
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
CREATE DATABASE IF NOT EXISTS test CHARACTER SET utf8mb4;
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
