import test from 'ava';
import fc from 'fast-check';
import {packedCell, packer, unpack} from '../../source/record/packed-rows.js';
import {numericCodec} from '../../source/types/index.js';
import {postgresEngines, testOn} from '../helpers/engines.js';

test('a packed row gives back the cells that it was made of', t => {
	const cell = fc.option(
		fc.oneof(
			fc.string({unit: 'binary'}),
			fc.integer({min: 250, max: 258}).map(length => 'x'.repeat(length)),
		),
	);
	fc.assert(
		fc.property(fc.array(cell, {minLength: 1, maxLength: 12}), cells => {
			const packed = packer(cells.length)(cells);
			if (typeof packed !== 'string') return void t.true(packed === cells && cells.some(text => text?.length > 254));
			t.deepEqual(unpack(packed, cells.length), cells);
			t.deepEqual(
				cells.map((_, index) => packedCell(packed, cells.length, index)),
				cells,
			);
		}),
		{seed: 1, numRuns: 300},
	);
});

test('a decimal that is passed through as it is would be written the same from any spelling', t => {
	const outcome = (encode: () => unknown) => {
		try {
			return encode();
		} catch {
			return 'refused';
		}
	};

	fc.assert(
		fc.property(
			fc.integer({min: 1, max: 6}),
			fc.integer({min: -1, max: 4}),
			fc.stringMatching(/^\d{1,5}(\.\d{1,4})?$/),
			(precision, scale, text) => {
				const codec = numericCodec({precision, scale});
				t.is(
					outcome(() => codec.encode(text)),
					outcome(() => codec.encode(`+${text}`)),
				);
			},
		),
		{seed: 1, numRuns: 2000},
	);
});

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

testOn(postgresEngines, 'single inserts that set different columns each store their own', async (t, {db, serial}) => {
	await db.exec(`CREATE TABLE t (id ${serial}, a integer DEFAULT 1, b integer DEFAULT 2)`);
	const rows = [{}, {a: 5}, {b: 6}, {a: null, b: 7}, {a: 8}, {}];
	for (const [index, row] of rows.entries()) await db.insert([db.new('t', row)], {returning: index % 2 === 0});
	t.deepEqual(
		await db.from('t').orderBy('id').rows(),
		rows.map((row, index) => ({id: index + 1, a: 1, b: 2, ...row})),
	);
});
