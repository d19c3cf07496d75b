import type {CallContext, ExecOptions, Result, Statement} from '../../engine/index.js';
import type {Failover} from '../failover.js';
import {LruCache, longestCached} from '../lru-cache.js';
import {SharedFlight} from './shared-flight.js';

/** The most reads in one flight, and the most of the server's time that they may be expected to take together. */
const [mostReads, mostCostMs] = [16, 5];
/** What a quick read may take beyond two round trips, on a busy machine, before it counts as slow. */
const slackMs = 25;

/** Sends quick reads together while the pool is full. One that finds a connection free has that to itself. */
export class SharedReads {
	readonly #servers: Failover;
	/** By its text, the least time that a statement has taken since it was last slow. */
	readonly #times = new LruCache<{fastest: number}>(1000);
	/** Those that may still be waiting for their connection, oldest first. */
	readonly #flights: SharedFlight[] = [];
	/** The pool's `arrivals` when the newest was opened. */
	#arrival = 0;

	constructor(servers: Failover) {
		this.#servers = servers;
	}

	/** How many more calls are waiting than the pool knows of, to which a flight is one. */
	get waiting(): number {
		return this.#flights.reduce((sum, {hasLeft, waiting}) => (hasLeft ? sum : sum + waiting - 1), 0);
	}

	get #patienceMs(): number {
		return 2 * (this.#servers.primary.roundTripMs ?? 0) + slackMs;
	}

	/** Notes how long a `repeatable` read has taken on a connection of its own. */
	time({text}: Statement, milliseconds: number): void {
		if (text.length > longestCached) return;
		const time = this.#times.get(text) ?? this.#times.set(text, {fastest: Infinity});
		const {primary} = this.#servers;
		if (milliseconds < primary.roundTripMs!) primary.roundTripMs = milliseconds;
		time.fastest = milliseconds > this.#patienceMs ? Infinity : Math.min(time.fastest, milliseconds);
	}

	/** Has a `repeatable` read wait with others, if it must wait and is known to be quick. See `SharedFlight.add`. */
	join(statement: Statement, context: CallContext, options?: ExecOptions): Promise<Result | undefined> | undefined {
		const {primary} = this.#servers;
		if (!primary.isFull || context.signal?.aborted) return undefined;
		const cost = (this.#times.get(statement.text)?.fastest ?? Infinity) - (primary.roundTripMs ?? 0);
		if (cost > mostCostMs / 2) return undefined;
		let flight = this.#flights.at(-1);
		const hasRoom = flight && !flight.hasLeft && flight.size < mostReads && flight.cost + cost <= mostCostMs;
		// A read must not overtake a write that is waiting. It waits for a connection only as long as its flight's first may.
		if (!hasRoom || primary.arrivals !== this.#arrival || performance.now() - flight!.openedAt > slackMs) {
			const acquiring = (async () => this.#servers.acquire('shared reads'))();
			flight = new SharedFlight(acquiring, this.#patienceMs, slow => this.time(slow, Infinity));
			this.#arrival = primary.arrivals;
			while (this.#flights[0]?.hasLeft) this.#flights.shift();
			this.#flights.push(flight);
		}

		flight!.cost += cost;
		return flight!.add(statement, context, options);
	}
}
