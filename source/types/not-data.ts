import {ValueError, atPath, isRootPrototype} from '../errors/index.js';

/**
 * The parts of a statement, by their `Symbol.toStringTag`. An object with a tag is no data to `hasProperties`. Without
 * one, `{heat: gt(500)}` would be sent as JSON that no row holds, and under NOT a DELETE would take every row.
 */
const parts = new Map<unknown, string>([
	['Condition', 'a condition such as gt() or not() applies to a whole column, and cannot be inside a value'],
	['Fragment', 'an sql`…` fragment cannot be inside a value'],
	['Query', 'a query cannot be inside a value'],
	['Nested', 'nested() is the value of a link, and this is a column'],
]);

/** The error for a condition, a fragment or a query that stands where data must, or `undefined` for anything else. */
export function notData(value: unknown): ValueError | undefined {
	const reason = parts.get((value as {[Symbol.toStringTag]?: unknown} | null | undefined)?.[Symbol.toStringTag]);
	return reason === undefined ? undefined : new ValueError(reason);
}

/** Refuses one at any depth of arrays and plain objects, for a value that none of relvar's own codecs looks into. */
export function checkData(value: unknown, seen?: Set<object>): void {
	if (typeof value !== 'object' || value === null || seen?.has(value)) return;
	const prototype: unknown = Object.getPrototypeOf(value);
	if (!Array.isArray(value) && prototype !== null && !isRootPrototype(prototype)) {
		const error = notData(value);
		if (error) throw error;
		return;
	}

	for (const key of Array.isArray(value) ? value.keys() : Object.keys(value)) {
		const member = (value as Record<string, unknown>)[key];
		try {
			if (typeof member === 'object') checkData(member, (seen ??= new Set()).add(value));
		} catch (error) {
			throw atPath(error, key);
		}
	}
}
