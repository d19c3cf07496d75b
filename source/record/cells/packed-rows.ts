import type {Cell, Cells} from '../../catalog/index.js';
import {type Bytes, textAt} from '../../types/index.js';

/**
 * The bytes of a row's cells as one Latin-1 string. The garbage collector pays by the object, and a large result costs
 * it more than all the parsing. It starts with a mark of two characters for each cell: where that ends, and two flags.
 */
export type PackedCells = string;

const nullFlag = 0x80_00;
/** The cell is decoded from UTF-8 when it is read, and is then a string of its own. Any other is a slice of the row. */
const copyFlag = 0x40_00;
const endMask = copyFlag - 1;
/** V8 makes a longer slice as a view, which keeps the whole row alive. Only a short row may be kept so. */
const [longestCopiedSlice, longestSharedRow] = [12, 512];

const scratch = Buffer.allocUnsafeSlow(endMask) as Bytes;

/** Packs one row at a time, from bytes. */
export class PackedWriter {
	#length = 0;
	#longestSlice = 0;

	/** Says whether there is room for a row whose cells take at most `size` bytes with their marks. */
	begin(width: number, size: number): boolean {
		this.#length = 2 * width;
		this.#longestSlice = size > longestSharedRow ? longestCopiedSlice : 64;
		return size <= endMask;
	}

	/** Adds a cell, which is NULL if its length is negative. */
	add(index: number, bytes: Buffer, start: number, length: number): void {
		let at = this.#length;
		let flags = length < 0 ? nullFlag : length > this.#longestSlice ? copyFlag : 0;
		if (length > 64) {
			at += bytes.copy(scratch, at, start, start + length);
		} else {
			let all = 0;
			for (let from = start; from < start + length; from++) all |= scratch[at++] = bytes[from]!;
			if (all >= 0x80) flags = copyFlag;
		}

		scratch[2 * index] = (at | flags) >> 8;
		scratch[2 * index + 1] = this.#length = at;
	}

	finish(): PackedCells {
		return scratch.latin1Slice(0, this.#length);
	}
}

const markAt = (packed: PackedCells, index: number): number =>
	(packed.charCodeAt(2 * index) << 8) | packed.charCodeAt(2 * index + 1);

export function packedCell(packed: PackedCells, width: number, index: number): Cell {
	const mark = markAt(packed, index);
	if (mark >= nullFlag) return null;
	const slice = packed.slice(index === 0 ? 2 * width : markAt(packed, index - 1) & endMask, mark & endMask);
	return mark < copyFlag ? slice : textAt(scratch, 0, scratch.latin1Write(slice, 0, slice.length));
}

export function unpack(packed: PackedCells, width: number): Cells {
	const cells = new Array<Cell>(width);
	for (let index = 0; index < width; index++) cells[index] = packedCell(packed, width, index);
	return cells;
}
