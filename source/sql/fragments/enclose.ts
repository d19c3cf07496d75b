import {UsageError} from '../../errors/index.js';
import type {Dialect} from '../dialect.js';
import {flatten} from './flatten.js';
import {Fragment} from './fragment.js';
import {describePosition} from '../text/position.js';
import {type Token, isCode, isExecutableMark, tokenize} from '../text/tokenize.js';

/** Puts a hand-written filter in parentheses, and refuses one that could reach outside them. */
export function enclose(fragment: Fragment, dialect: Dialect): Fragment {
	let values = 0;
	const text = flatten(fragment, dialect, () => {
		values++;
		return '$1';
	});
	const refusal = (problem: string, token: Token): UsageError =>
		new UsageError(`The filter has ${problem}, at ${describePosition(text, token.start)}.`);

	const tokens = tokenize(text, dialect);
	const open: Token[] = [];
	let placeholders = 0;
	for (const token of tokens) {
		if (token.kind === 'parameter') placeholders++;
		else if (token.text === '(') open.push(token);
		else if (token.text === ')' && open.pop() === undefined) throw refusal('a ")" that closes nothing', token);
		else if (token.text === ';') throw refusal('a ";"', token);
		// The server's version decides whether the parentheses in such a comment count.
		else if (isExecutableMark(token)) throw refusal('an executable comment', token);
	}

	if (open[0] !== undefined) throw refusal('a "(" that is never closed', open[0]);
	if (!tokens.some(isCode)) throw new UsageError('The filter is empty.');
	// Either fault would shift the values of the filters that follow.
	if (placeholders < values)
		throw new UsageError('The filter has a value inside quotes or a comment. Move it outside.');
	if (placeholders > values) {
		throw new UsageError('The filter has a placeholder with no value. Inside sql`…`, write ${value} in its place.');
	}

	const last = tokens.at(-1)!;
	return new Fragment(['(', last.kind === 'comment' && !last.text.startsWith('/*') ? '\n)' : ')'], [fragment]);
}
