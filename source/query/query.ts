import type {ColumnName, Fields, Table, UnknownTable} from '../catalog/index.js';
import {type Context, givenValues} from '../engine/index.js';
import {NotFoundError, UsageError, checkArity, surplus} from '../errors/index.js';
import {type RecordValue, type Row, type Value, textOf} from '../record/index.js';
import type {Fragment} from '../sql/internal.js';
import {count, exists, extreme, pluck, total} from './aggregate.js';
import {deleteOneRow, deleteRows, truncate, updateRows} from './change.js';
import {fetchRecords, firstRecord, streamRecords} from './fetch.js';
import {type Filter, snapshot} from './filters/operators.js';
import {getByKey, getFiltered, keyCells} from './get.js';
import {healed} from './healed.js';
import {linkedTo} from './links.js';
import {type Page, type PageOptions, page} from './paging/page.js';
import type {LinkPath, Selected, Summable, Total} from './query-types.js';
import {Select} from './select.js';
import type {LazyFilter, LockOptions, QueryState} from './state.js';

function lazy(filter: unknown, parameters: unknown[]): LazyFilter {
	const [kept, values] = [snapshot(filter), parameters.map(snapshot)];
	return compiler => compiler.filter(kept, values);
}

const filterAdvice = (method: string): string => `To filter, write where(…).${method}(…).`;

/** A method that turns something on has no use for an argument, unless that agrees. */
const flagMistake = (method: string, given: IArguments, advice?: string): Error | undefined =>
	surplus(method, given, given[0] === true ? 1 : 0, advice);

/**
 * A query on one relation. It never changes: each method gives a new one. Nothing is checked or sent until it runs,
 * and a mistake is then a rejection. `T` is the relation, and `Out` what is selected of it.
 */
export class Query<T extends Table = UnknownTable, Out extends Table = T> {
	readonly #context: Context;
	readonly #state: QueryState;
	/** Whether it is `from(name)` and no more. */
	readonly #bare: boolean;

	/** @internal */
	constructor(context: Context, state: QueryState, bare: boolean) {
		this.#context = context;
		this.#state = state;
		this.#bare = bare;
	}

	/**
	 * Keeps the rows that pass a filter: SQL with its own `$1`, `$2`, a `sql` fragment, or conditions by column.
	 *
	 * @example
	 * db.from('candy').where({name: ilike('g%'), maker_id: [1, 2]}).where('weight > $1', 1);
	 */
	where(filter: Filter<T>): this;
	where(text: string, ...parameters: unknown[]): this;
	where(filter: unknown, ...parameters: unknown[]): this {
		return this.#filter(lazy(filter, parameters));
	}

	/** The same as `where`. */
	and(filter: Filter<T>): this;
	and(text: string, ...parameters: unknown[]): this;
	and(filter: unknown, ...parameters: unknown[]): this {
		return this.#filter(lazy(filter, parameters));
	}

	/**
	 * Filters by text from outside the program: `column operator $n` terms on the allowed columns, with `and`, `or` and parentheses.
	 *
	 * @example
	 * db.from('candy').whereUntrusted('name like $1 or weight < $2', ['G%', '2'], {allow: ['name', 'weight']});
	 */
	whereUntrusted(text: string, values: readonly unknown[], options: {readonly allow: readonly ColumnName<T>[]}): this {
		const kept = snapshot(values) as unknown[];
		return this.#filter(compiler => compiler.untrusted(text, kept, options), surplus('whereUntrusted', arguments, 3));
	}

	/**
	 * Keeps the rows that a foreign key, in either direction, joins to a record. Name the link if there are several.
	 *
	 * @example
	 * const maker = await db.from('maker').for(candy).fetchOne();
	 */
	for(record: Value, link?: string): this {
		return this.#filter(compiler => linkedTo(compiler, record, link), surplus('for', arguments, 2));
	}

	/** Lets `update` and `delete` run with no filter. */
	all(): this {
		return this.#next({all: true}, flagMistake('all', arguments, 'To filter, use where.'));
	}

	/**
	 * Loads links, such as `'customer'` or `'inventory.film'`, with one query for each. Read them with `related`.
	 *
	 * @example
	 * const fizz = await db.from('candy').with('maker').getOrThrow(1);
	 * fizz.related('maker')?.get('name');
	 */
	with<const Paths extends readonly string[]>(...links: {[Index in keyof Paths]: LinkPath<T, Paths[Index]>}): this {
		return this.#next({links: [...(this.#state.links ?? []), ...links]});
	}

	/**
	 * Reads only these columns. With a `sql` fragment among them, the records belong to no relation.
	 *
	 * @example
	 * await db.from('candy').select('id', 'name').rows(); // [{id: 1, name: 'Fizz'}]
	 */
	select<Name extends ColumnName<T>>(...columns: Name[]): Query<T, Selected<T, Name>>;
	select(...items: (ColumnName<T> | Fragment)[]): Query<T, Fields>;
	select(...selection: (string | Fragment)[]): unknown {
		return this.#next({selection});
	}

	/** Drops rows that repeat another. */
	distinct(): this {
		return this.#next({distinct: true}, flagMistake('distinct', arguments, 'Name its columns in select.'));
	}

	/** Gives one row for each group. Unless `select` says otherwise, it holds what is grouped by. */
	groupBy(...items: (ColumnName<T> | Fragment)[]): this {
		return this.#next({groupBy: [...(this.#state.groupBy ?? []), ...items]});
	}

	/** Keeps the groups that pass a filter. */
	having(filter: Filter<T>): this;
	having(text: string, ...parameters: unknown[]): this;
	having(filter: unknown, ...parameters: unknown[]): this {
		return this.#next({having: [...(this.#state.having ?? []), lazy(filter, parameters)]});
	}

	/**
	 * Sorts by a column or a `sql` fragment. A further call breaks ties.
	 *
	 * @example
	 * db.from('candy').orderBy('weight', 'desc').orderBy('name');
	 */
	orderBy(by: ColumnName<T> | Fragment, direction?: 'asc' | 'desc'): this {
		return this.#next(
			{order: [...(this.#state.order ?? []), {by, direction}]},
			surplus('orderBy', arguments, 2, 'Call it once for each column.'),
		);
	}

	/** Gives this many rows at most. */
	limit(count: number): this {
		return this.#next({limit: {count}}, surplus('limit', arguments, 1, 'To pass over rows, use offset.'));
	}

	/** Passes over this many rows first. */
	offset(count: number): this {
		return this.#next({offset: {count}}, surplus('offset', arguments, 1));
	}

	/** Locks the rows for update, until the transaction ends. */
	lock(options: LockOptions = {}): this {
		return this.#next({lock: options}, surplus('lock', arguments, 1));
	}

	/** Cancels the statement on the server when the signal aborts. The call rejects with the signal's reason. */
	signal(signal: AbortSignal | undefined): this {
		return this.#next({signal}, surplus('signal', arguments, 1));
	}

	/** Cancels the statement on the server after this many milliseconds, with a `TimeoutError`. */
	timeout(milliseconds: number): this {
		return this.#next({timeout: milliseconds}, surplus('timeout', arguments, 1));
	}

	/** Reads from a replica, or from the primary if none answers. In a transaction it has no effect. */
	replica(): this {
		return this.#next({replica: true}, flagMistake('replica', arguments));
	}

	/** The statement that `fetch` sends. */
	toSql(): {text: string; values: unknown[]} {
		const statement = this.#select('toSql', arguments, 0).statement();
		return {text: statement.text, values: givenValues(statement)};
	}

	/**
	 * All the records.
	 *
	 * @example
	 * for (const each of await db.from('candy').fetch()) console.log(each.get('name'));
	 */
	async fetch(): Promise<RecordValue<Out>[]> {
		return (await healed(this.#select('fetch', arguments, 0), fetchRecords)) as never;
	}

	/** The first record, or `undefined` if there is none. */
	async fetchOne(): Promise<RecordValue<Out> | undefined> {
		return (await healed(this.#select('fetchOne', arguments, 0), firstRecord)) as never;
	}

	/** The first record, or a `NotFoundError`. */
	async fetchOneOrThrow(): Promise<RecordValue<Out>> {
		const select = this.#select('fetchOneOrThrow', arguments, 0);
		const record = await healed(select, firstRecord);
		if (!record) throw new NotFoundError(`No row of "${select.relation.name}" matches the query.`);
		return record as never;
	}

	/** All the records, or a `NotFoundError` if there are none. */
	async fetchOrThrow(): Promise<RecordValue<Out>[]> {
		const select = this.#select('fetchOrThrow', arguments, 0);
		const records = await healed(select, fetchRecords);
		if (records.length === 0) throw new NotFoundError(`No row of "${select.relation.name}" matches the query.`);
		return records as never;
	}

	/**
	 * The record with this primary key, or `undefined`. A key of several columns is an array or an object.
	 *
	 * @example
	 * const fizz = await db.from('candy').get(1);
	 */
	async get(key: T['key']): Promise<RecordValue<Out> | undefined> {
		return (await this.#get(this.#select('get', arguments, 1), key)) as never;
	}

	/** The record with this primary key, or a `NotFoundError`. */
	async getOrThrow(key: T['key']): Promise<RecordValue<Out>> {
		const select = this.#select('getOrThrow', arguments, 1);
		const record = await this.#get(select, key);
		if (record) return record as never;
		const {name, facts} = select.relation;
		const parts = keyCells(select, key).map((cell, index) => `${facts.identifier[index]!.name} = ${textOf(cell)}`);
		throw new NotFoundError(`No row of "${name}" has ${parts.join(' and ')}.`);
	}

	/** The rows as plain objects. */
	async rows(): Promise<Out['read'][]> {
		const select = this.#select('rows', arguments, 0);
		if (select.state.links)
			throw new UsageError('rows gives plain objects, which hold no links. Use fetch after with.');
		return (await healed(select, fetchRecords)).map(record => record.toObject());
	}

	/**
	 * The values of one column.
	 *
	 * @example
	 * await db.from('candy').pluck('name'); // ['Fizz', 'Gougat']
	 */
	async pluck<Name extends ColumnName<T>>(column: Name): Promise<T['read'][Name][]> {
		return (await healed(this.#select('pluck', arguments, 1), select => pluck(select, column))) as never;
	}

	/** The records by their value in a column. Two records with one value are an error. */
	async fetchMapped<Name extends ColumnName<Out>>(column: Name): Promise<Map<Out['read'][Name], RecordValue<Out>>> {
		checkArity('fetchMapped', arguments, 1, filterAdvice('fetchMapped'));
		const map = new Map<Out['read'][Name], RecordValue<Out>>();
		for (const [value, [record, second]] of await this.fetchGrouped(column)) {
			if (second) {
				const shared = `${column} = ${String(record!.valueBy(column))}`;
				throw new UsageError(`fetchMapped would lose a record, since several have ${shared}. Use fetchGrouped.`);
			}

			map.set(value, record!);
		}

		return map;
	}

	/** The records in groups, by their value in a column. */
	async fetchGrouped<Name extends ColumnName<Out>>(column: Name): Promise<Map<Out['read'][Name], RecordValue<Out>[]>> {
		const select = this.#select('fetchGrouped', arguments, 1);
		if (!select.selection) select.relation.column(column);
		// Equal objects, such as two timestamps, are different keys to a Map.
		const groups = new Map<unknown, [unknown, Row[]]>();
		for (const record of await healed(select, fetchRecords)) {
			const value = record.get(column);
			const key = typeof value === 'object' && value !== null ? `\0${String(record.valueBy(column))}` : value;
			if (groups.has(key)) groups.get(key)![1].push(record);
			else groups.set(key, [value, [record]]);
		}

		return new Map(groups.values()) as never;
	}

	/**
	 * The records one by one, read only as fast as they are taken. Leaving the loop frees the connection.
	 *
	 * @example
	 * for await (const each of db.from('candy').stream()) console.log(each.get('name'));
	 */
	async *stream(): AsyncGenerator<RecordValue<Out>, void, undefined> {
		for await (const batch of streamRecords(this.#select('stream', arguments, 0)))
			for (const record of batch) yield record as never;
	}

	/**
	 * One page in the query's order, by keyset: no row is skipped or repeated, however deep the page.
	 *
	 * @example
	 * const byName = db.from('candy').orderBy('name');
	 * const first = await byName.page({size: 20});
	 * if (first.next) await byName.page({size: 20, after: first.next});
	 */
	async page(options: PageOptions): Promise<Page<RecordValue<Out>>> {
		return (await healed(this.#select('page', arguments, 1), select => page(select, options))) as never;
	}

	/** The number of records that `fetch` would give. */
	async count(): Promise<number> {
		return healed(this.#select('count', arguments, arguments[0] === '*' ? 1 : 0), count);
	}

	/** Whether there is any record. */
	async exists(): Promise<boolean> {
		return healed(this.#select('exists', arguments, 0), exists);
	}

	/** The exact sum: a `bigint` for integers, a string for decimals, a `number` for floats. `null` if there are no values. */
	async sum<Name extends Summable<T>>(column: Name): Promise<Total<T, Name, 'sum'>> {
		return (await healed(this.#select('sum', arguments, 1), select => total(select, 'sum', column))) as never;
	}

	/** The average: a decimal string, or a `number` for floats. `null` if there are no values. */
	async avg<Name extends Summable<T>>(column: Name): Promise<Total<T, Name, 'avg'>> {
		return (await healed(this.#select('avg', arguments, 1), select => total(select, 'avg', column))) as never;
	}

	/** The least value of a column, or `null` if there is none. */
	async min<Name extends ColumnName<T>>(column: Name): Promise<T['read'][Name] | null> {
		return (await healed(this.#select('min', arguments, 1), select => extreme(select, 'min', column))) as never;
	}

	/** The greatest value of a column, or `null` if there is none. */
	async max<Name extends ColumnName<T>>(column: Name): Promise<T['read'][Name] | null> {
		return (await healed(this.#select('max', arguments, 1), select => extreme(select, 'max', column))) as never;
	}

	/** The values of a column in the query's order, as `pluck` gives them. No rows give an empty array. */
	async arrayAgg<Name extends ColumnName<T>>(column: Name): Promise<T['read'][Name][]> {
		return (await healed(this.#select('arrayAgg', arguments, 1), select => pluck(select, column))) as never;
	}

	/**
	 * Sets columns, to values or `sql` fragments, in every row that passes the filters. Gives the number of rows.
	 *
	 * @example
	 * await db.from('candy').where({maker_id: 1}).update({weight: sql`weight * ${2}`});
	 */
	async update(values: {[Name in keyof T['update']]?: T['update'][Name] | Fragment | undefined}): Promise<number> {
		return healed(this.#select('update', arguments, 1), select => updateRows(select, values), true);
	}

	/**
	 * Deletes every row that passes the filters, and gives their number.
	 *
	 * @example
	 * await db.from('candy').where({weight: null}).delete();
	 */
	async delete(): Promise<number> {
		return healed(this.#select('delete', arguments, 0), deleteRows, true);
	}

	/** Deletes the one row that passes the filters. If there is none, or more, it throws and deletes nothing. */
	async deleteOne(): Promise<void> {
		return healed(this.#select('deleteOne', arguments, 0), deleteOneRow, true);
	}

	/** Empties the table. */
	async truncate(): Promise<void> {
		return truncate(this.#select('truncate', arguments, 0));
	}

	#get(select: Select, key: unknown): Promise<Row | undefined> {
		return healed(select, this.#bare ? own => getByKey(own, keyCells(own, key)) : own => getFiltered(own, key));
	}

	/** The query as `method` runs it, which has a use for `taken` of its arguments. */
	#select(method: string, given: IArguments, taken: number): Select {
		if (given.length > taken) checkArity(method, given, taken, filterAdvice(method));
		if (this.#state.mistake) throw this.#state.mistake;
		return new Select(this.#context.executor(), this.#state);
	}

	#filter(filter: LazyFilter, mistake?: Error): this {
		return this.#next({filters: [...(this.#state.filters ?? []), filter]}, mistake);
	}

	#next(changes: Partial<QueryState>, mistake?: Error): this {
		return new Query(this.#context, {...this.#state, ...changes, ...(mistake && {mistake})}, false) as unknown as this;
	}
}
