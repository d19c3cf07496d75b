import type {Catalog} from '../catalog/index.js';
import {CallContext, type ContextSource, type Limits, type Tenant} from '../engine/index.js';
import type {PoolExecutor} from './executors/pool-executor.js';
import type {TransactionLevel} from './transactions/level.js';

type AnyExecutor = PoolExecutor | TransactionLevel;

interface Parts {
	readonly pool: PoolExecutor;
	/** Where a call that is made now belongs. It throws if that transaction is over. */
	readonly executor: () => AnyExecutor;
	/** The same for a look at the catalog, which never throws. */
	readonly viewer: () => AnyExecutor;
	readonly tenant?: Tenant | undefined;
	readonly limits?: readonly Limits[];
}

/** What a session gives to the context of each of its calls. */
export class SessionRoute implements ContextSource {
	readonly pool: PoolExecutor;
	readonly executor: () => AnyExecutor;
	readonly tenant: Tenant | undefined;
	readonly limits: readonly Limits[];
	readonly #parts: Parts;

	constructor(parts: Parts) {
		this.pool = parts.pool;
		this.executor = parts.executor;
		this.tenant = parts.tenant;
		this.limits = parts.limits ?? [];
		this.#parts = parts;
	}

	with(changes: Partial<Parts>): SessionRoute {
		return new SessionRoute({...this.#parts, ...changes});
	}

	catalog(): Catalog {
		return this.#parts.viewer().catalogOf(this.tenant);
	}

	context(): CallContext {
		return new CallContext({executor: this.executor(), tenant: this.tenant, limits: this.limits});
	}
}
