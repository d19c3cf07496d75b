import {inspect} from 'node:util';
import {RecordValue, SchemaError, UsageError, ValueError, jsonNull, types} from '../../source/index.js';
import {type Fixture, everyEngine, postgresEngines, serverEngines, testOn} from '../helpers/engines.js';

async function loadedCandy({db}: Fixture) {
	await db.exec(`
		CREATE EXTENSION hstore; CREATE TYPE part AS (name text, qty integer, doc jsonb);
		CREATE TABLE candy (id integer PRIMARY KEY, grid integer[], facts hstore, parts part[], best part);
		INSERT INTO candy VALUES (1, '{{1,2},{3,4}}', 'a=>b', '{"(nut,2,null)"}', NULL)`);
	return db.from('candy').getOrThrow(1);
}

testOn(['postgres'], 'the tree reaches every member, with its type and literal', async (t, fixture) => {
	const candy = await loadedCandy(fixture);
	t.deepEqual([...candy.map().keys()], ['id', 'grid', 'facts', 'parts', 'best']);
	t.deepEqual(candy.values().map(String), ['1', '{{1,2},{3,4}}', '"a"=>"b"', '{"(nut,2,null)"}', 'NULL']);
	t.is(String(candy), '(1,"{{1,2},{3,4}}","""a""=>""b""","{""(nut,2,null)""}",)');
	t.is(candy.valueAt(1).valueAt(1).valueAt(0).val(), 3);
	const part = candy.valueBy('parts').valueAt(0);
	t.true(part instanceof RecordValue);
	t.deepEqual(
		part.values().map(value => [value.type.name, value.val(), value.isNull()]),
		[
			['text', 'nut', false],
			['integer', 2, false],
			['jsonb', null, false],
		],
	);
	t.true(candy.valueBy('best').valueBy('qty').isNull());
	t.true(candy.valueBy('facts').valueBy('absent').isNull());
	t.throws(() => candy.valueAt(5), {instanceOf: UsageError});
	t.throws(() => candy.valueBy('id').append(1), {instanceOf: UsageError});
	t.throws(() => candy.valueBy('grid').valueBy('a'), {instanceOf: UsageError});
	t.deepEqual(candy.changed(), []);
});

testOn(postgresEngines, 'writes through the tree change the record', async (t, fixture) => {
	const candy = await loadedCandy(fixture);
	candy.valueBy('grid').append([5, 6]).valueAt(0).valueAt(0).scan('0');
	candy.valueBy('facts').set('c', null).valueBy('a').scan('z');
	candy.valueBy('parts').append({name: 'salt', doc: jsonNull}, null).valueAt(0).set('qty', 3);
	candy.valueBy('best').set('name', 'top');
	t.deepEqual(candy.changed(), ['grid', 'facts', 'parts', 'best']);
	await fixture.db.update(candy);
	const stored = async () => (await fixture.db.from('candy').getOrThrow(1)).values().slice(1).map(String);
	t.deepEqual(await stored(), [
		'{{0,2},{3,4},{5,6}}',
		'"a"=>"z", "c"=>NULL',
		'{"(nut,3,null)","(salt,,null)",NULL}',
		'(top,,)',
	]);
	candy.valueBy('best').scan(candy.valueBy('parts').valueAt(0));
	candy.valueBy('grid').scan('{7}');
	candy.valueBy('facts').scan(null);
	candy.valueBy('parts').scan([]);
	await fixture.db.update(candy);
	t.deepEqual(await stored(), ['{7}', 'NULL', '{}', '(nut,3,null)']);
});

testOn(everyEngine, 'a value in hand stays watched across writes', async (t, {db, serial, pick, sent}) => {
	await db.exec(
		`CREATE TABLE t (id ${serial}, doc ${pick('jsonb, raw bytea, at timestamptz', 'json, raw blob, at datetime(6)')})`,
	);
	const record = db.new('t', {doc: {zz: [], a: 1}, raw: Buffer.from([1]), at: '2024-01-01T00:00:00.000001Z'});
	const [doc, raw, at] = ['doc', 'raw', 'at'].map(name => record.get(name));
	await db.insert(record);
	for (const round of [2, 3]) {
		t.deepEqual(record.changed(), []);
		doc.zz.push(round);
		raw[0] = round;
		at.setUTCDate(round);
		t.deepEqual(record.changed(), ['doc', 'raw', 'at']);
		await db.update(record);
	}

	const row = {id: 1, doc: {zz: [2, 3], a: 1}, raw: Buffer.from([3]), at: '2024-01-03T00:00:00.000Z'};
	t.deepEqual((await db.from('t').getOrThrow(1)).toJSON(), row);
	doc.a = 2;
	t.deepEqual(record.changed(), ['doc']);
	doc.a = 1;
	t.deepEqual(record.changed(), [], 'a change that is undone is none');
	sent.length = 0;
	await db.update(record);
	t.deepEqual(sent, []);

	doc.a = 3;
	const writing = db.update(record);
	doc.a = 4;
	await writing;
	await db.update(record);
	t.is((await db.from('t').getOrThrow(1)).get('doc').a, 4);
	record.set('doc', {a: 5});
	doc.a = 6;
	t.deepEqual(record.toObject().doc, {a: 5}, 'a value that was replaced is let go');
});

testOn(serverEngines, 'what goes into a record, and what toObject gives, are copies', async (t, {db}) => {
	await db.exec('CREATE TABLE t (doc json)');
	const doc = {list: [1]};
	const record = db.new('t', {doc});
	const copy = db.new('t', record);
	doc.list.push(2);
	record.toObject().doc.list.push(3);
	copy.get('doc').list.push(4);
	t.deepEqual([record.get('doc'), copy.get('doc')], [{list: [1]}, {list: [1, 4]}]);
});

testOn(['postgres'], "a copy keeps the server's text, across a refresh too", async (t, {db}) => {
	await db.exec(`
		CREATE TYPE note AS (doc json); CREATE TABLE t (n integer, docs json[], note note);
		INSERT INTO t VALUES (1, ARRAY['{ "a":1, "a":2 }', 'null', NULL]::json[], ROW('[ 1.0 ]'))`);
	const [record] = await db.from('t').fetch();
	await db.exec('CREATE TABLE u (note note, docs json[], n bigint, extra text)');
	const [copy] = await db.insert(db.new('u', record));
	for (const name of ['docs', 'note']) t.is(String(copy.valueBy(name)), String(record.valueBy(name)));
	t.is(copy.get('n'), 1n);
	t.throws(() => db.new('t', copy), {instanceOf: SchemaError, message: /"extra"/});
});

testOn(serverEngines, 'new takes objects, instances and arrays, and tells unset from NULL', async (t, {db}) => {
	await db.exec('CREATE TABLE t (id bigint PRIMARY KEY, a integer DEFAULT 7, b integer DEFAULT 7)');
	class Source {
		id = 1n;
		get b() {
			return null;
		}
	}

	for (const data of [new Source(), [1, undefined, null], {b: null, a: undefined, id: '1'}]) {
		const record = db.new('t', data);
		t.deepEqual([record.get('a'), record.changed(), record.isNew], [undefined, ['id', 'b'], true]);
		t.is(inspect(record), 't (new) { id: 1n, b: null }');
	}

	for (const data of [[1], null, 'text', new Map()]) t.throws(() => db.new('t', data), {instanceOf: ValueError});
	const [record] = await db.insert(db.new('t', new Source()));
	t.is(JSON.stringify([record]), '[{"id":"1","a":7,"b":null}]');
	t.throws(() => record.set('a', undefined), {instanceOf: ValueError});
	const [part] = await db.from('t').select('a').fetch();
	t.deepEqual(part.toObject(), {a: 7});
	t.throws(() => part.get('b'), {message: /t\.b is not loaded/});
});

testOn(['postgres'], 'a record can always be printed', async (t, {open}) => {
	const db = await open({types: {bigint: types.safeInteger}});
	const [row] = await db.query('SELECT 1 AS a, 2 AS a, 9007199254740993 AS b, ARRAY[1] AS c');
	row.get('c').push('x');
	t.regex(
		inspect(row, {breakLength: Infinity}),
		/^Record { a: 1, 'a \(1\)': 2, b: <.*past 2\^53.*>, c: \[ 1, 'x' ] }$/,
	);
	t.throws(() => row.get('a'), {instanceOf: SchemaError, message: /several columns/});
});

const people = types.array(types.record({id: types.bigint, tags: types.hstore, name: types.text}));

testOn(postgresEngines, 'a type made by hand reads anonymous rows', async (t, {db}) => {
	await db.exec('CREATE EXTENSION hstore');
	const statement = db.prepare("SELECT ARRAY[ROW(1, 'k=>v'::hstore, 'jeff')] AS people", {types: {people}});
	const [row] = await statement.fetch();
	t.deepEqual(row.get('people'), [{id: 1n, tags: {k: 'v'}, name: 'jeff'}]);
	const [plain] = await db.query("SELECT ARRAY[ROW(1, 'k=>v'::hstore, 'jeff')] AS people");
	t.deepEqual(people.parse(String(plain.valueBy('people'))).val(), row.get('people'));
});

testOn(serverEngines, 'a change in place counts in each of many columns', async (t, {db}) => {
	const names = ['a', 'b', 'c', 'd', 'e', 'f'];
	await db.exec(`CREATE TABLE many (id integer PRIMARY KEY, ${names.map(name => `${name} json`).join(', ')})`);
	const empty = Object.fromEntries(names.map(name => [name, []]));
	for (const [id, name] of names.entries()) {
		await db.insert(db.new('many', {id, ...empty}));
		const record = await db.from('many').getOrThrow(id);
		const list = record.get(name) as number[];
		t.is(record.get(name), list);
		for (const member of [1, 2]) {
			list.push(member);
			t.deepEqual(record.changed(), [name]);
			await db.update(record);
		}

		t.deepEqual((await db.from('many').getOrThrow(id)).toObject(), {id, ...empty, [name]: [1, 2]});
		record.set(name, [3]);
		list.push(4);
		t.deepEqual(record.get(name), [3]);
	}
});
