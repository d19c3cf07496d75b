import type {Cells, Column, Relation} from '../../catalog/index.js';
import {useDefault} from '../../sql/internal.js';

/** At most how many bytes a row takes in a statement, even inside JSON. */
export function sizeOf(cells: Cells): number {
	let size = 0;
	for (let index = 0; index < cells.length; index++) {
		const cell = cells[index];
		size +=
			typeof cell === 'string' ? cell.length * 6 + 16 : typeof cell === 'object' && cell ? cell.length * 2 + 16 : 32;
	}

	return size;
}

/** Splits items into runs of at most `count` items and, unless one alone is larger, `bytes` bytes. */
export function* batches<T>(
	items: readonly T[],
	{count, bytes}: {count: number; bytes: number},
	size: (item: T) => number,
): Generator<T[]> {
	for (let start = 0; start < items.length;) {
		let end = start + 1;
		let total = size(items[start]!);
		while (end < items.length && end - start < count && (total += size(items[end]!)) <= bytes) end++;
		yield items.slice(start, end);
		start = end;
	}
}

/** The columns that any of the rows sets, and whether every row sets all of them. */
export function columnsSet(relation: Relation, rows: readonly Cells[]): {columns: Column[]; uniform: boolean} {
	let uniform = true;
	const columns = relation.columns.filter(({index}) => {
		let count = 0;
		for (const row of rows) if (row[index] !== undefined) count++;
		uniform &&= count === 0 || count === rows.length;
		return count > 0;
	});
	return {columns, uniform};
}

/** The cells of a row of VALUES. */
export function valuesRow(columns: readonly Column[], row: Cells): unknown[] {
	return columns.map(({index}) => (row[index] === undefined ? useDefault : row[index]));
}

export function cellsOf(columns: readonly Column[], row: Cells): Cells {
	return columns.map(({index}) => row[index]);
}

export function quotedNames(columns: readonly Column[]): string[] {
	return columns.map(column => column.quoted);
}
