import {onAbort} from '../call/limits.js';
import {clearTimeout, setTimeout, sleep} from '../timers.js';
import type {ServerConnection} from './server-connection.js';

const repeatMs = 250;
/** How long a server may take to stop, or to roll back after an abort, before its connection is cut. */
const graceMs = 3000;

/** Both servers ignore a request that comes before the statement starts, so it is repeated. */
async function cancelUntil(ended: Promise<void>, session: ServerConnection): Promise<void> {
	let timer: NodeJS.Timeout | undefined;
	const expired = new Promise(resolve => (timer = setTimeout(resolve, graceMs))).then(() => session.destroy());
	// The server may act on a request a moment after taking it, so no other call gets the connection.
	session.discardOnRelease();
	let isUnconfirmed = false;
	while (session.running > 0 && !session.lost) {
		const taken = session.cancel().then(() => true);
		if (!(await Promise.race([taken, expired]).catch(() => false))) isUnconfirmed = true;
		await Promise.race([ended, sleep(repeatMs)]);
	}

	clearTimeout(timer);
	// A request that got no answer may yet arrive, and meet a later statement of the same transaction.
	if (isUnconfirmed) session.destroy();
}

/**
 * Stops the running statement when the signal aborts. Without `asks` it is one that must not fail, and it only has so
 * long to end. Call the result when it has ended, and await what that gives, or a request could meet a later statement.
 */
export function cancelOnAbort(
	session: ServerConnection,
	signal: AbortSignal,
	asks: boolean,
): () => Promise<void> | undefined {
	let end: (() => void) | undefined;
	let stopping: Promise<void> | undefined;
	const stop = (): void => {
		const ended = new Promise<void>(resolve => (end = resolve));
		stopping = asks ? cancelUntil(ended, session) : session.within(graceMs, ended);
	};

	const forget = onAbort(signal, stop);
	if (signal.aborted) stop();
	return () => {
		forget();
		end?.();
		return stopping;
	};
}
