import {createHash} from 'node:crypto';
import fc from 'fast-check';
import {UsageError, sql} from '../../source/index.js';
import {serverEngines, testOn} from '../helpers/engines.js';
import {createSample, kindsOf} from './kinds.js';
import {column, ids, pagedIds, range, shop} from './support.js';

testOn(serverEngines, 'pages equal ORDER BY over ties, NULLs, mixed directions and every kind', async (t, fixture) => {
	const kinds = await kindsOf(fixture);
	const picks = fc.sample(fc.noBias(fc.nat(999)), {seed: 5, numRuns: 1000});
	await createSample(fixture, kinds, 16, (_, choices) => picks.pop()! % (choices + 1));
	const term = fc.tuple(fc.constantFrom(...Object.keys(kinds)), fc.constantFrom('asc' as const, 'desc' as const));
	const order = fc.uniqueArray(term, {minLength: 1, maxLength: 4, selector: ([name]) => name});
	const singles = Object.keys(kinds).flatMap(
		name => [[[name, 'asc']], [[name, 'desc']]] as [string, 'asc' | 'desc'][][],
	);
	const mixed = fc.sample(order, {seed: 5, numRuns: 30});
	for (const [index, terms] of [...singles, ...mixed].entries()) {
		const query = terms.reduce((sorted, term) => sorted.orderBy(...term), fixture.db.from('sample'));
		const text = `${terms.map(term => term.join(' '))}, id ${terms.at(-1)![1]}`;
		const expected = column(await fixture.db.query(`SELECT id FROM sample ORDER BY ${text}`));
		t.deepEqual(await pagedIds(query, 2 + (index % 3)).catch(String), expected, text);
	}
});

testOn(
	serverEngines,
	'pages are right over values that differ only after thousands of characters',
	async (t, fixture) => {
		const {db, pick} = fixture;
		await db.exec(`CREATE TABLE t (id int PRIMARY KEY, s text, v varchar(3000), b ${pick('bytea', 'blob')})`);
		const texts = range(9).map(id => `${'x'.repeat(2500)}${(id * 4) % 9}`);
		await db.insert(texts.map((s, index) => db.new('t', {id: index + 1, s, v: s, b: Buffer.from(s)})));
		for (const name of ['s', 'v', 'b']) {
			t.deepEqual(await pagedIds(db.from('t').orderBy(name), 2), [9, 7, 5, 3, 1, 8, 6, 4, 2], name);
			t.deepEqual(await db.from('t').max(name), (await db.from('t').getOrThrow(2)).get(name), name);
		}
	},
);

testOn(serverEngines, 'a page keeps the filter, and its place when rows come and go', async (t, fixture) => {
	const candy = await shop(fixture);
	const query = candy.where('id > $1', 1).select('id').orderBy('name');
	const first = await query.page({size: 2});
	t.deepEqual(column(first.records), [3, 2]);
	await candy.where({id: 2}).delete();
	await fixture.db.exec("INSERT INTO candy (name) VALUES ('Aniseed')");
	const second = await query.page({size: 1, after: first.next});
	t.deepEqual([column(second.records), second.next], [[4], undefined]);
	t.deepEqual(await candy.where({id: 9}).page({size: 1}), {records: [], next: undefined});
	t.deepEqual(await pagedIds(candy, 1), await ids(candy));
});

testOn(serverEngines, 'a stored cursor stays valid', async (t, fixture) => {
	const query = (await shop(fixture)).orderBy('name', 'desc');
	const stored = fixture.pick(
		'p1.HIHGCjQGaP0.WyJHb3VnYXQiLCIxIl0.8c0_fP6yHCP',
		'p1.HIHGCjQGaP0.WyJHb3VnYXQiLDFd.Y70i5HqWhz4',
	);
	t.is((await query.page({size: 2})).next, stored);
	t.deepEqual(column((await query.page({size: 2, after: stored})).records), [2, 3]);
});

testOn(serverEngines, 'a forged or foreign cursor is refused before any SQL', async (t, fixture) => {
	const candy = await shop(fixture);
	await fixture.db.exec('CREATE TABLE other (id int PRIMARY KEY, name text)');
	const query = candy.orderBy('name');
	const next = (await query.page({size: 1})).next!;
	const signed = (values: string) => {
		const body = `${next.split('.', 2).join('.')}.${Buffer.from(values).toString('base64url')}`;
		return `${body}.${createHash('sha256').update(body).digest('base64url').slice(0, 11)}`;
	};

	t.deepEqual(column((await query.page({size: 1, after: signed('["Fizz", "2"]')})).records), [1]);
	fixture.sent.length = 0;
	const altered = [...next].map((letter, at) => next.slice(0, at) + (letter === 'A' ? 'B' : 'A') + next.slice(at + 1));
	const forged = ['{', '{}', '["a"]', '["a", "1 OR 1"]', '[[], 1]', '[0, 1]', '["a", null]', '[{"hex": "ff"}, 1]'];
	for (const after of [...altered, ...forged.map(signed), '', next.slice(1), 7 as never, null as never]) {
		await t.throwsAsync(query.page({size: 1, after}), {instanceOf: UsageError, message: /not valid/}, String(after));
	}

	for (const other of [candy, candy.orderBy('name', 'desc'), fixture.db.from('other').orderBy('name')]) {
		await t.throwsAsync(other.page({size: 1, after: next}), {instanceOf: UsageError, message: /another/});
	}

	t.deepEqual(fixture.sent, []);
});

testOn(serverEngines, 'page refuses what it cannot keep in order', async (t, fixture) => {
	const candy = await shop(fixture);
	await fixture.db.exec('CREATE TABLE keyless (n int)');
	for (const query of [candy.limit(1), candy.distinct(), candy.orderBy(sql`id + 1`), fixture.db.from('keyless')]) {
		await t.throwsAsync(query.page({size: 1}), {instanceOf: UsageError});
	}

	for (const size of [0, 1.5, '2' as never]) await t.throwsAsync(candy.page({size}), {instanceOf: UsageError});
});

testOn(['postgres'], 'a deep page among ties examines about as many rows as it gives', async (t, {db}) => {
	await db.exec(`CREATE TABLE ticket (id integer PRIMARY KEY, state text NOT NULL, owner text);
		INSERT INTO ticket SELECT n, n % 2, nullif(n % 2, 1) FROM generate_series(1, 8000) n;
		CREATE INDEX ON ticket (state, id); CREATE INDEX ON ticket (owner, id); CREATE INDEX ON ticket (state DESC, id); ANALYZE ticket`);
	const examined = async () =>
		Number(
			(
				await db.query(
					"SELECT seq_tup_read + idx_tup_fetch AS n FROM pg_stat_xact_user_tables WHERE relname = 'ticket'",
				)
			)[0].get('n'),
		);
	const tickets = db.from('ticket');
	for (const query of [
		tickets.orderBy('state'),
		tickets.orderBy('owner'),
		tickets.orderBy('state', 'desc').orderBy('id'),
	]) {
		const {next} = await query.page({size: 2000});
		await db.transaction(async () => {
			const before = await examined();
			const {records} = await query.page({size: 2, after: next});
			t.true((await examined()) - before < 50);
			t.deepEqual(records, await query.orderBy('id').offset(2000).limit(2).fetch());
		});
	}
});
