import type {Pairs} from '../../../connection/index.js';
import {UsageError} from '../../../errors/index.js';

/** Splits a libpq `key=value` string. No message quotes it, since any word may be part of the password. */
export function splitKeywords(text: string): Pairs {
	const pair = /\s*([^\s=]+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|(?![\s'])((?:[^\s\\]|\\.)*))/sy;
	const pairs: [string, string][] = [];
	if (text.includes('\0')) throw new UsageError('The target is malformed: it has a NUL character.');
	for (let position = 0; text.slice(position).trim() !== ''; position = pair.lastIndex) {
		const match = pair.exec(text);
		if (!match || !/^[\w-]+$/.test(match[1]!)) {
			const problem = /^\s*\w+\s*=\s*'/.test(text.slice(position))
				? 'a quoted value is not closed'
				: 'it is neither a postgres:// URL nor a list of key=value pairs';
			throw new UsageError(
				`The target is malformed: ${problem}. Put a value with spaces in single quotes, and a backslash before ' and \\.`,
			);
		}

		pairs.push([match[1]!, (match[2] ?? match[3]!).replaceAll(/\\(.)/gs, '$1')]);
	}

	return pairs;
}
