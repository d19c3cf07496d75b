import {
	type Executor,
	type ListenOptions,
	type Notifier,
	type PoolStats,
	type Subscription,
	type TransactionMode,
	plain,
} from '../engine/index.js';
import {
	ConnectionError,
	TransactionError,
	UsageError,
	checkArity,
	checkOptions,
	describeValue,
} from '../errors/index.js';
import type {Autocommit} from './autocommit.js';
import type {SchemaOf, UnknownSchema} from './schema.js';
import {Session, Transaction} from './session.js';
import {detached} from './transactions/ambient.js';
import {checkTransactionOptions} from './transactions/options.js';
import {Scope} from './transactions/scope.js';
import type {Place} from './views/place.js';
import {Route} from './views/route.js';

/** An open database, with its catalog loaded. Make one with `open`, and share it across the program. */
export class Database<S extends SchemaOf<S> = UnknownSchema> extends Session<S> implements AsyncDisposable {
	/** The kind of server. MariaDB is `'mysql'`, and the embedded engine `'postgres'`. */
	readonly dialect: 'postgres' | 'mysql';
	readonly #base: Autocommit;
	readonly #route: Route;
	#closing: Promise<void> | undefined;

	/** @internal */
	constructor(base: Autocommit) {
		const place = (): Place => {
			const found = base.ambient.current?.forDatabase?.heir ?? base;
			if (this.#closing && found === base) throw new ConnectionError('The database is closed.');
			return found;
		};

		const route = new Route(base, place, () => base.ambient.current?.forDatabase ?? base);
		super(route);
		this.dialect = base.engine.dialect;
		this.#base = base;
		this.#route = route;
	}

	/** The driver's pool for the primary: a `pg.Pool`, or mysql2's callback pool, or the one that `open` was given. */
	get pool(): unknown {
		return this.#base.engine.servers.primary.share();
	}

	/** @internal Where a call that is made now belongs. */
	get executor(): Executor {
		return this.#route.executor();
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
		checkTransactionOptions('begin', options, this.#base.engine);
		if (this.executor.inTransaction) {
			const advice = 'For a savepoint use transaction(); for a separate transaction, db.outside(() => db.begin()).';
			throw new TransactionError(`begin cannot join the transaction that it is called in. ${advice}`);
		}

		const scope = await Scope.begin(this.#base, options, 'a transaction from begin()', {now: true});
		if (options.settings) {
			await scope.takeSettings(options.settings).catch(async (error: unknown) => {
				await scope.rollback();
				throw error;
			});
		}

		return new Transaction(this.#route, scope, true);
	}

	/** Runs the callback so that its calls on the database do not join the transaction that it is called in. */
	outside<T>(callback: () => T): T {
		return this.#base.ambient.outside(callback);
	}

	/** Reads the catalog again, after a change that did not go through `exec` or `migrate`. */
	async refresh(): Promise<void> {
		await this.executor.refresh();
	}

	/** Resolves if the server answers. */
	async ping(): Promise<void> {
		await this.executor.use(connection => connection.run(plain('SELECT 1')));
	}

	/** How many connections are open, in use and waited for, on all hosts together. */
	stats(): PoolStats {
		return this.#base.engine.servers.stats();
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
			this.#notifier(this.executor).listen(channel, payload => detached(() => handler(payload)), {
				onReconnect: onReconnect && (() => detached(onReconnect)),
				onError: onError && (error => detached(() => onError(error))),
			}),
		);
	}

	/** Sends a notification. In a transaction it is delivered on commit. PostgreSQL only. */
	async notify(channel: string, payload = ''): Promise<void> {
		checkArity('notify', arguments, 2);
		const {executor} = this;
		const notifier = this.#notifier(executor);
		await executor.use(connection => notifier.notify(connection, channel, payload));
	}

	/** Refuses new calls, lets those in flight finish, and closes the connections. A pool of the caller's stays open. */
	async close(): Promise<void> {
		const scope = this.#base.ambient.current;
		if (scope && !scope.ending)
			throw new TransactionError('close would wait for the transaction that it is called in.');
		return (this.#closing ??= this.#base.close());
	}

	/** The same as `close`. */
	[Symbol.asyncDispose](): Promise<void> {
		return this.close();
	}

	#notifier({engine}: Executor): Notifier {
		if (engine.notifier) return engine.notifier;
		throw new UsageError('listen and notify need PostgreSQL. This engine has no notifications.');
	}
}
