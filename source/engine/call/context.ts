import type {Catalog, Relation, RoutineName} from '../../catalog/index.js';
import type {Engine} from '../engine.js';
import type {ExecOptions, Executor, Tenant, Work} from './executor.js';
import type {Limits} from './limits.js';

/** One try at a call: what it has done, and which parts of the catalog it relies on. */
export class Attempt {
	/**
	 * What it leaves behind if it fails now, as `Connection` records it. `'none'` covers work that is rolled back.
	 * `'applied'` is committed, or stays in the caller's transaction. `'unknown'` may be stored in part.
	 */
	effect: 'none' | 'applied' | 'unknown' = 'none';
	/** Lists, since building a statement may still add to one. */
	readonly relations: (readonly Pick<Relation, 'schema' | 'name'>[])[] = [];
	routine: RoutineName | undefined;
}

type Parts = Pick<CallContext, 'executor' | 'tenant' | 'limits' | 'signal' | 'attempt'>;

const noLimits: readonly Limits[] = [];

/** Where a call runs, for whom, and until when. */
export class CallContext {
	readonly executor: Executor;
	readonly engine: Engine;
	readonly inTransaction: boolean;
	readonly tenant: Tenant | undefined;
	/** The signals and timeouts of the session, the query and the call. */
	readonly limits: readonly Limits[];
	/** Stands for all of those, and for the transaction's, once the call has begun. Every wait takes it. */
	readonly signal: AbortSignal | undefined;
	readonly attempt: Attempt;
	/** The catalog as it was when the context was made. An attempt builds all its statements from this one. */
	readonly catalog: Catalog;

	constructor(executor: Executor, {tenant, limits = noLimits, signal, attempt = new Attempt()}: Partial<Parts> = {}) {
		this.executor = executor;
		this.engine = executor.engine;
		this.inTransaction = executor.inTransaction;
		this.tenant = tenant;
		this.limits = limits;
		this.signal = signal;
		this.attempt = attempt;
		this.catalog = executor.catalogs.of(tenant);
	}

	/** The one answer to "may this run again?". */
	get mayRepeat(): boolean {
		return this.attempt.effect === 'none';
	}

	/** A copy, which has the catalog as it is now. */
	with(changes: Partial<Parts>): CallContext {
		const {executor, tenant, limits, signal, attempt} = this;
		return new CallContext(changes.executor ?? executor, {tenant, limits, signal, attempt, ...changes});
	}

	/** The catalog is read with the database's own search path, by which it spells the names of types. */
	withoutTenant(): CallContext {
		return this.tenant ? this.with({tenant: undefined}) : this;
	}

	limitedBy({signal, timeout}: Limits): CallContext {
		return (signal ?? timeout) === undefined ? this : this.with({limits: [...this.limits, {signal, timeout}]});
	}

	withConnection<T>(work: Work<T>, options?: ExecOptions): Promise<T> {
		return this.executor.withConnection(work, this, options);
	}
}

/** A session, as queries and statements see it. `context` throws if the session's transaction is over. */
export interface ContextSource {
	context(): CallContext;
}
