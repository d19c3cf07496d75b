import {Lock} from '../../connection/index.js';
import {
	CallContext,
	type CallWork,
	Connection,
	type Engine,
	type ExecOptions,
	type Executor,
	type LocalSettings,
	type Result,
	type ResultStream,
	type Statement,
	type Tenant,
	type TransactionMode,
	type Work,
	callListener,
	unlessAborted,
	withinLimits,
} from '../../engine/index.js';
import {CommitUnknownError, SerializationError, TransactionError, messageOf} from '../../errors/index.js';
import type {PoolExecutor} from '../executors/pool-executor.js';
import {hintOf} from '../executors/schema-cache.js';
import {type TransactionCatalogs, settingIn} from './catalogs.js';
import type {TransactionState} from './state.js';
import {streamIn} from './stream.js';

/** How a transaction ended. It is `unknown` where the connection was lost during COMMIT. */
export type Outcome = 'committed' | 'rolled back' | 'unknown';

/** The executor for one level of a transaction: the whole of it, or a savepoint. */
export class TransactionLevel implements Executor {
	readonly inTransaction = true;
	readonly engine: Engine;
	readonly catalogs: TransactionCatalogs;
	readonly parent: TransactionLevel | undefined;
	/** Stands for the limits of this level and of those around it. */
	readonly signal: AbortSignal | undefined;
	/** Whether its end has been asked for. */
	ending = false;
	/** The level that calls on the database join while this one's work runs, if they join any. */
	forDatabase: TransactionLevel | undefined = this;
	readonly #state: TransactionState;
	readonly #root: TransactionLevel;
	readonly #savepoint: string;
	readonly #journalStart: number;
	/** Held by each call at this level, with all its attempts, and by a nested level from its start to its end. */
	readonly #turn = new Lock();
	readonly #hooks: ((outcome: Outcome) => unknown)[] = [];
	/** What takes back a savepoint's settings, which would otherwise last until the whole ends. */
	#undoSettings: ((connection: Connection) => Promise<void>) | undefined;
	/** The savepoints of the copies that are under way or waiting at this level, in their order. */
	readonly #copies = new Set<Promise<TransactionLevel>>();
	#outcome: Outcome | undefined;
	#aborted: {readonly cause: unknown} | undefined;

	constructor(state: TransactionState, signal: AbortSignal | undefined, parent?: TransactionLevel) {
		this.engine = state.pool.engine;
		this.catalogs = state.catalogs;
		this.parent = parent;
		this.signal = signal;
		this.#state = state;
		this.#root = parent ? parent.#root : this;
		this.#savepoint = parent ? `relvar_${++state.savepoints}` : '';
		this.#journalStart = state.journal.length;
	}

	get calls(): number {
		return this.#turn.asked;
	}

	get mode(): TransactionMode {
		return this.#state.mode;
	}

	get committed(): boolean {
		return this.#outcome === 'committed';
	}

	/** Where work that was started at this level runs now: here, or further out once this has committed. */
	get active(): TransactionLevel | PoolExecutor {
		if (this.committed) return this.parent?.active ?? this.#state.pool;
		this.#checkNotUndone();
		return this;
	}

	/** Whether this level, or one around it, has ended without committing. */
	get #isUndone(): boolean {
		return (this.#outcome !== undefined && !this.committed) || (this.parent !== undefined && this.parent.#isUndone);
	}

	/** Whether it was rolled back for a conflict, or by this error or its cause for a change of the schema that the catalog now has. */
	mayRetryAfter(error: unknown): boolean {
		if (error instanceof SerializationError || this.#aborted?.cause instanceof SerializationError) return true;
		const causes = [error, (error as Error | undefined)?.cause];
		return this.#outcome === 'rolled back' && this.catalogs.explained.some(own => causes.includes(own));
	}

	contextFor(tenant: Tenant | undefined): CallContext {
		return new CallContext(this, {tenant, signal: this.signal});
	}

	within(ancestor: TransactionLevel): boolean {
		return this === ancestor || (this.parent?.within(ancestor) ?? false);
	}

	onEnd(hook: (outcome: Outcome) => unknown): void {
		this.#hooks.push(hook);
	}

	onRollback(undo: () => void): void {
		if (this.committed) this.active.onRollback(undo);
		else if (this.#isUndone) undo();
		else this.#state.journal.push(undo);
	}

	async inTurn<T>(context: CallContext, work: CallWork<T>, isBatch: boolean): Promise<T> {
		// A stream's loop may go on inside a nested level, or feed a copy. This level's turn would not come until that had ended.
		const inner = isBatch && !this.committed ? this.#state.pool.ambient.current : undefined;
		const level = inner?.within(this) ? (inner.active as TransactionLevel) : this;
		for (const nesting of isBatch ? level.#copies : []) {
			const copy = await unlessAborted(
				nesting.catch(() => undefined),
				context.signal,
			);
			if (copy?.parent === level && !copy.ending) return copy.inTurn(context, work, true);
		}

		const run = async (signal: AbortSignal | undefined): Promise<T> => {
			const waiting = level.#turn.acquire(signal);
			if (waiting) await waiting;
			try {
				if (!level.committed) return await work(context.with({executor: level, signal}));
			} finally {
				level.#turn.release();
			}

			// The call was made once the commit had been asked for, and so belongs further out.
			const executor: Executor = level.active;
			const moved = context.with({executor});
			return executor.inTurn ? executor.inTurn(moved, work, isBatch) : work(moved);
		};

		return level.signal ? withinLimits([{signal: context.signal}, {signal: level.signal}], run) : run(context.signal);
	}

	run(statement: Statement, context: CallContext, options?: ExecOptions): Promise<Result> {
		return this.withConnection(connection => connection.run(statement), context, options);
	}

	async withConnection<T>(work: Work<T>, context: CallContext, options?: ExecOptions): Promise<T> {
		const state = this.#state;
		const waiting = state.lock.acquire(context.signal);
		if (waiting) await waiting;
		try {
			this.#checkAlive();
			const connection = state.connectionFor(context, options);
			const {session} = connection;
			let result: T;
			try {
				result = await (options?.atomic ? connection.atomically(work) : work(connection));
			} catch (cause) {
				if (connection.isStatementFailure(cause) || session.isAborted) this.#aborted ??= {cause};
				if (session.lost || !session.inTransaction) this.#root.#aborted ??= {cause};
				throw cause;
			}

			if (session.inTransaction || this.#state.isCommitting) return result;
			const cause = new TransactionError(
				'A statement has ended the transaction by itself, so the work before it may be stored.',
			);
			this.#root.#aborted ??= {cause};
			throw cause;
		} finally {
			state.lock.release();
		}
	}

	openStream(statement: Statement, _: CallContext, options: ExecOptions): ResultStream {
		return streamIn(this.#state, statement, options);
	}

	async atomically<T>(context: CallContext, work: CallWork<T>): Promise<T> {
		const joined = this.#state.pool.ambient.current?.forDatabase;
		const runIn = (level: TransactionLevel): Promise<T> => {
			// The work's own calls on the transaction must find the savepoint, but `begin` never captures the database.
			if (!joined?.within(this)) level.forDatabase = joined;
			const passOn = (error: unknown): never => {
				this.#aborted ??= level.#aborted;
				throw error;
			};

			// This level is marked before the savepoint gives up its turn. Otherwise a queued COMMIT would run first.
			return level.runAndCommit(() => work(level.contextFor(context.tenant)).catch(passOn), true).catch(passOn);
		};

		return withinLimits([{signal: context.signal}, {signal: this.signal}], signal => {
			const nesting = this.nest(context.with({signal}), {});
			this.#copies.add(nesting);
			return nesting.then(runIn).finally(() => this.#copies.delete(nesting));
		});
	}

	failAfterWrite(cause: unknown): unknown {
		this.#aborted ??= {cause};
		return cause;
	}

	async revalidate(context: CallContext, error?: unknown): Promise<boolean> {
		const hint = hintOf(context, error);
		const aborted = this.#aborted ?? this.#root.#aborted;
		if (!aborted) return this.catalogs.revalidate(hint);
		const hasRestarted = await this.#state.restartFor(hint, aborted.cause);
		if (hasRestarted) this.#aborted = undefined;
		return hasRestarted;
	}

	/** Gives a savepoint its settings, and has the catalog follow a search path or a role among those of any level. */
	async takeSettings(given: LocalSettings): Promise<void> {
		const change = settingIn(given, 'search_path') === undefined ? 'indirect' : 'explicit';
		const follow = (connection: Connection): Promise<void> =>
			this.catalogs.followSession(connection, this.contextFor(undefined), change);
		// Those of the outermost level go with its BEGIN, and its role is known from them.
		if (!this.parent && change !== 'explicit') return;
		await this.contextFor(undefined).withConnection(async connection => {
			const undo = this.parent && (await connection.session.setLocal!(connection, given));
			if (undo) this.#undoSettings = own => own.runQuietly(undo).then(() => follow(own));
			await follow(connection);
		});
	}

	/** Starts a savepoint. Other work at this level waits until it ends. After a commit it starts a transaction, with `mode`. */
	async nest(context: CallContext, mode: TransactionMode): Promise<TransactionLevel> {
		await this.#turn.acquire(context.signal);
		try {
			if (!this.committed) {
				const level = new TransactionLevel(this.#state, context.signal, this);
				await this.withConnection(connection => connection.savepoint(level.#savepoint), context);
				return level;
			}
		} catch (error) {
			this.#turn.release();
			throw error;
		}

		this.#turn.release();
		return this.active.nest(context.with({executor: this.active}), mode);
	}

	/** Commits when `callback` returns, and rolls back when it throws. With `captures`, its calls on the database join. */
	runAndCommit<T>(callback: () => T | PromiseLike<T>, captures: boolean): Promise<T> {
		const end = async (running: Promise<T>): Promise<T> => {
			const result = await (this.signal ? unlessAborted(running, this.signal) : running).catch(
				async (error: unknown) => {
					await this.rollback();
					throw error;
				},
			);
			await this.commit();
			return result;
		};

		return captures ? this.#state.pool.ambient.enter(this, callback, end) : end((async () => callback())());
	}

	/** Commits once the calls already made are done. If that fails, it is rolled back. */
	async commit(): Promise<void> {
		this.ending = true;
		await this.#turn.acquire();
		try {
			await this.contextFor(undefined).withConnection(connection => this.#finish(connection));
			this.#settle('committed');
		} catch (error) {
			const undoing = this.rollback(error instanceof CommitUnknownError ? 'unknown' : 'rolled back');
			this.#turn.release();
			await undoing;
			throw error;
		}

		const leaving = this.#leave();
		this.#turn.release();
		await leaving;
	}

	/** Refuses further work at once, and rolls back when the statement under way, if any, is done. */
	async rollback(outcome: Outcome = 'rolled back'): Promise<void> {
		if (this.#outcome) return;
		const {lock, lease, journal} = this.#state;
		const root = this.#root;
		this.ending = true;
		this.#settle(outcome);
		await lock.run(async () => {
			// A level further out that is rolled back takes this one with it.
			if (this.parent && this.parent.#isUndone) return;
			const connection = new Connection(lease.connection, root.contextFor(undefined));
			if (!this.parent) await connection.rollback();
			else if (!root.#aborted)
				await connection.rollbackTo(this.#savepoint).catch((cause: unknown) => (root.#aborted ??= {cause}));
			for (const undo of journal.splice(this.#journalStart).reverse()) undo();
		});
		await this.#leave();
	}

	async #finish(connection: Connection): Promise<void> {
		if (!this.parent) {
			this.#state.isCommitting = true;
			return connection.commit(!this.mode.readOnly);
		}

		await this.#undoSettings?.(connection);
		await connection.releaseSavepoint(this.#savepoint);
	}

	#settle(outcome: Outcome): void {
		this.#outcome = outcome;
		if (!this.parent) this.#state.hasEnded = true;
	}

	/** Gives up the connection or the parent's turn, and calls the hooks or passes them on. */
	async #leave(): Promise<void> {
		const {lease, journal} = this.#state;
		const outcome = this.#outcome!;
		if (this.parent) {
			if (this.committed) for (const hook of this.#hooks) this.parent.#hooks.push(hook);
			this.parent.#turn.release();
			if (this.committed) return;
		} else {
			journal.length = 0;
			await lease.pool.release(lease);
			await this.catalogs.end(this.signal);
		}

		for (const hook of this.#hooks.splice(0)) await callListener('A transaction hook', hook, outcome);
	}

	#checkNotUndone(): void {
		if (this.#isUndone)
			throw new TransactionError('The transaction was rolled back, so work that is left over from it is refused.');
	}

	#checkAlive(): void {
		this.#checkNotUndone();
		const aborted = this.#aborted ?? this.#root.#aborted;
		if (!aborted) return;
		const advice = 'To go on after such an error, make the call inside a nested transaction().';
		throw new TransactionError(
			`The transaction can only be rolled back, since a statement in it failed: ${messageOf(aborted.cause)} ${advice}`,
			aborted,
		);
	}
}
