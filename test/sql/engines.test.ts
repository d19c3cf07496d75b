// Process: own
import test, {type ExecutionContext} from 'ava';
import fc from 'fast-check';
import mysql from 'mysql2/promise';
import sqlite from 'node-sqlite3-wasm';
import pg from 'pg';
import {
	type RenderedSql,
	deleteSql,
	formatSql,
	insertSql,
	quoteIdentifier,
	quoteLiteral,
	selectSql,
	sql,
	updateSql,
	upsertSql,
} from '../../source/sql/index.js';
import {bindText, render} from '../../source/sql/internal.js';
import {mysqlEngines, serverEngines} from '../helpers/engines.js';
import {available, scratchDatabase} from '../helpers/servers.js';

type Run = (statement: RenderedSql | string) => Promise<Record<string, unknown>[]>;

const drivers = {
	async postgres(t: ExecutionContext): Promise<Run> {
		const database = await scratchDatabase('postgres');
		const client = new pg.Client(database.url);
		t.teardown(() => client.end().then(database.drop));
		await client.connect();
		return async statement => (await client.query(statement)).rows;
	},
	async mysql(t: ExecutionContext, engine): Promise<Run> {
		const database = await scratchDatabase(engine);
		const connection = await mysql.createConnection(database.url);
		t.teardown(() => connection.end().then(database.drop));
		return async statement => {
			const [rows] = await (typeof statement === 'string'
				? connection.query(statement)
				: connection.execute(statement.text, statement.values as never));
			return rows as never;
		};
	},
	async sqlite(t: ExecutionContext): Promise<Run> {
		const database = new sqlite.Database();
		t.teardown(() => database.close());
		return async statement =>
			typeof statement === 'string' ? database.all(statement) : database.all(statement.text, statement.values as never);
	},
};

const serial = {postgres: 'serial', mysql: 'int AUTO_INCREMENT', sqlite: 'integer'};

for (const engine of [...available(serverEngines), 'sqlite'] as const) {
	const dialect = engine === 'mariadb' ? 'mysql' : engine;
	const options = {dialect};

	async function shop(t: ExecutionContext) {
		const run = await drivers[dialect](t, engine);
		await run(`CREATE TABLE candy (id ${serial[dialect]} PRIMARY KEY, name varchar(20) UNIQUE, weight int DEFAULT 9)`);
		const rows = async () =>
			(await run(selectSql('candy', {}, {dialect, orderBy: {id: 'asc'}}))).map(row => Object.values(row));
		return {run, rows};
	}

	test(`${engine}: rows are inserted, updated and deleted`, async t => {
		const {run, rows} = await shop(t);
		await run(
			insertSql(
				'candy',
				[
					{name: 'a', weight: 1},
					{weight: null, name: "b'?"},
				],
				options,
			),
		);
		await run(insertSql('candy', {}, options));
		await run(updateSql('candy', {weight: sql`weight + ${5}`}, sql`name = ${'a'} OR name IS NULL -- both`, options));
		t.deepEqual(await rows(), [
			[1, 'a', 6],
			[2, "b'?", null],
			[3, null, 14],
		]);
		await run(deleteSql('candy', {id: []}, options));
		await run(deleteSql('candy', {weight: [6, null], id: [2, 3]}, options));
		t.deepEqual(await rows(), [
			[1, 'a', 6],
			[3, null, 14],
		]);
	});

	test(`${engine}: a limit and an offset work together and apart`, async t => {
		const {run} = await shop(t);
		await run(insertSql('candy', [{id: 1}, {id: 2}, {id: 3}], options));
		const ids = async (paging: {limit?: number; offset?: number}) =>
			(await run(selectSql('candy', {name: null}, {dialect, select: ['id'], orderBy: {id: 'desc'}, ...paging}))).map(
				({id}) => id,
			);
		t.deepEqual(await ids({offset: 1}), [2, 1]);
		t.deepEqual(await ids({limit: 1, offset: 1}), [2]);
		t.deepEqual(await ids({limit: 0}), []);
		await t.throwsAsync(run(selectSql('candy', {nmae: 'nmae'}, options)), {message: /nmae/});
	});

	test(`${engine}: an upsert changes the row with its key, and fails on any other`, async t => {
		const {run, rows} = await shop(t);
		const upsert = (input: object, on: string) => run(upsertSql('candy', input, {dialect, on: [on]}));
		await upsert({id: 1, name: 'a', weight: 1}, 'id');
		await upsert(
			[
				{id: 1, name: 'b'},
				{id: 2, name: 'c'},
			],
			'id',
		);
		await upsert({name: 'c', weight: 2}, 'name');
		await upsert({id: 2}, 'id');
		await t.throwsAsync(
			upsert(
				[
					{id: 4, name: 'd', weight: 0},
					{id: 3, name: 'b', weight: 0},
				],
				'id',
			),
		);
		await t.throwsAsync(upsert({id: 1, name: null, weight: 0}, 'name'));
		t.deepEqual(await rows(), [
			[1, 'b', 1],
			[2, 'c', 2],
		]);
	});

	test(`${engine}: odd names work, bound or inlined`, async t => {
		const run = await drivers[dialect](t, engine);
		const name = 'a"`].\\\'$1';
		const quoted = quoteIdentifier(name, options);
		await run(`CREATE TABLE ${quoted} (${quoted} int PRIMARY KEY, b text)`);
		await run(insertSql(sql.id(name), {[name]: 1, b: name}, options));
		await run(formatSql(upsertSql(sql.id(name), {[name]: 1, b: `${name}!`}, {dialect, on: [name]}), options));
		t.deepEqual((await run(selectSql(sql.id(name), {[name]: 1}, options))).map(Object.values), [[1, `${name}!`]]);
	});

	test(`${engine}: a literal reads back as its value`, async t => {
		const run = await drivers[dialect](t, engine);
		const strings = fc.sample(fc.string({unit: fc.constantFrom(...'\'"\\\n\r\x1A%_?$é😀 a')}), {seed: 1, numRuns: 200});
		const values = [...strings, -7, null];
		const [row] = await run(
			`SELECT ${values.map((value, index) => `${quoteLiteral(value, options)} AS c${index}`).join(', ')}`,
		);
		t.deepEqual(Object.values(row!), values);
		const [bytes] = await run(`SELECT ${quoteLiteral(Buffer.from([0, 92, 255]), options)} AS b`);
		t.deepEqual([...(bytes!.b as Uint8Array)], [0, 92, 255]);
	});

	if (dialect === 'sqlite') continue;

	test(`${engine}: what a row lacks gets its default`, async t => {
		const {run, rows} = await shop(t);
		await run(insertSql('candy', [{name: 'a'}, {weight: 1}], options));
		await run(insertSql('candy', [{}, {}], options));
		t.deepEqual(await rows(), [
			[1, 'a', 9],
			[2, null, 1],
			[3, null, 9],
			[4, null, 9],
		]);
	});

	test(`${engine}: a repeated parameter takes its type from its first use`, async t => {
		const {run} = await shop(t);
		await run(insertSql('candy', {id: 1}, options));
		t.is(
			(await run(render(bindText('SELECT id FROM candy WHERE id = $1 OR $1 IS NULL', [null], dialect), options)))
				.length,
			1,
		);
	});
}

for (const engine of available(mysqlEngines)) {
	test(`${engine}: a filter of 0 or false matches zeros, and not every text`, async t => {
		const run = await drivers.mysql(t, engine);
		await run(
			'CREATE TABLE t (id int, a varchar(9), b varbinary(9), c bit(1), d decimal(3, 2), e boolean, KEY (a), KEY (c))',
		);
		await run("INSERT INTO t VALUES (1, '0', '0', 0, 0, 0), (2, 'secret', 'secret', 1, 1, 1)");
		for (const column of 'abcde') {
			for (const zero of [0, false, [0, 5]]) {
				t.deepEqual(await run(selectSql('t', {[column]: zero}, {dialect: 'mysql', select: ['id']})), [{id: 1}], column);
			}
		}
	});

	test(`${engine}: the guard of an upsert leaves a key of any type as it is`, async t => {
		const run = await drivers.mysql(t, engine);
		const keys = {
			'bigint unsigned': '18446744073709551615',
			'binary(2)': Buffer.from([255, 0]),
			'datetime(6)': '2024-03-10 02:30:00.123456',
			'varchar(9) CHARACTER SET latin1': 'é',
			"enum('2', '1')": '1',
			'bit(9)': 257,
		};
		for (const [type, a] of Object.entries(keys)) {
			await run(`CREATE TABLE t (a ${type}, b int, c int UNIQUE, PRIMARY KEY (a, b))`);
			const upsert = (b: number, c: number) => run(upsertSql('t', {a, b, c}, {dialect: 'mysql', on: ['a', 'b']}));
			await upsert(1, 1);
			const [before] = await run('SELECT HEX(a) AS a FROM t');
			await upsert(1, 2);
			await t.throwsAsync(upsert(2, 2), {message: /more than 1 row/});
			t.deepEqual(await run('SELECT HEX(a) AS a, b, c FROM t'), [{...before, b: 1, c: 2}], type);
			await run('DROP TABLE t');
		}
	});
}

test('sqlite: named placeholders bind by name', t => {
	const database = new sqlite.Database();
	t.teardown(() => database.close());
	database.exec('CREATE TABLE t (a, "b c")');
	const rows = [
		{a: 1, 'b c': 2},
		{a: 3, 'b c': 4},
	];
	for (const style of ['$1', '@p1', ':1', '@name', ':name'] as const) {
		const {text, placeholders, values} = insertSql('t', rows, {dialect: 'sqlite', placeholders: style});
		database.run(text, Object.fromEntries(placeholders.map((name, index) => [name, values[index] as number])));
		t.deepEqual(database.all('DELETE FROM t RETURNING *'), rows);
	}
});
