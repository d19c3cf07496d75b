import type pg from 'pg';
import {
	type Connection,
	type ListenOptions,
	type Notifier,
	type Subscription,
	callListener,
	clearTimeout,
	setInterval,
	setTimeout,
} from '../../engine/index.js';
import {ConnectionError, UsageError, describeValue} from '../../errors/index.js';
import {quoteIdentifier} from '../../sql/internal.js';
import {checkText} from '../../types/index.js';
import {isServerError, translate} from '../wire/errors.js';

interface Listener extends ListenOptions {
	readonly channel: string;
	readonly handler: (payload: string) => unknown;
}

/** A connection that hears notifications. */
export interface ListenConnection {
	readonly client: pg.Client;
	run(text: string): Promise<unknown>;
	close(): Promise<void>;
}

const longestBackOffMs = 5000;
/** A connection that only waits never learns that the server has gone silent, so it asks now and then. */
const heartbeatMs = 10_000;

const lossOf = (cause: Error): ConnectionError =>
	new ConnectionError(`The connection for notifications was lost (${cause.message}).`, {cause});

function checkChannel(channel: unknown): void {
	// The server would cut a longer name short in LISTEN, and refuse it in pg_notify.
	if (typeof channel === 'string' && channel !== '' && Buffer.byteLength(checkText(channel)) <= 63) return;
	throw new UsageError(`A channel is a name of 1 to 63 bytes, and got ${describeValue(channel)}.`);
}

/** All the subscriptions of one database, on one connection that is opened for the first and closed after the last. */
export class PostgresNotifier implements Notifier {
	readonly #open: () => Promise<ListenConnection>;
	readonly #listeners = new Set<Listener>();
	#line: ListenConnection | undefined;
	#queue: Promise<unknown> = Promise.resolve();
	#timer: NodeJS.Timeout | undefined;
	#closed = false;

	constructor(open: () => Promise<ListenConnection>) {
		this.#open = open;
	}

	async listen(channel: string, handler: (payload: string) => unknown, options: ListenOptions): Promise<Subscription> {
		checkChannel(channel);
		const listener = {channel, handler, ...options};
		await this.#inTurn(async () => {
			if (this.#closed) throw new ConnectionError('The database is closed.');
			try {
				const line = this.#line ?? (await this.#connect());
				// A notification may arrive together with the answer to LISTEN.
				this.#listeners.add(listener);
				await this.#command(line, `LISTEN ${quoteIdentifier(channel)}`);
			} catch (error) {
				this.#listeners.delete(listener);
				if (this.#listeners.size === 0) await this.#hangUp();
				throw error;
			}
		});
		const close = (): Promise<void> => this.#remove(listener);
		return {close, [Symbol.asyncDispose]: close};
	}

	async notify(connection: Connection, channel: string, payload: string): Promise<void> {
		checkChannel(channel);
		if (typeof payload !== 'string') throw new UsageError(`A payload is a string, and got ${describeValue(payload)}.`);
		await connection.run({
			text: 'SELECT pg_catalog.pg_notify($1, $2)',
			values: [channel, checkText(payload)],
			writes: true,
		});
	}

	close(): Promise<void> {
		this.#closed = true;
		this.#listeners.clear();
		return this.#inTurn(() => this.#hangUp());
	}

	#inTurn(work: () => Promise<void>): Promise<void> {
		const done = this.#queue.then(work);
		this.#queue = done.catch(() => undefined);
		return done;
	}

	async #remove(listener: Listener): Promise<void> {
		if (!this.#listeners.delete(listener)) return;
		await this.#inTurn(async () => {
			if (this.#listeners.size === 0) return this.#hangUp();
			if (!this.#line || [...this.#listeners].some(other => other.channel === listener.channel)) return;
			await this.#command(this.#line, `UNLISTEN ${quoteIdentifier(listener.channel)}`).catch(() => undefined);
		});
	}

	async #command(line: ListenConnection, text: string): Promise<void> {
		try {
			await line.run(text);
		} catch (caught) {
			const cause = caught as Error;
			if (isServerError(cause) && !/^(?:08|57P)/.test(cause.code ?? '')) throw translate(cause, text);
			if (this.#line === line) this.#lost(cause);
			throw lossOf(cause);
		}
	}

	/** Opens the connection, and takes up the subscriptions that an earlier one had. */
	async #connect(): Promise<ListenConnection> {
		const line = await this.#open();
		clearTimeout(this.#timer);
		this.#line = line;
		line.client.on('notification', this.#deliver).on('error', this.#lost).on('end', this.#lost);
		this.#timer = setInterval(
			() => void this.#inTurn(() => this.#command(line, 'SELECT 1')).catch(() => undefined),
			heartbeatMs,
		);
		const resumed = [...this.#listeners];
		for (const channel of new Set(resumed.map(listener => listener.channel))) {
			await this.#command(line, `LISTEN ${quoteIdentifier(channel)}`);
		}

		for (const {onReconnect} of resumed) if (onReconnect) void callListener('onReconnect', onReconnect);
		return line;
	}

	readonly #deliver = ({channel, payload = ''}: pg.Notification): void => {
		for (const listener of this.#listeners) {
			if (listener.channel === channel) void callListener(`The handler of "${channel}"`, listener.handler, payload);
		}
	};

	readonly #lost = (cause = new Error('the server closed it')): void => {
		void this.#hangUp();
		this.#report(lossOf(cause));
		this.#retry(0);
	};

	#report(error: Error): void {
		for (const {onError} of this.#listeners) if (onError) void callListener('onError', onError, error);
	}

	#retry(attempt: number): void {
		if (this.#listeners.size === 0) return;
		const reconnect = async (): Promise<void> => {
			if (this.#line || this.#listeners.size === 0) return;
			await this.#connect().catch(async (error: unknown) => {
				await this.#hangUp();
				this.#report(error as Error);
				this.#retry(attempt + 1);
			});
		};

		const delay = Math.min(longestBackOffMs, 50 * 2 ** attempt) * (0.5 + Math.random() / 2);
		this.#timer = setTimeout(() => void this.#inTurn(reconnect), delay);
	}

	async #hangUp(): Promise<void> {
		const line = this.#line;
		this.#line = undefined;
		clearTimeout(this.#timer);
		line?.client.off('notification', this.#deliver).off('error', this.#lost).off('end', this.#lost);
		await line?.close().catch(() => undefined);
	}
}
