import {AsyncResource} from 'node:async_hooks';
import type {EventEmitter} from 'node:events';
import type pg from 'pg';
import {guardSocket} from '../../connection/index.js';
import {ConnectionLost, type Notice} from '../../engine/index.js';
import type {PostgresConnection} from '../wire/connection.js';
import {isServerError} from '../wire/errors.js';
import {Framer} from './framer.js';
import {RoundTrip, type Wire} from './round-trip.js';
import {RowCollector} from './row-collector.js';

/** A tracer gets none of the rows. */
const noResult = Object.freeze({});

/** An exchange that has not ended. */
interface Pending {
	readonly trip: RoundTrip;
	readonly resolve: (trip: RoundTrip) => void;
	readonly reject: (error: Error) => void;
	/** Given if it was sent behind another. A tracer must see it in its own call's context. */
	readonly context: AsyncResource | undefined;
}

/** A `pg` client. Its exchanges are answered in order, and each ends when the server is ready again, or gone. */
export class Channel {
	readonly client: pg.PoolClient;
	/** As the server last reported it: idle, in a transaction, or in a failed one. */
	status: 'I' | 'T' | 'E' = 'I';
	/** Given while a cursor's exchange is still under way between two of its reads. It lets that end. */
	finishFirst: (() => Promise<void>) | undefined;
	readonly rows = new RowCollector();
	readonly #wire: Wire;
	readonly #owner: PostgresConnection;
	readonly #framer: Framer | undefined;
	/** The driver is given one at a time, since it warns of a queue. */
	readonly #pending: Pending[] = [];
	#loss: Error | undefined;
	#attached = false;

	constructor(client: pg.PoolClient, owner: PostgresConnection) {
		this.client = client;
		this.#wire = client.connection as unknown as Wire;
		this.#owner = owner;
		this.#framer = Framer.of(client);
		guardSocket(client.connection.stream);
	}

	/** Whether rows are taken as bytes. pg would make text of a binary field. */
	get readsBytes(): boolean {
		return this.#framer?.isInStep === true;
	}

	attach(): void {
		if (!this.#attached) this.#listen('on');
		this.#attached = true;
	}

	/** Leaves the client as it was found. */
	detach(): void {
		if (this.#attached) this.#listen('off');
		this.#attached = false;
	}

	/** Resolves with the exchange, whose `error` is the server's if it gave one. Rejects if the connection fails. */
	send(text: string, send: (wire: Wire, exchange: RoundTrip) => void): Promise<RoundTrip> {
		if (this.finishFirst) return this.finishFirst().then(() => this.send(text, send));
		const trip = new RoundTrip(send, this);
		const ahead = this.#pending.at(-1)?.trip;
		trip.text = text;
		return new Promise((resolve, reject) => {
			this.#pending.push({trip, resolve, reject, context: ahead && new AsyncResource('relvar')});
			if (this.#loss) this.#settle();
			else if (!ahead) this.client.query(trip);
			else if (ahead.isWritten) trip.write(this.#wire);
		});
	}

	/** The driver says that what the server sends from now on is for the first exchange. */
	onSubmit(): void {
		if (this.#framer) this.#framer.taker = this.rows;
		for (const pending of this.#pending) pending.trip.write(this.#wire);
	}

	/** An error of the driver's own, such as its `query_timeout`, leaves the protocol in an unknown state. */
	onError(error: Error): void {
		if (!isServerError(error) || error.severity === 'FATAL' || error.severity === 'PANIC') this.destroy();
	}

	destroy(): void {
		this.#onLoss(new Error('relvar closed it'));
		this.#wire.stream.destroy();
	}

	/** Ends the first exchange. */
	#settle(): void {
		const {trip, resolve, reject} = this.#pending.shift()!;
		const cause = this.#loss && (trip.error ?? this.#loss);
		if (this.#framer?.taker === this.rows) this.#framer.taker = undefined;
		// An error leaves the rows that came before it.
		if (trip.error ?? cause) this.rows.take();
		this.rows.use(undefined);
		trip.callback(cause ?? trip.error, noResult);
		trip.onEnd?.(cause ?? trip.error);
		if (cause) reject(new ConnectionLost(cause.message, {cause}));
		else resolve(trip);
	}

	#listen(method: 'on' | 'off'): void {
		const client: EventEmitter = this.client;
		client[method]('error', this.#onLoss)[method]('end', this.#onEnd)[method]('notice', this.#onNotice);
		// This must come before the driver's own listener, which submits the next exchange.
		this.#wire[method === 'on' ? 'prependListener' : method]('readyForQuery', this.#onReady);
		this.#wire[method]('bindComplete', this.#onBound);
		this.#wire[method]('parameterDescription', this.#onParameters);
		this.#wire[method]('parameterStatus', this.#onSetting);
	}

	readonly #onReady = ({status}: {status: Channel['status']}): void => {
		this.status = status;
		// The program may have released the client before its own last query was answered.
		if (!this.#pending[0]?.trip.submitted) return;
		this.#settle();
		const next = this.#pending.at(0);
		next?.context?.runInAsyncScope(() => this.client.query(next.trip));
	};

	readonly #onBound = (): void => {
		if (this.#pending[0]) this.#pending[0].trip.bound++;
	};

	readonly #onParameters = ({dataTypeIDs}: {dataTypeIDs: number[]}): void => {
		if (this.#pending[0]) this.#pending[0].trip.parameterTypes = dataTypeIDs;
	};

	readonly #onSetting = ({parameterName, parameterValue}: {parameterName: string; parameterValue: string}): void =>
		this.#owner.onSetting(parameterName, parameterValue);

	readonly #onNotice = ({severity = 'NOTICE', message = '', code, detail, hint}: Partial<Notice>): void =>
		this.#owner.reporter.notice({severity, message, code, detail, hint});

	readonly #onEnd = (): void => this.#onLoss(new Error('the server closed it'));

	readonly #onLoss = (error: Error): void => {
		this.#loss ??= error;
		this.#owner.lost = true;
		while (this.#pending.length > 0) this.#settle();
	};
}
