import {Catalog, type CatalogSettings} from '../catalog/index.js';
import {LruCache} from '../connection/index.js';
import {type CatalogExtent, type Connection, type Engine, StaleSchemaError, type Suspicion} from '../engine/index.js';
import {Lock} from './lock.js';

type Use = <T>(work: (connection: Connection) => Promise<T>) => Promise<T>;

/** Checks a catalog that the program did not ask for against what the program expects. */
export type Review = (catalog: Catalog) => void;

/** Holds the catalog of a database, and reads it again when asked or when it proves out of date. */
export class CatalogKeeper {
	/** Goes up with each new catalog. */
	version = 0;
	readonly #engine: Engine;
	/** Given if it keeps the catalog of one schema, beside that of the database. */
	#tenant: {readonly schema: string; readonly owner: CatalogKeeper} | undefined;
	readonly #settings: CatalogSettings;
	readonly #review: Review | undefined;
	readonly #use: Use;
	/** Catalogs are read in turn, so that an older one never replaces a newer. */
	readonly #turn = new Lock();
	/** Those with the further schemas of a transaction's search path. */
	readonly #wider = new LruCache<Catalog>(64);
	#catalog!: Catalog;

	constructor(engine: Engine, settings: CatalogSettings, review: Review | undefined, use: Use) {
		this.#engine = engine;
		this.#settings = settings;
		this.#review = review;
		this.#use = use;
	}

	get catalog(): Catalog {
		return this.#catalog;
	}

	set catalog(catalog: Catalog) {
		this.#catalog = catalog;
		this.#wider.clear();
		this.version++;
	}

	/** A keeper, with no catalog yet, for a schema in which alone bare names are sought. */
	forTenant(schema: string): CatalogKeeper {
		const keeper = new CatalogKeeper(this.#engine, this.#settings, undefined, this.#use);
		keeper.#tenant = {schema, owner: this};
		return keeper;
	}

	/** `reviewed` is for a change that came from elsewhere. */
	async read(connection: Connection, extent?: CatalogExtent, reviewed = false): Promise<Catalog> {
		if (this.#tenant) return this.#tenant.owner.#readTenant(connection, this.#tenant.schema, extent);
		const catalog = new Catalog(await this.#engine.readCatalog(connection, extent), this.#settings);
		if (reviewed) this.#review?.(catalog);
		return catalog;
	}

	/** A catalog that has these schemas too. */
	async covering(connection: Connection, schemas: readonly string[]): Promise<Catalog> {
		const missing = schemas.filter(schema => !this.#catalog.hasSchema(schema));
		if (missing.length === 0) return this.#catalog;
		const key = JSON.stringify(missing);
		return this.#wider.get(key) ?? this.#wider.set(key, await this.read(connection, {schemas: missing}, true));
	}

	refresh(reviewed = false): Promise<void> {
		return this.#turn.run(async () => {
			this.catalog = await this.#use(connection => this.read(connection, undefined, reviewed));
		});
	}

	/** Whether any of the suspected relations is no longer as `catalog` has it. */
	async isOutdated(connection: Connection, catalog: Catalog, {relations, error}: Suspicion): Promise<boolean> {
		const named = [...relations, ...(error instanceof StaleSchemaError ? (error.evidence.relations ?? []) : [])];
		for (const relation of new Set(named.map(name => catalog.find(name))))
			if (relation && (await this.#engine.hasChanged(connection, relation.facts.definition))) return true;
		return false;
	}

	/**
	 * Says whether there is a newer catalog than `seen`, after reading one if the suspected relations have changed. Of
	 * many calls that meet one change, only the first asks the server.
	 */
	heal(suspicion: Suspicion, seen = suspicion.catalog): Promise<boolean> {
		return this.#turn.run(async () => {
			if (this.#catalog !== seen) return true;
			await this.#use(async connection => {
				if (await this.isOutdated(connection, suspicion.catalog, suspicion))
					this.catalog = await this.read(connection, undefined, true);
			});
			return this.#catalog !== seen;
		});
	}

	/** The same on a connection that the caller holds. It takes no turn, since the turn's holder may be waiting for that connection. */
	async healOn(connection: Connection, suspicion: Suspicion): Promise<boolean> {
		if (this.#catalog === suspicion.catalog && (await this.isOutdated(connection, suspicion.catalog, suspicion))) {
			const catalog = await this.read(connection, undefined, true);
			if (this.#catalog === suspicion.catalog) this.catalog = catalog;
		}

		return this.#catalog !== suspicion.catalog;
	}

	/** The schemas on the database's own path come with it, and those that it is known to refer to, so that links lead there. */
	async #readTenant(connection: Connection, tenant: string, extent: CatalogExtent | undefined): Promise<Catalog> {
		const {searchPath, definition} = this.#catalog;
		const targets = definition.relations
			.filter(({schema}) => schema === tenant)
			.flatMap(({foreignKeys}) => foreignKeys.map(key => key.target.schema));
		const schemas = [...new Set([...searchPath, ...targets])];
		const read = await this.#engine.readCatalog(connection, {tenant, schemas, temporary: extent?.temporary});
		return Object.assign(new Catalog({...read, searchPath: [tenant]}, this.#settings), {beside: () => this.#catalog});
	}
}

/** Lets a call go on whose types were in doubt, though nothing has changed. Says whether it was such a call. */
export function dismiss({error}: Suspicion): boolean {
	if (error instanceof StaleSchemaError) error.evidence.dismiss?.();
	return error instanceof StaleSchemaError;
}
