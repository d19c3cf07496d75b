import {type Limits, clearTimeout, setTimeout} from '../engine/index.js';
import {TimeoutError, UsageError, describeValue} from '../errors/index.js';

type Listener = (reason: unknown) => void;

const listenersBySignal = new WeakMap<AbortSignal, Set<Listener>>();

function listenersOf(signal: AbortSignal): Set<Listener> {
	const known = listenersBySignal.get(signal);
	if (known) return known;
	const listeners = new Set<Listener>();
	listenersBySignal.set(signal, listeners);
	const abort = (): void => {
		for (const listener of listeners) listener(signal.reason);
	};

	signal.addEventListener('abort', abort, {once: true});
	return listeners;
}

/**
 * Calls the listener when the signal aborts, unless the returned function is called first. All the calls that share a
 * signal share one listener on it, since Node warns of a leak at the eleventh.
 */
export function onAbort(signal: AbortSignal | undefined, listener: Listener): () => void {
	const listeners = signal && listenersOf(signal).add(listener);
	return () => void listeners?.delete(listener);
}

const timeLeft = ({timeout = Infinity, since}: Limits): number =>
	since === undefined ? timeout : timeout - (performance.now() - since);

const timedOut = ({timeout, subject = 'query'}: Limits): TimeoutError =>
	new TimeoutError(`The ${subject} was cancelled after ${timeout!} ms.`);

/** Calls the listener with the reason when a limit is reached, unless the returned function is called first. */
export function onLimit(limits: Limits, listener: Listener): () => void {
	const forget = onAbort(limits.signal, listener);
	if (limits.timeout === undefined) return forget;
	const timer = setTimeout(() => listener(timedOut(limits)), timeLeft(limits));
	return () => {
		clearTimeout(timer);
		forget();
	};
}

/** One signal that stands for all these limits, until `stop` is called. It throws for one that is reached already. */
export function signalFor(all: readonly Limits[]): {signal: AbortSignal; stop: () => void} {
	for (const limits of all) {
		limits.signal?.throwIfAborted();
		if (timeLeft(limits) <= 0) throw timedOut(limits);
	}

	const controller = new AbortController();
	const stops = all.map(limits => onLimit(limits, reason => controller.abort(reason)));
	return {signal: controller.signal, stop: () => stops.forEach(stop => stop())};
}

/** Runs work of several steps under one signal that stands for all the limits. */
export async function withinLimits<T>(
	given: readonly Limits[],
	work: (signal?: AbortSignal) => Promise<T>,
): Promise<T> {
	const all = given.filter(({signal, timeout}) => (signal ?? timeout) !== undefined);
	if (all.length < 2 && all[0]?.timeout === undefined) return work(all[0]?.signal);
	const {signal, stop} = signalFor(all);
	try {
		return await work(signal);
	} finally {
		stop();
	}
}

/** Stops waiting, when the signal aborts, for work of the caller's that may never end. */
export async function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
	let forget!: () => void;
	const aborted = new Promise<never>((_, reject) => {
		forget = onAbort(signal, reject);
		signal?.throwIfAborted();
	});
	try {
		return await Promise.race([work, aborted]);
	} finally {
		forget();
	}
}

const longestTimerMs = 2 ** 31 - 1;

export function checkLimits({signal, timeout}: {signal?: unknown; timeout?: unknown}, timeoutName = 'timeout'): void {
	if (signal !== undefined && !(signal instanceof AbortSignal))
		throw new UsageError(`signal takes an AbortSignal, and got ${describeValue(signal)}.`);
	if (timeout !== undefined && !(typeof timeout === 'number' && timeout > 0 && timeout <= longestTimerMs))
		throw new UsageError(`${timeoutName} takes a number of milliseconds above 0, and got ${describeValue(timeout)}.`);
}
