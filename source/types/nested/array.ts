import {atPath, ValueError} from '../../errors/index.js';
import type {Codec} from '../codec.js';
import {holdsJsonNull, markJsonNull} from '../json/null.js';
import {misfit} from '../misfit.js';
import {hasProperties, unwrap} from '../objects.js';
import {isNullWord, lowerBounds, mostDimensions, readArray} from './array-reader.js';
import {arrayShape, decodeInOnePass} from './fast-literal-reader.js';
import {encodeMember, quote, quotingTest} from './member.js';
import {TextBuilder, flat} from './text-builder.js';

/** Whether nested arrays hold only objects and nulls, and so are dimensions and not composites given by position. */
function holdsOnlyObjects(list: unknown[], depth: number): boolean {
	return list.every(member =>
		Array.isArray(member)
			? depth < mostDimensions && holdsOnlyObjects(member, depth + 1)
			: member === null || hasProperties(member),
	);
}

/** The length of each dimension, going by the first member of each. */
function measure(array: unknown[], element: Codec, bounds: readonly number[] | undefined): number[] {
	const lengths = [array.length];
	const most = element.listLike ? (bounds?.length ?? 1) : Infinity;
	if (element.kind === 'composite' && !element.listLike && Array.isArray(array[0]) && !holdsOnlyObjects(array, 1)) {
		return lengths;
	}

	for (let first = array[0]; lengths.length < most; first = (first as unknown[])[0]) {
		// A record stands for a composite, so unwrapping it here would be work for nothing.
		if (element.kind !== 'composite') first = unwrap(first);
		if (!Array.isArray(first)) break;
		if (first.length === 0) throw new ValueError('an array cannot hold an empty array, which the server would drop');
		if (lengths.push(first.length) > mostDimensions) {
			throw new ValueError(`an array has at most ${mostDimensions} dimensions`);
		}
	}

	return lengths;
}

/** Whether an array was read with bounds or dimensions that its members alone do not show. */
export const hasBounds = (array: unknown[]): boolean => lowerBounds.has(array);

/** A copy of an array that keeps its bounds. */
export function copyArray(array: unknown[]): unknown[] {
	const copy = array.slice();
	const bounds = lowerBounds.get(array);
	if (bounds) lowerBounds.set(copy, bounds);
	for (let at = array.indexOf(null); at >= 0; at = array.indexOf(null, at + 1)) {
		if (holdsJsonNull(array, at)) markJsonNull(copy, at, true);
	}

	return copy;
}

/** An array of `element`, of any dimensions and bounds, read as nested arrays. */
export function arrayCodec<T>(element: Codec<T>, {delimiter = ','}: {delimiter?: string} = {}): Codec<Array<T | null>> {
	const needsQuotes = quotingTest(`{}${delimiter}`);

	function writeMembers(list: unknown[]): string {
		const text = new TextBuilder();
		for (let index = 0; index < list.length; index++) {
			if (list[index] === undefined) throw atPath(misfit('a value or null', undefined), index);
			const member = encodeMember(element, list[index], list, index);
			if (index > 0) text.add(delimiter);
			text.add(member === null ? 'NULL' : needsQuotes(member) || isNullWord(member) ? quote(member, '\\') : member);
		}

		return flat(`{${text.finish()}}`);
	}

	function write(list: unknown[], lengths: number[], depth: number): string {
		const length = lengths[depth + 1];
		if (length === undefined) return writeMembers(list);
		const rows = Array.from(list, (member, index) => {
			try {
				const row = unwrap(member);
				if (!Array.isArray(row)) throw misfit(`an array of ${length}, like the first`, row);
				if (row.length !== length) {
					throw new ValueError(`the array is ragged: expected ${length} members, like the first, got ${row.length}`);
				}

				return write(row, lengths, depth + 1);
			} catch (error) {
				throw atPath(error, index);
			}
		});
		return `{${rows.join(delimiter)}}`;
	}

	const codec: Codec<Array<T | null>> = {
		name: `${element.name}[]`,
		kind: 'array',
		mutable: true,
		listLike: true,
		element,
		decode: decodeInOnePass(
			arrayShape(element, delimiter),
			text => readArray(text, element, delimiter) as Array<T | null>,
		),
		encode(value) {
			if (!Array.isArray(value)) throw misfit('an array', value);
			if (value.length === 0) return '{}';
			const bounds = lowerBounds.get(value);
			if (bounds === undefined && typeof value[0] !== 'object') return writeMembers(value);
			const lengths = measure(value, element, bounds);
			const members = write(value, lengths, 0);
			if (bounds?.length !== lengths.length || bounds.every(lower => lower === 1)) return members;
			return `${bounds.map((lower, depth) => `[${lower}:${lower + lengths[depth]! - 1}]`).join('')}=${members}`;
		},
	};
	return element.unbounded ? {...codec, unbounded: arrayCodec(element.unbounded, {delimiter})} : codec;
}
