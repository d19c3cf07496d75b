import type {Catalog, Relation} from '../../catalog/index.js';
import {CommitUnknownError, ConnectionError, DatabaseError, TimeoutError, messageOf} from '../../errors/index.js';
import {extended} from '../../types/index.js';
import {Attempt, type CallContext} from '../call/context.js';
import type {ExecOptions, Work} from '../call/executor.js';
import {type Description, type Result, type Statement, plain} from '../statement.js';
import {cancelOnAbort} from './cancellation.js';
import {ConnectionLost, type Cursor, type ServerConnection, type TransactionMode} from './server-connection.js';

/** A server that does not answer a rollback in this time is cut off, which rolls back as surely. */
const rollbackPatienceMs = 30_000;
const callSavepoint = 'relvar_call';
const noRelations: readonly Relation[] = [];

const isFromServer = (error: unknown): boolean =>
	error instanceof DatabaseError || error instanceof TimeoutError || error instanceof ConnectionError;

/** A cursor, and what its event will say. Each batch is read by a call of its own. */
export interface OpenCursor {
	readonly statement: Statement;
	readonly cursor: Cursor;
	readonly started: number;
	rowCount: number;
	failure?: {readonly error: unknown};
}

/**
 * One call's use of a connection. Every statement passes through `#exchange`, which reports it, cancels it when the
 * call's signal aborts, and records in the call's `Attempt` what it has done.
 */
export class Connection {
	readonly session: ServerConnection;
	/** Absent until the first has been read. */
	readonly catalog: Catalog | undefined;
	/** The one schema that bare names mean, if that is not the database's own choice. */
	readonly tenant: string | undefined;
	readonly signal: AbortSignal | undefined;
	/** Whether the call is undone if it throws, so that a failed statement need not abort its transaction. */
	readonly atomic: boolean;
	/** The relations whose types the call relies on, until the engine has had the server check them. */
	unguarded: readonly Relation[];
	readonly #context: CallContext | undefined;
	readonly #relations: readonly Relation[];
	readonly #attempt: Attempt;
	/** Whether its statements run even after an abort. */
	#isCleanUp = false;
	#hasFailed = false;
	/** Whether it has written inside a transaction or a savepoint of its own. */
	#hasWritten = false;

	/** With no context, it is for the set-up of the session. */
	constructor(session: ServerConnection, context?: CallContext, options?: ExecOptions) {
		this.session = session;
		this.catalog = context?.catalog;
		this.tenant = context?.tenant?.schema;
		this.atomic = options?.atomic === true;
		this.unguarded = this.#relations = options?.relations ?? noRelations;
		this.#context = context;
		this.signal = context?.signal;
		this.#attempt = context?.attempt ?? new Attempt();
	}

	get isCancelled(): boolean {
		return this.signal?.aborted === true && !this.#isCleanUp;
	}

	/** Whether an error is the failure of a statement, or stands for one, as opposed to a check of relvar's own. */
	isStatementFailure(error: unknown): boolean {
		return this.#hasFailed && (isFromServer(error) || (this.isCancelled && error === this.signal!.reason));
	}

	/** For the engine to call when a statement has run to its end, before anything else can fail. */
	completed({writes, opaque}: Statement, rowCount: number): void {
		if (!writes || (rowCount === 0 && !opaque)) return;
		const isUndoable = this.session.inTransaction && (this.atomic || !this.#context?.inTransaction);
		if (isUndoable) this.#hasWritten = true;
		else this.#applied();
	}

	run(statement: Statement): Promise<Result> {
		const {session} = this;
		if (session.needsTransaction?.(statement, this)) return this.atomically(() => this.run(statement));
		return this.#exchange(statement, () => session.perform(statement, this), true);
	}

	/** Runs a statement of relvar's own housekeeping, which listeners do not hear of. */
	runQuietly(statement: Statement): Promise<Result> {
		return this.#exchange(statement, () => this.session.perform(extended(statement, {quiet: true}), this), false);
	}

	/** Runs statements in order, inside a transaction. They are made as they are needed, and an engine may pipeline. */
	async runAll(statements: Iterable<Statement>): Promise<Result[]> {
		const flight = this.session.pipeline?.(statements, this);
		if (flight) {
			const list: readonly Statement[] = Array.isArray(statements) ? statements : [];
			const whole = {text: list[0]?.text ?? 'a batch of statements', values: [], writes: list.some(own => own.writes)};
			const {session} = this;
			const started = performance.now();
			try {
				return await this.#exchange(whole, flight, false);
			} catch (error) {
				// The engine reports each statement that the server has answered.
				if (session.lost) session.reporter.query(session.server, plain(session.lastText ?? ''), {error}, started);
				throw error;
			}
		}

		const results: Result[] = [];
		for (const statement of statements) results.push(await this.run(statement));
		return results;
	}

	/** Has the server read a statement without running it. */
	describe(text: string): Promise<Description> {
		return this.#exchange({text, values: []}, () => this.session.describe(text, this), false);
	}

	/** PostgreSQL only. Sends a COPY FROM STDIN its `data`, which is a Buffer or the engine's own feed, and gives the number of rows. */
	async copy(text: string, data: object): Promise<number> {
		const statement = extended(plain(text), {writes: true});
		return (await this.#exchange(statement, () => this.session.copy!(statement, data, this), true)).rowCount;
	}

	openCursor(statement: Statement): OpenCursor {
		return {statement, cursor: this.session.openCursor(statement), started: performance.now(), rowCount: 0};
	}

	async read(open: OpenCursor): Promise<Result> {
		try {
			const batch = await this.#exchange(open.statement, () => open.cursor.read(this), false);
			open.rowCount += batch.rows.length;
			return batch;
		} catch (error) {
			open.failure = {error};
			throw error;
		}
	}

	/** Reports the statement, once. With `drop`, the connection may be given up if that is the quickest way to stop the server. */
	async close({statement, cursor, started, rowCount, failure}: OpenCursor, drop: boolean): Promise<void> {
		const {reporter, server, lost} = this.session;
		reporter.query(server, statement, failure ?? {rowCount}, started);
		if (!lost) await this.#exchange(plain(statement.text), () => cursor.close(drop), false);
	}

	/** Unless it is to be `now`, an engine may send BEGIN with the first statement, which then runs only if that succeeds. */
	begin(mode: TransactionMode, now = false): Promise<void> {
		return this.session.begin(this, mode, now);
	}

	/** `writes` is whether there may be anything to lose, should the outcome be unknown. */
	async commit(writes = true): Promise<void> {
		await this.run({text: 'COMMIT', values: [], kind: 'commit', writes});
		if (this.#hasWritten) this.#applied();
	}

	/** Rolls back, by closing the connection if need be. It never fails, so the error that led here is the one that surfaces. */
	async rollback(): Promise<void> {
		if (this.#context?.inTransaction && this.#attempt.effect === 'applied') this.#attempt.effect = 'none';
		if (this.session.lost) return;
		const undoing = this.uncancellable().run(plain('ROLLBACK', 'rollback'));
		await this.session.within(rollbackPatienceMs, undoing).catch(() => this.session.destroy());
	}

	savepoint(name: string): Promise<unknown> {
		return this.run(plain(`SAVEPOINT ${name}`, 'savepoint'));
	}

	releaseSavepoint(name: string): Promise<unknown> {
		return this.run(plain(`RELEASE SAVEPOINT ${name}`, 'release'));
	}

	async rollbackTo(name: string): Promise<void> {
		const connection = this.uncancellable();
		await connection.run(plain(`ROLLBACK TO SAVEPOINT ${name}`, 'rollback to'));
		await connection.releaseSavepoint(name);
	}

	/** The same connection for what must be undone even after an abort. It is cut if the server then takes too long. */
	uncancellable(): Connection {
		if (!this.signal) return this;
		const connection = new Connection(this.session, this.#context);
		connection.#isCleanUp = true;
		return connection;
	}

	/** Runs work in a transaction of its own, or inside the caller's in a savepoint. */
	async atomically<T>(work: Work<T>): Promise<T> {
		const isNested = this.#context?.inTransaction;
		if (isNested) await this.savepoint(callSavepoint);
		try {
			if (!isNested) await this.begin({});
			const result = await work(this);
			await (isNested ? this.releaseSavepoint(callSavepoint) : this.commit());
			if (this.#hasWritten) this.#applied();
			return result;
		} catch (error) {
			if (!isNested) await this.rollback();
			// A failed statement aborts the caller's level, whose own rollback then undoes the call.
			else if (!this.isStatementFailure(error))
				await this.rollbackTo(callSavepoint).catch(() => this.session.destroy());
			throw error;
		}
	}

	#applied(): void {
		if (this.#attempt.effect === 'none') this.#attempt.effect = 'applied';
	}

	/** One round of talk with the server. `statement` is the one that an error, and with `isReported` an event, is about. */
	async #exchange<T>(statement: Statement, talk: () => Promise<T>, isReported: boolean): Promise<T> {
		const {session} = this;
		const {reporter, server} = session;
		const signal = this.signal;
		if (this.isCancelled) signal!.throwIfAborted();
		if (session.lost) {
			this.#hasFailed = true;
			throw new ConnectionError(`The connection to ${server} was lost.`);
		}

		const {writes = false, kind, mayCommit = false} = statement;
		const commits =
			writes && (kind === 'commit' || !session.inTransaction || (mayCommit && !this.#context?.inTransaction));
		// MyISAM keeps whatever a statement has written, however that or its transaction ends.
		if (writes && this.#relations.some(({facts}) => facts.definition.nonTransactional))
			this.#attempt.effect = 'unknown';
		const started = isReported && reporter.wantsQueries ? performance.now() : undefined;
		// A SAVEPOINT or a RELEASE that was cancelled would abort the level around the one whose time is up.
		const asks = !this.#isCleanUp && kind !== 'savepoint' && kind !== 'release';
		const cancellation = signal && session.cancellable ? cancelOnAbort(session, signal, asks) : undefined;
		session.lastText = statement.text;
		session.exchanges++;
		session.running++;
		let stopping: Promise<void> | undefined;
		try {
			let result: T;
			try {
				result = await talk();
			} finally {
				session.running--;
				stopping = cancellation?.();
			}

			// MySQL answers some cancelled reads with a partial result. A write that has committed is never denied.
			if (asks && stopping && session.cutsResultsShort && !commits)
				throw new DatabaseError('The statement was cancelled.');
			if (started !== undefined) reporter.query(server, statement, {rowCount: (result as Result).rowCount}, started);
			return result;
		} catch (caught) {
			const error = this.#explain(caught, statement, commits);
			if (started !== undefined) reporter.query(server, statement, {error}, started);
			throw error;
		} finally {
			if (stopping) await stopping;
		}
	}

	/** Records what a failed statement has done, and gives the error that says so. */
	#explain(error: unknown, statement: Statement, commits: boolean): unknown {
		const {session} = this;
		const isLost = error instanceof ConnectionLost;
		if (!isLost && !isFromServer(error)) return error;
		this.#hasFailed = true;
		session.lost ||= isLost;
		const isRefused = error instanceof DatabaseError && session.wasRefused(error, statement);
		const mayBeStored = isLost ? commits : statement.mayCommit === true && !isRefused;
		if (mayBeStored) this.#attempt.effect = 'unknown';
		const reason: unknown = this.isCancelled ? this.signal!.reason : undefined;
		if (!isLost) {
			if (!this.isCancelled) return error;
			if (!mayBeStored || !commits) return reason;
			const what = `A procedure or a script that commits as it goes was cancelled (${messageOf(reason)})`;
			return new CommitUnknownError(`${what}. Part of it may be stored: look before you repeat it.`, {cause: reason});
		}

		const {cause, message} = error;
		const what = `The connection to ${session.server} was lost`;
		if (!commits) return this.isCancelled ? reason : new ConnectionError(`${what} (${message}).`, {cause});
		const advice = 'The work is either all stored or all absent: look before you repeat it.';
		return new CommitUnknownError(`${what} at a commit (${message}). ${advice}`, {cause});
	}
}
