import {postgresEngines, testOn} from '../helpers/engines.js';

testOn(postgresEngines, 'the records of a large result are as those of a small one', async (t, {db}) => {
	await db.exec(`
		CREATE TABLE wide (id integer PRIMARY KEY, name text, tags text[], doc jsonb, at timestamptz);
		INSERT INTO wide SELECT n, CASE n % 4 WHEN 0 THEN '' WHEN 1 THEN '🍬é' WHEN 2 THEN repeat('x', n % 300) END,
			ARRAY['a b', n::text], CASE WHEN n % 2 = 0 THEN 'null'::jsonb END, now() FROM generate_series(1, 900) n`);
	const query = db.from('wide').orderBy('id');
	const large = (await query.fetch()).slice(600);
	const small = await query.offset(600).fetch();
	const names = db.relation('wide').columns.map(column => column.name);
	t.deepEqual(
		large.map(record => record.toObject()),
		small.map(record => record.toObject()),
	);
	t.deepEqual(
		large.map(record => names.map(name => record.get(name))),
		small.map(record => names.map(name => record.get(name))),
	);
	t.deepEqual(large.map(String), small.map(String));

	const last = (await query.fetch()).at(-1);
	last.get('tags').push('more');
	t.deepEqual(last.toObject().tags, ['a b', '900', 'more']);
	await db.update(last.set('name', 'changed'));
	t.deepEqual((await query.getOrThrow(900)).toObject(), last.toObject());
	t.false(last.valueBy('doc').isNull());
});
