import {ValueError} from '../../errors/index.js';
import {textOf} from '../characters.js';
import type {Codec} from '../codec.js';
import {misfit} from '../misfit.js';

interface TextOptions {
	/** The most characters, counted as code points. */
	length?: number | undefined;
	/** The most bytes, in UTF-8. */
	bytes?: number | undefined;
	/** Whether the engine can store the NUL character. */
	nul?: boolean;
}

/** Refuses half of a surrogate pair, which UTF-8 would replace in silence. */
export function checkUnicode(text: string): string {
	if (!text.isWellFormed()) throw new ValueError('the text holds a lone surrogate, which UTF-8 cannot encode');
	return text;
}

/** Refuses what PostgreSQL text cannot hold: NUL and lone surrogates. */
export function checkText(text: string): string {
	if (text.includes('\0')) throw new ValueError('the text holds a NUL character, which PostgreSQL cannot store');
	return checkUnicode(text);
}

function countCodePoints(text: string): number {
	let count = text.length;
	for (let at = 0; at < text.length; at++) {
		if ((text.charCodeAt(at) & 0xfc00) === 0xdc00) count--;
	}

	return count;
}

/** Text. Too long a value is refused even where the excess is spaces, which the server would cut off. */
export function textCodec({length, bytes, nul = false}: TextOptions = {}): Codec<string> {
	const check = nul ? checkUnicode : checkText;
	const codec: Codec<string> = {
		name: length === undefined ? 'text' : `character varying(${length})`,
		kind: 'text',
		mutable: false,
		decode: textOf,
		encode(value) {
			if (typeof value !== 'string') throw misfit('a string', value);
			check(value);
			if (length !== undefined && value.length > length && countCodePoints(value) > length) {
				throw new ValueError(`too long: expected at most ${length} characters, got ${countCodePoints(value)}`);
			}

			// One UTF-16 unit takes three bytes at most, so short text needs no count.
			if (bytes !== undefined && value.length * 3 > bytes && Buffer.byteLength(value) > bytes) {
				throw new ValueError(`too long: expected at most ${bytes} bytes, got ${Buffer.byteLength(value)}`);
			}

			return value;
		},
	};
	return length === undefined && bytes === undefined ? codec : {...codec, unbounded: textCodec({nul})};
}

/** A type with no mapping of its own: the server's text, written back as it is. */
export const otherCodec: Codec<string> = {...textCodec(), name: 'unknown', kind: 'other'};
