import {
	Range,
	ValueError,
	between,
	contains,
	gt,
	gte,
	ilike,
	jsonNull,
	like,
	lt,
	lte,
	ne,
	not,
	oneOf,
	or,
} from '../../source/index.js';
import {mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';
import {createSample, kindsOf} from './kinds.js';
import {ids, range, series, shop} from './support.js';

testOn(serverEngines, 'every comparison, min and max follow the order of every kind of column', async (t, fixture) => {
	const kinds = await kindsOf(fixture);
	await createSample(fixture, kinds, 6, row => row);
	const sample = fixture.db.from('sample');
	for (const [name, [, ...literals]] of Object.entries(kinds)) {
		const all = range(literals.length);
		const values = (await sample.orderBy('id').pluck(name)).slice(0, all.length);
		const check = async (title: string, condition: unknown, expected: number[]) =>
			t.deepEqual(await ids(sample.where({[name]: condition})).catch(String), expected, `${name} ${title}`);
		for (const [index, value] of values.entries()) {
			const [before, own, after] = [all.slice(0, index), index + 1, all.slice(index + 1)];
			await check(`= ${own}`, value, [own]);
			await check(`ne ${own}`, ne(value), [...before, ...after]);
			await check(`lt ${own}`, lt(value), before);
			await check(`gte ${own}`, gte(value), [own, ...after]);
			await check(`oneOf ${own}`, oneOf([value, value]), [own]);
			await check(`long oneOf ${own}`, oneOf(new Array(1001).fill(value)), [own]);
		}

		await check('gt', gt(values[0]), all.slice(1));
		await check('lte', lte(values[0]), [1]);
		await check('between', between(values[0], values[1]), [1, 2]);
		await check('not oneOf', not(oneOf(new Array(1001).fill(values[0]))), all.slice(1));
		await check('null', null, range(6).slice(all.length));
		await check('not null', ne(null), all);
		t.deepEqual([await sample.min(name), await sample.max(name)], [values[0], values.at(-1)], name);
	}
});

testOn(serverEngines, 'like and ilike', async (t, fixture) => {
	const candy = await shop(fixture);
	t.deepEqual(await ids(candy.where({name: like('_i%')})), [2, 4]);
	t.deepEqual(await ids(candy.where({name: ilike('%GAT')})), [1]);
	t.deepEqual(await ids(candy.where({name: like(String.raw`\_i%`)})), []);
	t.deepEqual(await ids(candy.where({name: like('%\\\\')})), []);
	t.deepEqual(await ids(candy.where({price: like('%.25')})), [2]);
	await t.throwsAsync(candy.where({name: like(1 as never)}).fetch(), {instanceOf: ValueError, message: /candy\.name/});
	await t.throwsAsync(candy.where({name: like('F\\')}).fetch(), {instanceOf: ValueError, message: /backslash/});
});

testOn(serverEngines, 'a compared value need not fit the column, and is not cut to fit', async (t, fixture) => {
	const {db} = fixture;
	await db.exec("CREATE TABLE t (id int, s varchar(2), d decimal(3, 1)); INSERT INTO t VALUES (1, 'ab', 1.5)");
	for (const length of [1, 1001]) {
		t.deepEqual(await ids(db.from('t').where({s: new Array(length).fill('abc')})), []);
		t.deepEqual(await ids(db.from('t').where({d: new Array(length).fill('1.51')})), []);
	}

	t.deepEqual(await ids(db.from('t').where({s: lt('abc'), d: between('1.49', '1000')})), [1]);
});

testOn(serverEngines, 'JSON is compared by its contents', async (t, {db, pick}) => {
	await db.exec(`CREATE TABLE t (id int, a json, b ${pick('jsonb', 'json')})`);
	const texts = ['{"b": [1, 2],  "a": "x"}', '[4, 5]', '"7"', 'null', '7'];
	for (const [index, text] of texts.entries())
		await db.exec(`INSERT INTO t VALUES (${index + 1}, '${text}', '${text}')`);
	await db.exec('INSERT INTO t VALUES (6, NULL, NULL)');
	for (const name of ['a', 'b']) {
		const matching = (condition: unknown) => ids(db.from('t').where({[name]: condition}));
		t.deepEqual(await matching({a: 'x', b: [1, 2]}), [1]);
		t.deepEqual(await matching({a: 'X', b: [1, 2]}), []);
		t.deepEqual(await matching([4, 5]), [2]);
		t.deepEqual(await matching('7'), [3]);
		t.deepEqual(await matching(jsonNull), [4]);
		t.deepEqual(await matching(null), [6]);
		t.deepEqual(await matching(ne(7)), [1, 2, 3, 4]);
		t.deepEqual(await matching(oneOf([7, [4, 5]])), [2, 5]);
		t.deepEqual(await matching(oneOf([...range(70_000), {a: 'x', b: [1, 2]}])), [1, 5]);
		t.deepEqual(await matching(contains({b: [2]})), [1]);
		t.deepEqual(await matching(contains(5)), [2]);
	}
});

testOn(['postgres'], 'contains on arrays, ranges and hstore', async (t, {db}) => {
	await db.exec(`
		CREATE EXTENSION hstore;
		CREATE TABLE t (id int, tags varchar(3)[], span int4range, spans int4multirange, times tstzrange, attrs hstore);
		INSERT INTO t VALUES
			(1, '{a,abc}', '[1,5)', '{[1,3),[7,9)}', '[2024-01-01Z,2025-01-01Z)', 'a=>1, b=>NULL'),
			(2, '{b}', '[4,)', '{}', 'empty', 'a=>2')`);
	const cases: [string, unknown, number[]][] = [
		['tags', 'a', [1]],
		['tags', 'abcd', []],
		['tags', ['abc', 'a'], [1]],
		['tags', [], [1, 2]],
		['span', 4, [1, 2]],
		['span', 5, [2]],
		['span', new Range({lower: 2, upper: 5}), [1]],
		['spans', 7, [1]],
		['spans', [{lower: 1, upper: 2}], [1]],
		['spans', {lower: 1, upper: 8}, []],
		['times', new Date('2024-06-01'), [1]],
		['attrs', 'b', [1]],
		['attrs', {a: '2'}, [2]],
	];
	for (const [name, part, expected] of cases) {
		t.deepEqual(await ids(db.from('t').where({[name]: contains(part)})).catch(String), expected, name);
	}

	t.deepEqual(await ids(db.from('t').where({attrs: {b: null, a: '1'}})), [1]);
	t.deepEqual(await ids(db.from('t').where({attrs: oneOf([{a: '2'}])})), [2]);
	await t.throwsAsync(ids(db.from('t').where({id: contains(1)})), {instanceOf: ValueError, message: /t\.id/});
});

testOn(mysqlEngines, 'contains on a SET', async (t, {db}) => {
	await db.exec(
		"CREATE TABLE t (id int, s set('a', 'ab', 'c')); INSERT INTO t VALUES (1, 'a,c'), (2, 'ab'), (3, NULL)",
	);
	t.deepEqual(await ids(db.from('t').where({s: contains('a')})), [1]);
	t.deepEqual(await ids(db.from('t').where({s: contains(['c', 'ab'])})), []);
	t.deepEqual(await ids(db.from('t').where({s: contains([])})), [1, 2]);
	t.deepEqual(await ids(db.from('t').where({s: not(contains('a'))})), [2]);
	await t.throwsAsync(ids(db.from('t').where({s: contains('x')})), {instanceOf: ValueError});
});

testOn(mysqlEngines, "a character that the column's set lacks matches nothing", async (t, {db}) => {
	for (const set of ['latin1', 'utf8mb3']) {
		await db.exec(`
			CREATE TABLE ${set} (id int, s varchar(9) CHARACTER SET ${set});
			INSERT INTO ${set} VALUES (1, '?'), (2, 'é'), (3, NULL)`);
		const matching = (s: unknown) => ids(db.from(set).where({s}));
		t.deepEqual(await matching('🍬'), []);
		t.deepEqual(await matching(ne('🍬')), [1, 2]);
		t.deepEqual(await matching(not('🍬')), [1, 2]);
		t.deepEqual(await matching(like('%🍬%')), []);
		t.deepEqual(await matching(ilike('%🍬%')), []);
		t.deepEqual(await matching(ilike('É')), [2]);
		t.deepEqual(await matching(['🍬', 'É']), [2]);
		t.deepEqual(await matching([...new Array(1001).fill('🍬'), 'É']), [2]);
	}
});

testOn(mysqlEngines, 'the zero date is not NULL', async (t, {db}) => {
	await db.exec("CREATE TABLE t (id int, d date NOT NULL); INSERT INTO t VALUES (1, '0000-00-00')");
	t.deepEqual(await ids(db.from('t').where({d: null})), []);
	t.deepEqual(await ids(db.from('t').where({d: ne(null)})), [1]);
});

testOn(mysqlEngines, 'an ENUM is ordered rightly where the catalog shows a label as ?', async (t, {db}) => {
	await db.exec("CREATE TABLE t (id int, e enum('🍬', 'a')); INSERT INTO t VALUES (1, '🍬'), (2, 'a')");
	t.deepEqual(await ids(db.from('t').where({e: '🍬'})), [1]);
	t.deepEqual(await ids(db.from('t').where({e: lt('a')})), [1]);
});

// Each statement here would make five thousand million comparisons if it went through the list for each row.
testOn(serverEngines, 'a list of 100,000 values, with an index and without', async (t, fixture) => {
	const {db} = fixture;
	await db.exec(`
		CREATE TABLE t (id integer PRIMARY KEY, n integer, s varchar(20), prose text);
		INSERT INTO t SELECT seq, seq, concat('k', seq), concat('k', seq) FROM ${series(fixture, 50_000)}`);
	const numbers = range(100_000, 49_991);
	const texts = numbers.map(number => `k${number}`);
	const table = db.from('t').timeout(60_000);
	for (const filter of [{id: numbers}, {n: numbers}, {s: texts}, {prose: [...texts, 'x'.repeat(2000)]}]) {
		t.is(await table.where(filter).count(), 10);
	}

	t.is(await table.where(not({s: texts})).count(), 49_990);
	t.is(await table.where(or({n: numbers}, {id: 1})).count(), 11);
	t.is(await table.where({s: texts}).update({prose: null}), 10);
	t.is(await table.where({n: numbers}).delete(), 10);
});

testOn(['postgres'], 'a statement with a long list never gets a plan that is blind to the list', async (t, fixture) => {
	await shop(fixture);
	const db = await fixture.open({pool: {max: 1}});
	const list = range(5000);
	await db.from('candy').where({id: list}).fetch();
	await db.from('candy').where('id = ANY ($1)', list).fetch();
	await db.from('candy').where({id: list}).update({price: 1});
	await db.query('SELECT * FROM candy WHERE id = ANY ($1)', list);
	await db.prepare('SELECT id FROM candy WHERE id IN ($list[:])').fetch({list});
	const kept = await db.query('SELECT statement FROM pg_prepared_statements WHERE statement LIKE $1', '%candy%');
	t.is(kept.length, 0);
});

testOn(serverEngines, 'what is not in a long list is not cut or rounded to the members', async (t, {db}) => {
	await db.exec('CREATE TABLE t (id int, s varchar(9), long_s text, d decimal(5, 2))');
	await db.exec(
		"INSERT INTO t VALUES (1, 'a', 'a', 1), (2, 'ab', 'ab', 1.25), (3, 'a b', 'a b', 0.75), (4, NULL, NULL, NULL)",
	);
	const list = new Array(1001).fill('a');
	for (const name of ['s', 'long_s']) {
		t.deepEqual(await ids(db.from('t').where({[name]: not(list)})), [2, 3]);
		t.deepEqual(await ids(db.from('t').where(not(or({[name]: list}, {id: 3})))), [2]);
		t.deepEqual(await ids(db.from('t').where(not(not({[name]: list})))), [1]);
	}

	for (const test of ['d NOT IN ($many[:])', 'NOT (d IN ($many[:]))']) {
		const rows = await db.prepare(`SELECT id FROM t WHERE ${test} ORDER BY id`).fetch({many: range(33_000, 1)});
		t.deepEqual(
			rows.map(row => row.get('id')),
			[2, 3],
		);
	}
});
