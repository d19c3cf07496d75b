import {Fragment, concat, sql} from '../../sql/internal.js';

/** A condition as SQL, or `true` or `false` where it is known without asking the server. */
export type Predicate = Fragment | boolean;

function join(terms: readonly Predicate[], word: 'AND' | 'OR'): Predicate {
	const neutral = word === 'AND';
	if (terms.includes(!neutral)) return !neutral;
	const fragments = terms.filter(term => term instanceof Fragment);
	return fragments.length > 1 ? concat('(', sql.join(fragments, ` ${word} `), ')') : (fragments[0] ?? neutral);
}

export const allOf = (terms: readonly Predicate[]): Predicate => join(terms, 'AND');

export const anyOf = (terms: readonly Predicate[]): Predicate => join(terms, 'OR');

/** The SQL for a WHERE or HAVING, or none if every row passes. */
export function clauseOf(predicate: Predicate): Fragment | undefined {
	return predicate === true ? undefined : predicate || concat('1 = 0');
}
