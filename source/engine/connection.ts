import type {Needs} from './executor.js';
import type {Description} from './index.js';
import type {Result, Statement} from './statement.js';

/** An isolation level that both engines have. */
type Isolation = 'read committed' | 'repeatable read' | 'serializable';

/** The server's settings by name. */
export type HeldSettings = Readonly<Record<string, string | number | bigint | boolean>>;

export interface TransactionMode {
	/** Default: the server's own. */
	readonly isolation?: Isolation | undefined;
	/** Whether the server refuses every write. */
	readonly readOnly?: boolean | undefined;
	/** PostgreSQL settings that hold for this transaction only, such as `{role: 'app', 'app.tenant': '7'}`. */
	readonly settings?: HeldSettings | undefined;
}

/** A result that is read a batch at a time. Other statements may run on its connection between two batches. */
export interface Cursor {
	/** The next batch. One with no rows is the end. */
	read(): Promise<Result>;
	/** With `drop`, the connection may be given up if that is the quickest way to stop the server. */
	close(drop: boolean): Promise<void>;
}

/** Where a session seeks a bare name. */
export interface SessionPath {
	readonly schemas: readonly string[];
	/** The setting that gives them, as the server shows it. */
	readonly setting: string;
	/** Whether that is another than relvar has made. */
	readonly changed: boolean;
}

/** One connection to a server, as queries, writes and transactions use it. */
export interface Connection {
	/** The host and port, or the socket's path. */
	readonly server: string;
	/** Whether the server says that a transaction is open. */
	readonly inTransaction: boolean;
	/** Whether the driver or the server has ended it. */
	readonly lost: boolean;
	/** Whether a pooler stands between, so that each transaction may get another session. */
	readonly pooled: boolean;
	/** Whether it must be closed instead of used again once it is released. */
	discardOnRelease: boolean;
	/** Whether it must be set up before its next use: it is fresh, or SQL may have changed the session's settings. */
	needsSetUp: boolean;
	/** Whether the server has said, since `askPath`, that the search path changed. `undefined` if it never says. */
	readonly pathChanged: boolean | undefined;
	/** The latest error that came from the server or from cancelling, as opposed to a check of relvar's own. */
	failure: unknown;
	/** Unless it is to be `now`, an engine may send BEGIN with the first statement, which then runs only if that succeeds. */
	begin(mode: TransactionMode, now?: boolean): Promise<void> | undefined;
	/** Given where a transaction can have settings. It makes them in the open one, and gives what takes them back. */
	hold?(settings: HeldSettings): Promise<Statement>;
	/** `writes` is whether there may be anything to lose, should the outcome be unknown. */
	commit(writes?: boolean): Promise<void>;
	run(statement: Statement): Promise<Result>;
	/** Given where the engine has COPY FROM STDIN. It gives the number of rows. */
	copy?(text: string, data: Buffer): Promise<number>;
	/** Runs a statement of relvar's own housekeeping, which listeners do not hear of. */
	runQuietly(statement: Statement): Promise<Result>;
	/** Has the server read a statement without running it. */
	describe(text: string): Promise<Description>;
	/** Asks where the session now seeks a bare name. */
	askPath(): Promise<SessionPath>;
	/** Has the session seek bare names as the server's own client would, until the connection is released. */
	useServerPath(): Promise<void>;
	/** Runs statements in order, inside a transaction. They are made as they are needed, and an engine may pipeline. */
	runAll(statements: Iterable<Statement>): Promise<Result[]>;
	/** Only inside a transaction if the engine's `cursorNeedsTransaction` is set. It is reported once, as it ends. */
	openCursor(statement: Statement): Cursor;
	/** Runs work that the signal or the timeout, if there is one, cancels on the server. */
	limit<T>(needs: Needs, work: (connection: Connection) => Promise<T>): Promise<T>;
	/** Lets statements run again after an interruption, so that the work can be rolled back. */
	resume(): void;
	/** Cuts the connection at once. Whatever is running fails. */
	destroy(): void;
}
