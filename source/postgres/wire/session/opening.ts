import type {Reporter} from '../../../connection/index.js';
import {type Statement, plain} from '../../../engine/index.js';
import type {RoundTrip} from '../round-trip.js';

/**
 * The BEGIN of a transaction that has yet to run anything. It goes at the head of the first exchange, where the server
 * skips all that follows if it fails.
 */
export class Opening {
	/** Given while it waits. */
	text: string | undefined;
	/** What makes the transaction's own settings, right after it. */
	settings: Statement | undefined;
	readonly #reporter: Reporter;
	readonly #server: string;

	constructor(reporter: Reporter, server: string) {
		this.#reporter = reporter;
		this.#server = server;
	}

	/** Takes it for the exchange that is being written. */
	take(exchange: RoundTrip): string | undefined {
		const {text} = this;
		if (text === undefined) return undefined;
		this.text = undefined;
		exchange.began = text;
		if (!this.#reporter.wantsQueries) return text;
		const started = performance.now();
		// Its time is part of that of the statement which it goes with.
		exchange.onEnd = failure => {
			const outcome = exchange.replies.length > 0 ? {rowCount: 0} : {error: failure};
			this.#reporter.query(this.#server, plain(text), outcome, started, started);
		};

		return text;
	}

	async sendAlone(send: (text: string) => Promise<unknown>): Promise<void> {
		const {text} = this;
		if (text === undefined) return;
		const started = performance.now();
		this.text = undefined;
		try {
			await send(text);
			this.#reporter.query(this.#server, plain(text), {rowCount: 0}, started);
		} catch (error) {
			this.#reporter.query(this.#server, plain(text), {error}, started);
			throw error;
		}
	}
}
