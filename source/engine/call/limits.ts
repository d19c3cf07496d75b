import {TimeoutError, UsageError, describeValue} from '../../errors/index.js';
import {clearTimeout, setTimeout} from '../timers.js';

/** What may cut a call short. */
export interface Limits {
	readonly signal?: AbortSignal | undefined;
	readonly timeout?: number | undefined;
}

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

/** Runs work under one signal that stands for all the limits. `subject` is what a timeout's message calls the work. */
export async function withinLimits<T>(
	limits: readonly Limits[],
	work: (signal: AbortSignal | undefined) => Promise<T>,
	subject = 'query',
): Promise<T> {
	const signals = [...new Set(limits.flatMap(({signal}) => signal ?? []))];
	const timeout = Math.min(...limits.map(own => own.timeout ?? Infinity));
	const aborted = signals.find(signal => signal.aborted);
	if (aborted || (signals.length < 2 && timeout === Infinity)) return work(aborted ?? signals[0]);
	const controller = new AbortController();
	const expire = (): void => controller.abort(new TimeoutError(`The ${subject} was cancelled after ${timeout} ms.`));
	const timer = timeout === Infinity ? undefined : setTimeout(expire, timeout);
	const stops = signals.map(signal => onAbort(signal, reason => controller.abort(reason)));
	try {
		return await work(controller.signal);
	} finally {
		clearTimeout(timer);
		for (const stop of stops) stop();
	}
}

/** Stops waiting, when the signal aborts, for work of the caller's that may never end. */
export async function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
	if (!signal) return work;
	let forget!: () => void;
	const aborted = new Promise<never>((_, reject) => {
		forget = onAbort(signal, reject);
		signal.throwIfAborted();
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
