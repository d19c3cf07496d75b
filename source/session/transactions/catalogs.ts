import type {Catalog} from '../../catalog/index.js';
import {
	CallContext,
	type Connection,
	type LocalSettings,
	type SessionChange,
	StaleSchemaError,
	type Tenant,
	type TransactionMode,
} from '../../engine/index.js';
import type {PoolExecutor} from '../executors/pool-executor.js';
import {CacheEntry, type StaleSchemaHint, type View, acceptTypes} from '../executors/schema-cache.js';

interface State {
	/** The search path, once SQL in the transaction may have changed it. */
	readonly path?: readonly string[] | undefined;
	/** The role, if it is not the database's own. It is `null` once SQL or a savepoint's settings may have changed it. */
	readonly role?: string | null | undefined;
	/** The catalogs that the transaction sees in place of the cache's: after DDL, or for the schemas of its path. */
	readonly own?: ReadonlyMap<CacheEntry, Catalog> | undefined;
}

/** A hint that could not be settled at the time, and the cache's catalog then. */
interface Postponed {
	readonly entry: CacheEntry;
	readonly seen: Catalog;
	readonly hint: StaleSchemaHint;
	readonly mayRepeat: boolean;
}

/** The value that settings give to a name, however they spell it. */
export const settingIn = (settings: LocalSettings | undefined, name: string): string | undefined =>
	settings &&
	Object.entries(settings)
		.findLast(([own]) => own.toLowerCase() === name)?.[1]
		.toString();

/** The catalogs as one transaction sees them. What it reads for itself may show its own DDL or role, so no other call gets that. */
export class TransactionCatalogs {
	/** The errors that the check at the transaction's end has put down to a change of the schema. */
	explained: readonly unknown[] = [];
	readonly #pool: PoolExecutor;
	readonly #onRollback: (undo: () => void) => void;
	#state: State;
	#postponed: readonly Postponed[] = [];
	/** The entries that it has read for itself, each with whether that was for a change from elsewhere. */
	#read: Map<CacheEntry, boolean> | undefined;
	#views: WeakMap<Catalog, {readonly path: State['path']; readonly catalog: Catalog}> | undefined;

	constructor(pool: PoolExecutor, {settings}: TransactionMode, onRollback: (undo: () => void) => void) {
		this.#pool = pool;
		this.#onRollback = onRollback;
		this.#state = {role: pool.cache.otherRole(settingIn(settings, 'role'))};
	}

	/** Whether a tenant's catalog was read under another role than the transaction has now, or is out of date for that one. */
	isAnothers({view, isStale}: CacheEntry): boolean {
		return view.role !== undefined && (isStale || view.role !== this.#state.role);
	}

	current(tenant: Tenant | undefined): Catalog {
		const state = this.#state;
		const entry = this.#pool.cache.entryOf(tenant);
		const [own, path] = [state.own?.get(entry), tenant ? undefined : state.path];
		if (!own && !path) return entry.catalog;
		const whole = own ?? entry.catalog;
		this.#views ??= new WeakMap();
		const view = this.#views.get(whole);
		if (!view || view.path !== path) this.#views.set(whole, {path, catalog: whole.under(path)});
		return this.#views.get(whole)!.catalog;
	}

	/** Reads a catalog with the transaction's own DDL and temporary tables. */
	async read(connection: Connection, entry: CacheEntry, reviewed = false): Promise<void> {
		const {tenant} = entry.view;
		(this.#read ??= new Map()).set(entry, reviewed || this.#read.get(entry) === true);
		const catalog = await this.#pool.cache.read(
			connection,
			{tenant, schemas: this.#state.path},
			{temporary: true, reviewed},
		);
		this.#change({own: new Map(this.#state.own).set(entry, catalog)});
	}

	/** A tenant's catalog as the transaction's role sees it. The cache keeps it unless it may show uncommitted DDL. */
	async tenantFor(schema: string, context: CallContext): Promise<Tenant> {
		const {cache} = this.#pool;
		if (this.#state.role === null) await context.withConnection(connection => this.#askPath(connection));
		const known = this.#read ? undefined : cache.find({tenant: schema, role: this.#state.role ?? undefined});
		if (known) return known;
		const catalog = await context.withConnection(connection => cache.read(connection, {tenant: schema}));
		const view = {tenant: schema, role: cache.otherRole(catalog.definition.role)};
		this.#change({role: view.role});
		return this.#read ? cache.assign(new CacheEntry(view), catalog) : cache.keep(view, catalog);
	}

	/** Asking costs a round trip, so a change that the SQL does not show is sought only where it could show in the catalog. */
	async followSession(connection: Connection, {tenant, catalog}: CallContext, change: SessionChange): Promise<void> {
		const mayShow = change !== undefined && (catalog.hasNamesakes || this.#state.own !== undefined);
		const asks = change === 'explicit' || mayShow || connection.session.pathChanged;
		// A path that a tenant's SQL sets ends with its call.
		if (asks && tenant) connection.session.resetOnRelease();
		if (asks && !tenant) await this.#askPath(connection);
		else if (change && this.#state.role !== null) this.#change({role: null});
	}

	/** Reads the catalog again if a hint proves right, and says whether its call may fare better. */
	async revalidate(hint: StaleSchemaHint, context: CallContext, tenant: Tenant | undefined): Promise<boolean> {
		const {cache, engine} = this.#pool;
		const entry = cache.entryOf(tenant);
		const seen = entry.catalog;
		const hasChanged = await context.withConnection(async connection => {
			const answer = await cache.hasChanged(connection, hint.catalog, hint);
			if (answer) await this.read(connection, entry, true);
			return answer;
		});
		if (hasChanged) return true;
		if (hasChanged === false) return acceptTypes(hint);
		// Under a snapshot only another connection can tell, and to wait for one could deadlock the pool.
		const {active, waiting} = engine.servers.primary.stats();
		if (hint.error instanceof StaleSchemaError && active + waiting < engine.maxConnections) {
			const check = (spare: Connection): Promise<boolean> => cache.revalidate(entry, seen, hint, spare, context.signal);
			if (!(await new CallContext(this.#pool, {signal: context.signal}).withConnection(check)))
				return acceptTypes(hint);
			if (this.current(tenant) !== hint.catalog) return true;
		}

		if (hint.error) this.postpone(hint, tenant, context.mayRepeat, seen);
		return false;
	}

	postpone(hint: StaleSchemaHint, tenant: Tenant | undefined, mayRepeat: boolean, earlier?: Catalog): void {
		const entry = this.#pool.cache.entryOf(tenant);
		const isShared = !this.#state.own?.has(entry) && !this.#state.path;
		const seen = earlier ?? (isShared ? hint.catalog : entry.catalog);
		this.#postponed = [...this.#postponed, {entry, seen, hint, mayRepeat}];
	}

	/** Brings the cache up to date, once the transaction has given up its connection. It never rejects. */
	end(signal: AbortSignal | undefined): Promise<void> | undefined {
		return this.#postponed.length > 0 || this.#read
			? this.#updateCache(new CallContext(this.#pool, {signal}))
			: undefined;
	}

	async #updateCache(context: CallContext): Promise<void> {
		const {cache} = this.#pool;
		for (const {entry, seen, hint, mayRepeat} of this.#postponed) {
			const check = async (connection: Connection): Promise<boolean> =>
				(await cache.revalidate(entry, seen, hint, connection, context.signal)) || acceptTypes(hint);
			if ((await context.withConnection(check).catch(() => false)) && mayRepeat)
				this.explained = [...this.explained, hint.error];
		}

		// The engine has learnt types that others may not see, and others may have changed the schema meanwhile.
		for (const [entry, reviewed] of this.#read ?? []) {
			const tenant = entry === cache.main ? undefined : entry;
			// The refresh for a tenant is the database's too.
			if (tenant || this.#read!.size === 1)
				await this.#pool.refresh(context.with({tenant}), reviewed).catch(() => undefined);
		}
	}

	async #askPath(connection: Connection): Promise<void> {
		const {cache} = this.#pool;
		const {schemas: path, changed, role: name} = await connection.session.askPath(connection);
		const role = cache.otherRole(name);
		// A new path makes a new view of the catalog, and each call that is queued must then be planned again.
		const isSame = JSON.stringify(path) === JSON.stringify(this.#state.path);
		this.#change({path: isSame ? this.#state.path : changed ? path : undefined, role});
		const isAnothers = ({definition}: Catalog): boolean =>
			definition.role !== name && cache.otherRole(definition.role) !== undefined;
		const missingIn = (catalog: Catalog): string[] => path.filter(schema => changed && !catalog.hasSchema(schema));
		for (const [entry, own] of this.#state.own ?? [])
			if (this.#read?.has(entry) && (isAnothers(own) || (entry === cache.main && missingIn(own).length > 0)))
				await this.read(connection, entry);
		if (this.#read?.has(cache.main) && this.#state.own?.has(cache.main)) return;
		const view = {schemas: missingIn(cache.main.catalog), role};
		const own = new Map(this.#state.own);
		own.delete(cache.main);
		if (view.schemas.length > 0) own.set(cache.main, await this.#wider(connection, view));
		this.#change({own: own.size > 0 ? own : undefined});
	}

	/** The database's catalog with further schemas. */
	async #wider(connection: Connection, view: View): Promise<Catalog> {
		const {cache} = this.#pool;
		return (cache.find(view) ?? cache.keep(view, await cache.read(connection, view, {reviewed: true}))).catalog;
	}

	#change(changes: State): void {
		const before = this.#state;
		this.#state = {...before, ...changes};
		if (this.#pool.engine.rollsBackPath) this.#onRollback(() => (this.#state = before));
	}
}
