import {type Engine, type TransactionMode, checkLimits} from '../../engine/index.js';
import {UsageError, checkOptions, describeValue, isDictionary} from '../../errors/index.js';

/** The options of `transaction`. */
export interface TransactionOptions extends TransactionMode {
	/** How many times the callback may run again after a serialization failure or a deadlock. Default: 0. */
	readonly retries?: number | undefined;
	/** Cancels the running statement and rolls back when it aborts. The call rejects with its reason. */
	readonly signal?: AbortSignal | undefined;
	/** The same after this many milliseconds, retries included, with a `TimeoutError`. */
	readonly timeoutMs?: number | undefined;
}

const isolations = ['read committed', 'repeatable read', 'serializable'];

const modeNames = ['isolation', 'readOnly', 'settings'];

function checkValue(name: string, value: unknown, expected: string, fits: boolean): void {
	if (value !== undefined && !fits) throw new UsageError(`${name} is ${expected}, and got ${describeValue(value)}.`);
}

function checkSettings(settings: unknown, engine: Engine): void {
	if (!isDictionary(settings)) throw new UsageError(`settings is an object, and got ${describeValue(settings)}.`);
	engine.checkSettings(Object.keys(settings));
	for (const [name, value] of Object.entries(settings)) {
		// To leave one out would run the transaction with rights that it was not meant to have.
		if (!['string', 'number', 'bigint', 'boolean'].includes(typeof value))
			throw new UsageError(
				`The setting "${name}" takes a string, a number or a boolean, and got ${describeValue(value)}.`,
			);
	}
}

export function checkTransactionOptions(
	method: 'transaction' | 'begin',
	options: TransactionOptions,
	engine: Engine,
): void {
	checkOptions(method, options, method === 'begin' ? modeNames : [...modeNames, 'retries', 'signal', 'timeoutMs']);
	const {isolation, readOnly, retries, settings, signal, timeoutMs} = options;
	checkLimits({signal, timeout: timeoutMs}, 'timeoutMs');
	if (settings !== undefined) checkSettings(settings, engine);
	checkValue('isolation', isolation, `one of '${isolations.join("', '")}'`, isolations.includes(isolation!));
	checkValue('readOnly', readOnly, 'a boolean', typeof readOnly === 'boolean');
	checkValue('retries', retries, 'a whole number, 0 or more', Number.isInteger(retries) && retries! >= 0);
}

/** A savepoint shares the mode of its transaction, so it can only restate it. */
export function checkNestedMode(inner: TransactionMode, outer: TransactionMode): void {
	if (inner.isolation !== undefined && inner.isolation !== outer.isolation) {
		throw new UsageError(
			`A nested transaction cannot change the isolation to '${inner.isolation}'. Set it on the outermost one.`,
		);
	}

	if (inner.readOnly !== undefined && inner.readOnly !== (outer.readOnly ?? false)) {
		throw new UsageError('A nested transaction cannot change readOnly. Set it on the outermost one.');
	}
}
