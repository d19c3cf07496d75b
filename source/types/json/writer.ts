import {isDate} from 'node:util/types';
import {ValueError} from '../../errors/index.js';
import {JsonNumber} from './number.js';
import {nestingLimit} from './reader.js';
import {misfit} from '../misfit.js';
import {hasProperties, literalOf, unwrap} from '../objects.js';

// eslint-disable-next-line no-control-regex -- JSON escapes the control characters.
const needsCare = /["\\\0-\x1f\ud800-\udfff]/;

/** What an object stands for in JSON. */
function represent(value: object, key: string | number): unknown {
	const {toJSON} = value as {toJSON?: unknown};
	if (typeof toJSON !== 'function') return unwrap(value);
	if (value instanceof JsonNumber) return value;
	const result: unknown = toJSON.call(value, String(key));
	if (result === null && isDate(value)) throw new ValueError('expected a valid Date, got an Invalid Date');
	return result;
}

/** The plain path. */
class JsonWriter {
	readonly #check: (text: string) => string;
	/** The arrays and objects that are open, and the key that each is at. After a throw they show the way to the fault. */
	readonly #parents: object[] = [];
	readonly #keys: Array<string | number> = [];

	constructor(check: (text: string) => string) {
		this.#check = check;
	}

	write(value: unknown): string {
		try {
			return this.#value(value, '');
		} catch (error) {
			if (!(error instanceof ValueError)) throw error;
			const steps = this.#keys.map((key, index) => (typeof key === 'number' ? `[${key}]` : index ? `.${key}` : key));
			throw new ValueError(error.reason, {path: steps.join(''), cause: error.cause});
		}
	}

	#string(text: string): string {
		return needsCare.test(text) ? JSON.stringify(this.#check(text)) : `"${text}"`;
	}

	#value(given: unknown, key: string | number): string {
		const value = typeof given === 'object' && given !== null ? represent(given, key) : given;
		if (typeof value === 'string') return this.#string(value);
		if (typeof value === 'number' && Number.isFinite(value)) return Object.is(value, -0) ? '-0' : String(value);
		if (typeof value === 'boolean' || typeof value === 'bigint' || value === null) return String(value);
		if (Array.isArray(value)) return this.#array(value);
		if (value instanceof JsonNumber) return value.toString();
		if (hasProperties(value)) return this.#object(value);
		throw misfit('a value that JSON can hold', value);
	}

	#open(container: object): number {
		const depth = this.#parents.push(container) - 1;
		if (depth < nestingLimit) return depth;
		// A cycle always runs into the limit, so values without one never pay for the search.
		const again = this.#parents.findIndex((parent, index) => this.#parents.indexOf(parent) < index);
		this.#keys.length = again === -1 ? 0 : again;
		throw new ValueError(
			again === -1 ? `the JSON is nested more than ${nestingLimit} deep` : 'the value is circular: it holds itself',
		);
	}

	#close(depth: number): void {
		this.#parents.pop();
		if (this.#keys.length > depth) this.#keys.pop();
	}

	#array(array: unknown[]): string {
		const depth = this.#open(array);
		let text = '[';
		for (let index = 0; index < array.length; index++) {
			this.#keys[depth] = index;
			text += (index === 0 ? '' : ',') + this.#value(array[index], index);
		}

		this.#close(depth);
		return `${text}]`;
	}

	#object(object: Record<string, unknown>): string {
		const depth = this.#open(object);
		let text = '';
		for (const key of Object.keys(object)) {
			const member = object[key];
			if (member === undefined) continue;
			this.#keys[depth] = key;
			text += `${text === '' ? '' : ','}${this.#string(key)}:${this.#value(member, key)}`;
		}

		this.#close(depth);
		return `{${text}}`;
	}
}

/** Writes JSON, refusing with a path what `JSON.stringify` would lose. `check` refuses text that the column cannot hold. */
export function writeJsonExactly(value: unknown, check: (text: string) => string): string {
	return new JsonWriter(check).write(value);
}

/** Whether the value is made only of what `JSON.parse` gives, less the negative zero, within `depth` levels. */
function isPlain(value: unknown, depth: number): boolean {
	if (typeof value === 'string' || typeof value === 'boolean' || value === null) return true;
	if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
	if (typeof value !== 'object' || depth === 0) return false;
	const prototype: unknown = Object.getPrototypeOf(value);
	if (prototype === Array.prototype) {
		for (const member of value as unknown[]) if (!isPlain(member, depth - 1)) return false;
		return true;
	}

	if (prototype !== Object.prototype || literalOf in value) return false;
	for (const key in value) if (!isPlain((value as Record<string, unknown>)[key], depth - 1)) return false;
	return true;
}

/** Gives what `writeJsonExactly` gives, by way of `JSON.stringify` where that loses nothing. */
export function writeJson(value: unknown, check: (text: string) => string): string {
	if (isPlain(value, nestingLimit)) {
		const text = JSON.stringify(value);
		// NUL and lone surrogates come out as escapes of this form.
		if (!text.includes('\\u')) return text;
	}

	return writeJsonExactly(value, check);
}
