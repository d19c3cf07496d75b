import fc from 'fast-check';
import type {Database, RecordValue} from '../../source/index.js';
import {everyEngine, testOn} from '../helpers/engines.js';
import {failure, objects, range, stored} from './support.js';

const id = fc.integer({min: 1, max: 12});
const maybe = <T>(values: fc.Arbitrary<T>) => fc.oneof(fc.constant(undefined), fc.constant(null), values, values);
const row = fc.record({
	id,
	code: maybe(fc.integer({min: 1, max: 30})),
	a: maybe(fc.string({unit: 'grapheme', maxLength: 2})),
	b: maybe(fc.double({noNaN: true, noDefaultInfinity: true}).map(number => number + 0)),
	c: maybe(fc.bigInt({min: -(2n ** 63n), max: 2n ** 63n - 1n})),
});

const calls = {
	insert: (db: Database, records: RecordValue[]) => db.insert(records),
	ignore: (db: Database, records: RecordValue[]) => db.insert(records, {onConflict: 'ignore'}),
	upsert: (db: Database, records: RecordValue[]) => db.upsert(records),
	replace: (db: Database, records: RecordValue[]) => db.upsert(records, {replace: true}),
	update: (db: Database, records: RecordValue[]) => db.update(records),
	save: (db: Database, records: RecordValue[]) => db.save(records),
	delete: (db: Database, records: RecordValue[]) => db.delete(records),
};

type Call = keyof typeof calls;

testOn(everyEngine, 'a batch stores what its records would store one by one', async (t, {db}) => {
	await db.exec(
		`CREATE TABLE thing (id integer PRIMARY KEY, code integer UNIQUE, a varchar(40) DEFAULT 'a', b double precision, c bigint DEFAULT 3)`,
	);
	await db.copy(
		'thing',
		range(8, 1).map(id => ({id, code: id, a: 'old', b: id, c: id})),
	);
	const outcome = async (call: Call, rows: {id: number}[], together: boolean) => {
		await using tx = await db.begin();
		const loaded = await tx.from('thing').fetchMapped('id');
		const edits = call === 'update' || call === 'save' || call === 'delete';
		const records = rows.flatMap(row => {
			const record = loaded.get(row.id);
			if (record) return call === 'insert' ? [] : [edits ? record.assign(row) : db.new('thing', row)];
			return call === 'update' || call === 'delete' ? [] : [db.new('thing', row)];
		});
		const written: RecordValue[] = [];
		const error = await failure(
			(async () => {
				for (const some of together ? [records] : records.map(record => [record]))
					written.push(...(await calls[call](tx as unknown as Database, some)));
			})(),
		);
		return error ?? {written: objects(written), rows: await stored(tx as unknown as Database, 'thing')};
	};

	const batch = fc.uniqueArray(row, {selector: ({id}) => id, minLength: 2, maxLength: 12, size: 'max'});
	await fc.assert(
		fc.asyncProperty(fc.constantFrom(...(Object.keys(calls) as Call[])), batch, async (call, rows) => {
			const singly = await outcome(call, rows, false);
			// A batch may get by a collision that only lasts until a later record is written.
			fc.pre(!(singly instanceof Error));
			t.deepEqual(await outcome(call, rows, true), singly, fc.stringify({call, rows}));
		}),
		{seed: 4, numRuns: 60},
	);
});
