import type {Cell, Cells, Shape} from '../catalog/index.js';
import {ValueError, isRootPrototype} from '../errors/index.js';
import {Embeddable, Fragment} from '../sql/internal.js';
import {literalOf} from '../types/index.js';
import {sameType} from './cells/cells.js';
import {computedCell, isComputed} from './cells/computed.js';
import {Nested} from './links/nested.js';
import {type CellHolder, Value, cellHolder, checkColumns} from './value.js';

/** Checks and encodes one value for a column. */
export function cellFrom(shape: Shape, index: number, value: unknown, computes = false): Cell {
	let plain = value;
	if (typeof value === 'object') {
		if (value instanceof Value) plain = value[literalOf]();
		else if (value instanceof Fragment && computes && shape.relation) return computedCell(value);
		else if (value instanceof Fragment || value instanceof Nested || value instanceof Embeddable)
			throw shape.misfit(
				index,
				`expected a value of the column, got ${value instanceof Nested ? 'nested(…), which is for a link' : 'SQL'}`,
			);
	}

	if (plain === undefined) return undefined;
	const cell = shape.encode(index, plain);
	return typeof plain === 'string' && cell !== plain && isPadded(shape, index, plain) ? plain : cell;
}

/** Digits with zeros before them go as they are. They mean the same to an integer column, and may not to one that has become text. */
function isPadded({relation, codecs}: Shape, index: number, text: string): boolean {
	const {kind, replaced} = codecs[index]!;
	if ((kind !== 'integer' && kind !== 'bigint') || replaced || !/^0\d+$/.test(text)) return false;
	// Equal keys must have equal cells.
	const column = relation?.columns[index];
	return column?.native.base.includes('int') === true && !relation!.facts.identifier.includes(column);
}

/**
 * Checks and encodes an object, a full positional array or another record, as the cells of `shape`.
 * Only given `other`, which may take a name that is no column's, may a value be SQL.
 */
export function cellsFrom(shape: Shape, source: unknown, other?: (name: string, value: unknown) => boolean): Cells {
	const {names} = shape;
	const holder = source instanceof Value ? source[cellHolder]() : undefined;
	if (holder) return copyCells(shape, holder);
	const data = source instanceof Value ? source[literalOf]() : source;
	const owner = shape.relation?.name ?? 'record';
	if (Array.isArray(data)) {
		if (data.length === names.length) return names.map((_, index) => cellFrom(shape, index, data[index]));
		throw new ValueError(`expected ${names.length} values, one for each column, got ${data.length}`, {path: owner});
	}

	checkColumns(data, owner);
	const cells = new Array<Cell>(names.length);
	let expected = 0;
	for (const name of Object.keys(data)) {
		// Properties mostly come in the order of the columns, which saves the look-up.
		let index = names[expected] === name ? expected : shape.find(name);
		if (index === undefined && other?.(name, data[name])) continue;
		index ??= shape.indexOf(name);
		cells[index] = cellFrom(shape, index, data[name], other !== undefined);
		expected = index + 1;
	}

	const prototype = Object.getPrototypeOf(data) as object | null;
	if (prototype !== Object.prototype && prototype !== null) {
		for (const [index, name] of names.entries()) {
			if (cells[index] === undefined && inherits(prototype, name)) cells[index] = cellFrom(shape, index, data[name]);
		}
	}

	return cells;
}

/** Whether a prototype gives a value under that name: by a getter, or as data that `Object.create` was given. */
function inherits(prototype: object | null, name: string): boolean {
	if (prototype === null || isRootPrototype(prototype)) return false;
	const descriptor = Object.getOwnPropertyDescriptor(prototype, name);
	if (!descriptor) return inherits(Object.getPrototypeOf(prototype) as object | null, name);
	if (name === '__proto__') return false;
	return descriptor.get !== undefined || (descriptor.enumerable === true && typeof descriptor.value !== 'function');
}

/** The columns that an object or a record gives a value for, with those values. */
export function givenColumns(shape: Shape, source: unknown): [name: string, value: unknown][] {
	if (source instanceof Value) return [...source.map()].filter(([, value]) => value.val() !== undefined);
	checkColumns(source, shape.relation?.name ?? 'record');
	const prototype = Object.getPrototypeOf(source) as object | null;
	const names = new Set([...Object.keys(source), ...shape.names.filter(name => inherits(prototype, name))]);
	return [...names].map((name): [string, unknown] => [name, source[name]]).filter(([, value]) => value !== undefined);
}

/** Copies the stored form of each column whose type is the same, and converts the others by their value. */
function copyCells(shape: Shape, source: CellHolder): Cells {
	const from = source.shape;
	const computed = source.state().pending?.findIndex(isComputed) ?? -1;
	if (computed >= 0) throw from.misfit(computed, 'it is set to SQL, so write the record before you copy it');
	const given = source.cells();
	if (from === shape) return given;
	const cells = new Array<Cell>(shape.names.length);
	for (const [at, name] of from.names.entries()) {
		const cell = given[at];
		if (cell === undefined) continue;
		const index = shape.indexOf(name);
		const [own, other] = [shape.codecs[index]!, from.codecs[at]!];
		const verbatim = sameType(own, other) || (own.kind === 'json' && other.kind === 'json');
		cells[index] = verbatim ? cell : cellFrom(shape, index, source.valueAt(at));
	}

	return cells;
}
