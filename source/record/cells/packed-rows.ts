import type {Cell, Cells} from '../../catalog/index.js';

/**
 * A row of text cells in one string: a character for each cell, which is 0 for NULL and else its length plus one, and
 * then the cells. The garbage collector pays by the object, and a large result costs it more than all the parsing.
 */
export type PackedCells = string;

/** A greater length would need a character that doubles the size of the whole string. */
const longestCell = 254;

/** Makes a function that packs rows of this many cells. It leaves as it is a row that has a long cell, or one that is no text. */
export function packer(width: number): (cells: Cells) => Cells | PackedCells {
	const marks = new Array<number>(width).fill(0);
	const parts = new Array<string>(width + 1).fill('');
	return cells => {
		for (let index = 0; index < width; index++) {
			const cell = cells[index];
			if (cell !== null && (typeof cell !== 'string' || cell.length > longestCell)) return cells;
			marks[index] = cell === null ? 0 : cell.length + 1;
			parts[index + 1] = cell ?? '';
		}

		parts[0] = String.fromCharCode(...marks);
		return parts.join('');
	};
}

export function packedCell(packed: PackedCells, width: number, index: number): Cell {
	const mark = packed.charCodeAt(index);
	if (mark === 0) return null;
	let start = width;
	for (let before = 0; before < index; before++) start += Math.max(packed.charCodeAt(before) - 1, 0);
	return packed.slice(start, start + mark - 1);
}

export function unpack(packed: PackedCells, width: number): Cells {
	const cells = new Array<Cell>(width);
	for (let index = 0, start = width; index < width; index++) {
		const mark = packed.charCodeAt(index);
		cells[index] = mark === 0 ? null : packed.slice(start, (start += mark - 1));
	}

	return cells;
}
