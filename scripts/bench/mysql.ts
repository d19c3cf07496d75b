import type {Pool, PoolConnection, ResultSetHeader} from 'mysql2/promise';
import {type ServerName, serverTitles} from '../servers/index.js';
import {mysqlClients} from './clients.js';
import {type Item, columns, items, mysqlModel, mysqlTable, touch} from './items.js';
import {numbered, reading} from './postgres-reads.js';
import {changes, inChunks, writers} from './postgres-writes.js';
import type {Contest, Work} from './work.js';

const read =
	(server: ServerName, fields: keyof typeof touch) =>
	async (size: number): Promise<Contest> => {
		const {db, pool, kysely, drizzle, close} = await mysqlClients(server, mysqlTable);
		await db.copy('item', numbered(size));
		const {object, record} = touch[fields];
		const prepared = drizzle.select().from(mysqlModel).prepare();
		const contenders = {
			relvar: reading(() => db.from('item').fetch(), record),
			mysql2: reading(async () => (await pool.execute('SELECT * FROM item'))[0], object),
			Kysely: reading(() => kysely.selectFrom('item').selectAll().execute(), object),
			Drizzle: reading(() => prepared.execute(), object),
		};
		return {contenders, close};
	};

async function readRows(server: ServerName, size: number): Promise<Contest> {
	const {db, pool, close} = await mysqlClients(server, mysqlTable);
	await db.copy('item', numbered(size));
	const {object} = touch.every;
	return {
		contenders: {
			relvar: reading(() => db.from('item').rows(), object),
			mysql2: reading(async () => (await pool.execute('SELECT * FROM item'))[0], object),
		},
		close,
	};
}

async function transaction<T>(pool: Pool, work: (connection: PoolConnection) => Promise<T>): Promise<T> {
	const connection = await pool.getConnection();
	await connection.beginTransaction();
	const result = await work(connection);
	await connection.commit();
	connection.release();
	return result;
}

async function insert(server: ServerName, size: number): Promise<Contest> {
	const {db, pool, close} = await mysqlClients(server, mysqlTable);
	const rows = items(size);
	const values = (row: Item) => Object.values({...row, tags: JSON.stringify(row.tags), data: JSON.stringify(row.data)});
	const text = `INSERT INTO item (${columns.join(', ')}) VALUES ?`;
	/** MySQL has no RETURNING, so mysql2 reads each chunk's rows by the range of their new keys. */
	const store = async (connection: PoolConnection, chunk: Item[]) => {
		if (server === 'mariadb') return (await connection.query(`${text} RETURNING *`, [chunk.map(values)]))[0];
		const [{insertId}] = await connection.query<ResultSetHeader>(text, [chunk.map(values)]);
		return (
			await connection.execute('SELECT * FROM item WHERE id >= ? AND id < ?', [insertId, insertId + chunk.length])
		)[0];
	};

	const contenders = writers(db, () => db.exec('TRUNCATE item'), {
		relvar: () => db.insert(rows.map(row => db.new('item', row))),
		mysql2: () => transaction(pool, connection => inChunks(rows, chunk => store(connection, chunk))),
	});
	return {contenders, close};
}

/** The server has no UPDATE … RETURNING, so mysql2 reads the stored rows with one query at the end. */
async function update(server: ServerName, size: number): Promise<Contest> {
	const {db, pool, close} = await mysqlClients(server, mysqlTable);
	const existing = items(size);
	const rows = changes(size);
	const refill = async () => {
		await db.exec('TRUNCATE item');
		await db.copy('item', existing);
	};

	const contenders = writers(db, refill, {
		relvar: () => db.update(rows.map(row => db.new('item', row))),
		mysql2: () =>
			transaction(pool, async connection => {
				for (const {id, name, qty, price} of rows) {
					await connection.execute('UPDATE item SET name = ?, qty = ?, price = ? WHERE id = ?', [name, qty, price, id]);
				}

				return (
					await connection.query('SELECT * FROM item WHERE id IN (?)', [rows.map(row => row.id)])
				)[0] as unknown[];
			}),
	});
	return {contenders, close};
}

function worksOn(server: ServerName): Work[] {
	const on = serverTitles[server];
	return [
		{
			title: `${on}: read 100,000 rows as \`rows()\``,
			size: 100_000,
			rounds: 15,
			against: 'mysql2',
			setUp: size => readRows(server, size),
		},
		{
			title: `${on}: read 100,000 rows, every field`,
			size: 100_000,
			rounds: 15,
			against: 'mysql2',
			setUp: read(server, 'every'),
		},
		{
			title: `${on}: read 100,000 rows, two fields touched`,
			size: 100_000,
			rounds: 15,
			against: 'mysql2',
			setUp: read(server, 'two'),
		},
		{
			title: `${on}: insert 10,000`,
			size: 10_000,
			rounds: 15,
			against: 'mysql2',
			setUp: size => insert(server, size),
		},
		{
			title: `${on}: update 10,000`,
			size: 10_000,
			rounds: 9,
			against: 'mysql2',
			setUp: size => update(server, size),
		},
	];
}

export const mysqlWorks = [...worksOn('mariadb'), ...worksOn('mysql')];
