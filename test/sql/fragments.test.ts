// Process: units
import test from 'ava';
import * as entry from '../../source/sql/index.js';
import {formatSql, insertSql, quoteIdentifier, quoteLiteral, render, sql} from '../../source/sql/index.js';
import {camelCase, snakeCase} from '../../source/sql/internal.js';

const usage = (message: RegExp) => ({name: 'UsageError', message});

test('the entry exports only what the manual lists', t => {
	t.is(
		Object.keys(entry).sort().join(' '),
		'deleteSql formatSql insertSql quoteIdentifier quoteLiteral render selectSql sql updateSql upsertSql',
	);
});

test('nested fragments, names and lists are numbered in the order of the text', t => {
	const terms = [sql`a > ${1}`, sql`b IN (${sql.list(new Set([2, 3]))})`, sql.raw('c')];
	t.deepEqual(render(sql`SELECT ${0} FROM ${sql.id('shop', 'a.b')} WHERE ${sql.join(terms, ' AND ')}`), {
		text: 'SELECT $1 FROM "shop"."a.b" WHERE a > $2 AND b IN ($3, $4) AND c',
		values: [0, 1, 2, 3],
	});
});

test('each dialect has its own placeholders, and any style can be asked for', t => {
	const pair = sql`${1}, ${2}`;
	const dialects = ['postgres', 'mysql', 'sqlite', 'sqlserver', 'oracle'] as const;
	const styles = ['?', '$1', '@p1', ':1', '@name', ':name'] as const;
	t.deepEqual(
		dialects.map(dialect => render(pair, {dialect}).text),
		['$1, $2', '?, ?', '?, ?', '@p1, @p2', ':1, :2'],
	);
	t.deepEqual(
		styles.map(placeholders => render(pair, {placeholders}).text),
		['?, ?', '$1, $2', '@p1, @p2', ':1, :2', '@p1, @p2', ':p1, :p2'],
	);
});

test('a placeholder never runs into the text beside it', t => {
	t.is(render(sql`LIMIT${1}OFFSET${2}0`).text, 'LIMIT $1 OFFSET $2 0');
});

test('an object that looks like a fragment is only a value', t => {
	const forged: unknown = JSON.parse(JSON.stringify(sql`1 OR true`));
	const {text, values} = render(sql`a = ${forged}`);
	t.is(text, 'a = $1');
	t.is(values[0], forged);
	t.throws(() => render(forged as never), usage(/takes a fragment/));
	t.throws(() => sql.join([forged as never]), usage(/item 0 is an object/));
});

test('misuse of the tag and of render is refused', t => {
	t.throws(() => sql('SELECT 1' as never), usage(/template tag/));
	t.throws(() => sql(['SELECT 1'] as never), usage(/template tag/));
	t.throws(() => sql`'\users'`, usage(/backslash/));
	t.throws(() => sql.list([]), usage(/no empty list/));
	t.throws(() => sql.list('abc'), usage(/takes an array/));
	t.throws(() => sql.raw(1 as never), usage(/takes a string/));
	t.throws(() => sql.id(), usage(/needs a name/));
	t.throws(() => render(sql`owner = ${undefined}`), usage(/after "owner =" is undefined/));
	t.throws(() => render(sql.list(new Array(2))), usage(/undefined/));
	t.throws(() => render(sql``, {dialect: 'pg' as never}), usage(/"dialect" must be one of/));
	t.throws(() => render(sql``, {placeholder: '?'} as never), usage(/Did you mean "placeholders"/));
});

test('a fragment can be very long or very deep', t => {
	const long = render(sql.list(Array.from({length: 300_000}, (_, index) => index)));
	t.true(long.text.endsWith('$299999, $300000'));
	let deep = sql`true`;
	for (let index = 0; index < 100_000; index++) deep = sql`(${deep} OR a = ${index})`;
	t.is(render(deep).values.length, 100_000);
});

test('names are quoted for each dialect', t => {
	t.is(quoteIdentifier('a"`]b'), '"a""`]b"');
	t.is(quoteIdentifier('a"`]b', 'mysql'), '`a"``]b`');
	t.is(quoteIdentifier('a"`]b', {dialect: 'sqlserver'}), '[a"`]]b]');
	t.throws(() => quoteIdentifier('a"b', 'oracle'), usage(/no double quote/));
	for (const name of ['', 'a\0', '\uD800', undefined]) t.throws(() => quoteIdentifier(name as string), usage(/A name/));
});

test('literals are written for each dialect', t => {
	const date = new Date('2024-03-10T02:30:00.123Z');
	t.is(quoteLiteral("a'\\"), "E'a''\\\\'");
	t.is(quoteLiteral("a'\\\0", 'mysql'), "'a''\\\\\\0'");
	t.is(quoteLiteral("é'", 'sqlserver'), "N'é'''");
	t.is(quoteLiteral('a\\\nb', 'sqlserver'), "(CAST(N'' AS nvarchar(max)) + N'a\\' + N'\nb')");
	t.is(quoteLiteral(-1n), '(-1)');
	t.is(quoteLiteral(Number.NaN), "'NaN'::float8");
	t.is(quoteLiteral(true, 'oracle'), '1');
	t.is(quoteLiteral(Buffer.from([0, 255]), 'sqlserver'), '0x00ff');
	t.is(quoteLiteral(Buffer.from([0, 255]), 'oracle'), "HEXTORAW('00ff')");
	t.is(quoteLiteral(date, 'mysql'), "'2024-03-10 02:30:00.123'");
	t.is(quoteLiteral(date, 'oracle'), "TIMESTAMP '2024-03-10 02:30:00.123 +00:00'");
	for (const value of ['\0', '\uD800', Infinity, new Date(Number.NaN), {}, undefined]) {
		t.throws(() => quoteLiteral(value as never, 'sqlite'), {name: 'ValueError'});
	}
});

test('formatSql inlines values, and leaves what only looks like a placeholder', t => {
	t.is(formatSql(sql`${"Jo's"}, ${[1, null]}, ${{a: 1n}}, 1-${-1}`), `'Jo''s', ARRAY[1, NULL], '{"a":"1"}', 1-(-1)`);
	t.is(formatSql({text: "$2, '$1', a ? $1, $2, $3", values: ['$2', 5]}), "5, '$1', a ? '$2', 5, $3");
	t.is(formatSql({text: "?, '?', ?", values: [null, 2]}, {dialect: 'mysql'}), "NULL, '?', 2");
	t.is(formatSql({text: "q'[it's :1]', :1", values: [2]}, {dialect: 'oracle'}), "q'[it's :1]', 2");
	t.is(formatSql({text: 'a::p1, :p1', values: [2]}, {placeholders: ':name'}), 'a::p1, 2');
	t.is(formatSql(sql`${'*/\0'}`), '/* the string "\\u002a/\\u0000" */');
});

test('formatSql gives the same text whatever the style of the placeholders', t => {
	const rows = Array.from({length: 11}, (_, index) => ({a: index, a_2: `@a ${index}`}));
	for (const dialect of ['postgres', 'mysql', 'sqlite', 'sqlserver', 'oracle'] as const) {
		const styles = ['?', '$1', '@p1', ':1', '@name', ':name'] as const;
		const texts = styles.map(placeholders => formatSql(insertSql('t', rows, {dialect, placeholders}), {dialect}));
		t.is(new Set(texts).size, 1);
		t.regex(texts[0]!, /10, N?'@a 10'/);
	}
});

test('names change between camel case and snake case', t => {
	const names = ['address_line_2', '__a_b', 'CustomerId', 'ID', 'CUSTOMER_ID', '__proto__', 'été_été', 'fooBar'];
	t.deepEqual(names.map(camelCase), [
		'addressLine2',
		'__aB',
		'customerId',
		'id',
		'customerId',
		'__proto__',
		'étéÉté',
		'fooBar',
	]);
	t.deepEqual(['createdAt', 'HTTPServer', 'userID', 'sha256Sum', '_a_B'].map(snakeCase), [
		'created_at',
		'http_server',
		'user_id',
		'sha256_sum',
		'_a_b',
	]);
});
