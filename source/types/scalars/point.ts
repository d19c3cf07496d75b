import {atPath} from '../../errors/index.js';
import {textOf} from '../characters.js';
import type {Codec} from '../codec.js';
import {doubleCodec} from './float.js';
import {misfit} from '../misfit.js';
import {checkFields, hasProperties} from '../objects.js';
import {Scanner} from '../nested/scanner.js';

const fields = new Set(['x', 'y']);
const coordinate = /[^,)]*/y;

function readCoordinate(scanner: Scanner, axis: string): number {
	const start = scanner.at;
	coordinate.lastIndex = start;
	const [text] = coordinate.exec(scanner.text)!;
	scanner.at += text.length;
	try {
		return doubleCodec.decode(text);
	} catch (error) {
		throw scanner.locate(error, start, axis);
	}
}

function writeCoordinate(point: Record<string, unknown>, axis: string): string {
	try {
		return textOf(doubleCodec.encode(point[axis]));
	} catch (error) {
		throw atPath(error, axis);
	}
}

/** PostgreSQL's point, read as `{x, y}`. */
export const pointCodec: Codec<{x: number; y: number}> = {
	name: 'point',
	kind: 'point',
	mutable: true,
	decode(stored) {
		const scanner = new Scanner('point', textOf(stored));
		scanner.skipSpaces();
		const enclosed = scanner.take('(');
		const x = readCoordinate(scanner, 'x');
		scanner.expect(',');
		const y = readCoordinate(scanner, 'y');
		if (enclosed) scanner.expect(')');
		scanner.end();
		return {x, y};
	},
	encode(value) {
		if (!hasProperties(value)) throw misfit('an object with x and y', value);
		checkFields('a point', value, fields);
		return `(${writeCoordinate(value, 'x')},${writeCoordinate(value, 'y')})`;
	},
};
