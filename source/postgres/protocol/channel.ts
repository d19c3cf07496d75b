import type {EventEmitter} from 'node:events';
import type pg from 'pg';
import {guardSocket} from '../../connection/index.js';
import {ConnectionLost, type Notice} from '../../engine/index.js';
import type {PostgresConnection} from '../wire/connection.js';
import {isServerError} from '../wire/errors.js';
import {RoundTrip, type Wire} from './round-trip.js';

/** A tracer gets none of the rows. */
const noResult = Object.freeze({});

/** A `pg` client, used one exchange at a time. An exchange ends when the server is ready again, or gone. */
export class Channel {
	readonly client: pg.PoolClient;
	/** As the server last reported it: idle, in a transaction, or in a failed one. */
	status: 'I' | 'T' | 'E' = 'I';
	/** Given while a cursor's exchange is still under way between two of its reads. It lets that end. */
	finishFirst: (() => Promise<void>) | undefined;
	readonly #wire: Wire;
	readonly #owner: PostgresConnection;
	#loss: Error | undefined;
	#exchange: RoundTrip | undefined;
	#settle: (() => void) | undefined;
	#attached = false;

	constructor(client: pg.PoolClient, owner: PostgresConnection) {
		this.client = client;
		this.#wire = client.connection as unknown as Wire;
		this.#owner = owner;
		guardSocket(client.connection.stream);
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
	send(send: (wire: Wire, exchange: RoundTrip) => void): Promise<RoundTrip> {
		if (this.finishFirst) return this.finishFirst().then(() => this.send(send));
		const exchange = new RoundTrip(send, this.#onExchangeError);
		exchange.text = this.#owner.lastText ?? '';
		this.#exchange = exchange;
		return new Promise((resolve, reject) => {
			this.#settle = () => {
				this.#settle = this.#exchange = undefined;

				const cause = this.#loss && (exchange.error ?? this.#loss);
				exchange.callback(cause ?? exchange.error, noResult);
				exchange.onEnd?.(cause ?? exchange.error);
				if (cause) reject(new ConnectionLost(cause.message, {cause}));
				else resolve(exchange);
			};

			if (this.#loss) this.#settle();
			else this.client.query(exchange);
		});
	}

	destroy(): void {
		this.#onLoss(new Error('relvar closed it'));
		this.#wire.stream.destroy();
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
		if (this.#exchange?.submitted) this.#settle?.();
	};

	readonly #onBound = (): void => {
		if (this.#exchange) this.#exchange.bound++;
	};

	readonly #onParameters = ({dataTypeIDs}: {dataTypeIDs: number[]}): void => {
		if (this.#exchange) this.#exchange.parameterTypes = dataTypeIDs;
	};

	readonly #onSetting = ({parameterName, parameterValue}: {parameterName: string; parameterValue: string}): void =>
		this.#owner.onSetting(parameterName, parameterValue);

	readonly #onNotice = ({severity = 'NOTICE', message = '', code, detail, hint}: Partial<Notice>): void =>
		this.#owner.reporter.notice({severity, message, code, detail, hint});

	/** An error of the driver's own, such as its `query_timeout`, leaves the protocol in an unknown state. */
	readonly #onExchangeError = (): void => {
		const error = this.#exchange?.error;
		if (error && (!isServerError(error) || error.severity === 'FATAL' || error.severity === 'PANIC')) this.destroy();
	};

	readonly #onEnd = (): void => this.#onLoss(new Error('the server closed it'));

	readonly #onLoss = (error: Error): void => {
		this.#loss ??= error;
		this.#owner.lost = true;
		this.#settle?.();
	};
}
