// A set-based write that takes only some of the rows which pass its filter, or gives their records.
import type {Cells} from '../../catalog/index.js';
import {
	type Assignment,
	type Connection,
	type Executor,
	type Result,
	lookUp,
	numbered,
	whereMatch,
} from '../../engine/index.js';
import {SerializationError, UsageError} from '../../errors/index.js';
import {type Row, batches, cellsOf, recordOf, sizeOf} from '../../record/index.js';
import {type Fragment, concat, deleteFragment, updateFragment} from '../../sql/internal.js';
import {extended} from '../../types/index.js';
import {anyOf, clauseOf} from '../filters/predicate.js';
import {equal, qualified} from '../links/correlated.js';
import {RecordsLoad} from '../links/load.js';
import type {Select} from '../select.js';
import {type LazyFilter, checkCount} from '../state.js';
import {changing} from './changing.js';

/** What an update sets: as SQL, and as cells where that is no SQL of the caller's. */
export interface SetClause {
	readonly set: readonly Assignment[];
	readonly cells: Cells;
}

interface Change extends Partial<SetClause> {
	readonly method: 'update' | 'delete';
	readonly where: Fragment | undefined;
	readonly returning: boolean;
}

/** How many rows there were, and those that were asked for. */
type Work = (connection: Connection) => Promise<Pick<Result, 'rows' | 'rowCount'>>;

/** How many keys of several columns go in one filter. */
const mostAlternatives = 2000;

function needsKey({relation}: Select, method: string, what: string): UsageError {
	return new UsageError(`${method} needs a primary key ${what}, and "${relation.name}" has none.`);
}

/** The query that picks the rows, and locks them. */
const picker = (select: Select): Select => select.with({lock: select.state.lock ?? {}});

/** One statement, which joins the rows that a query has picked. */
function joining(select: Select, {method, where, set, returning}: Change, rowAddress: readonly string[]): Work {
	const {relation, state, context} = select;
	const {quoted: table, identifier, tableOid} = relation.facts;
	const reads = returning ? select.reads! : undefined;
	const items = reads?.map(column => `${table}.${column.quoted}`) ?? [];
	const run = (fragment: Fragment): Work => {
		const statement = {...select.statementOf(fragment, {reads}), writes: true};
		return connection => connection.run(statement);
	};

	if (!(state.limit ?? state.lock ?? state.order)) {
		const parts = {table, where, returning: items.join(', ')};
		return run(set ? updateFragment({...parts, set}) : deleteFragment(parts));
	}

	if (identifier.length === 0 && relation.kind === 'view') throw needsKey(select, method, 'to pick rows in an order');
	const key = [...identifier, ...(tableOid ? [tableOid] : [])].map(column => qualified(relation, column));
	const own = identifier.length > 0 ? key.map(column => column.quoted) : rowAddress;
	const match = own.map((name, at) => {
		const picked = `relvar_picked.relvar_${at}`;
		return identifier.length > 0 ? equal(context.engine, [key[at]!], [key[at]!.as(picked)]) : `${name} = ${picked}`;
	});
	const head = set
		? concat(updateFragment({table, set}), ' FROM relvar_picked')
		: `DELETE FROM ${table} USING relvar_picked`;
	// Were the query part of the join, the server might run it again, and pick more rows each time.
	const work = run(
		concat(
			'WITH relvar_picked AS MATERIALIZED (SELECT *, row_number() OVER () AS relvar_n FROM (',
			picker(select).fragment(numbered(own.map(name => concat(name)))),
			') AS relvar_rows) ',
			head,
			` WHERE ${match.join(' AND ')}`,
			returning ? ` RETURNING ${items.join(', ')}, relvar_n` : '',
		),
	);
	return async connection => {
		const {rows, rowCount} = await work(connection);
		rows.sort((a, b) => Number(a.at(-1)) - Number(b.at(-1)));
		return {rowCount, rows: rows.map(cells => cells.slice(0, -1))};
	};
}

/** Filters that together find the rows with these keys. */
function byKeys({relation, context}: Select, keys: readonly Cells[]): LazyFilter[] {
	const {syntax} = context.engine;
	const {identifier} = relation.facts;
	const count = identifier.length === 1 ? Infinity : mostAlternatives;
	return Array.from(
		batches(keys, {count, bytes: syntax.limits.bytes / 2}, sizeOf),
		batch => () =>
			identifier.length === 1
				? syntax.oneOf(
						identifier[0]!,
						batch.map(([cell]) => cell!),
						'locking',
					)
				: anyOf(batch.map(key => concat('(', whereMatch(syntax, identifier, key), ')'))),
	);
}

/** Locks the rows, changes them by their keys, and reads them again. */
function inSteps(select: Select, {method, where, set, cells, returning}: Change): Work {
	const {relation, state, context} = select;
	const {identifier} = relation.facts;
	const isKeyless = identifier.length === 0;
	if (isKeyless && (set ?? state.limit ?? state.lock))
		throw needsKey(select, method, 'on this engine, to find its rows again');
	const moved = returning ? identifier.filter(({quoted}) => set?.some(([name]) => name === quoted)) : [];
	const computed = moved.find(({index}) => cells![index] === undefined);
	if (computed)
		throw new UsageError(`This engine cannot return rows whose key ${relation.name}.${computed.name} is set by SQL.`);
	const readsFirst = returning && !set;
	const picking = picker(select)
		.with({selection: readsFirst ? undefined : identifier.map(({name}) => name)})
		.statement();
	const project = (row: Cells): Cells => cellsOf(select.columns!, row);
	return async connection => {
		const {rows} = await connection.run(picking);
		const keys = readsFirst ? rows.map(row => cellsOf(identifier, row)) : rows;
		if (isKeyless && (await connection.run(changing(select, where))).rowCount !== rows.length)
			throw new SerializationError(`The rows of "${relation.name}" changed while they were deleted, so none was.`, {
				sqlState: '40001',
			});
		for (const filter of isKeyless ? [] : byKeys(select, keys)) {
			const own = select.with({filters: [filter], lock: undefined});
			await connection.run({...changing(own, clauseOf(own.predicate()), set), keyed: true});
		}

		if (!returning || readsFirst) return {rowCount: rows.length, rows: returning ? rows.map(project) : []};
		const now = keys.map(key => identifier.map(({index}, at) => cells![index] ?? key[at]));
		const found = new Map<number, Cells>();
		const lookup = {
			relation,
			columns: identifier,
			keys: now,
			lock: context.engine.syntax.lockJoined,
			written: true,
		};
		await lookUp(context.engine, connection, lookup, (index, row) => found.set(index, project(row)));
		if (found.size < rows.length)
			throw new UsageError(`A row of "${relation.name}" could not be found again by its key, so nothing was changed.`);
		return {rowCount: rows.length, rows: now.map((_, index) => found.get(index)!)};
	};
}

/** A statement that has an order and a limit of its own. */
function limited(select: Select, {where, set}: Change): Work {
	const table = select.relation.facts.quoted;
	const order = select.order();
	const head = set ? updateFragment({table, set, where}) : deleteFragment({table, where});
	const fragment = concat(
		head,
		order && concat(' ORDER BY ', order),
		` LIMIT ${checkCount('limit', select.state.limit)!}`,
	);
	const statement = {...select.statementOf(fragment, {}), writes: true};
	return connection => connection.run(statement);
}

/** The records of deleted rows are new again, as after `delete`. */
function forgetRows(executor: Executor, records: readonly Row[]): void {
	const states = records.map(record => record.state());
	for (const [at, record] of records.entries()) record.settle(states[at]!, undefined, states[at]!.stored);
	executor.onRollback(() => {
		for (const [at, record] of records.entries()) record.restore(states[at]!);
	});
}

export async function changePicked(select: Select, change: Change): Promise<number | Row[]> {
	const {relation, columns, context, state} = select;
	const {rowAddress} = context.engine.syntax;
	const {method, set, returning} = change;
	if (returning && !columns)
		throw new UsageError(`${method} returns records of the relation, so its query can select only columns.`);
	const hasSteps = !rowAddress && (returning || (state.lock ?? state.links) !== undefined);
	const work = rowAddress
		? joining(select, change, rowAddress)
		: hasSteps
			? inSteps(select, change)
			: limited(select, change);
	const links = returning && state.links ? select.tree : undefined;
	if (links && !set) throw new UsageError('delete cannot load the links of rows that are gone. Fetch them first.');
	return context.withConnection(
		async connection => {
			const {rows, rowCount} = await work(connection);
			if (!returning) return rowCount;
			const records = rows.map(cells => recordOf(relation, columns!, cells));
			if (links) await new RecordsLoad(context.engine).add(relation, links, records).run(connection);
			if (!set) forgetRows(context.executor, records);
			return records;
		},
		extended(select.options, {replica: false, atomic: hasSteps || links !== undefined}),
	);
}
