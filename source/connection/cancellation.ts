import {clearTimeout, onAbort, setTimeout, sleep} from '../engine/index.js';
import type {ServerConnection} from './server-connection.js';

const repeatMs = 250;
/** How long a server may take to stop, or to roll back after an abort, before its connection is cut. */
const graceMs = 3000;

/** Stops one running statement when a signal aborts. */
export class Cancellation {
	/** Given once the server has been asked. It must be awaited, or it could meet a later statement. */
	request: Promise<void> | undefined;
	readonly #session: ServerConnection;
	readonly #forget: () => void;
	#timer: NodeJS.Timeout | undefined;
	#onEnd: (() => void) | undefined;

	/** Without `asks`, the statement is one that must not fail, and it only has so long to end. */
	constructor(session: ServerConnection, signal: AbortSignal, asks: boolean) {
		const onAborted = (): void => {
			if (asks) this.request = this.#cancelUntilStopped();
			else this.#timer = setTimeout(() => session.destroy(), graceMs);
		};

		this.#session = session;
		this.#forget = onAbort(signal, onAborted);
		if (signal.aborted) onAborted();
	}

	/** To be called when the statement has ended. */
	end(): void {
		clearTimeout(this.#timer);
		this.#forget();
		this.#onEnd?.();
	}

	/** Both servers ignore a request that comes before the statement starts, so it is repeated. */
	async #cancelUntilStopped(): Promise<void> {
		const session = this.#session;
		const ended = new Promise<void>(resolve => (this.#onEnd = resolve));
		let timer: NodeJS.Timeout | undefined;
		const expired = new Promise(resolve => (timer = setTimeout(resolve, graceMs))).then(() => session.destroy());
		// The server may act on a request a moment after taking it, so no other call gets the connection.
		session.discardOnRelease();
		let unconfirmed = false;
		while (session.running && !session.lost) {
			const taken = session.cancel().then(
				() => true,
				() => false,
			);
			if (!(await Promise.race([taken, expired]))) unconfirmed = true;
			await Promise.race([ended, sleep(repeatMs)]);
		}

		clearTimeout(timer);
		// A request that got no answer may yet arrive, and meet a later statement of the same transaction.
		if (unconfirmed) session.destroy();
	}
}
