// Process: own
import test from 'ava';
import fc from 'fast-check';
import {Timestamp, ValueError} from '../../source/index.js';
import {labelledCodec} from '../../source/mysql/catalog/text-types.js';
import {mysqlEngines, testOn} from '../helpers/engines.js';

/** A value, and SQL that makes it without any help from relvar. */
type Pair = readonly [value: unknown, sql: string];

const hex = (data: string | Uint8Array): string => `x'${Buffer.from(data).toString('hex')}'`;
const utf8 = (text: string): string => `_utf8mb4 ${hex(text)}`;
const pad = (number: number, width = 2): string => String(number).padStart(width, '0');
const bare = (value: unknown): Pair => [value, String(value)];
const quoted = (text: string): Pair => [text, utf8(text)];
const between = (min: number, max: number) => fc.integer({min, max});
const character = fc.oneof(
	fc.constantFrom(...'\\"\'\0 %_,?\n🍬'),
	fc.string({unit: 'binary', minLength: 1, maxLength: 1}),
);
const text = fc.string({unit: character, maxLength: 12});
const moment = (min: string, max: string) =>
	fc
		.tuple(fc.date({min: new Date(min), max: new Date(max), noInvalidDate: true}), between(0, 999))
		.map(([date, micros]) => date.toISOString().slice(0, -1) + pad(micros, 3));
const stamp = (iso: string): Pair => [new Timestamp(iso), `'${iso}'`];
const labels = ['a', '1', "it's", '🍬'];

const columns: Record<string, fc.Arbitrary<Pair>> = {
	int: fc.integer().map(bare),
	'bigint unsigned': fc.bigInt({min: 0n, max: 2n ** 64n - 1n}).map(bare),
	'bit(37)': fc.bigInt({min: 0n, max: 2n ** 37n - 1n}).map(bare),
	'decimal(65, 30)': fc
		.tuple(fc.bigInt({min: -(10n ** 35n) + 1n, max: 10n ** 35n - 1n}), fc.bigInt({min: 0n, max: 10n ** 30n - 1n}))
		.map(([whole, part]) => bare(`${whole}.${String(part).padStart(30, '0')}`)),
	double: fc.double({noNaN: true, noDefaultInfinity: true}).map(number => [number + 0, (number + 0).toExponential()]),
	float: fc.float({noNaN: true, noDefaultInfinity: true}).map(number => [number + 0, (number + 0).toExponential()]),
	'varchar(12)': text.map(quoted),
	'text CHARACTER SET utf32': text.map(quoted),
	'varbinary(12)': fc.uint8Array({maxLength: 12}).map(bytes => [Buffer.from(bytes), hex(bytes)]),
	date: moment('0001-01-01', '9999-12-31').map(iso => quoted(iso.slice(0, 10))),
	'datetime(6)': moment('0001-01-01', '9999-12-31').map(stamp),
	'timestamp(6) NULL': moment('1970-01-02', '2038-01-01').map(stamp),
	'time(6)': fc
		.tuple(fc.constantFrom('', '-'), between(0, 837), between(0, 59), between(0, 99_999), between(1, 9))
		.map(([sign, hours, rest, part, last]) =>
			quoted(`${sign}${pad(hours)}:${pad(rest)}:${pad(rest)}.${pad(part, 5)}${last}`),
		),
	year: between(1901, 2155).map(bare),
	"set('a', '1', 'it''s', '🍬')": between(0, 15).map(bits => [
		labels.filter((_, at) => (bits >> at) & 1),
		String(bits),
	]),
	"enum('a', '1', 'it''s', '🍬')": between(1, 4).map(number => [labels[number - 1], String(number)]),
	json: fc
		.array(fc.oneof(text, fc.integer(), fc.dictionary(text, fc.option(text), {noNullPrototype: true})), {maxLength: 3})
		.map(value => [value, utf8(JSON.stringify(value))]),
};

testOn(mysqlEngines, 'random values agree with the server both ways', async (t, {db}) => {
	const types = Object.keys(columns);
	const row = fc.tuple(
		...Object.values(columns).map(pairs => fc.option(pairs, {nil: [null, 'NULL'] as Pair, freq: 12})),
	);
	const rows = fc.sample(row, {seed: 20_240_310, numRuns: 300});
	await db.exec(`
		CREATE TABLE made (id int PRIMARY KEY, ${types.map((type, index) => `c${index} ${type}`).join(', ')});
		CREATE TABLE written LIKE made;
		INSERT INTO made VALUES ${rows.map((pairs, id) => `(${id}, ${pairs.map(([, sql]) => sql).join(', ')})`).join(', ')}`);

	const objects = rows.map((pairs, id) => ({id, ...Object.fromEntries(pairs.map(([value], at) => [`c${at}`, value]))}));
	const float = `c${types.indexOf('float')}`;
	const read = await db.from('made').orderBy('id').rows();
	// A FLOAT reads as the shortest decimal that is the same 32-bit float.
	t.deepEqual(
		read.map(object => ({...object, [float]: object[float] && Math.fround(object[float])})),
		objects,
	);

	const same = types.map((type, at) =>
		/^float|^double/.test(type) ? `a.c${at} <=> b.c${at}` : `CAST(a.c${at} AS BINARY) <=> CAST(b.c${at} AS BINARY)`,
	);
	for (const method of ['insert', 'update', 'upsert'] as const) {
		for (const source of [objects, read]) {
			await db.exec('DELETE FROM written');
			if (method !== 'insert') await db.exec('INSERT INTO written (id) SELECT id FROM made');
			const records = source.map(object => db.new('written', object));
			for (const record of records.slice(0, 10)) await db[method](record);
			await db[method](records.slice(10));
			const [agreeing] = await db.query(
				`SELECT ${same.map(test => `SUM(${test})`).join(', ')} FROM made a JOIN written b USING (id)`,
			);
			t.deepEqual(
				types.filter((_, at) => Number(agreeing.valueAt(at).val()) !== rows.length),
				[],
				method,
			);
		}
	}
});

test('where the server cannot show a label, all but its emoji is still checked', t => {
	const type = {characters: 1, bytes: 4, characterSet: 'utf8mb4'};
	const one = labelledCodec({...type, base: 'enum', full: "enum('a','b?')"});
	const many = labelledCodec({...type, base: 'set', full: "set('a','b?')"});
	t.deepEqual([one.encode('b🍬'), many.encode(['a', 'b🍬'])], ['b🍬', 'a,b🍬']);
	for (const label of ['A', '1', 'b']) {
		t.throws(() => one.encode(label), {instanceOf: ValueError});
		t.throws(() => many.encode([label]), {instanceOf: ValueError});
	}
});
