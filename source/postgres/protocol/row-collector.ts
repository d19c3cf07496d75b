// The body of a DataRow is the number of its fields, and then each as its length, or -1 for NULL, and its bytes.
import type {Cell, Cells} from '../../catalog/index.js';
import type {RowReader} from '../../engine/index.js';
import {type PackedCells, PackedWriter} from '../../record/index.js';
import {textAt} from '../../types/index.js';
import type {ReadForm} from '../binary/forms.js';
import {type RowTaker, malformed} from './framer.js';

/** How the rows of a statement are read. */
export interface RowReading {
	/** The reply holds what this makes of each row, unless that is `undefined`. */
	readonly read: RowReader | undefined;
	/** Given if `read` also takes a row of so many cells packed. */
	readonly packedWidth?: number | undefined;
	/** For each column, its form if it comes in binary. `read` gets such a cell as its value. */
	readonly forms?: readonly (ReadForm | undefined)[] | undefined;
}

const badRow = (): Error => malformed('the fields of a row are not those of its statement');

/** The length of the field that starts here. */
function lengthAt(bytes: Buffer, at: number, end: number): number {
	const length = (bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!;
	if (length < -1 || at + 4 + Math.max(length, 0) > end) throw badRow();
	return length;
}

/** With no `forms`, the cells that pg's parser would give. */
function cellsAt(bytes: Buffer, start: number, end: number, width: number, forms: RowReading['forms']): Cells {
	const cells = new Array<Cell>(width);
	let at = start;
	for (let index = 0; index < width; index++) {
		const length = lengthAt(bytes, at, end);
		const form = forms?.[index];
		at += 4;
		if (length < 0) cells[index] = null;
		else if (!form) cells[index] = textAt(bytes, at, length);
		else if (length === form.size) cells[index] = form.read(bytes, at) as Cell;
		else throw badRow();
		at += Math.max(length, 0);
	}

	if (at !== end) throw badRow();
	return cells;
}

const packer = new PackedWriter();

function packedAt(bytes: Buffer, start: number, end: number, width: number): PackedCells | undefined {
	if (!packer.begin(width, end - start)) return undefined;
	let at = start;
	for (let index = 0; index < width; index++) {
		const length = lengthAt(bytes, at, end);
		packer.add(index, bytes, at + 4, length);
		at += 4 + Math.max(length, 0);
	}

	if (at !== end) throw badRow();
	return packer.finish();
}

/**
 * Gathers the rows of the reply that is under way. A connection has one for good, since V8 drops the optimised code for
 * an object of one call when a full collection finds none of its kind.
 */
export class RowCollector implements RowTaker {
	#rows: unknown[] = [];
	#read: RowReading['read'];
	#packedWidth: RowReading['packedWidth'];
	#forms: RowReading['forms'];

	/** Says how the rows that follow are read. With nothing, they are kept as cells. */
	use(reading: RowReading | undefined): void {
		this.#read = reading?.read;
		this.#packedWidth = reading?.packedWidth;
		this.#forms = reading?.forms;
	}

	takeRow(bytes: Buffer, start: number, end: number): void {
		const width = end - start < 2 ? -1 : (bytes[start]! << 8) | bytes[start + 1]!;
		if (width < 0 || width !== (this.#packedWidth ?? this.#forms?.length ?? width)) throw badRow();
		const packed = this.#packedWidth ? packedAt(bytes, start + 2, end, width) : undefined;
		this.add((packed as Cells | undefined) ?? cellsAt(bytes, start + 2, end, width, this.#forms));
	}

	add(row: Cells): void {
		const item = this.#read ? this.#read(row) : row;
		if (item !== undefined) this.#rows.push(item);
	}

	/** The rows since the last call. */
	take(): Cells[] {
		const rows = this.#rows;
		this.#rows = [];
		return rows as Cells[];
	}
}
