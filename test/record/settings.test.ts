import mysql from 'mysql2/promise';
import pg from 'pg';
import {type Server, createScratchDatabase, startServer} from '../../scripts/servers/index.js';
import {type Database, open} from '../../source/index.js';
import {mysqlEngines, testOn} from '../helpers/engines.js';
import {checkReading, checkWriting, createSamples} from './table.js';

const postgresSettings = Object.entries({
	DateStyle: 'SQL, DMY',
	IntervalStyle: 'sql_standard',
	TimeZone: 'Asia/Kathmandu',
	bytea_output: 'escape',
	extra_float_digits: '-5',
	array_nulls: 'off',
	standard_conforming_strings: 'off',
	client_encoding: 'LATIN1',
});

/** PostgreSQL 19 has only standard strings. */
async function settingsFor(db: Database) {
	const [row] = await db.query("SELECT current_setting('server_version_num')::integer < 190000 AS older");
	return postgresSettings.filter(([key]) => row.get('older') || key !== 'standard_conforming_strings');
}

const laxModes = (engine: string) =>
	`ANSI,NO_BACKSLASH_ESCAPES,PAD_CHAR_TO_FULL_LENGTH,NO_ZERO_DATE,NO_ZERO_IN_DATE,${engine === 'mysql' ? 'TIME_TRUNCATE_FRACTIONAL' : 'EMPTY_STRING_IS_NULL'}`;

testOn(['postgres'], "values do not depend on the database's settings", async (t, {db, url, open}) => {
	await createSamples(db);
	const name = new URL(url).pathname.slice(1);
	await db.exec(
		(await settingsFor(db)).map(([key, value]) => `ALTER DATABASE ${name} SET ${key} = '${value}'`).join(';'),
	);
	const other = await open();
	await checkReading(t, other);
	await checkWriting(t, other);
});

testOn(['postgres'], "a caller's pool gives exact values, and keeps its settings", async (t, {db, url, open}) => {
	await createSamples(db);
	await db.exec('CREATE TABLE "café🍬" ("é" date DEFAULT \'2024-03-10\')');
	const pool = new pg.Pool({
		connectionString: url,
		max: 1,
		types: {getTypeParser: () => (text: string) => `<${text}>`},
	});
	const integers = pg.types.getTypeParser(pg.types.builtins.INT4);
	pg.types.setTypeParser(pg.types.builtins.INT4, () => 'global');
	try {
		await pool.query((await settingsFor(db)).map(([key, value]) => `SET ${key} = '${value}'`).join(';'));
		const settings = async () => (await pool.query('SELECT name, setting, pg_backend_pid() FROM pg_settings')).rows;
		const before = await settings();
		const other = await open({}, pool);
		t.is(other.relation('café🍬').column('é').default, "'2024-03-10'::date");
		await checkReading(t, other);
		await checkWriting(t, other);
		await other.transaction(() => checkReading(t, other));
		await other.close();
		t.deepEqual(await settings(), before);
	} finally {
		pg.types.setTypeParser(pg.types.builtins.INT4, integers);
		await pool.end();
	}
});

const poolOptions: Record<string, mysql.PoolOptions> = {
	'a typeCast': {typeCast: () => 'cast', nestTables: true, namedPlaceholders: true},
	'no typeCast': {typeCast: false},
	'lossy numbers and latin1': {decimalNumbers: true, supportBigNumbers: false, timezone: '+09:00', charset: 'latin1'},
};

for (const [title, options] of Object.entries(poolOptions)) {
	testOn(mysqlEngines, `a caller's pool with ${title} gives exact values, and keeps its settings`, async (t, f) => {
		await createSamples(f.db);
		const pool = mysql.createPool({uri: f.url, connectionLimit: 1, ...options});
		try {
			await pool.query(`SET sql_mode = '${laxModes(f.engine)}', time_zone = '+05:45', sql_select_limit = 2`);
			const sql = `SELECT CONNECTION_ID(), @@sql_mode, @@time_zone, @@sql_select_limit, @@character_set_client,
				@@character_set_results, @@collation_connection, HEX('é'), 'é', 1.50`;
			const settings = async () => (await pool.query({sql, typeCast: (_, next) => next()}))[0];
			const before = await settings();
			const other = await f.open({}, pool);
			await checkReading(t, other);
			await checkWriting(t, other);
			await other.close();
			t.deepEqual(await settings(), before);
		} finally {
			await pool.end();
		}
	});
}

testOn(mysqlEngines, "values do not depend on the server's settings", async (t, fixture) => {
	const settings = {
		'sql-mode': laxModes(fixture.engine),
		'default-time-zone': '+05:45',
		'character-set-server': 'latin1',
		'collation-server': 'latin1_swedish_ci',
		'loose-character-set-client-handshake': 0,
	};
	const server: Server = await startServer(fixture.engine, {settings});
	t.teardown(() => server.stop());
	const db = await open((await createScratchDatabase(server.url)).url);
	try {
		t.is(db.dialect, fixture.db.dialect);
		await createSamples(db);
		await checkReading(t, db);
		await checkWriting(t, db);
		await t.throwsAsync(db.exec('INSERT INTO twin (id, c0) VALUES (9, 300)'), {message: /Out of range/});
	} finally {
		await db.close();
	}
});
