import {withMysql} from '../../scripts/servers/index.js';
import {DatabaseError, SchemaError, ValueError, types} from '../../source/index.js';
import {mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';

type Misfits = [type: string, ...values: unknown[]][];

const common: Misfits = [
	['smallint', 32_768, 1.5, '1x', '', true, NaN],
	['bigint', 2n ** 63n, 2 ** 53 + 2],
	['decimal(4, 2)', '100', '99.999', 'abc'],
	['varchar(3)', 'abcd', 'abc ', '\uD800', 5],
	['date', '2023-02-29', '10/03/2024'],
	['time', '12:60', 5],
	['json', () => 1, NaN],
];
const postgres: Misfits = [
	['text', 'a\0'],
	['name', 'n'.repeat(64)],
	['"char"', 'ab', 'é'],
	['real', 1e39, 1e-50],
	['varchar(3)[]', ['abc ']],
	['integer[]', [[1], [2, 3]], '{1}'],
	['jsonb', {a: '\0'}],
];
const mysql: Misfits = [
	['int unsigned', -1],
	['tinyint(1)', 128],
	['float', Infinity, 1e39],
	['bit(3)', 8n, -1],
	['year', 24, 2156],
	['time', '839:00:00', '01:00:00.1234567'],
	['datetime', 'infinity', '10000-01-01 00:00:00'],
	['timestamp NULL', '1969-12-31 23:59:59'],
	['tinytext', 'é'.repeat(128)],
	['tinytext CHARACTER SET utf16', 'a'.repeat(127) + ' '],
	['char(3)', 'a '],
	['binary(3)', Buffer.from('a'), Buffer.from('abcd')],
	['varchar(3) CHARACTER SET utf8mb3', '🍬'],
	['varchar(3) CHARACTER SET latin1', 'ж'],
	['varchar(3) CHARACTER SET ascii', 'é'],
	["enum('a', 'b')", 'A', '1', 1, 'a ', ''],
	["enum('a', '🍬')", 'A', '1', '🍭', '?'],
	["set('a', '🍬')", ['A'], ['1'], ['🍭'], ['a,🍬'], 'a'],
];

testOn(serverEngines, 'a value that cannot fit is refused by new and set, with its column', async (t, {db, pick}) => {
	const misfits = [...common, ...pick(postgres, mysql)];
	await db.exec(`CREATE TABLE t (${misfits.map(([type], index) => `c${index} ${type}`).join(', ')})`);
	const record = db.new('t');
	const accepted = [];
	for (const [index, [type, ...values]] of misfits.entries()) {
		for (const value of values) {
			for (const attempt of [() => db.new('t', {[`c${index}`]: value}), () => record.set(`c${index}`, value)]) {
				try {
					attempt();
					accepted.push([type, value]);
				} catch (error) {
					t.true(error instanceof ValueError && error.message.includes(`t.c${index}`), String(error));
				}
			}
		}
	}

	t.deepEqual(accepted, []);
	t.deepEqual(record.changed(), []);
});

testOn(serverEngines, 'well-formed strings stand for numbers, booleans and dates', async (t, {db, pick}) => {
	await db.exec(
		`CREATE TABLE t (n integer UNIQUE, b bigint, f double precision, ok boolean, at ${pick('timestamp', 'datetime')})`,
	);
	const [record] = await db.insert([db.new('t', ['-1', '2', '1e3', 'true', '2024-03-10T02:30'])]);
	t.deepEqual(record.toJSON(), {n: -1, b: '2', f: 1000, ok: true, at: '2024-03-10T02:30:00.000Z'});
});

testOn(['postgres'], 'an error gives the path of the bad value', async (t, {db}) => {
	await db.exec('CREATE TYPE part AS (qty smallint); CREATE TABLE candy (id integer PRIMARY KEY, parts part[])');
	const parts = [{qty: 1}, {qty: 2}, {qty: 'many'}];
	const expected = {instanceOf: ValueError, message: /candy\.parts\[2]\.qty/};
	t.throws(() => db.new('candy', {parts}), expected);
	const [candy] = await db.insert(db.new('candy', {id: 1, parts: [{qty: 1}, {qty: 2}, {qty: 3}]}));
	t.throws(() => candy.assign({id: 2, parts}), expected);
	t.throws(() => candy.valueBy('parts').valueAt(2).set('qty', 1e6), expected);
	t.throws(() => candy.set('parts', [{qyt: 1}]), {message: /candy\.parts\[0].*Did you mean "qty"/});
	t.throws(() => candy.valueBy('parts').valueAt(0).get('qyt'), {instanceOf: SchemaError});
	t.deepEqual(candy.changed(), []);
	candy.get('parts')[2].qty = 'many';
	await t.throwsAsync(db.update(candy), expected);
});

testOn(mysqlEngines, 'the server refuses a character that a column lacks, by each write', async (t, {db}) => {
	await db.exec(`
		CREATE TABLE t (id int PRIMARY KEY, v varchar(3) CHARACTER SET koi8r, at timestamp NULL);
		INSERT INTO t (id, v) VALUES (1, 'ж'), (2, 'ж')`);
	for (const misfit of [{v: 'é'}, {at: '2106-12-31 00:00:00'}]) {
		for (const [method, ids] of [
			['insert', [3, 4]],
			['update', [1, 2]],
			['upsert', [1, 3]],
		] as const) {
			for (const some of [ids, ids.slice(0, 1)]) {
				const error = await t.throwsAsync(db[method](some.map(id => db.new('t', {id, ...misfit}))));
				t.true(error instanceof DatabaseError || error instanceof ValueError);
				t.is((error as DatabaseError).column, Object.keys(misfit)[0], error.message);
			}
		}
	}

	t.like(await t.throwsAsync(db.from('t').all().update({v: 'é'})), {column: 'v'});
	t.deepEqual(await db.from('t').pluck('v'), ['ж', 'ж']);
});

testOn(mysqlEngines, 'what a lax session stored is read, and left alone', async (t, {db, url}) => {
	await db.exec("CREATE TABLE t (id int PRIMARY KEY, d date, e enum('a'), n int)");
	await withMysql(url, async connection => {
		await connection.query("SET sql_mode = 'ALLOW_INVALID_DATES'");
		await connection.query("INSERT INTO t VALUES (1, '2024-02-31', 'unknown', 0)");
	});
	await db.update((await db.from('t').getOrThrow(1)).set('n', 1));
	t.deepEqual(await db.from('t').rows(), [{id: 1, d: '2024-02-31', e: '', n: 1}]);
});

testOn(serverEngines, "a replaced mapping keeps the column's limits", async (t, {db, open}) => {
	await db.exec('CREATE TABLE t (a varchar(3), b char(3))');
	const other = await open({types: {'t.a': types.text, char: types.text, bpchar: types.text}});
	for (const name of ['a', 'b']) t.throws(() => other.new('t', {[name]: 'abc '}), {instanceOf: ValueError});
	t.is(await other.from('t').where({a: 'abcd', b: 'abcd'}).count(), 0);
});
