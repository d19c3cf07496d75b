// A violated constraint ends up in logs, and the row that violated it may hold anything.
import {inspect} from 'node:util';
import type {DatabaseError} from './classes.js';

/** A sentence to append to a message, with its leading space. Empty if the columns are not known. */
export function namingColumns(columns: readonly string[] = []): string {
	if (columns.length === 0) return '';
	return columns.length === 1 ? ` Its column is ${columns[0]!}.` : ` Its columns are ${columns.join(', ')}.`;
}

/** Leaves what the server said readable, but out of what `console.log` and `JSON.stringify` show. */
export function hideValues<E extends DatabaseError>(error: E): E {
	const cause = error.cause as Error & {code?: string};
	Object.defineProperty(error, 'detail', {enumerable: false});
	for (const name of ['detail', 'where', 'sqlMessage'].filter(own => Object.hasOwn(cause, own)))
		Object.defineProperty(cause, name, {enumerable: false});
	Object.defineProperty(cause, inspect.custom, {
		configurable: true,
		value: () => `[the driver's error ${String(cause.code)}, which may hold values]`,
	});
	return error;
}
