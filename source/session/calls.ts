import type {Fields, Relation, RelationName, Table} from '../catalog/index.js';
import {runCall} from '../engine/index.js';
import {UsageError, checkArity, describeValue, isDictionary, surplus} from '../errors/index.js';
import {
	type ExecResult,
	type PrepareOptions,
	PreparedStatement,
	type SqlFile,
	call,
	recordsOf,
	runPlainSql,
} from '../plain-sql/index.js';
import {type Checked, type LinkArgument, type Marks, Query, load, snapshot} from '../query/index.js';
import {type DataName, type Positional, type RecordValue, type Value, keyParts} from '../record/index.js';
import type {Fragment} from '../sql/internal.js';
import {
	type CopyOptions,
	type DeleteOptions,
	type InsertOptions,
	type SaveOptions,
	type UpdateOptions,
	type UpsertOptions,
	copy,
	readRecords,
	reload,
	write,
} from '../write/index.js';
import type {
	ColumnIn,
	Created,
	Creation,
	NameIn,
	OneOrMany,
	PreparedRow,
	TableIn,
	TableOf,
	WithLoaded,
} from './record-types.js';
import type {ArgumentsOf, BareNameIn, Exactly, ResultOf, RoutineNameIn, SetNameIn, SetOf} from './routine-types.js';
import type {AnyRecord, QualifiedName, SchemaOf} from './schema.js';
import type {SessionRoute} from './route.js';

/** The calls of a session that read and write. */
export abstract class Calls<S extends SchemaOf<S>> {
	readonly #route: SessionRoute;

	/** @internal */
	protected constructor(route: SessionRoute) {
		this.#route = route;
	}

	/**
	 * The relation of that name: `'candy'` by the search path, `'shop.candy'`, or `{schema, name}`.
	 *
	 * @example
	 * db.relation('candy').primaryKey; // ['id']
	 */
	relation<Name extends keyof S & string>(name: Name): Relation<S[Name]>;
	relation(name: QualifiedName): Relation;
	relation(name: RelationName): unknown {
		checkArity('relation', arguments, 1, 'For a schema, give {schema, name}.');
		return this.#route.catalog().relation(name);
	}

	/** Every relation in the catalog. */
	relations(): Relation[] {
		checkArity('relations', arguments, 0, 'Filter the array that it gives.');
		return [...this.#route.catalog().relations];
	}

	/**
	 * A new record of a relation: the same as `relation(name).new(data)`. A link takes records, or `nested` objects.
	 *
	 * @example
	 * const fizz = db.new('candy', {name: 'Fizz'});
	 * await db.insert(fizz);
	 */
	new<Name extends keyof S & string, Own extends Table = S[Name], Given extends DataName<Own> = never>(
		name: Name,
		data?: S[Name]['insert'] | Creation<Own, Given> | Positional | Value,
	): RecordValue<S[Name]>;
	new<Name extends NameIn<S>, Own = S, Given extends DataName<TableOf<Own, Name>> = never>(
		name: Name,
		data?: Creation<TableOf<Own, Name>, Given> | Positional | Value,
	): RecordValue<TableOf<Own, Name>>;
	new(name: RelationName, data?: object): unknown {
		checkArity('new', arguments, 2, 'It makes one record.');
		return this.#route.catalog().relation(name).new(data);
	}

	/**
	 * A record that has only its primary key, so that its row can be updated or deleted without a read.
	 *
	 * @example
	 * await db.update(db.ref('candy', 1).set('weight', 2));
	 */
	ref<Name extends NameIn<S>, Own = S>(name: Name, key: TableOf<Own, Name>['key']): RecordValue<TableOf<Own, Name>>;
	ref(name: RelationName, key: unknown): unknown {
		checkArity('ref', arguments, 2, 'Give a key of several columns as an array or an object.');
		const relation = this.#route.catalog().relation(name);
		const {identifier} = relation.facts;
		if (identifier.length === 0) throw new UsageError(`ref needs a primary key, and "${relation.name}" has none.`);
		const parts = keyParts(relation, identifier, key);
		return relation.new(Object.fromEntries(identifier.map((column, index) => [column.name, parts[index]])));
	}

	/**
	 * Makes a record and inserts it, or one for each object of an array. One that `onConflict` skips is left out.
	 *
	 * @example
	 * const fizz = await db.create('candy', {name: 'Fizz', maker: nested({name: 'Acme'})});
	 */
	create<
		Name extends NameIn<S>,
		Own = S,
		Given extends DataName<TableOf<Own, Name>> = never,
		Many = never,
		const Options extends InsertOptions = object,
	>(
		name: Name,
		data: OneOrMany<Creation<TableOf<Own, Name>, Given>, Many>,
		options?: Options,
	): Promise<Created<TableOf<Own, Name>, Many, Options>>;
	async create(name: RelationName, data: unknown, options?: InsertOptions): Promise<unknown> {
		checkArity('create', arguments, 3);
		const relation = this.#route.catalog().relation(name);
		const records = (Array.isArray(data) ? Array.from(data) : [data]).map(item => {
			if (Array.isArray(item) || item === undefined)
				throw new UsageError(`create takes an object or an array of objects, and got ${describeValue(item)}.`);
			return relation.new(item as object);
		});
		const stored = await write(this.#route, 'insert', [records, options]);
		return Array.isArray(data) ? stored : stored[0];
	}

	/**
	 * Starts a query on a relation.
	 *
	 * @example
	 * const heavy = await db.from('candy').where({weight: gt(1)}).orderBy('name').fetch();
	 */
	from<Name extends keyof S & string>(name: Name): Query<S[Name]>;
	/** Starts a query on the rows of a function that returns a set. PostgreSQL only. */
	from<Name extends SetNameIn<Own>, const Given extends ArgumentsOf<Own, Name>, Own = S>(
		name: Name,
		args: Exactly<Given, ArgumentsOf<Own, Name>>,
	): Query<SetOf<Own, Name, Given>>;
	from(name: QualifiedName, args: object): Query;
	from(name: (keyof S & string) | QualifiedName): Query;
	from(name: RelationName, args?: unknown): unknown {
		if (typeof args === 'object' && args !== null && arguments.length === 2 && !this.#route.catalog().find(name))
			return new Query(this.#route, {name, args: snapshot(args)}, false);
		const mistake = surplus('from', arguments, 1, 'To filter, write from(name).where(…).');
		return new Query(this.#route, {name, mistake}, true);
	}

	/**
	 * Runs one statement, and gives its rows as records decoded by the result's own types.
	 *
	 * @example
	 * const [row] = await db.query<{n: bigint}>('SELECT count(*) AS n FROM candy WHERE weight > $1', 1);
	 */
	async query<Row extends object = Record<string, unknown>>(
		sql: string | Fragment,
		...parameters: unknown[]
	): Promise<RecordValue<Fields<Row>>[] & {readonly columns?: readonly string[]}> {
		return recordsOf(await runPlainSql(this.#route.context(), sql, parameters, true)) as never;
	}

	/**
	 * Runs a statement for its effect, or with no parameters a script of several. DDL refreshes the catalog.
	 *
	 * @example
	 * const {rowCount} = await db.exec('UPDATE candy SET weight = weight * $1', 2);
	 */
	async exec(sql: string | Fragment, ...parameters: unknown[]): Promise<ExecResult> {
		const {rowCount, insertId} = await runPlainSql(this.#route.context(), sql, parameters, false);
		return {rowCount, insertId};
	}

	/**
	 * Runs a function or a procedure, with its arguments by name or in order. It gives a value, a record, or an array of
	 * either for a set. A procedure gives a record of its OUT parameters.
	 *
	 * @example
	 * const total = await db.call('total_weight', {maker: 1});
	 */
	call(name: QualifiedName, args?: object): Promise<unknown>;
	call<Name extends BareNameIn<Own>, Own = S>(name: Name): Promise<ResultOf<Own, Name, readonly []>>;
	call<Name extends RoutineNameIn<Own>, const Given extends ArgumentsOf<Own, Name>, Own = S>(
		name: Name,
		args: Exactly<Given, ArgumentsOf<Own, Name>>,
	): Promise<ResultOf<Own, Name, Given>>;
	async call(name: unknown, args?: unknown): Promise<unknown> {
		checkArity('call', arguments, 2, 'Give the arguments as one object or one array.');
		return call(this.#route.context(), name, snapshot(args));
	}

	/** Makes a reusable statement of a member of the `queries` that `relvar types --queries` has written. */
	prepare<Values extends unknown[], Item, Plain>(
		file: SqlFile<Values, Item, Plain>,
	): PreparedStatement<Item, Values, Plain>;
	/**
	 * Makes a reusable statement, and checks its record expressions against the catalog. Nothing is sent yet.
	 *
	 * @example
	 * const byName = db.prepare('SELECT &c.* FROM candy c WHERE name = $1', {relations: {c: 'candy'}});
	 * const row = await byName.fetchOne('Fizz');
	 * row?.c.get('weight');
	 */
	prepare<const Options extends PrepareOptions = PrepareOptions>(
		text: string,
		options?: Options,
	): PreparedStatement<PreparedRow<S, Options>>;
	prepare(text: string | SqlFile, options?: PrepareOptions): unknown {
		const file = isDictionary(text) && 'text' in text ? text : undefined;
		checkArity('prepare', arguments, file ? 1 : 2, 'Give the values to fetch or run.');
		return file
			? new PreparedStatement(this.#route, file.text, {relations: file.relations}, file)
			: new PreparedStatement(this.#route, text as string, options ?? {});
	}

	/**
	 * Inserts records, all or none. Each then holds its stored row.
	 *
	 * @example
	 * const [fizz] = await db.insert(db.new('candy', {name: 'Fizz'}));
	 * fizz.get('id'); // the key that the server gave it
	 */
	insert<R extends AnyRecord[]>(...records: R): Promise<R>;
	insert<R extends AnyRecord>(records: Iterable<R> | R, options?: InsertOptions): Promise<R[]>;
	insert(...given: unknown[]): Promise<unknown> {
		return write(this.#route, 'insert', given);
	}

	/**
	 * Sends each record's changed columns to the row that it was loaded from. A row that is gone is a `StaleRecordError`.
	 *
	 * @example
	 * await db.update(candy.set('weight', 2));
	 */
	update<R extends AnyRecord[]>(...records: R): Promise<R>;
	update<R extends AnyRecord>(records: Iterable<R> | R, options?: UpdateOptions): Promise<R[]>;
	update(...given: unknown[]): Promise<unknown> {
		return write(this.#route, 'update', given);
	}

	/**
	 * Inserts each record, or updates the row that has its primary key (or the unique key named by `on`).
	 *
	 * @example
	 * await db.upsert([db.new('candy', {name: 'Fizz', weight: 3})], {on: ['name']});
	 */
	upsert<R extends AnyRecord[]>(...records: R): Promise<R>;
	upsert<R extends AnyRecord>(records: Iterable<R> | R, options?: UpsertOptions<ColumnIn<R>>): Promise<R[]>;
	upsert(...given: unknown[]): Promise<unknown> {
		return write(this.#route, 'upsert', given);
	}

	/**
	 * Inserts the new records and updates the loaded ones.
	 *
	 * @example
	 * await db.save(candy.set('weight', 2), db.new('candy', {name: 'Fizz'}));
	 */
	save<R extends AnyRecord[]>(...records: R): Promise<R>;
	save<R extends AnyRecord>(records: Iterable<R> | R, options?: SaveOptions): Promise<R[]>;
	save(...given: unknown[]): Promise<unknown> {
		return write(this.#route, 'save', given);
	}

	/**
	 * Deletes the records' rows. Each record is then new again. A row that is gone is a `StaleRecordError`.
	 *
	 * @example
	 * await db.delete(candy);
	 */
	delete<R extends AnyRecord[]>(...records: R): Promise<R>;
	delete<R extends AnyRecord>(records: Iterable<R> | R, options?: DeleteOptions): Promise<R[]>;
	delete(...given: unknown[]): Promise<unknown> {
		return write(this.#route, 'delete', given);
	}

	/**
	 * Loads links for records that are in hand. It takes what `with` takes, and gives the same records.
	 *
	 * @example
	 * await db.load(candy, 'maker');
	 */
	load<Given extends AnyRecord | Iterable<AnyRecord>, const Links extends readonly LinkArgument<TableIn<Given>>[]>(
		records: Given,
		...links: Checked<TableIn<Given>, Links>
	): Promise<WithLoaded<Given, Marks<Links>>>;
	async load(given: unknown, ...links: unknown[]): Promise<unknown> {
		const context = this.#route.context();
		const records = readRecords('load', [given], context.catalog.settings);
		await load(context, records, links.map(snapshot));
		return given === records[0] ? given : records;
	}

	/**
	 * Reads the records' rows again, in place, and drops their pending changes. A row that is gone is a `StaleRecordError`.
	 *
	 * @example
	 * await db.reload(candy);
	 */
	reload<R extends AnyRecord[]>(...records: R): Promise<R>;
	reload<R extends AnyRecord>(records: Iterable<R>): Promise<R[]>;
	reload(...given: unknown[]): Promise<unknown> {
		return reload(this.#route, given);
	}

	/**
	 * Loads any number of objects or records in constant memory, all or none, and gives their number.
	 *
	 * @example
	 * await db.copy('candy', [{name: 'Fizz'}, {name: 'Gougat'}]); // 2
	 */
	copy<Name extends keyof S & string>(
		relation: Name,
		rows: Iterable<S[Name]['insert'] | Value> | AsyncIterable<S[Name]['insert'] | Value>,
		options?: CopyOptions,
	): Promise<number>;
	copy(relation: QualifiedName, rows: Iterable<object> | AsyncIterable<object>, options?: CopyOptions): Promise<number>;
	async copy(
		relation: RelationName,
		rows: Iterable<unknown> | AsyncIterable<unknown>,
		options: CopyOptions = {},
	): Promise<number> {
		checkArity('copy', arguments, 3);
		return copy(this.#route.context(), relation, rows, options);
	}

	/**
	 * Moves the sequences that fill a relation's columns past its rows, after `copy` or an insert has given keys of its own.
	 *
	 * @example
	 * await db.copy('candy', [{id: 500, name: 'Fizz'}]);
	 * await db.syncSequences('candy');
	 */
	async syncSequences(name: NameIn<S>): Promise<void> {
		checkArity('syncSequences', arguments, 1, 'Call it once for each relation.');
		await runCall(this.#route.context(), context => {
			const relation = context.catalog.relation(name);
			return context.withConnection(connection => context.engine.writer.syncSequences(connection, relation));
		});
	}
}
