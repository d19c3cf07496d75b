import type {Cell, Cells} from '../../catalog/index.js';
import type {Fragment} from '../../sql/internal.js';

/** A pending change that is SQL, for the server to work out. It stands in place of a cell, and is never read as one. */
class Computed {
	readonly fragment: Fragment;

	constructor(fragment: Fragment) {
		this.fragment = fragment;
	}
}

export const computedCell = (fragment: Fragment): Cell => new Computed(fragment) as never;

export const isComputed = (cell: Cell): boolean => typeof cell === 'object' && cell instanceof Computed;

export const fragmentIn = (cell: Cell): Fragment | undefined =>
	isComputed(cell) ? (cell as unknown as Computed).fragment : undefined;

/** The changes that are values. */
export function valued(pending: Cells | undefined): Cells | undefined {
	return pending?.some(isComputed) ? pending.map(cell => (isComputed(cell) ? undefined : cell)) : pending;
}
