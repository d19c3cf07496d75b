import {UsageError} from '../../errors/index.js';
import type {Dialect} from '../dialect.js';
import {isDigit, isSpace, isWordPart} from './characters.js';
import {describePosition} from './position.js';

/** A piece of SQL text. The tokens of a text, joined, give the text back. */
export interface Token {
	/**
	A `quoted` token is a quoted name, and a `symbol` is one character. The two ends of a MySQL executable comment are
	each a `comment`, with the tokens of its code between them.
	*/
	kind: 'space' | 'comment' | 'string' | 'quoted' | 'word' | 'number' | 'parameter' | 'symbol';
	text: string;
	start: number;
}

const byteOrderMark = 0xfeff;
const numberPattern = /0x[\da-f]+|0b[01]+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?/iy;
const dollarQuotePattern = /\$(?:[A-Za-z_\u0080-\uFFFF][\w\u0080-\uFFFF]*)?\$/y;
// No server has version 999999: mariadb-dump uses it for a line that is meant for the client alone.
const executableCommentPattern = /\/\*M?!(?!999999)(?:\d{5,6})?/y;
const oracleQuotePattern = /n?q'\S/iy;
const oracleClosers: Partial<Record<string, string>> = {'[': ']', '(': ')', '{': '}', '<': '>'};

/** Reads tokens one by one. It assumes `standard_conforming_strings` on PostgreSQL and backslash escapes on MySQL. */
export class Scanner {
	/** Where the next token starts. */
	position = 0;
	readonly #text: string;
	readonly #dialect: Dialect;
	#executableStart: number | undefined;

	constructor(text: string, dialect: Dialect) {
		this.#text = text;
		this.#dialect = dialect;
	}

	/** Whether the next token lies inside a MySQL executable comment. */
	get inExecutableComment(): boolean {
		return this.#executableStart !== undefined;
	}

	/** The next token, or `undefined` at the end. */
	next(): Token | undefined {
		const start = this.position;
		if (start < this.#text.length) {
			const kind = this.#scan(start);
			return {kind, text: this.#text.slice(start, this.position), start};
		}

		if (this.#executableStart !== undefined) throw this.#unterminated('comment', this.#executableStart);
		return undefined;
	}

	#scan(start: number): Token['kind'] {
		const text = this.#text;
		const code = text.charCodeAt(start);
		if (isSpace(code) || (code === byteOrderMark && start === 0))
			return this.#take('space', this.#skip(isSpace, start + 1));
		if (isDigit(code)) return this.#number(start);

		const mysql = this.#dialect === 'mysql';
		const following = text[start + 1];
		switch (text[start]) {
			case "'":
				return this.#take('string', this.#closing('string', start, start + 1, "'", mysql));
			case '"':
				if (mysql) return this.#take('string', this.#closing('string', start, start + 1, '"', true));
				return this.#quotedName(start, '"');
			case '`':
				if (mysql || this.#dialect === 'sqlite') return this.#quotedName(start, '`');
				break;
			case '[':
				if (this.#dialect === 'sqlserver' || this.#dialect === 'sqlite') return this.#quotedName(start, ']');
				break;
			case '-':
				if (following === '-' && this.#dashesStartComment(start)) return this.#take('comment', this.#lineEnd(start));
				break;
			case '#':
				if (mysql) return this.#take('comment', this.#lineEnd(start));
				break;
			case '/':
				if (following === '*') return this.#take('comment', this.#blockCommentEnd(start));
				break;
			case '*':
				if (following !== '/' || this.#executableStart === undefined) break;
				this.#executableStart = undefined;
				return this.#take('comment', start + 2);
			case '?':
				if (mysql) return this.#take('parameter', start + 1);
				break;
			case '.':
				if (isDigit(text.charCodeAt(start + 1)) && !isWordPart(text.charCodeAt(start - 1))) return this.#number(start);
				break;
			case '$':
				return this.#dollar(start);
			default:
				if (isWordPart(code)) return this.#word(start);
		}

		return this.#take('symbol', start + 1);
	}

	#take(kind: Token['kind'], end: number): Token['kind'] {
		this.position = end;
		return kind;
	}

	#skip(test: (code: number) => boolean, from: number): number {
		let index = from;
		while (index < this.#text.length && test(this.#text.charCodeAt(index))) index++;
		return index;
	}

	#match(pattern: RegExp, start: number): string | undefined {
		pattern.lastIndex = start;
		return pattern.exec(this.#text)?.[0];
	}

	#unterminated(what: string, start: number): UsageError {
		return new UsageError(`The ${what} that starts at ${describePosition(this.#text, start)} is never closed.`);
	}

	/** The offset after the closing quote, where a doubled quote stands for itself. */
	#closing(what: string, start: number, from: number, quote: string, backslashes: boolean): number {
		const text = this.#text;
		for (let index = from; index < text.length; index++) {
			if (backslashes && text[index] === '\\') index++;
			else if (text[index] === quote && text[++index] !== quote) return index;
		}

		throw this.#unterminated(what, start);
	}

	#quotedName(start: number, quote: string): Token['kind'] {
		return this.#take('quoted', this.#closing('quoted name', start, start + 1, quote, false));
	}

	#stringUntil(start: number, from: number, closer: string): Token['kind'] {
		const index = this.#text.indexOf(closer, from);
		if (index === -1) throw this.#unterminated('string', start);
		return this.#take('string', index + closer.length);
	}

	/** PostgreSQL carries a string on, escapes and all, if the next line starts with a quote. */
	#escapeStringEnd(start: number): number {
		const text = this.#text;
		let quote = start + 1;
		for (;;) {
			const end = this.#closing('string', start, quote + 1, "'", true);
			quote = this.#skip(isSpace, end);
			while (text.startsWith('--', quote)) quote = this.#skip(isSpace, this.#lineEnd(quote));
			if (text[quote] !== "'" || !/[\n\r]/.test(text.slice(end, quote))) return end;
		}
	}

	/** To MySQL, `1--1` is a subtraction: its comment needs a space or a control character after the dashes. */
	#dashesStartComment(start: number): boolean {
		const code = this.#text.charCodeAt(start + 2);
		return this.#dialect !== 'mysql' || Number.isNaN(code) || code <= 32 || code === 127;
	}

	#lineEnd(start: number): number {
		const endsAtReturn = this.#dialect === 'postgres';
		return this.#skip(code => code !== 10 && !(endsAtReturn && code === 13), start);
	}

	#blockCommentEnd(start: number): number {
		const opener = this.#dialect === 'mysql' ? this.#match(executableCommentPattern, start) : undefined;
		if (opener !== undefined) {
			this.#executableStart = start;
			return start + opener.length;
		}

		const text = this.#text;
		const nests = this.#dialect === 'postgres' || this.#dialect === 'sqlserver';
		let depth = 1;
		for (let index = start + 2; index < text.length; index++) {
			if (text[index] === '*' && text[index + 1] === '/') {
				index++;
				if (--depth === 0) return index + 1;
			} else if (nests && text[index] === '/' && text[index + 1] === '*') {
				index++;
				depth++;
			}
		}

		throw this.#unterminated('comment', start);
	}

	#number(start: number): Token['kind'] {
		const number = this.#match(numberPattern, start)!;
		const end = start + number.length;
		// A MySQL name may start with a digit.
		const isName = this.#dialect === 'mysql' && isWordPart(this.#text.charCodeAt(end)) && /^\w+$/.test(number);
		return isName ? this.#word(start) : this.#take('number', end);
	}

	#dollar(start: number): Token['kind'] {
		const end = this.#skip(isDigit, start + 1);
		if (this.#dialect !== 'postgres') {
			// Elsewhere a name may start with a dollar sign.
			return end > start + 1 && !isWordPart(this.#text.charCodeAt(end))
				? this.#take('parameter', end)
				: this.#word(start);
		}

		if (end > start + 1) return this.#take('parameter', end);
		const tag = this.#match(dollarQuotePattern, start);
		return tag === undefined ? this.#take('symbol', end) : this.#stringUntil(start, start + tag.length, tag);
	}

	#word(start: number): Token['kind'] {
		const text = this.#text;
		if (this.#dialect === 'postgres' && text[start + 1] === "'" && (text[start] === 'E' || text[start] === 'e')) {
			return this.#take('string', this.#escapeStringEnd(start));
		}

		const opener = this.#dialect === 'oracle' ? this.#match(oracleQuotePattern, start) : undefined;
		if (opener === undefined) return this.#take('word', this.#skip(isWordPart, start));
		const bracket = opener.slice(-1);
		return this.#stringUntil(start, start + opener.length, `${oracleClosers[bracket] ?? bracket}'`);
	}
}

/** All the tokens of a text. A string, quoted name or comment that is never closed is a `UsageError`. */
export function tokenize(text: string, dialect: Dialect): Token[] {
	const scanner = new Scanner(text, dialect);
	const tokens: Token[] = [];
	for (let token = scanner.next(); token !== undefined; token = scanner.next()) tokens.push(token);
	return tokens;
}

/** Whether a token is more than space or a comment. */
export function isCode(token: Token): boolean {
	return token.kind !== 'space' && token.kind !== 'comment';
}

/** Whether a token opens or closes a MySQL executable comment. */
export function isExecutableMark({kind, text}: Token): boolean {
	return kind === 'comment' && /^(?:\/\*M?!\d*|\*\/)$/.test(text);
}

/** A token as a parser compares it: a bare word in lower case, a symbol as it is, and anything else as `''`. */
export function spelling({kind, text}: Token): string {
	if (kind === 'word') return text.toLowerCase();
	return kind === 'symbol' ? text : '';
}

/** The tokens of a text that are neither space nor comment. */
export function codeOf(text: string, dialect: Dialect): Token[] {
	return tokenize(text, dialect).filter(isCode);
}

/** The words of a list, as a set. */
export const words = (list: string): ReadonlySet<string> => new Set(list.split(/\s+/));
