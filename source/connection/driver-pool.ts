import type {ServerConnection} from '../engine/index.js';
import type {Endpoint} from './target/endpoint.js';

/** What differs between the pools of `pg` and `mysql2`. */
interface Driver<Client> {
	/** Given if the pool is the caller's, who then decides its size and must get each connection back at once. */
	readonly borrowed: {readonly pool: object; readonly limit: number} | undefined;
	/** The connections that the driver holds open, in use or not. */
	size(): number;
	connect(done: (error: unknown, client?: Client) => void): void;
	wrap(client: Client): ServerConnection;
	/** Calls the listener whenever anyone gives a client back to the pool, until the returned function is called. */
	onRelease(listener: (client: Client) => void): () => void;
}

/** A driver's pool, as `ConnectionPool` uses it. */
export interface ConnectionSource extends Endpoint<unknown>, Pick<Driver<never>, 'borrowed' | 'size'> {
	checkOut(): Promise<ServerConnection>;
}

export function sourceOf<Client extends object>(endpoint: Endpoint<unknown>, driver: Driver<Client>): ConnectionSource {
	const connections = new WeakMap<Client, ServerConnection>();
	// One release since relvar last took a client is relvar's own. After any more, the program may have changed its session.
	const releases = new WeakMap<Client, number>();
	const stopListening = driver.onRelease(client => releases.set(client, (releases.get(client) ?? 0) + 1));
	const take = (client: Client): ServerConnection => {
		if (!connections.has(client)) connections.set(client, driver.wrap(client));
		const connection = connections.get(client)!;
		connection.checkedOut((releases.get(client) ?? 0) > 0);
		releases.set(client, -1);
		return connection;
	};

	const checkOut = (): Promise<ServerConnection> =>
		new Promise((resolve, reject) => {
			driver.connect((error, client) => {
				if (client) resolve(take(client));
				else if (endpoint.retry?.(error)) resolve(checkOut());
				else reject(endpoint.explain(error));
			});
		});
	const close = (): Promise<void> => endpoint.close().finally(stopListening);
	return {...endpoint, ...driver, checkOut, close};
}
