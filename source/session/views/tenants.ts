import {LruCache, unlessAborted, withinLimits} from '../../connection/index.js';
import type {Limits} from '../../engine/index.js';
import type {CatalogKeeper} from '../catalog-keeper.js';
import type {Place} from './place.js';

/** How many catalogs stay at hand. A session keeps its own for as long as the program keeps that. */
const capacity = 100;

/** The catalogs of the schemas that `inSchema` was asked for most lately. */
export class Tenants {
	readonly #owner: CatalogKeeper;
	/** Each with the version of the database's catalog when it was read. */
	readonly #known = new LruCache<{readonly keeper: CatalogKeeper; readonly version: number}>(capacity);
	readonly #reading = new Map<string, Promise<CatalogKeeper>>();

	constructor(owner: CatalogKeeper) {
		this.#owner = owner;
	}

	async keeperOf(schema: string, place: Place, limits: readonly Limits[]): Promise<CatalogKeeper> {
		const known = this.#known.get(schema);
		if (known?.version === this.#owner.version && place.catalog === this.#owner.catalog) return known.keeper;
		// A transaction reads on its own connection, since the pool may have no other.
		if (place.inTransaction) return withinLimits(limits, signal => this.#read(schema, place, signal));
		if (!this.#reading.has(schema))
			this.#reading.set(
				schema,
				this.#read(schema, place).finally(() => this.#reading.delete(schema)),
			);
		const reading = this.#reading.get(schema)!;
		reading.catch(() => undefined);
		return withinLimits(limits, signal => unlessAborted(reading, signal));
	}

	async #read(schema: string, place: Place, signal?: AbortSignal): Promise<CatalogKeeper> {
		const {version} = this.#owner;
		const {seesAsOthers} = place;
		const keeper = (seesAsOthers ? this.#known.get(schema)?.keeper : undefined) ?? this.#owner.forTenant(schema);
		keeper.catalog = await place.use(connection => keeper.read(connection), {signal});
		if (seesAsOthers) this.#known.set(schema, {keeper, version});
		return keeper;
	}
}
