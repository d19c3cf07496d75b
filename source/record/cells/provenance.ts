// Where a stored row is from, for the few rows of which their relation does not say it all.
import type {Cell, Cells, Shape} from '../../catalog/index.js';

const origins = new WeakMap<Cells, Cell>();
const strays = new WeakSet<Cells>();

/** Takes off the cell that follows a row's columns under table inheritance, and remembers it. */
export function takeOrigin({names}: Shape, stored: Cells): void {
	if (stored.length > names.length) origins.set(stored, (stored as Cell[]).pop());
}

/** The table that holds a row of a relation that others inherit from, if that was read. */
export const originOf = (stored: Cells | undefined): Cell => stored && origins.get(stored);

/** Marks a row that was read as a relation's, and may be from anywhere, so that its key says nothing. */
export const markStray = (stored: Cells): void => void strays.add(stored);

export const isStray = (stored: Cells | undefined): boolean => stored !== undefined && strays.has(stored);

/** Has a row that is made from another be from the same place. */
export function sameProvenance(source: Cells | undefined, row: Cells): Cells {
	if (originOf(source) !== undefined) origins.set(row, originOf(source));
	if (isStray(source)) strays.add(row);
	return row;
}
