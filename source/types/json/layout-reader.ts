/*
The fast path for the short, flat objects that most JSON columns hold, with the same keys in row after row.

`JSON.parse` looks up every key, and every short string, in the runtime's table of all strings, which takes longer than
the rest of reading a row. A layout knows the text between the values of one such object, and reads only the values.
*/
import {isAt} from '../characters.js';

/** Past this length the native parser's speed makes up for its overhead. */
const longestText = 200;
const mostLayouts = 8;
/** Objects that fit no layout teach one only now and then, so that a column in which all differ pays little. */
const missesPerLesson = 64;
/** A double holds any number of so many digits, and one division then rounds it as the native parser would. */
const mostDigits = 15;
/** The runtime copies a slice of this length. A longer one is a view, which would keep the whole row alive. */
const longestCopied = 12;

const member = /(?<lead>[{,] ?"(?<key>[^"\\]*)": ?)(?:"[^"\\]*"|[-\d.]+|true|false|null)/gy;

interface Layout {
	/** Each key, with the text from the end of the value before it to the start of its own. */
	readonly members: readonly {readonly key: string; readonly lead: Uint16Array}[];
	/** A copy of this has every key already, so that `__proto__` is one like any other. */
	readonly blank: Readonly<Record<string, unknown>>;
}

const codesOf = (text: string): Uint16Array => new Uint16Array(text.length).map((_, at) => text.charCodeAt(at));

/** The layout of a text that is known to be JSON, if it is a flat object. */
function layoutOf(text: string): Layout | undefined {
	const matches = [...text.matchAll(member)];
	if (matches.length === 0 || `${matches.map(([whole]) => whole).join('')}}` !== text) return undefined;
	const members = matches.map(({groups}) => ({key: groups!.key!, lead: codesOf(groups!.lead!)}));
	const nulls = matches.map(({groups}) => `${groups!.lead!}null`);
	return {members, blank: JSON.parse(`${nulls.join('')}}`) as Layout['blank']};
}

/** Reads JSON by the layouts that it has learnt, and gives what `readPlainly` gives. */
export class LayoutReader {
	readonly #readPlainly: (text: string) => unknown;
	readonly #layouts: Layout[] = [];
	#misses = 0;
	#at = 0;

	constructor(readPlainly: (text: string) => unknown) {
		this.#readPlainly = readPlainly;
	}

	read(text: string): unknown {
		if (text.length > longestText || text.charCodeAt(0) !== 0x7b) return this.#readPlainly(text);
		for (const layout of this.#layouts) {
			const object = this.#object(text, layout);
			if (object) return object;
		}

		const value = this.#readPlainly(text);
		if (++this.#misses % missesPerLesson === 0) this.#learn(text);
		return value;
	}

	#learn(text: string): void {
		const layout = layoutOf(text);
		// One that fails on its own text, for a number that is too long, would be learnt again and again.
		if (layout && this.#object(text, layout) && this.#layouts.unshift(layout) > mostLayouts) this.#layouts.pop();
	}

	#object(text: string, {members, blank}: Layout): object | undefined {
		let object: Record<string, unknown> | undefined;
		this.#at = 0;
		for (const {key, lead} of members) {
			const start = this.#at;
			this.#at += lead.length;
			if (this.#at >= text.length) return undefined;
			for (let at = 0; at < lead.length; at++) if (text.charCodeAt(start + at) !== lead[at]) return undefined;
			const value = this.#scalar(text);
			if (value === undefined) return undefined;
			(object ??= {...blank})[key] = value;
		}

		return this.#at === text.length - 1 && text.charCodeAt(this.#at) === 0x7d ? object : undefined;
	}

	#scalar(text: string): unknown {
		switch (text.charCodeAt(this.#at)) {
			case 0x22:
				return this.#string(text);
			case 0x74:
				return this.#word(text, 'true', true);
			case 0x66:
				return this.#word(text, 'false', false);
			case 0x6e:
				return this.#word(text, 'null', null);
			default:
				return this.#number(text);
		}
	}

	#word(text: string, word: string, value: unknown): unknown {
		const start = this.#at;
		this.#at += word.length;
		return isAt(text, start, word) ? value : undefined;
	}

	#string(text: string): string | undefined {
		const start = this.#at + 1;
		for (let at = start; at < text.length; at++) {
			const code = text.charCodeAt(at);
			if (code === 0x5c || code < 0x20) break;
			if (code !== 0x22) continue;
			this.#at = at + 1;
			return at - start > longestCopied ? (JSON.parse(text.slice(start - 1, at + 1)) as string) : text.slice(start, at);
		}

		return undefined;
	}

	#number(text: string): number | undefined {
		const negative = text.charCodeAt(this.#at) === 0x2d;
		const start = negative ? this.#at + 1 : this.#at;
		let digits = 0;
		let point = -1;
		let scale = 1;
		let at = start;
		for (; at < text.length; at++) {
			const code = text.charCodeAt(at);
			if (code === 0x2e && point < 0) {
				point = at;
			} else if (code >= 0x30 && code <= 0x39) {
				digits = digits * 10 + (code - 0x30);
				if (point >= 0) scale *= 10;
			} else {
				break;
			}
		}

		const whole = (point < 0 ? at : point) - start;
		const padded = whole > 1 && text.charCodeAt(start) === 0x30;
		if (whole === 0 || padded || point === at - 1 || at - start > mostDigits) return undefined;
		this.#at = at;
		const value = point < 0 ? digits : digits / scale;
		return negative ? -value : value;
	}
}
