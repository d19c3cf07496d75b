import fc from 'fast-check';
import {DatabaseError, type RecordValue, UsageError, ValueError} from '../../source/index.js';
import {mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';
import {kindsOf} from './kinds.js';
import {shop} from './support.js';

const outcome = (getting: Promise<RecordValue | undefined>) => getting.then(record => record?.get('n'), String);

testOn(serverEngines, 'gets of one tick share a statement, and each has its own record', async (t, fixture) => {
	const candy = await shop(fixture);
	const found = await Promise.all([3, 1, 9, 3, '2', null].map(key => candy.get(key)));
	t.deepEqual(
		found.map(record => record?.get('name')),
		['Brick', 'Gougat', undefined, 'Brick', 'Fizz', undefined],
	);
	t.is(fixture.sent.length, 1);
	found[0]!.set('name', 'Changed');
	t.is(found[3]!.get('name'), 'Brick');
	t.is(await candy.where({maker: 'zed'}).get(1), undefined);
});

testOn(serverEngines, 'a composite key is an array or an object', async (t, {db}) => {
	await db.exec(`
		CREATE TABLE t (a int, b varchar(5), n int, PRIMARY KEY (b, a)); CREATE TABLE keyless (n int);
		INSERT INTO t VALUES (1, 'x', 1), (2, 'x', 2)`);
	const table = db.from('t');
	t.deepEqual(await Promise.all([['x', 2], {a: 1, b: 'x'}, ['y', 1]].map(key => outcome(table.get(key)))), [
		2,
		1,
		undefined,
	]);
	for (const key of ['x', ['x'], {a: 1}, {a: 1, b: 'x', n: 1}])
		await t.throwsAsync(table.get(key), {instanceOf: UsageError});
	await t.throwsAsync(table.get(['x', undefined]), {instanceOf: ValueError});
	await t.throwsAsync(db.from('keyless').get(1), {instanceOf: UsageError, message: /primary key/});
});

testOn(serverEngines, 'merged gets, links and batched updates find a key of every kind', async (t, fixture) => {
	const {db} = fixture;
	const kinds = Object.entries(await kindsOf(fixture)).filter(([name]) => name !== 'prose');
	// PostgreSQL cannot check a foreign key of these types.
	const linkable = (name: string) => !fixture.isPostgres || !['own_mood', 'numbers', 'labels', 'moods'].includes(name);
	const tables = kinds.map(
		([name, [type, ...values]]) => `
			CREATE TABLE ${name}_key (k ${type} PRIMARY KEY, n int, up ${type} NULL);
			${!linkable(name) ? '' : `ALTER TABLE ${name}_key ADD FOREIGN KEY (up) REFERENCES ${name}_key (k);`}
			INSERT INTO ${name}_key VALUES ${values.map((value, index) => `(${value}, ${index}, ${value})`)};`,
	);
	await db.exec(tables.join(''));
	for (const [name] of kinds) {
		const table = db.from(`${name}_key`);
		const records = await table.orderBy('n').fetch();
		const places = [...records.keys()];
		const keys = records.map(record => ({k: record.get('k')}));
		fixture.sent.length = 0;
		t.deepEqual(await Promise.all(keys.map(key => outcome(table.get(key)))), places, name);
		t.is(fixture.sent.length, 1, name);
		await t.notThrowsAsync(db.update(records.map(record => record.set('n', Number(record.get('n')) + 10))), name);
		if (!linkable(name)) continue;
		const linked = await table.with('up').orderBy('n').fetch();
		t.deepEqual(
			linked.map(record => Number((record.related('up') as RecordValue | null)?.get('n')) - 10),
			places,
			name,
		);
	}
});

testOn(serverEngines, 'merged gets equal plain gets where the server compares loosely', async (t, fixture) => {
	const {db, engine, pick} = fixture;
	const text = fc.string({unit: fc.constantFrom(...'aAá ?ß🍬'), maxLength: 3});
	const decimal = fc.constantFrom('1', '1.0', '1.5', '1.50', '1.501', '1.46', '1e0', '-0', '1000');
	const time = fc.constantFrom('00', '00.4', '00.6', '01').map(seconds => `2024-01-01 00:00:${seconds}`);
	const bytes = fc.uint8Array({maxLength: 3, max: 1}).map(array => Buffer.from(array));
	const texts = ["'a'", "'?'", "'ß'", "''", "'a?'"];
	const textTypes = pick(
		['citext', 'char(2)', 'varchar(2)'],
		[
			'char(2)',
			'varchar(2) COLLATE utf8mb4_unicode_ci',
			`varchar(2) COLLATE ${engine === 'mysql' ? 'utf8mb4_0900_bin' : 'utf8mb4_nopad_bin'}`,
			'varchar(2) CHARACTER SET latin1',
		],
	);
	const cases: [string, string[], fc.Arbitrary<unknown>][] = [
		...textTypes.map((type): [string, string[], typeof text] => [type, texts, text]),
		['decimal(3, 1)', ['0', '1', '1.5'], decimal],
		[pick('timestamp(0)', 'datetime'), ["'2024-01-01 00:00:00'", "'2024-01-01 00:00:01'"], time],
		[pick('bytea', 'binary(2)'), pick(["'\\x01'"], ["x'01'", "x'0101'"]), bytes],
	];
	if (fixture.isPostgres) await db.exec('CREATE EXTENSION citext');
	for (const [index, [type, values, key]] of cases.entries()) {
		await db.exec(`
			CREATE TABLE t${index} (k ${type} PRIMARY KEY, n int);
			INSERT INTO t${index} VALUES ${values.map((value, n) => `(${value}, ${n})`)}`);
		const table = db.from(`t${index}`);
		const property = fc.asyncProperty(fc.array(key, {minLength: 2}), async keys => {
			const plain = [];
			for (const one of keys) plain.push(await outcome(table.get(one)));
			t.deepEqual(await Promise.all(keys.map(one => outcome(table.get(one)))), plain, type);
			t.deepEqual(await Promise.all(keys.map(one => outcome(table.limit(1).get(one)))), plain, type);
		});
		await fc.assert(property, {seed: 5, numRuns: 12});
	}
});

testOn(['postgres'], 'a key that the server refuses fails only its own get', async (t, {db}) => {
	await db.exec("CREATE TABLE t (k inet PRIMARY KEY, n int); INSERT INTO t VALUES ('10.0.0.1', 1)");
	const [good, bad] = [db.from('t').get('10.0.0.1'), db.from('t').get('nowhere')];
	await t.throwsAsync(bad, {instanceOf: DatabaseError});
	t.is(await outcome(good), 1);
});

testOn(mysqlEngines, 'a key too large to send fails only its own get', async (t, {db}) => {
	await db.exec("CREATE TABLE t (k varchar(9) PRIMARY KEY, n int); INSERT INTO t VALUES ('a', 1)");
	const [packet] = await db.query('SELECT @@max_allowed_packet AS size');
	const [good, bad] = ['a', 'x'.repeat(Number(packet.get('size')))].map(key => outcome(db.from('t').get(key)));
	t.regex(String(await bad), /max_allowed_packet/);
	t.is(await good, 1);
});

testOn(serverEngines, 'gets never cross a transaction', async (t, fixture) => {
	const {db} = fixture;
	const candy = await shop(fixture);
	const other = await db.begin();
	await other.from('candy').where({id: 2}).update({name: 'Other'});
	const found = await db.transaction(async () => {
		await candy.where({id: 1}).update({name: 'Own'});
		const both = (query: typeof candy) => [query.get(1), query.get(2)];
		return Promise.all([...both(candy), ...db.outside(() => both(candy)), ...both(other.from('candy'))]);
	});
	await other.rollback();
	t.deepEqual(
		found.map(record => record!.get('name')),
		['Own', 'Fizz', 'Gougat', 'Fizz', 'Gougat', 'Other'],
	);
});

testOn(serverEngines, 'gets that were made before close still finish', async (t, fixture) => {
	const candy = await shop(fixture);
	const [first, second] = await Promise.all([candy.get(1), candy.get(2), fixture.db.close()]);
	t.deepEqual([first?.get('id'), second?.get('id')], [1, 2]);
});
