import {ValueError, didYouMean} from '../errors/index.js';

/** Records and values implement `[literalOf]()`, which gives their JavaScript value, so they can be members of others. */
export const literalOf: unique symbol = Symbol('literalOf');

/** The JavaScript value of a record or a `Value`. Anything else is given back as it is. */
export function unwrap(value: unknown): unknown {
	if (typeof value !== 'object' || value === null) return value;
	const method = (value as {[literalOf]?: () => unknown})[literalOf];
	return method === undefined ? value : method.call(value);
}

/** Sets a key as data of the object's own, even `__proto__`. */
export function setOwn(object: object, key: string, value: unknown): void {
	if (key === '__proto__') {
		Object.defineProperty(object, key, {value, writable: true, enumerable: true, configurable: true});
	} else {
		(object as Record<string, unknown>)[key] = value;
	}
}

/** Whether a value's data lies in its properties: a plain object or a class instance, but no array, Map, Date or the like. */
export function hasProperties(value: unknown): value is Record<string, unknown> {
	if (typeof value !== 'object' || value === null) return false;
	return (
		Object.getPrototypeOf(value) === Object.prototype || Object.prototype.toString.call(value) === '[object Object]'
	);
}

/** Refuses a key that is not among the fields of `owner`, since its value would be dropped. */
export function checkFields(owner: string, value: object, fields: ReadonlySet<string>): void {
	for (const key of Object.keys(value)) {
		if (!fields.has(key)) {
			const help = didYouMean(key, fields) || ` It has ${[...fields].join(', ') || 'none'}.`;
			throw new ValueError(`${owner} has no field ${JSON.stringify(key)}.${help}`);
		}
	}
}

/**
 * `{...object, ...more}`, for what each call does. On Node 20 a spread that gains a key has a new hidden class every
 * time, which is ten times as slow and keeps all that it holds alive until a full collection.
 */
export function extended<T extends object>(object: T, more: Partial<NoInfer<T>>): T {
	return Object.assign({}, object, more);
}
