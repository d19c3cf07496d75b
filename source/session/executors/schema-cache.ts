import {Catalog, type CatalogSettings} from '../../catalog/index.js';
import {Lock, LruCache} from '../../connection/index.js';
import {
	type CallContext,
	type Catalogs,
	type Connection,
	type Engine,
	type SessionChange,
	StaleSchemaError,
	type Tenant,
} from '../../engine/index.js';
import {DatabaseError, SchemaError} from '../../errors/index.js';

/** Checks a catalog that the program did not ask for against what the program expects. */
export type Review = (catalog: Catalog) => void;

/** What changes the view of the schema. With nothing given, it is the database's own. */
export interface View {
	readonly tenant?: string | undefined;
	/** Schemas of a transaction's search path that the database's catalog lacks. */
	readonly schemas?: readonly string[] | undefined;
	/** A PostgreSQL role, if it is not the one that read the database's catalog. */
	readonly role?: string | undefined;
}

/** The latest catalog for one view. A tenant's session keeps its entry for as long as the program keeps that. */
export class CacheEntry implements Tenant {
	readonly view: View;
	/** Catalogs are read in turn, so that an older one never replaces a newer. Only one who has a connection asks for it. */
	readonly lock = new Lock();
	catalog!: Catalog;
	/** The database's catalog when this one was read. */
	base: Catalog | undefined;
	/** Whether DDL has run and the catalog could not be read after it, so that the next call must. */
	isStale = false;

	constructor(view: View) {
		this.view = view;
	}

	get schema(): string {
		return this.view.tenant!;
	}
}

/** Reason to think that the schema has changed: a failed attempt, and what it had relied on. */
export interface StaleSchemaHint {
	readonly context: CallContext;
	readonly relations: readonly {readonly schema: string; readonly name: string}[];
	readonly error: unknown;
}

export function hintOf(context: CallContext, error: unknown): StaleSchemaHint {
	const named = error instanceof StaleSchemaError ? (error.evidence.relations ?? []) : [];
	return {context, relations: [...context.attempt.relations.flat(), ...named], error};
}

/** Lets a call go on whose types were in doubt, though the catalog has proved right. Says whether it was such a call. */
export function acceptTypes({error}: StaleSchemaHint): boolean {
	if (error instanceof StaleSchemaError) error.evidence.accept?.();
	return error instanceof StaleSchemaError;
}

const keyOf = ({tenant, schemas, role}: View): string => JSON.stringify([tenant, schemas, role]);

/** The catalogs of one database, by the search path and the role that each was read with. */
export class SchemaCache implements Catalogs {
	readonly main = new CacheEntry({});
	readonly #engine: Engine;
	readonly #settings: CatalogSettings;
	readonly #review: Review | undefined;
	readonly #others = new LruCache<CacheEntry>(100);
	/** Of many requests that meet a new tenant at once, only the first reads its catalog. */
	readonly #tenantLocks = new LruCache<Lock>(100);

	constructor(engine: Engine, settings: CatalogSettings, review: Review | undefined) {
		this.#engine = engine;
		this.#settings = settings;
		this.#review = review;
	}

	entryOf(tenant: Tenant | undefined): CacheEntry {
		return (tenant as CacheEntry | undefined) ?? this.main;
	}

	of(tenant: Tenant | undefined): Catalog {
		return this.entryOf(tenant).catalog;
	}

	catchUp(context: CallContext): Promise<CallContext> | undefined {
		const entry = this.entryOf(context.tenant);
		// A tenant's session that was made under a transaction's role has that role's catalog, which is not for this call.
		if (entry.view.role !== undefined)
			return this.tenantFor(entry.schema, context).then(tenant => context.with({tenant}));
		return this.main.isStale || entry.isStale ? this.refresh(context).then(() => context.with({})) : undefined;
	}

	async tenantFor(tenant: string, context: CallContext): Promise<Tenant> {
		const view = {tenant};
		const read = async (connection: Connection): Promise<Tenant> => this.keep(view, await this.read(connection, view));
		const lock = this.#tenantLocks.get(tenant) ?? this.#tenantLocks.set(tenant, new Lock());
		const once = async (): Promise<Tenant> => this.find(view) ?? context.withoutTenant().withConnection(read);
		return this.find(view) ?? lock.run(once, context.signal);
	}

	/** If the server cannot be asked now, the next call asks. `reviewed` is for a change that came from elsewhere. */
	async refresh(context: CallContext, reviewed = false): Promise<void> {
		const entries = new Set([this.main, this.entryOf(context.tenant)]);
		try {
			await context.withoutTenant().withConnection(async connection => {
				for (const entry of entries) await this.#reread(entry, connection, reviewed);
			});
		} catch (error) {
			const mayPass = !(error instanceof SchemaError || error instanceof DatabaseError);
			// `new` and `relation` cannot wait for the catalog, so one more try is made at once, outside the call's limits.
			if (mayPass && this.main.base && !this.main.isStale)
				this.refresh(context.with({signal: undefined}), reviewed).catch(() => undefined);
			for (const entry of entries) entry.isStale = mayPass;
			throw error;
		}
	}

	/** A path for one connection of a pool would hold for a random share of the calls, so it is made for all. */
	async followSession(connection: Connection, context: CallContext, change: SessionChange): Promise<void> {
		const {session} = connection;
		if (change === undefined) return;
		// The next set-up takes back what a function has done, and a path that a tenant's SQL has set.
		if (change === 'explicit' ? context.tenant : context.catalog.hasNamesakes) session.resetOnRelease();
		if (change !== 'explicit' || context.tenant || session.pooled) return;
		const path = await session.askPath(connection);
		// A dump empties the path, and does not put it back.
		if (!path.changed || path.schemas.length === 0 || !this.#engine.adoptPath(path)) return;
		this.main.isStale = true;
		await this.#reread(this.main, connection, false);
	}

	/** A role as a view has it. */
	otherRole(role: string | undefined): string | undefined {
		return role === this.main.catalog.definition.role ? undefined : role;
	}

	/** The entry for a view, unless the database's own catalog has been read again since it was. */
	find(view: View): CacheEntry | undefined {
		const entry = this.#others.get(keyOf(view));
		return entry?.base === this.main.catalog && !entry.isStale ? entry : undefined;
	}

	/** Keeps a catalog for all who have its view. The role in that is the one that the server has named. */
	keep(view: View, catalog: Catalog): CacheEntry {
		const key = keyOf(view);
		return this.assign(this.#others.get(key) ?? this.#others.set(key, new CacheEntry(view)), catalog);
	}

	assign(entry: CacheEntry, catalog: Catalog): CacheEntry {
		entry.catalog = catalog;
		entry.base = this.main.catalog;
		entry.isStale = false;
		return entry;
	}

	/** Reads a catalog, and keeps it nowhere. `reviewed` is for a change that came from elsewhere. */
	async read(
		connection: Connection,
		{tenant, schemas}: View,
		{temporary, reviewed}: {temporary?: boolean; reviewed?: boolean} = {},
	): Promise<Catalog> {
		if (tenant !== undefined) return this.#readTenant(connection, tenant, temporary);
		const catalog = new Catalog(await this.#engine.readCatalog(connection, {schemas, temporary}), this.#settings);
		if (reviewed) this.#review?.(catalog);
		return catalog;
	}

	/** Whether any of the hint's relations is no longer as the catalog has it, or `undefined` if a snapshot may hide that. */
	async hasChanged(connection: Connection, catalog: Catalog, hint: StaleSchemaHint): Promise<boolean | undefined> {
		let answer: false | undefined = false;
		for (const relation of new Set(hint.relations.map(name => catalog.find(name)))) {
			const own = relation ? await this.#engine.hasChanged(connection, relation) : false;
			if (own) return true;
			if (own === undefined) answer = undefined;
		}

		return answer;
	}

	/**
	 * Reads the hint's catalog again if its relations have changed, on a connection that is in no transaction, and says
	 * whether that is now newer than `seen`. Of many calls that meet one change, only the first asks the server.
	 */
	async revalidate(hint: StaleSchemaHint, connection: Connection, seen = hint.context.catalog): Promise<boolean> {
		const check = async (entry: CacheEntry, known: Catalog): Promise<boolean> => {
			const isDue = async (): Promise<unknown> => entry.catalog === known && this.hasChanged(connection, known, hint);
			await this.#reread(entry, connection, true, isDue);
			return entry.catalog !== known || entry.isStale;
		};

		const [{main}, entry] = [this, this.entryOf(hint.context.tenant)];
		// A tenant finds some shared tables in the database's own catalog.
		const hasNewMain = entry !== main && (await check(main, main.catalog));
		return (await check(entry, seen)) || hasNewMain;
	}

	/** Outside its transactions no connection has another role, so that role's entry is left to the next of them. */
	#reread(entry: CacheEntry, connection: Connection, reviewed: boolean, isDue?: () => Promise<unknown>): Promise<void> {
		return entry.lock.run(async () => {
			if (isDue && !(await isDue())) return;
			if (entry.view.role === undefined) this.assign(entry, await this.read(connection, entry.view, {reviewed}));
			else entry.isStale = true;
		}, connection.signal);
	}

	/** The schemas on the database's own path come with it, and those that it is known to refer to, so that links lead there. */
	async #readTenant(connection: Connection, tenant: string, temporary: boolean | undefined): Promise<Catalog> {
		const {searchPath, definition} = this.main.catalog;
		const targets = definition.relations
			.filter(({schema}) => schema === tenant)
			.flatMap(({foreignKeys}) => foreignKeys.map(key => key.target.schema));
		const schemas = [...new Set([...searchPath, ...targets])];
		const read = await this.#engine.readCatalog(connection, {tenant, schemas, temporary});
		const catalog = new Catalog({...read, searchPath: [tenant]}, this.#settings);
		return Object.assign(catalog, {beside: () => this.main.catalog});
	}
}
