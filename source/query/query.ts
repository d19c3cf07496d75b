import type {ColumnName, Fields, Table, UnknownTable} from '../catalog/index.js';
import {
	type CallContext,
	type ContextSource,
	type CompileContext,
	type Subquery,
	checkLimits,
	givenValues,
	runCall,
} from '../engine/index.js';
import {NotFoundError, UsageError, checkArity, checkFlags, didYouMean, isDictionary, surplus} from '../errors/index.js';
import {
	type MarksOf,
	type Plain,
	type RecordValue,
	type RecordWith,
	type Row,
	type RowOf,
	type Value,
	textOf,
} from '../record/index.js';
import {Embeddable, type Fragment, embed} from '../sql/internal.js';
import {extended, toJsonValue} from '../types/index.js';
import {count, exists, extreme, pluck, total} from './aggregate.js';
import {deleteOneRow, deleteRows, readNewValues, updateRows} from './changes/change.js';
import {type TruncateOptions, truncate} from './changes/truncate.js';
import {fetchRecords, fetchRows, firstRecord, streamRecords} from './fetch.js';
import {type Filter, snapshot} from './filters/operators.js';
import {getByKey, getFiltered, keyCells} from './get.js';
import type {Checked, LinkArgument, Marks, SortKey} from './links/link-query.js';
import {linkedTo} from './links/linked-to.js';
import {LinkedQuery} from './links/with.js';
import {type Page, type PageOptions, page} from './paging/page.js';
import type {Changes, Selected, Summable, Total} from './query-types.js';
import {Select} from './select.js';
import {type Expression, type LazyFilter, type LockOptions, type QueryState, lazyFilter, moreLinks} from './state.js';

const filterAdvice = (method: string): string => `To filter, write where(…).${method}(…).`;

/** An argument, if it is meant as options. One with none of their names is more likely a filter, which has its own error. */
function optionsIn(given: unknown, names: readonly string[]): object | undefined {
	return isDictionary(given) && Object.keys(given).some(key => didYouMean(key, names)) ? given : undefined;
}

/** A method that turns something on has no use for an argument, unless that agrees. */
const flagMistake = (method: string, given: IArguments, advice?: string): Error | undefined =>
	surplus(method, given, given[0] === true ? 1 : 0, advice);

/**
 * A query on one relation. It never changes: each method gives a new one. Nothing is checked or sent until it runs,
 * and a mistake is then a rejection. `T` is the relation, and `Out` what is selected of it.
 */
export class Query<T extends Table = UnknownTable, Out extends Table = T> extends Embeddable {
	readonly #session: ContextSource;
	readonly #state: QueryState;
	/** Whether it is `from(name)` and no more. */
	readonly #bare: boolean;

	/** @internal */
	constructor(session: ContextSource, state: QueryState, bare: boolean) {
		super();
		this.#session = session;
		this.#state = state;
		this.#bare = bare;
	}

	/**
	 * Keeps the rows that pass a filter: SQL with its own `$1`, `$2`, a `sql` fragment, or conditions by column.
	 *
	 * @example
	 * db.from('candy').where({name: ilike('g%'), maker_id: [1, 2]}).where('weight > $1', 1);
	 */
	where(filter: Filter<T> | string, ...parameters: unknown[]): this {
		return this.#filter(lazyFilter(filter, parameters));
	}

	/** The same as `where`. */
	and(filter: Filter<T> | string, ...parameters: unknown[]): this {
		return this.#filter(lazyFilter(filter, parameters));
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
	 * Keeps the rows that a link, in either direction, joins to a record. Name the link if there are several.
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
	 * Loads links: by name or path, such as `'inventory.film'`, or by aliases that query them. Read them with `related`,
	 * or as nested objects with `rows`.
	 *
	 * @example
	 * await db.from('maker').with('candy', {heaviest: link => link('candy').max('weight')}).rows();
	 */
	with<const Links extends readonly LinkArgument<T>[]>(...links: Checked<T, Links>): this & Marks<Links>;
	with(...links: unknown[]): unknown {
		return this.#next({links: moreLinks(this.#state, links)});
	}

	/**
	 * Reads only these columns. With a `sql` fragment among them, the records belong to no relation.
	 *
	 * @example
	 * await db.from('candy').select('id', 'name').rows(); // [{id: 1, name: 'Fizz'}]
	 */
	select<Name extends ColumnName<T>, Self = this>(
		this: Self,
		...columns: Name[]
	): Query<T, Selected<T, Name>> & MarksOf<Self>;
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
	having(filter: Filter<T> | string, ...parameters: unknown[]): this {
		return this.#next({having: [...(this.#state.having ?? []), lazyFilter(filter, parameters)]});
	}

	/**
	 * Sorts by a column, a `sql` fragment, or an alias of `with` that is one value. A further call breaks ties.
	 *
	 * @example
	 * db.from('candy').orderBy('weight', 'desc').orderBy('name');
	 */
	orderBy<Self = this>(this: Self, by: SortKey<T, Self>, direction?: 'asc' | 'desc'): this;
	orderBy(by: Expression, direction?: 'asc' | 'desc'): unknown {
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

	/** The statement that `fetch` sends, or the first of them. */
	toSql(): {text: string; values: unknown[]} {
		const select = new Select(this.#context('toSql', arguments, 0), this.#state);
		const statement = select.state.links?.length ? LinkedQuery.of(select, true).statement : select.statement();
		return {text: statement.text, values: givenValues(statement)};
	}

	/**
	 * All the records.
	 *
	 * @example
	 * for (const each of await db.from('candy').fetch()) console.log(each.get('name'));
	 */
	fetch<Self = this>(this: Self): Promise<RecordWith<Out, Self>[]>;
	async fetch(): Promise<unknown> {
		return this.#run(this.#context('fetch', arguments, 0), fetchRecords);
	}

	/** The first record, or `undefined` if there is none. */
	fetchOne<Self = this>(this: Self): Promise<RecordWith<Out, Self> | undefined>;
	async fetchOne(): Promise<unknown> {
		return this.#run(this.#context('fetchOne', arguments, 0), firstRecord);
	}

	/** The first record, or a `NotFoundError`. */
	fetchOneOrThrow<Self = this>(this: Self): Promise<RecordWith<Out, Self>>;
	async fetchOneOrThrow(): Promise<unknown> {
		return this.#run(this.#context('fetchOneOrThrow', arguments, 0), async select => {
			const record = await firstRecord(select);
			if (!record) throw new NotFoundError(`No row of "${select.relation.name}" matches the query.`);
			return record;
		});
	}

	/** All the records, or a `NotFoundError` if there are none. */
	fetchOrThrow<Self = this>(this: Self): Promise<RecordWith<Out, Self>[]>;
	async fetchOrThrow(): Promise<unknown> {
		return this.#run(this.#context('fetchOrThrow', arguments, 0), async select => {
			const records = await fetchRecords(select);
			if (records.length === 0) throw new NotFoundError(`No row of "${select.relation.name}" matches the query.`);
			return records;
		});
	}

	/**
	 * The record with this primary key, or `undefined`. A key of several columns is an array or an object.
	 *
	 * @example
	 * const fizz = await db.from('candy').get(1);
	 */
	get<Self = this>(this: Self, key: T['key']): Promise<RecordWith<Out, Self> | undefined>;
	async get(key: unknown): Promise<unknown> {
		return this.#get(this.#context('get', arguments, 1), key);
	}

	/** The record with this primary key, or a `NotFoundError`. */
	getOrThrow<Self = this>(this: Self, key: T['key']): Promise<RecordWith<Out, Self>>;
	async getOrThrow(key: unknown): Promise<unknown> {
		const context = this.#context('getOrThrow', arguments, 1);
		const record = await this.#get(context, key);
		if (record) return record;
		const asked = new Select(context.with({}), this.#state);
		const {name, facts} = asked.relation;
		const parts = keyCells(asked, key).map((cell, index) => `${facts.identifier[index]!.name} = ${textOf(cell)}`);
		throw new NotFoundError(`No row of "${name}" has ${parts.join(' and ')}.`);
	}

	/** The rows as plain objects, with their links nested. With `json`, each value is as `toJSON()` gives it. */
	rows<const Options extends {readonly json?: boolean | undefined}, Self = this, Own extends Table = Out>(
		this: Self,
		options: Options,
	): Promise<RowOf<Own, Self, Options>[]>;
	rows<Self = this>(this: Self): Promise<Plain<Out, Self>[]>;
	async rows(given?: unknown): Promise<unknown> {
		const options: {json?: boolean} | undefined = optionsIn(given, ['json']);
		const context = this.#context('rows', arguments, options ? 1 : 0);
		if (options) checkFlags('rows', options, ['json']);
		const rows = await this.#run(context, fetchRows);
		return options?.json ? toJsonValue(rows) : rows;
	}

	/**
	 * The values of one column.
	 *
	 * @example
	 * await db.from('candy').pluck('name'); // ['Fizz', 'Gougat']
	 */
	async pluck<Name extends ColumnName<T>>(column: Name): Promise<T['read'][Name][]> {
		return (await this.#run(this.#context('pluck', arguments, 1), select => pluck(select, column))) as never;
	}

	/** The records by their value in a column. Two records with one value are an error. */
	fetchMapped<Name extends ColumnName<Out>, Self = this>(
		this: Self,
		column: Name,
	): Promise<Map<Out['read'][Name], RecordWith<Out, Self>>>;
	async fetchMapped(column: ColumnName<Out>): Promise<unknown> {
		checkArity('fetchMapped', arguments, 1, filterAdvice('fetchMapped'));
		const map = new Map<unknown, unknown>();
		for (const [value, [record, second]] of (await this.fetchGrouped(column)) as unknown as Map<unknown, Row[]>) {
			if (second) {
				const shared = `${column} = ${String(record!.valueBy(column))}`;
				throw new UsageError(`fetchMapped would lose a record, since several have ${shared}. Use fetchGrouped.`);
			}

			map.set(value, record);
		}

		return map;
	}

	/** The records in groups, by their value in a column. */
	fetchGrouped<Name extends ColumnName<Out>, Self = this>(
		this: Self,
		column: Name,
	): Promise<Map<Out['read'][Name], RecordWith<Out, Self>[]>>;
	async fetchGrouped(column: string): Promise<unknown> {
		const records = await this.#run(this.#context('fetchGrouped', arguments, 1), select => {
			if (!select.selection) select.relation.column(column);
			return fetchRecords(select);
		});
		// Equal objects, such as two timestamps, are different keys to a Map.
		const groups = new Map<unknown, [unknown, Row[]]>();
		for (const record of records) {
			const value = record.get(column);
			const key = typeof value === 'object' && value !== null ? `\0${String(record.valueBy(column))}` : value;
			if (groups.has(key)) groups.get(key)![1].push(record);
			else groups.set(key, [value, [record]]);
		}

		return new Map(groups.values());
	}

	/**
	 * The records one by one, read only as fast as they are taken. Leaving the loop frees the connection.
	 *
	 * @example
	 * for await (const each of db.from('candy').stream()) console.log(each.get('name'));
	 */
	stream<Self = this>(this: Self): AsyncGenerator<RecordWith<Out, Self>, void, undefined>;
	async *stream(): AsyncGenerator<unknown, void, undefined> {
		for await (const batch of streamRecords(this.#context('stream', arguments, 0), this.#state))
			for (const record of batch) yield record;
	}

	/**
	 * One page in the query's order, by keyset: no row is skipped or repeated, however deep the page.
	 *
	 * @example
	 * const byName = db.from('candy').orderBy('name');
	 * const first = await byName.page({size: 20});
	 * if (first.next) await byName.page({size: 20, after: first.next});
	 */
	page<Self = this>(this: Self, options: PageOptions): Promise<Page<RecordWith<Out, Self>>>;
	async page(options: PageOptions): Promise<unknown> {
		const kept = snapshot(options) as PageOptions;
		return this.#run(this.#context('page', arguments, 1), select => page(select, kept));
	}

	/** The number of records that `fetch` would give. */
	async count(): Promise<number> {
		return this.#run(this.#context('count', arguments, arguments[0] === '*' ? 1 : 0), count);
	}

	/** Whether there is any record. */
	async exists(): Promise<boolean> {
		return this.#run(this.#context('exists', arguments, 0), exists);
	}

	/** The exact sum: a `bigint` for integers, a string for decimals, a `number` for floats. `null` if there are no values. */
	async sum<Name extends Summable<T>>(column: Name): Promise<Total<T, Name, 'sum'>> {
		return (await this.#run(this.#context('sum', arguments, 1), select => total(select, 'sum', column))) as never;
	}

	/** The average: a decimal string, or a `number` for floats. `null` if there are no values. */
	async avg<Name extends Summable<T>>(column: Name): Promise<Total<T, Name, 'avg'>> {
		return (await this.#run(this.#context('avg', arguments, 1), select => total(select, 'avg', column))) as never;
	}

	/** The least value of a column, or `null` if there is none. */
	async min<Name extends ColumnName<T>>(column: Name): Promise<T['read'][Name] | null> {
		return (await this.#run(this.#context('min', arguments, 1), select => extreme(select, 'min', column))) as never;
	}

	/** The greatest value of a column, or `null` if there is none. */
	async max<Name extends ColumnName<T>>(column: Name): Promise<T['read'][Name] | null> {
		return (await this.#run(this.#context('max', arguments, 1), select => extreme(select, 'max', column))) as never;
	}

	/** The values of a column in the query's order, as `pluck` gives them. No rows give an empty array. */
	async arrayAgg<Name extends ColumnName<T>>(column: Name): Promise<T['read'][Name][]> {
		return (await this.#run(this.#context('arrayAgg', arguments, 1), select => pluck(select, column))) as never;
	}

	/**
	 * Sets columns, to values or `sql` fragments, in every row that passes the filters. Gives the number of rows, or with
	 * `returning` their records. After `orderBy`, `limit` and `lock`, it takes only the first rows.
	 *
	 * @example
	 * await db.from('candy').where({maker_id: 1}).update({weight: sql`weight * ${2}`});
	 */
	update<Self = this>(
		this: Self,
		values: Changes<T>,
		options: {readonly returning: true},
	): Promise<RecordWith<Out, Self>[]>;
	update(values: Changes<T>, options?: {readonly returning?: false | undefined}): Promise<number>;
	async update(values: unknown, given?: unknown): Promise<unknown> {
		const options = optionsIn(given, ['returning']);
		const context = this.#context('update', arguments, options ? 2 : 1);
		// A function's rows cannot be updated, and the attempt says so.
		const relation = this.#state.args === undefined ? context.catalog.relation(this.#state.name) : undefined;
		const newValues = relation && readNewValues(relation, values);
		return this.#run(context, select =>
			updateRows(select, newValues ?? readNewValues(select.relation, values), options ?? {}),
		);
	}

	/**
	 * Deletes every row that passes the filters, and gives their number, or with `returning` their records. It takes
	 * `orderBy`, `limit` and `lock` as `update` does.
	 *
	 * @example
	 * await db.from('candy').where({weight: null}).delete();
	 */
	delete(options: {readonly returning: true}): Promise<RecordValue<Out>[]>;
	delete(options?: {readonly returning?: false | undefined}): Promise<number>;
	async delete(given?: unknown): Promise<unknown> {
		const options = optionsIn(given, ['returning']);
		return this.#run(this.#context('delete', arguments, options ? 1 : 0), select => deleteRows(select, options ?? {}));
	}

	/** Deletes the one row that passes the filters. If there is none, or more, it throws and deletes nothing. */
	async deleteOne(): Promise<void> {
		return this.#run(this.#context('deleteOne', arguments, 0), deleteOneRow);
	}

	/** Empties the table. */
	async truncate(given?: TruncateOptions): Promise<void> {
		const options = optionsIn(given, ['cascade', 'restartIdentity']);
		return this.#run(this.#context('truncate', arguments, options ? 1 : 0), select => truncate(select, options ?? {}));
	}

	/** @internal */
	[embed](compilation: CompileContext): Subquery {
		const own = new Select(this.#context('A subquery', [], 0), this.#state);
		if (own.context.engine !== compilation.engine)
			throw new UsageError('A query of another Database cannot be a subquery here.');
		return new Select(own.context, own.state, {relation: own.relation, compilation}).subquery();
	}

	#get(context: CallContext, key: unknown): Promise<Row | undefined> {
		// Gets that share a statement would share their limits.
		if (this.#bare && context.limits.length === 0) return getByKey(context, this.#state, key);
		const kept = snapshot(key);
		return this.#run(context, select => getFiltered(select, kept));
	}

	#run<Result>(context: CallContext, work: (select: Select) => Promise<Result>): Promise<Result> {
		return runCall(context, own => work(new Select(own, this.#state)));
	}

	#context(method: string, given: ArrayLike<unknown>, taken: number): CallContext {
		const state = this.#state;
		if (given.length > taken) checkArity(method, given, taken, filterAdvice(method));
		if (state.mistake) throw state.mistake;
		checkLimits(state);
		return this.#session.context().limitedBy(state);
	}

	#filter(filter: LazyFilter, mistake?: Error): this {
		return this.#next({filters: [...(this.#state.filters ?? []), filter]}, mistake);
	}

	#next(changes: Partial<QueryState>, mistake?: Error): this {
		return new Query(
			this.#session,
			extended(this.#state, mistake ? {...changes, mistake} : changes),
			false,
		) as unknown as this;
	}
}
