import {drizzle as drizzleMysql} from 'drizzle-orm/mysql2';
import {drizzle as drizzlePostgres} from 'drizzle-orm/node-postgres';
import {Kysely, MysqlDialect, PostgresDialect} from 'kysely';
import mysql from 'mysql2/promise';
import pg from 'pg';
import postgres from 'postgres';
import {open} from 'relvar';
import {type Server, type ServerName, createScratchDatabase, startPostgres, startServer} from '../servers/index.js';
import {makeCertificates} from '../servers/system/certificates.js';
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

/** A backend may by chance trim its heap after each statement, which adds 150 µs to each call of one contender. */
const env = {MALLOC_TRIM_THRESHOLD_: String(2 ** 27), MALLOC_MMAP_THRESHOLD_: String(2 ** 25)};

/** Where a PostgreSQL server runs: on the servers' cores, on any, or on the servers' with TLS. */
export type Variant = 'servers' | 'any' | 'tls';

function start(name: ServerName, variant: Variant): Promise<Server> {
	if (name !== 'postgres') return startServer(name, {settings: settings[name]});
	if (variant !== 'tls') return startPostgres({settings: settings.postgres, env});
	const {serverFiles: files, remove} = makeCertificates('IP:127.0.0.1');
	const tls = {ssl: true, ssl_cert_file: 'server.crt', ssl_key_file: 'server.key'};
	return startPostgres({settings: {...settings.postgres, ...tls}, files, env}).finally(remove);
}

export async function serverUrl(name: ServerName, variant: Variant = 'servers'): Promise<string> {
	const cores = variant === 'any' ? 'any' : 'servers';
	return (await (servers[`${name} ${variant}`] ??= onCores(cores, () => start(name, variant)))).url;
}

/** The URL by which relvar and postgres.js both insist on TLS, if the variant has it. */
export const secured = (url: string, variant?: Variant) => (variant === 'tls' ? `${url}?sslmode=require` : url);

export async function stopServers() {
	for (const server of Object.values(servers)) await (await server).stop();
}

/** Every PostgreSQL contender, each with its default pool of ten, on a new database that `schema` fills. */
export async function postgresClients(schema: string, variant?: Variant) {
	const {url, drop} = await createScratchDatabase(await serverUrl('postgres', variant));
	const db = await open(secured(url, variant));
	await db.exec(schema);
	const [pool, kyselyPool, drizzlePool] = [1, 2, 3].map(() => new pg.Pool({connectionString: url}));
	const sql = postgres(secured(url, variant));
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
