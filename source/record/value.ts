import {inspect, type InspectOptions} from 'node:util';
import type {Cells, ColumnName, LinkName, Relation, Shape, Table, Type, UnknownTable} from '../catalog/index.js';
import {UsageError, ValueError, checkArity, describeValue, isOpaque} from '../errors/index.js';
import type {Fragment} from '../sql/internal.js';
import {literalOf, toJsonValue} from '../types/index.js';
import type {RowState} from './cells/cells.js';
import type {LinkEdit} from './links/edits.js';
import type {ObjectOptions} from './links/plain-objects.js';
import type {ObjectOf, Related} from './links/read-types.js';
import type {Relatable, WritableLink} from './links/write-types.js';
import {guardOwnNames, guardUnknownNames} from './properties.js';

export const cellHolder = Symbol('cellHolder');
export const contents = Symbol('contents');
export const memberNames = Symbol('memberNames');
export const editLink = Symbol('editLink');

/** What a copy needs of a record. */
export interface CellHolder {
	readonly shape: Shape;
	state(): RowState;
	cells(): Cells;
	valueAt(index: number): Value;
}

/** A typed value: a record, a column of one, or a member at any depth. A write to it changes the record that owns it. */
export abstract class Value<T = unknown> {
	/** Its database type. */
	abstract get type(): Type;

	/** Whether it is SQL NULL. JSON null is not. */
	abstract isNull(): boolean;

	/** The JavaScript value. */
	abstract val(): T;

	/** Replaces it with a JavaScript value, another `Value`, or the literal of an array, hstore, composite or range. */
	abstract scan(source: unknown): this;

	/** The database's literal, or `NULL`. */
	abstract toString(): string;

	/** The member at a position, from 0, of an array, composite or record. */
	abstract valueAt(index: number): Value;

	/** The member of that name in an hstore, composite or record. */
	abstract valueBy(name: string): Value;

	/** The members, in order. */
	abstract values(): Value[];

	/** The members of an hstore, composite or record, by name. */
	abstract map(): Map<string, Value>;

	/** The JavaScript value of a named member. */
	get(name: string): unknown {
		return this.valueBy(name).val();
	}

	/** Replaces a named member. */
	abstract set(name: string, value: unknown): this;

	/** Adds members to the end of an array. */
	append(...members: unknown[]): this {
		throw new UsageError(`Only an array can append ${members.length} members, and this is ${this.type.name}.`);
	}

	/** The value in a form that `JSON.stringify` takes without loss: 64-bit integers and times become strings. */
	toJSON(): unknown {
		return toJsonValue(this.val());
	}

	/**
	 * @internal Deep equality sees no private field, but in Node and in ava it compares this tag. So it holds the
	 * contents. A property of each record's own would do the same, and cost every row of every result.
	 */
	get [Symbol.toStringTag](): string | undefined {
		return Object.hasOwn(this, 'constructor') ? undefined : this[contents]();
	}

	/** @internal */
	[contents](): string | undefined {
		return undefined;
	}

	/** @internal The names that `set` takes, as far as they are known. */
	[memberNames](): readonly string[] {
		return [];
	}

	/** @internal Itself, if it is a record with cells of its own. */
	[cellHolder](): CellHolder | undefined {
		return undefined;
	}

	/** @internal */
	[literalOf](): unknown {
		return this.val();
	}

	/** @internal */
	[inspect.custom](_depth: number, options: InspectOptions): string {
		return `Value<${this.type.name}> ${inspect(this.val(), options)}`;
	}
}

/** A row of a relation or of a result, or a composite value. */
export abstract class RecordValue<T extends Table = UnknownTable> extends Value<T['read']> {
	/** The relation that the record belongs to. A composite or the result of plain SQL has none. */
	abstract get relation(): T extends {anonymous: true} ? undefined : Relation<T>;

	/** Whether the database holds no row for it: it was never written, or was deleted, or its insert was rolled back. */
	abstract get isNew(): boolean;

	/**
	 * A column's value: `undefined` if it is unset, and an error if the query did not select it.
	 * Changing the result in place changes the record.
	 *
	 * @example
	 * const name: string = candy.get('name');
	 */
	abstract override get<Name extends ColumnName<T>>(name: Name): T['read'][Name];

	/**
	 * Changes a column. A value that cannot fit is a `ValueError`, and leaves the record as it was. With a `sql`
	 * fragment, the server computes the value when the record is written.
	 *
	 * @example
	 * candy.set('weight', 2).changed(); // ['weight']
	 * await db.update(candy.set('weight', sql`weight + ${1}`));
	 */
	abstract override set<Name extends keyof T['update'] & string>(
		name: Name,
		value: Exclude<T['update'][Name], undefined> | Fragment,
	): this;

	/**
	 * Changes several columns, or none if one value cannot fit. A property that is `undefined` is passed over.
	 *
	 * @example
	 * candy.assign({name: 'Fizz', weight: null});
	 */
	abstract assign(values: {[Name in keyof T['update']]?: T['update'][Name] | Fragment | undefined}): this;

	/**
	 * A plain copy of the columns that are set, and with `links` of the links that are loaded.
	 *
	 * @example
	 * JSON.stringify(candy.toObject({links: true, json: true}));
	 */
	abstract toObject<const Options extends ObjectOptions, Self = this, Own extends Table = T>(
		this: Self,
		options: Options,
	): ObjectOf<Own, Self, Options>;
	/** A plain copy of the columns that are set. */
	abstract toObject(): T['read'];

	/** The names of the columns that differ from the stored row. On a new record, those that are set. */
	abstract changed(): string[];

	/** The records that `with` loaded for a link: an array of children, or the parent, or `null`. */
	abstract related<Name extends LinkName<T>>(link: Name): Related<T['links'][Name]>;

	/**
	 * Adds records, or the rows with these keys, to a link when the record is next written. It needs no load.
	 *
	 * @example
	 * await db.save(candy.relate('maker', 7));
	 */
	relate<Own extends Table = T, Name extends WritableLink<Own> = never>(
		link: Name,
		...targets: Relatable<Own['links'][Name]>[]
	): this {
		return this[editLink]('add', link, targets);
	}

	/** Takes them out of a link when the record is next written. Only the rows of a junction are deleted. */
	unrelate<Own extends Table = T, Name extends WritableLink<Own> = never>(
		link: Name,
		...targets: Relatable<Own['links'][Name]>[]
	): this {
		return this[editLink]('remove', link, targets);
	}

	/** Makes a list of records or keys the whole of a link when the record is next written. */
	relateOnly<Own extends Table = T, Name extends WritableLink<Own> = never>(
		link: Name,
		targets: Iterable<Relatable<Own['links'][Name]>> & object,
	): this {
		checkArity('relateOnly', arguments, 2, 'Give the records or keys as one array.');
		const list: unknown = targets;
		if (typeof list !== 'object' || list === null || !(Symbol.iterator in list) || ArrayBuffer.isView(list))
			throw new UsageError(`relateOnly takes an array of records or keys, and got ${describeValue(list)}.`);
		return this[editLink]('replace', link, [...targets]);
	}

	/** @internal */
	[editLink](_action: LinkEdit['action'], link: string, targets: readonly unknown[]): this {
		throw new UsageError(`A composite value has no links, so "${link}" cannot take ${targets.length} targets.`);
	}

	/** The columns in a form that `JSON.stringify` takes without loss. */
	override toJSON(): Record<string, unknown> {
		return super.toJSON() as Record<string, unknown>;
	}

	/** @internal */
	override [inspect.custom](depth: number, options: InspectOptions): string {
		const relation = this.relation as Relation | undefined;
		const title = `${relation?.name ?? 'Record'}${relation && this.isNew ? ' (new)' : ''}`;
		return depth < 0 ? `[${title}]` : `${title} ${inspect(this.val(), {...options, depth: depth + 2})}`;
	}
}

/** A prototype has no members, so that tools can still replace a method. */
const hasMember = (target: object, name: string): boolean =>
	target instanceof Value && !Object.hasOwn(target, 'constructor') && target[memberNames]().includes(name);

/** Has an assignment to a member's name refused, where the class has a method of that name. */
export const guardMembers = ({prototype}: {prototype: object}): void => guardOwnNames(prototype, hasMember);

guardUnknownNames(Value.prototype, hasMember);

/** Refuses what cannot stand for named columns. */
export function checkColumns(source: unknown, owner: string): asserts source is Record<string, unknown> {
	if (typeof source !== 'object' || source === null || isOpaque(source)) {
		throw new ValueError(`expected an object of columns, got ${describeValue(source)}`, {path: owner});
	}
}

export type {DataName, Naming, NewData, Positional} from './links/write-types.js';
