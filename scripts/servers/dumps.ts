import {readFile} from 'node:fs/promises';
import path from 'node:path';
import {gunzipSync} from 'node:zlib';
import {withPostgres} from './clients.js';
import {run} from './system/command.js';
import type {ServerName} from './engines.js';
import {mariadbPrograms} from './mysql/mariadb.js';
import {mysqlPrograms} from './mysql/mysql.js';

/** The engine that a dump's name says it is for, or `undefined` for any other file. */
export function dumpDialect(file: string): 'postgres' | 'mysql' | undefined {
	const suffix = /-(pg|mysql)\.sql(\.gz)?$/.exec(file)?.[1];
	return suffix === 'pg' ? 'postgres' : (suffix as 'mysql' | undefined);
}

/** A MySQL dump holds DELIMITER commands, which only the command-line client understands. */
async function loadMysql(script: Buffer, url: URL, server: ServerName): Promise<void> {
	const programs = await (server === 'mysql' ? mysqlPrograms() : mariadbPrograms());
	// MySQL 8 has dropped this mode, which dumps of older servers name.
	const input =
		server === 'mysql'
			? Buffer.from(script.toString('latin1').replaceAll('NO_AUTO_CREATE_USER,', ''), 'latin1')
			: script;
	const args = [
		'--no-defaults',
		'--protocol=tcp',
		'--default-character-set=utf8mb4',
		'--binary-mode',
		`--host=${url.hostname}`,
		`--port=${url.port || 3306}`,
		`--user=${decodeURIComponent(url.username)}`,
		`--database=${decodeURIComponent(url.pathname.slice(1))}`,
	];
	const env = {...programs.env, MYSQL_PWD: decodeURIComponent(url.password)};
	await run(programs.path(server), args, {env, input});
}

/** Loads a `*-pg.sql` or `*-mysql.sql` dump, gzipped or not, into the empty database that the URL names. */
export async function loadDump(file: string, url: string, server: ServerName = 'postgres'): Promise<void> {
	const dialect = dumpDialect(file);
	if (!dialect) {
		throw new Error(`${path.basename(file)} is not named *-pg.sql or *-mysql.sql, with or without .gz.`);
	}

	const content = await readFile(file);
	const script = file.endsWith('.gz') ? gunzipSync(content) : content;
	if (dialect === 'postgres') {
		await withPostgres(url, client => client.query(script.toString()));
	} else {
		await loadMysql(script, new URL(url), server);
	}
}
