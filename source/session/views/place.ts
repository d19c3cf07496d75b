import type {Catalog} from '../../catalog/index.js';
import type {Executor, Suspicion} from '../../engine/index.js';
import type {CatalogKeeper} from '../catalog-keeper.js';

/** The pool or a transaction. Where a method takes a keeper, that is a tenant's, and the default is the database's. */
export interface Place extends Executor {
	/** Whether it sees the schema as every other call does. */
	readonly seesAsOthers: boolean;
	catalogOf(tenant?: CatalogKeeper): Catalog;
	refresh(tenant?: CatalogKeeper): Promise<void>;
	heal(suspicion: Suspicion, tenant?: CatalogKeeper): Promise<boolean>;
}
