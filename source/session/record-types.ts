// The types of the session's methods that make or load records. Where a method has one signature, the compiler points
// at the mistake itself.
import type {Fields, Table, UnknownTable} from '../catalog/index.js';
import type {MarksOf, Naming, NewData, RecordValue, RecordWith} from '../record/index.js';
import type {SchemaOf} from './index.js';
import type {QualifiedName} from './schema.js';

export type NameIn<S> = (keyof S & string) | QualifiedName;

export type TableOf<S, Name> = Name extends keyof S
	? S[Name] extends infer T extends Table
		? T
		: never
	: UnknownTable;

export type Creation<T extends Table, Given extends PropertyKey> = T['insert'] | (NewData<T, Given> & Naming<Given>);

/** `Many` stays `never` unless it is an array. */
export type OneOrMany<Item, Many> = Item | (readonly Item[] & {[Symbol.iterator]: Many});

export type Created<T extends Table, Many, Options> = [Many] extends [never]
	? RecordValue<T> | ('onConflict' extends keyof Options ? undefined : never)
	: RecordValue<T>[];

type Each<Given> = Given extends Iterable<infer Item> ? Item : Given;

/** The relation of a record, or of several. */
export type TableIn<Given> = Each<Given> extends RecordValue<infer T> ? T : UnknownTable;

export type WithLoaded<Given, Marks> =
	RecordWith<TableIn<Given>, MarksOf<Each<Given>> & Marks> extends infer Loaded
		? Given extends Iterable<unknown>
			? Loaded[]
			: Loaded
		: never;

export type ColumnIn<R> = R extends RecordValue<infer T> ? keyof T['update'] & string : string;

type RecordsOf<S, Relations> = {
	[Alias in keyof Relations]: Relations[Alias] extends keyof S
		? S[Relations[Alias]] extends infer T extends SchemaOf<S>[keyof S]
			? RecordValue<T>
			: never
		: RecordValue;
};

/** A row of a prepared statement. Its text decides which it is, so with `relations` the type offers both. */
export type PreparedRow<S, Options> = Options extends {relations: infer Relations}
	? RecordsOf<S, Relations> & RecordValue<Fields>
	: RecordValue<Fields>;
