import type {ConnectionOptions} from 'node:tls';

/** A libpq `sslmode`, or Node's TLS options. `true` and an object verify the server's certificate and name. */
export type SslOption =
	boolean | 'disable' | 'allow' | 'prefer' | 'require' | 'verify-ca' | 'verify-full' | ConnectionOptions;

/** The limits of the connection pool. */
export interface PoolOptions {
	/** The most connections to one server. Default: 10. */
	max: number;
	/** How long a call waits for a connection before it fails with a `TimeoutError`. Default: 10 seconds. */
	acquireTimeoutMs: number;
	/** How long an unused connection stays open. Default: 30 seconds. */
	idleTimeoutMs: number;
	/** The age at which a connection is replaced, once it is free. Default: 30 minutes. */
	maxLifetimeMs: number;
}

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
