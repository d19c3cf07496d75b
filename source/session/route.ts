import type {Catalog} from '../catalog/index.js';
import {CallContext, type ContextSource, type Limits, type Tenant} from '../engine/index.js';
import type {PoolExecutor} from './executors/pool-executor.js';
import type {TransactionLevel} from './transactions/level.js';

type AnyExecutor = PoolExecutor | TransactionLevel;

/** What a session gives to the context of each of its calls. */
export interface SessionRoute extends ContextSource {
	readonly pool: PoolExecutor;
	/** Where a call that is made now belongs. It throws if that transaction is over. */
	readonly executor: () => AnyExecutor;
	/** The same for a look at the catalog, which never throws. */
	readonly viewer: () => AnyExecutor;
	readonly tenant?: Tenant | undefined;
	readonly limits: readonly Limits[];
	catalog(): Catalog;
}

export function routeOf(parts: Omit<SessionRoute, 'context' | 'catalog'>): SessionRoute {
	const {pool, executor, viewer, tenant, limits} = parts;
	const context = (): CallContext => new CallContext(executor(), {tenant, limits});
	return {pool, executor, viewer, tenant, limits, context, catalog: () => viewer().catalogs.of(tenant)};
}
