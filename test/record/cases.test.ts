import {JsonNumber, Range, Timestamp, jsonNull} from '../../source/index.js';
import {type Fixture, everyEngine, mysqlEngines, postgresEngines, testOn} from '../helpers/engines.js';

/** Stores values in a column of this type, and gives them as they are read again. */
async function roundTrip({db, serial}: Fixture, type: string, values: unknown[]): Promise<unknown[]> {
	await db.exec(`DROP TABLE IF EXISTS t; CREATE TABLE t (id ${serial}, v ${type})`);
	await db.insert(values.map(v => db.new('t', {v})));
	return db.from('t').orderBy('id').pluck('v');
}

async function texts({db, pick}: Fixture, column = 'v'): Promise<unknown[]> {
	const rows = await db.query(`SELECT ${pick(`${column}::text`, `CAST(${column} AS CHAR)`)} AS v FROM t ORDER BY id`);
	return rows.map(row => row.get('v'));
}

testOn(postgresEngines, 'composites keep quotes, the empty string and NULL apart', async (t, fixture) => {
	await fixture.db.exec('CREATE TYPE three AS (a text, b text, c text)');
	const three = {a: 'x,"y")', b: '', c: null};
	t.deepEqual(await roundTrip(fixture, 'three', [three]), [three]);
	t.deepEqual(await texts(fixture), ['("x,""y"")","",)']);
	const list = [three, null, {a: '"', b: null, c: 'z'}];
	t.deepEqual(await roundTrip(fixture, 'three[]', [list]), [list]);
});

testOn(postgresEngines, 'arrays of an enum, a domain, citext, name and bytea hold their base type', async (t, f) => {
	await f.db.exec("CREATE EXTENSION citext; CREATE TYPE mood AS ENUM ('so so'); CREATE DOMAIN qty AS integer");
	const cases = {
		'mood[]': [['so so'], []],
		'qty[]': [[1, null]],
		'citext[]': [['A b']],
		'name[]': [['a,b']],
		'bytea[]': [[Buffer.from([0, 0x5c, 0xff]), null, Buffer.alloc(0)]],
	};
	for (const [type, values] of Object.entries(cases)) t.deepEqual(await roundTrip(f, type, values), values, type);
});

testOn(postgresEngines, 'awkward hstore values survive, in an array too', async (t, fixture) => {
	await fixture.db.exec('CREATE EXTENSION hstore');
	const facts = {quote: '"', slash: '\\', none: null, word: 'NULL', lines: 'a\nb'};
	t.deepEqual(await roundTrip(fixture, 'hstore', [facts]), [facts]);
	t.deepEqual(await roundTrip(fixture, 'hstore[]', [[facts, null, {}]]), [[facts, null, {}]]);
});

testOn(postgresEngines, 'no upper bound, an infinite one and an empty range are three values', async (t, fixture) => {
	const lower = new Timestamp('2024-01-01T00:00:00Z');
	const ranges = [new Range({lower}), new Range({lower, upper: new Timestamp('infinity')}), new Range({empty: true})];
	t.deepEqual(await roundTrip(fixture, 'tstzrange', ranges), ranges);
	t.deepEqual(await texts(fixture), ['["2024-01-01 00:00:00+00",)', '["2024-01-01 00:00:00+00",infinity)', 'empty']);
});

testOn(postgresEngines, 'an array keeps its bounds through a copy and a change in place', async (t, fixture) => {
	const {db} = fixture;
	await roundTrip(fixture, 'integer[]', []);
	await db.exec("INSERT INTO t (v) VALUES ('[0:1][-2:-2]={{1},{2}}')");
	const [record] = await db.from('t').fetch();
	await db.insert(db.new('t', {v: record.toObject().v}));
	record.get('v').push([3]);
	await db.update(record);
	t.deepEqual(await texts(fixture), ['[0:2][-2:-2]={{1},{2},{3}}', '[0:1][-2:-2]={{1},{2}}']);
});

testOn(everyEngine, 'a timestamp with six decimals finds its row', async (t, fixture) => {
	const type = fixture.pick('timestamptz', 'timestamp(6) NULL');
	const [v] = await roundTrip(fixture, type, ['2024-03-10T02:30:00.123456Z', '2024-03-10T02:30:00.123Z']);
	t.deepEqual(await fixture.db.from('t').where({v}).pluck('id'), [1]);
	t.deepEqual(await fixture.db.from('t').where('v = $1', v).pluck('id'), [1]);
});

testOn(everyEngine, "dates and zoneless timestamps ignore the process's time zone", async (t, fixture) => {
	const {db, pick, serial} = fixture;
	const zone = process.env.TZ;
	t.teardown(() => (zone === undefined ? delete process.env.TZ : (process.env.TZ = zone)));
	await db.exec(`CREATE TABLE t (id ${serial}, d date, v ${pick('timestamp', 'datetime')})`);
	await db.exec("INSERT INTO t (d, v) VALUES ('2024-03-10', '2024-03-10 02:30:00')");
	for (const [name, offset] of Object.entries({'Asia/Tokyo': -540, 'America/New_York': 300})) {
		process.env.TZ = name;
		t.is(new Date(0).getTimezoneOffset(), offset);
		const {d, v} = (await db.from('t').getOrThrow(1)).toObject();
		t.deepEqual([d, v.toISOString()], ['2024-03-10', '2024-03-10T02:30:00.000Z']);
		await db.insert(db.new('t', {d, v}), db.new('t', {d, v: new Date(v)}));
		await db.exec('INSERT INTO t (d, v) VALUES ($1, $2)', d, v);
	}

	t.deepEqual(new Set(await texts(fixture)), new Set(['2024-03-10 02:30:00']));
	t.deepEqual(new Set(await texts(fixture, 'd')), new Set(['2024-03-10']));
});

testOn(everyEngine, 'a long number in JSON is unchanged when another key changes', async (t, fixture) => {
	const {db} = fixture;
	await roundTrip(fixture, fixture.pick('jsonb', 'json'), []);
	await db.exec(`INSERT INTO t (v) VALUES ('{"a": 9007199254740993, "b": 1}')`);
	const record = await db.from('t').getOrThrow(1);
	t.true(record.get('v').a instanceof JsonNumber);
	record.get('v').b = 2;
	await db.save(record);
	t.regex(String(await texts(fixture)), /^{"a": ?9007199254740993, ?"b": ?2}$/);
});

testOn(everyEngine, 'JSON null and NULL stay apart through a save and a copy', async (t, fixture) => {
	const {db} = fixture;
	t.deepEqual(await roundTrip(fixture, 'json', [jsonNull, null]), [null, null]);
	const records = await db.from('t').orderBy('id').fetch();
	t.deepEqual(
		records.map(record => [record.get('v'), record.valueBy('v').isNull()]),
		[
			[null, false],
			[null, true],
		],
	);
	await db.save(records);
	await db.upsert(records);
	await db.insert(records.map((record, index) => db.new('t', record).set('id', index + 3)));
	t.deepEqual(await texts(fixture), ['null', null, 'null', null]);
});

testOn(postgresEngines, "the column's type decides whether an array is JSON", async (t, fixture) => {
	await roundTrip(fixture, 'jsonb', [[4, 5], []]);
	t.deepEqual(await texts(fixture), ['[4, 5]', '[]']);
	await roundTrip(fixture, 'integer[]', [[4, 5], []]);
	t.deepEqual(await texts(fixture), ['{4,5}', '{}']);
});

testOn(mysqlEngines, 'bits, flags, sets and the zero date read as documented', async (t, {db, sent}) => {
	await db.exec(`
		CREATE TABLE t (id int PRIMARY KEY, one bit(1), many bit(12), flag tinyint(1), empty_set set('a'), no_set set('a'), d date, n int);
		INSERT INTO t VALUES (1, 1, 2049, 2, '', NULL, '0000-00-00', 0)`);
	const record = await db.from('t').getOrThrow(1);
	const row = {id: 1, one: true, many: 2049n, flag: 2, empty_set: [], no_set: null, d: '0000-00-00', n: 0};
	t.deepEqual(record.toObject(), row);
	await db.update(record.assign({...row, n: 1}));
	t.notRegex(
		sent.find(text => text.startsWith('UPDATE')),
		/flag/,
	);
	t.deepEqual(await db.from('t').rows(), [{...row, n: 1}]);
});

testOn(mysqlEngines, 'an AUTO_INCREMENT key is exact above 2^63, and 0 stays 0', async (t, {db}) => {
	const first = 2n ** 63n + 5n;
	await db.exec(`CREATE TABLE t (id bigint unsigned AUTO_INCREMENT PRIMARY KEY) AUTO_INCREMENT = ${first}`);
	await db.insert(db.new('t'));
	const records = await db.insert(db.new('t'), db.new('t'), db.new('t', {id: 0}));
	t.deepEqual(
		records.map(record => record.get('id')),
		[first + 1n, first + 2n, 0n],
	);
	t.is((await db.from('t').getOrThrow(first + 1n)).get('id'), first + 1n);
	t.deepEqual((await db.from('t').orderBy('id').pluck('id')).slice(0, 2), [0n, first]);
});

testOn(mysqlEngines, 'JSON is parsed once, in a view too', async (t, fixture) => {
	const {db} = fixture;
	t.deepEqual(await roundTrip(fixture, 'json', ['7', '{"a":1}']), ['7', '{"a":1}']);
	await db.exec("CREATE VIEW w AS SELECT id, v, JSON_OBJECT('id', id) AS made, CONCAT('[', id, ']') AS text FROM t");
	const row = {id: 1, v: '7', made: {id: 1}, text: '[1]'};
	t.deepEqual((await db.query('SELECT * FROM w WHERE id = 1'))[0].toObject(), row);
	t.deepEqual(await db.from('w').where({id: 1}).rows(), [row]);
});

testOn(everyEngine, '__proto__ and constructor are ordinary names', async (t, {db, serial, isPostgres, pick}) => {
	const names = pick('"__proto__" json, "constructor"', '`__proto__` json, `constructor`');
	await db.exec(`${isPostgres ? 'CREATE EXTENSION hstore;' : ''}
		CREATE TABLE t (id ${serial}, ${names} ${pick('hstore', 'json')})`);
	const inner = '{"__proto__":"a","constructor":"b"}';
	const text = `{"id":1,"__proto__":${inner},"constructor":${inner}}`;
	await db.insert(db.new('t', JSON.parse(text)), db.new('t', {id: 2}));
	const [record, unset] = await db.from('t').orderBy('id').fetch();
	t.is(JSON.stringify(record), text);
	t.is(JSON.stringify(record.toObject()), text);
	t.is(JSON.stringify((await db.from('t').orderBy('id').rows())[0]), text);
	t.is(JSON.stringify((await db.query('SELECT * FROM t ORDER BY id'))[0]), text);
	t.is(Object.getPrototypeOf(record.get('constructor')), Object.prototype);
	t.is(unset.get('constructor'), null);
});
