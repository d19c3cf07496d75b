/*
A prepared statement keeps the types that its parameters were given, and a bulk write names types in its casts. Once a
column has another type, the server converts to it in silence. So such a statement follows a guard: a query that cannot
be parsed unless each column has the catalog's type. A guard is described and never run. That needs no privilege, and
takes the lock that keeps the types as they are until the transaction ends.
*/
import type {Column, RelationDefinition} from '../../catalog/index.js';
import type {FieldTypes} from '../../engine/index.js';
import {quoteIdentifier} from '../../sql/internal.js';
import type {Mention} from '../catalog/known-relations.js';
import type {TypeRegistry} from '../catalog/type-registry.js';
import type {WireField} from './round-trip.js';

export interface Guard {
	readonly relation: RelationDefinition;
	readonly text: string;
	/** The types of its parameters. */
	readonly types: readonly number[];
}

const guards = new WeakMap<RelationDefinition, Map<string, Guard>>();

export function guardFor({relation, sql}: Mention, registry: TypeRegistry): Guard {
	const known = guards.get(relation) ?? new Map<string, Guard>();
	let guard = known.get(sql);
	if (guard) return guard;
	const types: number[] = [];
	// Arrays are compared only with arrays of the very same type.
	const tests = relation.columns.flatMap(({name, declared}) => {
		const type = Number.parseInt(declared, 10);
		if (!registry.fitsInArray(type)) return [];
		const number = types.indexOf(type) + 1 || types.push(type);
		return `pg_catalog.array_eq(ARRAY[t.${quoteIdentifier(name)}], ARRAY[$${number}])`;
	});
	// Prepared statements are kept by their text, so it must tell the types apart.
	guard = {relation, types, text: `SELECT FROM ${sql} AS t WHERE ${tests.join(' AND ') || 'true'} -- ${types.join()}`};
	guards.set(relation, known.set(sql, guard));
	return guard;
}

/** A column, an operator, a type or the guard itself is missing. */
export const tripsGuard = /^(?:42703|42883|42804|42704|42809|42P18|26000|XX000)$/;

const describe = ({dataTypeID, dataTypeModifier}: WireField): string => `${dataTypeID} ${dataTypeModifier}`;

export const fieldTypes: FieldTypes<WireField> = {
	describe,
	// A domain comes as its base type.
	fits: (field, {native, definition: {declared}}: Column) =>
		describe(field) === declared || (field.dataTypeID === native.id && Number.parseInt(declared, 10) !== native.id),
};
