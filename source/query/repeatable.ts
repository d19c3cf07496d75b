import type {Relation} from '../catalog/index.js';
import type {CompileContext} from '../engine/index.js';
import {type Fragment, render} from '../sql/internal.js';

/** What a parenthesis may follow in a plain condition. Any other name may be a function that writes, locks or sleeps. */
const harmless = new Set('and or not in any all between like ilike when then else coalesce lower upper'.split(' '));
const beforeParenthesis = /(?<![\w$."\P{ASCII}])[\w$."\P{ASCII}]+(?=\s*\()/gu;
/** A subquery may read a view, and a comment may stand between a function and its arguments. */
const hidesMore = /\b(?:select|table)\b|--|\/\*/i;

function isPlain(fragment: Fragment): boolean {
	const {text} = render(fragment, {dialect: 'postgres'});
	return !hidesMore.test(text) && (text.match(beforeParenthesis) ?? []).every(name => harmless.has(name.toLowerCase()));
}

/** A view or a foreign table may run anything. */
const isStored = ({kind, facts}: Relation): boolean => kind !== 'view' && kind !== 'foreign table' && !facts.called;

/** Whether a SELECT that takes no lock is known to do nothing but read, so that running it twice would do no harm. */
export function onlyReads(relation: Relation, {reached, handWritten}: CompileContext): boolean {
	return isStored(relation) && reached.every(isStored) && handWritten.every(isPlain);
}
