import {UsageError} from '../errors/index.js';
import type {Cells, Column, Relation} from './index.js';
import {Fragment, useDefault} from '../sql/internal.js';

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

/** Joins SQL text and fragments into one fragment. */
export function concat(...parts: readonly (string | Fragment | undefined)[]): Fragment {
	const strings = [''];
	const values: Fragment[] = [];
	for (const part of parts) {
		if (typeof part === 'string') {
			strings.push(strings.pop()! + part);
		} else if (part) {
			values.push(part);
			strings.push('');
		}
	}

	return new Fragment(strings, values);
}

/** A bound value with SQL text around it. */
export function bound(before: string, value: unknown, after = ''): Fragment {
	return new Fragment([before, after], [value]);
}

/** The error for columns that were to find one row, and found several. */
export function notUnique(relation: Relation, columns: readonly Column[]): UsageError {
	const names = columns.map(column => column.name).join(', ');
	return new UsageError(`Several rows of "${relation.name}" have one record's ${names}, so nothing was changed.`);
}
