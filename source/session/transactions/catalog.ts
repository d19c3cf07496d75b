import type {Catalog} from '../../catalog/index.js';
import {type Connection, type Engine, StaleSchemaError, type Runner, type Suspicion} from '../../engine/index.js';
import {type CatalogKeeper, dismiss} from '../catalog-keeper.js';

interface State {
	/** The catalog as the transaction has read it, after DDL or for the schemas of its path. */
	readonly own?: Catalog | undefined;
	/** The search path, once SQL in the transaction may have changed it. */
	readonly path?: readonly string[] | undefined;
}

/** The catalog as one transaction sees it: with its own DDL and temporary tables, and under its own search path. */
class TransactionCatalog {
	/** The errors that a check at the transaction's end has put down to a change of the schema. */
	readonly explained: unknown[] = [];
	readonly #keeper: CatalogKeeper;
	readonly #engine: Engine;
	readonly #onRollback: (undo: () => void) => void;
	/** Those that could not be looked into at the time, each with the database's catalog then. */
	readonly #postponed: [Suspicion, Catalog][] = [];
	/** Whether it has read the schema as others may not see it, and whether it did so for a change from elsewhere. */
	#hasRead = false;
	#hasHealed = false;
	#state: State = {};
	#view: {readonly of: Catalog; readonly state: State; readonly catalog: Catalog} | undefined;

	constructor(keeper: CatalogKeeper, engine: Engine, onRollback: (undo: () => void) => void) {
		this.#keeper = keeper;
		this.#engine = engine;
		this.#onRollback = onRollback;
	}

	/** Whether it is the database's own. */
	get isShared(): boolean {
		return !this.#state.own && !this.#state.path;
	}

	get current(): Catalog {
		const state = this.#state;
		const of = state.own ?? this.#keeper.catalog;
		if (this.isShared) return of;
		if (this.#view?.of !== of || this.#view.state !== state) this.#view = {of, state, catalog: of.under(state.path)};
		return this.#view.catalog;
	}

	async read(connection: Connection, reviewed = false): Promise<void> {
		const {path, own: before} = this.#state;
		this.#hasRead = true;
		this.#hasHealed ||= reviewed;
		this.#state = {path, own: await this.#keeper.read(connection, {schemas: path, temporary: true}, reviewed)};
		if (this.#engine.rollsBackPath) this.#onRollback(() => (this.#state = {path, own: before}));
	}

	async followPath(connection: Connection): Promise<void> {
		const before = this.#state;
		const {schemas: path, changed} = await connection.askPath();
		if (this.#engine.rollsBackPath) this.#onRollback(() => (this.#state = before));
		this.#state = {...before, path};
		if (!changed || path.every(schema => this.current.hasSchema(schema))) return;
		if (this.#hasRead) await this.read(connection);
		else this.#state = {path, own: await this.#keeper.covering(connection, path)};
	}

	/** Reads the catalog again if a suspicion proves right, and says whether its call may be repeated. */
	async heal(suspicion: Suspicion, runner: Runner): Promise<boolean> {
		const keeper = this.#keeper;
		const seen = keeper.catalog;
		await runner.use(async connection => {
			if (this.current === suspicion.catalog && (await keeper.isOutdated(connection, this.current, suspicion)))
				await this.read(connection, true);
		});
		if (this.current !== suspicion.catalog) return true;
		// Under a snapshot the server plans by the new schema and shows the old, so a spare connection is asked too.
		const {servers} = this.#engine;
		const mayHide =
			suspicion.error instanceof StaleSchemaError && !this.#hasRead && servers.stats().active < servers.primary.max;
		if (mayHide && (await keeper.heal(suspicion, seen))) return true;
		if (suspicion.error) this.postpone(suspicion);
		return dismiss(suspicion);
	}

	postpone(suspicion: Suspicion): void {
		this.#postponed.push([suspicion, this.isShared ? suspicion.catalog : this.#keeper.catalog]);
	}

	/** Brings the database's catalog up to date, once the transaction has given up its connection. */
	async end(): Promise<void> {
		for (const [suspicion, seen] of this.#postponed)
			if (await this.#keeper.heal(suspicion, seen).catch(() => false)) this.explained.push(suspicion.error);
		// The engine has learnt types that others may not see, and others may have changed the schema meanwhile.
		if (this.#hasRead) await this.#keeper.refresh(this.#hasHealed).catch(() => undefined);
	}

	/** Gives the database what the transaction has read, until it has read the catalog for itself. */
	publish(): void {
		const {own, path} = this.#state;
		if (own && !path && this.#hasRead) this.#keeper.catalog = own;
	}
}

/** A transaction's catalogs: the database's, and one for each tenant that it uses. */
export class TransactionCatalogs {
	readonly main: TransactionCatalog;
	readonly #make: (keeper: CatalogKeeper) => TransactionCatalog;
	#tenants: Map<CatalogKeeper, TransactionCatalog> | undefined;

	constructor(keeper: CatalogKeeper, engine: Engine, onRollback: (undo: () => void) => void) {
		this.#make = own => new TransactionCatalog(own, engine, onRollback);
		this.main = this.#make(keeper);
	}

	get all(): TransactionCatalog[] {
		return [this.main, ...(this.#tenants?.values() ?? [])];
	}

	of(tenant: CatalogKeeper | undefined): TransactionCatalog {
		if (!tenant) return this.main;
		this.#tenants ??= new Map();
		if (!this.#tenants.has(tenant)) this.#tenants.set(tenant, this.#make(tenant));
		return this.#tenants.get(tenant)!;
	}
}
