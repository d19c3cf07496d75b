import {
	DatabaseError,
	ExclusionViolationError,
	SchemaError,
	UniqueViolationError,
	UsageError,
} from '../../source/index.js';
import {everyEngine, postgresEngines, testOn} from '../helpers/engines.js';
import {minimumVersion} from '../helpers/needs.js';
import {make, objects, stored} from './support.js';

const postgres15 = await minimumVersion({postgres: '15'});
const accounts = `CREATE TABLE account (id varchar(9) PRIMARY KEY, email varchar(40) NOT NULL, name varchar(20),
	CONSTRAINT one_email UNIQUE (email)); INSERT INTO account VALUES ('a', 'otter', 'old')`;
const ids = (records: {get(name: string): unknown}[]) => records.map(record => record.get('id'));

testOn(everyEngine, 'an upsert leaves the primary key of a row that it finds by another key', async (t, {db}) => {
	await db.exec(accounts);
	for (const [n, options] of [
		{},
		{only: ['name']},
		{only: ['id', 'name']},
		{replace: true},
		{on: 'one_email'},
	].entries()) {
		const [record] = await db.upsert(make(db, 'account', [{id: 'z', email: 'otter', name: `n${n}`}]), {
			on: ['email'],
			...options,
		});
		t.deepEqual([record.toObject(), record.changed()], [{id: 'a', email: 'otter', name: `n${n}`}, []]);
	}

	const twice = make(db, 'account', [
		['b', 'heron', 'first'],
		['c', 'heron', 'second'],
	]);
	t.deepEqual(ids(await db.upsert(twice, {on: ['email']})), ['b', 'b']);
	const [unread] = await db.upsert(make(db, 'account', [['y', 'otter', 'last']]), {on: ['email'], returning: false});
	t.throws(() => unread.get('id'), {message: /not loaded/});
	t.deepEqual(await stored(db, 'account'), [
		{id: 'a', email: 'otter', name: 'last'},
		{id: 'b', email: 'heron', name: 'second'},
	]);
});

testOn(everyEngine, 'onConflict with on skips the duplicates on that key alone', async (t, {db}) => {
	await db.exec(accounts);
	const insert = (on: string | string[], ...rows: string[][]) =>
		db.insert(
			rows.map(([id, email]) => db.new('account', {id, email})),
			{onConflict: 'ignore', on},
		);
	t.deepEqual(await insert(['email'], ['a', 'otter']), []);
	t.deepEqual(ids(await insert('one_email', ['c', 'otter'], ['d', 'tern'], ['b', 'tern'], ['a', 'otter'])), ['d']);
	await t.throwsAsync(insert(['email'], ['a', 'gull']), {instanceOf: UniqueViolationError});
	await t.throwsAsync(insert(['email'], ['e', 'swan'], ['a', 'gull']), {instanceOf: UniqueViolationError});
	await t.throwsAsync(insert(['id'], ['e', 'otter']), {instanceOf: UniqueViolationError});
	await t.throwsAsync(insert(['name'], ['e', 'swan']), {instanceOf: SchemaError, message: /no unique key on \(name\)/});
	await t.throwsAsync(insert('email', ['e', 'swan']), {instanceOf: SchemaError, message: /write on: \['email'\]/});
	t.is(await db.from('account').count(), 2);
});

testOn(postgresEngines, 'onConflict never hides an exclusion constraint, with any number of keys', async (t, {db}) => {
	for (const [id, code] of [
		['', ''],
		['PRIMARY KEY', ''],
		['PRIMARY KEY', 'UNIQUE'],
		['PRIMARY KEY', 'UNIQUE DEFERRABLE'],
	]) {
		await db.exec(`DROP TABLE IF EXISTS stay; CREATE TABLE stay (nights int4range, EXCLUDE USING gist (nights WITH &&), id integer ${id}, code integer ${code});
			INSERT INTO stay VALUES ('[1,5)', 1, 1)`);
		const insert = (...rows: number[][]) =>
			db.insert(
				rows.map(([lower, id, code]) => db.new('stay', {nights: {lower, upper: lower + 2}, id, code})),
				{onConflict: 'ignore'},
			);
		const error = await t.throwsAsync(insert([10, 2, 2], [3, 3, 3]), {instanceOf: ExclusionViolationError});
		t.true(error instanceof DatabaseError && error.code === 'DATABASE' && error.sqlState === '23P01');
		if (id) t.deepEqual(ids(await insert([3, 1, 9], [10, 2, 2])), [2]);
		if (code) t.deepEqual(ids(await insert([3, 7, 1], [20, 5, 5], [20, 4, 5], [30, 6, 6])), [5, 6]);
	}
});

for (const mode of ['DEFERRABLE', 'DEFERRABLE INITIALLY DEFERRED']) {
	testOn(postgresEngines, `a key that is ${mode} serves onConflict and upsert`, async (t, {db}) => {
		await db.exec(`CREATE TABLE slide (id integer PRIMARY KEY, place integer UNIQUE ${mode}, title text DEFAULT 'none');
			INSERT INTO slide VALUES (1, 1, 'a')`);
		const slides = (...rows: number[][]) => rows.map(([id, place]) => db.new('slide', {id, place}));
		await db.transaction(async () => {
			t.deepEqual(ids(await db.insert(slides([1, 7], [9, 1], [3, 3], [2, 3], [4, 4]), {onConflict: 'ignore'})), [3, 4]);
			t.deepEqual(await db.insert(slides([1, 1]), {onConflict: 'ignore', on: ['place'], returning: false}), []);
		});
		await t.throwsAsync(db.insert(slides([1, 8]), {onConflict: 'ignore', on: ['place']}), {
			instanceOf: UniqueViolationError,
		});
		const records = make(db, 'slide', [
			[8, 1, 'b'],
			[5, 5, 'c'],
			[6, 5, 'd'],
		]);
		t.deepEqual(objects(await db.upsert(records, {on: ['place']})).map(Object.values), [
			[1, 1, 'b'],
			[5, 5, 'd'],
			[5, 5, 'd'],
		]);
		t.like((await db.upsert(slides([7, 1]), {on: ['place'], replace: true}))[0].toObject(), {id: 1, title: 'none'});
		t.is(await db.from('slide').count(), 4);
	});
}

testOn(
	postgresEngines,
	'NULL meets NULL in a key whose NULLs are not distinct',
	{needs: postgres15},
	async (t, {db}) => {
		for (const mode of ['', 'DEFERRABLE INITIALLY DEFERRED']) {
			await db.exec(`DROP TABLE IF EXISTS rate; CREATE TABLE rate (id serial PRIMARY KEY, region text UNIQUE NULLS NOT DISTINCT ${mode}, percent integer);
			INSERT INTO rate (percent) VALUES (10)`);
			const rates = make(db, 'rate', [{region: null, percent: 20}, {region: 'null', percent: 5}, {percent: 30}]);
			await db.upsert(rates, {on: ['region']});
			t.deepEqual(
				rates.map(rate => rate.get('percent')),
				[30, 5, 30],
			);
			t.deepEqual(await db.insert(make(db, 'rate', [{region: null}]), {onConflict: 'ignore'}), []);
			t.deepEqual(await db.from('rate').orderBy('id').pluck('percent'), [30, 5]);
		}
	},
);

testOn(postgresEngines, 'a partial index meets only the rows that it covers', async (t, {db}) => {
	await db.exec(`CREATE TABLE reader (id serial PRIMARY KEY, email text, name text, gone boolean DEFAULT false);
		CREATE UNIQUE INDEX present ON reader (email) WHERE NOT gone;
		INSERT INTO reader (email, name, gone) VALUES ('a', 'former', true), ('a', 'old', false)`);
	await db.upsert(
		make(db, 'reader', [
			{email: 'a', name: 'new'},
			{email: 'a', name: 'x', gone: true},
			{email: 'a', name: 'y', gone: true},
		]),
		{on: 'present'},
	);
	await db.upsert(make(db, 'reader', [{email: 'a', name: 'newer'}]), {on: ['email']});
	t.deepEqual(await db.insert(make(db, 'reader', [{email: 'a'}]), {onConflict: 'ignore', on: 'present'}), []);
	t.deepEqual(await db.from('reader').orderBy('id').pluck('name'), ['former', 'newer', 'x', 'y']);
	await t.throwsAsync(db.delete(make(db, 'reader', [{email: 'a'}]), {on: 'present'}), {instanceOf: UsageError});
});

testOn([...postgresEngines, 'mysql'], 'an index on expressions is named in on', async (t, {db, serial}) => {
	await db.exec(`CREATE TABLE reader (id ${serial}, club integer DEFAULT 7, email varchar(40), name varchar(20));
		CREATE UNIQUE INDEX folded ON reader (club, (lower(replace(email, '.', ''))));
		INSERT INTO reader (email, name) VALUES ('o.tter', 'old')`);
	const readers = make(db, 'reader', [
		{email: 'Otter', name: 'new'},
		{email: 'heron', name: 'a'},
		{email: 'HER.ON', name: 'b'},
	]);
	await db.upsert(readers, {on: 'folded'});
	t.deepEqual(
		readers.map(reader => reader.get('name')),
		['new', 'b', 'b'],
	);
	t.deepEqual(await db.insert([db.new('reader', readers[0])], {onConflict: 'ignore', on: 'folded'}), []);
	await t.throwsAsync(db.insert(make(db, 'reader', [{id: 1, email: 'tern'}]), {onConflict: 'ignore', on: 'folded'}), {
		instanceOf: UniqueViolationError,
	});
	await t.throwsAsync(db.upsert(readers, {on: ['email']}), {instanceOf: SchemaError, message: /on: 'folded'/});
	t.deepEqual(await db.from('reader').orderBy('id').pluck('email'), ['Otter', 'HER.ON']);
});

testOn(
	postgresEngines,
	'onConflict does not hide an exclusion constraint under a view or in a partition',
	async (t, {db}) => {
		await db.exec(`CREATE TABLE stay (id integer PRIMARY KEY, nights int4range) PARTITION BY RANGE (id);
		CREATE TABLE early PARTITION OF stay (EXCLUDE USING gist (nights WITH &&)) DEFAULT; CREATE VIEW booking AS SELECT * FROM stay;
		INSERT INTO stay VALUES (1, '[1,5)')`);
		for (const [n, name] of ['stay', 'booking'].entries()) {
			const insert = (...rows: number[][]) =>
				db.insert(
					rows.map(([id, lower]) => db.new(name, {id, nights: {lower, upper: lower + 1}})),
					{onConflict: 'ignore'},
				);
			await t.throwsAsync(insert([9, 2]), {instanceOf: ExclusionViolationError});
			t.deepEqual(ids(await insert([1, 20], [n + 2, n + 10])), [n + 2]);
		}
	},
);
