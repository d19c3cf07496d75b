import type {Catalog} from '../../catalog/index.js';
import {callListener, unlessAborted, withinLimits} from '../../connection/index.js';
import {
	Ambiguous,
	type Connection,
	type Cursor,
	type Engine,
	type Executor,
	type HeldSettings,
	type Lease,
	type Limits,
	type Needs,
	type Result,
	type Runner,
	type Statement,
	type Suspicion,
	type TransactionMode,
	mayBeSchemaChange,
	nextTurn,
	plain,
} from '../../engine/index.js';
import {CommitUnknownError, TransactionError, messageOf} from '../../errors/index.js';
import type {Autocommit} from '../autocommit.js';
import {BatchReader} from '../batch-reader.js';
import type {CatalogKeeper} from '../catalog-keeper.js';
import {Lock} from '../lock.js';
import type {Place} from '../views/place.js';
import {TransactionCatalogs} from './catalog.js';
import {rollBack, rollBackTo} from './rollback.js';

/** How a transaction ended. It is `unknown` where the connection was lost during COMMIT. */
export type Outcome = 'committed' | 'rolled back' | 'unknown';

/** What a transaction and its savepoints have in common. */
interface Shared {
	readonly base: Autocommit;
	readonly lease: Lease;
	readonly mode: TransactionMode;
	/** Held for each use of the connection, at any depth. */
	readonly wire: Lock;
	/** What takes back each write, oldest first. */
	readonly journal: (() => void)[];
	savepoints: number;
	/** How often it has used the connection. */
	talks: number;
	readonly catalogs: TransactionCatalogs;
	/** Whether it has had settings, such as a role, under which the catalog may look different. */
	hasSettings: boolean;
}

/** One level of a transaction: the whole of it, or a savepoint. */
export class Scope implements Place {
	readonly inTransaction = true;
	readonly parent: Scope | undefined;
	/** Whether its end has been asked for. */
	ending = false;
	/** The scope that calls on the database join while this one's work runs, if they join any. */
	forDatabase: Scope | undefined = this;
	/** What cuts its work short, by itself or through a level around it. */
	readonly #limits: readonly Limits[];
	/** What takes back a savepoint's settings, which would otherwise last until the whole ends. */
	#restore: Statement | undefined;
	readonly #shared: Shared;
	readonly #savepoint: string;
	readonly #journalStart: number;
	/** Held for each call at this level, and by a nested level from its start to its end. */
	readonly #turn = new Lock();
	readonly #hooks: ((outcome: Outcome) => unknown)[] = [];
	/** How many copies are under way or waiting at this level. */
	#copies = 0;
	#outcome: Outcome | undefined;
	/** It is `first` if the transaction had done nothing before, and so can begin again. */
	#doom: {readonly cause: unknown; readonly first?: boolean} | undefined;

	private constructor(shared: Shared, bound: AbortSignal | undefined, parent?: Scope, savepoint = '') {
		const outer = parent ? parent.#limits : [];
		this.#limits = bound ? [{signal: bound}, ...outer] : outer;
		this.#shared = shared;
		this.parent = parent;
		this.#savepoint = savepoint;
		this.#journalStart = shared.journal.length;
	}

	/** `signal` ends the wait for a connection, and with `binds` all that follows too. */
	static async begin(
		base: Autocommit,
		mode: TransactionMode,
		purpose: string,
		{signal, now, binds}: {signal?: AbortSignal; now?: boolean; binds?: boolean} = {},
	): Promise<Scope> {
		const {servers} = base.engine;
		const lease =
			(signal ? undefined : servers.primary.tryAcquire(purpose)) ?? (await servers.acquire(purpose, signal));
		try {
			await lease.connection.limit({signal}, async connection => connection.begin(mode, now));
		} catch (error) {
			await rollBack(lease.connection);
			await lease.pool.release(lease);
			throw error;
		}

		const journal: Shared['journal'] = [];
		const catalogs = new TransactionCatalogs(base.keeper, base.engine, undo => journal.push(undo));
		return new Scope(
			{
				base,
				lease,
				mode,
				wire: new Lock(),
				journal,
				savepoints: 0,
				talks: 0,
				catalogs,
				hasSettings: mode.settings !== undefined,
			},
			binds ? signal : undefined,
		);
	}

	get engine(): Engine {
		return this.#shared.base.engine;
	}

	get catalog(): Catalog {
		return this.catalogOf();
	}

	get seesAsOthers(): boolean {
		return this.#shared.catalogs.main.isShared && !this.#shared.hasSettings;
	}

	get calls(): number {
		return this.#turn.asked;
	}

	/** Whether it was rolled back by this error, or its cause, for a change of the schema that the catalog now has. */
	failedForChange(error: unknown): boolean {
		const causes = [error, (error as Error | undefined)?.cause];
		const {all} = this.#shared.catalogs;
		return this.#outcome === 'rolled back' && all.some(({explained}) => explained.some(own => causes.includes(own)));
	}

	get mode(): TransactionMode {
		return this.#shared.mode;
	}

	get committed(): boolean {
		return this.#outcome === 'committed';
	}

	/** The server error that doomed it, if one did. */
	get doom(): unknown {
		return this.#doom?.cause;
	}

	/** Where work that was started in this scope runs now: here, or further out once this has committed. */
	get heir(): Place {
		if (this.committed) return this.parent?.heir ?? this.#shared.base;
		this.#checkNotUndone();
		return this;
	}

	/** Whether this level, or one around it, has ended without committing. */
	get #undone(): boolean {
		return (this.#outcome !== undefined && !this.committed) || (this.parent !== undefined && this.parent.#undone);
	}

	get #root(): Scope {
		return this.parent ? this.parent.#root : this;
	}

	catalogOf(tenant?: CatalogKeeper): Catalog {
		const {base, catalogs} = this.#shared;
		return this.#root.#outcome ? base.catalogOf(tenant) : catalogs.of(tenant).current;
	}

	within(ancestor: Scope): boolean {
		return this === ancestor || (this.parent?.within(ancestor) ?? false);
	}

	onEnd(hook: (outcome: Outcome) => unknown): void {
		this.#hooks.push(hook);
	}

	onRollback(undo: () => void): void {
		if (this.committed) this.heir.onRollback(undo);
		else if (this.#undone) undo();
		else this.#shared.journal.push(undo);
	}

	async use<T>(work: (connection: Connection) => Promise<T>, needs: Needs = {}): Promise<T> {
		// The time counts from here, so that it covers the wait for a turn.
		if (needs.timeout !== undefined) {
			return withinLimits([needs], signal => this.use(work, {...needs, signal, timeout: undefined}));
		}

		const waiting = this.#turn.acquire(needs.signal);
		if (waiting) await waiting;
		try {
			if (!this.committed) return await this.#talk(work, needs);
		} finally {
			this.#turn.release();
		}

		return this.heir.use(work, needs);
	}

	async inTurn<T>(work: (executor: Runner) => Promise<T>, signal?: AbortSignal): Promise<T> {
		const waiting = this.#turn.acquire(signal);
		if (waiting) await waiting;
		try {
			if (!this.committed) return await work(this.#holder());
		} finally {
			this.#turn.release();
		}

		return this.heir.inTurn(work, signal);
	}

	/** This level as a call that holds its turn sees it. */
	#holder(): Runner {
		const catalogOf = (tenant?: CatalogKeeper): Catalog => this.catalogOf(tenant);
		const runner: Runner & Pick<Place, 'catalogOf' | 'heal'> = {
			catalogOf,
			engine: this.engine,
			inTransaction: true,
			get catalog() {
				return catalogOf();
			},
			use: (work, needs = {}) => this.#talk(work, needs),
			heal: (suspicion, tenant?: CatalogKeeper) => this.#heal(suspicion, runner, tenant),
			onRollback: undo => this.onRollback(undo),
		};
		return runner;
	}

	stream(statement: Statement, needs: Needs): AsyncGenerator<Result, void, undefined> {
		let cursor: Cursor | undefined;
		// The loop may go on inside a nested level, which this one would wait for in vain.
		const here = (): Scope => {
			const inner = this.#shared.base.ambient.current;
			const executor = inner?.within(this) ? inner.heir : this.heir;
			if (executor instanceof Scope) return executor;
			throw new TransactionError('The transaction has ended, so its stream cannot go on.');
		};

		const read = (connection: Connection): Promise<Result> => {
			if (!connection.inTransaction)
				throw new TransactionError('The transaction has ended, so its stream cannot go on.');
			return (cursor ??= connection.openCursor(statement)).read();
		};

		const close = (): Promise<void> =>
			this.#shared.wire.run(async () => {
				if (!this.#root.#outcome) await cursor?.close(false);
			});
		const next = async (): Promise<Result> => {
			const scope = here();
			// A copy holds the turn while it waits for rows, and those may be piped to it from this stream.
			return scope.#copies > 0 ? scope.#talk(read, needs) : scope.use(read, needs);
		};

		return new BatchReader(next, close).batches();
	}

	asOne<T>(work: (executor: Executor) => Promise<T>, signal?: AbortSignal): Promise<T> {
		this.#copies++;
		return this.#asSavepoint(work, signal).finally(() => this.#copies--);
	}

	async #asSavepoint<T>(work: (executor: Executor) => Promise<T>, signal?: AbortSignal): Promise<T> {
		const joined = this.#shared.base.ambient.current?.forDatabase;
		const scope = await this.nest(signal);
		// The work's own calls on the transaction must find the savepoint, but `begin` never captures the database.
		if (!joined?.within(this)) scope.forDatabase = joined;
		const doomed = (error: unknown): never => {
			this.#doom ??= scope.#doom;
			throw error;
		};

		// The doom is passed on before the savepoint ends, since a commit may be waiting for just that.
		return scope.enclose(() => work(scope).catch(doomed), true).catch(doomed);
	}

	refresh(tenant?: CatalogKeeper): Promise<void> {
		const {catalogs} = this.#shared;
		return this.use(async connection => {
			await catalogs.main.read(connection);
			if (tenant) await catalogs.of(tenant).read(connection);
		});
	}

	heal(suspicion: Suspicion, tenant?: CatalogKeeper): Promise<boolean> {
		// A call that is repeated once the commit is asked for would run after it.
		return this.#heal(suspicion, this.ending ? undefined : this, tenant);
	}

	/** Without a `runner`, or once it is doomed, the suspicion must wait for the transaction's end. */
	async #heal(suspicion: Suspicion, runner: Runner | undefined, tenant: CatalogKeeper | undefined): Promise<boolean> {
		const catalog = this.#shared.catalogs.of(tenant);
		if (runner && !this.#doom && !this.#root.#doom) return catalog.heal(suspicion, runner);
		if (runner && this.#doom?.first && this.#doom.cause === suspicion.error) {
			return this.#revive(suspicion, tenant);
		}

		catalog.postpone(suspicion);
		return false;
	}

	/** Begins again after a first statement has failed, and lifts the doom if the schema has indeed changed. */
	#revive(suspicion: Suspicion, keeper = this.#shared.base.keeper): Promise<boolean> {
		const shared = this.#shared;
		const work = async (connection: Connection): Promise<boolean> => {
			if (this.#outcome) return false;
			await rollBack(connection);
			const hasChanged = await keeper.healOn(connection, suspicion);
			await connection.begin(shared.mode);
			if (hasChanged) [this.#doom, shared.talks] = [undefined, 0];
			return hasChanged;
		};

		return shared.wire.run(() => withinLimits(this.#limits, signal => shared.lease.connection.limit({signal}, work)));
	}

	followPath(connection: Connection): Promise<void> {
		return this.#shared.catalogs.main.followPath(connection);
	}

	/** Gives a savepoint its settings, and has the catalog follow a search path among those of any level. */
	async takeSettings(settings: HeldSettings): Promise<void> {
		if (this.parent) {
			this.#shared.hasSettings = true;
			this.#restore = await this.use(connection => connection.hold!(settings));
		}

		if (Object.keys(settings).some(name => name.toLowerCase() === 'search_path'))
			await this.use(connection => this.followPath(connection));
	}

	/** Starts a savepoint. Other work at this level waits until it ends. After a commit it starts a transaction, with `mode`. */
	async nest(signal?: AbortSignal, mode: TransactionMode = {}): Promise<Scope> {
		await this.#turn.acquire(signal);
		try {
			if (!this.committed) {
				const savepoint = `relvar_${++this.#shared.savepoints}`;
				await this.#talk(connection => connection.run(plain(`SAVEPOINT ${savepoint}`)), {});
				return new Scope(this.#shared, signal, this, savepoint);
			}
		} catch (error) {
			this.#turn.release();
			throw error;
		}

		this.#turn.release();
		const {heir} = this;
		return heir instanceof Scope
			? heir.nest(signal, mode)
			: Scope.begin(this.#shared.base, mode, 'a transaction', {signal, binds: true});
	}

	/** Commits when `callback` returns, and rolls back when it throws. With `captures`, its calls on the database join. */
	enclose<T>(callback: () => T | PromiseLike<T>, captures: boolean): Promise<T> {
		const end = async (running: Promise<T>): Promise<T> => {
			const signal = this.#limits[0]?.signal;
			const result = await (signal ? unlessAborted(running, signal) : running).catch(async (error: unknown) => {
				await this.rollback();
				throw error;
			});
			await this.commit();
			return result;
		};

		return captures ? this.#shared.base.ambient.enter(this, callback, end) : end((async () => callback())());
	}

	/** Commits once the calls already made are done. If that fails, it is rolled back. */
	async commit(): Promise<void> {
		this.ending = true;
		await this.#turn.acquire();
		try {
			const {readOnly} = this.mode;

			await this.#talk(
				connection => (this.parent ? this.#release(connection) : connection.commit(!readOnly)),
				{},
				true,
			);
			this.#outcome = 'committed';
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
		const {wire, lease, journal} = this.#shared;
		const root = this.#root;
		this.ending = true;
		this.#outcome = outcome;
		await wire.run(async () => {
			// A level further out that is rolled back takes this one with it.
			if (this.parent && this.parent.#undone) return;
			if (!this.parent) await rollBack(lease.connection);
			else if (!root.#doom)
				await rollBackTo(lease.connection, this.#savepoint).catch((cause: unknown) => (root.#doom ??= {cause}));
			for (const undo of journal.splice(this.#journalStart).reverse()) undo();
		});
		await this.#leave();
	}

	async #release(connection: Connection): Promise<void> {
		const restore = this.#restore;
		if (restore) await connection.runQuietly(restore);
		if (restore?.script) await this.followPath(connection);
		await connection.run(plain(`RELEASE SAVEPOINT ${this.#savepoint}`));
	}

	/** Gives up the connection or the parent's turn, and calls the hooks or passes them on. */
	async #leave(): Promise<void> {
		const {lease, journal, catalogs} = this.#shared;
		const outcome = this.#outcome!;
		if (this.parent) {
			if (this.committed) for (const hook of this.#hooks) this.parent.#hooks.push(hook);
			this.parent.#turn.release();
			if (this.committed) return;
		} else {
			journal.length = 0;
			if (this.committed) for (const catalog of catalogs.all) catalog.publish();
			await lease.pool.release(lease);
			for (const catalog of catalogs.all) await catalog.end();
		}

		for (const hook of this.#hooks.splice(0)) await callListener('A transaction hook', hook, outcome);
	}

	#checkNotUndone(): void {
		if (this.#undone)
			throw new TransactionError('The transaction was rolled back, so work that is left over from it is refused.');
	}

	#checkAlive(): void {
		this.#checkNotUndone();
		const doom = this.#doom ?? this.#root.#doom;
		if (!doom) return;
		const reason = messageOf(doom.cause);
		const advice = 'To go on after such an error, make the call inside a nested transaction().';
		throw new TransactionError(
			`The transaction can only be rolled back, since a statement in it failed: ${reason} ${advice}`,
			doom,
		);
	}

	async #talk<T>(work: (connection: Connection) => Promise<T>, needs: Needs, ends = false): Promise<T> {
		const {wire, lease} = this.#shared;
		const {connection} = lease;
		// The call that has failed gets a moment to find out why.
		if (this.#doom?.first) await nextTurn();
		const waiting = wire.acquire();
		if (waiting) await waiting;
		try {
			this.#checkAlive();
			const first = this.#shared.talks++ === 0;
			const whole = needs.atomic ? () => this.#atomically(connection, work) : work;
			const running =
				this.#limits.length === 0
					? connection.limit(needs, whole)
					: withinLimits([...this.#limits, needs], signal =>
							connection.limit({...needs, signal, timeout: undefined}, whole),
						);
			const result = await running.catch((error: unknown) => {
				if (error === connection.failure) this.#doom ??= {cause: error, first: first && mayBeSchemaChange(error)};
				if (connection.lost || !connection.inTransaction) this.#root.#doom ??= {cause: error};
				throw error;
			});
			if (ends || connection.inTransaction) return result;
			const cause = new TransactionError(
				'A statement has ended the transaction by itself, so the work before it may be stored.',
			);
			this.#root.#doom ??= {cause};
			throw cause;
		} finally {
			wire.release();
		}
	}

	async #atomically<T>(connection: Connection, work: (connection: Connection) => Promise<T>): Promise<T> {
		await connection.run(plain('SAVEPOINT relvar_call'));
		try {
			const result = await work(connection);
			await connection.run(plain('RELEASE SAVEPOINT relvar_call'));
			return result;
		} catch (error) {
			// A server error dooms this level, whose own rollback then undoes the call.
			if (error !== connection.failure) await rollBackTo(connection, 'relvar_call');
			// The second attempt keeps the call's turn, so that neither a later call nor the commit gets ahead of it.
			if (error instanceof Ambiguous) return this.#atomically(connection, work);
			throw error;
		}
	}
}
