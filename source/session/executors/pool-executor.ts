import type {Catalog, CatalogSettings} from '../../catalog/index.js';
import {Lock, LruCache, type PooledEngine} from '../../connection/index.js';
import {
	type CallContext,
	Connection,
	type ExecOptions,
	type Executor,
	type Result,
	type ResultStream,
	type SessionChange,
	type Statement,
	type Tenant,
	type TransactionMode,
} from '../../engine/index.js';
import {CommitUnknownError, DatabaseError, SchemaError, messageOf} from '../../errors/index.js';
import {Ambient} from '../transactions/ambient.js';
import {TransactionLevel} from '../transactions/level.js';
import {PoolStream} from './pool-stream.js';
import {type Review, SchemaCache, acceptTypes, hintOf} from './schema-cache.js';

type Work<T> = (connection: Connection) => Promise<T>;

/** The catalog is read with the database's own search path, by which it spells the names of types. */
const withoutTenant = (context: CallContext): CallContext =>
	context.tenant ? context.with({tenant: undefined}) : context;

/** Runs each call on a connection from the pool. It holds what a database and its transactions share. */
export class PoolExecutor implements Executor {
	readonly inTransaction = false;
	readonly calls = 0;
	readonly engine: PooledEngine;
	readonly cache: SchemaCache;
	readonly ambient = new Ambient<TransactionLevel>();
	/** Whether calls on the database join the transaction whose callback makes them. */
	readonly joins: boolean;
	/** Of many requests that meet a new tenant at once, only the first reads its catalog. */
	readonly #tenantLocks = new LruCache<Lock>(100);
	readonly #pauses = new Set<Promise<void>>();

	constructor(engine: PooledEngine, settings: CatalogSettings & {readonly ambient: boolean}, review?: Review) {
		this.engine = engine;
		this.cache = new SchemaCache(engine, settings, review);
		this.joins = settings.ambient;
	}

	catalogOf(tenant: Tenant | undefined): Catalog {
		return this.cache.entryOf(tenant).catalog;
	}

	catchUp(context: CallContext): Promise<CallContext> | undefined {
		const {main} = this.cache;
		const entry = this.cache.entryOf(context.tenant);
		// A tenant's session that was made under a transaction's role has that role's catalog, which is not for this call.
		if (entry.view.role !== undefined)
			return this.tenantFor(entry.schema, context).then(tenant => context.with({tenant}));
		return main.isStale || entry.isStale ? this.refresh(context).then(() => context.with({})) : undefined;
	}

	run(statement: Statement, context: CallContext, options?: ExecOptions): Promise<Result> {
		return this.withConnection(connection => connection.run(statement), context, options);
	}

	async withConnection<T>(work: Work<T>, context: CallContext, options?: ExecOptions): Promise<T> {
		const {servers} = this.engine;
		const {signal} = context;
		signal?.throwIfAborted();
		const replica = options?.replica ? await servers.acquireReplica('a query', signal) : undefined;
		const lease = replica ?? servers.primary.tryAcquire('a query') ?? (await servers.acquire('a query', signal));
		try {
			const connection = new Connection(lease.connection, context, options);
			return await (options?.atomic ? connection.atomically(work) : work(connection));
		} catch (error) {
			if (!replica || !servers.fallsBack(replica, error)) throw error;
		} finally {
			const returning = lease.pool.release(lease);
			if (returning) await returning;
		}

		return this.withConnection(work, context, {...options, replica: false});
	}

	openStream(statement: Statement, context: CallContext, options: ExecOptions): ResultStream {
		return new PoolStream(this.engine, statement, context, options);
	}

	nest(context: CallContext, mode: TransactionMode): Promise<TransactionLevel> {
		return TransactionLevel.begin(this, context, mode, 'a transaction');
	}

	async atomically<T>(context: CallContext, work: (context: CallContext) => Promise<T>): Promise<T> {
		const level = await TransactionLevel.begin(this, context, {}, 'a copy', true);
		// With one connection, rows that come from this same database can be read only inside the transaction.
		return level.runAndCommit(() => work(level.contextFor(context.tenant)), this.engine.maxConnections === 1);
	}

	onRollback(): void {
		// What a call has written here is committed.
	}

	failAfterWrite(cause: unknown): unknown {
		if (cause instanceof CommitUnknownError) return cause;
		const message = `The write is committed, but the call could not finish (${messageOf(cause)}). Look before you repeat it.`;
		return new CommitUnknownError(message, {cause});
	}

	async tenantFor(schema: string, context: CallContext): Promise<Tenant> {
		const {cache} = this;
		const view = {tenant: schema};
		const read: Work<Tenant> = async connection => cache.keep(view, await cache.read(connection, view));
		const lock = this.#tenantLocks.get(schema) ?? this.#tenantLocks.set(schema, new Lock());
		return (
			cache.find(view) ??
			lock.run(async () => cache.find(view) ?? withoutTenant(context).withConnection(read), context.signal)
		);
	}

	/** If the server cannot be asked now, the next call asks. `reviewed` is for a change that came from elsewhere. */
	async refresh(context: CallContext, reviewed = false): Promise<void> {
		const {cache} = this;
		const entries = [...new Set([cache.main, cache.entryOf(context.tenant)])];
		try {
			await withoutTenant(context).withConnection(async connection => {
				for (const entry of entries) await cache.refresh(entry, connection, context.signal, reviewed);
			});
		} catch (error) {
			const mayPass = !(error instanceof SchemaError || error instanceof DatabaseError);
			// `new` and `relation` cannot wait for the catalog, so one more try is made at once, outside the call's limits.
			if (mayPass && cache.main.base && !cache.main.isStale)
				this.refresh(context.with({signal: undefined}), reviewed).catch(() => undefined);
			for (const entry of entries) entry.isStale = mayPass;
			throw error;
		}
	}

	async revalidate(context: CallContext, error?: unknown): Promise<boolean> {
		const {cache} = this;
		const [entry, hint] = [cache.entryOf(context.tenant), hintOf(context, error)];
		if (entry.catalog !== hint.catalog) return true;
		const check: Work<boolean> = connection => cache.revalidate(entry, hint.catalog, hint, connection, context.signal);
		return (hint.relations.length > 0 && (await withoutTenant(context).withConnection(check))) || acceptTypes(hint);
	}

	/** A path for one connection of a pool would hold for a random share of the calls, so it is made for all. */
	async followSession(connection: Connection, context: CallContext, change: SessionChange): Promise<void> {
		const {session} = connection;
		if (change === undefined) return;
		// The next set-up takes back what a function has done, and a path that a tenant's SQL has set.
		if (change === 'explicit' ? context.tenant : context.catalog.hasNamesakes) session.resetOnRelease();
		if (change !== 'explicit' || context.tenant || session.pooled) return;
		const path = await connection.session.askPath(connection);
		// A dump empties the path, and does not put it back.
		if (!path.changed || path.schemas.length === 0 || !this.engine.adoptPath(path)) return;
		this.cache.main.isStale = true;
		await this.cache.refresh(this.cache.main, connection, context.signal);
	}

	/** Marks a pause between two steps of a call, such as the wait before a retry, which `close` lets finish. */
	async stillWorking(pause: Promise<void>): Promise<void> {
		this.#pauses.add(pause);
		await pause;
		this.#pauses.delete(pause);
	}

	async close(): Promise<void> {
		do {
			await Promise.all(this.#pauses);
			await this.engine.servers.drain();
		} while (this.#pauses.size > 0);

		await this.engine.close();
		this.ambient.close();
	}
}
