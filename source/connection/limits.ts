import type {Limits} from '../engine/index.js';
import {TimeoutError} from '../errors/index.js';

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

/** Calls the listener with the reason when a limit is reached, unless the returned function is called first. */
export function onLimit({signal, timeout}: Limits, listener: Listener): () => void {
	const forget = onAbort(signal, listener);
	if (timeout === undefined) return forget;
	const timer = setTimeout(() => listener(new TimeoutError(`The query was cancelled after ${timeout} ms.`)), timeout);
	return () => {
		clearTimeout(timer);
		forget();
	};
}

/** Runs work of several steps under one signal that stands for both limits. */
export async function withinLimits<T>(limits: Limits, work: (signal?: AbortSignal) => Promise<T>): Promise<T> {
	if (limits.timeout === undefined) return work(limits.signal);
	limits.signal?.throwIfAborted();
	const controller = new AbortController();
	const stop = onLimit(limits, reason => controller.abort(reason));
	try {
		return await work(controller.signal);
	} finally {
		stop();
	}
}
