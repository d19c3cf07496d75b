import {inspect, isDeepStrictEqual} from 'node:util';
import {CommitUnknownError, SchemaError, UsageError, ValueError, gt, has, oneOf, sql} from '../../source/index.js';
import {
	type Fixture,
	everyEngine,
	hasType,
	mysqlEngines,
	postgresEngines,
	serverEngines,
	testOn,
} from '../helpers/engines.js';
import {startProxy} from '../helpers/proxy.js';
import {collect} from '../query/support.js';
import {mysqlSamples, postgresSamples, postgresTypes} from '../record/samples.js';

testOn(everyEngine, 'every type goes in and comes out exactly', async (t, {db, engine, isPostgres, pick}) => {
	const samples = pick(postgresSamples, mysqlSamples)
		// The MySQL family keeps a routine's types in a character set that has no emoji.
		.filter(([type]) => hasType(engine, type) && !type.includes('🍬'))
		.map(([type, ...values]) => [
			type.replace(/ NULL$/, '').replace('COLLATE', 'CHARACTER SET utf8mb4 COLLATE'),
			...values,
		]);
	const routines = samples.map(([type], at) =>
		isPostgres
			? `CREATE FUNCTION f${at}(x ${type}) RETURNS ${type} LANGUAGE sql AS 'SELECT x'; CREATE PROCEDURE p${at}(x ${type}, OUT y ${type}) LANGUAGE plpgsql AS 'BEGIN y := x; END'`
			: `CREATE FUNCTION f${at}(x ${type}) RETURNS ${type} DETERMINISTIC RETURN x; CREATE PROCEDURE p${at}(INOUT x ${type}, OUT y ${type}) SET y = x`,
	);
	await db.exec(`${pick(postgresTypes, '')} ${routines.join(';')}`);
	const wrong = [];
	for (const [at, [type, ...values]] of samples.entries()) {
		for (const value of [...values.map(([, own]) => own), null]) {
			const plain = own => (own?.toObject ? own.toObject() : own);
			const both = async () => [
				plain(await db.call(`f${at}`, [value])),
				(await db.call(`p${at}`, {x: value})).get('y'),
			];
			const [result, out] = await both().catch(error => [error.message]);
			// MariaDB does not record that a function returns JSON.
			const isText = engine === 'mariadb' && type === 'json';
			if (!(isText || isDeepStrictEqual(result, value)) || !isDeepStrictEqual(out, value))
				wrong.push([type, value, result, out]);
		}
	}

	t.deepEqual(
		wrong.map(own => inspect(own, {breakLength: Infinity})),
		[],
	);
});

const shop = ({db, serial, pick}: Fixture) =>
	db.exec(`CREATE TABLE maker (id ${serial}, name varchar(20)); CREATE TABLE candy (id ${serial}, name varchar(20), maker_id integer REFERENCES maker (id));
		INSERT INTO maker (name) VALUES ('Acme'); INSERT INTO candy (name, maker_id) VALUES ('Fizz', 1), ('Mint', 1), ('Odd', NULL);
		CREATE FUNCTION add_candy(new_name varchar(5)) RETURNS integer ${pick(
			"LANGUAGE sql AS 'INSERT INTO candy (name) VALUES (new_name) RETURNING id'",
			'DETERMINISTIC BEGIN INSERT INTO candy (name) VALUES (new_name); RETURN LAST_INSERT_ID(); END',
		)}`);

testOn(everyEngine, 'a mistake shows the signatures, and nothing is sent', async (t, fixture) => {
	await shop(fixture);
	const {db, sent} = fixture;
	sent.length = 0;
	const message = /\n- add_candy\(new_name (?:character varying|varchar\(5\))\) returns int/;
	await t.throwsAsync(db.call('add_cnady'), {instanceOf: SchemaError, message});
	await t.throwsAsync(db.call('add_candy(date)', ['a']), {instanceOf: SchemaError, message});
	for (const args of [{}, {name: 'a'}, ['a', 'b'], {new_name: undefined}, 'a'])
		await t.throwsAsync(db.call('add_candy', args as never), {instanceOf: UsageError, message});
	await t.throwsAsync(db.call('add_candy', [7]), {instanceOf: ValueError, message});
	t.deepEqual(sent, []);
});

testOn(everyEngine, 'a call joins the transaction, keeps its place, and follows naming', async (t, fixture) => {
	await shop(fixture);
	const db = await fixture.open({naming: 'camel'});
	const work = async () => {
		t.deepEqual(await Promise.all([db.call('add_candy', {newName: 'New'}), db.from('candy').count()]), [4, 4]);
		throw new Error('Undo.');
	};

	await t.throwsAsync(db.transaction(work), {message: 'Undo.'});
	t.is(await db.from('candy').count(), 3);
});

testOn(serverEngines, 'a connection that is lost during a call leaves its outcome unknown', async (t, fixture) => {
	await shop(fixture);
	const proxy = await startProxy(fixture.url);
	t.teardown(() => proxy.close());
	const db = await fixture.open({ssl: false}, proxy.url);
	void proxy.inject({when: 'Lost', at: 'before-reply', action: 'cut'});
	await t.throwsAsync(db.call('add_candy', ['Lost']), {instanceOf: CommitUnknownError});
	t.is(await db.from('candy').where({name: 'Lost'}).count(), 1);
});

testOn(serverEngines, 'a routine that was replaced elsewhere is read again', async (t, {db: owner, open, pick}) => {
	const body = (value: string) => pick(`LANGUAGE sql RETURN ${value}`, `DETERMINISTIC RETURN ${value}`);
	await owner.exec(`CREATE FUNCTION twice(n integer) RETURNS integer ${body('2 * n')}`);
	const db = await open();
	t.is(await db.call('twice', [2]), 4);
	await owner.exec(
		`DROP FUNCTION twice; CREATE FUNCTION twice(n integer, m integer) RETURNS integer ${body('2 * n * m')}`,
	);
	await t.throwsAsync(db.call('twice', [2]), {instanceOf: UsageError, message: /It needs m/});
	t.is(await db.call('twice', [2, 3]), 12);
});

testOn(mysqlEngines, 'a procedure gives its OUT parameters, and what it selects', async (t, fixture) => {
	await shop(fixture);
	const {db} = fixture;
	await db.exec(`CREATE PROCEDURE survey(INOUT n integer, OUT big bigint) BEGIN SELECT name FROM candy WHERE id <= n ORDER BY id; SELECT name FROM maker; SET n = n + 1, big = 1; END;
		CREATE PROCEDURE makers() SELECT id FROM maker; CREATE PROCEDURE idle() DO 0`);
	const outcome = await db.call('survey', {n: 2});
	t.deepEqual(
		[outcome.toObject(), outcome.results.map(set => set.map(row => row.get('name')))],
		[{n: 3, big: 1n}, [['Fizz', 'Mint'], ['Acme']]],
	);
	t.deepEqual([(await db.call('makers')).results[0][0].get('id'), await db.call('idle')], [1, undefined]);
	await t.throwsAsync(db.from('makers', []).fetch(), {message: /only on PostgreSQL/});
});

testOn(postgresEngines, 'overloads, defaults and variadic parameters', async (t, {db}) => {
	await db.exec(`CREATE FUNCTION f(a integer) RETURNS text RETURN 'int'; CREATE FUNCTION f(a text) RETURNS text RETURN 'text';
		CREATE FUNCTION f(a integer, b integer) RETURNS text RETURN 'two'; CREATE FUNCTION f(other date) RETURNS text RETURN 'date';
		CREATE FUNCTION d(a integer, b integer = 20, c integer = 300) RETURNS integer RETURN a + b + c;
		CREATE FUNCTION v(glue text, VARIADIC parts integer[]) RETURNS text RETURN array_to_string(parts, glue);
		CREATE FUNCTION same(anyelement) RETURNS anyelement LANGUAGE sql AS 'SELECT $1'; CREATE SCHEMA far; CREATE FUNCTION far.f() RETURNS void LANGUAGE sql AS '';
		CREATE PROCEDURE bump(INOUT n integer, step integer = 1) LANGUAGE plpgsql AS 'BEGIN n := n + step; COMMIT; END'`);
	const calls: [string, object | undefined, unknown][] = [
		['f', [1, 2], 'two'],
		['f', {other: '2031-01-01'}, 'date'],
		['f(int4)', [1], 'int'],
		['f(text)', {a: '1'}, 'text'],
		['d', [1], 321],
		['d', {c: 0, a: 1}, 21],
		['d', [1, undefined, null], null],
		['d', [sql`1 + ${1}`], 322],
		['v', ['-', [1, 2]], '1-2'],
		['v', {glue: '-'}, ''],
		['same', [sql`${7}::int8`], 7n],
		['far.f', undefined, undefined],
	];
	for (const [name, args, result] of calls) t.is(await db.call(name, args), result, name);
	await t.throwsAsync(db.call('f', {a: 1}), {
		instanceOf: UsageError,
		message: /ambiguous.*'f\(integer\)':\n- f\(a integer\).*\n- f\(a text\).*$/,
	});
	t.deepEqual((await db.call('bump', [1])).toObject(), {n: 2});
});

const sets = `CREATE FUNCTION made_by(maker integer) RETURNS SETOF candy STABLE LANGUAGE sql AS 'SELECT * FROM candy WHERE maker_id = maker';
	CREATE FUNCTION one(key integer) RETURNS candy STABLE LANGUAGE sql AS 'SELECT * FROM candy WHERE id = key';
	CREATE FUNCTION squares(top integer) RETURNS TABLE (n integer, square bigint) LANGUAGE sql AS 'SELECT g, g * g FROM generate_series(1, top) g';
	CREATE FUNCTION evens(top integer) RETURNS SETOF integer LANGUAGE sql AS 'SELECT generate_series(2, top, 2)';
	CREATE FUNCTION all_makers() RETURNS SETOF maker STABLE LANGUAGE sql AS 'SELECT * FROM maker'`;

testOn(postgresEngines, "rows are records, and a table's are writable", async (t, fixture) => {
	await shop(fixture);
	const {db} = fixture;
	await db.exec(`${sets}; CREATE FUNCTION blank() RETURNS maker RETURN ROW(NULL, NULL)::maker`);
	t.deepEqual((await db.call('blank')).toObject(), {id: null, name: null});
	await db.update((await db.call('one', [1])).set('name', 'Fuzz'));
	t.deepEqual((await db.call('made_by', [1])).map(candy => candy.get('name')).sort(), ['Fuzz', 'Mint']);
	t.deepEqual(
		[await db.call('one', [9]), await db.call('made_by', [9]), await db.call('evens', [5])],
		[null, [], [2, 4]],
	);
	t.deepEqual(
		(await db.call('squares', [2])).map(row => row.toObject()),
		[
			{n: 1, square: 1n},
			{n: 2, square: 4n},
		],
	);
});

testOn(postgresEngines, 'a function that returns a set is queried as a relation is', async (t, fixture) => {
	await shop(fixture);
	const {db} = fixture;
	await db.exec(sets);
	const made = db.from('made_by', {maker: 1});
	t.deepEqual(
		await db
			.from('candy')
			.where({id: oneOf(db.from('evens', [3]))})
			.pluck('name'),
		['Mint'],
	);
	t.deepEqual((await collect(db.from('squares', [2]).stream())).length, 2);
	t.deepEqual(
		await made
			.where({maker: has({name: 'Acme'}), id: gt(1)})
			.with('maker.candy')
			.select('name')
			.limit(1)
			.rows()
			.then(([row]) => [row.name, row.maker.candy.length]),
		['Mint', 2],
	);
	t.like(
		await db
			.from('all_makers', [])
			.with({n: link => link('candy').count()}, 'candy')
			.rows(),
		[{n: 2, candy: [{id: 1}, {id: 2}]}],
	);
	t.deepEqual(
		[
			await made.count(),
			await made.sum('id'),
			await db
				.from('squares', [3])
				.where({n: gt(1)})
				.sum('square'),
			await db.from('evens', [9]).max('evens'),
		],
		[2, 3n, 13n, 8],
	);
	const {
		records: [first],
		next,
	} = await made.with('maker').page({size: 1});
	t.is((await made.page({size: 1, after: next})).records[0].get('id'), 2);
	await db.update(first.set('maker_id', null));
	t.deepEqual([await made.get(1), await made.pluck('name')], [undefined, ['Mint']]);
	for (const wrong of [
		made.all().delete(),
		made.lock().fetch(),
		db.from('one', [1]).fetch(),
		db.from('made_by', []).fetch(),
	].map(own => own.catch(error => error)))
		t.true((await wrong) instanceof UsageError);
	t.deepEqual(await Promise.all(['maker', 'candy'].map(db.from, db).map(query => query.count())), [1, 3]);
});

testOn(
	postgresEngines,
	'a composite that was changed elsewhere is read again',
	async (t, {db: owner, open, engine}) => {
		await owner.exec(
			"CREATE TYPE pair AS (a integer); CREATE FUNCTION pairs() RETURNS SETOF pair STABLE LANGUAGE sql AS 'SELECT 1'",
		);
		const db = engine === 'pglite' ? owner : await open();
		t.deepEqual(await db.from('pairs', []).rows(), [{a: 1}]);
		await owner.exec('ALTER TYPE pair RENAME ATTRIBUTE a TO b');
		t.deepEqual(await db.from('pairs', []).limit(5).rows(), [{b: 1}]);
	},
);
