import {ValueError} from '../../errors/index.js';
import {JsonNumber, survivesDouble} from './number.js';
import {malformed} from '../misfit.js';
import {setOwn} from '../objects.js';

/** How deep arrays and objects may nest inside a JSON value. */
export const nestingLimit = 1000;

const number = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const escape = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const words = [
	['true', true],
	['false', false],
	['null', null],
] as const;

/** The plain path, which keeps every number's digits and knows where bad text goes wrong. */
class JsonReader {
	readonly #text: string;
	#at = 0;

	constructor(text: string) {
		this.#text = text;
	}

	read(): unknown {
		const value = this.#value(1);
		if (this.#next() !== undefined) throw this.#expected('the end');
		return value;
	}

	#expected(what: string): ValueError {
		return malformed('JSON', what, this.#text, this.#at);
	}

	#next(): string | undefined {
		for (; ; this.#at++) {
			const character = this.#text[this.#at];
			if (character !== ' ' && character !== '\n' && character !== '\t' && character !== '\r') return character;
		}
	}

	#take(character: string): boolean {
		if (this.#next() !== character) return false;
		this.#at++;
		return true;
	}

	#value(depth: number): unknown {
		const first = this.#next();
		if (first === '"') return this.#string();
		if (first === '[' || first === '{') {
			if (depth > nestingLimit) {
				throw new ValueError(`the JSON is nested more than ${nestingLimit} deep`, {position: this.#at});
			}

			this.#at++;
			return first === '[' ? this.#array(depth) : this.#object(depth);
		}

		number.lastIndex = this.#at;
		const digits = number.exec(this.#text)?.[0];
		if (digits !== undefined) {
			this.#at += digits.length;
			return survivesDouble(digits) ? Number(digits) : new JsonNumber(digits);
		}

		const word = words.find(([name]) => this.#text.startsWith(name, this.#at));
		if (!word) throw this.#expected('a value');
		this.#at += word[0].length;
		return word[1];
	}

	#array(depth: number): unknown[] {
		const array: unknown[] = [];
		if (this.#take(']')) return array;
		do array.push(this.#value(depth + 1));
		while (this.#take(','));
		if (!this.#take(']')) throw this.#expected('"," or "]"');
		return array;
	}

	#object(depth: number): object {
		const object = {};
		if (this.#take('}')) return object;
		do {
			if (this.#next() !== '"') throw this.#expected('a key in quotes');
			const key = this.#string();
			if (!this.#take(':')) throw this.#expected('":"');
			setOwn(object, key, this.#value(depth + 1));
		} while (this.#take(','));
		if (!this.#take('}')) throw this.#expected('"," or "}"');
		return object;
	}

	#string(): string {
		const text = this.#text;
		const start = this.#at++;
		let escaped = false;
		for (let code = text.charCodeAt(this.#at); code !== 0x22; code = text.charCodeAt(this.#at)) {
			if (code === 0x5c) {
				escape.lastIndex = this.#at;
				if (!escape.test(text)) throw this.#expected('a valid escape');
				this.#at = escape.lastIndex;
				escaped = true;
			} else if (code >= 0x20) {
				this.#at++;
			} else {
				throw this.#expected('a closing quote');
			}
		}

		this.#at++;
		return escaped ? (JSON.parse(text.slice(start, this.#at)) as string) : text.slice(start + 1, this.#at - 1);
	}
}

/** Parses JSON, giving a `JsonNumber` for each number that a double would change. */
export function readJsonExactly(text: string): unknown {
	return new JsonReader(text).read();
}

const isDigitOrPoint = (code: number): boolean => code <= 0x39 && code >= 0x2e && code !== 0x2f;

/**
 * Whether anything in the text, strings included, looks like a number that a double might change. A double keeps any
 * 15 digits, unless an exponent of three digits takes them out of its range. So only every third character needs a look.
 */
function hasLongNumber(text: string): boolean {
	for (let at = 2; at < text.length; at += 3) {
		if (!isDigitOrPoint(text.charCodeAt(at))) continue;
		let start = at;
		while (start > 0 && isDigitOrPoint(text.charCodeAt(start - 1))) start--;
		while (at < text.length && isDigitOrPoint(text.charCodeAt(at))) at++;
		if (at - start > 15) return true;
		if (at - start < 3 || start < 2) continue;
		const before = text[start - 1] === '+' || text[start - 1] === '-' ? text[start - 2] : text[start - 1];
		if (before === 'e' || before === 'E') return true;
	}

	return false;
}

/** The position of the quote that closes a string, or the end of the text. */
function endOfString(text: string, start: number): number {
	for (let end = text.indexOf('"', start + 1); end !== -1; end = text.indexOf('"', end + 1)) {
		let before = end - 1;
		while (text.charCodeAt(before) === 0x5c) before--;
		if ((end - before) % 2 === 1) return end;
	}

	return text.length;
}

/** Whether, if the text is JSON at all, it stays within the nesting limit and a double keeps each of its numbers. */
function suitsNativeParser(text: string): boolean {
	const {length} = text;
	if (length <= nestingLimit * 2 && !hasLongNumber(text)) return true;
	let depth = 0;
	for (let at = 0; at < length; at++) {
		const code = text.charCodeAt(at);
		if (code === 0x22) {
			at = endOfString(text, at);
		} else if (code >= 0x30 && code <= 0x39) {
			const start = at;
			let hasExponent = false;
			for (; at + 1 < length; at++) {
				const next = text.charCodeAt(at + 1);
				if ((next | 0x20) === 0x65) hasExponent = true;
				else if (next < 0x2b || next > 0x39 || next === 0x2c) break;
			}

			if ((hasExponent || at - start >= 15) && !survivesDouble(text.slice(start, at + 1))) return false;
		} else if (code === 0x5b || code === 0x7b) {
			if (++depth > nestingLimit) return false;
		} else if (code === 0x5d || code === 0x7d) {
			depth--;
		}
	}

	return true;
}

/** Gives what `readJsonExactly` gives, by way of `JSON.parse` where that is exact. */
export function readJson(text: string): unknown {
	if (suitsNativeParser(text)) {
		try {
			return JSON.parse(text);
		} catch {
			// The plain path finds the same fault, and its position too.
		}
	}

	return readJsonExactly(text);
}
