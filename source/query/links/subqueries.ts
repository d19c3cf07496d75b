// The SQL that gives what a node asks for as one value beside the row that it is about.
import type {Engine} from '../../engine/index.js';
import {UsageError} from '../../errors/index.js';
import {type Fragment, concat, selectFragment, sql} from '../../sql/internal.js';
import {allOf} from '../filters/predicate.js';
import {type Owner, linkedRows, qualified} from './correlated.js';
import type {LinkNode, Sort} from './tree.js';

export const isSliced = ({limit, offset}: LinkNode): boolean => limit !== undefined || offset > 0;

export const isNumber = ({gives}: LinkNode): boolean => ['count', 'exists', 'sum', 'avg'].includes(gives);

export function orderOf(order: readonly Sort[]): Fragment | undefined {
	return order.length > 0
		? sql.join(order.map(({by, descending}) => concat(by, descending ? ' DESC' : '')))
		: undefined;
}

/** The least or the greatest value as the first of an order, since that works on every type that has one. */
export function asFirst({syntax}: Engine, node: LinkNode): LinkNode {
	if ((node.gives !== 'min' && node.gives !== 'max') || isSliced(node)) return node;
	const column = qualified(node.link.target, node.columns[0]!);
	const order = [{by: concat(column.quoted), descending: node.gives === 'max'}];
	return {...node, gives: 'pluck', filter: allOf([node.filter, syntax.isNull(column, false)]), order, limit: 1};
}

/** One item for each of a node's rows, in their order. */
export function selectOf(engine: Engine, owner: Owner, node: LinkNode, item: Fragment, name = ''): Fragment {
	const {order, limit, offset} = node;
	const {from, where, items} = linkedRows(engine, owner, node, [item, ...order.map(({by}) => by)]);
	const orderBy = orderOf(order.map((sort, at) => ({...sort, by: items[at + 1]!})));
	return selectFragment({
		dialect: engine.dialect,
		columns: concat(items[0], name),
		from,
		where,
		orderBy,
		limit,
		offset,
	});
}

/** Whether the engine can work out a node's value in a subquery. Some take no limit in a table that refers outward. */
export function hasSubquery({syntax}: Engine, node: LinkNode): boolean {
	return !syntax.subqueriesNeedDerivedTable || !isSliced(node) || ['count', 'exists', 'pluck'].includes(node.gives);
}

/** A node that is one value. That of `exists` is 1 or 0. */
export function scalarOf(engine: Engine, owner: Owner, given: LinkNode): Fragment {
	const {syntax} = engine;
	const node = asFirst(engine, given);
	const {gives, limit, offset} = node;
	const over = (item: Fragment[], select: (item: Fragment | undefined) => Fragment | string): Fragment => {
		const {from, where, items} = linkedRows(engine, owner, node, item);
		return concat('(', selectFragment({dialect: engine.dialect, columns: select(items[0]), from, where}), ')');
	};

	if (gives === 'count' || gives === 'exists') {
		const past = offset > 0 ? `GREATEST(count(*) - ${offset}, 0)` : 'count(*)';
		const count = (): Fragment => over([], () => (limit === undefined ? past : `LEAST(${past}, ${limit})`));
		if (gives === 'count') return count();
		const test =
			offset > 0 || limit === 0
				? concat(count(), ' > 0')
				: concat(
						'EXISTS ',
						over([], () => '1'),
					);
		return concat('CASE WHEN ', test, ' THEN 1 ELSE 0 END');
	}

	if (!hasSubquery(engine, node))
		throw new UsageError(`This engine cannot order by the ${gives} of a link that has a limit or an offset.`);
	const column = qualified(node.link.target, node.columns[0]!);
	const item = concat(gives === 'sum' || gives === 'avg' ? syntax.summand(column, gives) : syntax.sortable(column));
	if (gives === 'pluck') return concat('(', selectOf(engine, owner, node, item), ')');
	if (!isSliced(node)) return over([item], own => concat(`${gives}(`, own, ')'));
	const rows = concat(' FROM (', selectOf(engine, owner, node, item, ' AS v'), ') AS relvar_slice');
	if (gives === 'sum' || gives === 'avg') return concat(`(SELECT ${gives}(v)`, rows, ')');
	return concat('(SELECT v', rows, ` WHERE v IS NOT NULL ORDER BY v${gives === 'max' ? ' DESC' : ''} LIMIT 1)`);
}
