import {StaleRecordError, UsageError, ValueError, sql} from '../../source/index.js';
import {type Fixture, everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {pairs} from '../links/support.js';
import {column, range} from '../query/support.js';

async function pages({db, pick}: Fixture) {
	await db.exec(`CREATE TABLE page (path varchar(9) PRIMARY KEY, hits bigint NOT NULL DEFAULT 1, n integer, version integer, part decimal(20, 8), at ${pick('timestamptz', 'datetime(6)')});
		INSERT INTO page (path, hits, n, version) VALUES ('a', 9007199254740992, 1, 1), ('b', 0, 1, 1)`);
	return db.from('page');
}

const add = {hits: (stored: unknown, given: unknown) => sql`${stored} + ${given}`};

testOn(everyEngine, 'the server computes a column that is set to SQL, from the row as it was', async (t, fixture) => {
	const {db, sent} = fixture;
	const page = await pages(fixture);
	const [a, b] = await page.orderBy('path').fetch();
	a.set('hits', sql`hits + n`).set('n', 50);
	t.deepEqual([a.changed(), a.get('hits'), a.toObject().hits], [['hits', 'n'], 2n ** 53n, 2n ** 53n]);
	sent.length = 0;
	await db.update(a);
	t.deepEqual([a.get('hits'), a.changed(), fixture.isPostgres ? sent.length : 1], [2n ** 53n + 1n, [], 1]);
	await db.update(b.assign({n: sql`n + ${1}`, hits: sql`n * 10`}));
	t.deepEqual([b.get('n'), b.get('hits')], [2, 10n]);
	const copies = [b, await page.getOrThrow('b'), db.new('page', {path: 'b'})].map(record =>
		record.set('hits', sql`hits + ${1}`),
	);
	await db.update(copies);
	t.deepEqual(column(copies, 'hits'), [13n, 13n, 13n]);
	await Promise.all(range(6).map(() => db.update(db.new('page', {path: 'b'}).set('hits', sql`hits + 1`))));
	await t.throwsAsync(
		db.transaction(async () =>
			Promise.reject(await db.update(b.set('hits', sql`hits * 2`)).then(() => new RangeError())),
		),
	);
	t.deepEqual([b.get('hits'), b.changed()], [13n, ['hits']]);
	await db.update([b], {returning: false});
	t.throws(() => b.get('hits'), {message: /not loaded/});
	t.is((await page.getOrThrow('b')).get('hits'), 38n);
	const made = await db.create(
		'page',
		range(3).map(n => ({
			path: sql`concat('p', ${String(n)}${sql.raw(fixture.pick('::text', ''))})`,
			hits: sql`9007199254740993 + 0`,
			at: sql`now()`,
		})),
	);
	t.deepEqual(
		[column(made, 'path'), made[0].get('hits'), made[0].get('at') instanceof Date],
		[['p1', 'p2', 'p3'], 2n ** 53n + 1n, true],
	);
	const third = await db.create('page', {path: 'third', hits: sql`DEFAULT`, part: sql`1.0 / 3`});
	await db.update(b.set('part', sql`1.0 / 3`));
	t.deepEqual([third.get('hits'), third.get('part')], [1n, b.get('part')]);
	t.throws(() => db.new('page', a.set('n', sql`1`)), {message: /set to SQL/});
});

testOn(everyEngine, 'merge computes what an existing row takes, once for each record', async (t, fixture) => {
	const {db} = fixture;
	await pages(fixture);
	const records = [
		['a', 1],
		['c', 5],
		['c', 2],
		['b', undefined],
		['c', 9_007_199_254_740_993n],
	].map(([path, hits]) => db.new('page', {path, hits, n: 7}));
	await db.upsert(records, {merge: {...add, version: stored => sql`coalesce(${stored}, 0) + ${10} + 0 * page.n`}});
	t.deepEqual(await pairs(db, 'page', 'path', 'hits', 'n', 'version'), [
		'a 9007199254740993 7 11',
		'b 1 7 11',
		'c 9007199254741000 7 20',
	]);
	t.is(records[1].get('hits'), 9_007_199_254_741_000n);
	await Promise.all(range(6).map(() => db.upsert([db.new('page', {path: 'd', hits: 2})], {merge: add})));
	t.is((await db.from('page').getOrThrow('d')).get('hits'), 12n);
	const versioned = await fixture.open({versionColumn: 'version'});
	const [b] = await versioned.upsert([(await versioned.from('page').getOrThrow('b')).set('hits', 4)], {merge: add});
	t.deepEqual([b.get('hits'), b.get('version')], [5n, 12]);
	for (const merge of [{path: add.hits}, {hits: () => 1}, {hits: 1}, {hitz: add.hits}])
		await t.throwsAsync(db.upsert([db.new('page', {path: 'a'})], {merge: merge as never}), {
			message: /merge|no column/,
		});
});

testOn(['postgres'], 'merge works on a partial index and on a deferrable key', async (t, {db}) => {
	await db.exec(`CREATE TABLE page (id serial PRIMARY KEY, path text, n int CONSTRAINT late UNIQUE DEFERRABLE, hits int);
		CREATE UNIQUE INDEX live ON page (lower(path)) WHERE hits > 0`);
	await db.upsert(
		['a', 'A', 'b'].map(path => db.new('page', {path, hits: 2})),
		{on: 'live', merge: add},
	);
	await db.upsert(
		[1, 1].map(n => db.new('page', {n, hits: 3})),
		{on: 'late', merge: add},
	);
	t.deepEqual(await pairs(db, 'page', 'path', 'hits'), ['A 4', 'b 2', 'null 6']);
});

testOn(everyEngine, 'reload reads rows again in place, all or none', async (t, fixture) => {
	const {db} = fixture;
	const page = await pages(fixture);
	const [a, b] = await page.select('path', 'n').orderBy('path').fetch();
	await page.all().update({n: 2});
	t.deepEqual(await db.reload([a.set('n', 9), b.set('path', 'z')]), [a, b]);
	t.deepEqual([a.get('n'), b.get('path'), b.get('hits'), a.changed()], [2, 'b', 0n, []]);
	const undone = db.transaction(async () => {
		await page.all().update({n: 3});
		await db.reload(a);
		throw new RangeError();
	});
	await t.throwsAsync(undone, {instanceOf: RangeError});
	await page.where({path: 'b'}).delete();
	await t.throwsAsync(db.reload(a.set('version', 5), b), {instanceOf: StaleRecordError});
	t.deepEqual([a.get('n'), a.changed()], [2, ['version']]);
	await t.throwsAsync(db.reload(db.new('page')), {instanceOf: UsageError});
});

testOn(serverEngines, 'columns that are computed from each other are exchanged, or refused', async (t, fixture) => {
	const b = await (await pages(fixture)).getOrThrow('b');
	const write = fixture.db.update(b.assign({hits: sql`n`, n: sql`hits`}));
	if (fixture.isPostgres) t.like((await write)[0].toObject(), {hits: 1n, n: 0});
	else await t.throwsAsync(write, {instanceOf: UsageError, message: /from each other/});
});

testOn(everyEngine, 'SQL is never stored as data, and a later set takes it back', async (t, {db}) => {
	await db.exec('CREATE TABLE note (id integer PRIMARY KEY, meta json)');
	const note = await db.create('note', {id: 1, meta: {kept: true}});
	t.throws(() => note.set('meta', {at: sql`now()`}), {instanceOf: ValueError});
	const meta = note.get('meta');
	note.set('meta', sql`NULL`);
	await db.update(note.set('meta', note.get('meta') ?? meta));
	t.deepEqual(await db.from('note').pluck('meta'), [{kept: true}]);
});
