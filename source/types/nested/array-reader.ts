import {ValueError} from '../../errors/index.js';
import {isSpace} from '../characters.js';
import type {Codec} from '../codec.js';
import {markJsonNull} from '../json/null.js';
import {Scanner} from './scanner.js';

/** The most dimensions that the server gives an array. */
export const mostDimensions = 6;

/** The lower bound of each dimension, for an array that was read with a shape that its members alone do not show. */
export const lowerBounds = new WeakMap<unknown[], readonly number[]>();

/** Whether this text, with no quotes around it, means NULL. */
export function isNullWord(text: string): boolean {
	return text.length === 4 && (text.charCodeAt(0) | 0x20) === 0x6e && text.toLowerCase() === 'null';
}

const dimension = /\[(?:([+-]?\d{1,10}):)?([+-]?\d{1,10})\]/y;

class ArrayReader extends Scanner {
	readonly #element: Codec;
	readonly #delimiter: string;
	/** The length of each dimension, from the first list that closes at its depth. */
	readonly #lengths: number[] = [];
	readonly #path: number[] = [];
	#dimensions = 0;

	constructor(text: string, element: Codec, delimiter: string) {
		super('array', text);
		this.#element = element;
		this.#delimiter = delimiter;
	}

	read(): unknown[] {
		const declared = this.#bounds();
		const array = this.#list(0);
		this.end();
		const lengths = this.#lengths;
		if (declared.length > 0 && declared.map(({length}) => length).join() !== lengths.join()) {
			throw new ValueError('malformed array literal: its bounds do not match its members', {position: 0});
		}

		if (lengths.includes(0)) return [];
		if (declared.some(({lower}) => lower !== 1) || (lengths.length > 1 && this.#element.listLike)) {
			lowerBounds.set(
				array,
				lengths.map((_, depth) => declared[depth]?.lower ?? 1),
			);
		}

		return array;
	}

	#checkDepth(depth: number): void {
		if (depth >= mostDimensions) {
			throw new ValueError(`an array has at most ${mostDimensions} dimensions`, {position: this.at});
		}
	}

	#bounds(): Array<{lower: number; length: number}> {
		const bounds = [];
		this.skipSpaces();
		while (this.text[this.at] === '[') {
			this.#checkDepth(bounds.length);
			dimension.lastIndex = this.at;
			const match = dimension.exec(this.text);
			const lower = Number(match?.[1] ?? 1);
			const upper = Number(match?.[2]);
			if (!(lower >= -(2 ** 31) && lower <= upper && upper < 2 ** 31)) throw this.expected('bounds such as [0:2]');
			bounds.push({lower, length: upper - lower + 1});
			this.at = dimension.lastIndex;
			this.skipSpaces();
		}

		if (bounds.length > 0) this.expect('=');
		this.skipSpaces();
		return bounds;
	}

	#list(depth: number): unknown[] {
		this.#checkDepth(depth);
		this.expect('{');
		this.skipSpaces();
		if (this.#dimensions === 0 && this.text[this.at] !== '{') this.#dimensions = depth + 1;
		const list: unknown[] = [];
		if (this.text[this.at] !== '}') {
			do {
				this.skipSpaces();
				this.#path[depth] = list.length;
				list.push(depth + 1 === this.#dimensions ? this.#member(list) : this.#list(depth + 1));
				this.skipSpaces();
			} while (this.take(this.#delimiter));
		}

		if (this.text[this.at] !== '}') throw this.expected(`"${this.#delimiter}" or "}"`);
		const length = (this.#lengths[depth] ??= list.length);
		if (list.length !== length) throw this.expected(`${length} members, as in the first list of this dimension`);
		this.at++;
		return list;
	}

	#member(list: unknown[]): unknown {
		const start = this.at;
		const text = this.text[start] === '"' ? this.quoted() : this.#bare();
		if (text === null) return null;
		try {
			const value = this.#element.decode(text);
			if (value === null && this.#element.kind === 'json') markJsonNull(list, list.length, true);
			return value;
		} catch (error) {
			throw this.locate(error, start, ...this.#path);
		}
	}

	#bare(): string | null {
		const {text, at: start} = this;
		const delimiter = this.#delimiter.charCodeAt(0);
		let value = '';
		let from = start;
		let end = start;
		for (let at = start; at < text.length; at++) {
			const code = text.charCodeAt(at);
			if (code === delimiter || code === 0x7b || code === 0x7d || code === 0x22) break;
			if (code === 0x5c) {
				value += text.slice(from, at);
				from = ++at;
			}

			if (!isSpace(code)) end = at + 1;
		}

		if (end === start) throw this.expected('a member');
		this.at = end;
		value += text.slice(from, end);
		return from === start && isNullWord(value) ? null : value;
	}
}

/** The plain path: parses any array literal, and hands the text of each member to `element`. */
export function readArray(text: string, element: Codec, delimiter: string): unknown[] {
	return new ArrayReader(text, element, delimiter).read();
}
