// Waits that no test runner's fake timers hold up. Those replace the globals, and not what was imported before.
import * as timers from 'node:timers';

export const {setTimeout, clearTimeout, setInterval, clearInterval, setImmediate: inNextTurn} = timers;

export const nextTurn = (): Promise<void> => new Promise(resolve => inNextTurn(resolve));

export const sleep = (milliseconds: number): Promise<void> => new Promise(resolve => setTimeout(resolve, milliseconds));

const isFaked = (schedule: object): boolean => 'clock' in schedule || 'mock' in schedule;

/* eslint-disable @typescript-eslint/unbound-method -- It has no use for `this`. */
export const inNextTick: <T>(callback: (value: T) => void, value: T) => unknown = isFaked(process.nextTick)
	? inNextTurn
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
