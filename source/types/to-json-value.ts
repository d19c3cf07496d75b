import {isMap} from 'node:util/types';
import {setOwn} from './objects.js';

/** A deep copy of a decoded value that `JSON.stringify` takes without a throw, and without turning a number into null. */
export function toJsonValue(value: unknown): unknown {
	if (typeof value === 'bigint') return String(value);
	if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
	if (typeof value !== 'object' || value === null) return value;
	if (Array.isArray(value)) return value.map(member => toJsonValue(member));
	if (Buffer.isBuffer(value)) return Buffer.from(value);
	const {toJSON} = value as {toJSON?: unknown};
	if (typeof toJSON === 'function') {
		const result: unknown = toJSON.call(value);
		if (result !== value) return toJsonValue(result);
	}

	const copy = {};
	for (const [key, member] of isMap(value) ? value : Object.entries(value)) {
		setOwn(copy, String(key), toJsonValue(member));
	}

	return copy;
}
