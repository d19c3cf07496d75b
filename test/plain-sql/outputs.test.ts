import {type RecordValue, UsageError} from '../../source/index.js';
import {type Fixture, everyEngine, testOn} from '../helpers/engines.js';

const relations = {d: 'duck', c: 'decoy', p: 'pond', duck: 'duck', name: 'pond'};

async function pond({db}: Fixture) {
	await db.exec(`CREATE TABLE pond (id integer PRIMARY KEY, name varchar(20));
		CREATE TABLE duck (id integer PRIMARY KEY, name varchar(20), pond integer);
		CREATE TABLE decoy (id integer PRIMARY KEY, name varchar(30), pond integer, paint varchar(20));
		INSERT INTO pond VALUES (1, 'Mill'), (2, 'Reed'); INSERT INTO duck VALUES (1, 'Dab', 2), (2, 'Teal', 1);
		INSERT INTO decoy VALUES (1, 'Plank', 1, 'green')`);
	const fetch = (text: string, ...values: unknown[]) => db.prepare(text, {relations}).fetch(...values);
	const plain = (value: unknown) => (value && typeof value === 'object' ? (value as RecordValue).toObject() : value);
	const first = async (text: string, ...values: unknown[]) =>
		Object.fromEntries(Object.entries((await fetch(text, ...values))[0]).map(([name, value]) => [name, plain(value)]));
	return {fetch, first};
}

testOn(everyEngine, 'an output finds its table under any alias, and takes lists of columns', async (t, fixture) => {
	const {first} = await pond(fixture);
	const dab = {id: 1, name: 'Dab'};
	const cases: [string, object][] = [
		['SELECT &duck.* FROM duck x WHERE x.id = 1', {duck: {...dab, pond: 2}}],
		[
			'SELECT &d.name, &p.name FROM pond AS y JOIN duck x ON x.pond = y.id WHERE x.id = 1',
			{d: {name: 'Dab'}, p: {name: 'Reed'}},
		],
		["SELECT &name.id FROM pond WHERE name = 'Reed'", {name: {id: 2}}],
		[
			`SELECT ${fixture.pick('DISTINCT ON (pond)', 'STRAIGHT_JOIN')} &d.name FROM duck d ORDER BY pond`,
			{d: {name: 'Teal'}},
		],
		['SELECT (id, NAME) AS (&d.*) FROM duck WHERE id = 1', {d: dab}],
		[
			'SELECT(x.id,x.name)AS &d.*, x.pond & 3 & x.pond AS n FROM duck x WHERE id = 1',
			{d: dab, n: fixture.pick<unknown>(2, 2n)},
		],
		[
			'SELECT (x.id, upper(y.name)) AS (&d.id, &p.name) FROM duck x, pond y WHERE y.id = x.pond AND x.id = 1',
			{d: {id: 1}, p: {name: 'REED'}},
		],
		['SELECT x.* AS (&d.id, &d.name) FROM duck x WHERE id = 1', {d: dab}],
		['SELECT (x.*) AS (&d.*) FROM (SELECT id, name FROM duck) x WHERE id = 1', {d: dab}],
		[
			"SELECT y.id, x.* AS &d.* FROM (SELECT name FROM duck) x, pond y WHERE y.id = 2 AND x.name = 'Dab'",
			{id: 2, d: {name: 'Dab'}},
		],
		[
			'SELECT y.*, x.* AS &d.*, 5 AS pond FROM (SELECT name FROM duck WHERE id = 1) x, pond y WHERE y.id = 2',
			{id: 2, name: 'Reed', pond: 5, d: {name: 'Dab'}},
		],
	];
	for (const [text, expected] of cases) {
		const row = await first(text);
		t.deepEqual({...row, ...(typeof row.pond === 'bigint' && {pond: Number(row.pond)})}, expected, text);
	}

	for (const text of [
		'SELECT (id, name) AS (&d.id, &d.name, &d.pond) FROM duck',
		'SELECT (id + 1, name) AS (&d.*) FROM duck',
		'SELECT (&d.id) FROM duck',
	])
		await t.throwsAsync(first(text), {instanceOf: UsageError, message: /line 1, column \d+/}, text);
});

testOn(everyEngine, 'a row is a record of the relation that it is from, or cannot be written', async (t, fixture) => {
	const {db} = fixture;
	const {fetch} = await pond(fixture);
	const rows = await fetch(
		'SELECT &d.id, &d.name FROM duck d UNION SELECT &c.id, &c.name FROM decoy c UNION SELECT &d.id, &d.name FROM duck d ORDER BY 2',
	);
	t.deepEqual(
		rows.map(({d, c}) => [d?.get('name'), c?.get('name')]),
		[
			['Dab', undefined],
			[undefined, 'Plank'],
			['Teal', undefined],
		],
	);
	await db.update(rows[1].c.set('name', 'Cork'));
	const [{d: decoy}] = await fetch('SELECT &d.* FROM decoy d');
	await db.update(decoy.set('pond', 2));
	t.deepEqual(await db.from('decoy').select('name', 'pond').rows(), [{name: 'Cork', pond: 2}]);
	const both = '(SELECT id, name, pond FROM duck UNION ALL SELECT id, name, pond FROM decoy)';
	for (const text of [
		'SELECT &d.id FROM duck d UNION SELECT id FROM decoy',
		'SELECT &d.* FROM duck d UNION SELECT c.id, c.name, c.pond FROM decoy c JOIN duck k ON k.id = c.id',
		'SELECT &d.* FROM (SELECT p.id, k.name, k.pond FROM duck k JOIN pond p ON p.id = k.pond) d',
		'SELECT &d.id, &d.name FROM duck d UNION SELECT &c.name, &c.id FROM decoy c',
		`SELECT &d.* FROM ${both} d`,
		`WITH d AS ${both} SELECT &d.* FROM d`,
		'SELECT &d.id FROM (SELECT pond FROM duck) x JOIN pond y ON y.id = x.pond',
	])
		await t.throwsAsync(async () => fetch(text), {instanceOf: UsageError, message: /line 1/}, text);
	for (const text of [
		`SELECT * AS &d.* FROM ${both} x`,
		'SELECT x.* AS &d.* FROM decoy x',
		'SELECT * AS &d.* FROM (SELECT name FROM duck) x, (SELECT id FROM pond) y',
		'SELECT y.id AS &d.id, &d.name FROM duck d, pond y',
		"SELECT &d.id, &d.name FROM duck d UNION SELECT 1, 'A none' ORDER BY 2",
		'SELECT (y.id, x.name) AS (&d.*) FROM duck x, pond y',
	]) {
		const [{d}] = await fetch(text);
		await t.throwsAsync(db.update(d.set('name', 'x')), {instanceOf: UsageError, message: /another table/}, text);
	}

	t.deepEqual(await db.from('duck').orderBy('id').pluck('name'), ['Dab', 'Teal']);
	const [{d}] = await fetch(
		'WITH RECURSIVE d AS (SELECT * FROM duck WHERE id = 1 UNION SELECT * FROM d) SELECT &d.* FROM d UNION SELECT * FROM duck ORDER BY 1',
	);
	t.is((await db.update(d.set('name', 'Eider')))[0].get('id'), 1);
});

testOn(everyEngine, 'a named input may stand twice', async (t, fixture) => {
	const {fetch} = await pond(fixture);
	const counts = (text: string, ...values: unknown[]) =>
		Promise.all(values.map(async x => (await fetch(text, {x})).length));
	t.deepEqual(await counts('SELECT id FROM duck WHERE $x IS NULL OR name = $x', null, 'Dab'), [2, 1]);
	t.deepEqual(await counts('SELECT id FROM duck WHERE id = $x OR ($x IS NOT NULL AND name = $x)', null, '1'), [0, 1]);
	if (fixture.isPostgres) {
		t.deepEqual(
			await counts('SELECT id / $x AS band, count(*) FROM duck GROUP BY ROLLUP (id / $x) ORDER BY id / $x DESC', 1, 5),
			[3, 2],
		);
		t.deepEqual(await counts('SELECT DISTINCT ON (id % $x) name FROM duck ORDER BY id % $x, name', 1, 2), [1, 2]);
	}
});
