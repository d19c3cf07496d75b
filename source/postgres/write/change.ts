import type {Cell, Cells, Column, Relation} from '../../catalog/index.js';
import {
	type Assignment,
	type Connection,
	type Delete,
	type Outcomes,
	type WritePlan,
	type Statement,
	type Update,
	readWritten,
	statementOf,
	writtenColumns,
} from '../../engine/index.js';
import {DatabaseError} from '../../errors/index.js';
import {batches, sizeOf} from '../../record/index.js';
import {type Fragment, RepeatedValue, concat, deleteFragment, sql, updateFragment} from '../../sql/internal.js';
import {notUnique} from '../../write/index.js';
import {type Source, castTo, rowTable, syntax} from '../syntax.js';
import {chunkLimits} from './insert.js';

/** A join pays for its plan and its scan once for each statement, so a change goes in few and large ones. */
const joinLimits = {...chunkLimits, count: 50_000};

/** The condition that finds a row. A NULL can be part of a key whose NULLs are not distinct. */
export function matching(columns: readonly Column[], cells: Cells): Fragment {
	const equal = (column: Column, cell: Cell): Fragment =>
		cell === null ? syntax.isNull(column, true) : syntax.compare(column, '=', cell!);
	return sql.join(
		columns.map((column, index) => equal(column, cells[index])),
		' AND ',
	);
}

/**
 * The same, in a statement that nothing would undo. It fails if several rows match after all, as they may once the key
 * was dropped, or a table was made to inherit from this one.
 */
function matchingOne({relation, match, unique}: Update | Delete, cells: Cells): Fragment {
	if (!unique || relation.kind !== 'table') return matching(match, cells);
	const condition = matching(
		match,
		cells.map(cell => new RepeatedValue(cell) as never),
	);
	return concat(condition, ` AND (SELECT true FROM ${relation.facts.quoted} WHERE `, condition, ')');
}

/** Whether that subquery has found several rows. A computed value may hold a subquery of the caller's, which fails alike. */
const isSeveralRows = (write: Update | Delete, error: unknown): boolean =>
	error instanceof DatabaseError &&
	error.sqlState === '21000' &&
	(error.cause as {where?: string}).where === undefined &&
	!('computed' in write && write.computed?.length);

/** Runs a plain statement for a lone row, and a join that returns each row's number for more. */
function plan<Row>(
	write: Update | Delete,
	rows: readonly Row[],
	size: (row: Row) => number,
	one: (row: Row) => Fragment,
	many: (rows: readonly Row[]) => Fragment,
): WritePlan {
	const reads = 'returning' in write && write.returning ? writtenColumns(write.relation) : undefined;
	const writing = (fragment: Fragment): Statement => statementOf(fragment, 'postgres', {writes: true, reads});
	const run = async (connection: Connection, rowByRow: boolean): Promise<Outcomes> => {
		const chunks = [...batches(rows, rowByRow ? {count: 1, bytes: 0} : joinLimits, size)];
		function* statements(): Generator<Statement> {
			for (const chunk of chunks) yield writing(chunk.length === 1 ? one(chunk[0]!) : many(chunk));
		}

		const results = await connection
			.runAll(rows.length === 1 ? [...statements()] : statements())
			.catch((error: unknown) => {
				throw isSeveralRows(write, error) ? notUnique(write.relation, write.match, error) : error;
			});
		if ('lenient' in write && write.lenient) return [];
		const outcomes: Outcomes = new Array<undefined>(rows.length);
		let start = 0;
		for (const [index, {rows: returned, rowCount}] of results.entries()) {
			const {length} = chunks[index]!;
			if (length === 1 && rowCount > 1) throw notUnique(write.relation, write.match);
			if (length === 1 && rowCount === 1) outcomes[start] = returned[0] ?? [];
			for (const row of length === 1 ? [] : returned) {
				const at = start + Number((row as unknown[]).pop()) - 1;
				if (outcomes[at]) throw notUnique(write.relation, write.match);
				outcomes[at] = row;
			}

			start += length;
		}

		return outcomes;
	};

	return {singleStatement: rows.length === 1 && write.unique, run};
}

/** `further` gives more assignments, in which the row's own columns take that prefix. */
export function update(write: Update, further?: (prefix: string) => [column: string, sql: string][]): WritePlan {
	const {relation, match, columns, returning} = write;
	const table = relation.facts.quoted;
	type Row = Update['rows'][number];
	const one = (row: Row): Fragment =>
		updateFragment({
			table,
			set: [
				...columns
					.filter(({index}) => row.cells[index] !== undefined)
					.map(({quoted, index}): Assignment => [quoted, row.cells[index]]),
				...(write.computed ?? []).map(([{quoted}, value]): Assignment => [quoted, value]),
				...(further?.('') ?? []).map(([quoted, value]): Assignment => [quoted, concat(value)]),
			],
			where: matchingOne(write, row.match),
			returning: returning ? readWritten(syntax, relation) : undefined,
		});
	const many = (rows: readonly Row[]): Fragment => {
		const sources = match.map((column, index): Source => ({column, cells: rows.map(row => row.match[index])}));
		const add = (source: Source): string => `s.c${sources.push(source) - 1}`;
		const set = columns.map(column => {
			const {index, quoted} = column;
			const cells = rows.map(row => row.cells[index]);
			const value = castTo(column, add({column, cells}));
			if (!cells.includes(undefined)) return `${quoted} = ${value}`;
			const mask = add({cells: cells.map(cell => (cell === undefined ? null : ''))});
			return `${quoted} = CASE WHEN ${mask} IS NULL THEN t.${quoted} ELSE ${value} END`;
		});
		for (const [quoted, value] of further?.('t.') ?? []) set.push(`${quoted} = ${value}`);
		return concat(
			`UPDATE ${table} AS t SET ${set.join(', ')} FROM `,
			rowTable(rows.length, sources),
			` WHERE ${syntax.keyMatch(match)} RETURNING ${returning ? `${readWritten(syntax, relation, 't.')}, ` : ''}s.n`,
		);
	};

	return plan(write, write.rows, row => sizeOf(row.cells), one, many);
}

export function remove(write: Delete): WritePlan {
	const {relation, match} = write;
	const table = relation.facts.quoted;
	const many = (rows: readonly Cells[]): Fragment =>
		concat(
			`DELETE FROM ${table} AS t USING `,
			syntax.keyTable(match, rows),
			` WHERE ${syntax.keyMatch(match)} RETURNING s.n`,
		);
	return plan(write, write.rows, sizeOf, row => deleteFragment({table, where: matchingOne(write, row)}), many);
}

export async function mayLock(connection: Connection, {facts}: Relation): Promise<boolean> {
	const text = "SELECT pg_catalog.has_any_column_privilege($1::pg_catalog.text, 'UPDATE')";
	return (await connection.runQuietly({text, values: [facts.quoted]})).rows[0]![0] === 't';
}
