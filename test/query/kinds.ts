import {type Fixture, hasType} from '../helpers/engines.js';

/** A column's type and SQL for values of it, ascending. Neighbours are as close as the type allows. */
type Kinds = Record<string, [type: string, ...values: string[]]>;

const postgres: Kinds = {
	small: ['smallint', '-32768', '0', '32767'],
	big: ['bigint', '9007199254740992', '9007199254740993', '9223372036854775807'],
	exact: ['numeric', '1.00000000000000000000000000001', '1.00000000000000000000000000002', "'NaN'"],
	single: ['real', '0.1', '0.10000001', "'Infinity'", "'NaN'"],
	twice: ['double precision', "'-Infinity'", '0.3', '0.30000000000000004'],
	flag: ['boolean', 'false', 'true'],
	words: ['text COLLATE "C"', "''", `'"a",{b}\\'`, "'NULL'", "'a '", "'🍬'"],
	padded: ['char(4)', "'a'", "'ab'", "'abcd'"],
	bytes: ['bytea', "'\\x'", "'\\x00'", "'\\x005cff'"],
	day: ['date', "'-infinity'", "'0044-03-15 BC'", "'2024-03-10'"],
	clock: ['time', "'00:00:00.000001'", "'00:00:00.000002'", "'24:00'"],
	moment: ['timestamptz', "'2024-03-10 02:30:00.000001+00'", "'2024-03-10 02:30:00.000002+00'", "'infinity'"],
	zoneless: ['timestamp', "'2024-03-10 02:30:00.000001'", "'2024-03-10 02:30:00.000002'"],
	span: ['interval', "'-1 day'", "'00:00:00.000001'", "'1 mon -1 day'"],
	token: ['uuid', "'00000000-0000-4000-8000-000000000001'", "'ffffffff-0000-4000-8000-000000000000'"],
	mood: ['mood', "'so so'", "'good'", "'a,ce'"],
	own_mood: ['own_mood', "'so so'", "'good'", "'a,ce'"],
	code: ['code', "'ab'", "'abc'"],
	pair: ['pair', `'(1,"a,b")'`, "'(1,)'", "'(,)'"],
	own_pair: ['own_pair', "'(1,a)'", "'(2,a)'"],
	numbers: ['integer[]', "'{}'", "'{1}'", "'{1,NULL}'", "'{{2},{3}}'"],
	labels: ['varchar(3)[]', "'{a}'", "'{a,b}'"],
	moods: ['mood[]', `'{"so so"}'`, "'{good}'"],
	facts: ['jsonb', `'"a"'`, "'9007199254740992'", "'9007199254740993'", "'[1]'", `'{"a": 1}'`],
	during: ['int4range', "'empty'", "'[1,3)'", "'[1,)'"],
	host: ['inet', "'10.0.0.2'", "'10.0.0.10'", "'::1'"],
	bits: ['bit(3)', "'001'", "'110'"],
	cash: ['money', '1.01', '1000.02'],
};

const mysql: Kinds = {
	small: ['tinyint', '-128', '0', '127'],
	big: ['bigint', '-9223372036854775808', '9007199254740992', '9007199254740993'],
	huge: ['bigint unsigned', '0', '18446744073709551614', '18446744073709551615'],
	exact: ['decimal(65, 30)', '-1', '1.000000000000000000000000000001', '1.000000000000000000000000000002'],
	whole: ['decimal(65, 0)', `${'9'.repeat(64)}8`, '9'.repeat(65)],
	single: ['float', '0.1', '0.10000001', '16777216'],
	twice: ['double', '-1.7976931348623157e308', '5e-324', '0.3', '0.30000000000000004e0'],
	flag: ['tinyint(1)', '0', '1', '2'],
	one_bit: ['bit(1)', '0', '1'],
	bits: ['bit(64)', '0', '49', '18446744073709551614', '18446744073709551615'],
	words: ['varchar(20) COLLATE utf8mb4_bin', "''", `'"a"\\\\'`, "'0'", "'00'", "'🍬'"],
	folded: ['varchar(20) COLLATE utf8mb4_unicode_ci', "'a'", "'B'", "'ç'"],
	latin: ['varchar(20) CHARACTER SET latin1', "'?'", "'a'", "'é'", "'Z'"],
	padded: ['char(4)', "'a'", "'ab'", "'abcd'"],
	prose: ['text', "'a'", "'b'"],
	bytes: ['varbinary(4)', "x''", "x'00'", "x'005cff'", "x'ff'"],
	fixed_bytes: ['binary(2)', "x'00'", "x'0001'", "x'ff'"],
	day: ['date', "'0000-00-00'", "'2024-00-00'", "'2024-03-10'"],
	clock: ['time(6)', "'-838:59:59'", "'-00:00:00.000001'", "'09:00:00'", "'100:00:00'"],
	moment: ['timestamp(6)', "'0000-00-00'", "'2024-03-10 02:30:00.000001'", "'2024-03-10 02:30:00.000002'"],
	zoneless: ['datetime(6)', "'0000-00-00'", "'2024-03-10 02:30:00.000001'", "'2024-03-10 02:30:00.000002'"],
	era: ['year', '0', '1901', '2000'],
	token: ['uuid', "'00000000-0000-4000-8000-000000000001'", "'00000000-0000-4000-8000-000000000002'"],
	host: ['inet6', "'::2'", "'::10'"],
	mood: ["enum('so so', 'good', '2', 'ace')", "'so so'", "'good'", "'2'", "'ace'"],
	moods: ["set('z', 'a', '1')", "''", "'z'", "'a'", "'z,a'", "'1'"],
};

/** The column types of an engine, once the types that they need exist. */
export async function kindsOf({db, engine, isPostgres}: Fixture): Promise<Kinds> {
	if (!isPostgres) return Object.fromEntries(Object.entries(mysql).filter(([, [type]]) => hasType(engine, type)));
	await db.exec(`
		CREATE TYPE mood AS ENUM ('so so', 'good', 'a,ce'); CREATE DOMAIN own_mood AS mood; CREATE DOMAIN code AS varchar(3);
		CREATE TYPE pair AS (n integer, s text); CREATE DOMAIN own_pair AS pair`);
	return postgres;
}

/** Makes the table `sample` with a column of each kind. `pick` gives the place of a row's value, or none for NULL. */
export async function createSample(
	{db}: Fixture,
	kinds: Kinds,
	rows: number,
	pick: (row: number, choices: number) => number | undefined,
): Promise<void> {
	const columns = Object.entries(kinds).map(([name, [type]]) => `${name} ${type} NULL`);
	const tuples = Array.from({length: rows}, (_, row) => {
		const cells = Object.values(kinds).map(([, ...values]) => values[pick(row, values.length) ?? -1] ?? 'NULL');
		return `(${row + 1}, ${cells.join(', ')})`;
	});
	await db.exec(`CREATE TABLE sample (id integer PRIMARY KEY, ${columns}); INSERT INTO sample VALUES ${tuples}`);
}
