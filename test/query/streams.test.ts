import {DatabaseError, type RecordValue, TransactionError, sql} from '../../source/index.js';
import {type Fixture, everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {collect, series, column, range} from './support.js';

async function numbers(fixture: Fixture) {
	await fixture.db.exec(`
		CREATE TABLE t (id integer PRIMARY KEY, n integer, up_id integer, FOREIGN KEY (up_id) REFERENCES t (id));
		INSERT INTO t SELECT seq, 0, 1 FROM ${series(fixture, 2500)}`);
	const db = fixture.engine === 'pglite' ? fixture.db : await fixture.open({pool: {max: 1}});
	return {db, table: db.from('t').orderBy('id')};
}

testOn(everyEngine, 'a stream gives what fetch gives, at the edges of a batch too', async (t, fixture) => {
	const {table} = await numbers(fixture);
	for (const count of [0, 1, 1000, 2001]) {
		t.deepEqual(column(await collect(table.where('id <= $1', count).stream())), range(count));
	}

	const shaped = await collect(
		table
			.select(sql`id + 1 AS next`)
			.limit(1000)
			.stream(),
	);
	t.deepEqual(column(shaped, 'next').map(Number), range(1000, 2));
});

testOn(
	serverEngines,
	'a stream reads only as fast as it is taken, and leaving frees the connection',
	async (t, fixture) => {
		const db = await fixture.open({pool: {max: 1}});
		// No client could hold this, nor any server finish it.
		const endless = fixture.pick(
			'SELECT generate_series(1, 1000000000000) AS seq',
			fixture.engine === 'mysql'
				? 'SELECT 1 + a.seq + 1000 * (b.seq + c.seq + d.seq) AS seq FROM thousand d ' +
						['c', 'b', 'a']
							.map(name => `STRAIGHT_JOIN thousand ${name} FORCE INDEX (PRIMARY) ON ${name}.k = d.k`)
							.join(' ')
				: 'SELECT seq FROM seq_1_to_1000000000000',
		);
		await db.exec(`CREATE TABLE thousand (k integer, seq integer, PRIMARY KEY (k, seq));
			INSERT INTO thousand SELECT 0, seq - 1 FROM ${series(fixture, 1000)}`);
		await db.exec(`CREATE VIEW endless AS ${endless}`);
		let taken = 0;
		for await (const record of db.from('endless').stream()) if (record.get('seq') && ++taken === 2500) break;
		const throwing = async () => {
			for await (const record of db.prepare(endless).stream()) throw new RangeError(typeof record.get('seq'));
		};

		await t.throwsAsync(throwing, {instanceOf: RangeError, message: 'bigint'});
		t.is((await db.query('SELECT 1')).length, 1);
	},
);

testOn(everyEngine, 'with one connection, the loop can run other statements and load links', async (t, fixture) => {
	const {db, table} = await numbers(fixture);
	const seen: unknown[] = [];
	for await (const record of table.with('up').stream()) {
		seen.push([record.get('id'), (record.related('up') as RecordValue).get('id')]);
		if (seen.length % 1000 === 1) await db.update(record.set('n', 1));
	}

	t.deepEqual(
		seen,
		range(2500).map(id => [id, 1]),
	);
	t.is(await table.sum('n'), 3n);
});

testOn(everyEngine, 'in a transaction, the loop can write, nest, stream again and leave early', async (t, fixture) => {
	const {db, table} = await numbers(fixture);
	await db.transaction(async tx => {
		for await (const record of table.stream()) if (record.get('id') === 2) break;
		let count = 0;
		for await (const record of tx.from('t').orderBy('id').stream()) {
			if (count++ % 1000 !== 0) continue;
			await db.transaction(() => db.update(record.set('n', 1)));
			t.is((await collect(table.limit(1500).stream())).length, 1500);
		}

		t.is(count, 2500);
	});
	t.is(await table.sum('n'), 3n);
});

testOn(everyEngine, 'a stream cannot outlive its transaction', async (t, fixture) => {
	const {db, table} = await numbers(fixture);
	const stream = await db.transaction(async () => {
		const open = table.stream();
		await open.next();
		return open;
	});
	await t.throwsAsync(collect(stream), {instanceOf: TransactionError});
	t.is(await table.count(), 2500);
});

testOn(everyEngine, 'an error midway reaches the loop, and aborts a transaction', async (t, fixture) => {
	const {db, table} = await numbers(fixture);
	const failing = db.from('t').where('1 = (SELECT 1 FROM t other WHERE other.id IN (t.id, t.id - 2200))');
	let count = 0;
	const read = async () => {
		for await (const record of failing.stream()) count = Number(record.get('id'));
	};

	await t.throwsAsync(read, {instanceOf: DatabaseError});
	t.true(count >= 2000);
	await t.throwsAsync(
		db.transaction(() => read().catch(() => undefined)),
		{instanceOf: TransactionError},
	);
	t.is(await table.count(), 2500);
});

testOn(everyEngine, 'a signal ends a stream midway', async (t, fixture) => {
	const {table} = await numbers(fixture);
	const controller = new AbortController();
	const stream = table.signal(controller.signal).stream();
	await stream.next();
	const reason = new Error('enough');
	controller.abort(reason);
	await t.throwsAsync(collect(stream), {is: reason});
	t.is(await table.count(), 2500);
});
