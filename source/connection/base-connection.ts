import type {CatalogDefinition} from '../catalog/index.js';
import {
	type Connection,
	type Cursor,
	type Description,
	type Limits,
	type Needs,
	type Result,
	type SessionPath,
	type Statement,
	type TransactionMode,
	clearTimeout,
	plain,
	setTimeout,
	sleep,
} from '../engine/index.js';
import {CommitUnknownError, ConnectionError, DatabaseError, TimeoutError, TransactionError} from '../errors/index.js';
import {onLimit} from './limits.js';
import type {Outcome, Reporter} from './reporter.js';

/** What an engine throws where the connection fails under a statement. */
export class ConnectionLost extends Error {}

/** What `setUp` throws for a connection on which the program has left a transaction open. */
export class ForeignTransaction extends Error {}

const commitStatement = plain('COMMIT');
/** A script that an engine runs a statement at a time may hold a COMMIT of its own. */
const commitCommand = /^\s*commit\b/i;
const cancelIntervalMs = 250;
const cancelGraceMs = 3000;

/** What the engines' connections share: the events and the cancelling. An engine supplies the protocol. */
export abstract class BaseConnection implements Connection {
	readonly server: string;
	readonly openedAt = performance.now();
	/** When a call last gave it up. */
	releasedAt = this.openedAt;
	discardOnRelease = false;
	lost = false;
	/** Whether the server takes writes, as of `setUp`. */
	writable = true;
	pooled = false;
	/** Whether the server has refused a write for being read-only since then. */
	demoted = false;
	pathChanged: boolean | undefined;
	/** The text of the latest statement, which tells a caller who is kept waiting what for. */
	lastText: string | undefined;
	/** How many times it has talked to the server. */
	exchanges = 0;
	failure: unknown;
	/** The schema that bare names mean for the call under way, if that is not the database's own choice. */
	tenant: CatalogDefinition | undefined;
	protected readonly reporter: Reporter;
	/** Whether a statement that has started can be stopped. */
	protected cancellable = true;
	#unset = true;
	#running = false;
	#interruption: {reason: unknown} | undefined;
	#cancelling: Promise<void> | undefined;

	protected constructor(server: string, reporter: Reporter) {
		this.server = server;
		this.reporter = reporter;
	}

	abstract get inTransaction(): boolean;

	get needsSetUp(): boolean {
		return this.#unset || this.hasOldPath;
	}

	set needsSetUp(needs: boolean) {
		this.#unset = needs;
	}

	/** Whether the database's search path has changed since the session was set up. */
	protected abstract get hasOldPath(): boolean;

	get running(): boolean {
		return this.#running;
	}

	/** Whether a signal or a timeout has cut the work short. */
	protected get interrupted(): boolean {
		return this.#interruption !== undefined;
	}

	/** Makes the session settings that exact values need, and learns what the server is. */
	abstract setUp(): Promise<void>;

	abstract describe(text: string): Promise<Description>;
	abstract askPath(): Promise<SessionPath>;

	abstract useServerPath(): Promise<void>;

	abstract begin(mode: TransactionMode, now?: boolean): Promise<void> | undefined;

	/** Gives the connection back to the driver's pool, or has it closed if it is `discardOnRelease` or `lost`. */
	abstract giveBack(): Promise<void> | undefined;

	abstract destroy(): void;

	async commit(writes = true): Promise<void> {
		const {command} = await this.exchange(commitStatement, () => this.perform(commitStatement), false, writes);
		if (command === 'ROLLBACK')
			throw new TransactionError('The server rolled the transaction back instead of committing it.');
	}

	run(statement: Statement): Promise<Result> {
		return this.exchange(statement, () => this.perform(statement));
	}

	async runAll(statements: Iterable<Statement>): Promise<Result[]> {
		const results: Result[] = [];
		for (const statement of statements) results.push(await this.run(statement));
		return results;
	}

	openCursor(statement: Statement): Cursor {
		const cursor = this.startCursor(statement);
		const started = performance.now();
		let outcome: Outcome = {rowCount: 0};
		let rowCount = 0;
		return {
			read: async () => {
				try {
					const batch = await this.exchange(statement, () => cursor.read(), true);
					outcome = {rowCount: (rowCount += batch.rows.length)};
					return batch;
				} catch (error) {
					outcome = {error};
					throw error;
				}
			},
			close: async drop => {
				this.reporter.query(this.server, statement, outcome, started);
				if (this.lost) return;
				const close = (): Promise<{rowCount: number}> => cursor.close(drop).then(() => ({rowCount}));
				await this.exchange(statement, close, true, false);
			},
		};
	}

	limit<T>(needs: Needs, work: (connection: Connection) => Promise<T>): Promise<T> {
		this.tenant = needs.tenant;
		return needs.signal || needs.timeout !== undefined ? this.#cancellably(needs, work) : work(this);
	}

	resume(): void {
		this.#interruption = undefined;
	}

	protected abstract perform(statement: Statement): Promise<Result>;

	protected abstract startCursor(statement: Statement): Cursor;

	/** Asks the server to stop the running statement, and resolves once it has taken the request. */
	protected abstract cancel(): Promise<void>;

	runQuietly(statement: Statement): Promise<Result> {
		return this.exchange(statement, () => this.perform(statement), true);
	}

	/**
	 * Wraps one round of talk with the server. `statement` is the one that an error is about, and it is reported
	 * unless `reported` says that the caller sees to that. `commits` is whether it makes work permanent.
	 */
	protected async exchange<T extends {rowCount: number}>(
		statement: Statement,
		talk: () => Promise<T>,
		reported = false,
		commits = statement.writes === true && (!this.inTransaction || commitCommand.test(statement.text)),
	): Promise<T> {
		const started = !reported && this.reporter.wantsQueries ? performance.now() : undefined;
		if (this.#interruption) throw (this.failure = this.#interruption.reason);
		if (this.lost) throw (this.failure = new ConnectionError(`The connection to ${this.server} was lost.`));
		this.lastText = statement.text;
		this.exchanges++;
		this.#running = true;
		try {
			const result = await talk();
			this.#running = false;
			// MySQL answers some cancelled reads with a partial result. A write that has committed is never denied.
			if (this.#cancelling && !commits) throw new DatabaseError('The statement was cancelled.');
			if (started !== undefined) this.reporter.query(this.server, statement, {rowCount: result.rowCount}, started);
			return result;
		} catch (caught) {
			this.#running = false;
			const error = this.#explain(caught, commits);
			if (started !== undefined) this.reporter.query(this.server, statement, {error}, started);
			throw error;
		} finally {
			// A request to cancel that is still on its way must not meet a later statement.
			if (this.#cancelling) await this.#cancelling;
			this.#cancelling = undefined;
		}
	}

	async #cancellably<T>(limits: Limits, work: (connection: Connection) => Promise<T>): Promise<T> {
		limits.signal?.throwIfAborted();
		const stop = onLimit(limits, reason => this.#interrupt(reason));
		try {
			return await work(this);
		} finally {
			stop();
			this.resume();
		}
	}

	#explain(error: unknown, commits: boolean): unknown {
		if (error instanceof ConnectionLost) {
			this.lost = true;
			const {cause, message} = error;
			const what = `The connection to ${this.server} was lost`;
			const advice = 'The work is either all stored or all absent: look before you repeat it.';
			if (commits)
				return (this.failure = new CommitUnknownError(`${what} at a commit (${message}). ${advice}`, {cause}));
			this.failure = this.#interruption?.reason ?? new ConnectionError(`${what} (${message}).`, {cause});
			return this.failure;
		}

		if (!(error instanceof DatabaseError || error instanceof TimeoutError)) return error;
		return (this.failure = this.#interruption ? this.#interruption.reason : error);
	}

	#interrupt(reason: unknown): void {
		if (this.#interruption) return;
		this.#interruption = {reason};
		if (this.#running && this.cancellable) this.#cancelling = this.#cancelUntilStopped();
	}

	/** A request that comes before the statement starts is ignored, so it is repeated. A silent server is cut off. */
	async #cancelUntilStopped(): Promise<void> {
		const running = (): boolean => this.#running && !this.lost;
		let timer: NodeJS.Timeout | undefined;
		const expired = new Promise<void>(resolve => (timer = setTimeout(resolve, cancelGraceMs))).then(() =>
			this.destroy(),
		);
		// The server may act on a request a moment after taking it, so no other call gets the connection.
		this.discardOnRelease = true;
		let unconfirmed = false;
		while (running()) {
			const taken = this.cancel().then(
				() => true,
				() => false,
			);
			if (!(await Promise.race([taken, expired]))) unconfirmed = true;
			for (let waited = 0; running() && waited < cancelIntervalMs; waited += 5) await sleep(5);
		}

		clearTimeout(timer);
		// A request that got no answer may yet arrive, and meet a later statement of the same transaction.
		if (unconfirmed) this.destroy();
	}
}
