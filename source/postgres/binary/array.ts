/*
Arrays in the binary format, where a member is its length and its bytes. Nothing needs quoting on this side or
unquoting on the server's.
*/
import {builtins} from 'pg-types';
import type {Cells, NativeType} from '../../catalog/index.js';
import type {Stored} from '../../types/index.js';
import {ByteWriter} from '../protocol/byte-writer.js';
import {type FixedForm, binaryFormOf} from './forms.js';

const headerSize = 20;

/** Makes room for the header, which `finish` writes. */
function start(capacity: number): ByteWriter {
	const bytes = new ByteWriter(headerSize + capacity);
	bytes.length = headerSize;
	return bytes;
}

function finish(bytes: ByteWriter, oid: number, count: number, hasNulls: boolean): Buffer {
	for (const [index, word] of [1, Number(hasNulls), oid, count, 1].entries()) bytes.setInt32(index * 4, word);
	return bytes.finish();
}

/** A `text[]`. A cell that is `undefined` is sent as NULL. */
export function textArray(cells: Cells): Buffer {
	const [sample] = cells;
	const bytes = start(cells.length * (typeof sample === 'string' ? Math.min(sample.length, 200) + 12 : 24) + 256);
	let hasNulls = false;
	for (let index = 0; index < cells.length; index++) {
		const cell = cells[index] ?? null;
		const text = cell === null ? '' : typeof cell === 'string' ? cell : String(cell);
		bytes.reserve(text, 4);
		if (cell === null) bytes.addInt32(-1);
		else bytes.addCounted(text);
		hasNulls ||= cell === null;
	}

	return finish(bytes, builtins.TEXT, cells.length, hasNulls);
}

function typedArray({oid, size, add}: FixedForm, cells: Cells): Buffer | undefined {
	const bytes = start(cells.length * (size + 4));
	let hasNulls = false;
	for (let index = 0; index < cells.length; index++) {
		const cell: Stored | null = cells[index] ?? null;
		bytes.addInt32(cell === null ? -1 : size);
		if (cell === null) hasNulls = true;
		else if (!add(bytes, cell)) return undefined;
	}

	return finish(bytes, oid, cells.length, hasNulls);
}

/**
 * The cells of a column, and the type of the array that holds them. That is the column's own where each cell has a
 * binary form, which spares the server the parsing, and else text.
 */
export function columnArray(native: NativeType | undefined, cells: Cells): {array: Buffer; type: string} {
	const form = native && binaryFormOf(native);
	const array = form && typedArray(form, cells);
	return array ? {array, type: `${native.cast}[]`} : {array: textArray(cells), type: 'pg_catalog.text[]'};
}
