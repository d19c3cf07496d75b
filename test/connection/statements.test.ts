import pg from 'pg';
import type {Database} from '../../source/index.js';
import {mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';
import {createItems, scalar, sessionId} from './support.js';

const one = {pool: {max: 1}};

async function preparedCount(db: Database): Promise<number> {
	if (db.dialect === 'postgres') return Number(await scalar(db, 'SELECT count(*) FROM pg_prepared_statements'));
	const rows = await db.query("SHOW SESSION STATUS WHERE Variable_name IN ('Com_stmt_prepare', 'Com_stmt_close')");
	const [closed, prepared] = rows.map(row => Number(row.get('Value')));
	return prepared! - closed!;
}

const nameOf = async (db: Database, id: unknown = 1) => (await db.from('item').getOrThrow(id)).get('name');

testOn(serverEngines, 'the cache of prepared statements is bounded, whether they succeed or fail', async (t, f) => {
	await createItems(f.db);
	const db = await f.open(one);
	for (let index = 0; index < 400; index++) {
		await db.query(`SELECT id + ${index} FROM item WHERE id = $1`, 1);
		if (index % 4 === 0) await t.throwsAsync(db.exec(`INSERT INTO item VALUES ($1, '${index}')`, 1));
	}

	const count = await preparedCount(db);
	t.true(count > 50 && count <= f.pick(256, 64) + 2, String(count));
});

testOn(serverEngines, 'prepare: false leaves nothing prepared', async (t, {db: maker, open, pick}) => {
	await createItems(maker);
	const db = await open({...one, prepare: false});
	t.is(await nameOf(db), 'item 1');
	await db.query('SELECT $1 AS a', 'x');
	t.is(await preparedCount(db), pick(0, 1));
});

testOn(serverEngines, 'a statement outlives a column that another session adds', async (t, {db: other, open}) => {
	await createItems(other);
	const db = await open(one);
	const width = async () => (await db.query('SELECT * FROM item WHERE id = $1', 1))[0]!.values().length;
	t.deepEqual([await width(), await width()], [2, 2]);
	await other.exec('ALTER TABLE item ADD COLUMN a integer');
	t.is(await width(), 3);
	await other.exec('ALTER TABLE item ADD COLUMN b integer');
	t.is(await db.transaction(width), 4);
});

testOn(serverEngines, 'a statement outlives a change of type, and a table that is made again', async (t, f) => {
	await createItems(f.db);
	const db = await f.open(one);
	t.deepEqual([await nameOf(db), await nameOf(db)], ['item 1', 'item 1']);
	await f.db.exec(f.pick('ALTER TABLE item ALTER name TYPE text', 'ALTER TABLE item MODIFY name text'));
	t.is(await nameOf(db), 'item 1');
	await f.db.exec('DROP TABLE item');
	await f.db.exec('CREATE TABLE item (name varchar(9), id bigint PRIMARY KEY)');
	await f.db.exec("INSERT INTO item VALUES ('large', 5000000000)");
	await db.refresh();
	t.is(await db.transaction(() => nameOf(db, 5_000_000_000n)), 'large');
});

testOn(['postgres'], 'a parameter follows a column that another session widens', async (t, {db: other, open}) => {
	await createItems(other);
	const db = await open(one);
	const find = (id: number) => db.query('SELECT name FROM item WHERE id = $1', id);
	await find(1);
	await other.exec('ALTER TABLE item ALTER id TYPE bigint');
	t.deepEqual(await find(5_000_000_000), []);
});

testOn(['postgres'], 'a statement that fails while it runs is not run again', async (t, {db}) => {
	await db.exec('CREATE SEQUENCE runs');
	const divide = (by: number) => db.query("SELECT nextval('runs') / $1::integer", by);
	await divide(1);
	await t.throwsAsync(divide(0), {message: /division by zero/});
	t.is(await scalar(db, 'SELECT last_value FROM runs'), 2n);
});

for (const command of ['DISCARD ALL', 'DEALLOCATE ALL', "DO $$ BEGIN EXECUTE 'DEALLOCATE ALL'; END $$"]) {
	testOn(['postgres', 'pglite'], `statements outlive ${command}`, async (t, {db: first, open, engine}) => {
		await createItems(first);
		const db = engine === 'pglite' ? first : await open(one);
		await nameOf(db);
		await db.exec(command);
		t.is(await db.transaction(() => nameOf(db)), 'item 1');
		t.is(await nameOf(db), 'item 1');
	});
}

testOn(['postgres'], 'statements outlive a function that drops them, and DEALLOCATE in a transaction', async (t, f) => {
	await createItems(f.db);
	await f.db.exec("CREATE FUNCTION wipe() RETURNS void LANGUAGE plpgsql AS $$ BEGIN EXECUTE 'DEALLOCATE ALL'; END $$");
	const db = await f.open(one);
	await nameOf(db);
	await db.exec('SELECT wipe()');
	t.is(await nameOf(db), 'item 1');
	await db.transaction(async () => {
		await db.exec('DEALLOCATE ALL');
		t.is(await nameOf(db), 'item 1');
	});
});

testOn(['postgres'], "statements outlive the caller's DISCARD ALL on a pool that is shared", async (t, f) => {
	await createItems(f.db);
	const pool = new pg.Pool({connectionString: f.url, max: 1});
	t.teardown(() => pool.end());
	const db = await f.open({}, pool);
	await nameOf(db);
	await pool.query('DISCARD ALL');
	t.is(await db.transaction(() => nameOf(db)), 'item 1');
	await pool.query("DO $$ BEGIN EXECUTE 'DEALLOCATE ALL'; END $$");
	t.is(await db.from('item').count(), 1);
});

testOn(['postgres'], 'SET LOCAL does not cost a connection its prepared statements', async (t, {db: maker, open}) => {
	await createItems(maker);
	const db = await open(one);
	const names = () =>
		scalar(db, "SELECT string_agg(name, ',') FROM pg_prepared_statements WHERE statement ~ '\"item\"'");
	await nameOf(db);
	const before = await names();
	await db.transaction(() => db.exec("SET LOCAL app.tenant = '7'"));
	await nameOf(db);
	t.is(await names(), before);
});

const alterations = {
	postgres: [
		"SET TIME ZONE 'Asia/Tokyo'; SET DateStyle = 'German'; SET extra_float_digits = -5; SET bytea_output = 'escape'",
		"SELECT set_config('extra_float_digits', '-5', false)",
		"SET client_encoding = 'LATIN1'",
		'SELECT spoil()',
		'RESET ALL',
	],
	mysql: [
		"SET time_zone = '+09:00'",
		'SET NAMES latin1',
		'SET sql_select_limit = 0',
		'SET autocommit = 0',
		'CALL spoil()',
	],
};

testOn(serverEngines, 'a session that plain SQL has altered is set right before its next use', async (t, f) => {
	const time = f.pick('timestamptz', 'timestamp(6) NULL');
	await f.db.exec(`CREATE TABLE exact (id integer PRIMARY KEY, at ${time}, size double precision, name text)`);
	await f.db.exec(
		f.pick(
			"CREATE FUNCTION spoil() RETURNS void LANGUAGE plpgsql AS $$ BEGIN SET DateStyle = 'SQL, DMY'; END $$",
			"CREATE PROCEDURE spoil() SET time_zone = '-05:00'",
		),
	);
	const db = await f.open(one);
	const session = await sessionId(db);
	const row = {at: '2024-03-10T02:30:00.123456Z', size: 0.1 + 0.2, name: 'é🍬'};
	for (const [id, text] of f.pick(alterations.postgres, alterations.mysql).entries()) {
		await db.exec(text);
		await db.insert(db.new('exact', {id, ...row}));
		for (const reader of [db, f.db]) t.deepEqual((await reader.from('exact').get(id))?.toJSON(), {id, ...row}, text);
	}

	t.is(await sessionId(db), session);
});

testOn(mysqlEngines, 'a prepared statement follows USE', async (t, {open}) => {
	const db = await open(one);
	const current = () => scalar(db, 'SELECT DATABASE()');
	const before = await current();
	await db.exec('USE information_schema');
	t.is(await current(), 'information_schema');
	await db.exec(`USE ${String(before)}`);
});
