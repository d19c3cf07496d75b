/*
A prepared statement keeps the types that its parameters were given, and a bulk write names types in its casts. Once a
column has another type, the server converts to it in silence. So such a statement follows a guard: a query that cannot
be parsed unless each column has the catalog's type. A guard is described and never run. That needs no privilege, and
takes the lock that keeps the types as they are until the transaction ends.
*/
import type {Column, ColumnDefinition, Relation, RelationDefinition} from '../../catalog/index.js';
import type {Connection, FieldTypes, Statement} from '../../engine/index.js';
import {quoteIdentifier} from '../../sql/internal.js';
import type {Mention} from '../catalog/known-relations.js';
import type {TypeRegistry} from '../catalog/type-registry.js';
import type {WireField} from '../protocol/round-trip.js';

export interface Guard {
	/** Absent if it guards only composite types. */
	readonly relation?: RelationDefinition;
	readonly text: string;
	/** The types of its parameters. */
	readonly types: readonly number[];
}

type Typed = Pick<ColumnDefinition, 'native'>;

/** The built-in types that take a length, a precision or a scale, and their arrays. */
const takesModifier = /^pg_catalog\."_?(?:varchar|bpchar|numeric|time(?:stamp)?(?:tz)?|interval|bit|varbit)"$/;

/** Collects the tests of a guard, and the parameters that stand for their types. */
class GuardWriter {
	readonly #registry: TypeRegistry;
	readonly #types: number[] = [];
	readonly #tests: string[] = [];

	constructor(registry: TypeRegistry) {
		this.#registry = registry;
	}

	/** Arrays are compared only with arrays of the very same type. */
	expect(expression: string, type: number): void {
		if (this.#registry.fitsInArray(type))
			this.#tests.push(`pg_catalog.array_eq(ARRAY[${expression}], ARRAY[${this.#parameter(type)}])`);
	}

	/**
	 * The first term of a recursive query must have the modifier of the whole, which has one only if both terms agree.
	 * Otherwise a write would commit before its result showed that a `varchar(20)` is now a `varchar(40)`.
	 */
	expectModifiers(columns: readonly ColumnDefinition[]): this {
		const pairs = columns.flatMap(({name, declared, native, codec}) => {
			if (!takesModifier.test(native.cast) || Number.parseInt(declared, 10) !== native.id) return [];
			const collation = native.cast.includes('char') ? ' COLLATE pg_catalog."C"' : '';
			const column = `t.${quoteIdentifier(name)}`;
			const terms = declared.endsWith(' -1') ? [column, `NULL::${native.cast}`] : [`NULL::${codec.name}`, column];
			return [terms.map(term => term + collation)];
		});
		const term = (at: number): string => `SELECT ${pairs.map(pair => pair[at]).join(', ')}`;
		if (pairs.length > 0)
			this.#tests.push(`EXISTS (WITH RECURSIVE g AS (${term(0)} UNION ALL ${term(1)} FROM g) SELECT)`);
		return this;
	}

	/** A UNION needs as many fields on each side. Naming the type's relation has the guard parsed again when that changes. */
	expectFields(columns: readonly Typed[]): this {
		const layouts = new Map(
			columns.flatMap(({native}) => native.composites ?? []).map(layout => [layout.type, layout]),
		);
		for (const {type, relation, fields} of layouts.values()) {
			const value = this.#parameter(type);
			const row = fields.map(() => 'NULL').join(', ');
			this.#tests.push(
				`EXISTS (SELECT (${value}).* UNION ALL SELECT ${row}) AND '${relation}'::pg_catalog.regclass IS NULL`,
			);
			for (const [name, own] of fields) this.expect(`(${value}).${quoteIdentifier(name)}`, own);
		}

		return this;
	}

	/** Prepared statements are kept by their text, so it must tell the types apart. */
	finish(from: string, relation?: RelationDefinition): Guard {
		const types = this.#types;
		return {relation, types, text: `SELECT ${from} WHERE ${this.#tests.join(' AND ') || 'true'} -- ${types.join()}`};
	}

	#parameter(type: number): string {
		return `$${this.#types.indexOf(type) + 1 || this.#types.push(type)}`;
	}
}

const guards = new WeakMap<RelationDefinition, Map<string, Guard>>();

function guardFor({relation, sql}: Mention, registry: TypeRegistry): Guard {
	const known = guards.get(relation) ?? new Map<string, Guard>();
	if (!known.has(sql)) {
		const writer = new GuardWriter(registry);
		for (const {name, declared} of relation.columns)
			writer.expect(`t.${quoteIdentifier(name)}`, Number.parseInt(declared, 10));
		writer.expectModifiers(relation.columns).expectFields(relation.columns);
		guards.set(relation, known.set(sql, writer.finish(`FROM ${sql} AS t`, relation)));
	}

	return known.get(sql)!;
}

const fieldGuards = new WeakMap<object, readonly Guard[]>();

const none: readonly never[] = [];

/** The guard for the composites in a result, if it has any. Its types say nothing of their fields. */
export function guardsOfFields({reads}: Statement, registry: TypeRegistry): readonly Guard[] {
	let found = reads ? fieldGuards.get(reads) : none;
	if (found) return found;
	const columns = [...reads!.values()].filter(column => column?.native.composites) as Column[];
	found = columns.length > 0 ? [new GuardWriter(registry).expectFields(columns).finish('')] : none;
	fieldGuards.set(reads!, found);
	return found;
}

const readsWhole = (reads: Statement['reads'], {columns}: Relation): boolean =>
	columns === reads || (Array.isArray(reads) && columns.every(column => reads.includes(column)));

/** What is known of a statement that is about to run. */
interface Reliance {
	/** Whether its parameters keep types from before, in a way that a change of a column would make wrong. */
	readonly onOldTypes: boolean;
	/** Whether its result's types will be seen only after it has run. */
	readonly isUnchecked: boolean;
	/** The relations that hand-written SQL names. */
	readonly mentions: readonly Mention[];
}

/** The guards for the relations that a call relies on. Each is given once. */
export function takeGuards(caller: Connection, registry: TypeRegistry, except: readonly Relation[] = none): Guard[] {
	const relations = caller.unguarded.filter(relation => !except.includes(relation));
	caller.unguarded = none;
	return relations.map(({facts}) => guardFor({relation: facts.definition, sql: facts.quoted}, registry));
}

/** A result that has all of a relation's columns is its own guard, though for a write only once it has been checked. */
export function guardsFor(
	statement: Statement,
	caller: Connection,
	registry: TypeRegistry,
	{onOldTypes, isUnchecked, mentions}: Reliance,
): readonly Guard[] {
	const {writes, reads} = statement;
	const {unguarded} = caller;
	const ofFields = guardsOfFields(statement, registry);
	if (!onOldTypes && !(writes && unguarded.length > 0)) return ofFields;
	const whole = writes && isUnchecked ? none : unguarded.filter(relation => readsWhole(reads, relation));
	if (whole.length === unguarded.length && mentions.length === 0) return ofFields;
	const covered = unguarded.map(({facts}) => facts.definition);
	const others = onOldTypes ? mentions.filter(({relation}) => !covered.includes(relation)) : none;
	return [...takeGuards(caller, registry, whole), ...others.map(own => guardFor(own, registry)), ...ofFields];
}

/** A column, an operator, a type or the guard itself is missing. */
export const tripsGuard = /^(?:42703|42883|42804|42601|42704|42809|42P18|26000|XX000)$/;

const describe = ({dataTypeID, dataTypeModifier}: WireField): string => `${dataTypeID} ${dataTypeModifier}`;

export const fieldTypes: FieldTypes<WireField> = {
	describe,
	// A domain comes as its base type.
	fits: (field, {native, definition: {declared}}: Column) =>
		describe(field) === declared || (field.dataTypeID === native.id && Number.parseInt(declared, 10) !== native.id),
};
