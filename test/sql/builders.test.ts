// Process: units
import test from 'ava';
import {deleteSql, insertSql, selectSql, sql, updateSql, upsertSql} from '../../source/sql/index.js';
import {
	deleteFragment,
	insertFragment,
	render,
	selectFragment,
	updateFragment,
	useDefault,
} from '../../source/sql/internal.js';

const usage = (message: RegExp) => ({name: 'UsageError', message});

class OrderItem {
	readonly #price = 3;
	cache = 'x';
	onChange = () => {};

	constructor(readonly itemId: number) {}

	get price() {
		return this.#price;
	}
}

test('rows line up by name, and what a row lacks is DEFAULT', t => {
	t.deepEqual(insertSql('shop.candy', [{a: 1, b: null, c: undefined}, {b: 2, a: sql`now()`}, {b: 3}]), {
		text: 'INSERT INTO "shop"."candy" ("a", "b") VALUES ($1, $2), (now(), $3), (DEFAULT, $4)',
		columns: ['"a"', '"b"'],
		placeholders: ['$1', '$2', '$3', '$4'],
		values: [1, null, 2, 3],
	});
	for (const dialect of ['sqlite', 'oracle'] as const) {
		t.throws(() => insertSql('t', [{a: 1}, {b: 2}], {dialect}), usage(/Row 0 has no value for .b./));
		t.throws(() => insertSql('t', [{}, {}], {dialect}), usage(/An INSERT in/));
	}
});

test('properties named like those of Object are ordinary columns', t => {
	t.like(insertSql('t', [JSON.parse('{"__proto__": 1, "constructor": 2}'), {}], {columns: {}}), {
		text: 'INSERT INTO "t" ("__proto__", "constructor") VALUES ($1, $2), (DEFAULT, DEFAULT)',
		values: [1, 2],
	});
});

test('a class instance names its table, and gives its fields and listed getters', t => {
	const options = {naming: 'camel', columns: {cache: false, price: 'cents'}} as const;
	t.like(insertSql(new OrderItem(7), options), {
		text: 'INSERT INTO "order_items" ("item_id", "cents") VALUES ($1, $2)',
		values: [7, 3],
	});
	t.is(
		updateSql(new OrderItem(7), {itemId: 7}, options).text,
		'UPDATE "order_items" SET "item_id" = $1, "cents" = $2 WHERE "item_id" = $3',
	);
	const tables = {
		Candy: 'candies',
		Day: 'days',
		Address: 'addresses',
		Status: 'statuses',
		SalesPerson: 'sales_people',
		News: 'news',
	};
	for (const [name, table] of Object.entries(tables)) {
		const instance: object = Object.assign(Object.create({constructor: {name}}), {id: 1});
		t.is(deleteSql(instance).text, `DELETE FROM "${table}" WHERE "id" = $1`);
	}

	t.throws(() => insertSql({a: 1}), usage(/needs a table/));
	t.throws(() => insertSql([new OrderItem(1), {a: 1}]), usage(/needs a table/));
});

test('named placeholders are valid and unique across rows and clauses', t => {
	const rows = [
		{a: 1, a_2: 2, A: 3, '1 é': 4},
		{a: 5, a_2: 6, A: 7, '1 é': 8},
	];
	t.is(
		insertSql('t', rows, {placeholders: '@name'}).placeholders.join(' '),
		'@a @a_2 @A_3 @p1__ @a_4 @a_2_2 @A_5 @p1___2',
	);
	t.is(
		updateSql('t', {id: 1, size: 2}, {id: 3}, {dialect: 'oracle', placeholders: ':name'}).text,
		'UPDATE "t" SET "id" = :id, "size" = :size_2 WHERE "id" = :id_2',
	);
});

test('update and delete refuse a filter that is missing, empty or unsafe', t => {
	for (const filter of [
		undefined,
		null,
		{},
		[],
		'a = 1',
		sql``,
		{owner: undefined},
		{a: 1, b: [undefined]},
		{token: {token: 1}},
	]) {
		t.throws(() => deleteSql('t', filter as never), usage(/filter/));
		t.throws(() => updateSql('t', {a: 1}, filter as never), usage(/filter/));
	}

	t.throws(() => deleteSql('t', {a: 1, b: 2}, {columns: {b: false}}), usage(/leaves out/));
});

test('input that makes no statement is refused', t => {
	t.throws(() => insertSql('t', []), usage(/no rows/));
	for (const row of [null, [1], new Map(), Promise.resolve({}), sql`a`])
		t.throws(() => insertSql('t', [row]), usage(/row 0/));
	t.throws(() => insertSql('t', {aB: 1, a_b: 2}, {naming: 'camel'}), usage(/two properties/));
	t.throws(() => insertSql('t', {a: 1}, {naming: 'snake' as never}), usage(/'camel' or a function/));
	t.throws(() => insertSql(sql`${'t'}`, {a: 1}), usage(/bound value/));
	t.throws(() => updateSql('t', {a: undefined}, {id: 1}), usage(/at least one value/));
	t.throws(() => upsertSql('t', {a: 1}, undefined as never), usage(/"on"/));
	t.throws(() => upsertSql('t', {a: 1}, {on: ['id']}), usage(/key column "id"/));
	t.throws(() => upsertSql('t', [{id: 1, a: 1}, {id: 2}], {on: ['id']}), usage(/row 1 has no value for "a"/));
	t.throws(() => selectSql('t', {}, {limit: '1; DROP' as never}), usage(/whole number/));
	t.throws(() => selectSql('t', {}, {orderBy: {a: 'up' as never}}), usage(/'asc' or 'desc'/));
});

test('a statement past the limits of its database is refused', t => {
	const rows = (length: number) => Array.from({length}, (_, a) => ({a}));
	t.is(insertSql('t', rows(65_535)).values.length, 65_535);
	t.throws(() => insertSql('t', rows(65_536)), usage(/at most 65535/));
	t.throws(() => insertSql('t', rows(1001), {dialect: 'sqlserver'}), usage(/at most 1000/));
});

test('SQL Server statements follow its grammar', t => {
	const dialect = 'sqlserver';
	t.is(insertSql('dbo.t', [{a: 1}, {}], {dialect}).text, 'INSERT INTO [dbo].[t] ([a]) VALUES (@p1), (DEFAULT)');
	t.is(
		upsertSql('t', {id: 1, a: 2}, {dialect, on: ['id']}).text,
		'MERGE INTO [t] WITH (HOLDLOCK) AS t USING (VALUES (@p1, @p2)) AS s ([id], [a]) ON (t.[id] = s.[id]) ' +
			'WHEN MATCHED THEN UPDATE SET t.[a] = s.[a] WHEN NOT MATCHED THEN INSERT ([id], [a]) VALUES (s.[id], s.[a]);',
	);
	t.is(selectSql('t', {}, {dialect, limit: 0, offset: 2}).text, 'SELECT TOP (0) * FROM [t]');
	t.is(selectSql('t', {}, {dialect, offset: 2}).text, 'SELECT * FROM [t] ORDER BY (SELECT NULL) OFFSET 2 ROWS');
	t.is(
		selectSql('t', {}, {dialect, orderBy: {a: 'desc'}, limit: 1, offset: 2}).text,
		'SELECT * FROM [t] ORDER BY [a] DESC OFFSET 2 ROWS FETCH NEXT 1 ROWS ONLY',
	);
});

test('Oracle statements follow its grammar', t => {
	const options = {dialect: 'oracle', naming: (property: string) => property.toUpperCase()} as const;
	t.is(
		insertSql('T', [{a: 1}, {a: 2}], options).text,
		'INSERT INTO "T" ("A") SELECT :1 AS "A" FROM DUAL UNION ALL SELECT :2 FROM DUAL',
	);
	t.is(
		upsertSql('T', {id: 1, a: 2}, {...options, on: ['id']}).text,
		'MERGE INTO "T" t USING (SELECT :1 AS "ID", :2 AS "A" FROM DUAL) s ON (t."ID" = s."ID") ' +
			'WHEN MATCHED THEN UPDATE SET t."A" = s."A" WHEN NOT MATCHED THEN INSERT ("ID", "A") VALUES (s."ID", s."A")',
	);
	t.is(selectSql('T', {}, {...options, limit: 1}).text, 'SELECT * FROM "T" FETCH NEXT 1 ROWS ONLY');
	t.regex(deleteSql('T', {a: Array.from({length: 1001}, (_, a) => a)}, options).text, /:1000\) OR "A" IN \(:1001\)\)$/);
});

test('the fragment builders put each clause in its place', t => {
	const where = sql`w = ${1}`;
	const conflict = sql`ON CONFLICT DO NOTHING`;
	const insert = {dialect: 'postgres', table: 't', overriding: true, conflict, returning: 'id'} as const;
	const select = {
		dialect: 'postgres',
		columns: 'a',
		from: 't',
		distinct: true,
		groupBy: sql`g`,
		having: sql`h`,
	} as const;
	const fragments = [
		insertFragment({...insert, columns: ['a', 'b'], rows: [[1, useDefault]]}),
		insertFragment({...insert, columns: [], rows: [[]]}),
		updateFragment({table: 't', set: [['a', useDefault]], where, returning: '*'}),
		deleteFragment({table: 't', where, returning: '*'}),
		selectFragment({...select, where, orderBy: sql`o`, limit: 0, offset: 2, suffix: 'FOR UPDATE'}),
	];
	t.deepEqual(
		fragments.map(fragment => render(fragment).text),
		[
			'INSERT INTO t (a, b) OVERRIDING SYSTEM VALUE VALUES ($1, DEFAULT) ON CONFLICT DO NOTHING RETURNING id',
			'INSERT INTO t DEFAULT VALUES ON CONFLICT DO NOTHING RETURNING id',
			'UPDATE t SET a = DEFAULT WHERE w = $1 RETURNING *',
			'DELETE FROM t WHERE w = $1 RETURNING *',
			'SELECT DISTINCT a FROM t WHERE w = $1 GROUP BY g HAVING h ORDER BY o LIMIT 0 OFFSET 2 FOR UPDATE',
		],
	);
	t.throws(() => insertFragment({...insert, columns: ['a'], rows: [[1, 2]]}), usage(/2 values for 1 columns/));
});
