import type {Column, Relation} from '../catalog/index.js';
import {UsageError, describeValue, isRootPrototype} from '../errors/index.js';

export function isPlainObject(value: unknown): value is Record<string, unknown> {
	if (typeof value !== 'object' || value === null) return false;
	const prototype: unknown = Object.getPrototypeOf(value);
	return prototype === null || isRootPrototype(prototype);
}

function partsOf(columns: readonly Column[], key: unknown): readonly unknown[] | undefined {
	if (typeof key !== 'object') return undefined;
	if (Array.isArray(key)) {
		return key.length === columns.length && (columns.length > 1 || !columns[0]!.codec.listLike) ? key : undefined;
	}

	const named = isPlainObject(key) && Object.keys(key).length === columns.length;
	return named && columns.every(({name}) => Object.hasOwn(key, name)) ? columns.map(({name}) => key[name]) : undefined;
}

/** The parts of a key that was given as a value, an array or an object. */
export function keyParts(relation: Relation, columns: readonly Column[], key: unknown): readonly unknown[] {
	const parts = partsOf(columns, key);
	if (parts ?? columns.length === 1) return parts ?? [key];
	const names = columns.map(column => column.name).join(', ');
	throw new UsageError(
		`The key of "${relation.name}" is (${names}): give an array or object of just those, not ${describeValue(key)}.`,
	);
}
