import type pg from 'pg';
import type {Endpoint, Failover} from '../../connection/index.js';
import {Connection, clearTimeout, plain, setTimeout} from '../../engine/index.js';
import {UsageError} from '../../errors/index.js';
import {openClient} from '../target/index.js';
import type {PostgresConnection} from '../wire/connection.js';
import type {ListenConnection} from './notifier.js';

const answerMs = 5000;

/** Opens a connection for notifications to the host that is the primary now. */
export async function dedicatedListener(
	servers: Failover,
	endpoints: readonly Endpoint<pg.Pool>[],
): Promise<ListenConnection> {
	// Taking a connection is what finds the primary again after a failover.
	if (endpoints.length > 1) {
		const lease = await servers.acquire('a subscription');
		await lease.pool.release(lease);
	}

	const endpoint = endpoints.find(({pool}) => pool === servers.primary.source.pool)!;
	const client = await openClient(endpoint).catch((error: unknown) => Promise.reject(endpoint.explain(error)));
	const within = async <T>(work: Promise<T>): Promise<T> => {
		const timer = setTimeout(() => client.connection.stream.destroy(), answerMs);
		return work.finally(() => clearTimeout(timer));
	};

	const line = {client, run: (text: string) => within(client.query(text)), close: () => within(client.end())};
	try {
		const text = 'SELECT pg_catalog.pg_backend_pid()::pg_catalog.text AS id';
		const {rows} = await within(client.query<{id: string}>({text, types: {getTypeParser: () => String}}));
		if (rows[0]!.id === String((client as {processID?: number}).processID)) return line;
	} catch (error) {
		await line.close();
		throw endpoint.explain(error);
	}

	await line.close();
	throw new UsageError(
		`listen needs a session of its own, and ${endpoint.label} is a pooler. Open the server itself for it.`,
	);
}

/** The embedded engine has one session, which hears notifications beside its other work. */
export async function sharedListener(servers: Failover): Promise<ListenConnection> {
	const borrow = async <T>(work: (connection: PostgresConnection) => T | Promise<T>): Promise<T> => {
		const lease = await servers.acquire('a subscription');
		try {
			return await work(lease.connection as PostgresConnection);
		} finally {
			await lease.pool.release(lease);
		}
	};

	const run = (text: string): Promise<unknown> => borrow(connection => new Connection(connection).run(plain(text)));
	return {
		client: await borrow(connection => connection.client),
		// The session cannot go silent, and may be busy with a long transaction.
		run: text => (text === 'SELECT 1' ? Promise.resolve() : run(text)),
		close: () => run('UNLISTEN *').then(() => undefined),
	};
}
