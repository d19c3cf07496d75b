import {type Column, type Relation, areComparable} from '../../catalog/index.js';
import {type CompileContext, subqueryOf} from '../../engine/index.js';
import {ValueError} from '../../errors/index.js';
import {type Embeddable, type Fragment, concat} from '../../sql/internal.js';
import {qualified} from '../links/correlated.js';

/** What `oneOf` of a list would be, for the values that a query selects. */
export function amongSelected(
	compilation: CompileContext,
	relation: Relation,
	column: Column,
	query: Embeddable,
	negated: boolean,
): Fragment {
	const {syntax} = compilation.engine;
	const {columns, select} = subqueryOf(query, compilation);
	const [origin] = columns;
	if (columns.length !== 1)
		throw new ValueError(`oneOf takes a query that selects one column, and this selects ${columns.length}`);
	if (origin && !areComparable(column, origin))
		throw new ValueError(`oneOf cannot compare ${column.type.name} with ${origin.name}, which is ${origin.type.name}`);
	// MariaDB can name the columns of a table only by WITH.
	const rows = origin ? select : concat('WITH relvar_values (v) AS (', select, ') SELECT v FROM relvar_values');
	const value = (origin ?? column).as(`relvar_list.${origin?.quoted ?? 'v'}`);
	const from = (items: string, where: Fragment): Fragment =>
		concat(`(SELECT ${items} FROM (`, rows, ') AS relvar_list WHERE ', where, ')');
	// Under NOT, only EXISTS is sure to be a join, and MariaDB keeps what a prepared IN has once found out about NULL.
	if (negated) {
		const own = qualified(relation, relation.column(column.name));
		const exists = (where: Fragment): Fragment => concat('EXISTS ', from('1', where));
		const found = exists(concat(syntax.equality(own, value).join(' ')));
		if (!column.nullable) return found;
		const ofNull = concat(
			' WHEN ',
			exists(syntax.isNull(value, true)),
			' THEN TRUE WHEN ',
			exists(concat('1 = 1')),
			' THEN NULL',
		);
		return concat('CASE WHEN ', syntax.isNull(own, false), ' THEN ', found, ofNull, ' ELSE FALSE END');
	}

	const [left, operator, right] = syntax.equality(column, value);
	const among = concat(`${left} ${operator} ANY `, from(right, syntax.isNull(value.as(right), false)));
	if (!column.nullable || origin?.nullable === false) return among;
	return concat(
		'(',
		among,
		' OR ',
		syntax.isNull(column, true),
		' AND EXISTS ',
		from('1', syntax.isNull(value, true)),
		')',
	);
}
