// Waits that no test runner's fake timers hold up. Those replace the globals, and not what was imported before.
import {setImmediate} from 'node:timers';

export const inNextTurn = setImmediate;

export const nextTurn = (): Promise<void> => new Promise(resolve => inNextTurn(resolve));

// eslint-disable-next-line @typescript-eslint/unbound-method -- It has no use for `this`.
const {nextTick} = process;

/** Where the ticks were faked first, they have a clock or are a mock. */
export const inNextTick: <T>(callback: (value: T) => void, value: T) => unknown =
	'clock' in nextTick || 'mock' in nextTick ? inNextTurn : nextTick;
