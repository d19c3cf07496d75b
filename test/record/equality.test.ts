import {isDeepStrictEqual} from 'node:util';
import {UsageError, jsonNull} from '../../source/index.js';
import {everyEngine, postgresEngines, testOn} from '../helpers/engines.js';

testOn(everyEngine, 'records are deeply equal just when they hold the same values', async (t, {db, pick}) => {
	await db.exec(`CREATE TABLE lamp (id integer PRIMARY KEY, name text, doc ${pick('jsonb', 'json')}, at ${pick('timestamptz', 'datetime(6)')},
		bytes ${pick('bytea', 'blob')}, price decimal(5, 2))`);
	const row = {
		id: 1,
		name: 'NULL',
		doc: {b: [1], a: 2},
		at: '2024-01-02T03:04:05.000001Z',
		bytes: Buffer.alloc(99),
		price: '1.5',
	};
	await db.insert(db.new('lamp', row));
	const load = () => db.from('lamp').getOrThrow(1);
	const lamp = await load();
	for (const same of [await load(), db.new('lamp', row), (await load()).set('name', 'x').set('name', 'NULL')]) {
		t.true(isDeepStrictEqual(lamp, same));
		t.deepEqual([lamp], [same]);
	}

	const edited = await load();
	(edited.get('doc') as {b: number[]}).b.push(2);
	const changes = [
		{name: null},
		{doc: {a: '2', b: [1]}},
		{at: '2024-01-02T03:04:05.000002Z'},
		{bytes: Buffer.alloc(99).fill(1, 98)},
		{name: undefined},
	];
	for (const other of [edited, {}, ...changes.map(change => db.new('lamp', {...row, ...change}))]) {
		t.false(isDeepStrictEqual(lamp, other));
		t.notDeepEqual<unknown, unknown>(lamp, other);
	}

	t.notDeepEqual(db.new('lamp', {doc: null}), db.new('lamp', {doc: jsonNull}));
	t.notDeepEqual(await db.query('SELECT 1 AS n'), await db.query("SELECT '1' AS n"));
	t.deepEqual(lamp.valueBy('doc'), db.new('lamp', row).valueBy('doc'));
	t.notDeepEqual(lamp.valueBy('doc'), edited.valueBy('doc'));
});

testOn(postgresEngines, 'assigning to the name of a column throws, and to any other works', async (t, {db}) => {
	await db.exec(
		'CREATE TYPE place AS (city text); CREATE TABLE job (id integer, state text, type text, "values" text, place place)',
	);
	const job = db.new('job', {id: 1, place: {city: 'Oslo'}});
	for (const name of ['id', 'state', 'type', 'values'])
		t.throws(() => Object.assign(job, {[name]: 'x'}), {instanceOf: UsageError, message: new RegExp(`set\\('${name}'`)});
	// Outside strict mode, a failed assignment would be silent.
	t.throws(() => new Function('job', 'job.id = 2')(job), {instanceOf: UsageError});
	t.throws(() => Object.assign(job.valueBy('place'), {city: 'Bergen'}), {instanceOf: UsageError});
	t.like(Object.assign(job, {label: 'mine'}), {label: 'mine'});
	t.deepEqual(job.toObject(), {id: 1, place: {city: 'Oslo'}});
});
