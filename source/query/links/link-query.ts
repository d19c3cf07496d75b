import type {ColumnName, LinkName, Table, UnknownTable} from '../../catalog/index.js';
import {surplus} from '../../errors/index.js';
import type {Counted, MarksOf, PathMarks, Sortable} from '../../record/index.js';
import type {Fragment} from '../../sql/internal.js';
import {extended} from '../../types/index.js';
import type {Filter} from '../filters/operators.js';
import type {LinkPath, Selected, Summable, Total} from '../query-types.js';
import {type Expression, type QueryState, lazyFilter, moreLinks} from '../state.js';

/** All that a link's query was told, unchecked. */
export interface LinkState extends Pick<
	QueryState,
	'mistake' | 'filters' | 'selection' | 'order' | 'limit' | 'offset' | 'links'
> {
	readonly name: string;
	readonly ending?: 'count' | 'exists' | 'sum' | 'avg' | 'min' | 'max' | 'first' | 'pluck';
	readonly column?: string;
}

/** A link's query that has ended in one of its results, such as `count()`. */
export class LinkResult<Result = unknown> {
	declare protected readonly result: Result;
	/** @internal */
	readonly state: LinkState;

	/** @internal */
	constructor(state: LinkState) {
		this.state = state;
	}

	/** @internal So that no codec takes it for an object of data. */
	get [Symbol.toStringTag](): string {
		return 'Query';
	}
}

type OneValue<Value> = LinkResult<{value: Value; sorts: true}>;

/**
 * A query over the rows that a link leads to from one record, for an alias of `with`. It never changes: each method
 * gives a new one.
 */
export class LinkQuery<T extends Table = UnknownTable, Kind = 'unknown', Out extends Table = T> {
	/** What the compiler reads of it. There is nothing here. */
	declare readonly '~link': {target: Out; kind: Kind};
	/** @internal */
	readonly state: LinkState;

	/** @internal */
	constructor(state: LinkState) {
		this.state = state;
	}

	/** @internal So that no codec takes it for an object of data. */
	get [Symbol.toStringTag](): string {
		return 'Query';
	}

	/** Keeps the rows that pass a filter. A parent that does not is `null`. */
	where<Self = this>(this: Self, filter: Filter<T> | string, ...parameters: unknown[]): Narrowed<Self>;
	where(filter: unknown, ...parameters: unknown[]): unknown {
		return this.#next({filters: [...(this.state.filters ?? []), lazyFilter(filter, parameters)]});
	}

	/** Reads only these columns. */
	select<Name extends ColumnName<T>, Self = this>(
		this: Self,
		...columns: Name[]
	): LinkQuery<T, Kind, Selected<T, Name>> & MarksOf<Self>;
	select(...selection: string[]): unknown {
		return this.#next({selection});
	}

	/** Sorts by a column, an alias that is one value or a `sql` fragment. The primary key breaks the last ties. */
	orderBy<Self = this>(this: Self, by: SortKey<T, Self>, direction?: 'asc' | 'desc'): Self;
	orderBy(by: Expression, direction?: string): unknown {
		return this.#next({order: [...(this.state.order ?? []), {by, direction}]}, surplus('orderBy', arguments, 2));
	}

	/** Gives this many rows at most, for each record. */
	limit<Self = this>(this: Self, count: number): Narrowed<Self>;
	limit(count: number): unknown {
		return this.#next({limit: {count}}, surplus('limit', arguments, 1));
	}

	/** Passes over this many rows first, for each record. */
	offset<Self = this>(this: Self, count: number): Narrowed<Self>;
	offset(count: number): unknown {
		return this.#next({offset: {count}}, surplus('offset', arguments, 1));
	}

	/** Loads the links of these rows in turn. */
	with<const Links extends readonly LinkArgument<T>[], Self = this>(
		this: Self,
		...links: Checked<T, Links>
	): Self & Marks<Links>;
	with(...links: unknown[]): unknown {
		return this.#next({links: moreLinks(this.state, links)});
	}

	/** The number of rows. */
	count(): OneValue<number> {
		return this.#end('count', arguments, 0);
	}

	/** Whether there is any row. */
	exists(): OneValue<boolean> {
		return this.#end('exists', arguments, 0);
	}

	/** The exact sum, or `null` if there are no values. */
	sum<Name extends Summable<T>>(column: Name): OneValue<Total<T, Name, 'sum'>> {
		return this.#end('sum', arguments, 1, column);
	}

	/** The average, or `null` if there are no values. */
	avg<Name extends Summable<T>>(column: Name): OneValue<Total<T, Name, 'avg'>> {
		return this.#end('avg', arguments, 1, column);
	}

	/** The least value of a column, or `null` if there is none. */
	min<Name extends ColumnName<T>>(column: Name): OneValue<T['read'][Name] | null> {
		return this.#end('min', arguments, 1, column);
	}

	/** The greatest value of a column, or `null` if there is none. */
	max<Name extends ColumnName<T>>(column: Name): OneValue<T['read'][Name] | null> {
		return this.#end('max', arguments, 1, column);
	}

	/** The first record, or `null`. */
	first<Self = this>(this: Self): LinkResult<{target: Out; kind: 'optional'; marks: MarksOf<Self>}>;
	first(): unknown {
		return this.#end('first', arguments, 0);
	}

	/** The values of one column, or of a parent its one value. */
	pluck<Name extends ColumnName<T>>(
		column: Name,
	): LinkResult<{value: Counted<Kind, T['read'][Name]>; sorts: Kind extends 'many' ? false : true}> {
		return this.#end('pluck', arguments, 1, column);
	}

	#next(changes: Partial<LinkState>, mistake?: Error): LinkQuery {
		return new LinkQuery(extended(this.state, mistake ? {...changes, mistake} : changes));
	}

	#end(ending: NonNullable<LinkState['ending']>, given: IArguments, taken: number, column?: string): never {
		const mistake = surplus(ending, given, taken, `To filter, write where(…).${ending}(…).`);
		return new LinkResult(this.#next({ending, column}, mistake).state) as never;
	}
}

/** A parent that is filtered may be absent. */
type Narrowed<Self> =
	Self extends LinkQuery<infer T, 'one', infer Out> ? LinkQuery<T, 'optional', Out> & MarksOf<Self> : Self;

/**
 * What an alias of `with` is given: it starts a query over one of the links of `T`.
 *
 * @example
 * const kinds = (link: Link<Schema['maker']>) => link('candy').count();
 * await db.from('maker').with({kinds}).orderBy('kinds', 'desc').rows();
 */
export type LinkStarter<T extends Table = UnknownTable> = <Name extends LinkName<T>>(
	name: Name,
) => T['links'][Name] extends {target: infer Target extends Table; kind: infer Kind} ? LinkQuery<Target, Kind> : never;

/** A name or a path, or an object of aliases. */
export type LinkArgument<T extends Table> =
	string | {readonly [alias: string]: Fragment | ((link: LinkStarter<T>) => LinkResult | {readonly '~link': unknown})};

/** The same, with each path that is wrong replaced by the names that could stand there. */
export type Checked<T extends Table, Links> = {
	[Index in keyof Links]: Links[Index] extends string ? LinkPath<T, Links[Index]> : Links[Index];
};

type AliasMark<Given> =
	Given extends Fragment<infer Value>
		? {value: Value; sorts: true}
		: Given extends (link: never) => infer Built
			? Built extends LinkResult<infer Result>
				? Result
				: Built['~link' & keyof Built] & {marks: MarksOf<Built>}
			: never;

type IsOne<Member, All = Member> = Member extends unknown ? ([All] extends [Member] ? true : false) : never;

/** Of a name that may be one of several, it is not known which was loaded. */
type MarksFor<Given> = [Given] extends [string]
	? string extends Given
		? unknown
		: IsOne<Given> extends true
			? PathMarks<Given>
			: unknown
	: {readonly [Name in keyof Given & string as `~as ${Name}`]?: AliasMark<Given[Name]>};

/** The marks that these arguments leave on a query. */
export type Marks<Links> = Links extends readonly [infer First, ...infer Rest]
	? MarksFor<First> & Marks<Rest>
	: unknown;

/** What `orderBy` takes. */
export type SortKey<T extends Table, Self> = ColumnName<T> | Fragment | Sortable<Self>;
