import {isSet} from 'node:util/types';
import type {Table, UnknownTable} from '../../catalog/index.js';
import {checkArity} from '../../errors/index.js';
import {isPlainObject} from '../../record/index.js';
import type {Embeddable, Fragment} from '../../sql/internal.js';
import {copyArray} from '../../types/index.js';

type OperatorName = '>' | '>=' | '<' | '<=' | '<>' | 'between' | 'like' | 'ilike' | 'oneOf' | 'contains';

function copyList(value: unknown): unknown {
	return Array.isArray(value) ? copyArray(value) : isSet(value) ? new Set(value) : value;
}

/** A copy of a filter object or a list, so that a query stays as it was made when the caller goes on to change them. */
export function snapshot(value: unknown): unknown {
	if (!isPlainObject(value)) return copyList(value);
	const copy = {...value};
	for (const name of Object.keys(copy)) copy[name] = copyList(copy[name]);
	return copy;
}

/** A condition on one column, made by `gt`, `like` and the rest. Only those functions make one, so no data can. */
export class Operator<T = unknown> {
	declare protected readonly operand: T;
	/** @internal */
	readonly name: OperatorName;
	/** @internal */
	readonly operands: readonly unknown[];

	/** @internal */
	constructor(name: OperatorName, ...operands: unknown[]) {
		this.name = name;
		this.operands = operands.map(snapshot);
	}

	/** @internal So that no codec takes it for an object of data. */
	get [Symbol.toStringTag](): string {
		return 'Condition';
	}
}

/** Filters, or conditions on one column, joined by `and`, `or` or `not`. */
export class Combination<Term = unknown> {
	declare protected readonly term: Term;
	/** @internal */
	readonly name: 'and' | 'or' | 'not';
	/** @internal */
	readonly terms: readonly unknown[];

	/** @internal */
	constructor(name: 'and' | 'or' | 'not', terms: readonly unknown[]) {
		this.name = name;
		this.terms = terms.map(snapshot);
	}

	/** @internal So that no codec takes it for an object of data. */
	get [Symbol.toStringTag](): string {
		return 'Condition';
	}
}

/** A condition on a link, made by `has` or `every`. */
export class LinkCondition<Inner = unknown, Names = unknown> {
	declare protected readonly inner: Inner;
	declare protected readonly names: Names;
	/** @internal */
	readonly name: 'has' | 'every';
	/** @internal */
	readonly filter: unknown;

	/** @internal */
	constructor(name: 'has' | 'every', filter: unknown) {
		this.name = name;
		this.filter = snapshot(filter);
	}

	/** @internal So that no codec takes it for an object of data. */
	get [Symbol.toStringTag](): string {
		return 'Condition';
	}
}

/** The names in a filter. Once a filter has been through a function, nothing else would show one that is too many. */
type NamesIn<Inner> =
	Exclude<Terms<Terms<Terms<Inner>>>, Combination | Fragment> extends infer Plain
		? Plain extends unknown
			? keyof Plain
			: never
		: never;
type Terms<Inner> = Inner extends Combination<infer Term> ? Term : Inner;

type OnLink<Link> = Link extends {target: infer Target extends Table}
	? LinkCondition<Filter<Target>, keyof Target['read'] | keyof Target['links']> | Combination<OnLink<Link>>
	: never;

/** The operand of `contains`, which is a part of the column's value and so has a type of its own. */
interface Part {
	readonly part: true;
}

/** What a column is compared with: a value, `null` for IS NULL, an array for IN, or an operator. */
export type Condition<T> = T | null | readonly (T | null)[] | Operator<T | null | Part> | Combination<Condition<T>>;

type Comparable<T extends Table, Name extends keyof T['read']> =
	T['read'][Name] | (Name extends keyof T['insert'] ? Exclude<T['insert'][Name], undefined> : never);

/** Conditions by column or link, all of which must hold. */
export type Conditions<T extends Table> = {
	[Name in keyof T['read']]?: Condition<Comparable<T, Name>> | OnLink<T['links'][Name & keyof T['links']]>;
} & {
	[Name in Exclude<keyof T['links'], keyof T['read']>]?: OnLink<T['links'][Name]>;
};

/** What `where` takes besides text. */
export type Filter<T extends Table = UnknownTable> = Conditions<T> | Fragment | Combination<Filter<T>>;

/** Greater than. */
export function gt<const T>(value: T): Operator<T> {
	checkArity('gt', arguments, 1);
	return new Operator('>', value);
}

/** Greater than or equal to. */
export function gte<const T>(value: T): Operator<T> {
	checkArity('gte', arguments, 1);
	return new Operator('>=', value);
}

/** Less than. */
export function lt<const T>(value: T): Operator<T> {
	checkArity('lt', arguments, 1);
	return new Operator('<', value);
}

/** Less than or equal to. */
export function lte<const T>(value: T): Operator<T> {
	checkArity('lte', arguments, 1);
	return new Operator('<=', value);
}

/** Not equal to. As in SQL, a NULL column matches no value; `ne(null)` is IS NOT NULL. */
export function ne<const T>(value: T): Operator<T> {
	checkArity('ne', arguments, 1);
	return new Operator('<>', value);
}

/** From `low` to `high`, both included. */
export function between<const Low, const High>(low: Low, high: High): Operator<Low | High> {
	checkArity('between', arguments, 2);
	return new Operator('between', low, high);
}

/** Matches an SQL pattern, with `%` and `_`. On MySQL the column's collation decides whether case counts. */
export function like(pattern: string): Operator<never> {
	checkArity('like', arguments, 1);
	return new Operator('like', pattern);
}

/** Matches an SQL pattern whatever the case. */
export function ilike(pattern: string): Operator<never> {
	checkArity('ilike', arguments, 1);
	return new Operator('ilike', pattern);
}

/** Equal to one of any number of values, or of those that a query selects. An empty list matches nothing, and `null` in it matches NULL. */
export function oneOf<Row>(
	query: Embeddable & {rows(): Promise<Row[]>},
): Operator<Row[keyof Row] extends infer Value ? (unknown extends Value ? never : Value) : never>;
export function oneOf<const T>(values: readonly T[] | ReadonlySet<T>): Operator<T>;
export function oneOf(values: unknown): Operator {
	checkArity('oneOf', arguments, 1, 'Give the values as one array.');
	return new Operator('oneOf', values);
}

/** The array, JSON, hstore, range or SET in the column holds this member or part. */
export function contains(part: unknown): Operator<Part> {
	checkArity('contains', arguments, 1, 'Give several members as an array.');
	return new Operator('contains', part);
}

/**
 * A link leads to a row, which passes the filter if there is one.
 *
 * @example
 * db.from('maker').where({candy: has({weight: gt(1)})});
 */
export function has<const Inner = never>(filter?: Inner): LinkCondition<Inner, NamesIn<Inner>> {
	checkArity('has', arguments, 1, 'Join several filters with and() or or().');
	return new LinkCondition('has', arguments.length === 0 ? {} : filter);
}

/** Each row that a link leads to passes the filter, as is true where there are none. */
export function every<const Inner>(filter: Inner): LinkCondition<Inner, NamesIn<Inner>> {
	checkArity('every', arguments, 1, 'Join several filters with and() or or().');
	return new LinkCondition('every', filter);
}

/** All of these filters, or all of these conditions on one column. */
export const and = <const Terms extends readonly unknown[]>(...terms: Terms): Combination<Terms[number]> =>
	new Combination('and', terms);

/** Any of these filters, or any of these conditions on one column. */
export const or = <const Terms extends readonly unknown[]>(...terms: Terms): Combination<Terms[number]> =>
	new Combination('or', terms);

/** The opposite of a filter, or of a condition on one column. */
export function not<const Term>(term: Term): Combination<Term> {
	checkArity('not', arguments, 1, 'Join several with and() or or().');
	return new Combination('not', [term]);
}
