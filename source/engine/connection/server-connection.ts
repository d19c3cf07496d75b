import type {DatabaseError} from '../../errors/index.js';
import type {Description, Result, Statement} from '../statement.js';
import {clearTimeout, setTimeout} from '../timers.js';
import type {Connection} from './connection.js';
import type {Reporter} from './reporter.js';

/** An isolation level that both engines have. */
type Isolation = 'read committed' | 'repeatable read' | 'serializable';

/** The server's settings by name. */
export type LocalSettings = Readonly<Record<string, string | number | bigint | boolean>>;

export interface TransactionMode {
	/** Default: the server's own. */
	readonly isolation?: Isolation | undefined;
	/** Whether the server refuses every write. */
	readonly readOnly?: boolean | undefined;
	/** PostgreSQL settings that hold for this transaction only, such as `{role: 'app', 'app.tenant': '7'}`. */
	readonly settings?: LocalSettings | undefined;
}

/** Where a session seeks a bare name, and as whom. */
export interface SessionPath {
	readonly schemas: readonly string[];
	/** The setting that gives them, as the server shows it. */
	readonly setting: string;
	/** Whether that is another than relvar has made. */
	readonly changed: boolean;
	/** PostgreSQL only. */
	readonly role?: string;
}

/** What an engine throws where the connection fails under a statement. */
export class ConnectionLost extends Error {}

/** What `setUp` throws for a connection on which the program has left a transaction open. */
export class ForeignTransaction extends Error {}

/** A result that is read a batch at a time. Other statements may run on its connection between two batches. */
export interface Cursor {
	/** Whether it is known that the next batch would have no rows. */
	readonly isDrained: boolean;
	/** The next batch. One with no rows is the end. */
	read(caller: Connection): Promise<Result>;
	/** With `drop`, the connection may be given up if that is the quickest way to stop the server. */
	close(drop: boolean): Promise<void>;
}

/**
 * One connection to a server: the state of its session, and its engine's protocol. It gets the caller with each
 * statement, and keeps nothing of it.
 */
export abstract class ServerConnection {
	/** The host and port, or the socket's path. */
	readonly server: string;
	readonly reporter: Reporter;
	readonly openedAt = performance.now();
	/** When a call last gave it up. */
	releasedAt = this.openedAt;
	/** How many statements are under way, how many there have been, and the text of the latest. */
	running = 0;
	exchanges = 0;
	lastText: string | undefined;
	lost = false;
	isDiscarded = false;
	/** Whether the server takes writes, as of `setUp`. */
	writable = true;
	/** Whether the server has refused a write for being read-only since then. */
	demoted = false;
	/** Whether a pooler stands between, so that each transaction may get another session. */
	pooled = false;
	/** Whether several calls may have statements under way on it at once. */
	canShare = false;
	/** Whether PostgreSQL 18 or later has reported a change of the search path since `askPath`. */
	pathChanged = false;
	/** Whether it has the settings that relvar has made, as far as is known. */
	protected isSetUp = false;

	protected constructor(server: string, reporter: Reporter) {
		this.server = server;
		this.reporter = reporter;
	}

	abstract get inTransaction(): boolean;
	/** PostgreSQL only: whether the server refuses all but a rollback. */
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

	/** Has it set up again before its next lease, since SQL may have changed its settings. */
	resetOnRelease(): void {
		this.isSetUp = false;
	}

	/** Gives it back to the driver's pool as that had it, or has it closed if it is discarded or lost. */
	release(): Promise<void> | undefined {
		const checkIn = (): void => this.checkIn(this.isDiscarded || this.lost);
		const restoring = this.isDiscarded || this.lost ? undefined : this.restore();
		if (!restoring) checkIn();
		return restoring?.catch(() => this.discardOnRelease()).then(checkIn);
	}

	/** Cuts the connection, and so fails the work, if that takes longer. */
	within<T>(milliseconds: number, work: Promise<T>): Promise<T> {
		const timer = setTimeout(() => this.destroy(), milliseconds);
		return work.finally(() => clearTimeout(timer));
	}

	/** Takes the connection over from the driver's pool. `lent` is whether the program has had it meanwhile. */
	abstract checkedOut(lent: boolean): void;
	/** Makes the session settings that exact values need, and learns what the server is. */
	abstract setUp(): Promise<void>;
	abstract perform(statement: Statement, caller: Connection): Promise<Result>;
	abstract openCursor(statement: Statement): Cursor;
	abstract describe(text: string, caller: Connection): Promise<Description>;
	abstract begin(connection: Connection, mode: TransactionMode, now: boolean): Promise<void>;
	abstract askPath(connection: Connection): Promise<SessionPath>;
	/** Has the session seek bare names as the server's own client would, until the connection is released. */
	abstract useServerPath(connection: Connection): Promise<void>;
	/** Whether the server failed a statement that `mayCommit` before it ran any of it. */
	abstract wasRefused(error: DatabaseError, statement: Statement): boolean;
	/** Asks the server to stop the running statement, and resolves once it has taken the request. */
	abstract cancel(): Promise<void>;
	abstract destroy(): void;

	/** PostgreSQL only. Runs statements in one flight and reports each, or gives `undefined` if these cannot share one. */
	pipeline?(statements: Iterable<Statement>, caller: Connection): (() => Promise<Result[]>) | undefined;
	/** Where it `canShare`. What is sent until the next tick leaves in one write. */
	gatherWrites?(): void;
	copy?(statement: Statement, data: object, caller: Connection): Promise<Result>;
	/** PostgreSQL only. Makes settings for the open transaction, and gives the statement that takes them back. */
	setLocal?(connection: Connection, settings: LocalSettings): Promise<Statement>;
	/** PostgreSQL only. Whether a statement keeps its tenant's path only inside a transaction. */
	needsTransaction?(statement: Statement, caller: Connection): boolean;

	/** Undoes what relvar has done to the session that the program must not meet, if there is any such thing. */
	protected abstract restore(): Promise<unknown> | undefined;
	protected abstract checkIn(close: boolean): void;
}
