// Waits that a test runner's fake timers do not hold up, whether those were installed before relvar was loaded or after.
import {randomBytes} from 'node:crypto';
import * as timers from 'node:timers';

/** For limits only, since they may be fakes that never fire. No call may need one in order to go on. */
export const {setTimeout, clearTimeout, setInterval, clearInterval} = timers;
const {setImmediate} = timers;

/** Jest, Vitest and Sinon mark their fakes, and those of `node:test` are bound methods. */
const isFaked = (schedule: {name: string}): boolean =>
	'clock' in schedule || 'mock' in schedule || schedule.name.startsWith('bound ');

/** Calls back in a later turn of the event loop. Nothing fakes the thread pool, which answers in that loop too. */
export const inNextTurn = (callback: () => void): unknown =>
	isFaked(setImmediate) ? randomBytes(1, () => callback()) : setImmediate(callback);

export const nextTurn = (): Promise<void> => new Promise(resolve => inNextTurn(resolve));

/** A pause before another try, which under fake timers is just one turn. */
export const sleep = (milliseconds: number): Promise<void> =>
	isFaked(setTimeout) ? nextTurn() : new Promise(resolve => setTimeout(resolve, milliseconds));

/* eslint-disable @typescript-eslint/unbound-method -- It has no use for `this`. */
export const inNextTick: <T>(callback: (value: T) => void, value: T) => unknown = isFaked(process.nextTick)
	? (callback, value) => Promise.resolve(value).then(callback)
	: process.nextTick;

function realTick(callback: (...values: unknown[]) => void, ...values: unknown[]): void {
	inNextTick(() => withRealTicks(() => callback(...values)), undefined);
}

/** Calls into a driver, which hands on connections and results by `process.nextTick`. */
export function withRealTicks<T>(work: () => T): T {
	const {nextTick} = process;
	if (nextTick === inNextTick || !isFaked(nextTick)) return work();
	process.nextTick = realTick;
	try {
		return work();
	} finally {
		process.nextTick = nextTick;
	}
}
