import {textOf} from '../characters.js';
import type {Codec} from '../codec.js';
import {misfit} from '../misfit.js';

// Counted repeats take V8 three times as long.
const canonical = new RegExp(`^${[8, 4, 4, 4, 12].map(count => '[0-9a-f]'.repeat(count)).join('-')}$`);
const loose = /^(?:[\da-f]{4}-?){7}[\da-f]{4}$/i;

/** A UUID. It takes every spelling that PostgreSQL does, and writes the one that PostgreSQL prints. */
export const uuidCodec: Codec<string> = {
	name: 'uuid',
	kind: 'uuid',
	mutable: false,
	decode: textOf,
	encode(value) {
		if (typeof value !== 'string') throw misfit('a UUID', value);
		if (canonical.test(value)) return value;
		const bare = value.startsWith('{') && value.endsWith('}') ? value.slice(1, -1) : value;
		if (!loose.test(bare)) throw misfit('a UUID', value);
		return bare
			.toLowerCase()
			.replaceAll('-', '')
			.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
	},
};
