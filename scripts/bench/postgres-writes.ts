import {Readable} from 'node:stream';
import {pipeline} from 'node:stream/promises';
import {eq, sql as drizzleSql} from 'drizzle-orm';
import copyStreams from 'pg-copy-streams';
import type pg from 'pg';
import type {Database, RecordValue} from 'relvar';
import {postgresClients} from './clients.js';
import {
	type Item,
	type StoredItem,
	chunks,
	columns,
	digestRows,
	item,
	items,
	postgresModel,
	postgresTable,
} from './items.js';
import type {Contender, Contest, Work} from './work.js';

type Rows = (StoredItem | RecordValue)[];

/** The peers take a statement's rows as parameters, this many to a statement. */
export const peerChunk = 1000;

/** Gives each way of writing the same table to start from, and checks what it returns and what it stores. */
export function writers(
	db: Database,
	reset: () => Promise<unknown>,
	ways: Record<string, () => Promise<unknown[]>>,
): Record<string, Contender> {
	const digest = async (rows: unknown) => [digestRows(rows as Rows), digestRows(await db.from('item').fetch())];
	return Object.fromEntries(Object.entries(ways).map(([name, run]) => [name, {reset, run, digest}]));
}

export async function inChunks<Row>(rows: Row[], write: (chunk: Row[]) => Promise<unknown>): Promise<unknown[]> {
	const stored: unknown[] = [];
	for (const chunk of chunks(rows, peerChunk)) for (const row of (await write(chunk)) as unknown[]) stored.push(row);
	return stored;
}

export async function oneByOne<Row>(rows: Row[], write: (row: Row) => Promise<unknown>): Promise<unknown[]> {
	const stored: unknown[] = [];
	for (const row of rows) stored.push(((await write(row)) as unknown[])[0]);
	return stored;
}

async function pgTransaction<T>(pool: pg.Pool, work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
	const client = await pool.connect();
	await client.query('BEGIN');
	const result = await work(client);
	await client.query('COMMIT');
	client.release();
	return result;
}

function pgInsert(names: string[], rows: Item[], conflict = '') {
	const tuples = rows.map(
		(_, row) => `(${names.map((_, column) => `$${row * names.length + column + 1}`).join(', ')})`,
	);
	return {
		name: `insert ${rows.length} ${conflict.length}`,
		text: `INSERT INTO item (${names.join(', ')}) VALUES ${tuples.join(', ')} ${conflict} RETURNING *`,
		values: rows.flatMap(row => names.map(name => row[name as keyof Item])),
	};
}

const empty = (db: Database) => () => db.exec('TRUNCATE item RESTART IDENTITY');

async function refill(db: Database, rows: Item[]) {
	await empty(db)();
	await db.copy('item', rows);
	await db.exec('ANALYZE item');
}

async function insertOne(size: number): Promise<Contest> {
	const {db, sql, pool, kysely, drizzle, close} = await postgresClients(postgresTable);
	const rows = items(size);
	const contenders = writers(db, empty(db), {
		relvar: () => oneByOne(rows, row => db.insert(db.new('item', row))),
		'postgres.js': () => oneByOne(rows, row => sql`INSERT INTO item ${sql(row)} RETURNING *`),
		pg: () => {
			const statement = pgInsert(columns, rows.slice(0, 1));
			return oneByOne(rows, async row => (await pool.query({...statement, values: Object.values(row)})).rows);
		},
		Kysely: () => oneByOne(rows, row => kysely.insertInto('item').values(row).returningAll().execute()),
		Drizzle: () => oneByOne(rows, row => drizzle.insert(postgresModel).values(row).returning()),
	});
	return {contenders, close};
}

async function insertMany(size: number): Promise<Contest> {
	const {db, sql, pool, kysely, drizzle, close} = await postgresClients(postgresTable);
	const rows = items(size);
	const contenders = writers(db, empty(db), {
		relvar: () => db.insert(rows.map(row => db.new('item', row))),
		'postgres.js': () => sql.begin(tx => inChunks(rows, chunk => tx`INSERT INTO item ${tx(chunk)} RETURNING *`)),
		pg: () =>
			pgTransaction(pool, client => inChunks(rows, async chunk => (await client.query(pgInsert(columns, chunk))).rows)),
		Kysely: () =>
			kysely
				.transaction()
				.execute(tx => inChunks(rows, chunk => tx.insertInto('item').values(chunk).returningAll().execute())),
		Drizzle: () =>
			drizzle.transaction(tx => inChunks(rows, chunk => tx.insert(postgresModel).values(chunk).returning())),
	});
	return {contenders, close};
}

/** Half of the rows are there already. */
async function upsert(size: number): Promise<Contest> {
	const {db, sql, pool, kysely, drizzle, close} = await postgresClients(postgresTable);
	const existing = items(size / 2);
	const rows = items(size, 1).map((row, index) => ({id: index + 1, ...row}));
	const conflict = `ON CONFLICT (id) DO UPDATE SET ${columns.map(name => `${name} = excluded.${name}`).join(', ')}`;
	const excluded = <T>(refer: (name: string) => T) =>
		Object.fromEntries(columns.map(name => [name, refer(`excluded.${name}`)]));
	const contenders = writers(db, () => refill(db, existing), {
		relvar: () => db.upsert(rows.map(row => db.new('item', row))),
		'postgres.js': () =>
			sql.begin(tx => inChunks(rows, chunk => tx`INSERT INTO item ${tx(chunk)} ${tx.unsafe(conflict)} RETURNING *`)),
		pg: () =>
			pgTransaction(pool, client =>
				inChunks(rows, async chunk => (await client.query(pgInsert(['id', ...columns], chunk, conflict))).rows),
			),
		Kysely: () =>
			kysely.transaction().execute(tx =>
				inChunks(rows, chunk =>
					tx
						.insertInto('item')
						.values(chunk)
						.onConflict(on => on.column('id').doUpdateSet(to => excluded(name => to.ref(name))))
						.returningAll()
						.execute(),
				),
			),
		Drizzle: () =>
			drizzle.transaction(tx =>
				inChunks(rows, chunk =>
					tx
						.insert(postgresModel)
						.values(chunk)
						.onConflictDoUpdate({target: postgresModel.id, set: excluded(drizzleSql.raw)})
						.returning(),
				),
			),
	});
	return {contenders, close};
}

/** The new name, quantity and price of each row. */
export const changes = (size: number) =>
	items(size, 1).map(({name, qty, price}, index) => ({id: index + 1, name, qty, price}));

const update =
	(postgresWay: 'row by row' | 'as one join') =>
	async (size: number): Promise<Contest> => {
		const {db, sql, pool, kysely, drizzle, close} = await postgresClients(postgresTable);
		const existing = items(size);
		const rows = changes(size);
		const text = 'UPDATE item SET name = $2, qty = $3, price = $4 WHERE id = $1 RETURNING *';
		const relvar = () => db.update(rows.map(row => db.new('item', row)));
		const joined = {
			relvar,
			'postgres.js': () =>
				sql.begin(tx =>
					inChunks(
						rows,
						chunk => tx`
					UPDATE item SET name = given.name, qty = given.qty::int4, price = given.price::numeric
					FROM (VALUES ${tx(chunk.map(Object.values))}) AS given (id, name, qty, price) WHERE item.id = given.id::int8 RETURNING item.*`,
					),
				),
		};
		const single = {
			relvar,
			// Its transactions pipeline the queries that are returned together.
			'postgres.js': async () =>
				(
					await sql.begin(tx =>
						rows.map(
							({id, name, qty, price}) =>
								tx`UPDATE item SET name = ${name}, qty = ${qty}, price = ${price} WHERE id = ${id} RETURNING *`,
						),
					)
				).flat(),
			pg: () =>
				pgTransaction(pool, client =>
					oneByOne(rows, async row => (await client.query({name: 'update', text, values: Object.values(row)})).rows),
				),
			Kysely: () =>
				kysely
					.transaction()
					.execute(tx =>
						oneByOne(rows, ({id, ...set}) =>
							tx.updateTable('item').set(set).where('id', '=', id).returningAll().execute(),
						),
					),
			Drizzle: () =>
				drizzle.transaction(tx =>
					oneByOne(rows, ({id, ...set}) =>
						tx
							.update(postgresModel)
							.set(set)
							.where(eq(postgresModel.id, BigInt(id)))
							.returning(),
					),
				),
		};
		return {contenders: writers(db, () => refill(db, existing), postgresWay === 'row by row' ? single : joined), close};
	};

async function copy(size: number): Promise<Contest> {
	const {db, pool, close} = await postgresClients(postgresTable);
	const rows = items(size);
	const line = ({made_at: time, tags, data, ...rest}: ReturnType<typeof item>) =>
		`${[...Object.values(rest), time.toISOString(), `{"${tags.join('","')}"}`, JSON.stringify(data)].join('\t')}\n`;
	const text = Array.from(chunks(rows, peerChunk), chunk => Buffer.from(chunk.map(line).join('')));
	const contenders = writers(db, empty(db), {
		relvar: () => db.copy('item', rows).then(() => []),
		'pg-copy-streams': async () => {
			const client = await pool.connect();
			await pipeline(
				Readable.from(text),
				client.query(copyStreams.from(`COPY item (${columns.join(', ')}) FROM STDIN`)),
			);
			client.release();
			return [];
		},
	});
	return {contenders, close};
}

export const postgresWrites: Work[] = [
	{title: 'Insert 1, 2,000 times', size: 2000, rounds: 15, against: 'postgres.js', setUp: insertOne},
	{title: 'Insert 10,000', size: 10_000, rounds: 15, against: 'postgres.js', setUp: insertMany},
	{title: 'Insert 100,000', size: 100_000, rounds: 5, against: 'postgres.js', setUp: insertMany},
	{title: 'Upsert 10,000', size: 10_000, rounds: 15, against: 'postgres.js', setUp: upsert},
	{
		title: 'Update 10,000, peers row by row',
		size: 10_000,
		rounds: 9,
		against: 'postgres.js',
		setUp: update('row by row'),
	},
	{
		title: 'Update 10,000, peer joining VALUES',
		variant: true,
		size: 10_000,
		rounds: 15,
		against: 'postgres.js',
		setUp: update('as one join'),
	},
	{title: '`copy` of 100,000', size: 100_000, rounds: 15, against: 'pg-copy-streams', setUp: copy},
];
