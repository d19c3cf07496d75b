import {TransactionError, UniqueViolationError, ValueError} from '../../source/index.js';
import {everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {candies, gate, names, range, stored} from './support.js';

function* rows(count: number, seen: (n: number) => void = () => undefined) {
	for (let n = 0; n < count; n++) {
		seen(n);
		yield {name: `n${n}`};
	}
}

testOn(everyEngine, 'copy reports progress, and reads at most two batches ahead', async (t, fixture) => {
	const {db, sent, engine} = fixture;
	await candies(fixture);
	const progress: number[] = [];
	let lead = 0;
	async function* source() {
		yield* rows(3200, n => (lead = Math.max(lead, n - (progress.at(-1) ?? 0))));
	}

	t.is(await db.copy('candy', source(), {onProgress: count => progress.push(count)}), 3200);
	t.deepEqual(progress, [1000, 2000, 3000, 3200]);
	t.true(lead < 2000);
	t.is(
		sent.some(text => text.startsWith('COPY')),
		engine === 'postgres',
	);
	t.is(await db.from('candy').count(), 3200);
});

testOn(everyEngine, 'copy takes objects and records with any mix of columns', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture);
	const record = db.new('candy', {name: 'b', weight: null});
	t.is(await db.copy('candy', [{name: 'a'}, record, {name: 'c', weight: 3, note: 'n'}]), 3);
	t.is(await db.copy('candy', [{name: '\\N'}, {name: '\\.\t\r\n'}]), 2);
	t.is(await db.copy('candy', []), 0);
	t.deepEqual(
		(await stored(db, 'candy')).map(({name, weight}) => [name, weight]),
		[
			['a', 1],
			['b', null],
			['c', 3],
			['\\N', 1],
			['\\.\t\r\n', 1],
		],
	);
	t.true(record.isNew);
});

testOn(everyEngine, 'copy stores nothing if anything fails, and closes its source', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture);
	let closed = 0;
	async function* source(last: () => object) {
		try {
			yield* rows(5001);
			yield last();
		} finally {
			closed++;
		}
	}

	const fail = () => {
		throw new Error('Broken');
	};

	await t.throwsAsync(db.copy('candy', source(fail)), {message: 'Broken'});
	await t.throwsAsync(
		db.copy(
			'candy',
			source(() => ({weight: 'heavy'})),
		),
		{instanceOf: ValueError, message: /index 5001/},
	);
	await t.throwsAsync(
		db.copy(
			'candy',
			source(() => ({name: 'n0'})),
		),
		{instanceOf: UniqueViolationError, message: /index 5001/},
	);
	await t.throwsAsync(db.copy('candy', rows(2), {onProgress: fail}), {message: 'Broken'});
	t.deepEqual([closed, await db.from('candy').count()], [3, 0]);
});

testOn(serverEngines, 'a signal ends a copy that waits for its source, or for a connection', async (t, fixture) => {
	await candies(fixture);
	const db = await fixture.open({pool: {max: 1}});
	const [stuck, more] = [gate(), gate()];
	async function* source() {
		yield* rows(5000);
		stuck.open();
		await more.opened;
		yield {name: 'late'};
	}

	const [first, second] = [new AbortController(), new AbortController()];
	const copying = db.copy('candy', source(), {signal: first.signal});
	await stuck.opened;
	const waiting = db.copy('candy', rows(1), {signal: second.signal});
	second.abort(new Error('Second'));
	await t.throwsAsync(waiting, {message: 'Second'});
	first.abort(new Error('First'));
	await t.throwsAsync(copying, {message: 'First'});
	more.open();
	t.is(await db.from('candy').count(), 0);
});

testOn(
	everyEngine,
	'copy reads a stream of the same database, on a pool of any size and in a transaction',
	async (t, fixture) => {
		await fixture.db.exec('CREATE TABLE a (id integer PRIMARY KEY); CREATE TABLE b (id integer)');
		await fixture.db.copy(
			'a',
			range(6000).map(id => ({id})),
		);
		const single = fixture.engine === 'pglite' ? fixture.db : await fixture.open({pool: {max: 1}});
		for (const db of [fixture.db, single]) t.is(await db.copy('b', db.from('a').stream()), 6000);
		t.is(await single.transaction(tx => tx.copy('b', tx.from('a').stream())), 6000);
		await using tx = await single.begin();
		t.is(await tx.copy('b', tx.from('a').stream()), 6000);
		t.is(await tx.from('b').count(), 24_000);
	},
);

testOn(
	everyEngine,
	"in a transaction, a copy's own failure undoes only the copy, and the server's aborts it",
	async (t, fixture) => {
		const {db} = fixture;
		await candies(fixture);
		await db.transaction(async () => {
			await db.copy('candy', [{name: 'a'}]);
			await t.throwsAsync(db.copy('candy', [...rows(5001), {weight: 'heavy'}]), {instanceOf: ValueError});
		});
		const aborted = db.transaction(async () => {
			await db.copy('candy', [{name: 'b'}]);
			db.copy('candy', [{name: 'a'}]).catch(() => undefined);
		});
		await t.throwsAsync(aborted, {instanceOf: TransactionError});
		t.deepEqual(await names(db), ['a']);
	},
);

testOn(['pglite'], 'copy works over the pool of an embedded database', async (t, fixture) => {
	await candies(fixture);
	t.is(await (await fixture.open()).copy('candy', [{name: 'a'}, {name: 'b'}]), 2);
});
