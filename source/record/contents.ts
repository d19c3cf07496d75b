import type {Cell} from '../catalog/index.js';
import {type Codec, JsonNumber} from '../types/index.js';
import {canonical} from './cells/cells.js';
import {textOf} from './slot.js';

/** JSON or an hstore with its keys sorted. */
function sorted(value: unknown): string {
	if (Array.isArray(value)) return `[${value.map(sorted).join(',')}]`;
	if (value instanceof JsonNumber) return value.toString();
	if (typeof value !== 'object' || value === null)
		return typeof value === 'string' ? JSON.stringify(value) : String(value);
	const entries = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
	return `{${entries.map(([key, member]) => `${JSON.stringify(key)}:${sorted(member)}`).join(',')}}`;
}

/** A text that is the same for two cells just when they hold the same value, however each spells it. */
export function spell(codec: Codec, cell: Cell): string {
	if (cell === null || cell === undefined) return cell === null ? 'NULL' : 'unset';
	let value: unknown;
	try {
		value = codec.decode(cell);
	} catch {
		return JSON.stringify(textOf(cell));
	}

	if (codec.kind === 'json' || codec.kind === 'hstore') return sorted(value);
	if (typeof value === 'bigint') return `${value}n`;
	if (typeof value === 'number' || typeof value === 'boolean') return String(value);
	const text = JSON.stringify(textOf(canonical(codec, cell)));
	return typeof value === 'string' ? text : `${codec.kind} ${text}`;
}
