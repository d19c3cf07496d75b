import {isMap, isSet} from 'node:util/types';
import {UsageError} from './classes.js';
import {describeValue, didYouMean} from './wording.js';

/** Whether it is `Object.prototype`, of this realm or of another, such as a test runner's sandbox. */
export function isRootPrototype(prototype: unknown): boolean {
	if (prototype === Object.prototype) return true;
	return (
		prototype !== null &&
		Object.getPrototypeOf(prototype) === null &&
		Object.hasOwn(prototype as object, 'isPrototypeOf')
	);
}

/** Whether an object keeps what it holds out of its properties, as a Map, a promise, a signal or URLSearchParams do. */
export function isOpaque(value: object): boolean {
	if (Object.getPrototypeOf(value) === Object.prototype) return false;
	const tag = Object.prototype.toString.call(value);
	if (/^\[object (?:Map|Set|Date|Promise)]$/.test(tag) || ArrayBuffer.isView(value)) return true;
	const isContainer = tag !== '[object Object]' || Symbol.iterator in value || Symbol.asyncIterator in value;
	return isContainer && Object.keys(value).length === 0;
}

/** Whether a value is an object whose properties are all that it holds. */
export const isDictionary = (value: unknown): value is object =>
	typeof value === 'object' && value !== null && !Array.isArray(value) && !isOpaque(value);

/** Refuses options that are not an object, or that hold a key which `owner` does not know. */
export function checkOptions(owner: string, options: unknown, known: readonly string[]): void {
	if (!isDictionary(options)) {
		// The value stays out of the message, since a misplaced URL would show its password.
		throw new UsageError(`The options of ${owner} must be an object.`);
	}

	for (const key of Object.keys(options)) {
		if (!known.includes(key)) {
			const help = didYouMean(key, known) || ` It takes ${known.join(', ')}.`;
			throw new UsageError(`${owner} has no option "${key}".${help}`);
		}
	}
}

/** Whether the arguments end in what `map`, `forEach` or `Array.from` pass to a callback, of which it takes the item. */
function isFromIteration(method: string, given: ArrayLike<unknown>, taken: number): boolean {
	const all = Array.from(given);
	const [item, index, list] = all.slice(-3);
	const isListed = Array.isArray(list) && Object.is(list[index as number], item);
	if (all.length >= 3 && all.length - 2 <= taken && (isListed || isSet(list) || isMap(list))) return true;
	// To these, a second number is more likely a second value.
	const isPair = typeof all[0] === 'number' && ['limit', 'offset', 'contains'].includes(method);
	return all.length === taken + 1 && Number.isInteger(all.at(-1)) && !isPair && (taken === 1 || method === 'new');
}

const asksNothing = (value: unknown): boolean =>
	value === undefined ||
	value === null ||
	(typeof value === 'object' && isRootPrototype(Object.getPrototypeOf(value)) && Object.keys(value).length === 0);

/** The error for arguments past the `taken` that a method has a use for, if there are any. */
export function surplus(method: string, given: ArrayLike<unknown>, taken: number, advice = ''): UsageError | undefined {
	if (given.length <= taken || (taken > 0 && isFromIteration(method, given, taken))) return undefined;
	const extra = Array.from(given)
		.slice(taken)
		.find(value => !asksNothing(value));
	if (extra === undefined) return undefined;
	const count = taken === 0 ? 'no argument' : taken === 1 ? 'one argument' : `${taken} arguments`;
	// A string stays out of the message, since it may be a secret.
	const what = typeof extra === 'string' ? 'a string' : describeValue(extra);
	return new UsageError(`${method} takes ${count}, and would ignore ${what}.${advice && ` ${advice}`}`);
}

/** Refuses arguments that a method would ignore. */
export function checkArity(method: string, given: ArrayLike<unknown>, taken: number, advice?: string): void {
	const error = surplus(method, given, taken, advice);
	if (error) throw error;
}

/** Refuses options that are not all booleans among the `known`. */
export function checkFlags(owner: string, options: unknown, known: readonly string[]): void {
	checkOptions(owner, options, known);
	for (const [name, value] of Object.entries(options as object)) {
		if (value !== undefined && typeof value !== 'boolean')
			throw new UsageError(`The option "${name}" of ${owner} must be a boolean, and is ${describeValue(value)}.`);
	}
}
