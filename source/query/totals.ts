import type {Cell, Column, Relation} from '../catalog/index.js';
import {UsageError} from '../errors/index.js';

/** The column of that name, if it can be added up. */
export function summable(relation: Relation, method: 'sum' | 'avg', name: string): Column {
	const column = relation.column(name);
	if (['integer', 'bigint', 'numeric', 'float', 'interval'].includes(column.native.kind)) return column;
	throw new UsageError(`${method} needs numbers, and ${relation.name}.${name} is ${column.type.name}.`);
}

/** A sum of integers is a `bigint`, an average of them a decimal string, and floats and decimals keep their kind. */
export function totalOf({native: {kind}, codec}: Column, method: 'sum' | 'avg', cell: Cell): unknown {
	if (cell === null) return null;
	if (kind === 'interval') return codec.decode(cell!);
	if (kind === 'float') return Number(cell);
	return kind === 'numeric' || method === 'avg' ? String(cell) : BigInt(cell as string);
}
