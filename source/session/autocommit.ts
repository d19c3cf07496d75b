import type {Catalog, CatalogSettings} from '../catalog/index.js';
import {onAbort, withinLimits} from '../connection/index.js';
import type {
	Connection,
	Cursor,
	Engine,
	Executor,
	Lease,
	Needs,
	Result,
	Runner,
	Statement,
	Suspicion,
} from '../engine/index.js';
import {ConnectionError, SerializationError, TimeoutError} from '../errors/index.js';
import {BatchReader} from './batch-reader.js';
import {CatalogKeeper, type Review, dismiss} from './catalog-keeper.js';
import {Ambient} from './transactions/ambient.js';
import {rollBack} from './transactions/rollback.js';
import {Scope} from './transactions/scope.js';
import type {Place} from './views/place.js';
import {Tenants} from './views/tenants.js';

const noNeeds: Needs = {};

async function atomically<T>(connection: Connection, work: (connection: Connection) => Promise<T>): Promise<T> {
	try {
		await connection.begin({});
		const result = await work(connection);
		await connection.commit();
		return result;
	} catch (error) {
		await rollBack(connection);
		throw error;
	}
}

/** Runs each call on a connection from the pool. It holds what a database and its transactions share. */
export class Autocommit implements Place {
	readonly inTransaction = false;
	readonly seesAsOthers = true;
	readonly calls = 0;
	readonly engine: Engine;
	readonly keeper: CatalogKeeper;
	readonly tenants: Tenants;
	readonly ambient = new Ambient<Scope>();
	/** Whether calls on the database join the transaction whose callback makes them. */
	readonly joins: boolean;
	readonly #pauses = new Set<Promise<void>>();

	constructor(engine: Engine, settings: CatalogSettings & {readonly ambient: boolean}, review?: Review) {
		this.engine = engine;
		this.keeper = new CatalogKeeper(engine, settings, review, work => this.use(work));
		this.tenants = new Tenants(this.keeper);
		this.joins = settings.ambient;
	}

	get catalog(): Catalog {
		return this.keeper.catalog;
	}

	catalogOf(keeper = this.keeper): Catalog {
		return keeper.catalog;
	}

	async use<T>(work: (connection: Connection) => Promise<T>, needs = noNeeds): Promise<T> {
		// The time counts from here, so that it covers the wait for a connection.
		if (needs.timeout !== undefined)
			return withinLimits([needs], signal => this.use(work, {...needs, signal, timeout: undefined}));
		const {servers} = this.engine;
		const replica = needs.replica ? await servers.acquireReplica('a query', needs.signal) : undefined;
		const lease = replica ?? servers.primary.tryAcquire('a query') ?? (await servers.acquire('a query', needs.signal));
		try {
			return await lease.connection.limit(needs, needs.atomic ? connection => atomically(connection, work) : work);
		} catch (error) {
			if (!replica || !this.#fallsBack(replica, error)) throw error;
		} finally {
			const returning = lease.pool.release(lease);
			if (returning) await returning;
		}

		return this.use(work, {...needs, replica: false});
	}

	async *stream(statement: Statement, needs: Needs): AsyncGenerator<Result, void, undefined> {
		const {servers} = this.engine;
		const {replica, lease} = await withinLimits([needs], async signal => {
			const replica = needs.replica ? await servers.acquireReplica('a stream', signal) : undefined;
			return {replica, lease: replica ?? (await servers.acquire('a stream', signal))};
		});
		let started = false;
		try {
			for await (const batch of this.#read(lease, statement, needs)) {
				started = true;
				yield batch;
			}
		} catch (error) {
			if (!replica || !this.#fallsBack(replica, error) || started) throw error;
			yield* this.stream(statement, {...needs, replica: false});
		}
	}

	async asOne<T>(work: (executor: Executor) => Promise<T>, signal?: AbortSignal): Promise<T> {
		const scope = await Scope.begin(this, {}, 'a copy', {signal, now: true});
		// With one connection, rows that come from this same database can be read only inside the transaction.
		return scope.enclose(() => work(scope), this.engine.servers.primary.max === 1);
	}

	inTurn<T>(work: (executor: Runner) => Promise<T>): Promise<T> {
		return work(this);
	}

	/** Marks a pause between two steps of a call, such as the wait before a retry, which `close` lets finish. */
	async stillWorking(pause: Promise<void>): Promise<void> {
		this.#pauses.add(pause);
		await pause;
		this.#pauses.delete(pause);
	}

	async close(): Promise<void> {
		do {
			await Promise.all(this.#pauses);
			await this.engine.servers.drain();
		} while (this.#pauses.size > 0);

		await this.engine.close();
		this.ambient.close();
	}

	onRollback(): void {
		// What a call has written here is committed.
	}

	async refresh(tenant?: CatalogKeeper): Promise<void> {
		await this.keeper.refresh();
		await tenant?.refresh();
	}

	async heal(suspicion: Suspicion, keeper = this.keeper): Promise<boolean> {
		// A tenant finds some shared tables in the database's own catalog.
		if (keeper !== this.keeper) await this.keeper.heal({...suspicion, catalog: this.catalog});
		return (await keeper.heal(suspicion)) || dismiss(suspicion);
	}

	/** A setting for one connection of a pool would hold for a random share of the calls, so it is made for all. */
	async followPath(connection: Connection): Promise<void> {
		if (connection.pooled) return;
		const path = await connection.askPath();
		// A dump empties the path, and does not put it back.
		if (!path.changed || path.schemas.length === 0 || !this.engine.adoptPath(path)) return;
		this.keeper.catalog = await this.keeper.read(connection);
	}

	/** Whether a read failed for a reason of the replica's own. One that lags cancels reads as serialization failures. */
	#fallsBack({connection, pool}: Lease, error: unknown): boolean {
		if (error instanceof ConnectionError || (error instanceof TimeoutError && connection.lost))
			this.engine.servers.rest(pool);
		return error instanceof ConnectionError || error instanceof SerializationError;
	}

	#read(lease: Lease, statement: Statement, needs: Needs): AsyncGenerator<Result, void, undefined> {
		const {connection} = lease;
		const enclosed = this.engine.cursorNeedsTransaction;
		let cursor: Cursor | undefined;
		const read = async (): Promise<Result> => {
			if (!cursor && enclosed) await connection.begin({}, true);
			return (cursor ??= connection.openCursor(statement)).read();
		};

		const reader = new BatchReader(
			() => connection.limit(needs, read),
			async failed => {
				forget();
				try {
					await cursor?.close(!statement.writes);
					if (enclosed) await (failed ? rollBack(connection) : connection.commit(statement.writes === true));
				} finally {
					await lease.pool.release(lease);
				}
			},
		);
		lease.onWanted = () => void reader.spill();
		// The next read fails, and so frees the connection even if the loop never asks for it.
		const forget = onAbort(needs.signal, () => void reader.spill());
		return reader.batches();
	}
}
