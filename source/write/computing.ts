// Values that the server computes: a column that is set to SQL, and the option `merge`.
import type {Cell, Cells, Column, Relation} from '../catalog/index.js';
import {
	type Computation,
	type Connection,
	type Engine,
	type Merge,
	handWritten,
	compileContextFor,
	numbered,
	statementOf,
} from '../engine/index.js';
import {UsageError, describeValue} from '../errors/index.js';
import {type RowState, fragmentIn, isComputed} from '../record/index.js';
import {Fragment, concat} from '../sql/internal.js';
import type {WriteOptions} from './arguments.js';

/** `fixed` are the columns that an existing row keeps. */
export function mergesOf(
	relation: Relation,
	given: NonNullable<WriteOptions['merge']>,
	fixed: readonly Column[],
): Merge[] | undefined {
	const merges = Object.entries(given).flatMap(([name, compute]): Merge[] => {
		const column = relation.column(name);
		if (!compute) return [];
		if (column.generated || column === relation.facts.version || fixed.includes(column))
			throw new UsageError(`merge cannot set ${relation.name}.${name}, which is generated, a key or the version.`);
		const checked: Merge[1] = (stored, own) => {
			const result: unknown = compute(stored, own);
			if (result instanceof Fragment) return result;
			throw new UsageError(`The merge of "${name}" must give a sql\`…\` fragment, and gave ${describeValue(result)}.`);
		};

		return [[column, checked]];
	});
	return merges.length > 0 ? merges : undefined;
}

/** The same with their values marked as the caller's. */
export function handWrittenMerges(engine: Engine, relation: Relation, merges: readonly Merge[]): Merge[] {
	const compilation = {...compileContextFor(engine), written: relation};
	return merges.map(([column, compute]) => [
		column,
		(stored, given) => handWritten(compute(stored, given), compilation),
	]);
}

/** The SQL among the changes of an update. */
export function computationsIn(engine: Engine, relation: Relation, cells: Cells): Computation[] {
	const compilation = {...compileContextFor(engine), written: relation};
	return relation.columns.flatMap((column): Computation[] => {
		const fragment = fragmentIn(cells[column.index]);
		return fragment ? [[column, handWritten(fragment, compilation)]] : [];
	});
}

/** Within the items that one select list may have. */
const mostItems = 1000;

/** The states with values in place of their SQL. A row that is not there yet has no columns for that to read. */
export async function evaluate(
	engine: Engine,
	connection: Connection,
	states: readonly RowState[],
): Promise<RowState[]> {
	const compilation = compileContextFor(engine);
	const results = states.map(state =>
		state.pending?.some(isComputed) ? {...state, pending: state.pending.slice()} : state,
	);
	const isDefault = (cell: Cell): boolean => /^\s*default\s*$/i.test(fragmentIn(cell)?.strings.join('?') ?? '');
	for (const {pending = []} of results)
		for (const [at, cell] of pending.entries()) if (isDefault(cell)) (pending as Cell[])[at] = undefined;
	const open = results.flatMap(({shape, pending = []}) =>
		shape
			.relation!.columns.filter(({index}) => isComputed(pending[index]))
			.map(column => ({column, cells: pending as Cell[]})),
	);
	for (let start = 0; start < open.length; start += mostItems) {
		const some = open.slice(start, start + mostItems);
		const items = some.map(({column, cells}) =>
			engine.syntax.evaluated(column, handWritten(fragmentIn(cells[column.index])!, compilation)),
		);
		const statement = statementOf(concat('SELECT ', numbered(items)), engine.dialect, {
			described: true,
			once: some.length > 1,
		});
		const {rows} = await connection.run(statement);
		if (rows.length !== 1) throw new UsageError(`The SQL for a column must give one value, and gave ${rows.length}.`);
		for (const [at, {column, cells}] of some.entries()) cells[column.index] = rows[0]![at];
	}

	return results;
}
