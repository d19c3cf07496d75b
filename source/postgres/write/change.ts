import type {Cells} from '../../catalog/index.js';
import {
	type Connection,
	type Delete,
	type Outcomes,
	type Plan,
	type Statement,
	type Update,
	readAll,
	statementOf,
	whereMatch,
} from '../../engine/index.js';
import {batches, sizeOf} from '../../record/index.js';
import {type Fragment, concat, deleteFragment, updateFragment} from '../../sql/internal.js';
import {notUnique} from '../../write/index.js';
import {type Source, castTo, rowTable, syntax} from '../syntax.js';
import {chunkLimits} from './insert.js';

/** A join pays for its plan and its scan once for each statement, so a change goes in few and large ones. */
const joinLimits = {...chunkLimits, count: 50_000};

const writing = (fragment: Fragment): Statement => statementOf(fragment, 'postgres', {writes: true});

/** Runs a plain statement for a lone row, and a join that returns each row's number for more. */
function plan<Row>(
	write: Update | Delete,
	rows: readonly Row[],
	size: (row: Row) => number,
	one: (row: Row) => Fragment,
	many: (rows: readonly Row[]) => Fragment,
): Plan {
	const run = async (connection: Connection, singly: boolean): Promise<Outcomes> => {
		const chunks = [...batches(rows, singly ? {count: 1, bytes: 0} : joinLimits, size)];
		function* statements(): Generator<Statement> {
			for (const chunk of chunks) yield writing(chunk.length === 1 ? one(chunk[0]!) : many(chunk));
		}

		const results =
			rows.length === 1 ? [await connection.run(writing(one(rows[0]!)))] : await connection.runAll(statements());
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

	return {alone: rows.length === 1 && write.unique, run};
}

export function update(write: Update): Plan {
	const {relation, match, columns, returning} = write;
	const table = relation.facts.quoted;
	type Row = Update['rows'][number];
	const one = (row: Row): Fragment =>
		updateFragment({
			table,
			set: columns
				.filter(({index}) => row.cells[index] !== undefined)
				.map(({quoted, index}) => [quoted, row.cells[index]]),
			where: whereMatch(syntax, match, row.match),
			returning: returning ? readAll(syntax, relation) : undefined,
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
		return concat(
			`UPDATE ${table} AS t SET ${set.join(', ')} FROM `,
			rowTable(rows.length, sources),
			` WHERE ${syntax.keyMatch(match)} RETURNING ${returning ? `${readAll(syntax, relation, 't.')}, ` : ''}s.n`,
		);
	};

	return plan(write, write.rows, row => sizeOf(row.cells), one, many);
}

export function remove(write: Delete): Plan {
	const {relation, match} = write;
	const table = relation.facts.quoted;
	const many = (rows: readonly Cells[]): Fragment =>
		concat(
			`DELETE FROM ${table} AS t USING `,
			syntax.keyTable(match, rows),
			` WHERE ${syntax.keyMatch(match)} RETURNING s.n`,
		);
	return plan(write, write.rows, sizeOf, row => deleteFragment({table, where: whereMatch(syntax, match, row)}), many);
}
