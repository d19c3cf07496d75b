import {
	ForeignTransaction,
	type PoolOptions,
	type PoolStats,
	type ServerConnection,
	clearInterval,
	clearTimeout,
	nextTurn,
	setInterval,
	setTimeout,
	unlessAborted,
	withRealTicks,
} from '../engine/index.js';
import {ConnectionError, TimeoutError, TransactionError} from '../errors/index.js';
import type {ConnectionSource} from './driver-pool.js';
import {Lock} from './lock.js';

/** The use of one connection, from `acquire` to `release`. */
export interface Lease {
	readonly connection: ServerConnection;
	readonly pool: ConnectionPool;
	/** What it is for, such as "a transaction". */
	readonly purpose: string;
	readonly since: number;
	/** Given for a stream. It reads the rest of the rows into memory, and so frees the connection. */
	spill: (() => void) | undefined;
}

/** The driver's own timeout names a dead server better, so it gets a moment to fire first. */
const connectSlackMs = 250;

/**
 * How long a released connection stays out of the driver's pool, at most. A timer that is due before the kernel's next
 * tick must be set in hardware at each wait for the server, which in a virtual machine costs microseconds.
 */
const warmMs = 25;

/** How long streams that hold every connection may all stand still while a call waits. Their loops may be waiting for it. */
const stalledStreamsMs = 1000;

/** A connection that has rested longer may have been closed while the process was frozen. */
const trustedMs = 500;

/** Queues calls for the connections to one server, and knows who holds each. */
export class ConnectionPool {
	readonly source: ConnectionSource;
	readonly max: number;
	/** Until when its server is passed over, since it has failed. */
	restsUntil = 0;
	/** The least time that its server has taken to answer, once a connection has been set up. */
	roundTripMs: number | undefined;
	/** How many calls have joined its queue. */
	arrivals = 0;
	readonly #options: PoolOptions;
	readonly #leases = new Set<Lease>();
	/** Held by each lease, and by each call that is about to have one. */
	readonly #places: Lock;
	/** Released a moment ago. The next call takes one of these, and skips the driver's pool. */
	#warm: ServerConnection[] = [];
	#cooling: NodeJS.Timeout | undefined;
	#watching: NodeJS.Timeout | undefined;
	/** Whether the program uses the driver's pool too, and may be waiting there for what is released. */
	#shared: boolean;
	/** The places whose call has given up while its connection was still being made. */
	#abandoned = 0;
	/** Connections that are held back while another is sought, since the program has left a transaction open on them. */
	#passedOver = 0;
	#retireBefore = 0;
	#closed = false;
	#onDrained: (() => void) | undefined;

	constructor(source: ConnectionSource, options: PoolOptions) {
		this.source = source;
		this.max = source.borrowed?.limit ?? options.max;
		this.#options = options;
		this.#shared = source.borrowed !== undefined;
		this.#places = new Lock(this.max, {milliseconds: options.acquireTimeoutMs, timedOut: () => this.#starved()});
	}

	/** Whether no call is using a connection or waiting for one. */
	get #idle(): boolean {
		return this.#places.held === this.#abandoned && this.#places.waiting === 0;
	}

	/** Whether a call would have to wait for another to end. */
	get isFull(): boolean {
		return this.#places.held >= this.max;
	}

	get isHeldByStreams(): boolean {
		if (this.#leases.size < this.max) return false;
		for (const lease of this.#leases) if (!lease.spill) return false;
		return true;
	}

	/** The driver's pool, for the program's own use. */
	share(): unknown {
		if (!this.#shared) this.#cool();
		this.#shared = true;
		return this.source.borrowed?.pool ?? this.source.pool;
	}

	stats(): PoolStats {
		const active = this.#leases.size;
		const total = Math.max(this.source.size(), active);
		const waiting = this.#places.waiting + this.#places.held - this.#abandoned - active;
		return {total, active, idle: total - active, waiting};
	}

	/** A lease, if one can be had without waiting. */
	tryAcquire(purpose: string): Lease | undefined {
		const connection = this.isFull ? undefined : this.#takeWarm();
		if (!connection) return undefined;
		void this.#places.acquire();
		return this.#lease(connection, purpose);
	}

	async acquire(purpose: string, signal?: AbortSignal): Promise<Lease> {
		if (this.#closed) throw new ConnectionError('The database is closed.');
		this.arrivals++;
		const turn = this.#places.acquire(signal);
		this.watchStreams();
		if (turn) await turn;
		const warm = this.#takeWarm();
		if (warm) return this.#lease(warm, purpose);
		const connecting = this.#connect();
		const patience = this.#options.acquireTimeoutMs + (this.source.borrowed ? 0 : connectSlackMs);
		let timer: NodeJS.Timeout | undefined;
		const late = new Promise<never>((_, reject) => (timer = setTimeout(() => reject(this.#starved()), patience)));
		try {
			return this.#lease(await unlessAborted(Promise.race([connecting, late]), signal), purpose);
		} catch (error) {
			void this.#abandon(connecting, purpose);
			throw error;
		} finally {
			clearTimeout(timer);
		}
	}

	release(lease: Lease): Promise<void> | undefined {
		if (!this.#leases.delete(lease)) return undefined;
		const {connection} = lease;
		const now = (connection.releasedAt = performance.now());
		if (connection.demoted) this.#retireBefore = now;
		if (connection.inTransaction || this.#tooOld(connection, now)) connection.discardOnRelease();
		let returning: Promise<void> | undefined;
		if (connection.isDiscarded || connection.lost || this.#shared) {
			returning = connection.release();
		} else {
			this.#warm.push(connection);
			this.#cooling ??= setTimeout(this.#cool, warmMs);
		}

		this.#vacate();
		return returning;
	}

	/** Has a stream give up its connection if streams would otherwise keep a waiting call from ever getting one. */
	watchStreams(): void {
		if (this.#watching || this.#places.waiting === 0 || !this.isHeldByStreams) return;
		const leases = [...this.#leases];
		if (this.max === 1) return leases[0]!.spill!();
		const progress = (): number =>
			leases.reduce((sum, {connection}) => sum + (connection.running > 0 ? NaN : connection.exchanges), 0);
		const before = progress();
		const check = (): void => {
			this.#watching = undefined;
			if (this.#places.waiting > 0 && this.isHeldByStreams && progress() === before) leases[0]!.spill!();
			else this.watchStreams();
		};

		this.#watching = setTimeout(check, Math.min(stalledStreamsMs, this.#options.acquireTimeoutMs / 2)).unref();
	}

	/** Lets the work in flight finish. A holder that runs nothing for the acquire timeout has been forgotten, and is cut off. */
	async drain(): Promise<void> {
		await nextTurn();
		let idle = new Map<Lease, unknown>();
		const sweep = (): void => {
			const now = [...this.#leases].filter(lease => lease.connection.running === 0);
			for (const lease of now) {
				if (!idle.has(lease) || idle.get(lease) !== lease.connection.exchanges) continue;
				lease.connection.destroy();
				void this.release(lease);
			}

			idle = new Map(now.map(lease => [lease, lease.connection.exchanges]));
		};

		sweep();
		const timer = setInterval(sweep, this.#options.acquireTimeoutMs);
		// A call that goes straight on to a second step, such as a refresh, is still in flight.
		while (!this.#idle) {
			await new Promise<void>(resolve => (this.#onDrained = resolve));
			await nextTurn();
		}

		clearInterval(timer);
	}

	async close(): Promise<void> {
		this.#closed = true;
		this.#cool();
		await this.source.close();
	}

	readonly #cool = (): void => {
		const warm = this.#warm;
		this.#warm = [];
		clearTimeout(this.#cooling);
		this.#cooling = undefined;
		for (const connection of warm) void connection.release();
	};

	/** The connection that was released last, if it can be used as it is. `#connect` sees to one that cannot. */
	#takeWarm(): ServerConnection | undefined {
		const warm = this.#warm.at(-1);
		const now = performance.now();
		const ready =
			warm && !warm.lost && !warm.needsSetUp && now - warm.releasedAt < trustedMs && !this.#tooOld(warm, now);
		return ready ? this.#warm.pop() : undefined;
	}

	#lease(connection: ServerConnection, purpose: string): Lease {
		const lease = {connection, pool: this, purpose, since: performance.now(), spill: undefined};
		this.#leases.add(lease);
		return lease;
	}

	#tooOld({openedAt}: ServerConnection, now: number): boolean {
		return !this.source.borrowed && (openedAt < this.#retireBefore || now - openedAt > this.#options.maxLifetimeMs);
	}

	async #connect(): Promise<ServerConnection> {
		for (let known = this.source.size(); ; known--) {
			const asked = performance.now();
			const connection = this.#warm.pop() ?? (await withRealTicks(() => this.source.checkOut()));
			const fresh = connection.openedAt >= asked;
			// The second turn comes after the sockets have been read, so a close that has arrived is seen.
			if (!fresh && asked - connection.releasedAt >= trustedMs) await nextTurn().then(nextTurn);
			try {
				if (!connection.lost && (fresh || !this.#tooOld(connection, asked))) {
					if (connection.needsSetUp) await this.#setUp(connection);
					return connection;
				}
			} catch (error) {
				if (error instanceof ForeignTransaction) return this.#passOver(connection);
				// One that died while it was idle is no reason to fail, as long as there may be others to try.
				if (fresh || known <= 0) {
					connection.discardOnRelease();
					await connection.release();
					throw error;
				}
			}

			connection.discardOnRelease();
			await connection.release();
		}
	}

	/** The program's transaction is not relvar's to join, commit or roll back, so its connection is left as it is. */
	async #passOver(connection: ServerConnection): Promise<ServerConnection> {
		try {
			if (++this.#passedOver < this.max) return await this.#connect();
		} finally {
			this.#passedOver--;
			await connection.release();
		}

		throw new TransactionError(
			`The pool gave a connection to ${this.source.label} on which other code has left a transaction open, so nothing was run. End each transaction before its connection goes back to the pool.`,
		);
	}

	/** A connection that comes after all still counts against the limit until it is given back. */
	async #abandon(connecting: Promise<ServerConnection>, purpose: string): Promise<void> {
		this.#abandoned++;
		if (this.#idle) this.#onDrained?.();
		const connection = await connecting.catch(() => undefined);
		this.#abandoned--;
		if (connection) await this.release(this.#lease(connection, purpose));
		else this.#vacate();
	}

	async #setUp(connection: ServerConnection): Promise<void> {
		const [started, {exchanges}] = [performance.now(), connection];
		await connection.within(this.#options.acquireTimeoutMs, connection.setUp());
		if (connection.exchanges > exchanges)
			this.roundTripMs = Math.min(this.roundTripMs ?? Infinity, performance.now() - started);
	}

	/** Hands a place to the first in the queue, or frees it. */
	#vacate(): void {
		this.#places.release();
		if (this.#idle) this.#onDrained?.();
	}

	#starved(): TimeoutError {
		const now = performance.now();
		const holders = [...this.#leases].slice(0, 10).map(({purpose, since, connection}) => {
			const text = connection.lastText?.slice(0, 100).replaceAll(/\s+/g, ' ');
			const doing = text === undefined ? '' : `, ${connection.running > 0 ? 'running' : 'idle after'}: ${text}`;
			return `\n- ${purpose}, for ${Math.round(now - since)} ms${doing}`;
		});
		const waited = `No connection to ${this.source.label} came free within ${this.#options.acquireTimeoutMs} ms.`;
		const advice = 'End forgotten transactions and streams, or raise pool.max or pool.acquireTimeoutMs.';
		const held = holders.length > 0 ? ` In use (${this.#leases.size}):${holders.join('')}` : ' relvar holds none.';
		return new TimeoutError(`${waited} ${advice}${held}`);
	}
}
