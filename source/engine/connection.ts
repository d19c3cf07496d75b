import type {Description, Result, Statement} from './statement.js';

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

/** What a call may know of the session that it has, and ask of the pool. */
export interface ServerSession {
	/** The host and port, or the socket's path. */
	readonly server: string;
	readonly inTransaction: boolean;
	/** PostgreSQL only: whether the server refuses all but a rollback. */
	readonly isAborted: boolean;
	/** Whether the driver or the server has ended it. */
	readonly lost: boolean;
	/** Whether a pooler stands between, so that each transaction may get another session. */
	readonly pooled: boolean;
	/** Whether PostgreSQL 18 or later has reported a change of the search path since `askPath`. */
	readonly pathChanged: boolean;
	/** Has it closed instead of used again once it is released. */
	discardOnRelease(): void;
	/** Has it set up again before its next lease, since SQL may have changed its settings. */
	resetOnRelease(): void;
	/** Cuts the connection at once. Whatever is running fails. */
	destroy(): void;
}

/** One call's use of a connection. Its statements have the call's tenant and catalog, and its signal cancels them. */
export interface Connection {
	readonly session: ServerSession;
	/** Whether an error is the failure of a statement, or stands for one, as opposed to a check of relvar's own. */
	isStatementFailure(error: unknown): boolean;
	run(statement: Statement): Promise<Result>;
	/** Runs a statement of relvar's own housekeeping, which listeners do not hear of. */
	runQuietly(statement: Statement): Promise<Result>;
	/** Runs statements in order, inside a transaction. They are made as they are needed, and an engine may pipeline. */
	runAll(statements: Iterable<Statement>): Promise<Result[]>;
	/** Has the server read a statement without running it. */
	describe(text: string): Promise<Description>;
	/** PostgreSQL only. Sends `data` to a COPY FROM STDIN, and gives the number of rows. */
	copy(text: string, data: Buffer): Promise<number>;
	/** PostgreSQL only. Makes settings for the open transaction, and gives the statement that takes them back. */
	setLocal(settings: LocalSettings): Promise<Statement>;
	askPath(): Promise<SessionPath>;
	/** Has the session seek bare names as the server's own client would, until the connection is released. */
	useServerPath(): Promise<void>;
	/** Unless it is to be `now`, an engine may send BEGIN with the first statement, which then runs only if that succeeds. */
	begin(mode: TransactionMode, now?: boolean): Promise<void>;
	/** `writes` is whether there may be anything to lose, should the outcome be unknown. */
	commit(writes?: boolean): Promise<void>;
	/** Rolls back, by closing the connection if need be. It never fails, so the error that led here is the one that surfaces. */
	rollback(): Promise<void>;
	savepoint(name: string): Promise<unknown>;
	releaseSavepoint(name: string): Promise<unknown>;
	/** Rolls back to a savepoint and drops it. */
	rollbackTo(name: string): Promise<void>;
	/** The same connection for what must be undone even after an abort. It is cut if the server then takes too long. */
	uncancellable(): Connection;
}
