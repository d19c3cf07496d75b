import type {Cell, Column} from '../catalog/index.js';
import type {Statement} from '../engine/index.js';
import {UsageError} from '../errors/index.js';
import {type Fragment, concat, selectFragment, sql} from '../sql/internal.js';
import {sortedInFull} from './paging/long-sorts.js';
import type {Select} from './select.js';
import {summable, totalOf} from './totals.js';

async function single(select: Select, fragment: Fragment, reads?: Statement['reads']): Promise<Cell> {
	const {rows} = await select.run(select.statementOf(fragment, {reads}));
	return rows[0]?.[0] ?? null;
}

/** The query without what cannot change an aggregate. The order matters only to a limit or an offset. */
function unordered(select: Select): Select {
	const {limit, offset, order} = select.state;
	return select.with({uncheckedColumns: [], order: (limit ?? offset) ? order : undefined});
}

export async function count(query: Select): Promise<number> {
	const select = unordered(query);
	if (!select.reshaped) return Number(await single(select, select.fragment('count(*)')));
	const {distinct, selection, groupBy} = select.state;
	const rows = select.fragment((distinct ?? selection ?? groupBy) ? undefined : '1');
	return Number(await single(select, concat('SELECT count(*) FROM (', rows, ') AS counted')));
}

export async function exists(query: Select): Promise<boolean> {
	const select = unordered(query).first(1);
	const {distinct, selection, groupBy} = select.state;
	const fragment = select.fragment((distinct ?? selection ?? groupBy) ? undefined : '1');
	return (await select.run(select.statementOf(fragment, {described: true}))).rows.length > 0;
}

/** The values of one column that the query gives, as a table named `q`. */
function valuesOf(query: Select, column: Column, method: string): Fragment {
	const {distinct, selection, groupBy, having} = query.state;
	if (groupBy ?? having) {
		throw new UsageError(
			`${method} gives one value. For one in each group, use select(…, sql\`${method}(…) AS name\`).rows().`,
		);
	}

	const names = distinct && selection ? [...new Set([...selection, column.name])] : [column.name];
	const items = names.map(name => (typeof name === 'string' ? concat(query.relation.column(name).quoted) : undefined));
	if (items.includes(undefined)) throw new UsageError(`${method} cannot follow a distinct selection of SQL fragments.`);
	return concat('(', unordered(query).fragment(sql.join(items as Fragment[])), ') AS q');
}

export async function total(select: Select, method: 'sum' | 'avg', name: string): Promise<unknown> {
	const column = summable(select.relation, method, name);
	const summand = select.context.engine.syntax.summand(column, method);
	// How the result is read depends on the column's type, which the result must therefore show.
	const sample = select.context.engine.syntax.typeProbe(select.relation, column);
	const fragment = concat(`SELECT ${method}(${summand}), ${sample} FROM `, valuesOf(select, column, method));
	return totalOf(column, method, await single(select, fragment, [undefined, column]));
}

/** By ordering, since that works on every type that has an order, and alike on both engines. */
export async function extreme(select: Select, method: 'min' | 'max', name: string): Promise<unknown> {
	const {relation, context} = select;
	const column = relation.column(name);
	const fragment = selectFragment({
		dialect: context.engine.dialect,
		columns: context.engine.syntax.read(column, ''),
		from: valuesOf(select, column, method),
		where: context.engine.syntax.isNull(column, false),
		orderBy: concat(`q.${column.quoted}${method === 'max' ? ' DESC' : ''}`),
		limit: 1,
	});
	const cell = await sortedInFull(
		context.engine.syntax,
		sortBytes => single(select.with({sortBytes}), fragment, [column]),
		first => [first],
	);
	return cell === null ? null : relation.shape.decode(column.index, cell!);
}

export async function pluck(query: Select, name: string): Promise<unknown[]> {
	const {shape} = query.relation;
	const index = shape.indexOf(name);
	const {distinct, selection = []} = query.state;
	// The rest of a distinct selection decides which rows there are.
	const select = query.with({selection: distinct ? [name, ...selection] : [name], uncheckedColumns: []});
	const {rows} = await select.run(select.statement());
	return rows.map(([cell]) => (cell === null ? null : shape.decode(index, cell!)));
}
