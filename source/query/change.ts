import {checkExpected, checkWritable} from '../catalog/index.js';
import {type Assignment, type Statement, hasLongList, plain, statementOf} from '../engine/index.js';
import {NotFoundError, TransactionError, UsageError} from '../errors/index.js';
import {cellsFrom, givenColumns} from '../record/index.js';
import {Fragment, concat, deleteFragment, updateFragment} from '../sql/internal.js';
import {clauseOf} from './filters/filter.js';
import {type Select, handWritten} from './select.js';

/** The filter of a set-based write, after the checks that keep it from reaching more rows than were meant. */
function guardedFilter(select: Select, method: string): Fragment | undefined {
	const {relation, state} = select;
	checkWritable(relation);
	const clause = (['limit', 'offset', 'distinct', 'groupBy', 'having', 'lock'] as const).find(name => state[name]);
	if (clause) throw new UsageError(`${method} cannot follow ${clause}. Filter by the keys of the rows that you mean.`);
	const where = clauseOf(select.predicate());
	if (where || state.all || method === 'truncate') return where;
	throw new UsageError(
		`${method} has no filter, or one that every row of "${relation.name}" passes. If you mean that, call all() first.`,
	);
}

/** The UPDATE, or with no `set` the DELETE. Where the filter has a list, the engine may know a form that locks less. */
function changing(select: Select, where: Fragment | undefined, set?: readonly Assignment[]): Statement {
	const {relation, executor} = select;
	const {syntax, dialect} = executor.engine;
	const table = relation.facts.quoted;
	const keys = {found: false};
	const sought = where && syntax.seekingChange && clauseOf(select.predicate(keys));
	const seeking = sought && syntax.seekingChange?.(relation, {where, sought}, set);
	const statement = statementOf(
		seeking ?? (set ? updateFragment({table, set, where}) : deleteFragment({table, where})),
		dialect,
	);
	checkExpected(relation, statement.text);
	return {...statement, writes: true, keyed: keys.found, once: hasLongList(statement)};
}

async function run(select: Select, statement: Statement): Promise<number> {
	const result = await select.executor.use(connection => connection.run(statement), {...select.needs, replica: false});
	return result.rowCount;
}

export function updateRows(query: Select, values: unknown): Promise<number> {
	const {relation} = query;
	const {syntax} = query.executor.engine;
	const given = givenColumns(relation.shape, values);
	const valued = given.filter(([, value]) => value !== null && !(value instanceof Fragment));
	const select = query.with({blind: valued.map(([name]) => relation.column(name))});
	const where = guardedFilter(select, 'update');
	const cells = cellsFrom(
		relation.shape,
		Object.fromEntries(given.filter(([, value]) => !(value instanceof Fragment))),
	);
	const set = given
		.map(([name, value]) => ({column: relation.column(name), value}))
		.filter(({column}) => !column.generated)
		.map(({column, value}): [string, unknown] => [
			column.quoted,
			value instanceof Fragment
				? handWritten(value)
				: (syntax.assigned?.(column, cells[column.index]) ?? cells[column.index]),
		]);
	if (set.length === 0) throw new UsageError(`update has no value to set in "${relation.name}".`);
	const {version} = relation.facts;
	if (version && !given.some(([name]) => name === version.name))
		set.push([version.quoted, concat(`${version.quoted} + 1`)]);
	return run(select, changing(select, where, set));
}

export function deleteRows(query: Select): Promise<number> {
	const select = query.with({blind: []});
	return run(select, changing(select, guardedFilter(select, 'delete')));
}

export function deleteOneRow(query: Select): Promise<void> {
	const select = query.with({blind: []});
	const statement = changing(select, guardedFilter(select, 'deleteOne'));
	const {name} = select.relation;
	return select.executor.use(
		async connection => {
			const {rowCount} = await connection.run(statement);
			if (rowCount === 0) throw new NotFoundError(`deleteOne found no row of "${name}" to delete.`);
			if (rowCount > 1) throw new UsageError(`deleteOne matched ${rowCount} rows of "${name}", so it deleted none.`);
		},
		{...select.needs, replica: false, atomic: true},
	);
}

export async function truncate(select: Select): Promise<void> {
	const {executor, relation, state} = select;
	if (state.filters) throw new UsageError('truncate removes every row, so it cannot follow a filter. Use delete().');
	guardedFilter(select, 'truncate');
	if (executor.inTransaction && executor.engine.syntax.commitsImplicitly(['truncate'])) {
		throw new TransactionError(
			'TRUNCATE would commit the transaction on this engine. Use all().delete(), or run it outside.',
		);
	}

	await run(select, {...plain(`TRUNCATE TABLE ${relation.facts.quoted}`), writes: true});
}
