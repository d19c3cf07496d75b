import {
	type CallContext,
	type ListenOptions,
	type Notifier,
	type PoolStats,
	type Subscription,
	type TransactionMode,
	plain,
	runCall,
} from '../engine/index.js';
import {
	ConnectionError,
	TransactionError,
	UsageError,
	checkArity,
	checkOptions,
	describeValue,
} from '../errors/index.js';
import type {PoolExecutor} from './executors/pool-executor.js';
import {type SessionRoute, routeOf} from './route.js';
import type {SchemaOf, UnknownSchema} from './schema.js';
import {Session, Transaction} from './session.js';
import {detached} from './transactions/ambient.js';
import type {TransactionLevel} from './transactions/level.js';
import {checkTransactionOptions} from './transactions/options.js';

/** An open database, with its catalog loaded. Make one with `open`, and share it across the program. */
export class Database<S extends SchemaOf<S> = UnknownSchema> extends Session<S> implements AsyncDisposable {
	/** The kind of server. MariaDB is `'mysql'`, and the embedded engine `'postgres'`. */
	readonly dialect: 'postgres' | 'mysql';
	readonly #pool: PoolExecutor;
	readonly #route: SessionRoute;
	#closing: Promise<void> | undefined;

	/** @internal */
	constructor(pool: PoolExecutor) {
		const executor = (): PoolExecutor | TransactionLevel => {
			const found = pool.ambient.current?.forDatabase?.active ?? pool;
			if (this.#closing && found === pool) throw new ConnectionError('The database is closed.');
			return found;
		};

		const route = routeOf({pool, executor, limits: [], viewer: () => pool.ambient.current?.forDatabase ?? pool});
		super(route);
		this.dialect = pool.engine.dialect;
		this.#pool = pool;
		this.#route = route;
	}

	/** The driver's pool for the primary: a `pg.Pool`, or mysql2's callback pool, or the one that `open` was given. */
	get pool(): unknown {
		return this.#pool.engine.servers.primary.share();
	}

	/** @internal The context of a call that is made now. */
	get context(): CallContext {
		return this.#route.context();
	}

	/**
	 * Starts a transaction that its holder ends, by `commit`, `rollback` or disposal. Calls on the database do not join it.
	 *
	 * @example
	 * await using tx = await db.begin();
	 * await tx.insert(candy);
	 * await tx.commit();
	 */
	async begin(options: TransactionMode = {}): Promise<Transaction<S>> {
		checkArity('begin', arguments, 1, 'For a callback, use transaction.');
		checkTransactionOptions('begin', options, this.#pool.engine);
		if (this.context.inTransaction) {
			const advice = 'For a savepoint use transaction(); for a separate transaction, db.outside(() => db.begin()).';
			throw new TransactionError(`begin cannot join the transaction that it is called in. ${advice}`);
		}

		const level = await this.#pool.nest(this.context, options, 'a transaction from begin()', true);
		if (options.settings) {
			await level.takeSettings(options.settings).catch(async (error: unknown) => {
				await level.rollback();
				throw error;
			});
		}

		return new Transaction(this.#route, level, true);
	}

	/** Runs the callback so that its calls on the database do not join the transaction that it is called in. */
	outside<T>(callback: () => T): T {
		return this.#pool.ambient.outside(callback);
	}

	/** Reads the catalog again, after a change that did not go through `exec` or `migrate`. */
	async refresh(): Promise<void> {
		await runCall(this.context, context => context.executor.catalogs.refresh(context));
	}

	/** Resolves if the server answers. */
	async ping(): Promise<void> {
		await runCall(this.context, context => context.executor.run(plain('SELECT 1'), context));
	}

	/** How many connections are open, in use and waited for, on all hosts together. */
	stats(): PoolStats {
		return this.#pool.stats();
	}

	/**
	 * Calls the handler with the payload of each notification on a channel. Resolves once it listens. PostgreSQL only.
	 *
	 * @example
	 * const subscription = await db.listen('jobs', payload => console.log(payload));
	 * await subscription.close();
	 */
	async listen(
		channel: string,
		handler: (payload: string) => unknown,
		options: ListenOptions = {},
	): Promise<Subscription> {
		checkArity('listen', arguments, 3);
		checkOptions('listen', options, ['onReconnect', 'onError']);
		if (typeof handler !== 'function')
			throw new UsageError(`listen takes a function, and got ${describeValue(handler)}.`);
		for (const [name, value] of Object.entries(options)) {
			if (value !== undefined && typeof value !== 'function')
				throw new UsageError(`${name} is a function, and got ${describeValue(value)}.`);
		}

		const {onReconnect, onError} = options;
		// The connection outlives the transactions that it is opened in, on any database, and no handler belongs to them.
		return detached(() =>
			this.#notifier(this.context).listen(channel, payload => detached(() => handler(payload)), {
				onReconnect: onReconnect && (() => detached(onReconnect)),
				onError: onError && (error => detached(() => onError(error))),
			}),
		);
	}

	/** Sends a notification. In a transaction it is delivered on commit. PostgreSQL only. */
	async notify(channel: string, payload = ''): Promise<void> {
		checkArity('notify', arguments, 2);
		const {context} = this;
		const notifier = this.#notifier(context);
		await runCall(context, own => own.withConnection(connection => notifier.notify(connection, channel, payload)));
	}

	/** Refuses new calls, lets those in flight finish, and closes the connections. A pool of the caller's stays open. */
	async close(): Promise<void> {
		const level = this.#pool.ambient.current;
		if (level && !level.ending)
			throw new TransactionError('close would wait for the transaction that it is called in.');
		return (this.#closing ??= this.#pool.close());
	}

	/** The same as `close`. */
	[Symbol.asyncDispose](): Promise<void> {
		return this.close();
	}

	#notifier({engine}: CallContext): Notifier {
		if (engine.notifier) return engine.notifier;
		throw new UsageError('listen and notify need PostgreSQL. This engine has no notifications.');
	}
}
