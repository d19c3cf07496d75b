import fc from 'fast-check';
import {everyEngine, postgresEngines, testOn} from '../helpers/engines.js';
import {assertTwin, checkReading, checkWriting, createSamples, sampleRows} from './table.js';

testOn(everyEngine, 'every type reads and writes exactly, by each path', async (t, {db}) => {
	await createSamples(db);
	await checkReading(t, db);
	await checkWriting(t, db);

	await db.from('twin').all().delete();
	const records = await db.from('sample').fetch();
	await db.insert(records.map(record => db.new('twin', record)));
	await assertTwin(t, db, 'a copy of each record');

	for (const record of records) {
		record.assign(record.toObject());
		for (const {name} of record.relation.columns) record.get(name);
		t.deepEqual(record.changed(), [], 'a value that is read, or set to itself, is no change');
		t.notThrows(() => JSON.stringify(record));
	}
});

testOn(everyEngine, 'a value that was read finds its row', async (t, {db}) => {
	await createSamples(db);
	// PostgreSQL has no equality for these.
	const incomparable = db.dialect === 'postgres' ? ['json', 'point', 'box[]'] : [];
	const {columns} = db.relation('sample');
	const missed = [];
	for (const row of sampleRows(db)) {
		for (const {name, type} of columns.filter(column => row[column.name] !== null)) {
			if (incomparable.includes(type.name)) continue;
			const query = db.from('sample').where({id: row.id, [name]: row[name]});
			if (!(await query.exists().catch(() => false))) missed.push(`${type.name} in row ${row.id}`);
		}
	}

	t.deepEqual(missed, []);
});

testOn(postgresEngines, 'a parameter of plain SQL is encoded by the type that the server expects', async (t, {db}) => {
	await createSamples(db);
	const places = db.relation('twin').columns.map((_, index) => `$${index + 1}`);
	for (const row of sampleRows(db)) await db.exec(`INSERT INTO twin VALUES (${places.join()})`, ...Object.values(row));
	await assertTwin(t, db, 'plain SQL');
	await t.throwsAsync(db.query('SELECT $1::basket', {lines: [{qty: 'many'}]}), {message: /\$1\.lines\[0]\.qty/});
	await t.throwsAsync(db.query('SELECT $1', {a: 1}), {message: /\$1::jsonb/});
	const [row] = await db.query('SELECT ($1::item).qty', db.new('item', {qty: 7}));
	t.is(row.get('qty'), 7);
});

// PostgreSQL 14 has no such spelling, and the embedded engine is always newer.
testOn(['pglite'], 'a "char" beyond ASCII is spelt in octal', async (t, {db}) => {
	await db.exec('CREATE TABLE t (c "char")');
	await db.insert(db.new('t', {c: '\\377'}));
	t.deepEqual((await db.query('SELECT c, c::integer AS n FROM t'))[0].toObject(), {c: '\\377', n: -1});
});

testOn(everyEngine, 'rows of any columns are what their records give', async (t, {db}) => {
	await createSamples(db);
	const names = db.relation('sample').columns.map(column => column.name);
	for (const selection of fc.sample(fc.shuffledSubarray(names, {minLength: 1}), {seed: 16, numRuns: 12})) {
		const query = db
			.from('sample')
			.select(...selection)
			.orderBy('id');
		t.deepEqual(
			(await query.rows()).map(Object.entries),
			(await query.fetch()).map(record => Object.entries(record.toObject())),
		);
	}
});
