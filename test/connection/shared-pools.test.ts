import type {ExecutionContext} from 'ava';
import mysql from 'mysql2/promise';
import pg from 'pg';
import {type Database, TransactionError} from '../../source/index.js';
import {type Fixture, mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';
import {createItems} from './support.js';

type DriverPool = {query(text: string): Promise<unknown>};

const driverPool = ({pool, dialect}: Database) =>
	(dialect === 'postgres' ? pool : (pool as {promise(): unknown}).promise()) as DriverPool;

async function borrowing(
	t: ExecutionContext,
	{url, isPostgres, open}: Fixture,
	max: number,
): Promise<[Database, DriverPool]> {
	const pool = isPostgres
		? new pg.Pool({connectionString: url, max})
		: mysql.createPool({uri: url, connectionLimit: max});
	t.teardown(() => pool.end());
	return [await open({}, pool), pool];
}

const ways = {
	"a caller's pool": borrowing,
	async 'db.pool'(_: ExecutionContext, {open}: Fixture, max: number): Promise<[Database, DriverPool]> {
		const db = await open({pool: {max}});
		return [db, driverPool(db)];
	},
};

for (const [way, share] of Object.entries(ways)) {
	testOn(serverEngines, `a setting that is made through ${way} changes no value`, async (t, fixture) => {
		const {pick} = fixture;
		await fixture.db.exec(
			`CREATE TABLE t (id integer PRIMARY KEY, at ${pick('timestamptz', 'timestamp NULL')}, f double precision, word char(4))`,
		);
		const row = {id: 1, at: '2024-05-06T07:00:00.000Z', f: 0.1 + 0.2, word: pick('éééé', 'é')};
		await fixture.db.insert(fixture.db.new('t', row));
		const [db, pool] = await share(t, fixture, 1);
		const settings = pick(
			["TIME ZONE 'Asia/Karachi'", 'extra_float_digits = -5'],
			["time_zone = '+05:00'", "sql_mode = 'PAD_CHAR_TO_FULL_LENGTH'", 'sql_select_limit = 0', 'NAMES latin1'],
		);
		for (const setting of settings) {
			await pool.query(`SET ${setting}`);
			t.deepEqual((await db.from('t').get(1))?.toJSON(), row, setting);
			// The read waits in the driver's queue.
			const [, record] = await Promise.all([pool.query(`SET ${setting}`), db.from('t').get(1)]);
			t.deepEqual(record?.toJSON(), row, setting);
		}
	});

	testOn(serverEngines, `a transaction left open through ${way} is neither joined nor ended`, async (t, fixture) => {
		await createItems(fixture.db, 0);
		const ids = () => fixture.db.from('item').orderBy('id').pluck('id');
		for (const [max, id] of [
			[1, 10],
			[2, 20],
		]) {
			const [db, pool] = await share(t, fixture, max);
			await pool.query('BEGIN');
			await pool.query(`INSERT INTO item (id) VALUES (${id})`);
			for (const call of [
				() => db.insert(db.new('item', {id: id + 1})),
				() => db.transaction(tx => tx.copy('item', [{id: id + 2}])),
			]) {
				if (max > 1) await call();
				else await t.throwsAsync(call, {instanceOf: TransactionError, message: /left a transaction open/});
			}

			if (max > 1) await Promise.all(Array.from({length: 10}, () => db.ping()));
			t.false((await ids()).includes(id));
			await Promise.all(Array.from({length: max}, () => pool.query('COMMIT')));
			await db.ping();
		}

		t.deepEqual(await ids(), [10, 20, 21, 22]);
	});
}

testOn(
	mysqlEngines,
	"with autocommit off in a caller's pool, only relvar's own work is committed",
	async (t, fixture) => {
		await createItems(fixture.db, 0);
		const [db, pool] = await borrowing(t, fixture, 1);
		await pool.query('SET autocommit = 0');
		await db.copy('item', [{id: 1}]);
		await db.exec('INSERT INTO item (id) VALUES (2)');
		await pool.query('INSERT INTO item (id) VALUES (3)');
		await t.throwsAsync(db.ping(), {instanceOf: TransactionError});
		await pool.query('ROLLBACK');
		t.deepEqual(await db.from('item').orderBy('id').pluck('id'), [1, 2]);
	},
);

testOn(['postgres'], "a failed transaction left open in a caller's pool is named", async (t, fixture) => {
	const [db, pool] = await borrowing(t, fixture, 1);
	const client = await (pool as pg.Pool).connect();
	await t.throwsAsync(client.query('BEGIN; SELECT 1 / 0'));
	client.release();
	await t.throwsAsync(db.ping(), {instanceOf: TransactionError, message: /left a transaction open/});
});

testOn(['postgres'], 'a client that was released before its last answer came is waited for', async (t, fixture) => {
	const [db, pool] = await borrowing(t, fixture, 1);
	const leave = async (text: string) => {
		const client = await (pool as pg.Pool).connect();
		void client.query(`${text}; SELECT pg_sleep(0.05)`);
		client.release();
	};

	await leave('SELECT 1');
	t.is((await db.query('SELECT 7 AS n'))[0].get('n'), 7);
	await leave('BEGIN');
	await t.throwsAsync(db.exec('CREATE TABLE lost (id int)'), {instanceOf: TransactionError});
	t.like(await pool.query("SELECT to_regclass('lost') AS found"), {rows: [{found: null}]});
});
