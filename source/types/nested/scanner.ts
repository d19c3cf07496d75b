import {atPath, ValueError} from '../../errors/index.js';
import {skipSpaces} from '../characters.js';
import {malformed} from '../misfit.js';
import {TextBuilder} from './text-builder.js';

/** A place in the literal of an array, a composite, a range or an hstore. */
export class Scanner {
	readonly text: string;
	at = 0;
	readonly #type: string;

	constructor(type: string, text: string) {
		this.#type = type;
		this.text = text;
	}

	/** The error for finding something else here. */
	expected(what: string): ValueError {
		return malformed(this.#type, what, this.text, this.at);
	}

	skipSpaces(): void {
		this.at = skipSpaces(this.text, this.at);
	}

	/** Moves past `token` if it comes next. */
	take(token: string): boolean {
		if (!this.text.startsWith(token, this.at)) return false;
		this.at += token.length;
		return true;
	}

	/** Moves past `token`, which must come next. */
	expect(token: string): void {
		if (!this.take(token)) throw this.expected(`"${token}"`);
	}

	/** Refuses anything more but white space. */
	end(): void {
		this.skipSpaces();
		if (this.at < this.text.length) throw this.expected('the end');
	}

	/** Reads from an opening quote to past its closing one. A backslash escapes any character. */
	quoted(): string {
		const {text} = this;
		const value = new TextBuilder();
		let from = this.at + 1;
		for (let at = from; at < text.length; at++) {
			const code = text.charCodeAt(at);
			if (code === 0x22) {
				this.at = at + 1;
				return value.finish(text.slice(from, at));
			}

			if (code === 0x5c) {
				value.add(text.slice(from, at));
				from = ++at;
			}
		}

		this.at = text.length;
		throw this.expected('a closing quote');
	}

	/**
	 * Reads a field of a composite or a bound of a range, up to a comma, a `)` or `close`. Quotes may cover any part of it,
	 * and a doubled one inside them stands for itself. Null where nothing is written.
	 */
	field(close: ')' | ']'): string | null {
		const {text, at: start} = this;
		const closeCode = close.charCodeAt(0);
		const value = new TextBuilder();
		let from = start;
		let inQuotes = false;
		for (let at = start; at < text.length; at++) {
			const code = text.charCodeAt(at);
			if (code === 0x5c || (code === 0x22 && inQuotes && text.charCodeAt(at + 1) === 0x22)) {
				value.add(text.slice(from, at));
				from = ++at;
			} else if (code === 0x22) {
				value.add(text.slice(from, at));
				from = at + 1;
				inQuotes = !inQuotes;
			} else if (!inQuotes && (code === 0x2c || code === 0x29 || code === closeCode)) {
				this.at = at;
				return at === start ? null : value.finish(text.slice(from, at));
			}
		}

		this.at = text.length;
		throw this.expected(inQuotes ? 'a closing quote' : `"," or "${close}"`);
	}

	/** Gives the error of the member that begins at `start` its path, and its position in this whole literal. */
	locate(error: unknown, start: number, ...steps: Array<number | string>): unknown {
		if (!(error instanceof ValueError)) return error;
		const {text} = this;
		let position = start;
		let inQuotes = false;
		for (let left = error.position ?? 0; position < this.at; position++) {
			const escapes = text[position] === '\\' || (inQuotes && text.startsWith('""', position));
			if (!escapes && text[position] === '"') inQuotes = !inQuotes;
			else if (left-- === 0) break;
			else if (escapes) position++;
		}

		const moved = new ValueError(error.reason, {path: error.path, position, cause: error.cause});
		return steps.reduceRight<unknown>((inner, step) => atPath(inner, step), moved);
	}
}
