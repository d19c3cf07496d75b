import {DatabaseError, SchemaError, TransactionError, UsageError, ValueError, sql} from '../../source/index.js';
import {everyEngine, postgresEngines, serverEngines, testOn} from '../helpers/engines.js';
import {column, ids, range, shop} from '../query/support.js';

testOn(postgresEngines, 'the jsonb operators ? and ?& stay beside $1', async (t, {db}) => {
	await db.exec(`CREATE TABLE t (id int, j jsonb); INSERT INTO t VALUES (1, '{"a": 1, "b": 2}'), (2, '{"a": 1}')`);
	const filter = "j ? $1 AND j ?& array['a', 'b']";
	const query = db.from('t').where(filter, 'a');
	t.deepEqual(await ids(query), [1]);
	t.deepEqual(column(await db.query(`SELECT id FROM t WHERE ${filter}`, 'a')), [1]);
	t.is((await db.exec(`UPDATE t SET id = 1 WHERE ${filter}`, 'a')).rowCount, 1);
	t.is((await db.prepare(`SELECT id FROM t WHERE ${filter}`).fetch('a')).length, 1);
	const named = db.prepare('SELECT &t.* FROM t WHERE j ? $key AND j ?& $keys', {relations: {t: 't'}});
	t.is((await named.fetch({key: 'a', keys: ['b']})).length, 1);
	t.deepEqual([await query.update({id: 3}), await query.delete()], [1, 1]);
});

testOn(everyEngine, '$1 in a string, a comment, a dollar quote or a name is no parameter', async (t, {db, pick}) => {
	await db.exec("CREATE TABLE t (id int, cost$1 int, s text); INSERT INTO t VALUES (1, 5, '$2 ? $x &t.*'), (2, 5, '')");
	const quoted = pick('$q$$2 ? $x &t.*$q$', '"$2 ? $x &t.*"');
	const filter = `s = '$2 ? $x &t.*' /* $3 ? $y */ AND s = ${quoted} AND cost$1 = $1 -- $4 ? &z.*\n`;
	const query = db
		.from('t')
		.where({id: [1, 2]})
		.where(filter, 5);
	t.deepEqual(await ids(query), [1]);
	t.deepEqual(column(await db.query(`SELECT id FROM t WHERE ${filter}`, 5)), [1]);
	t.is((await db.exec(`UPDATE t SET id = 1 WHERE ${filter}`, 5)).rowCount, 1);
	t.is((await db.prepare(`SELECT id FROM t WHERE ${filter}`).fetch(5)).length, 1);
	t.is((await db.prepare(`SELECT id FROM t WHERE ${filter.replace('= $1', '= $cost')}`).fetch({cost: 5})).length, 1);
	t.deepEqual([await query.update({cost$1: 5}), await query.delete()], [1, 1]);
});

testOn(everyEngine, 'a text column filtered by an object, 0 or false never gives every row', async (t, {db}) => {
	await db.exec("CREATE TABLE t (id int, token varchar(20)); INSERT INTO t VALUES (1, 'abc'), (2, 'def')");
	const table = db.from('t');
	for (const token of [{token: 1}, 0, 0n, false, [0]]) {
		const queries = [table.where({token}), table.where('token = $1', token), table.where(sql`token IN (${token})`)];
		const runs = [
			...queries.flatMap(query => [() => query.count(), () => query.update({id: 0}), () => query.delete()]),
			async () => (await db.query('SELECT * FROM t WHERE token = $1', token)).length,
			async () => (await db.exec('DELETE FROM t WHERE token = $1', token)).rowCount,
			async () => (await db.prepare('DELETE FROM t WHERE token = $token').run({token})).rowCount,
			async () => (await db.prepare('DELETE FROM t WHERE token IN ($all[:])').run({all: [token]})).rowCount,
			async () =>
				(await db.prepare('DELETE FROM t WHERE token = $t.token', {relations: {t: 't'}}).run({t: {token}})).rowCount,
		];
		for (const run of runs) t.is(await run().catch((error: unknown) => (error instanceof ValueError ? 0 : error)), 0);
	}

	await db
		.prepare('DELETE FROM t WHERE token IN ($many[:])')
		.run({many: range(40_000, 0)})
		.catch((error: unknown) => t.true(error instanceof ValueError));
	t.deepEqual(await ids(table), [1, 2]);
});

testOn(everyEngine, 'undefined is refused before any SQL', async (t, fixture) => {
	const {db, sent} = fixture;
	await shop(fixture);
	const runs = [
		db.query('SELECT * FROM candy WHERE maker = $1', undefined),
		db.exec(sql`DELETE FROM candy WHERE maker = ${undefined}`),
		db.prepare('DELETE FROM candy WHERE maker = $1').run(undefined),
		db.prepare('DELETE FROM candy WHERE maker = $by.maker').run({by: {maker: undefined}}),
		db.prepare('DELETE FROM candy WHERE maker IN ($makers[:])').run({makers: [undefined]}),
	];
	await Promise.all(runs.map(run => t.throwsAsync(run, {instanceOf: UsageError, message: /undefined/})));
	t.deepEqual(sent, []);
});

testOn(everyEngine, "query decodes by the result's types, and parameters are exact", async (t, fixture) => {
	const {db} = fixture;
	await shop(fixture);
	const [row] = await db.query(
		sql`SELECT count(*) AS n, sum(price) AS total, min(name) AS name FROM candy WHERE id < ${4}`,
	);
	t.deepEqual(row.toObject(), {n: 3n, total: '10.75', name: 'Brick'});
	t.deepEqual(column(await db.query('SELECT id FROM candy ORDER BY id LIMIT $2 OFFSET $1', 1, 2)), [2, 3]);
	await db.exec('CREATE TABLE t (id int, big bigint, exact decimal(30, 0))');
	for (const id of [2, 3])
		await db.exec('INSERT INTO t VALUES ($1, $2, $3)', id, 2n ** 62n + BigInt(id), 10n ** 25n + BigInt(id));
	for (const [name, value] of Object.entries({big: 2n ** 62n + 3n, exact: 10n ** 25n + 3n})) {
		for (const test of ['= $1', '>= $1', 'IN ($1, $1)']) {
			t.deepEqual(await ids(db.from('t').where(`${name} ${test}`, value)), [3], `${name} ${test}`);
		}
	}
});

testOn(everyEngine, 'two columns of one name can be read by place, and never hide each other', async (t, {db}) => {
	const [row] = await db.query("SELECT 'a' AS x, 'b' AS x, 'c' AS y");
	t.deepEqual([row.valueAt(0).val(), row.valueAt(1).val(), row.get('y')], ['a', 'b', 'c']);
	t.throws(() => row.get('x'), {instanceOf: SchemaError, message: /several columns/});
	t.throws(() => row.toObject(), {instanceOf: SchemaError});
});

testOn(everyEngine, 'exec runs scripts, and reports rows and the first new id', async (t, fixture) => {
	const {db, pick} = fixture;
	const candy = await shop(fixture);
	t.deepEqual(await db.exec('INSERT INTO candy (name) VALUES ($1), ($2)', 'a', 'b'), {
		rowCount: 2,
		insertId: pick(undefined, 5n),
	});
	t.is((await db.exec("UPDATE candy SET maker = ';'; DELETE FROM candy WHERE id > 3; -- done")).rowCount, 3);
	await t.throwsAsync(db.exec('SELECT $1; SELECT 2', 1), {instanceOf: UsageError, message: /2 statements/});
	await t.throwsAsync(db.query('SELECT 1; SELECT 2'), {instanceOf: UsageError});
	await t.throwsAsync(db.exec(' -- nothing'), {instanceOf: UsageError});
	await t.throwsAsync(db.exec('BEGIN; DELETE FROM candy; SELECT nothing; COMMIT'), {instanceOf: DatabaseError});
	t.is(await candy.count(), 3);
	await db.exec('BEGIN; DELETE FROM candy WHERE id = 1; COMMIT');
	t.is(await candy.count(), 2);
});

testOn(everyEngine, 'plain SQL cannot take over a transaction or leave one open', async (t, fixture) => {
	const {db} = fixture;
	const candy = await shop(fixture);
	const refused = {instanceOf: TransactionError};
	for (const text of ['BEGIN', '/* x */ start transaction', 'COMMIT', 'BEGIN; DELETE FROM candy']) {
		await t.throwsAsync(db.exec(text), refused);
	}

	const committing = [
		'DROP TABLE candy',
		'LOAD INDEX INTO CACHE candy',
		'ANALYZE TABLES candy',
		'SET STATEMENT sql_notes = 0 FOR DROP TABLE candy',
	];
	const undone = db.transaction(async () => {
		await candy.all().delete();
		for (const text of ['COMMIT', 'SAVEPOINT a', 'SELECT 1; ROLLBACK', ...fixture.pick(['END'], committing)]) {
			await t.throwsAsync(db.exec(text), refused);
		}

		await t.throwsAsync(db.query('COMMIT'), refused);
		await t.throwsAsync(db.prepare('COMMIT').run(), refused);
		await t.throwsAsync(db.prepare('COMMIT').stream().next(), refused);
		throw new RangeError('undo');
	});
	await t.throwsAsync(undone, {instanceOf: RangeError});
	t.is(await candy.count(), 4);
});

testOn(everyEngine, 'CALL gives the rows of a procedure', async (t, {db, pick}) => {
	await db.exec(
		pick(
			"CREATE PROCEDURE greet(INOUT word text) LANGUAGE plpgsql AS $$ BEGIN word := word || '!'; END $$",
			"CREATE PROCEDURE greet(given text) BEGIN SELECT concat(given, '!') AS word; SELECT 2; END",
		),
	);
	t.deepEqual(column(await db.query('CALL greet($1)', 'hi'), 'word'), ['hi!']);
	await db.transaction(async () => {
		const streamed = [];
		for await (const row of db.prepare('CALL greet($word)').stream({word: 'ho'})) streamed.push(row.get('word'));
		t.deepEqual(streamed, ['ho!']);
		await db.exec("CALL greet('x')");
	});
});

testOn(serverEngines, 'an array in the place of a list is refused, and deletes nothing', async (t, {db}) => {
	await db.exec('CREATE TABLE a (n integer); INSERT INTO a VALUES (1), (2)');
	await t.throwsAsync(db.exec('DELETE FROM a WHERE n NOT IN ($1)', [1, 2]), {instanceOf: ValueError});
	await t.throwsAsync(db.from('a').where('n <> $1', [1]).delete(), {instanceOf: ValueError});
	t.is(await db.from('a').count(), 2);
});
