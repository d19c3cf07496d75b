import type pg from 'pg';
import {type Cells, type Column, type Relation, type RelationDefinition, bySqlName} from '../../catalog/index.js';
import {
	CheckViolationError,
	DatabaseError,
	ExclusionViolationError,
	ForeignKeyViolationError,
	NotNullViolationError,
	type RelvarError,
	SerializationError,
	TimeoutError,
	UniqueViolationError,
	hideValues,
	namingColumns,
} from '../../errors/index.js';
import {canonical, textOf} from '../../record/index.js';

const classes: Record<string, typeof DatabaseError> = {
	23_001: ForeignKeyViolationError,
	23_502: NotNullViolationError,
	23_503: ForeignKeyViolationError,
	23_505: UniqueViolationError,
	23_514: CheckViolationError,
	'23P01': ExclusionViolationError,
	40_001: SerializationError,
	'40P01': SerializationError,
};

/** By its fields, since a caller's pool may come from another copy of the driver. */
export function isServerError(error: Error): error is pg.DatabaseError {
	return 'severity' in error && 'code' in error;
}

/** The column in a detail such as `Key (name)=(Gougat) already exists`, if the key has just one. */
function keyColumn(detail: string | undefined): string | undefined {
	const match = /^[^(]*\((?:([\p{L}\p{N}_$]+)|"((?:[^"]|"")+)")\)=\(/u.exec(detail ?? '');
	return match?.[1] ?? match?.[2]?.replaceAll('""', '"');
}

/** The server counts characters from 1, and JavaScript counts UTF-16 units from 0. */
function offsetIn(sql: string, position: string | undefined): number | undefined {
	if (position === undefined) return undefined;
	let offset = 0;
	for (let count = Number(position); count > 1; count--) offset += (sql.codePointAt(offset) ?? 0) > 0xff_ff ? 2 : 1;
	return offset;
}

/** The columns of a violated constraint: by the catalog, or else as the detail lists them before their values. */
function violatedColumns(
	{code, constraint, detail}: pg.DatabaseError,
	relation?: RelationDefinition,
): readonly string[] {
	const known = relation && [...relation.keys, ...relation.indexes, ...relation.foreignKeys, ...relation.constraints];
	const columns = known?.find(({name}) => name === constraint)?.columns ?? [];
	if (columns.length > 0 || !/^23(?:505|503|001|P01)$/.test(code ?? '')) return columns;
	return /^[^(]*\((.*?)\)=\(/s.exec(detail ?? '')?.[1]!.split(', ') ?? [];
}

/** A timeout has the code of a request to cancel. Only English tells them apart, so otherwise it counts whether there is one. */
function isTimeout({message, routine}: pg.DatabaseError, mayTimeOut: boolean): boolean {
	return message.startsWith('canceling statement')
		? message.includes('timeout')
		: mayTimeOut && routine === 'ProcessInterrupts';
}

/** `relation` is the one that the error names. */
export function translate(
	cause: pg.DatabaseError,
	sql: string,
	relation?: RelationDefinition,
	mayTimeOut = false,
): RelvarError {
	const {code = '', constraint, table, detail, hint, message} = cause;
	// The second is a view's check option.
	const isViolation = code.startsWith('23') || code === '44000';
	const more = detail ? ` ${detail.length > 300 ? `${detail.slice(0, 300)}…` : detail}` : '';
	const text = `${message}.${isViolation ? namingColumns(violatedColumns(cause, relation)) : more}${hint ? ` ${hint}` : ''}`;
	// Whoever cancels a statement puts their own reason in the place of this one.
	if (code === '55P03' || (code === '57014' && isTimeout(cause, mayTimeOut))) return new TimeoutError(text, {cause});
	const column = cause.column ?? (isViolation ? keyColumn(detail) : undefined);
	const position = offsetIn(sql, cause.position);
	const error = new (classes[code] ?? DatabaseError)(text, {
		sqlState: code,
		constraint,
		table,
		column,
		detail,
		hint,
		sql,
		position,
		cause,
	});
	return isViolation ? hideValues(error) : error;
}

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
