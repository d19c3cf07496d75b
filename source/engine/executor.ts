import type {Catalog, CatalogDefinition, Relation} from '../catalog/index.js';
import type {Connection} from './connection.js';
import type {Engine} from './engine.js';
import type {Suspicion} from './healing.js';
import type {Result, Statement} from './statement.js';

/** What may cut a call short. */
export interface Limits {
	readonly signal?: AbortSignal;
	readonly timeout?: number;
	/** The reading of `performance.now()` from which the timeout counts, if that is not now. */
	readonly since?: number;
	/** What a timeout's message calls the work, if that is not a query. */
	readonly subject?: string;
}

export interface Needs extends Limits {
	/** Whether the work is undone if it throws. */
	readonly atomic?: boolean;
	/** Whether it only reads, and may do so from a replica. */
	readonly replica?: boolean;
	/** The relations whose types the work takes from the catalog. */
	readonly relations?: readonly Relation[];
	/** The catalog of the one schema that bare names mean, in place of the database's search path. */
	readonly tenant?: CatalogDefinition;
}

/** Where a call runs: on the pool, or in a transaction. */
export interface Executor {
	readonly engine: Engine;
	readonly catalog: Catalog;
	readonly inTransaction: boolean;
	/** In a transaction, a number that goes up with each call that takes its place in the queue. */
	readonly calls: number;
	/** Given if each call has limits. It runs work under one signal that stands for those and for `signal`. */
	bounded?<T>(
		signal: AbortSignal | undefined,
		work: (executor: Executor, signal?: AbortSignal) => Promise<T>,
	): Promise<T>;
	/** Lends the work a connection that nothing else uses meanwhile. */
	use<T>(work: (connection: Connection) => Promise<T>, needs?: Needs): Promise<T>;
	/** The result in batches, read only as fast as they are taken. */
	stream(statement: Statement, needs: Needs): AsyncGenerator<Result, void, undefined>;
	/**
	 * Runs work of several calls as one: all of it is undone if it throws, and a server error still dooms the caller.
	 * The signal ends the wait for a connection.
	 */
	asOne<T>(work: (executor: Executor) => Promise<T>, signal?: AbortSignal): Promise<T>;
	/** Runs work that may use the connection several times, with no other call of its transaction in between. */
	inTurn<T>(work: (executor: Runner) => Promise<T>, signal?: AbortSignal): Promise<T>;
	/** Has `undo` called if what was just written is rolled back. */
	onRollback(undo: () => void): void;
	/** Reads the catalog again. */
	refresh(): Promise<void>;
	/** Reads the catalog again if the suspicion proves right, and says whether a call that used the old one may be repeated. */
	heal(suspicion: Suspicion): Promise<boolean>;
	/** Has bare names mean what they now do on a connection of this executor, on which SQL may have changed that. */
	followPath(connection: Connection): Promise<void>;
}

/** What one call needs of an executor once its turn has come. */
export type Runner = Pick<Executor, 'engine' | 'catalog' | 'inTransaction' | 'use' | 'heal' | 'onRollback'>;

/** Where a session's calls go, as queries and statements see it. */
export interface Context {
	/** Where a call that is made now belongs. Throws if that transaction is over. */
	executor(): Executor;
}
