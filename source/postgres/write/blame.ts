// Finds the row of a batch that an error is about.
import type pg from 'pg';
import {type Cells, type Column, type Relation, bySqlName} from '../../catalog/index.js';
import {
	CheckViolationError,
	type DatabaseError,
	ForeignKeyViolationError,
	NotNullViolationError,
	UniqueViolationError,
} from '../../errors/index.js';
import {canonical, textOf} from '../../record/index.js';

/** The rows whose cells are what the server printed, however each spells them. */
function matching(rows: readonly Cells[], columns: readonly Column[], printed: string): number[] {
	const parts = columns.length === 1 ? [printed] : printed.split(', ');
	if (parts.length !== columns.length) return [];
	const wanted = columns.map((column, index) => textOf(canonical(column.codec, parts[index]!)));
	const holds = (row: Cells): boolean =>
		columns.every(({index, codec}, at) => {
			const cell = row[index];
			return cell !== undefined && cell !== null && textOf(canonical(codec, cell)) === wanted[at];
		});
	return [...rows.keys()].filter(index => holds(rows[index]!));
}

/** The one row that a failing row's printed values fit. The server cuts each to 64 bytes. */
function failingRow(rows: readonly Cells[], relation: Relation, printed: string): number | undefined {
	const parts = printed.split(', ');
	if (parts.length !== relation.columns.length) return undefined;
	const fits = (row: Cells, {index, codec}: Column): boolean => {
		const [cell, part] = [row[index], parts[index]!];
		if (cell === undefined || part.endsWith('...')) return true;
		if (cell === null) return part === 'null';
		if (codec.kind === 'numeric') return Number(cell) === Number(part);
		return codec.mutable || textOf(canonical(codec, cell)) === textOf(canonical(codec, part));
	};

	const index = rows.findIndex(row => relation.columns.every(column => fits(row, column)));
	return index < 0 ? undefined : index;
}

export function blame(error: DatabaseError, relation: Relation, rows: readonly Cells[]): number | undefined {
	const {constraint, detail = ''} = error;
	// In every language, the first number beside the word COPY and the table's name is the line.
	const places = (error.cause as pg.DatabaseError | undefined)?.where?.split('\n') ?? [];
	const line = places
		.map(place => /^\P{N}{0,20}COPY\D*(\d+)/u.exec(place.replace(relation.name, ''))?.[1])
		.findLast(Boolean);
	if (line !== undefined) return Number(line) - 1;
	// A trigger's own statement may have failed, on another table.
	if (relation.kind === 'table' && relation.facts.definition.triggered && error.table !== relation.name)
		return undefined;
	if (error instanceof UniqueViolationError || error instanceof ForeignKeyViolationError) {
		// The columns go by name, since the constraint may be a partition's, or that of the table under a view.
		const [, names, printed] = /\((.*?)\)=\((.*)\)/s.exec(detail) ?? [];
		const columns = names
			?.split(', ')
			.map(name => relation.columns.find(({sqlName, quoted}) => name === sqlName || name === quoted));
		const related = [...relation.foreignKeys, ...relation.referencedBy].some(key => key.name === constraint);
		const foreign = error instanceof ForeignKeyViolationError;
		if (!columns?.every(column => column !== undefined) || (foreign && !related)) return undefined;
		const found = matching(rows, columns, printed!);
		// Of two rows with one key, the first is stored and the second collides.
		return foreign ? found[0] : (found[1] ?? found[0]);
	}

	if (!(error instanceof NotNullViolationError || error instanceof CheckViolationError)) return undefined;
	const column = bySqlName(relation.columns, error.column);
	if (error instanceof NotNullViolationError && column && !relation.facts.definition.triggered) {
		const nulled = rows.findIndex(row => row[column.index] === null);
		const unset =
			column.default === undefined && !column.identity ? rows.findIndex(row => row[column.index] === undefined) : -1;
		if (nulled >= 0 !== unset >= 0) return Math.max(nulled, unset);
	}

	const printed = /\((.*)\)/s.exec(detail)?.[1];
	return printed === undefined ? undefined : failingRow(rows, relation, printed);
}
