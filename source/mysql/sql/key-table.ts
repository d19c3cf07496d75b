import type {Cell, Cells, Column} from '../../catalog/index.js';
import {type Fragment, bound, concat, sql} from '../../sql/internal.js';

// Rows of text as a table that a statement can join, and the SQL that turns its cells into a column's values.
/** MySQL parses a JSON number and prints it again, which can change a double in its last bit. */
const isPortable = (cell: Cell): boolean =>
	typeof cell === 'number' ? Number.isSafeInteger(cell) && !Object.is(cell, -0) : !Buffer.isBuffer(cell);

const asText = (cell: Cell): string =>
	Buffer.isBuffer(cell) ? cell.toString('hex') : Object.is(cell, -0) ? '-0' : String(cell);

/** The same table as `jsonTable` gives, less `n`, with a parameter for each cell. */
export function unionTable(rows: readonly Cells[]): Fragment {
	const item = (cell: Cell, index: number): Fragment =>
		bound('CONVERT(', cell === null || cell === undefined ? null : asText(cell), ` USING utf8mb4) AS c${index}`);
	const selects = rows.map(row => concat('SELECT ', sql.join(row.map(item))));
	return concat('(', sql.join(selects, ' UNION ALL '), ') AS s');
}

/** Rows as a table `s` with the text columns `c0`, `c1` and so on, and the row's number `n`. Bytes go as hex. */
export function jsonTable(rows: readonly Cells[], width: number, prefix = ''): Fragment {
	const document = JSON.stringify(
		rows.map(row => (row.every(isPortable) ? row : row.map(cell => (isPortable(cell) ? cell : asText(cell))))),
	);
	// Any narrower column would cut a value short with only a warning.
	const columns = Array.from(
		{length: width},
		(_, index) => `, ${prefix}c${index} LONGTEXT CHARACTER SET utf8mb4 PATH '$[${index}]'`,
	);
	return bound(
		'JSON_TABLE(',
		document,
		`, '$[*]' COLUMNS (${prefix}n FOR ORDINALITY${columns.join('')})) AS ${prefix}s`,
	);
}

/** A text column of `jsonTable` as a value to store. The assignment checks it as it would a parameter. */
function storable({native}: Column, source: string): string {
	if (native.base === 'bit') return `CAST(CONV(${source}, 16, 10) AS UNSIGNED)`;
	if (native.base === 'year') return `CAST(${source} AS UNSIGNED)`;
	if (native.kind === 'float') return `(${source} * 1e0)`;
	return native.kind === 'bytes' ? `UNHEX(${source})` : source;
}

/** The same as a value to compare with the column, in a form that lets the server use the column's index. */
export function comparable(column: Column, source: string, asStored = false): string {
	const {cast, rounding, base, characterSet, collation} = column.native;
	if (asStored && rounding) return `CAST(${source} AS ${rounding})`;
	if (cast && base !== 'bit') return `CAST(${source} AS ${cast})`;
	return collation ? `CONVERT(${source} USING ${characterSet!}) COLLATE ${collation}` : storable(column, source);
}

/** Whether there are characters that the column cannot hold. */
export const isNarrow = ({native}: Column): boolean =>
	native.characterSet !== undefined && native.characterSet !== 'utf8mb4';

/** The condition that text survives the column's character set. A character that the set lacks becomes "?". */
export const survives = ({native}: Column, source: string): string =>
	`HEX(CONVERT(CONVERT(${source} USING ${native.characterSet!}) USING utf8mb4)) = HEX(${source})`;

/**
 * A text column of `jsonTable` as the value to assign. MariaDB copies one TEXT column to a narrower one unchecked, and
 * keeps the length modulo that of the type, but it checks an expression.
 */
export function assignable(column: Column, source: string): string {
	return column.native.base.endsWith('text') ? `CONCAT(${source})` : storable(column, source);
}

/** The condition that a column equals a text column of `jsonTable`, which with `asStored` is rounded as by a write. */
export function equals(target: string, column: Column, source: string, asStored: boolean): string {
	const value = comparable(column, source, asStored);
	// MySQL 9.6 does not find a DATE such as 2024-00-00 in an index, unless it is sought as a DATETIME.
	const condition = `${target} = ${column.native.base === 'date' ? `CAST(${value} AS DATETIME)` : value}`;
	return isNarrow(column) ? `${condition} AND ${survives(column, source)}` : condition;
}

/** The condition that columns of `table` equal the first ones of `jsonTable`. */
export function joinCondition(table: string, targets: readonly Column[], asStored = false): string {
	return targets
		.map((target, index) => equals(`${table}.${target.quoted}`, target, `s.c${index}`, asStored))
		.join(' AND ');
}
