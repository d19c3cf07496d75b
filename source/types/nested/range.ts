import {atPath, ValueError} from '../../errors/index.js';
import {misfit} from '../misfit.js';
import {checkFields, hasProperties} from '../objects.js';
import {toJsonValue} from '../to-json-value.js';

interface RangeParts<T> {
	lower?: T | null;
	upper?: T | null;
	lowerInclusive?: boolean;
	upperInclusive?: boolean;
	empty?: boolean;
}

const fields = new Set(['lower', 'upper', 'lowerInclusive', 'upperInclusive', 'empty']);

function flag(value: unknown, name: string, otherwise: boolean): boolean {
	if (value === undefined) return otherwise;
	if (typeof value !== 'boolean') throw atPath(misfit('a boolean', value), name);
	return value;
}

/**
 * A range of values. Unless told otherwise it holds its lower bound and not its upper one, as in PostgreSQL.
 *
 * @example
 * new Range({lower: 1, upper: 10}); // [1,10)
 * new Range({lower: 1}); // [1,)
 * new Range({empty: true});
 */
export class Range<T = unknown> {
	/** Null where the range has no lower bound, which is not the same as a bound of `-infinity`. */
	lower: T | null;
	/** Null where the range has no upper bound, which is not the same as a bound of `infinity`. */
	upper: T | null;
	lowerInclusive: boolean;
	upperInclusive: boolean;
	/** Whether the range holds nothing. It then has no bounds. */
	empty: boolean;

	constructor(parts: RangeParts<T> = {}) {
		const given: unknown = parts;
		if (!hasProperties(given)) throw misfit('an object with lower and upper', parts);
		checkFields('a range', parts, fields);
		this.lower = parts.lower ?? null;
		this.upper = parts.upper ?? null;
		this.lowerInclusive = flag(parts.lowerInclusive, 'lowerInclusive', true) && this.lower !== null;
		this.upperInclusive = flag(parts.upperInclusive, 'upperInclusive', false) && this.upper !== null;
		this.empty = flag(parts.empty, 'empty', false);
		if (this.empty && (this.lower !== null || this.upper !== null))
			throw new ValueError('an empty range has no bounds');
	}

	/** The five fields, with the bounds in a form that `JSON.stringify` takes. */
	toJSON(): Required<RangeParts<unknown>> {
		const {lower, upper, lowerInclusive, upperInclusive, empty} = this;
		return {lower: toJsonValue(lower), upper: toJsonValue(upper), lowerInclusive, upperInclusive, empty};
	}
}
