import type {ConnectionError} from '../../errors/index.js';

/** One server, and the driver's pool of connections to it. */
export interface Endpoint<Pool> {
	/** The host and port, or the socket's path, for messages. */
	readonly label: string;
	readonly pool: Pool;
	/** Names the cause of a failure to connect. The password appears nowhere in the result. */
	explain(error: unknown): ConnectionError;
	/** Adjusts to a failure to connect, as by dropping optional TLS. True means that another try is worthwhile. */
	retry?(error: unknown): boolean;
	close(): Promise<void>;
}
