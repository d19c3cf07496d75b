import {UsageError} from '../../errors/index.js';
import {isWordPart} from '../text/characters.js';
import type {Dialect} from '../dialect.js';
import {Fragment, Identifier} from './fragment.js';
import {quoteIdentifier} from '../text/quote-identifier.js';

/** Writes a fragment's text, with what `write` returns in the place of each bound value. */
export function flatten(root: Fragment, dialect: Dialect, write: (value: unknown) => string): string {
	// An explicit stack, since a fragment that a loop builds up can nest deeper than the call stack.
	const parents: Fragment[] = [];
	const resumeAt: number[] = [];
	let fragment = root;
	let index = 0;
	let text = '';
	// Reading a character of `text` would copy it each time, so its last one is kept here.
	let last = 0;
	let afterValue = false;

	for (;;) {
		const piece = fragment.strings[index]!;
		if (piece !== '') {
			// `$1` followed by `0` must not become `$10`.
			text += afterValue && isWordPart(last) && isWordPart(piece.charCodeAt(0)) ? ` ${piece}` : piece;
			last = piece.charCodeAt(piece.length - 1);
			afterValue = false;
		}

		if (index === fragment.values.length) {
			const parent = parents.pop();
			if (parent === undefined) return text;
			fragment = parent;
			index = resumeAt.pop()!;
			continue;
		}

		const value = fragment.values[index++];
		if (value instanceof Fragment) {
			parents.push(fragment);
			resumeAt.push(index);
			fragment = value;
			index = 0;
		} else if (value instanceof Identifier) {
			text += value.parts.map(part => quoteIdentifier(part, dialect)).join('.');
			last = 0;
		} else if (value === undefined) {
			const place = piece.trim() === '' ? '' : ` after ${JSON.stringify(piece.slice(-40).trim())}`;
			throw new UsageError(`The value${place} is undefined. For SQL NULL, pass null.`);
		} else {
			const written = write(value);
			// `LIMIT$1` would be one name.
			text += isWordPart(last) ? ` ${written}` : written;
			last = written.charCodeAt(written.length - 1);
			afterValue = true;
		}
	}
}
