import {isFloat32Array, isFloat64Array} from 'node:util/types';
import {ValueError, atPath, describeValue} from '../../errors/index.js';
import type {Codec} from '../codec.js';
import {misfit} from '../misfit.js';
import {realCodec} from './float.js';
import {otherCodec} from './text.js';

export const isVector = (value: unknown): value is Iterable<unknown> =>
	Array.isArray(value) || isFloat32Array(value) || isFloat64Array(value);

/** The members of a vector. The server rounds each to its floats, and one that would become zero or infinite is refused. */
export function vectorMembers(value: unknown): number[] {
	const members = isVector(value) ? Array.from(value) : [];
	if (members.length === 0) throw misfit('an array of at least one number', value);
	return members.map((member, index) => {
		const kept = typeof member === 'number' ? Math.fround(member) : NaN;
		if (!Number.isFinite(kept) || (kept === 0 && member !== 0))
			throw atPath(misfit('a number in the range of real', member), index);
		return member as number;
	});
}

const textOfVector = (value: unknown): string =>
	`[${vectorMembers(value)
		.map(member => (Object.is(member, -0) ? '-0' : member))
		.join()}]`;

/** pgvector's types as the server's text. */
export const vectorTextCodec: Codec<string> = {
	...otherCodec,
	takesNumbers: true,
	encode: value => (typeof value === 'string' ? otherCodec.encode(value) : textOfVector(value)),
};

/** The same as numbers. */
export const vectorCodec: Codec<number[]> = {
	name: 'vector',
	kind: 'custom',
	typescript: 'number[]',
	mutable: true,
	listLike: true,
	takesNumbers: true,
	decode(stored) {
		const text = String(stored);
		const members = /^\[(.*)]$/s.exec(text)?.[1]!.split(',');
		if (!members) throw new ValueError(`expected a vector such as [1,2], got ${describeValue(text)}`);
		return members.map(member => realCodec.decode(member));
	},
	encode: textOfVector,
};
