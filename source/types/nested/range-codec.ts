import {atPath} from '../../errors/index.js';
import {textOf} from '../characters.js';
import type {Codec} from '../codec.js';
import {encodeMember, quote, quotingTest} from './member.js';
import {misfit} from '../misfit.js';
import {hasProperties, unwrap} from '../objects.js';
import {Range} from './range.js';
import {Scanner} from './scanner.js';

const needsQuotes = quotingTest('()[],');

function readBound<T>(scanner: Scanner, element: Codec<T>, side: string): T | null {
	const start = scanner.at;
	const text = scanner.field(']');
	try {
		return text === null ? null : element.decode(text);
	} catch (error) {
		throw scanner.locate(error, start, side);
	}
}

function readRange<T>(scanner: Scanner, element: Codec<T>): Range<T> {
	scanner.skipSpaces();
	const lowerInclusive = scanner.take('[');
	if (!lowerInclusive && !scanner.take('(')) {
		if (scanner.text.slice(scanner.at, scanner.at + 5).toLowerCase() !== 'empty') {
			throw scanner.expected('"[", "(" or "empty"');
		}

		scanner.at += 5;
		return new Range({empty: true});
	}

	const lower = readBound(scanner, element, 'lower');
	scanner.expect(',');
	const upper = readBound(scanner, element, 'upper');
	const upperInclusive = scanner.take(']');
	if (!upperInclusive && !scanner.take(')')) throw scanner.expected('"]" or ")"');
	return new Range({lower, upper, lowerInclusive, upperInclusive});
}

function writeBound(range: Range, element: Codec, side: 'lower' | 'upper'): string {
	const text = encodeMember(element, range[side], range, side);
	return text === null ? '' : needsQuotes(text) ? quote(text, '"') : text;
}

function writeRange(value: unknown, element: Codec): string {
	// An object with no keys is more likely a slip than a wish for the range that holds everything.
	if (!hasProperties(value) || Object.keys(value).length === 0) {
		throw misfit('a Range, or an object with lower and upper', value);
	}

	// The copy checks the fields, which may have been changed in place.
	const range = new Range(value);
	if (range.empty) return 'empty';
	const bounds = `${writeBound(range, element, 'lower')},${writeBound(range, element, 'upper')}`;
	return (range.lowerInclusive ? '[' : '(') + bounds + (range.upperInclusive ? ']' : ')');
}

const prefixes = new Map([
	['integer', 'int4'],
	['bigint', 'int8'],
	['numeric', 'num'],
	['timestamp without time zone', 'ts'],
	['timestamp with time zone', 'tstz'],
	['date', 'date'],
]);

/** Whether the server has a range of this type built in. */
export const hasBuiltInRange = ({name}: Codec): boolean => prefixes.has(name);

const prefixOf = ({name}: Codec): string => prefixes.get(name) ?? name.replace(/\W.*/s, '');

/** A range whose bounds are of the type `element`. */
export function rangeCodec<T>(element: Codec<T>): Codec<Range<T>> {
	const codec: Codec<Range<T>> = {
		name: `${prefixOf(element)}range`,
		kind: 'range',
		mutable: true,
		element,
		decode(stored) {
			const scanner = new Scanner('range', textOf(stored));
			const range = readRange(scanner, element);
			scanner.end();
			return range;
		},
		encode: value => writeRange(value, element),
	};
	return element.unbounded ? {...codec, unbounded: rangeCodec(element.unbounded)} : codec;
}

/** A multirange whose bounds are of the type `element`, read as an array of ranges. */
export function multirangeCodec<T>(element: Codec<T>): Codec<Array<Range<T>>> {
	const codec: Codec<Array<Range<T>>> = {
		name: `${prefixOf(element)}multirange`,
		kind: 'multirange',
		mutable: true,
		listLike: true,
		element,
		decode(stored) {
			const scanner = new Scanner('multirange', textOf(stored));
			const ranges: Array<Range<T>> = [];
			scanner.skipSpaces();
			scanner.expect('{');
			scanner.skipSpaces();
			while (!scanner.take('}')) {
				if (ranges.length > 0 && !scanner.take(',')) throw scanner.expected('"," or "}"');
				try {
					ranges.push(readRange(scanner, element));
				} catch (error) {
					throw atPath(error, ranges.length);
				}

				scanner.skipSpaces();
			}

			scanner.end();
			return ranges;
		},
		encode(value) {
			if (!Array.isArray(value)) throw misfit('an array of ranges', value);
			const ranges = Array.from(value, (range, index) => {
				try {
					return writeRange(unwrap(range), element);
				} catch (error) {
					throw atPath(error, index);
				}
			});
			return `{${ranges.join(',')}}`;
		},
	};
	return element.unbounded ? {...codec, unbounded: multirangeCodec(element.unbounded)} : codec;
}
