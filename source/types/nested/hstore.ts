import {isMap} from 'node:util/types';
import {atPath} from '../../errors/index.js';
import {isNullWord} from './array-reader.js';
import {isSpace} from '../characters.js';
import type {Codec} from '../codec.js';
import {quote} from './member.js';
import {misfit} from '../misfit.js';
import {hasProperties, setOwn, unwrap} from '../objects.js';
import {decodeInOnePass, hstoreShape} from './fast-literal-reader.js';
import {Scanner} from './scanner.js';
import {checkText} from '../scalars/text.js';
import {TextBuilder} from './text-builder.js';

type Hstore = Record<string, string | null>;

/** Reads a key or a value with no quotes, up to white space or `stop`. */
function readWord(scanner: Scanner, stop: '=' | ','): string {
	const {text, at: start} = scanner;
	let word = '';
	let from = start;
	for (; scanner.at < text.length; scanner.at++) {
		if (text[scanner.at] === stop || isSpace(text.charCodeAt(scanner.at))) break;
		if (text[scanner.at] === '\\') {
			word += text.slice(from, scanner.at);
			from = ++scanner.at;
			if (from === text.length) throw scanner.expected('a character after the backslash');
		}
	}

	if (scanner.at === start) throw scanner.expected(stop === '=' ? 'a key' : 'a value');
	return word + text.slice(from, scanner.at);
}

/** The plain path: parses any hstore literal. */
export function readHstore(text: string): Hstore {
	const scanner = new Scanner('hstore', text);
	const hstore = {};
	scanner.skipSpaces();
	while (scanner.at < text.length) {
		const key = text[scanner.at] === '"' ? scanner.quoted() : readWord(scanner, '=');
		scanner.skipSpaces();
		scanner.expect('=>');
		scanner.skipSpaces();
		const inQuotes = text[scanner.at] === '"';
		const value = inQuotes ? scanner.quoted() : readWord(scanner, ',');
		setOwn(hstore, key, !inQuotes && isNullWord(value) ? null : value);
		scanner.skipSpaces();
		if (scanner.at < text.length) scanner.expect(',');
		scanner.skipSpaces();
	}

	return hstore;
}

function writePair(key: unknown, member: unknown): string {
	if (typeof key !== 'string') throw misfit('a string as a key', key);
	try {
		const value = unwrap(member);
		if (typeof value !== 'string' && value !== null) throw misfit('a string or null', value);
		return `${quote(checkText(key), '\\')}=>${value === null ? 'NULL' : quote(checkText(value), '\\')}`;
	} catch (error) {
		throw atPath(error, key);
	}
}

/** An hstore, read as a plain object. It also takes a Map. As in JSON, a key whose value is `undefined` is left out. */
export const hstoreCodec: Codec<Hstore> = {
	name: 'hstore',
	kind: 'hstore',
	mutable: true,
	unordered: true,
	decode: decodeInOnePass(hstoreShape, readHstore),
	encode(value) {
		const pairs = hasProperties(value) ? Object.entries(value) : isMap(value) ? value : undefined;
		if (!pairs) throw misfit('an object or a Map', value);
		const text = new TextBuilder();
		let separator = '';
		for (const [key, member] of pairs) {
			if (member === undefined) continue;
			text.add(separator + writePair(key, member));
			separator = ', ';
		}

		return text.finish();
	},
};
