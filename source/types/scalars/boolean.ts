import {textOf} from '../characters.js';
import type {Codec} from '../codec.js';
import {misfit, unreadable} from '../misfit.js';

const words = new Map([
	...['t', 'true', '1', 'yes', 'on'].map(word => [word, true] as const),
	...['f', 'false', '0', 'no', 'off'].map(word => [word, false] as const),
]);

/** A boolean. It also takes the words that a form or a URL uses for one. */
export const booleanCodec: Codec<boolean> = {
	name: 'boolean',
	kind: 'boolean',
	mutable: false,
	decode(stored) {
		if (stored === 't') return true;
		if (stored === 'f') return false;
		const text = textOf(stored);
		const value = words.get(text.trim().toLowerCase());
		if (value === undefined) throw unreadable('a boolean', text);
		return value;
	},
	encode(value) {
		const truth = typeof value === 'string' ? words.get(value.toLowerCase()) : value;
		if (typeof truth !== 'boolean') throw misfit('a boolean', value);
		return truth ? 't' : 'f';
	},
};
