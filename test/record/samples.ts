import {Interval, JsonNumber, Range, Timestamp} from '../../source/index.js';

/** A column type, and values of it as SQL beside what each must read as. */
export type Sample = readonly [type: string, ...values: (readonly [sql: string, value: unknown])[]];

const at = (text: string) => new Timestamp(text);
const bytes = (hex: string) => Buffer.from(hex, 'hex');
const awkward = 'a "b", \\ (c) {d} é🍬\n';
const digits = '12345678901234567890.1234567890';
const pointBytes = '110f00000101000000000000000000f03f0000000000000040';

export const postgresTypes = `
	CREATE EXTENSION IF NOT EXISTS hstore; CREATE EXTENSION IF NOT EXISTS citext;
	CREATE TYPE mood AS ENUM ('so so', 'NULL', '🍬');
	CREATE DOMAIN code AS varchar(3);
	CREATE DOMAIN pair AS integer[];
	CREATE TYPE mixed AS (id bigint, at timestamptz, doc jsonb, raw bytea, tags hstore, moods mood[], span numrange, ok boolean);
	CREATE DOMAIN checked AS mixed CHECK (VALUE IS NULL OR (VALUE).id > 0);
	CREATE TABLE item (qty smallint, price numeric(5, 2));
	CREATE TYPE basket AS (lines item[], best item);
	CREATE TYPE words AS RANGE (subtype = text, collation = "C");
	CREATE TYPE spans AS RANGE (subtype = item);`;

const mixedSql = `ROW(9007199254740993, '2024-03-10 02:30:00.000001+00', '{"a": ["\\""]}', '\\x005c', 'k=>NULL', '{"so so"}', '[1.50,)', false)::mixed`;
const mixed = {
	id: 9_007_199_254_740_993n,
	at: at('2024-03-10 02:30:00.000001'),
	doc: {a: ['"']},
	raw: bytes('005c'),
	tags: {k: null},
	moods: ['so so'],
	span: new Range({lower: '1.50'}),
	ok: false,
};

// prettier-ignore
export const postgresSamples: Sample[] = [
	['smallint', ['-32768', -32_768], ['32767', 32_767]],
	['integer', ['-2147483648', -(2 ** 31)], ['0', 0]],
	['bigint', ['-9223372036854775808', -(2n ** 63n)], ['9007199254740993', 9_007_199_254_740_993n]],
	['real', ["'NaN'", NaN], ["'-0'", -0], ['1.2345678', 1.2345678], ["'1e-45'", 1e-45]],
	['double precision', ["'-Infinity'", -Infinity], ["'-0'", -0], ['0.30000000000000004', 0.1 + 0.2], ["'5e-324'", 5e-324]],
	['numeric', [digits, digits], ["'NaN'", 'NaN'], ['1.50', '1.50']],
	['boolean', ['true', true], ['false', false]],
	['text', [`'${awkward}'`, awkward], ["''", ''], ["'NULL'", 'NULL']],
	['varchar(3)', ["'é🍬 '", 'é🍬 ']],
	['char(3)', ["'a'", 'a  ']],
	['"char"', ["'a'", 'a'], ["''", '']],
	['citext', ["'MiXed'", 'MiXed']],
	['uuid', ["'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'", 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11']],
	['mood', ["'NULL'", 'NULL'], ["'🍬'", '🍬']],
	['date', ["'2024-03-10'", '2024-03-10'], ["'infinity'", 'infinity'], ["'0044-03-15 BC'", '0044-03-15 BC']],
	['time', ["'24:00'", '24:00:00'], ["'01:02:03.000004'", '01:02:03.000004']],
	['timetz', ["'01:02:03+05:45'", '01:02:03+05:45']],
	['timestamp', ["'2024-03-10 02:30:00.123456'", at('2024-03-10 02:30:00.123456')], ["'294276-12-31 23:59:59'", at('294276-12-31 23:59:59')]],
	['timestamptz', ["'1800-01-02 03:04:05.000006+01'", at('1800-01-02 02:04:05.000006')], ["'-infinity'", at('-infinity')], ["'0044-03-15 12:00+00 BC'", at('0044-03-15 12:00:00 BC')]],
	['interval', ["'P-14M3DT-0.000001S'", new Interval({months: -14, days: 3, microseconds: -1n})], ["'P-1DT2H'", new Interval({days: -1, microseconds: 7_200_000_000n})]],
	['bytea', ["'\\x005cff'", bytes('005cff')], ["''", bytes('')]],
	['json', [`'{"b":1,"a":9007199254740993}'`, {b: 1, a: new JsonNumber('9007199254740993')}], [`'"7"'`, '7']],
	['jsonb', ["'[4, 5]'", [4, 5]], ["'[]'", []], ["'false'", false], [`'{"a": null}'`, {a: null}]],
	['point', ["'(0.1,-2e300)'", {x: 0.1, y: -2e300}]],
	['hstore', [`'"a b"=>"\\\\", n=>NULL'`, {'a b': '\\', n: null}], ["''", {}]],
	['integer[]', ["'{{1,NULL},{3,4}}'", [[1, null], [3, 4]]], ["'{}'", []]],
	['text[]', [`ARRAY['${awkward}', '', 'NULL', NULL]`, [awkward, '', 'NULL', null]]],
	['numeric(4, 1)[]', ["'{1.5}'", ['1.5']]],
	['jsonb[]', ["ARRAY['[1]', '[2]']::jsonb[]", [[1], [2]]]],
	['box[]', ["'{(1,1),(0,0);(3,3),(2,2)}'", ['(1,1),(0,0)', '(3,3),(2,2)']]],
	['code', ["'abc'", 'abc']],
	['pair', ["'{1,2}'", [1, 2]]],
	['pair[]', [`'{"{1,2}","{3}"}'`, [[1, 2], [3]]]],
	['mixed', [mixedSql, mixed]],
	['checked', [mixedSql, mixed]],
	['checked[]', [`ARRAY[${mixedSql}, NULL]`, [mixed, null]]],
	['item', ["'(2,1.50)'", {qty: 2, price: '1.50'}], ["'(,)'", {qty: null, price: null}]],
	['basket', [`'("{""(1,)"",NULL}",)'`, {lines: [{qty: 1, price: null}, null], best: null}]],
	['int8range', ["'[1,9007199254740993)'", new Range({lower: 1n, upper: 9_007_199_254_740_993n})], ["'empty'", new Range({empty: true})]],
	['daterange[]', [`'{"(,2024-01-02)"}'`, [new Range({upper: '2024-01-02'})]]],
	['words', [`'("","a,b"]'`, new Range({lower: '', upper: 'a,b', lowerInclusive: false, upperInclusive: true})]],
	['spans', [`'["(1,2.00)",)'`, new Range({lower: {qty: 1, price: '2.00'}})]],
	['int4multirange', ["'{[1,3),[5,)}'", [new Range({lower: 1, upper: 3}), new Range({lower: 5})]], ["'{}'", []]],
	['words_multirange[]', [`'{"{[a,b)}","{}"}'`, [[new Range({lower: 'a', upper: 'b'})], []]]],
	['bit(3)', ["B'010'", '010']],
	['bit(2)[]', ["'{01,10}'", ['01', '10']]],
	['inet', ["'10.0.0.1/8'", '10.0.0.1/8']],
	['tsvector', ["'a:1'", "'a':1"]],
];

// prettier-ignore
export const mysqlSamples: Sample[] = [
	['tinyint', ['-128', -128]],
	['mediumint unsigned', ['16777215', 16_777_215]],
	['int unsigned', ['4294967295', 2 ** 32 - 1], ['0', 0]],
	['int(5) zerofill', ['42', 42]],
	['bigint', ['-9223372036854775808', -(2n ** 63n)], ['9007199254740993', 9_007_199_254_740_993n]],
	['bigint unsigned', ['18446744073709551615', 2n ** 64n - 1n]],
	['float', ['1.2345678', 1.2345678], ['16777216', 16_777_216], ['1e-45', 1e-45], ['3.4028234e38', 3.4028235e38]],
	['double', ['0.30000000000000004', 0.1 + 0.2], ['5e-324', 5e-324], ['-1.7976931348623157e308', -Number.MAX_VALUE]],
	['double(6, 2)', ['1.1', 1.1]],
	['decimal(30, 10)', [digits, digits], ['-1.5', '-1.5000000000']],
	['decimal(6, 2) zerofill', ['1.5', '1.50'], ['0', '0.00']],
	['tinyint(1)', ['1', true], ['0', false], ['2', 2]],
	['bit(1)', ['1', true], ['0', false]],
	['bit(12)', ['2049', 2049n], ['0', 0n]],
	['bit(64)', ['18446744073709551615', 2n ** 64n - 1n]],
	['text', [`_utf8mb4 x'${Buffer.from(`${awkward}\0`).toString('hex')}'`, `${awkward}\0`], ["''", ''], ["'null'", 'null']],
	['varchar(3)', ["'é🍬 '", 'é🍬 ']],
	['char(3)', ["'a'", 'a']],
	['varchar(5) CHARACTER SET latin1', ["'é€'", 'é€'], ['_latin1 0x81', '\u0081']],
	['varchar(5) CHARACTER SET utf16', ["'é🍬'", 'é🍬']],
	['varchar(5) COLLATE utf8mb4_bin', ["'é'", 'é']],
	['longtext COLLATE utf8mb4_bin', ["'[1]'", '[1]']],
	['uuid', ["'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'", 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11']],
	['inet6', ["'::1'", '::1']],
	["enum('2', '1', 'it''s', 'a\\\\b', '')", ["'1'", '1'], ['3', "it's"], ['4', 'a\\b'], ['5', '']],
	["enum('🍬', '🍭', '?') COLLATE utf8mb4_bin", ['2', '🍭'], ['3', '?']],
	["set('a', 'b c', '🍬')", ['7', ['a', 'b c', '🍬']], ["''", []]],
	['year', ['2155', 2155], ['0', 0]],
	['date', ["'2024-03-10'", '2024-03-10'], ["'0000-00-00'", '0000-00-00'], ["'2024-00-00'", '2024-00-00'], ["'0001-01-01'", '0001-01-01']],
	['time', ["'838:59:59'", '838:59:59'], ["'00:00:00'", '00:00:00']],
	['time(6)', ["'-00:00:00.000001'", '-00:00:00.000001'], ["'-100:02:03.5'", '-100:02:03.5']],
	['datetime(6)', ["'2024-03-10 02:30:00.000456'", at('2024-03-10 02:30:00.000456')], ["'0000-00-00'", at('0000-00-00 00:00:00')], ["'0001-01-01'", at('0001-01-01 00:00:00')]],
	['timestamp(3) NULL', ["'2038-01-19 03:14:07.012'", at('2038-01-19 03:14:07.012')], ["'0000-00-00'", at('0000-00-00 00:00:00')]],
	['binary(3)', ["x'61'", bytes('610000')]],
	['varbinary(3)', ["x'005cff'", bytes('005cff')], ["''", bytes('')]],
	['blob', ["x'c328'", bytes('c328')]],
	['json', [`'{"b":1,"a":9007199254740993}'`, {b: 1, a: new JsonNumber('9007199254740993')}], [`'"7"'`, '7'], ["'[]'", []], ["'true'", true]],
	['point', ["ST_GeomFromText('POINT(1 2)', 3857)", bytes(pointBytes)]],
];
