import {type Relation, checkWritable} from '../../catalog/index.js';
import {handWritten} from '../../engine/index.js';
import {NotFoundError, UsageError, checkFlags} from '../../errors/index.js';
import {type Row, type RowState, cellsFrom, givenColumns, reshape} from '../../record/index.js';
import {Fragment, concat} from '../../sql/internal.js';
import {extended} from '../../types/index.js';
import {clauseOf} from '../filters/predicate.js';
import type {Select} from '../select.js';
import {changing} from './changing.js';
import {type SetClause, changePicked} from './picked.js';

/** The options of a set-based `update` or `delete`. */
interface ChangeOptions {
	/** Gives the records of the rows, in place of their number. */
	readonly returning?: boolean | undefined;
}

/** The filter of a set-based write, after the checks that keep it from reaching more rows than were meant. */
export function guardedFilter(select: Select, method: string): Fragment | undefined {
	const {relation, state, compilation} = select;
	checkWritable(relation);
	compilation.written = relation;
	const picking = method === 'update' || method === 'delete' ? [] : (['limit', 'lock'] as const);
	const clause = ([...picking, 'offset', 'distinct', 'groupBy', 'having'] as const).find(name => state[name]);
	if (clause) throw new UsageError(`${method} cannot follow ${clause}. Filter by the keys of the rows that you mean.`);
	const where = clauseOf(select.with({lock: undefined}).predicate());
	if (where || state.all || method === 'truncate') return where;
	throw new UsageError(
		`${method} has no filter, or one that every row of "${relation.name}" passes. If you mean that, call all() first.`,
	);
}

/** Gives the number of rows, or their records. */
async function change(
	select: Select,
	method: 'update' | 'delete',
	options: ChangeOptions,
	setting?: SetClause,
): Promise<number | Row[]> {
	checkFlags(method, options, ['returning']);
	const {context, state} = select;
	const where = guardedFilter(select, method);
	if (options.returning || (state.limit ?? state.lock))
		return changePicked(select, {method, where, returning: options.returning === true, ...setting});
	const statement = changing(select, where, setting?.set);
	return (await context.executor.run(statement, context, {...select.options, replica: false})).rowCount;
}

/** What an update sets, as it was given at the call. The caller may change its objects while the call waits for its turn. */
export interface NewValues {
	readonly given: readonly (readonly [name: string, value: unknown])[];
	readonly state: RowState;
}

export function readNewValues({shape}: Relation, values: unknown): NewValues {
	const given = givenColumns(shape, values);
	const pending = cellsFrom(shape, Object.fromEntries(given.filter(([, value]) => !(value instanceof Fragment))));
	return {given, state: {shape, stored: undefined, pending}};
}

export function updateRows(query: Select, {given, state}: NewValues, options: ChangeOptions): Promise<number | Row[]> {
	const {relation} = query;
	const {syntax} = query.context.engine;
	const valued = given.filter(([, value]) => value !== null && !(value instanceof Fragment));
	const select = query.with({uncheckedColumns: valued.map(([name]) => relation.column(name))});
	select.compilation.written = relation;
	const cells = reshape(state, relation.shape, true).pending!;
	const set = given
		.map(([name, value]) => ({column: relation.column(name), value}))
		.filter(({column}) => !column.generated)
		.map(({column, value}): [string, unknown] => [
			column.quoted,
			value instanceof Fragment
				? handWritten(value, select.compilation)
				: (syntax.assigned?.(column, cells[column.index]) ?? cells[column.index]),
		]);
	if (set.length === 0) throw new UsageError(`update has no value to set in "${relation.name}".`);
	const {version} = relation.facts;
	if (version && !given.some(([name]) => name === version.name))
		set.push([version.quoted, concat(`${version.quoted} + 1`)]);
	return change(select, 'update', options, {set, cells});
}

export function deleteRows(query: Select, options: ChangeOptions): Promise<number | Row[]> {
	return change(query.with({uncheckedColumns: []}), 'delete', options);
}

export function deleteOneRow(query: Select): Promise<void> {
	const select = query.with({uncheckedColumns: []});
	const statement = changing(select, guardedFilter(select, 'deleteOne'));
	const {name} = select.relation;
	return select.context.withConnection(
		async connection => {
			const {rowCount} = await connection.run(statement);
			if (rowCount === 0) throw new NotFoundError(`deleteOne found no row of "${name}" to delete.`);
			if (rowCount > 1) throw new UsageError(`deleteOne matched ${rowCount} rows of "${name}", so it deleted none.`);
		},
		extended(select.options, {replica: false, atomic: true}),
	);
}
