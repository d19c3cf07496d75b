import type {Catalog, Relation} from '../../catalog/index.js';
import type {Connection} from '../connection/connection.js';
import type {Engine} from '../engine.js';
import type {Result, Statement} from '../statement.js';
import type {CallContext} from './context.js';

/** A schema in which alone a session seeks bare names. */
export interface Tenant {
	readonly schema: string;
}

export type Work<T> = (connection: Connection) => Promise<T>;
export type CallWork<T> = (context: CallContext) => Promise<T>;

export interface ExecOptions {
	/** Whether the work is undone if it throws. */
	readonly atomic?: boolean;
	/** Whether it only reads, and may do so from a replica. */
	readonly replica?: boolean;
	/** The relations whose types the work takes from the catalog. */
	readonly relations?: readonly Relation[];
}

/** A result that is read in batches. Each read has a context of its own, since a timeout is for one batch. */
export interface ResultStream {
	/** Whether its statement has written something that a failure of the stream no longer undoes. */
	readonly hasStored: boolean;
	/** The next batch. One with no rows is the end. */
	read(context: CallContext): Promise<Result>;
	/** Runs further statements for a batch, and never waits for a connection that only streams could give up. */
	withConnection<T>(work: Work<T>, context: CallContext): Promise<T>;
	/** Without `failed`, it throws if the statement's write is not stored. */
	close(context: CallContext, failed: boolean): Promise<void>;
}

/** The catalogs as an executor's calls see them. */
export interface Catalogs {
	of(tenant: Tenant | undefined): Catalog;
	/** Reads the catalog first, if the context's is known to be out of date or another role's, and gives the new context. */
	catchUp(context: CallContext): Promise<CallContext> | undefined;
	/** Finds a tenant's catalog, as the executor's role sees it. */
	tenantFor(schema: string, context: CallContext): Promise<Tenant>;
	/** Reads the catalog again. */
	refresh(context: CallContext): Promise<void>;
	/** Follows SQL that may have changed the search path or the role. */
	followSession(connection: Connection, context: CallContext, change: SessionChange): Promise<void>;
}

/** Where calls run: on the pool, or in one level of a transaction. */
export interface Executor {
	readonly engine: Engine;
	readonly inTransaction: boolean;
	/** In a transaction, a number that goes up with each call that takes its place in the queue. */
	readonly calls: number;
	readonly catalogs: Catalogs;
	/** A transaction's: runs a call once the earlier ones have ended. With `isBatch`, the call reads from a stream. */
	inTurn?<T>(context: CallContext, work: CallWork<T>, isBatch: boolean): Promise<T>;
	/** Runs a call that is one statement. */
	run(statement: Statement, context: CallContext, options?: ExecOptions): Promise<Result>;
	/** Lends the work a connection that nothing else uses meanwhile. */
	withConnection<T>(work: Work<T>, context: CallContext, options?: ExecOptions): Promise<T>;
	openStream(statement: Statement, context: CallContext, options: ExecOptions): ResultStream;
	/** Runs work of several calls in a transaction or a savepoint. A server error in it still aborts the caller's level. */
	atomically<T>(context: CallContext, work: CallWork<T>): Promise<T>;
	/** Has `undo` called if what was just written is rolled back. */
	onRollback(undo: () => void): void;
	/** Gives the error for a call that has failed though its write is applied, and sees that the error stays true. */
	failAfterWrite(error: unknown): unknown;
	/** Reads the catalog again if the attempt's relations have changed, and says whether another attempt may fare better. */
	revalidate(context: CallContext, error?: unknown): Promise<boolean>;
}

/** Whether SQL sets the search path by its own words, or may change it through a role or a function, or shows no sign of it. */
export type SessionChange = 'explicit' | 'indirect' | undefined;
