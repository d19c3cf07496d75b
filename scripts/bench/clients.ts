import {drizzle as drizzleMysql} from 'drizzle-orm/mysql2';
import {drizzle as drizzlePostgres} from 'drizzle-orm/node-postgres';
import {Kysely, MysqlDialect, PostgresDialect} from 'kysely';
import mysql from 'mysql2/promise';
import pg from 'pg';
import postgres from 'postgres';
import {open} from 'relvar';
import {type Server, type ServerName, createScratchDatabase, startServer} from '../servers/index.js';
import {onCores} from './cores.js';
import type {StoredItem} from './items.js';

type Tables = {item: StoredItem};

const servers: Record<string, Promise<Server>> = {};

/** These are large enough that no contender's turn is the one that meets a checkpoint, a vacuum or a full buffer pool. */
const settings = {
	postgres: {shared_buffers: '1GB', max_wal_size: '8GB', autovacuum: 'off', max_locks_per_transaction: '1024'},
	mariadb: {innodb_buffer_pool_size: '1G', innodb_log_file_size: '1G'},
	// With no TLS, since relvar would take it and its peers would not.
	mysql: {innodb_buffer_pool_size: '1G', loose_innodb_redo_log_capacity: '1G', tls_version: ''},
};

export async function serverUrl(name: ServerName, cores: 'servers' | 'any' = 'servers'): Promise<string> {
	return (await (servers[`${name} ${cores}`] ??= onCores(cores, () => startServer(name, {settings: settings[name]}))))
		.url;
}

export async function stopServers() {
	for (const server of Object.values(servers)) await (await server).stop();
}

/** Every PostgreSQL contender, each with its default pool of ten, on a new database that `schema` fills. */
export async function postgresClients(schema: string, cores?: 'any') {
	const {url, drop} = await createScratchDatabase(await serverUrl('postgres', cores));
	const db = await open(url);
	await db.exec(schema);
	const [pool, kyselyPool, drizzlePool] = [1, 2, 3].map(() => new pg.Pool({connectionString: url}));
	const sql = postgres(url);
	const kysely = new Kysely<Tables>({dialect: new PostgresDialect({pool: kyselyPool})});
	const close = async () => {
		await Promise.all([db.close(), sql.end(), pool.end(), kyselyPool.end(), drizzlePool.end()]);
		await drop();
	};

	for (const each of [pool, kyselyPool, drizzlePool]) each.on('error', () => undefined);
	return {url, db, sql, pool, kysely, drizzle: drizzlePostgres(drizzlePool), close};
}

export async function mysqlClients(server: ServerName, schema: string) {
	const {url, drop} = await createScratchDatabase(await serverUrl(server));
	const db = await open(url);
	await db.exec(schema);
	const [pool, kyselyPool, drizzlePool] = [1, 2, 3].map(() => mysql.createPool({uri: url, timezone: 'Z'}));
	const kysely = new Kysely<Tables>({dialect: new MysqlDialect({pool: kyselyPool.pool})});
	const close = async () => {
		await Promise.all([db.close(), pool.end(), kyselyPool.end(), drizzlePool.end()]);
		await drop();
	};

	return {url, db, pool, kysely, drizzle: drizzleMysql(drizzlePool), close};
}
