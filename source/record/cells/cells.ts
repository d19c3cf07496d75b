import {isDeepStrictEqual} from 'node:util';
import type {Cell, Cells, Shape} from '../../catalog/index.js';
import {type Codec, type Stored, jsonNull} from '../../types/index.js';
import {isComputed} from './computed.js';

/** What a record holds at one moment. A record with no stored row is new. */
export interface RowState {
	readonly shape: Shape;
	readonly stored: Cells | undefined;
	readonly pending: Cells | undefined;
}

/** The cell that a record is to have: its pending change, else what is stored. */
export function wanted({stored, pending}: RowState, index: number): Cell {
	const change = pending?.[index];
	return change === undefined ? stored?.[index] : change;
}

/** The cell that it shows. A change that the server has yet to compute does not show. */
export function shown(state: RowState, index: number): Cell {
	const cell = wanted(state, index);
	return isComputed(cell) ? state.stored?.[index] : cell;
}

/** The pending changes laid over the stored row. */
export function overlay(under: Cells | undefined, over: Cells | undefined): Cells {
	if (!under || !over) return over ?? under ?? [];
	const cells = under.slice();
	for (let index = 0; index < over.length; index++) if (over[index] !== undefined) cells[index] = over[index];
	return cells;
}

export function identical(a: Cell, b: Cell): boolean {
	return Object.is(a, b) || (Buffer.isBuffer(a) && Buffer.isBuffer(b) && a.equals(b));
}

/** A cell as the codec itself writes it. The server may hold a value that the codec refuses, which stays as it is. */
export function canonical(codec: Codec, stored: Stored): Stored {
	try {
		return codec.encode(codec.decode(stored) ?? jsonNull);
	} catch {
		return stored;
	}
}

/** What cannot be decoded is like nothing else, so that it can still be overwritten. */
function decodeAlike(codec: Codec, a: Stored, b: Stored): boolean {
	try {
		return isDeepStrictEqual(codec.decode(a), codec.decode(b));
	} catch {
		return false;
	}
}

/** Whether two cells are spellings of one value. */
export function sameValue(codec: Codec, a: Cell, b: Cell): boolean {
	if (identical(a, b)) return true;
	if (a === null || a === undefined || b === null || b === undefined) return false;
	if (isComputed(a) || isComputed(b)) return false;
	return codec.unordered ? decodeAlike(codec, a, b) : identical(canonical(codec, a), canonical(codec, b));
}

/** Whether two cells decode alike but for the order of keys, at any depth. */
export function sameContents(codec: Codec, a: Cell, b: Cell): boolean {
	if (sameValue(codec, a, b)) return true;
	if (a === null || a === undefined || b === null || b === undefined || codec.kind === 'timestamp') return false;
	return decodeAlike(codec, a, b);
}

/** Whether one's cells are the other's too. Arrays and composites are built anew by each catalog, so they go by their members. */
export function sameType(a: Codec, b: Codec): boolean {
	if (a === b) return true;
	if (a.kind !== b.kind || a.name !== b.name) return false;
	if (a.element && b.element) return sameType(a.element, b.element);
	if (!a.fields || !b.fields) return a.kind === 'json' || a.encode === b.encode;
	const others = b.fields;
	return (
		a.fields.length === others.length &&
		a.fields.every(({name, codec}, index) => name === others[index]!.name && sameType(codec, others[index]!.codec))
	);
}

/** A string that is equal for two keys just when their cells have the same text. A key must hold no NULL. */
export function keyText(cells: Cells): string {
	return cells.length === 1 ? cellText(cells[0]) : JSON.stringify(cells.map(cellText));
}

function cellText(cell: Cell): string {
	return typeof cell === 'string' ? cell : Buffer.isBuffer(cell) ? cell.toString('latin1') : String(cell);
}
