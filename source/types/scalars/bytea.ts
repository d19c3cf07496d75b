import {isUint8Array} from 'node:util/types';
import {skipSpaces, textOf} from '../characters.js';
import type {Codec} from '../codec.js';
import {malformed, misfit} from '../misfit.js';

function readHex(text: string): Buffer {
	const quick = Buffer.from(text.slice(2), 'hex');
	// Node stops at a bad digit without a word, and looks at only the low byte of a wide character.
	if (quick.length * 2 + 2 === text.length && Buffer.byteLength(text) === text.length) return quick;

	const bytes = Buffer.alloc(text.length >> 1);
	let size = 0;
	for (let at = skipSpaces(text, 2); at < text.length; at = skipSpaces(text, at + 2)) {
		const digits = text.slice(at, at + 2);
		if (!/^[\da-f]{2}$/i.test(digits)) throw malformed('bytea', 'two hexadecimal digits', text, at);
		bytes[size++] = Number.parseInt(digits, 16);
	}

	return bytes.subarray(0, size);
}

function readEscaped(text: string): Buffer {
	const bytes = Buffer.alloc(Buffer.byteLength(text));
	let size = 0;
	let at = 0;
	for (let escape = text.indexOf('\\'); escape !== -1; escape = text.indexOf('\\', at)) {
		if (escape > at) size += bytes.write(text.slice(at, escape), size);
		if (text[escape + 1] === '\\') {
			bytes[size++] = 0x5c;
			at = escape + 2;
		} else {
			const digits = text.slice(escape + 1, escape + 4);
			if (!/^[0-3][0-7]{2}$/.test(digits))
				throw malformed('bytea', 'a backslash or three octal digits', text, escape + 1);
			bytes[size++] = Number.parseInt(digits, 8);
			at = escape + 4;
		}
	}

	if (at < text.length) size += bytes.write(text.slice(at), size);
	return bytes.subarray(0, size);
}

/** PostgreSQL's bytes. It reads both forms of `bytea_output`. */
export const byteaCodec: Codec<Buffer> = {
	name: 'bytea',
	kind: 'bytes',
	mutable: true,
	decode(stored) {
		if (typeof stored === 'object') return Buffer.from(stored);
		const text = textOf(stored);
		return text.startsWith('\\x') ? readHex(text) : readEscaped(text);
	},
	encode(value) {
		if (!isUint8Array(value)) throw misfit('a Buffer or a Uint8Array', value);
		return `\\x${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('hex')}`;
	},
};
