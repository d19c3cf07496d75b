import type {Catalog} from '../../catalog/index.js';
import {signalFor, withinLimits} from '../../connection/index.js';
import type {
	Connection,
	Engine,
	Executor,
	Limits,
	Needs,
	Result,
	Runner,
	Statement,
	Suspicion,
} from '../../engine/index.js';

/** Runs one call under limits, whose time counts from its making. */
export class Bounded implements Executor {
	readonly engine: Engine;
	readonly inTransaction: boolean;
	readonly #inner: Executor;
	readonly #limits: readonly Limits[];

	constructor(inner: Executor, limits: readonly Limits[]) {
		const since = performance.now();
		this.engine = inner.engine;
		this.inTransaction = inner.inTransaction;
		this.#inner = inner;
		this.#limits = limits.map(own => ({since, ...own}));
	}

	get catalog(): Catalog {
		return this.#inner.catalog;
	}

	get calls(): number {
		return this.#inner.calls;
	}

	bounded<T>(
		signal: AbortSignal | undefined,
		work: (executor: Executor, signal?: AbortSignal) => Promise<T>,
	): Promise<T> {
		return withinLimits([...this.#limits, {signal}], own => work(this.#inner, own));
	}

	use<T>(work: (connection: Connection) => Promise<T>, needs: Needs = {}): Promise<T> {
		return this.bounded(needs.signal, (inner, signal) => inner.use(work, {...needs, signal}));
	}

	/** As for a query's own timeout, the time is for each batch, since the loop may take any. */
	async *stream(statement: Statement, needs: Needs): AsyncGenerator<Result, void, undefined> {
		const all = [...this.#limits, needs];
		const timeouts = all.flatMap(({timeout}) => timeout ?? []);
		const {signal, stop} = signalFor(all.map(own => ({signal: own.signal})));
		try {
			for await (const batch of this.#inner.stream(statement, {
				...needs,
				signal,
				timeout: timeouts.length > 0 ? Math.min(...timeouts) : undefined,
			})) {
				for (const own of this.#limits) Object.assign(own, {since: performance.now()});
				yield batch;
			}
		} finally {
			stop();
		}
	}

	asOne<T>(work: (executor: Executor) => Promise<T>, given?: AbortSignal): Promise<T> {
		return this.bounded(given, (inner, signal) => inner.asOne(own => work(new Bounded(own, [{signal}])), signal));
	}

	inTurn<T>(work: (executor: Runner) => Promise<T>, given?: AbortSignal): Promise<T> {
		return this.bounded(given, (inner, signal) =>
			inner.inTurn(own => work(new Bounded(own as Executor, [{signal}])), signal),
		);
	}

	onRollback(undo: () => void): void {
		this.#inner.onRollback(undo);
	}

	refresh(): Promise<void> {
		return this.#inner.refresh();
	}

	heal(suspicion: Suspicion): Promise<boolean> {
		return this.#inner.heal(suspicion);
	}

	followPath(connection: Connection): Promise<void> {
		return this.#inner.followPath(connection);
	}
}
