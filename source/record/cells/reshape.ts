import {type Cell, type Cells, type Column, type Shape, bySqlName, sameCells} from '../../catalog/index.js';
import {SchemaError, ValueError, atColumn} from '../../errors/index.js';
import {jsonNull} from '../../types/index.js';
import type {RowState} from './cells.js';
import {isComputed} from './computed.js';
import {sameProvenance} from './provenance.js';

/** The same value as a cell of the new type, or else what its text means there, as the change of type made of the rows. */
function convert(cell: Cell, was: Column, now: Column, shape: Shape): Cell {
	if (cell === null || cell === undefined || isComputed(cell) || sameCells(was, now)) return cell;
	try {
		if (now.codec.kind === 'text' && was.codec.kind !== 'json' && typeof cell === 'string' && /^\d+$/.test(cell))
			return shape.encode(now.index, cell);
		// A narrow float would be rounded by being read.
		return shape.encode(now.index, was.codec.kind === 'float' ? Number(cell) : (was.codec.decode(cell) ?? jsonNull));
	} catch (error) {
		if (!(error instanceof ValueError) || Buffer.isBuffer(cell)) throw error;
		try {
			return now.codec.encode(now.codec.decode(String(cell)));
		} catch {
			throw error;
		}
	}
}

function carry(cells: Cells, from: Shape, to: Shape, strict: boolean): Cells {
	const carried = new Array<Cell>(to.names.length);
	for (const was of from.relation!.columns) {
		if (cells[was.index] === undefined) continue;
		const now = bySqlName(to.relation!.columns, was.sqlName);
		try {
			if (!now) throw new SchemaError(`Relation "${to.relation!.name}" no longer has the column "${was.name}".`);
			carried[now.index] = convert(cells[was.index], was, now, to);
		} catch (error) {
			if (strict) throw error;
		}
	}

	return carried;
}

/** A record knows by its identity whether a stored row is the one that a write began with. */
const carriedRows = new WeakMap<Cells, {readonly shape: Shape; readonly cells: Cells}>();

function carryStored(stored: Cells, from: Shape, shape: Shape): Cells {
	if (carriedRows.get(stored)?.shape !== shape)
		carriedRows.set(stored, {shape, cells: sameProvenance(stored, carry(stored, from, shape, false))});
	return carriedRows.get(stored)!.cells;
}

/**
 * A record's state in terms of its relation in a later catalog. A stored value that has no place there is no longer
 * loaded. So is a pending one, which with `strict` is an error.
 */
export function reshape(state: RowState, shape: Shape, strict = false): RowState {
	const {shape: from, stored, pending} = state;
	if (from === shape) return state;
	return {
		shape,
		stored: stored && carryStored(stored, from, shape),
		pending: pending && carry(pending, from, shape, strict),
	};
}

/** A row that the server has just sent for the columns of `from`, in the types that `to` has for them. */
export function realign(cells: Cells, from: Shape, to: Shape): Cells {
	const places = new Map(from.relation!.columns.map(({sqlName, index}) => [sqlName, index]));
	return from === to ? cells : to.relation!.columns.map(({sqlName}) => cells[places.get(sqlName) ?? -1]);
}

/** A key's cell as one of the column that refers to it, or that it refers to. */
export function passCell(cell: Cell, from: Column, to: Column): Cell {
	if (cell === null || cell === undefined || from.native.base === to.native.base) return cell;
	const {replaced = to.codec} = to.codec;
	try {
		return replaced.encode((from.codec.replaced ?? from.codec).decode(cell));
	} catch (error) {
		if (to.native.kind !== 'text') throw atColumn(error, undefined, to.name);
		return cell;
	}
}
