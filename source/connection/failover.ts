import type {Engine, PoolOptions, PoolStats} from '../engine/index.js';
import {ConnectionError, SerializationError, TimeoutError} from '../errors/index.js';
import type {ConnectionSource} from './driver-pool.js';
import {ConnectionPool, type Lease} from './pool.js';

/** An engine with its pools, which only the executors use. */
export interface PooledEngine extends Engine {
	readonly servers: Failover;
}

const restMs = 5000;
const rest = (pool: ConnectionPool): unknown => (pool.restsUntil = performance.now() + restMs);
const isResting = (pool: ConnectionPool): boolean => pool.restsUntil > performance.now();

/** A lease, or the error which says that the server is out of reach, so that another should be tried. */
async function reach(pool: ConnectionPool, purpose: string, signal: AbortSignal | undefined): Promise<Lease | Error> {
	try {
		return await pool.acquire(purpose, signal);
	} catch (error) {
		if (!(error instanceof ConnectionError || (error instanceof TimeoutError && pool.stats().active === 0)))
			throw error;
		rest(pool);
		signal?.throwIfAborted();
		return error;
	}
}

/** Finds the host that takes writes, and a replica that answers. */
export class Failover {
	/** The pool of the host that last took writes. */
	primary: ConnectionPool;
	readonly #hosts: readonly ConnectionPool[];
	readonly #replicas: readonly ConnectionPool[];
	#turn = 0;

	constructor(hosts: readonly ConnectionSource[], replicas: readonly ConnectionSource[], options: PoolOptions) {
		this.#hosts = hosts.map(source => new ConnectionPool(source, options));
		this.#replicas = replicas.map(source => new ConnectionPool(source, options));
		this.primary = this.#hosts[0]!;
	}

	/** With `replica`, from the next replica in turn that answers, if any does. It is no promise if there is no need to wait. */
	acquire(purpose: string, signal?: AbortSignal, replica = false): Lease | Promise<Lease> {
		signal?.throwIfAborted();
		if (replica) return this.#findReplica(purpose, signal);
		const lease = this.primary.tryAcquire(purpose);
		return (
			lease ?? (this.#hosts.length === 1 ? this.primary.acquire(purpose, signal) : this.#findPrimary(purpose, signal))
		);
	}

	/** Whether a read failed for a reason of a replica's own. One that lags cancels reads as serialization failures. */
	fallsBack({connection, pool}: Lease, error: unknown): boolean {
		if (!this.#replicas.includes(pool)) return false;
		if (error instanceof ConnectionError || (error instanceof TimeoutError && connection.lost)) rest(pool);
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

	async #findReplica(purpose: string, signal: AbortSignal | undefined): Promise<Lease> {
		const first = this.#turn++;
		for (const step of this.#replicas.keys()) {
			const pool = this.#replicas[(first + step) % this.#replicas.length]!;
			const lease = isResting(pool) ? undefined : await reach(pool, purpose, signal);
			if (lease && !(lease instanceof Error)) return lease;
		}

		return this.acquire(purpose, signal);
	}

	async #findPrimary(purpose: string, signal: AbortSignal | undefined): Promise<Lease> {
		const failures: Error[] = [];
		// A silent host goes last, or calls with a short timeout would all spend it there.
		const hosts = [...new Set([this.primary, ...this.#hosts])];
		for (const pool of hosts.sort((a, b) => Number(isResting(a)) - Number(isResting(b)))) {
			const lease = await reach(pool, purpose, signal);
			if (lease instanceof Error) failures.push(lease);
			else if (lease.connection.writable) {
				(this.primary = pool).restsUntil = 0;
				return lease;
			} else {
				// Only a new connection asks the server again whether it takes writes.
				lease.connection.discardOnRelease();
				await pool.release(lease);
				failures.push(new ConnectionError(`${pool.source.label} is read-only.`));
			}
		}

		const reasons = failures.map(failure => `\n- ${failure.message}`).join('');
		throw new ConnectionError(`None of the hosts takes writes:${reasons}`, {cause: new AggregateError(failures)});
	}
}
