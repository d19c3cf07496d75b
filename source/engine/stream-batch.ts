import type {Cells} from '../catalog/index.js';

/** What a stream reads at once, at most: so many rows, or so many characters and bytes in their cells. */
export const streamBatch = {rows: 1000, length: 2 ** 23};

export function lengthOf(row: Cells): number {
	let length = 0;
	for (const cell of row) if (typeof cell === 'string' || Buffer.isBuffer(cell)) length += cell.length;
	return length;
}
