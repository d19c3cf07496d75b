import type {Cells, Column, Shape} from '../../catalog/index.js';
import type {Stored} from '../../types/index.js';

/** Makes a plain object of the cells from `at` on. A bigint, a boolean or a time among them is taken as a value already. */
export type ObjectReader = (cells: Cells, at: number) => Record<string, unknown>;

/** A property that follows the columns, such as a link. */
export interface Property {
	readonly name: string;
	readonly read: (cells: Cells, at: number) => unknown;
}

/** The columns in the order of their relation, each with the place of its cell. */
type Places = readonly (readonly [column: Column, place: number])[];

/** Gives the error for a failure in the property at this position. */
type Locate = (error: unknown, position: number) => unknown;

type Maker = (decoders: unknown[], readers: unknown[], locate: Locate, test: typeof isStored) => ObjectReader;

const isStored = (cell: unknown): cell is Stored =>
	typeof cell === 'string' || typeof cell === 'number' || (cell !== null && Buffer.isBuffer(cell));

/* eslint-disable @typescript-eslint/no-implied-eval -- The only text of the catalog in this code is in string literals. */
const compile = (source: string): Maker => new Function('d', 'r', 'locate', 'isStored', source) as Maker;

/** It is false under `--disallow-code-generation-from-strings`. */
export const canCompile = ((): boolean => {
	try {
		return typeof compile('') === 'function';
	} catch {
		return false;
	}
})();

/** The plain path. A copy of `blank` has all its properties at once, and `__proto__` as an ordinary one. */
function interpreted(places: Places, more: readonly Property[], locate: Locate): ObjectReader {
	const names = [...places.map(([{name}]) => name), ...more.map(({name}) => name)];
	const decoders = places.map(([{codec}]) => codec.decode);
	const blank = JSON.parse(`{${names.map(name => `${JSON.stringify(name)}:null`).join()}}`) as Record<string, unknown>;
	return (cells, at) => {
		const object = {...blank};
		let position = 0;
		try {
			for (; position < places.length; position++) {
				const cell = cells[at + places[position]![1]];
				object[names[position]!] = isStored(cell) ? decoders[position]!(cell) : cell;
			}

			for (const {name, read} of more) object[name] = read(cells, at);
			return object;
		} catch (error) {
			throw locate(error, position);
		}
	};
}

/** By their source. A query that is built anew each time still gets code that is already optimised. */
const makers = new Map<string, Maker>();
const mostMakers = 500;

/** In a literal, only a computed key can make `__proto__` an ordinary property. */
const keyOf = (name: string): string => (name === '__proto__' ? '["__proto__"]' : JSON.stringify(name));

/** The same as one object literal, in which each call has a single target that the compiler can inline. */
function compiled(places: Places, more: readonly Property[], locate: Locate): ObjectReader {
	const properties = [
		...places.map(
			([{name}, place], at) => `${keyOf(name)}: (p = ${at}, isStored(c = cells[at + ${place}])) ? d${at}(c) : c`,
		),
		...more.map(({name}, at) => `${keyOf(name)}: (p = ${places.length}, r${at}(cells, at))`),
	];
	const source = `'use strict';
		const [${places.map((_, at) => `d${at}`).join()}] = d, [${more.map((_, at) => `r${at}`).join()}] = r;
		return (cells, at) => { let p, c; try { return {${properties.join()}}; } catch (error) { throw locate(error, p); } };`;
	if (makers.size >= mostMakers && !makers.has(source)) makers.delete(makers.keys().next().value!);
	if (!makers.has(source)) makers.set(source, compile(source));
	const decoders = places.map(([{codec}]) => codec.decode);
	const readers = more.map(({read}) => read);
	return makers.get(source)!(decoders, readers, locate, isStored);
}

const wholeReaders = new WeakMap<Shape, ObjectReader>();

/** Gives for the cells of these columns what `toObject` gives for their record, without making that. */
export function objectReader(shape: Shape, selected: readonly Column[], more: readonly Property[] = []): ObjectReader {
	const isWhole = selected === shape.relation?.columns && more.length === 0;
	const known = isWhole && wholeReaders.get(shape);
	if (known) return known;
	const places = selected.map((column, place) => [column, place] as const).sort(([a], [b]) => a.index - b.index);
	const locate: Locate = (error, at) => (at < places.length ? shape.locate(error, places[at]![0].index) : error);
	const reader = (canCompile ? compiled : interpreted)(places, more, locate);
	if (isWhole) wholeReaders.set(shape, reader);
	return reader;
}
