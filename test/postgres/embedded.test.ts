// Needs: pglite, postgres
// Process: own
import {setImmediate as tick} from 'node:timers/promises';
import ava from 'ava';
import type pg from 'pg';
import {ConnectionError, UsageError} from '../../source/errors/index.js';
import {embeddedEndpoint} from '../../source/postgres/embedded/index.js';
import {cancelStatement, openClient, postgresEndpoints} from '../../source/postgres/target/index.js';
import {scratchDatabase} from '../helpers/servers.js';
import {pool as limits} from '../helpers/targets.js';

const test = ava.serial;
const embedded = await embeddedEndpoint(undefined);
const {pool} = embedded;
test.after.always(() => embedded.close());

type Step = (connection: pg.Connection) => void;

const bind =
	(text: string, portal = ''): Step =>
	connection => {
		connection.parse({name: '', text, types: []}, true);
		connection.bind({portal}, true);
	};

const execute =
	(portal = '', rows = '0'): Step =>
	connection =>
		connection.execute({portal, rows}, true);
const run = (text: string): Step[] => [bind(text), execute()];
const flush: Step = connection => connection.flush();
const sync: Step = connection => connection.sync();

/** Sends each step in a turn of its own, and lists what comes back up to the first ReadyForQuery. */
async function converse(client: pg.Client, steps: Step[]): Promise<string[]> {
	const heard: string[] = [];
	const {connection} = client;
	const names = ['dataRow', 'commandComplete', 'portalSuspended', 'notice', 'notification', 'errorMessage'];
	const listener = ({name, code = ''}: {name: string; code?: string}) => heard.push(name + code);
	for (const name of [...names, 'readyForQuery']) connection.on(name, listener);
	const ignore = () => {};
	const ready = new Promise(resolve => connection.once('readyForQuery', resolve));
	const handlers = ['Error', 'DataRow', 'CommandComplete', 'PortalSuspended', 'ReadyForQuery'];
	client.query({submit: ignore, ...Object.fromEntries(handlers.map(name => [`handle${name}`, ignore]))});
	for (const step of steps) {
		step(connection);
		await tick();
	}

	if (steps.includes(sync)) await ready;
	await tick();
	for (const name of [...names, 'readyForQuery']) connection.off(name, listener);
	return heard;
}

test('a batch is answered as a real server answers it', async t => {
	const scratch = await scratchDatabase('postgres');
	const [real] = postgresEndpoints(scratch.url, {pool: limits});
	t.teardown(async () => {
		await real.close();
		await scratch.drop();
	});
	const batches = [
		[...run('CREATE TABLE b (a int PRIMARY KEY)'), ...run('LISTEN news'), sync],
		[...run('INSERT INTO b VALUES (1)'), ...run('INSERT INTO b VALUES (1)'), flush, ...run('SELECT 1'), sync],
		[...run('SELEC'), ...run('SELECT 1'), sync],
		[...run('SELECT * FROM b'), ...run("DO $$BEGIN RAISE NOTICE 'n'; END$$"), ...run('NOTIFY news'), sync],
		[...run('BEGIN'), bind('SELECT generate_series(1, 3)', 'p'), execute('p', '2'), flush, sync],
		[execute('p', '2'), ...run('COMMIT'), sync],
	];
	const clients = [await pool.connect(), await real.pool.connect()];
	for (const batch of batches) t.deepEqual(await converse(clients[0], batch), await converse(clients[1], batch));
	for (const client of clients) client.release();
});

test('COPY FROM STDIN is refused, and the session goes on', async t => {
	const client = await pool.connect();
	t.teardown(() => client.release());
	await client.query('CREATE TABLE c (a int)');
	await t.throwsAsync(client.query('COPY c FROM STDIN'), {code: '0A000', message: /embedded engine/});
	t.deepEqual(await converse(client, [...run('COPY c FROM STDIN'), ...run('SELECT 1'), sync]), [
		'error0A000',
		'readyForQuery',
	]);
	await t.notThrowsAsync(client.query('SELECT 1'));
});

test('the next client finds a clean session', async t => {
	await pool.query('CREATE TABLE r (a int)');
	const state = `SELECT (SELECT count(*)::int FROM r) stored, (SELECT count(*)::int FROM pg_prepared_statements) prepared,
		current_setting('TimeZone') zone`;
	for (const leftover of [run('BEGIN'), [], [...run('BEGIN'), ...run('SELEC')]]) {
		const client = await pool.connect();
		await client.query({name: 'named', text: "SET TimeZone = 'Asia/Tokyo'"});
		await converse(client, [...leftover, ...run('INSERT INTO r VALUES (1)')]);
		client.release(true);
		t.deepEqual((await pool.query(state)).rows, [{stored: 0, prepared: 0, zone: 'UTC'}]);
	}
});

test('a large value goes in and comes out', async t => {
	const text = '🍬'.repeat(2_000_000);
	t.true((await pool.query('SELECT $1::text v', [text])).rows[0].v === text);
});

test('the common extensions can be created', async t => {
	for (const name of ['hstore', 'citext', 'ltree', 'pg_trgm', 'pgcrypto', 'uuid-ossp', 'btree_gist']) {
		await t.notThrowsAsync(pool.query(`CREATE EXTENSION "${name}"`));
	}
});

test('a cancel leaves the session alone, and a second connection is refused', async t => {
	const client = await pool.connect();
	t.teardown(() => client.release());
	await cancelStatement(client);
	await t.throwsAsync(openClient(embedded), {instanceOf: UsageError});
	await t.notThrowsAsync(client.query('SELECT 1'));
});

test('runaway recursion is an error, and a crash is no hang', async t => {
	await pool.query('CREATE FUNCTION deep(n int) RETURNS int LANGUAGE plpgsql AS $$BEGIN RETURN deep(n + 1); END$$');
	await t.throwsAsync(pool.query('SELECT deep(1)'), {code: '54001'});
	await pool.query("SET max_stack_depth = '2MB'");
	await t.throwsAsync(pool.query('SELECT deep($1)', [1]), {instanceOf: ConnectionError, message: /has stopped/});
	await t.throwsAsync(pool.query('SELECT 1'), {instanceOf: ConnectionError});
});
