import type {Catalog, Relation, RoutineName} from '../../catalog/index.js';
import type {Connection} from '../connection.js';
import type {Engine} from '../engine.js';
import type {Result, Statement} from '../statement.js';
import type {ExecOptions, Executor, Tenant} from './executor.js';
import type {Limits} from './limits.js';

/**
 * What an attempt leaves behind if it fails now. `'none'` covers work that is rolled back. `'applied'` is committed,
 * or stays in the caller's transaction. `'unknown'` may be stored in part, as by a procedure or on MyISAM.
 */
export type Effect = 'none' | 'applied' | 'unknown';

/** One try at a call: what it has done, and which parts of the catalog it relies on. */
export class Attempt {
	/** `CallConnection` records it as statements end. A stream that has given rows counts as `'unknown'`. */
	effect: Effect = 'none';
	/** Lists, since building a statement may still add to one. */
	readonly relations: (readonly Pick<Relation, 'schema' | 'name'>[])[] = [];
	routine: RoutineName | undefined;
}

interface Parts {
	readonly executor: Executor;
	readonly tenant?: Tenant | undefined;
	/** The signals and timeouts of the session, the query and the call. */
	readonly limits: readonly Limits[];
	/** Stands for all of those, and for the transaction's, once the call has begun. Every wait takes it. */
	readonly signal?: AbortSignal | undefined;
	/** Given while earlier calls of its transaction are still running. */
	readonly turn?: Promise<void> | undefined;
	readonly attempt?: Attempt;
}

/** Where a call runs, for whom, and until when. */
export class CallContext {
	readonly executor: Executor;
	readonly engine: Engine;
	readonly inTransaction: boolean;
	readonly tenant: Tenant | undefined;
	readonly limits: readonly Limits[];
	readonly signal: AbortSignal | undefined;
	readonly turn: Promise<void> | undefined;
	readonly attempt: Attempt;
	/** The catalog as it was when the context was made. An attempt builds all its statements from this one. */
	readonly catalog: Catalog;

	constructor({executor, tenant, limits, signal, turn, attempt = new Attempt()}: Parts) {
		this.executor = executor;
		this.engine = executor.engine;
		this.inTransaction = executor.inTransaction;
		this.tenant = tenant;
		this.limits = limits;
		this.signal = signal;
		this.turn = turn;
		this.attempt = attempt;
		this.catalog = executor.catalogOf(tenant);
	}

	/** The one answer to "may this run again?". */
	get mayRepeat(): boolean {
		return this.attempt.effect === 'none';
	}

	/** A copy, which has the catalog as it is now. */
	with(changes: Partial<Parts>): CallContext {
		const {executor, tenant, limits, signal, turn, attempt} = this;
		return new CallContext({executor, tenant, limits, signal, turn, attempt, ...changes});
	}

	limitedBy({signal, timeout}: Limits): CallContext {
		return (signal ?? timeout) === undefined ? this : this.with({limits: [...this.limits, {signal, timeout}]});
	}

	run(statement: Statement, options?: ExecOptions): Promise<Result> {
		return this.executor.run(statement, this, options);
	}

	withConnection<T>(work: (connection: Connection) => Promise<T>, options?: ExecOptions): Promise<T> {
		return this.executor.withConnection(work, this, options);
	}
}

/** A session, as queries and statements see it. */
export interface ContextSource {
	/** The context of a call that is made now. It throws if the session's transaction is over. */
	context(): CallContext;
}
