import type {Catalog} from '../../catalog/index.js';
import type {Context, Executor, Limits} from '../../engine/index.js';
import type {Autocommit} from '../autocommit.js';
import type {CatalogKeeper} from '../catalog-keeper.js';
import {Bounded} from './bounded.js';
import {InSchema} from './in-schema.js';
import type {Place} from './place.js';

/** What a derived session adds to the one that it came from. */
interface View {
	readonly limits: readonly Limits[];
	readonly tenant: CatalogKeeper | undefined;
}

const plainView: View = {limits: [], tenant: undefined};

/** Where a session's calls go. */
export class Route implements Context {
	readonly base: Autocommit;
	/** Where a call that is made now belongs. It throws if that transaction is over. */
	readonly place: () => Place;
	readonly view: View;
	/** The same for a look at the catalog, which never throws. */
	readonly #seen: () => Place;
	/** Gets share a statement only if they have one executor. */
	#inSchema: InSchema | undefined;

	constructor(base: Autocommit, place: () => Place, seen: () => Place, view = plainView) {
		this.base = base;
		this.place = place;
		this.view = view;
		this.#seen = seen;
	}

	with(changes: Partial<View>): Route {
		return new Route(this.base, this.place, this.#seen, {...this.view, ...changes});
	}

	catalog(): Catalog {
		return this.#seen().catalogOf(this.view.tenant);
	}

	executor(): Executor {
		const place = this.place();
		const {limits, tenant} = this.view;
		if (tenant && this.#inSchema?.place !== place) this.#inSchema = new InSchema(place, tenant);
		const executor = this.#inSchema ?? place;
		return limits.length > 0 ? new Bounded(executor, limits) : executor;
	}
}
