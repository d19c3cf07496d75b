import type {CatalogSettings} from '../../catalog/index.js';
import {type PooledEngine, SharedReads} from '../../connection/index.js';
import {
	type CallContext,
	type CallWork,
	Connection,
	type ExecOptions,
	type Executor,
	type PoolStats,
	type Result,
	type ResultStream,
	type Statement,
	type TransactionMode,
	type Work,
} from '../../engine/index.js';
import {CommitUnknownError, messageOf} from '../../errors/index.js';
import {Ambient} from '../transactions/ambient.js';
import {TransactionLevel} from '../transactions/level.js';
import {TransactionState} from '../transactions/state.js';
import {PoolStream} from './pool-stream.js';
import {type Review, SchemaCache, acceptTypes, hintOf} from './schema-cache.js';

/** Runs each call on a connection from the pool. It holds what a database and its transactions share. */
export class PoolExecutor implements Executor {
	readonly inTransaction = false;
	readonly calls = 0;
	readonly engine: PooledEngine;
	readonly catalogs: SchemaCache;
	readonly ambient = new Ambient();
	/** Whether calls on the database join the transaction whose callback makes them. */
	readonly joins: boolean;
	readonly #shared: SharedReads;
	readonly #pauses = new Set<Promise<void>>();

	constructor(engine: PooledEngine, settings: CatalogSettings & {readonly ambient: boolean}, review?: Review) {
		this.engine = engine;
		this.catalogs = new SchemaCache(engine, settings, review);
		this.#shared = new SharedReads(engine.servers);
		this.joins = settings.ambient;
	}

	run(statement: Statement, context: CallContext, options?: ExecOptions): Promise<Result> {
		if (!statement.repeatable || statement.writes || options?.replica || options?.atomic)
			return this.withConnection(connection => connection.run(statement), context, options);
		const shared = this.#shared.join(statement, context, options);
		if (!shared) return this.#readAlone(statement, context, options);
		return shared.then(result => result ?? this.#readAlone(statement, context, options));
	}

	async withConnection<T>(work: Work<T>, context: CallContext, options?: ExecOptions): Promise<T> {
		const {servers} = this.engine;
		const acquiring = servers.acquire('a query', context.signal, options?.replica);
		const lease = acquiring instanceof Promise ? await acquiring : acquiring;
		try {
			const connection = new Connection(lease.connection, context, options);
			return await (options?.atomic ? connection.atomically(work) : work(connection));
		} catch (error) {
			if (!servers.fallsBack(lease, error)) throw error;
		} finally {
			const returning = lease.pool.release(lease);
			if (returning) await returning;
		}

		return this.withConnection(work, context, {...options, replica: false});
	}

	openStream(statement: Statement, context: CallContext, options: ExecOptions): ResultStream {
		return new PoolStream(this.engine, statement, context, options);
	}

	/** Starts a transaction. Unless it is to be `now`, the engine may hold BEGIN back for the first statement. */
	async nest(
		context: CallContext,
		mode: TransactionMode,
		purpose = 'a transaction',
		now = false,
	): Promise<TransactionLevel> {
		const {catalogs} = this;
		const {signal} = context;
		if (catalogs.main.isStale || catalogs.entryOf(context.tenant).isStale) await catalogs.catchUp(context);
		const lease = await this.engine.servers.acquire(purpose, signal);
		const level = new TransactionLevel(new TransactionState(this, lease, mode, signal), signal);
		try {
			await new Connection(lease.connection, level.contextFor(undefined)).begin(mode, now);
			return level;
		} catch (error) {
			await level.rollback();
			throw error;
		}
	}

	async atomically<T>(context: CallContext, work: CallWork<T>): Promise<T> {
		const level = await this.nest(context, {}, 'a copy', true);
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

	async revalidate(context: CallContext, error?: unknown): Promise<boolean> {
		if (this.catalogs.of(context.tenant) !== context.catalog) return true;
		const hint = hintOf(context, error);
		const check: Work<boolean> = connection => this.catalogs.revalidate(hint, connection);
		return (hint.relations.length > 0 && (await context.withoutTenant().withConnection(check))) || acceptTypes(hint);
	}

	stats(): PoolStats {
		const stats = this.engine.servers.stats();
		return {...stats, waiting: stats.waiting + this.#shared.waiting};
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

	async #readAlone(statement: Statement, context: CallContext, options: ExecOptions | undefined): Promise<Result> {
		const acquiring = this.engine.servers.acquire('a query', context.signal);
		const lease = acquiring instanceof Promise ? await acquiring : acquiring;
		const {connection, since} = lease;
		let hasResult = false;
		try {
			const result = await new Connection(connection, context, options).run(statement);
			hasResult = true;
			return result;
		} finally {
			const returning = lease.pool.release(lease);
			if (connection.canShare) this.#shared.time(statement, hasResult ? connection.releasedAt - since : Infinity);
			if (returning) await returning;
		}
	}
}
