import type {Connection} from './connection.js';

/** How many connections there are, and how many calls wait for one. */
export interface PoolStats {
	/** Open connections. */
	total: number;
	/** Those that a statement, a transaction or a stream is using. */
	active: number;
	idle: number;
	/** Calls that wait for a connection. */
	waiting: number;
}

/** The use of one connection, from `acquire` to `release`. */
export interface Lease {
	readonly connection: Connection;
	readonly pool: Pool;
	/** What it is for, such as "a transaction". */
	readonly purpose: string;
	readonly since: number;
	/** Called when another call needs the only connection there is, in case the holder can do without it. */
	onWanted?: () => void;
}

/** The connections to one server. */
export interface Pool {
	readonly max: number;
	/** A lease, if one can be had without waiting. */
	tryAcquire(purpose: string): Lease | undefined;
	release(lease: Lease): Promise<void> | undefined;
	/** The driver's pool, for the program's own use. */
	share(): unknown;
}

/** The hosts of one database: those that may be the primary, and the replicas. */
export interface Servers {
	/** The pool of the host that last took writes. */
	readonly primary: Pool;
	acquire(purpose: string, signal?: AbortSignal): Promise<Lease>;
	/** A connection to the next replica in turn that answers, if any does. */
	acquireReplica(purpose: string, signal?: AbortSignal): Promise<Lease | undefined>;
	/** Passes a server over for a while. */
	rest(pool: Pool): void;
	stats(): PoolStats;
	/** Resolves when no call is using a connection. */
	drain(): Promise<void>;
}
