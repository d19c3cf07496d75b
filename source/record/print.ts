import {inspect} from 'node:util';
import type {Cell, Shape} from '../catalog/index.js';
import {ValueError} from '../errors/index.js';
import {setOwn} from '../types/index.js';

/** A cell's value for `console.log`, or else the reason why it has none. */
export function printable(shape: Shape, index: number, cell: Cell): unknown {
	try {
		return cell === null || cell === undefined ? cell : shape.decode(index, cell);
	} catch (error) {
		if (!(error instanceof ValueError)) throw error;
		return {[inspect.custom]: () => `<${error.message}>`};
	}
}

/** The values that are there, by name. A name that comes again gets its position. */
export function labelled(names: readonly string[], values: readonly unknown[]): object {
	const object = {};
	for (const [index, name] of names.entries()) {
		if (values[index] === undefined) continue;
		setOwn(object, Object.hasOwn(object, name) ? `${name} (${index})` : name, values[index]);
	}

	return object;
}
