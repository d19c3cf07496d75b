import {createHash} from 'node:crypto';
import {eq, sql as drizzleSql} from 'drizzle-orm';
import type {RecordValue} from 'relvar';
import {type Variant, postgresClients} from './clients.js';
import {type StoredItem, digestRows, item, postgresModel, postgresTable, touch} from './items.js';
import type {Contender, Contest, Work} from './work.js';

export function* numbered(count: number) {
	for (let number = 1; number <= count; number++) yield item(number);
}

export async function filled(count: number, variant?: Variant) {
	const clients = await postgresClients(postgresTable, variant);
	await clients.db.copy('item', numbered(count));
	await clients.db.exec('VACUUM (FREEZE, ANALYZE) item');
	return clients;
}

/** Fetches rows, and touches each. */
export function reading<Row>(fetch: () => Promise<unknown>, touchRow: (row: Row) => void): Contender<StoredItem[]> {
	return {
		async run() {
			const rows = (await fetch()) as Row[];
			for (const row of rows) touchRow(row);
			return rows as StoredItem[];
		},
		digest: digestRows,
	};
}

const read =
	(fields: keyof typeof touch) =>
	async (size: number): Promise<Contest> => {
		const {db, sql, pool, kysely, drizzle, close} = await filled(size);
		const {object, record} = touch[fields];
		const prepared = drizzle.select().from(postgresModel).prepare('all_items');
		const contenders = {
			relvar: reading(() => db.from('item').fetch(), record),
			'postgres.js': reading(() => sql`SELECT * FROM item`, object),
			pg: reading(async () => (await pool.query({name: 'all_items', text: 'SELECT * FROM item'})).rows, object),
			Kysely: reading(() => kysely.selectFrom('item').selectAll().execute(), object),
			Drizzle: reading(() => prepared.execute(), object),
		};
		return {contenders, close};
	};

async function readRows(size: number, variant?: Variant): Promise<Contest> {
	const {db, sql, close} = await filled(size, variant);
	const {object} = touch.every;
	return {
		contenders: {
			relvar: reading(() => db.from('item').rows(), object),
			'postgres.js': reading(() => sql`SELECT * FROM item`, object),
		},
		close,
	};
}

async function nested(size: number): Promise<Contest> {
	const {db, sql, close} = await postgresClients(`
		CREATE EXTENSION hstore;
		CREATE TYPE part AS (name text, qty int4, facts hstore);
		CREATE TABLE box (id int4 PRIMARY KEY, parts part[]);
		INSERT INTO box SELECT n, ARRAY(
			SELECT ROW('part ' || n + p, p, hstore(ARRAY['colour', 'dark red', 'batch', (n % 50)::text]))::part FROM generate_series(1, 3) p
		) FROM generate_series(1, ${size}) n`);
	const digest = (all: unknown) => createHash('sha1').update(JSON.stringify(all)).digest('hex');
	const contenders = {
		relvar: {run: async () => (await db.from('box').fetch()).map(box => box.get('parts')), digest},
		'postgres.js': {
			run: async () => (await sql`SELECT id, to_json(parts) AS parts FROM box`).map(box => box.parts),
			digest,
		},
	};
	return {contenders, close};
}

const tableRows = 10_000;

const gets =
	(atOnce: number, cores?: 'any') =>
	async (size: number): Promise<Contest> => {
		const {db, sql, pool, kysely, drizzle, close} = await filled(tableRows, cores);
		const getting = <Row>(
			get: (id: number) => Promise<unknown>,
			touchRow: (row: Row) => void,
		): Contender<(StoredItem | RecordValue)[]> => ({
			async run() {
				let rows: unknown[] = [];
				for (let done = 0; done < size; done += atOnce) {
					const id = (offset: number) => (((done + offset) * 7919) % tableRows) + 1;
					rows =
						atOnce === 1
							? [await get(id(0))]
							: await Promise.all(Array.from({length: atOnce}, (_, offset) => get(id(offset))));
					for (const row of rows) touchRow(row as Row);
				}

				return rows as StoredItem[];
			},
			digest: digestRows,
		});
		const {object, record} = touch.every;
		const first = (rows: StoredItem[]) => object(rows[0]);
		const firsts = <Result>(
			get: (id: number) => Promise<Result>,
			rowsOf: (result: Result) => unknown = rows => rows,
		) => ({
			...getting<Result>(get, result => first(rowsOf(result) as StoredItem[])),
			digest: (results: unknown[]) => digestRows(results.flatMap(result => rowsOf(result as Result) as StoredItem[])),
		});
		const prepared = drizzle
			.select()
			.from(postgresModel)
			.where(eq(postgresModel.id, drizzleSql.placeholder('id')))
			.prepare('one_item');
		const contenders = {
			relvar: getting(id => db.from('item').get(id), record),
			'postgres.js': firsts(id => sql`SELECT * FROM item WHERE id = ${id}`),
			pg: firsts(
				id => pool.query({name: 'one_item', text: 'SELECT * FROM item WHERE id = $1', values: [id]}),
				result => result.rows,
			),
			Kysely: firsts(id => kysely.selectFrom('item').selectAll().where('id', '=', id).execute()),
			Drizzle: firsts(id => prepared.execute({id})),
		};
		return {contenders, close};
	};

export const postgresReads: Work[] = [
	{title: 'Read 100,000 rows as `rows()`', size: 100_000, rounds: 15, against: 'postgres.js', setUp: readRows},
	{
		title: 'Read 100,000 rows as `rows()`, over TLS',
		size: 100_000,
		rounds: 15,
		variant: true,
		against: 'postgres.js',
		setUp: size => readRows(size, 'tls'),
	},
	{
		title: 'Read 100,000 rows, every field',
		size: 100_000,
		rounds: 15,
		against: 'postgres.js',
		setUp: read('every'),
	},
	{
		title: 'Read 100,000 rows, two fields touched',
		size: 100_000,
		rounds: 15,
		against: 'postgres.js',
		setUp: read('two'),
	},
	{
		title: 'Heap kept, two fields touched',
		size: 100_000,
		rounds: 3,
		heap: true,
		against: 'postgres.js',
		setUp: read('two'),
	},
	{
		title: 'Heap kept, every field touched',
		size: 100_000,
		rounds: 3,
		heap: true,
		against: 'postgres.js',
		setUp: read('every'),
	},
	{title: 'Heap kept by `rows()`', size: 100_000, rounds: 3, heap: true, against: 'postgres.js', setUp: readRows},
	{
		title: 'Read 20,000 arrays of composites with an hstore',
		size: 20_000,
		rounds: 15,
		against: 'postgres.js',
		setUp: nested,
	},
	{title: 'Get by key, 3,000 in sequence', size: 3000, rounds: 15, against: 'postgres.js', setUp: gets(1)},
	{
		title: 'Get by key, 3,000 in sequence, on any core',
		size: 3000,
		rounds: 15,
		variant: true,
		unpinned: true,
		against: 'postgres.js',
		setUp: gets(1, 'any'),
	},
	{title: 'Get by key, 5,000 at 50 at once', size: 5000, rounds: 15, against: 'postgres.js', setUp: gets(50)},
];
