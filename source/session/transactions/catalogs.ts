import type {Catalog} from '../../catalog/index.js';
import {
	CallContext,
	type Catalogs,
	type Connection,
	type LocalSettings,
	type SessionChange,
	StaleSchemaError,
	type Tenant,
} from '../../engine/index.js';
import {CacheEntry, type SchemaCache, type StaleSchemaHint, acceptTypes} from '../executors/schema-cache.js';
import type {TransactionState} from './state.js';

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
export class TransactionCatalogs implements Catalogs {
	/** The errors that the check at the transaction's end has put down to a change of the schema. */
	explained: readonly unknown[] = [];
	readonly #transaction: TransactionState;
	readonly #cache: SchemaCache;
	#state: State;
	#postponed: readonly Postponed[] = [];
	/** The entries that it has read for itself, each with whether that was for a change from elsewhere. */
	#read: Map<CacheEntry, boolean> | undefined;
	#views: WeakMap<Catalog, {readonly path: State['path']; readonly catalog: Catalog}> | undefined;

	constructor(transaction: TransactionState) {
		this.#transaction = transaction;
		this.#cache = transaction.pool.catalogs;
		this.#state = {role: this.#cache.otherRole(settingIn(transaction.mode.settings, 'role'))};
	}

	/** A tenant's catalog may have been read under another role than the transaction has now, or be out of date for that one. */
	catchUp(context: CallContext): Promise<CallContext> | undefined {
		const {view, isStale, schema} = this.#cache.entryOf(context.tenant);
		if (view.role === undefined || (!isStale && view.role === this.#state.role)) return undefined;
		return this.tenantFor(schema, context).then(tenant => context.with({tenant}));
	}

	of(tenant: Tenant | undefined): Catalog {
		const state = this.#state;
		const entry = this.#cache.entryOf(tenant);
		const [own, path] = [state.own?.get(entry), tenant ? undefined : state.path];
		if ((!own && !path) || this.#transaction.hasEnded) return entry.catalog;
		const whole = own ?? entry.catalog;
		this.#views ??= new WeakMap();
		const view = this.#views.get(whole);
		if (!view || view.path !== path) this.#views.set(whole, {path, catalog: whole.under(path)});
		return this.#views.get(whole)!.catalog;
	}

	refresh(context: CallContext): Promise<void> {
		return context.withoutTenant().withConnection(async connection => {
			await this.#readOwn(connection, this.#cache.main);
			if (context.tenant) await this.#readOwn(connection, this.#cache.entryOf(context.tenant));
		});
	}

	/** A tenant's catalog as the transaction's role sees it. The cache keeps it unless it may show uncommitted DDL. */
	async tenantFor(schema: string, given: CallContext): Promise<Tenant> {
		const [cache, context] = [this.#cache, given.withoutTenant()];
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
	async revalidate(hint: StaleSchemaHint): Promise<boolean> {
		const [cache, {pool}] = [this.#cache, this.#transaction];
		const {tenant, catalog, signal, engine, mayRepeat} = hint.context;
		if (this.of(tenant) !== catalog) return true;
		const seen = cache.of(tenant);
		const hasChanged = await hint.context.withoutTenant().withConnection(async connection => {
			const answer = await cache.hasChanged(connection, catalog, hint);
			if (answer) await this.#readOwn(connection, cache.entryOf(tenant), true);
			return answer;
		});
		if (hasChanged !== undefined) return hasChanged || acceptTypes(hint);
		// Under a snapshot only another connection can tell, and to wait for one could deadlock the pool.
		const {active, waiting} = pool.engine.servers.primary.stats();
		if (hint.error instanceof StaleSchemaError && active + waiting < engine.maxConnections) {
			if (!(await new CallContext(pool, {signal}).withConnection(spare => cache.revalidate(hint, spare, seen))))
				return acceptTypes(hint);
			if (this.of(tenant) !== catalog) return true;
		}

		if (hint.error) this.postpone(hint, mayRepeat, seen);
		return false;
	}

	postpone(hint: StaleSchemaHint, mayRepeat: boolean, earlier?: Catalog): void {
		const entry = this.#cache.entryOf(hint.context.tenant);
		const isShared = !this.#state.own?.has(entry) && !this.#state.path;
		const seen = earlier ?? (isShared ? hint.context.catalog : entry.catalog);
		this.#postponed = [...this.#postponed, {seen, hint, mayRepeat}];
	}

	/** Brings the cache up to date, once the transaction has given up its connection. It never rejects. */
	async end(signal: AbortSignal | undefined): Promise<void> {
		const [cache, context] = [this.#cache, new CallContext(this.#transaction.pool, {signal})];
		for (const {seen, hint, mayRepeat} of this.#postponed) {
			const check = async (own: Connection): Promise<boolean> =>
				(await cache.revalidate(hint, own, seen)) || acceptTypes(hint);
			if ((await context.withConnection(check).catch(() => false)) && mayRepeat)
				this.explained = [...this.explained, hint.error];
		}

		// The engine has learnt types that others may not see, and others may have changed the schema meanwhile.
		for (const [entry, reviewed] of this.#read ?? []) {
			const tenant = entry === cache.main ? undefined : entry;
			// The refresh for a tenant is the database's too.
			if (tenant || this.#read!.size === 1)
				await cache.refresh(context.with({tenant}), reviewed).catch(() => undefined);
		}
	}

	/** Reads a catalog with the transaction's own DDL and temporary tables. */
	async #readOwn(connection: Connection, entry: CacheEntry, reviewed = false): Promise<void> {
		const view = {tenant: entry.view.tenant, schemas: this.#state.path};
		(this.#read ??= new Map()).set(entry, reviewed || this.#read.get(entry) === true);
		const catalog = await this.#cache.read(connection, view, {temporary: true, reviewed});
		this.#change({own: new Map(this.#state.own).set(entry, catalog)});
	}

	async #askPath(connection: Connection): Promise<void> {
		const cache = this.#cache;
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
				await this.#readOwn(connection, entry);
		if (this.#read?.has(cache.main) && this.#state.own?.has(cache.main)) return;
		const view = {schemas: missingIn(cache.main.catalog), role};
		const own = new Map(this.#state.own);
		own.delete(cache.main);
		if (view.schemas.length > 0) {
			const wider = cache.find(view) ?? cache.keep(view, await cache.read(connection, view, {reviewed: true}));
			own.set(cache.main, wider.catalog);
		}

		this.#change({own: own.size > 0 ? own : undefined});
	}

	#change(changes: State): void {
		const before = this.#state;
		this.#state = {...before, ...changes};
		if (this.#transaction.pool.engine.rollsBackPath) this.#transaction.journal.push(() => (this.#state = before));
	}
}
