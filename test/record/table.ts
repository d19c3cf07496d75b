import {isDeepStrictEqual} from 'node:util';
import type {ExecutionContext} from 'ava';
import type {Database, RecordValue} from '../../source/index.js';
import {hasType} from '../helpers/engines.js';
import {type Sample, mysqlSamples, postgresSamples, postgresTypes} from './samples.js';

const samplesFor = (db: Database): Sample[] => (db.dialect === 'postgres' ? postgresSamples : mysqlSamples);
const nameOf = (index: number): string => `c${index}`;
const rowNumbers = [0, 1, 2, 3, 4];

/** A row for each sample value, with NULL in the columns that have run out. */
export function sampleRows(db: Database): Record<string, unknown>[] {
	return rowNumbers.map(id => ({
		id,
		...Object.fromEntries(samplesFor(db).map(([, ...values], index) => [nameOf(index), values[id]?.[1] ?? null])),
	}));
}

/** Makes `sample`, which the server fills from SQL, and its empty `twin`. */
export async function createSamples(db: Database): Promise<void> {
	const samples = samplesFor(db);
	const isOracles = db.dialect === 'mysql' && !/mariadb/i.test(String(await db.query('SELECT VERSION()')));
	const own = (type: string) => (isOracles && !hasType('mysql', type) ? 'varchar(39)' : type);
	const columns = samples.map(([type], index) => `${nameOf(index)} ${own(type)}`).join(', ');
	const rows = rowNumbers.map(id => `(${id}, ${samples.map(([, ...values]) => values[id]?.[0] ?? 'NULL').join(', ')})`);
	await db.exec(`${db.dialect === 'postgres' ? postgresTypes : ''}
		CREATE TABLE sample (id integer PRIMARY KEY, ${columns});
		CREATE TABLE twin (id integer PRIMARY KEY, ${columns});
		INSERT INTO sample VALUES ${rows.join(', ')}`);
}

/** Has the server compare the twin with the sample, as text or as bytes. */
export async function assertTwin(t: ExecutionContext, db: Database, way: string): Promise<void> {
	const samples = samplesFor(db);
	const tests = samples.map(([type], index) => {
		const [a, b] = ['s', 'w'].map(alias => `${alias}.${nameOf(index)}`);
		if (db.dialect === 'postgres') return `bool_and(format('%L', ${a}) = format('%L', ${b}))`;
		const same = /^float|^double/.test(type) ? `${a} <=> ${b}` : `CAST(${a} AS BINARY) <=> CAST(${b} AS BINARY)`;
		return `MIN(${same})`;
	});
	const [row] = await db.query(`SELECT ${tests.join(', ')} FROM sample s LEFT JOIN twin w ON w.id = s.id`);
	const differing = samples.filter((_, index) => !row.valueAt(index).val()).map(([type]) => type);
	t.deepEqual(differing, [], way);
}

/** Compares by type, so that a failure shows only what differs. */
export function assertRows(t: ExecutionContext, db: Database, records: RecordValue[], way: string): void {
	const samples = samplesFor(db);
	const objects = records.map(record => record.toObject());
	const wrong = sampleRows(db).flatMap((row, id) =>
		samples
			.map(([type], index) => ({type, expected: row[nameOf(index)], actual: objects[id][nameOf(index)]}))
			.filter(({expected, actual}) => !isDeepStrictEqual(expected, actual)),
	);
	t.deepEqual(wrong, [], way);
}

export async function checkReading(t: ExecutionContext, db: Database): Promise<void> {
	const query = db.from('sample').orderBy('id');
	assertRows(t, db, await query.fetch(), 'fetch');
	assertRows(t, db, await Promise.all(rowNumbers.map(id => db.from('sample').getOrThrow(id))), 'get');
	assertRows(t, db, await db.query('SELECT * FROM sample ORDER BY id'), 'plain SQL');
	t.deepEqual(await query.rows(), sampleRows(db), 'rows');
	const streamed = [];
	for await (const record of query.stream()) streamed.push(record);
	assertRows(t, db, streamed, 'stream');
}

/** Writes every sample by each kind of write, one row at a time and in bulk. */
export async function checkWriting(t: ExecutionContext, db: Database): Promise<void> {
	const rows = sampleRows(db);
	const blank = () => db.insert(rows.map(({id}) => db.new('twin', {id})));
	for (const method of ['insert', 'update', 'upsert'] as const) {
		for (const bulk of [false, true]) {
			const way = `${bulk ? 'bulk' : 'single'} ${method}`;
			await db.from('twin').all().delete();
			const loaded = method === 'insert' ? [] : await blank();
			const records = rows.map((row, id) => (method === 'update' ? loaded[id].assign(row) : db.new('twin', row)));
			if (bulk) await db[method](records);
			else for (const record of records) await db[method](record);
			assertRows(t, db, records, way);
			await assertTwin(t, db, way);
		}
	}

	await db.from('twin').all().delete();
	await db.copy('twin', rows);
	await assertTwin(t, db, 'copy');
}
