import type {Catalog, Relation} from '../catalog/index.js';
import type {
	Connection,
	Description,
	LocalSettings,
	Result,
	ServerSession,
	SessionPath,
	Statement,
	TransactionMode,
} from '../engine/index.js';
import type {DatabaseError} from '../errors/index.js';
import type {Reporter} from './reporter.js';

/** What an engine throws where the connection fails under a statement. */
export class ConnectionLost extends Error {}

/** What `setUp` throws for a connection on which the program has left a transaction open. */
export class ForeignTransaction extends Error {}

/** The call that a statement belongs to. An engine gets it with each statement, and keeps nothing of it. */
export interface Caller {
	/** Absent until the first has been read. */
	readonly catalog: Catalog | undefined;
	/** The one schema that bare names mean, if that is not the database's own choice. */
	readonly tenant: string | undefined;
	/** Whether the call is undone if it throws, so that a failed statement need not abort its transaction. */
	readonly atomic: boolean;
	readonly isCancelled: boolean;
	/** The relations whose types the call relies on, until the engine has had the server check them. */
	unguarded: readonly Relation[];
	/** Says that a statement has run to its end, before anything else can fail. */
	completed(statement: Statement, rowCount: number): void;
}

/** A result that is read a batch at a time. Other statements may run on its connection between two batches. */
export interface Cursor {
	/** Whether it is known that the next batch would have no rows. */
	readonly isDrained: boolean;
	/** The next batch. One with no rows is the end. */
	read(caller: Caller): Promise<Result>;
	/** With `drop`, the connection may be given up if that is the quickest way to stop the server. */
	close(drop: boolean): Promise<void>;
}

/** One connection to a server: the state of its session, and its engine's protocol. Calls use it through a `CallConnection`. */
export abstract class ServerConnection implements ServerSession {
	readonly server: string;
	readonly reporter: Reporter;
	readonly openedAt = performance.now();
	/** When a call last gave it up. */
	releasedAt = this.openedAt;
	/** Whether a statement is under way, how many there have been, and the text of the latest. */
	running = false;
	exchanges = 0;
	lastText: string | undefined;
	lost = false;
	isDiscarded = false;
	/** Whether the server takes writes, as of `setUp`. */
	writable = true;
	/** Whether the server has refused a write for being read-only since then. */
	demoted = false;
	pooled = false;
	pathChanged = false;
	/** Whether it has the settings that relvar has made, as far as is known. */
	protected isSetUp = false;

	protected constructor(server: string, reporter: Reporter) {
		this.server = server;
		this.reporter = reporter;
	}

	abstract get inTransaction(): boolean;
	abstract get isAborted(): boolean;
	/** Whether the pool must call `setUp` before the next lease. */
	abstract get needsSetUp(): boolean;
	/** Whether a statement that has started can be stopped. */
	abstract get cancellable(): boolean;
	/** Whether a statement that is cancelled may answer with part of its result, and no error. */
	abstract get cutsResultsShort(): boolean;

	discardOnRelease(): void {
		this.isDiscarded = true;
	}

	resetOnRelease(): void {
		this.isSetUp = false;
	}

	/** Gives it back to the driver's pool as that had it, or has it closed if it is discarded or lost. */
	release(): Promise<void> | undefined {
		const restoring = this.isDiscarded || this.lost ? undefined : this.restore();
		if (restoring) return restoring.catch(() => this.discardOnRelease()).then(() => this.#checkIn());
		this.#checkIn();
		return undefined;
	}

	/** Takes the connection over from the driver's pool. `lent` is whether the program has had it meanwhile. */
	abstract checkedOut(lent: boolean): void;
	/** Makes the session settings that exact values need, and learns what the server is. */
	abstract setUp(): Promise<void>;
	abstract perform(statement: Statement, caller: Caller): Promise<Result>;
	abstract openCursor(statement: Statement): Cursor;
	abstract describe(text: string, caller: Caller): Promise<Description>;
	abstract begin(connection: Connection, mode: TransactionMode, now: boolean): Promise<void>;
	abstract askPath(connection: Connection): Promise<SessionPath>;
	abstract useServerPath(connection: Connection): Promise<void>;
	/** Whether the server failed a statement that `mayCommit` before it ran any of it. */
	abstract wasRefused(error: DatabaseError, statement: Statement): boolean;
	/** Asks the server to stop the running statement, and resolves once it has taken the request. */
	abstract cancel(): Promise<void>;
	abstract destroy(): void;

	/** PostgreSQL only. Runs statements in one flight and reports each, or gives `undefined` if these cannot share one. */
	pipeline?(statements: Iterable<Statement>, caller: Caller): (() => Promise<Result[]>) | undefined;
	copy?(statement: Statement, data: Buffer, caller: Caller): Promise<Result>;
	setLocal?(connection: Connection, settings: LocalSettings): Promise<Statement>;
	/** PostgreSQL only. Whether a statement keeps its tenant's path only inside a transaction. */
	needsTransaction?(statement: Statement, caller: Caller): boolean;

	/** Undoes what relvar has done to the session that the program must not meet, if there is any such thing. */
	protected abstract restore(): Promise<unknown> | undefined;
	protected abstract checkIn(close: boolean): void;

	#checkIn(): void {
		this.checkIn(this.isDiscarded || this.lost);
	}
}
