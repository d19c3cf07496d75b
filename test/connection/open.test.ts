// Process: own
import {mkdtempSync, rmSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import test, {type ExecutionContext} from 'ava';
import mysql from 'mysql2';
import mysqlPromise from 'mysql2/promise';
import pg from 'pg';
import {ConnectionError, type Database, TimeoutError, UsageError, open} from '../../source/index.js';
import {mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';
import {clearEnvironment} from '../helpers/targets.js';
import {collect, createItems, forever, runProgram, scalar} from './support.js';

clearEnvironment();
delete process.env.DATABASE_URL;

function setVariables(t: ExecutionContext, variables: Record<string, string>): void {
	Object.assign(process.env, variables);
	t.teardown(() => {
		for (const name of Object.keys(variables)) delete process.env[name];
	});
}

async function firstName(opening: Promise<Database>): Promise<unknown> {
	await using db = await opening;
	return (await db.from('item').getOrThrow(1)).get('name');
}

/** Uses every way of talking to the server once. */
async function exercise(t: ExecutionContext, db: Database): Promise<void> {
	await db.transaction(tx => tx.insert(db.new('item', {id: 2, name: 'é🍬'}), db.new('item', {id: 3})));
	t.is(await db.copy('item', [{id: 4, name: 'copied'}]), 1);
	t.is((await collect(db.from('item').stream())).length, 4);
	t.deepEqual((await db.from('item').getOrThrow(2)).toObject(), {id: 2, name: 'é🍬'});
	await t.throwsAsync(db.from('item').where(forever(db)).timeout(50).fetch(), {instanceOf: TimeoutError});
	// With a pool of one, the stream must make way for the call in its loop.
	for await (const item of db.from('item').where({id: 4}).stream()) await db.delete(item);
	t.is(await db.from('item').where('id > $1', 1).delete(), 2);
}

testOn(serverEngines, 'a URL opens under either scheme, as text or as an object', async (t, {db, url, pick}) => {
	await createItems(db);
	const other = url.replace(/^\w+/, pick('postgresql', 'mariadb'));
	for (const target of [url, other, new URL(url)]) t.is(await firstName(open(target)), 'item 1');
	t.is(db.dialect, pick('postgres', 'mysql'));
});

testOn(serverEngines, 'with no target, DATABASE_URL comes before the PG variables', async (t, {db, url}) => {
	await createItems(db);
	const {hostname, port} = new URL(url);
	setVariables(t, {DATABASE_URL: url, PGHOST: hostname, PGPORT: port, PGDATABASE: 'elsewhere'});
	t.is(await firstName(open()), 'item 1');
});

testOn(['postgres'], 'a key=value string opens, and so do the PG variables', async (t, {db, url}) => {
	await createItems(db);
	const {hostname, port, username, password, pathname} = new URL(url);
	const name = pathname.slice(1);
	const text = `host=${hostname} port=${port} user=${username} password='${password}' dbname=${name}`;
	t.is(await firstName(open(text)), 'item 1');
	setVariables(t, {PGHOST: hostname, PGPORT: port, PGUSER: username, PGPASSWORD: password, PGDATABASE: name});
	t.is(await firstName(open()), 'item 1');
});

test.serial('with no target and no variables, nothing is opened', async t => {
	await t.throwsAsync(open(), {instanceOf: UsageError, message: /neither DATABASE_URL nor the PG\* variables/});
});

test.serial('an embedded folder keeps its rows, and is refused to a second process while it is open', async t => {
	const folder = mkdtempSync(join(tmpdir(), 'relvar-open-'));
	t.teardown(() => rmSync(folder, {recursive: true}));
	const target = `pglite:${join(folder, 'data')}`;
	const db = await open(target);
	await createItems(db);
	const refusal = await runProgram('await open(process.env.TARGET).catch(error => console.log(String(error)));', {
		TARGET: target,
	});
	t.regex(refusal, new RegExp(`^ConnectionError: .*${process.pid}`));
	await db.close();
	t.is(await firstName(open(target)), 'item 1');
});

testOn(['postgres'], "a caller's pg pool works, and is left open and as it was", async (t, {db, url}) => {
	await createItems(db);
	const options = '-c DateStyle=German -c TimeZone=Asia/Tokyo -c extra_float_digits=-5';
	const pool = new pg.Pool({connectionString: url, max: 1, options, types: {getTypeParser: () => () => 'mangled'}});
	t.teardown(() => pool.end());
	const guest = await open(pool);
	t.is(guest.pool, pool);
	await exercise(t, guest);
	t.is(await scalar(guest, 'SELECT 0.1::float8 + 0.2::float8'), 0.1 + 0.2);
	t.is(await scalar(guest, "SELECT '2024-03-10'::date"), '2024-03-10');
	await guest.close();
	const {rows} = await pool.query({text: 'SHOW DateStyle', types: pg.types});
	t.deepEqual(rows, [{DateStyle: 'German, DMY'}]);
	t.is(pool.listenerCount('error') + pool.listenerCount('acquire'), 0);
});

testOn(['postgres'], "the query_timeout of a caller's pool is stopped by an answer, and else acts", async (t, f) => {
	await createItems(f.db);
	const program = (timeout: number, work: string) => `
		import pg from 'pg';
		const pool = new pg.Pool({connectionString: process.env.TARGET});
		const db = await open(pool);
		const client = await pool.connect();
		client.connectionParameters.query_timeout = ${timeout};
		client.release();
		console.log(await ${work});
		await db.close();
		await pool.end();`;
	const variables = {TARGET: f.url};
	const slow = `db.from('item').where('${forever(f.db)}').count().catch(error => error.name)`;
	t.deepEqual(
		await Promise.all([
			runProgram(program(600_000, "db.from('item').pluck('name').then(String)"), variables),
			runProgram(program(100, slow), variables),
		]),
		['item 1', 'ConnectionError'],
	);
});

testOn(['postgres'], 'a pg pool in pipeline mode is refused with the reason', async (t, {url}) => {
	const pool = new pg.Pool({connectionString: url, pipeline: true} as pg.PoolConfig);
	t.teardown(() => pool.end());
	await t.throwsAsync(open(pool), {instanceOf: UsageError, message: /pipeline: true/});
});

testOn(['postgres'], "a caller's pool that has ended gives a ConnectionError", async (t, {url}) => {
	const pool = new pg.Pool({connectionString: url});
	await using db = await open(pool);
	await pool.end();
	await t.throwsAsync(db.ping(), {instanceOf: ConnectionError});
});

for (const kind of ['callback', 'promise']) {
	testOn(mysqlEngines, `a caller's ${kind} pool works, and is left open and as it was`, async (t, {db, url}) => {
		await createItems(db);
		const options = {uri: url, connectionLimit: 1, nestTables: true, namedPlaceholders: true, decimalNumbers: true};
		const given = kind === 'callback' ? mysql.createPool(options) : mysqlPromise.createPool(options);
		const pool = 'promise' in given ? given.promise() : given;
		t.teardown(() => pool.end());
		const guest = await open(given);
		t.is(guest.pool, given);
		await exercise(t, guest);
		await pool.query("SET time_zone = '+09:00', sql_mode = 'ANSI_QUOTES,NO_BACKSLASH_ESCAPES'");
		const state = async () => (await pool.query('SELECT CONNECTION_ID(), @@time_zone, @@sql_mode'))[0];
		const before = await state();
		t.is(await scalar(guest, 'SELECT @@time_zone'), '+00:00');
		t.is(await scalar(guest, 'SELECT 0.10'), '0.10');
		await guest.close();
		t.deepEqual(await state(), before);
	});
}

testOn(
	mysqlEngines,
	"a caller's pool with its own typeCast and character set still gives exact values",
	async (t, f) => {
		await createItems(f.db);
		const pool = mysqlPromise.createPool({uri: f.url, charset: 'latin1', typeCast: () => 'mangled'});
		t.teardown(() => pool.end());
		await using guest = await open(pool);
		await exercise(t, guest);
	},
);

testOn(['postgres'], "a URL's server settings and Prisma's parameters hold", async (t, {db, open, url}) => {
	await db.exec('CREATE SCHEMA "My App"; CREATE TABLE "My App".lamp (id integer)');
	const own = await open({}, `"${url}?schema=My%20App&statement_timeout=7s&client_encoding=utf_8&connection_limit=1"`);
	t.deepEqual(await Promise.all([scalar(own, 'SHOW statement_timeout'), scalar(own, 'SELECT count(*) FROM lamp')]), [
		'7s',
		0n,
	]);
	t.deepEqual([await own.from('lamp').count(), own.stats().total], [0, 1]);
});
