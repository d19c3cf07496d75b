import {atPath} from '../../errors/index.js';
import type {Codec} from '../codec.js';
import {holdsJsonNull, jsonNull} from '../json/null.js';
import {unwrap} from '../objects.js';
import {TextBuilder} from './text-builder.js';

/** The text of the member that `container` holds at `key`, or null for SQL NULL. An error gets `key` in its path. */
export function encodeMember(codec: Codec, member: unknown, container: object, key: number | string): string | null {
	try {
		let value = typeof member === 'object' ? unwrap(member) : member;
		if (value === null) {
			if (codec.kind !== 'json' || !holdsJsonNull(container, key)) return null;
			value = jsonNull;
		}

		const stored = codec.encode(value);
		if (typeof stored === 'string') return stored;
		return typeof stored === 'number' ? String(stored) : `\\x${stored.toString('hex')}`;
	} catch (error) {
		throw atPath(error, key);
	}
}

/** Puts text in quotes, with `escape` before each quote in it and a backslash before each backslash. */
export function quote(text: string, escape: '\\' | '"'): string {
	let quoted: TextBuilder | undefined;
	let from = 0;
	for (let at = 0; at < text.length; at++) {
		const code = text.charCodeAt(at);
		if (code === 0x22 || code === 0x5c) {
			(quoted ??= new TextBuilder()).add(text.slice(from, at) + (code === 0x22 ? escape : '\\'));
			from = at;
		}
	}

	return `"${quoted ? quoted.finish(text.slice(from)) : text}"`;
}

/** Makes the test for whether a member needs quotes: it is empty, or holds white space, a quote, a backslash or one of `marks`. */
export function quotingTest(marks: string): (text: string) => boolean {
	const special = new Uint8Array(128);
	for (const mark of `${marks}"\\ \t\n\v\f\r`) special[mark.charCodeAt(0)] = 1;
	return text => {
		for (let at = 0; at < text.length; at++) {
			const code = text.charCodeAt(at);
			if (code < 128 && special[code] === 1) return true;
		}

		return text === '';
	};
}
