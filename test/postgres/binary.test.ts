import fc from 'fast-check';
import type {Cell} from '../../source/catalog/shape.js';
import {UsageError} from '../../source/index.js';
import {columnArray, textArray} from '../../source/postgres/binary/array.js';
import {postgresEngines, testOn} from '../helpers/engines.js';
import {mutated, seed} from '../types/helpers.js';

function integers(bits: number) {
	const limit = 2n ** BigInt(bits - 1);
	const value = fc.oneof(
		fc.bigInt(-limit - 2n, limit + 1n),
		fc.bigInt(-(2n ** 33n), 2n ** 33n),
		fc.constantFrom(0n, -1n, -limit, limit - 1n, limit, -limit - 1n),
	);
	return fc.oneof(value.map(String), value.map(Number), fc.constantFrom('007', '-0', '-', '', '1.5', 1.5, -0));
}

const time = fc
	.tuple(
		fc.date({min: new Date('0000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true}),
		fc.stringMatching(/^(\.\d{1,7})?$/),
		fc.constantFrom('', '', '+00', '+00', '+05:30', '-03', '+00 BC', ' BC'),
	)
	.map(([date, fraction, tail]) => date.toISOString().slice(0, 19).replace('T', ' ') + fraction + tail);
const times = fc.oneof(
	{arbitrary: time, weight: 4},
	time.chain(mutated),
	fc.constantFrom('infinity', '0000-01-01 00:00:00', '0000-12-31 00:00:00+00', '1999-12-31 23:59:59.999999+00'),
);
const cells: Record<string, fc.Arbitrary<Cell>> = {
	bool: fc.constantFrom('t', 'f', 'true', '', 1),
	int2: integers(16),
	int4: integers(32),
	int8: integers(64),
	float8: fc.oneof(
		fc.double(),
		fc.stringMatching(/^-?\d{1,20}(\.\d{1,25})?$/),
		fc.constantFrom('-0', -0, '1.5', 'NaN'),
	),
	float4: fc.oneof(
		fc.float(),
		fc.double(),
		fc.float({noNaN: true}).map(String),
		// Halfway between two floats, and just past that by digits which a double lacks.
		fc.constantFrom(1 + 2 ** -24, 1 + 3 * 2 ** -24, '1.00000005960464477539062500001', 2 ** -150, 1e-46, '-0'),
	),
	date: times.map(text => text.slice(0, 10)),
	uuid: fc.oneof(fc.uuid(), fc.uuid().chain(mutated), fc.constant('A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11')),
	timestamp: times,
	timestamptz: times,
};

testOn(postgresEngines, 'a cell in binary is what the server makes of its text', async (t, {db}) => {
	const definitions = Object.keys(cells).map(type => `"${type}" ${type}`);
	await db.exec(`CREATE TABLE every (${definitions.join(', ')})`);
	await db.transaction(async () => {
		// A time with no offset must not be taken for UTC.
		await db.exec("SET LOCAL TimeZone = 'Asia/Kolkata'");
		const read = async (array: Buffer, type: string, cast: string) => {
			const text = `SELECT unnest($1::${type})::${cast}`;
			return (await db.context.withConnection(connection => connection.run({text, values: [array]}))).rows;
		};

		for (const {name, native} of db.relation('every').columns) {
			const samples = fc.sample(fc.option(cells[name]), {seed, numRuns: 1500});
			const binary = samples.filter(cell => columnArray(native, [cell]).type !== 'pg_catalog.text[]');
			t.true(binary.filter(cell => cell !== null).length > 100, name);
			const {array, type} = columnArray(native, binary);
			t.is(type, `${native.cast}[]`);
			t.deepEqual(await read(array, type, name), await read(textArray(binary), 'text[]', name), name);
			t.deepEqual(columnArray(native, samples), {array: textArray(samples), type: 'pg_catalog.text[]'});
		}
	});
});

testOn(postgresEngines, 'a batch may mix cells that have a binary form with those that have none', async (t, {db}) => {
	await db.exec(`
		CREATE SCHEMA own; CREATE TYPE own.int4 AS ENUM ('1', '2'); CREATE DOMAIN positive AS int8 CHECK (VALUE > 0);
		CREATE TABLE mixed (id int8 PRIMARY KEY, at timestamptz(3), label own.int4, size positive)`);
	const rows = Array.from({length: 2100}, (_, index) => ({
		id: index === 1500 ? 2n ** 62n : BigInt(index),
		at: index === 2050 ? 'infinity' : '2024-03-10T02:30:00.123500Z',
		label: '2',
		size: 5n,
	}));
	const records = await db.insert(rows.map(row => db.new('mixed', row)));
	await db.update(records.map(record => record.set('size', 6n)));
	t.deepEqual(
		records.map(record => record.toJSON()),
		rows.map(({id, at}) => ({id: String(id), at: at.replace('123500', '124'), label: '2', size: '6'})),
	);
	await t.throwsAsync(db.update(records.map(record => record.set('size', 0n))), {message: /positive_check/});
});

testOn(postgresEngines, 'parameters of any length and alphabet arrive as they were', async (t, {db}) => {
	const long = fc.tuple(fc.constantFrom('x', 'é', '€', '🍬', '\\'), fc.constantFrom(63, 64, 65, 1000, 1001, 100_000));
	const text = fc.oneof(
		{arbitrary: fc.string({unit: 'binary'}).map(string => string.replaceAll('\0', '')), weight: 6},
		long.map(([character, count]) => character.repeat(count)),
	);
	for (const values of fc.sample(fc.array(fc.option(text), {minLength: 1}), {seed, numRuns: 60})) {
		const items = values.map((_, index) => `$${index + 1}::text AS c${index}`);
		const [row] = await db.query(`SELECT ${items.join(', ')}`, ...values);
		t.deepEqual(Object.values(row.toObject()), values);
	}
});

testOn(postgresEngines, 'a statement with more parameters than the driver can describe is refused', async (t, {db}) => {
	const count = (length: number) => {
		const values = Array.from({length}, (_, index) => index);
		return db.query(`SELECT cardinality(ARRAY[${values.map(index => `$${index + 1}::int`).join()}]) AS n`, ...values);
	};

	await t.throwsAsync(count(32_768), {instanceOf: UsageError, message: /32768 parameters, and the limit is 32767/});
	t.is((await count(32_767))[0].get('n'), 32_767);
});

testOn(['postgres'], 'a bulk statement with a parameter of its own stays within that limit', async (t, {db}) => {
	await db.exec('CREATE TABLE one (n integer PRIMARY KEY)');
	const text = 'INSERT INTO one (n) VALUES ($o.n) ON CONFLICT (n) DO UPDATE SET n = $spare';
	const o = Array.from({length: 33_000}, (_, n) => ({n}));
	await db.prepare(text, {relations: {o: 'one'}}).run({o, spare: -1});
	t.is(await db.from('one').count(), 33_000);
});
