import {checkExpected} from '../../catalog/index.js';
import {type Assignment, type Statement, hasLongList, statementOf} from '../../engine/index.js';
import {type Fragment, deleteFragment, updateFragment} from '../../sql/internal.js';
import {extended} from '../../types/index.js';
import {clauseOf} from '../filters/predicate.js';
import type {Select} from '../select.js';

/** The UPDATE, or with no `set` the DELETE. Where the filter has a list, the engine may know a form that locks less. */
export function changing(select: Select, where: Fragment | undefined, set?: readonly Assignment[]): Statement {
	const {relation, context} = select;
	const {syntax, dialect} = context.engine;
	const table = relation.facts.quoted;
	const keys = {found: false};
	const sought = where && syntax.seekingChange && clauseOf(select.predicate(keys));
	const seeking = sought && syntax.seekingChange?.(relation, {where, sought}, set);
	const statement = statementOf(
		seeking ?? (set ? updateFragment({table, set, where}) : deleteFragment({table, where})),
		dialect,
	);
	checkExpected(relation, statement.text);
	return extended(statement, {writes: true, keyed: keys.found, once: hasLongList(statement)});
}
