import {type Hints, type PooledEngine, readHosted} from './connection/index.js';
import {CallContext, type EngineSettings} from './engine/index.js';
import {UsageError, checkArity, describeValue, didYouMean} from './errors/index.js';
import {checkExpectation, markDrift} from './generate/expectation.js';
import {recordMaker} from './record/index.js';
import {
	Database,
	type OpenOptions,
	PoolExecutor,
	type SchemaOf,
	type UnknownSchema,
	readOptions,
	warnOfUnknownTypes,
} from './session/index.js';

/** The caller's own pool: a `pg.Pool`, or a mysql2 pool with callbacks or promises. */
export type DriverPool = {connect(): unknown; totalCount: number} | {getConnection(...values: never[]): unknown};

const schemes = ['postgres', 'postgresql', 'mysql', 'mariadb', 'pglite'];
const forms =
	'postgres://user@host/database, mysql://user@host/database, "host=… dbname=…", or pglite: for an embedded database';

// Each engine is imported when it is asked for, and its driver with it.
const postgres = async (): Promise<typeof import('./postgres/index.js')> => import('./postgres/index.js');
const mysql = async (): Promise<typeof import('./mysql/index.js')> => import('./mysql/index.js');

async function engineOverPool(pool: object, settings: EngineSettings): Promise<PooledEngine> {
	if (settings.password)
		throw new UsageError('The option "password" cannot go with a pool of your own. Give that pool the password.');
	if ('getConnection' in pool) return (await mysql()).mysqlEngine({pool}, settings);
	if ('connect' in pool && 'totalCount' in pool) return (await postgres()).postgresEngine({pool}, settings);
	throw new UsageError(
		`open takes a URL or a pool of pg or mysql2, and got ${describeValue(pool)}. Options go second.`,
	);
}

async function engineFromVariables(settings: EngineSettings): Promise<PooledEngine> {
	const named = ['PGHOST', 'PGHOSTADDR', 'PGPORT', 'PGDATABASE', 'PGUSER', 'PGSERVICE'].some(name => process.env[name]);
	if (named) return (await postgres()).postgresEngine({address: undefined}, settings);
	throw new UsageError(
		`open got no target, and neither DATABASE_URL nor the PG* variables are set. Give one of: ${forms}.`,
	);
}

/** The target in the engines' own terms, and what it says of the options. */
function resolve(given: unknown): {address: unknown; hints: Hints} {
	const target =
		given instanceof URL ? given.href : given === undefined ? process.env.DATABASE_URL || undefined : given;
	return typeof target === 'string' ? readHosted(target) : {address: target, hints: {}};
}

async function engineFor(address: unknown, settings: EngineSettings): Promise<PooledEngine> {
	if (address === undefined) return engineFromVariables(settings);
	if (typeof address === 'object' && address !== null) return engineOverPool(address, settings);
	if (typeof address !== 'string')
		throw new UsageError(`open takes a URL or a pool of pg or mysql2, and got ${describeValue(address)}.`);
	const scheme = /^([a-z][a-z\d+]*):/i.exec(address)?.[1]?.toLowerCase();
	if (scheme === 'pglite') {
		if (settings.replicas.length > 0) throw new UsageError('An embedded database has no replicas.');
		return (await postgres()).postgresEngine({folder: address.replace(/^pglite:(\/\/)?/i, '')}, settings);
	}

	if (scheme === 'mysql' || scheme === 'mariadb') return (await mysql()).mysqlEngine({address}, settings);
	if (scheme === 'postgres' || scheme === 'postgresql' || /^\s*\w+\s*=/.test(address))
		return (await postgres()).postgresEngine({address}, settings);
	// The target stays out of the message, since it may hold a password.
	const known = scheme !== undefined && address.startsWith('//', scheme.length + 1);
	const problem = known
		? `has the unknown scheme "${scheme}".${didYouMean(scheme, schemes)}`
		: `is ${address.trim() ? 'not a URL' : 'empty'}.`;
	throw new UsageError(`The target ${problem} Give one of: ${forms}.`);
}

/**
 * Connects, and reads the catalog. The target is a `postgres://` or `mysql://` URL, a libpq `key=value` string,
 * `pglite:` or `pglite:DIR` for an embedded database, or a pool of your own. With none, it is `DATABASE_URL`, and then
 * the `PG*` variables.
 *
 * @example
 * const db = await open('postgres://localhost/shop');
 * const heavy = await db.from('candy').where('weight > $1', 1).fetch();
 * await db.close();
 */
export async function open<S extends SchemaOf<S> = UnknownSchema>(
	target?: string | URL | DriverPool,
	options: OpenOptions = {},
): Promise<Database<S>> {
	checkArity('open', arguments, 2);
	const {address, hints} = resolve(target);
	const settings = readOptions(options, hints);
	const engine = await engineFor(address, settings);
	const {expect} = options;
	const pool = new PoolExecutor(
		engine,
		{...settings, dialect: engine.dialect, adapt: engine.adapt, records: recordMaker},
		expect && (catalog => markDrift(expect, catalog)),
	);
	try {
		await pool.catalogs.refresh(new CallContext(pool));
		const context = new CallContext(pool);
		context.catalog.check();
		if (expect) checkExpectation(expect, context.catalog);
		await warnOfUnknownTypes(context);
		return new Database<S>(pool);
	} catch (error) {
		await engine.close();
		throw error;
	}
}
