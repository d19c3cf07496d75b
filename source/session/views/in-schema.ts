import type {Catalog} from '../../catalog/index.js';
import type {Connection, Engine, Executor, Needs, Result, Runner, Statement, Suspicion} from '../../engine/index.js';
import {extended} from '../../types/index.js';
import type {CatalogKeeper} from '../catalog-keeper.js';
import type {Place} from './place.js';

/** Runs calls in a place so that their bare names mean one schema. */
export class InSchema implements Executor {
	readonly place: Place;
	readonly engine: Engine;
	readonly inTransaction: boolean;
	readonly #tenant: CatalogKeeper;

	constructor(place: Place, tenant: CatalogKeeper) {
		this.place = place;
		this.engine = place.engine;
		this.inTransaction = place.inTransaction;
		this.#tenant = tenant;
	}

	get catalog(): Catalog {
		return this.place.catalogOf(this.#tenant);
	}

	get calls(): number {
		return this.place.calls;
	}

	use<T>(work: (connection: Connection) => Promise<T>, needs: Needs = {}): Promise<T> {
		return this.place.use(work, extended(needs, {tenant: this.catalog.definition}));
	}

	stream(statement: Statement, needs: Needs): AsyncGenerator<Result, void, undefined> {
		return this.place.stream(statement, extended(needs, {tenant: this.catalog.definition}));
	}

	asOne<T>(work: (executor: Executor) => Promise<T>, signal?: AbortSignal): Promise<T> {
		return this.place.asOne(inner => work(new InSchema(inner as Place, this.#tenant)), signal);
	}

	inTurn<T>(work: (executor: Runner) => Promise<T>, signal?: AbortSignal): Promise<T> {
		return this.place.inTurn(inner => work(new InSchema(inner as Place, this.#tenant)), signal);
	}

	onRollback(undo: () => void): void {
		this.place.onRollback(undo);
	}

	refresh(): Promise<void> {
		return this.place.refresh(this.#tenant);
	}

	heal(suspicion: Suspicion): Promise<boolean> {
		return this.place.heal(suspicion, this.#tenant);
	}

	/** A path that SQL sets here ends with its call. */
	followPath(connection: Connection): Promise<void> {
		connection.needsSetUp = true;
		return Promise.resolve();
	}
}
