import type {Engine, PoolOptions, PoolStats} from '../engine/index.js';
import {ConnectionError, SerializationError, TimeoutError} from '../errors/index.js';
import type {ConnectionSource} from './driver-pool.js';
import {ConnectionPool, type Lease} from './pool.js';

/** An engine with its pools, which only the executors use. */
export interface PooledEngine extends Engine {
	readonly servers: Failover;
}

const restMs = 5000;

/** Whether an error means that a server is out of reach, so that another one should be tried. */
function unreachable(error: unknown, pool: ConnectionPool): error is Error {
	return error instanceof ConnectionError || (error instanceof TimeoutError && pool.stats().active === 0);
}

/** Finds the host that takes writes, and a replica that answers. */
export class Failover {
	readonly #hosts: readonly ConnectionPool[];
	readonly #replicas: readonly ConnectionPool[];
	/** When each server that failed may be tried again. */
	readonly #resting = new Map<ConnectionPool, number>();
	#primary: ConnectionPool;
	#turn = 0;

	constructor(hosts: readonly ConnectionSource[], replicas: readonly ConnectionSource[], options: PoolOptions) {
		this.#hosts = hosts.map(source => new ConnectionPool(source, options));
		this.#replicas = replicas.map(source => new ConnectionPool(source, options));
		this.#primary = this.#hosts[0]!;
	}

	/** The pool of the host that last took writes. */
	get primary(): ConnectionPool {
		return this.#primary;
	}

	acquire(purpose: string, signal?: AbortSignal): Promise<Lease> {
		return this.#hosts.length === 1 ? this.#primary.acquire(purpose, signal) : this.#findPrimary(purpose, signal);
	}

	/** A connection to the next replica in turn that answers, if any does. */
	async acquireReplica(purpose: string, signal?: AbortSignal): Promise<Lease | undefined> {
		const first = this.#turn++;
		for (const step of this.#replicas.keys()) {
			const pool = this.#replicas[(first + step) % this.#replicas.length]!;
			if (this.#isResting(pool)) continue;
			try {
				return await pool.acquire(purpose, signal);
			} catch (error) {
				if (!unreachable(error, pool)) throw error;
				this.#rest(pool);
				signal?.throwIfAborted();
			}
		}

		return undefined;
	}

	/** Whether a read failed for a reason of the replica's own. One that lags cancels reads as serialization failures. */
	fallsBack({connection, pool}: Lease, error: unknown): boolean {
		if (error instanceof ConnectionError || (error instanceof TimeoutError && connection.lost)) this.#rest(pool);
		return error instanceof ConnectionError || error instanceof SerializationError;
	}

	stats(): PoolStats {
		const sum = {total: 0, active: 0, idle: 0, waiting: 0};
		for (const pool of [...this.#hosts, ...this.#replicas]) {
			const stats = pool.stats();
			for (const key of ['total', 'active', 'idle', 'waiting'] as const) sum[key] += stats[key];
		}

		return sum;
	}

	/** Resolves when no call is using a connection. */
	async drain(): Promise<void> {
		// A read on a replica may still fall back to the primary.
		await Promise.all(this.#replicas.map(pool => pool.drain()));
		await Promise.all(this.#hosts.map(pool => pool.drain()));
	}

	async close(): Promise<void> {
		await Promise.all([...this.#hosts, ...this.#replicas].map(pool => pool.close()));
	}

	/** Passes a server over for a while. */
	#rest(pool: ConnectionPool): void {
		this.#resting.set(pool, performance.now() + restMs);
	}

	#isResting(pool: ConnectionPool): boolean {
		return (this.#resting.get(pool) ?? 0) > performance.now();
	}

	async #findPrimary(purpose: string, signal: AbortSignal | undefined): Promise<Lease> {
		const failures: Error[] = [];
		// A silent host goes last, or calls with a short timeout would all spend it there.
		const hosts = [...new Set([this.#primary, ...this.#hosts])];
		for (const pool of hosts.sort((a, b) => Number(this.#isResting(a)) - Number(this.#isResting(b)))) {
			try {
				const lease = await pool.acquire(purpose, signal);
				if (lease.connection.writable) {
					this.#primary = pool;
					this.#resting.delete(pool);
					return lease;
				}

				// Only a new connection asks the server again whether it takes writes.
				lease.connection.discardOnRelease();
				await pool.release(lease);
				failures.push(new ConnectionError(`${pool.source.label} is read-only.`));
			} catch (error) {
				if (!unreachable(error, pool)) throw error;
				this.#rest(pool);
				signal?.throwIfAborted();
				failures.push(error);
			}
		}

		const reasons = failures.map(failure => `\n- ${failure.message}`).join('');
		throw new ConnectionError(`None of the hosts takes writes:${reasons}`, {cause: new AggregateError(failures)});
	}
}
