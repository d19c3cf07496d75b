// Where a stored row is from, for the few rows of which their relation does not say it all.
import type {Cell, Cells, Shape} from '../../catalog/index.js';

const tableOids = new WeakMap<Cells, Cell>();
const ofUnknownSourceTable = new WeakSet<Cells>();

/** Takes off the cell that follows a row's columns under table inheritance, and remembers it. */
export function takeTableOid({names}: Shape, stored: Cells): void {
	if (stored.length > names.length) tableOids.set(stored, (stored as Cell[]).pop());
}

/** The table that holds a row of a relation that others inherit from, if that was read. */
export const tableOidOf = (stored: Cells | undefined): Cell => stored && tableOids.get(stored);

/** Marks a row that was read as a relation's, and may be from anywhere, so that its key says nothing. */
export const markUnknownSourceTable = (stored: Cells): void => void ofUnknownSourceTable.add(stored);

export const hasUnknownSourceTable = (stored: Cells | undefined): boolean =>
	stored !== undefined && ofUnknownSourceTable.has(stored);

/** Has a row that is made from another be from the same place. */
export function sameProvenance(source: Cells | undefined, row: Cells): Cells {
	if (tableOidOf(source) !== undefined) tableOids.set(row, tableOidOf(source));
	if (hasUnknownSourceTable(source)) ofUnknownSourceTable.add(row);
	return row;
}
