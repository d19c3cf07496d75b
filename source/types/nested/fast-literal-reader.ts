/*
The fast path for arrays, composites and hstores as the server prints them.

The plain path takes the quotes off a member and parses the result again, so it copies the text once for each layer.
But the server spells the quote and the backslash of a nested literal in one fixed way at each depth, and the type
tells the depth. So a reader made for the type can walk the whole text once, in place.

A reader gives undefined for anything unusual, such as bounds, spaces or bad text, and the plain path then decides.
*/
import {isNullWord} from './array-reader.js';
import {isAt, textOf} from '../characters.js';
import type {Codec, Field} from '../codec.js';
import {markJsonNull} from '../json/null.js';
import {setOwn} from '../objects.js';
import {TextBuilder} from './text-builder.js';

interface Cursor {
	readonly text: string;
	at: number;
}

/** How the whole text spells the quote and the backslash of one literal inside it. */
interface Layer {
	readonly quote: string;
	readonly backslash: string;
}

type Reader = (cursor: Cursor) => unknown;
type Shape = (layer: Layer) => Reader;

const outermost: Layer = {quote: '"', backslash: '\\'};
// Each layer doubles the spelling. Past this length a member is unquoted and handed to its codec.
const longestQuote = 16;

// The key is the `decode` function, which a renamed codec shares and one that decodes in another way does not.
const shapes = new WeakMap<object, Shape>();

/** Reads from past an opening quote to past the closing one. With `doubled`, two quotes stand for one. */
function readQuoted(cursor: Cursor, {quote, backslash}: Layer, doubled: boolean): string | undefined {
	const {text} = cursor;
	let value: TextBuilder | undefined;
	let from = cursor.at;
	for (let at = from; at < text.length; at++) {
		const code = text.charCodeAt(at);
		if (code !== 0x22 && code !== 0x5c) continue;
		const piece = text.slice(from, at);
		if (isAt(text, at, quote)) {
			at += quote.length;
			if (!doubled || !isAt(text, at, quote)) {
				cursor.at = at;
				return value ? value.finish(piece) : piece;
			}
		} else if (isAt(text, at, backslash)) {
			at += backslash.length;
		} else {
			return undefined;
		}

		const isQuote = isAt(text, at, quote);
		if (!isQuote && !isAt(text, at, backslash)) return undefined;
		(value ??= new TextBuilder()).add(piece);
		// Every spelling ends in the character that it stands for, so the next slice can begin with that.
		at += (isQuote ? quote : backslash).length - 1;
		from = at;
	}

	return undefined;
}

/** Makes the reader for a member in quotes, which starts past the opening one. */
function quotedReader(codec: Codec, layer: Layer, doubled: boolean): Reader {
	const {quote, backslash} = layer;
	const shape = quote.length < longestQuote ? shapes.get(codec.decode) : undefined;
	if (!shape) {
		return cursor => {
			const text = readQuoted(cursor, layer, doubled);
			return text === undefined ? undefined : codec.decode(text);
		};
	}

	const read = shape({quote: (doubled ? quote : backslash) + quote, backslash: backslash + backslash});
	return cursor => {
		const value = read(cursor);
		if (!isAt(cursor.text, cursor.at, quote)) return undefined;
		cursor.at += quote.length;
		return value;
	};
}

/** The shape of a one-dimensional array with the default bounds. */
export function arrayShape(element: Codec, delimiter: string): Shape {
	const separator = delimiter.charCodeAt(0);
	const isJson = element.kind === 'json';
	const {decode} = element;
	return layer => {
		const {quote} = layer;
		const opening = quote.charCodeAt(0);
		const readMember = quotedReader(element, layer, false);
		return cursor => {
			const {text} = cursor;
			const array: unknown[] = [];
			let {at} = cursor;
			if (text.charCodeAt(at++) !== 0x7b) return undefined;
			let code = text.charCodeAt(at) === 0x7d ? text.charCodeAt(at++) : separator;
			while (code === separator) {
				let value;
				let isNull = false;
				if (text.charCodeAt(at) === opening && isAt(text, at, quote)) {
					cursor.at = at + quote.length;
					value = readMember(cursor);
					at = cursor.at;
				} else {
					const start = at;
					for (; at < text.length && (code = text.charCodeAt(at)) !== separator && code !== 0x7d; at++) {
						if (code <= 0x20 || code === 0x22 || code === 0x5c || code === 0x7b) return undefined;
					}

					if (at === start) return undefined;
					const word = text.slice(start, at);
					isNull = isNullWord(word);
					value = isNull ? null : decode(word);
				}

				if (value === undefined) return undefined;
				if (isJson && value === null && !isNull) markJsonNull(array, array.length, true);
				array.push(value);
				code = text.charCodeAt(at++);
			}

			cursor.at = at;
			// Pushing leaves room for 17 members, which a record would keep. JSON nulls are marked on the array itself.
			return code === 0x7d ? (isJson || array.length > 16 ? array : array.slice()) : undefined;
		};
	};
}

/** The shape of a composite. */
export function compositeShape(fields: readonly Field[], tuple: boolean): Shape {
	return layer => {
		const {quote} = layer;
		const members = fields.map(({name, codec}, index) => ({
			key: tuple ? index : name,
			codec,
			read: quotedReader(codec, layer, true),
			end: index === fields.length - 1 ? 0x29 : 0x2c,
		}));
		// A copy of this has every field already, so that none changes its layout and `__proto__` is a key like any other.
		const blank = Object.fromEntries(fields.map(({name}) => [name, null]));
		return cursor => {
			const {text} = cursor;
			let {at} = cursor;
			if (text.charCodeAt(at++) !== 0x28 || members.length === 0) return undefined;
			const composite = (tuple ? [] : {...blank}) as Record<string, unknown>;
			for (const {key, codec, read, end} of members) {
				const start = at;
				let value;
				if (isAt(text, at, quote)) {
					cursor.at = at + quote.length;
					value = read(cursor);
					at = cursor.at;
				} else {
					for (let code; at < text.length && (code = text.charCodeAt(at)) !== 0x2c && code !== 0x29; at++) {
						if (code === 0x22 || code === 0x5c) return undefined;
					}

					value = at === start ? null : codec.decode(text.slice(start, at));
				}

				if (value === undefined || text.charCodeAt(at) !== end) return undefined;
				if (value === null && at > start && codec.kind === 'json') markJsonNull(composite, key, true);
				composite[key] = value;
				at++;
			}

			cursor.at = at;
			return composite;
		};
	};
}

/** The shape of an hstore. It has no closing mark, so it ends where no further pair begins. */
export function hstoreShape(layer: Layer): Reader {
	const {quote} = layer;
	const arrow = `=>${quote}`;
	const comma = `, ${quote}`;
	return cursor => {
		const {text} = cursor;
		const hstore = {};
		for (let opening = quote; isAt(text, cursor.at, opening); opening = comma) {
			cursor.at += opening.length;
			const key = readQuoted(cursor, layer, false);
			let value;
			if (isAt(text, cursor.at, arrow)) {
				cursor.at += arrow.length;
				value = readQuoted(cursor, layer, false);
			} else if (isAt(text, cursor.at, '=>NULL')) {
				cursor.at += 6;
				value = null;
			}

			if (key === undefined || value === undefined) return undefined;
			setOwn(hstore, key, value);
		}

		return hstore;
	};
}

/** Makes a `decode` that tries one pass, and gives what `readPlainly` gives. */
export function decodeInOnePass<T>(shape: Shape, readPlainly: (text: string) => T): Codec<T>['decode'] {
	// A catalog holds many types that are never read, so the reader is made at first use.
	let read: Reader | undefined;
	const decode: Codec<T>['decode'] = stored => {
		const text = textOf(stored);
		const cursor = {text, at: 0};
		try {
			const value = (read ??= shape(outermost))(cursor);
			if (value !== undefined && cursor.at === text.length) return value as T;
		} catch {
			// The plain path meets the same fault, and knows its path and position.
		}

		return readPlainly(text);
	};

	shapes.set(decode, shape);
	return decode;
}
