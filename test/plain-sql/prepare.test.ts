import {SchemaError, UniqueViolationError, UsageError, ValueError, types} from '../../source/index.js';
import {type Fixture, mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';
import {collect, column, range} from '../query/support.js';

const relations = {p: 'person', a: 'address'} as const;

async function town({db, serial, sent}: Fixture) {
	await db.exec(`
		CREATE TABLE address (id ${serial}, city varchar(20));
		CREATE TABLE person (
			id ${serial}, name varchar(20) UNIQUE, team varchar(9) DEFAULT 'none', address_id integer, facts json,
			twice integer GENERATED ALWAYS AS (address_id * 2) STORED);
		INSERT INTO address (city) VALUES ('Oslo'), (NULL);
		INSERT INTO person (name, team, address_id) VALUES ('Fred', 'red', 1), ('Mary', 'red', 2), ('Jo', 'blue', NULL)`);
	sent.length = 0;
	return (text: string) => db.prepare(text, {relations});
}

testOn(serverEngines, 'a join gives ordinary records, which can be updated', async (t, fixture) => {
	const {db} = fixture;
	const prepare = await town(fixture);
	const team = prepare(
		'SELECT &p.*, &a.city FROM person p JOIN address a ON a.id = p.address_id WHERE p.team = $team.name ORDER BY p.id',
	);
	const [{p, a}, second] = await team.fetch({team: {name: 'red'}});
	t.deepEqual(p.toObject(), (await db.from('person').getOrThrow(1)).toObject());
	t.deepEqual([a.toObject(), second.a.toObject()], [{city: 'Oslo'}, {city: null}]);
	await db.update(p.set('team', 'green'));
	t.is((await team.fetchOne({team: {name: 'green'}}))?.p.get('name'), 'Fred');
	t.is(await team.fetchOne({team: {name: 'pink'}}), undefined);
	t.is((await collect(team.stream({team: {name: 'red'}})))[0].p.get('name'), 'Mary');
});

testOn(serverEngines, 'the unmatched side of an outer join is null, and a matched NULL is not', async (t, fixture) => {
	const prepare = await town(fixture);
	for (const list of ['&a.*', '&a.city', 'a.* AS &a.*']) {
		const rows = await prepare(
			`SELECT p.* AS &p.*, ${list} FROM person p LEFT JOIN address AS a ON a.id = p.address_id ORDER BY p.id`,
		).fetch();
		t.deepEqual(
			rows.map(({p, a}) => [p.get('id'), a ? a.get('city') : 'no row']),
			[
				[1, 'Oslo'],
				[2, null],
				[3, 'no row'],
			],
			list,
		);
		t.deepEqual(Object.keys(rows[0]), ['p', 'a']);
	}
});

testOn(serverEngines, 'any SELECT can be read as records, with other columns beside them', async (t, fixture) => {
	const prepare = await town(fixture);
	const union = 'SELECT id, city FROM address WHERE id = $1 UNION ALL SELECT 7, NULL';
	const rows = await prepare(`SELECT * AS &a.* FROM (${union}) u ORDER BY id`).fetch(1);
	t.deepEqual(
		rows.map(({a}) => a.toObject()),
		[
			{id: 1, city: 'Oslo'},
			{id: 7, city: null},
		],
	);
	const [{p, ...rest}] = await prepare(
		'SELECT upper(name) AS &p.name, id & 2 AS mask, team FROM person WHERE id = 2',
	).fetch();
	t.deepEqual([p.toObject(), Object.keys(rest)], [{name: 'MARY'}, ['mask', 'team']]);
	await t.throwsAsync(prepare('SELECT * AS &p.* FROM person, address').fetch(), {
		message: /several columns named "id"/,
	});
});

testOn(serverEngines, 'inputs come from objects, instances and records', async (t, fixture) => {
	const {db} = fixture;
	const prepare = await town(fixture);
	const rename = prepare('UPDATE person SET name = $p.name, facts = $p.facts WHERE id = $p.id');
	const fred = await db.from('person').getOrThrow(1);
	t.is((await rename.run({p: fred.assign({name: 'Alf', facts: ['a']})})).rowCount, 1);
	class Person {
		id = 2;
		facts = 'text';
		get name() {
			return 'May';
		}
	}
	await rename.run({p: new Person()});
	t.deepEqual(
		await db
			.from('person')
			.where({name: ['Alf', 'May']})
			.orderBy('id')
			.pluck('facts'),
		[['a'], 'text'],
	);
	t.is((await prepare('SELECT id FROM person WHERE name = $who.name').fetch({who: fred})).length, 1);
	t.is(
		(await prepare('SELECT id FROM person WHERE team IN ($p.facts[:])').fetch({p: fred.set('facts', ['blue'])})).length,
		1,
	);
	await t.throwsAsync(rename.run({p: {id: 'x', name: '', facts: 1}}), {instanceOf: ValueError, message: /person\.id/});
	await t.throwsAsync(rename.run({q: fred}), {message: /line 1, column 26: no value was given for \$p/});
	await t.throwsAsync(rename.run(), {instanceOf: UsageError});
});

testOn(serverEngines, 'a list may be empty or very long', async (t, fixture) => {
	const prepare = await town(fixture);
	const matching = async (test: string, list: unknown) =>
		column(await prepare(`SELECT id FROM person WHERE ${test} ORDER BY id`).fetch({list}));
	t.deepEqual(await matching('id IN ($list[:])', [1, 3]), [1, 3]);
	t.deepEqual(await matching('name NOT IN ($list[:])', new Set(['Jo'])), [1, 2]);
	t.deepEqual(await matching('id IN ($list[:], 2)', [1]), [1, 2]);
	t.deepEqual(await matching('id IN ($list[:])', []), []);
	t.deepEqual(await matching('address_id NOT IN ($list[:])', []), [1, 2, 3]);
	t.deepEqual(await matching('id IN ($list[:])', range(100_000, 2)), [2, 3]);
	t.deepEqual(await matching('id NOT IN ($list[:])', range(100_000, 2)), [1]);
	await t.throwsAsync(matching('id IN ($list[:])', 1), {message: /takes an array/});
});

testOn(serverEngines, 'every form of VALUES', async (t, fixture) => {
	const {db} = fixture;
	const prepare = await town(fixture);
	const insert = (clause: string, inputs: object) => prepare(`INSERT INTO person ${clause}`).run(inputs);
	t.is((await insert('(*) VALUES ($p.*)', {p: [db.new('person', {name: 'a'}), {name: 'b', team: null}]})).rowCount, 2);
	await insert('(name, id) VALUES ($p.*)', {p: {id: 20, name: 'c', team: 'ignored'}});
	await insert('(*) VALUES ($p.name, $extra.team)', {p: [{name: 'd'}, {name: 'e'}], extra: {team: 'x'}});
	await insert('(team, name) VALUES ($p.*, $extra.team)', {
		p: [{name: 'f'}, {name: 'g'}],
		extra: [{team: 'y'}, {team: 'z'}],
	});
	await insert('(name, team) VALUES (lower($a.city), $team)', {a: [{city: 'H'}, {city: 'I'}], team: 'w'});
	t.is((await insert('(*) VALUES ($p.*)', {p: []})).rowCount, 0);
	const rows = await db.from('person').where('id > 3').orderBy('name').rows();
	t.is(rows.map(({name, team}) => `${name}:${team}`).join(' '), 'a:none b:null c:none d:x e:x f:y g:z h:w i:w');
	if (fixture.engine !== 'mysql') {
		const [{p}] = await prepare('INSERT INTO person (*) VALUES ($p.*) RETURNING &p.*').fetch({p: {address_id: 2}});
		t.like(p.toObject(), {team: 'none', twice: 4});
	}

	await t.throwsAsync(insert('(*) VALUES ($p.name, $x.team)', {p: [{}], x: [{}, {}]}), {message: /one length/});
	await t.throwsAsync(insert('(*) VALUES ($p.*)', {p: {nmae: 'j'}}), {instanceOf: SchemaError, message: /"name"/});
	await t.throwsAsync(insert('(name) VALUES ($x.nmae)', {x: {name: 'j'}}), {message: /\$x\.nmae is undefined/});
});

testOn(serverEngines, 'a bulk insert past the parameter limit is still all or nothing', async (t, fixture) => {
	const returning = fixture.engine === 'mysql' ? '' : ' RETURNING &p.name';
	const insert = (await town(fixture))(`INSERT INTO person (*) VALUES ($p.*)${returning}`);
	const people = range(23_000).map(n => ({name: `n${n}`, team: 'many', address_id: n}));
	await t.throwsAsync(insert.run({p: [...people, {name: 'Fred'}]}), {instanceOf: UniqueViolationError});
	t.is(await fixture.db.from('person').count(), 3);
	if (!returning) return void t.is((await insert.run({p: people})).rowCount, 23_000);
	const rows = await insert.fetch({p: people});
	t.deepEqual([rows.length, rows.at(-1)!.p.get('name')], [23_000, 'n23000']);
});

testOn(serverEngines, 'prepare itself reports a mistake, with its line and column', async (t, fixture) => {
	const prepare = await town(fixture);
	const cases: [string, RegExp][] = [
		['SELECT &p.id,\n  &p.nmae FROM person p', /^At line 2, column 3: .*"name"/],
		['SELECT &q.* FROM person q', /^At line 1, column 8: "q" is not among/],
		['SELECT &p FROM person p', /column 8: write &p\.\*/],
		['SELECT 1\nWHERE 1 = $a.town', /line 2, column 11: .*no column "town"/],
		['SELECT $p.*', /column 8: .*VALUES/],
		['SELECT $x, $1', /column 12: .*not both/],
		['SELECT name AS &p.* FROM person', /column 16: only a \*/],
		['INSERT INTO person (name, nick) VALUES ($p.*)', /column 27: no value gives/],
		['INSERT INTO person (*) VALUES ($p.*, $a.*)', /several values give/],
		['INSERT INTO person (name) VALUES ($p.name, $p.id)', /2 values for 1 column/],
		['INSERT INTO person (name,) VALUES ($p.*)', /missing/],
		['SELECT (&p.id', /column 8: .*never closed/],
		['SELECT 1; SELECT 2', /one statement/],
	];
	for (const [text, message] of cases) t.throws(() => prepare(text), {message}, text);
	t.throws(() => fixture.db.prepare('SELECT 1', {relations: {p: 'persons'}}), {instanceOf: SchemaError});
	t.deepEqual(fixture.sent, []);
});

testOn(
	serverEngines,
	'a statement joins the transaction that it runs in, and survives a new column',
	async (t, fixture) => {
		const {db} = fixture;
		const prepare = await town(fixture);
		const remove = prepare('DELETE FROM person WHERE id = $p.id');
		const all = [prepare('SELECT &p.* FROM person ORDER BY id'), prepare('SELECT * AS &p.* FROM person ORDER BY id')];
		for (const statement of all) await statement.fetch();
		await db.exec('ALTER TABLE person ADD age integer');
		const fred = await db.from('person').getOrThrow(1);
		await t.throwsAsync(
			db.transaction(() => remove.run({p: fred}).then(() => Promise.reject(new Error('undo')))),
			{message: 'undo'},
		);
		for (const [index, statement] of all.entries()) {
			const [{p}] = await statement.fetch();
			await db.update(p.set('team', `t${index}`));
			t.is((await db.from('person').getOrThrow(1)).get('team'), `t${index}`);
		}
	},
);

testOn(['postgres'], 'types describes a column that the catalog cannot', async (t, {db}) => {
	const pair = types.record({n: types.integer, s: types.text});
	const text = "SELECT row($1::int, 'a,b') AS pair";
	t.deepEqual((await db.prepare(text, {types: {pair}}).fetchOne(1))?.get('pair'), {n: 1, s: 'a,b'});
	await t.throwsAsync(db.prepare(text, {types: {pairs: pair}}).fetch(1), {instanceOf: SchemaError, message: /"pair"/});
});

testOn(mysqlEngines, 'types reads text as JSON', async (t, {db}) => {
	const statement = db.prepare(`SELECT '{"a": 1}' AS facts`, {types: {facts: types.json}});
	t.deepEqual((await statement.fetchOne())?.get('facts'), {a: 1});
});
