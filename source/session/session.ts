import {type Limits, callListener, checkLimits, runCall} from '../engine/index.js';
import {TransactionError, UsageError, checkArity, describeValue} from '../errors/index.js';
import {checkText} from '../types/index.js';
import {Calls} from './calls.js';
import type {PoolExecutor} from './executors/pool-executor.js';
import {type SessionRoute, routeOf} from './route.js';
import type {SchemaOf, UnknownSchema} from './schema.js';
import {type TransactionOptions, checkTransactionOptions} from './transactions/options.js';
import {runTransaction} from './transactions/run.js';
import {type Outcome, TransactionLevel} from './transactions/level.js';

function checkHook(hook: unknown): void {
	if (typeof hook !== 'function') throw new UsageError(`A hook is a function, and got ${describeValue(hook)}.`);
}

/** What a `Database` and a `Transaction` can both do. */
export abstract class Session<S extends SchemaOf<S> = UnknownSchema> extends Calls<S> {
	readonly #route: SessionRoute;

	/** @internal */
	protected constructor(route: SessionRoute) {
		super(route);
		this.#route = route;
	}

	/** Whether a call that is made now would be part of a transaction. */
	get inTransaction(): boolean {
		try {
			return this.#route.executor().inTransaction;
		} catch {
			return false;
		}
	}

	/**
	 * A session whose every call is cancelled on the server when the signal aborts, and rejects with its reason.
	 *
	 * @example
	 * await db.signal(AbortSignal.timeout(500)).exec('UPDATE candy SET weight = 0');
	 */
	signal(signal: AbortSignal | undefined): Session<S> {
		checkArity('signal', arguments, 1);
		return this.#bounded({signal});
	}

	/** A session whose every call is cancelled after this many milliseconds, with a `TimeoutError`. */
	timeout(milliseconds: number): Session<S> {
		checkArity('timeout', arguments, 1);
		// Without types it may be `undefined`, which is no way to ask for no limit.
		const given = milliseconds as number | undefined;
		return this.#bounded({timeout: given ?? NaN});
	}

	/**
	 * A session on the same pool in which bare names mean one schema, or on MySQL one database.
	 *
	 * @example
	 * const acme = await db.inSchema('acme');
	 * await acme.from('candy').count();
	 */
	async inSchema<Own extends SchemaOf<Own> = S>(schema: string): Promise<Session<Own>> {
		checkArity('inSchema', arguments, 1);
		if (typeof schema !== 'string' || schema === '')
			throw new UsageError(`inSchema takes a name, and got ${describeValue(schema)}.`);
		const route = this.#route;
		const tenant = await runCall(route.context(), context =>
			context.executor.catalogs.tenantFor(checkText(schema), context),
		);
		return new DerivedSession<Own>(routeOf({...route, tenant}));
	}

	/**
	 * Commits when the callback returns, and rolls back when it throws. Inside another transaction it is a savepoint.
	 * Within the callback, calls on the database itself join the transaction too.
	 *
	 * @example
	 * await db.transaction(async tx => {
	 *   const [acme] = await tx.insert(tx.new('maker', {name: 'Acme'}));
	 *   await tx.update(candy.set('maker_id', acme.get('id')));
	 * });
	 */
	async transaction<T>(
		callback: (tx: Transaction<S>) => T | PromiseLike<T>,
		options: TransactionOptions = {},
	): Promise<T> {
		if (typeof callback !== 'function')
			throw new UsageError(`transaction takes a function, and got ${describeValue(callback)}.`);
		checkArity('transaction', arguments, 2);
		const route = this.#route;
		checkTransactionOptions('transaction', options, route.pool.engine);
		return runTransaction(route, options, level => callback(new Transaction<S>(route, level, false)));
	}

	/**
	 * Calls the hook once the outermost transaction has committed, or outside a transaction at once.
	 *
	 * @example
	 * await db.transaction(async () => {
	 *   await db.insert(candy);
	 *   db.afterCommit(() => console.log('Stored'));
	 * });
	 */
	afterCommit(hook: () => unknown): void {
		checkArity('afterCommit', arguments, 1);
		checkHook(hook);
		const executor = this.#route.executor();
		if (executor instanceof TransactionLevel) executor.onEnd(outcome => outcome === 'committed' && hook());
		else void callListener('A transaction hook', hook);
	}

	#bounded(limits: Limits): Session<S> {
		checkLimits(limits);
		return new DerivedSession<S>(routeOf({...this.#route, limits: [...this.#route.limits, limits]}));
	}
}

class DerivedSession<S extends SchemaOf<S>> extends Session<S> {
	// eslint-disable-next-line @typescript-eslint/no-useless-constructor -- It makes the constructor public.
	constructor(route: SessionRoute) {
		super(route);
	}
}

/** An open transaction, or a savepoint in one. Once it has ended, every call on it throws. */
export class Transaction<S extends SchemaOf<S> = UnknownSchema> extends Session<S> implements AsyncDisposable {
	readonly #level: TransactionLevel;
	/** Whether it came from `begin`, and so is ended by its holder. */
	readonly #manual: boolean;
	readonly #route: SessionRoute;

	/** @internal */
	constructor(outer: SessionRoute, level: TransactionLevel, manual: boolean) {
		const executor = (): PoolExecutor | TransactionLevel => {
			if (level.ending) throw new TransactionError('The transaction has ended. Use the database, or start another.');
			// Inside a nested callback, an outer `tx` means the savepoint, which it would otherwise wait for in vain.
			const inner = outer.pool.ambient.current;
			return inner?.within(level) ? inner.active : level.active;
		};

		// The limits of the session that began it are for the whole.
		const route = routeOf({...outer, executor, viewer: () => level, limits: []});
		super(route);
		this.#route = route;
		this.#level = level;
		this.#manual = manual;
	}

	/** Commits a transaction from `begin`. If a statement in it has failed, it rolls back and rejects. */
	async commit(): Promise<void> {
		this.#checkManual('commit');
		if (this.#route.executor() !== this.#level)
			throw new TransactionError('commit cannot be called inside a nested transaction.');
		await this.#level.commit();
	}

	/** Rolls back a transaction from `begin`. After a failed commit or another rollback it does nothing. */
	async rollback(): Promise<void> {
		this.#checkManual('rollback');
		if (this.#level.committed) throw new TransactionError('The transaction has ended: it is committed.');
		if (!this.#level.ending) await this.#level.rollback();
	}

	/** Calls the hook once this transaction's work is rolled back, by itself or by one around it. */
	afterRollback(hook: () => unknown): void {
		checkArity('afterRollback', arguments, 1);
		this.#onEnd(hook, outcome => outcome === 'rolled back' && hook());
	}

	/** Calls the hook once the fate of this transaction's work is settled, whatever it is. */
	afterTransaction(hook: (outcome: Outcome) => unknown): void {
		checkArity('afterTransaction', arguments, 1);
		this.#onEnd(hook, hook);
	}

	/** Rolls back a transaction from `begin` that is still open. */
	async [Symbol.asyncDispose](): Promise<void> {
		if (this.#manual && !this.#level.ending) await this.#level.rollback();
	}

	#onEnd(given: unknown, hook: (outcome: Outcome) => unknown): void {
		checkHook(given);
		(this.#route.executor() as TransactionLevel).onEnd(hook);
	}

	#checkManual(method: string): void {
		if (this.#manual) return;
		throw new TransactionError(
			`${method} is for a transaction from begin(). This one commits when its callback returns, and rolls back when it throws.`,
		);
	}
}
