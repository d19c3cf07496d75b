import {type InspectOptions, inspect} from 'node:util';
import {SchemaError, UsageError, checkArity} from '../errors/index.js';
import type {DataName, Naming, NewData, Positional, RecordValue, Value} from '../record/value.js';
import type {Codec} from '../types/index.js';
import type {Column} from './column.js';
import type {KeyDefinition, RelationDefinition, RelationKind} from './definition.js';
import type {Routine} from './index.js';
import type {Declared} from './links/declared.js';
import type {LinkStep} from './links/directory.js';
import {Shape} from './shape.js';
import type {ColumnName, Table, UnknownTable} from './table.js';
import type {Type} from './type.js';

/** A foreign key from `columns` of `source` onto `targetColumns` of `target`. */
export interface ForeignKey {
	readonly name: string;
	readonly source: Relation;
	readonly columns: readonly string[];
	readonly target: Relation;
	readonly targetColumns: readonly string[];
}

/** What the catalog needs of records, which it does not make itself. */
export interface RecordMaker {
	typeOf(codec: Codec): Type;
	newRecord(shape: Shape, data: unknown): RecordValue;
}

/** A unique index. */
export interface Key extends Omit<KeyDefinition, 'columns'> {
	readonly columns: readonly Column[];
}

/** What the library knows of a relation beyond what it shows. */
interface RelationFacts {
	readonly definition: RelationDefinition;
	/** The name with its schema, ready for SQL. */
	readonly quoted: string;
	/** The primary key first, if there is one. */
	readonly keys: readonly Key[];
	/** The unique indexes that are partial or computed. */
	readonly indexes: readonly Key[];
	/** Where tables inherit from it, the hidden column that says whose a row is. It is read after the others. */
	readonly tableOid: Column | undefined;
	/** Given once it has changed under a program that expects it otherwise, with the quoted columns that did. */
	drift?: {readonly message: string; readonly columns: readonly string[]};
	/** The columns that find one row: the primary key, else a unique key with no nullable column, else none. */
	readonly identifier: readonly Column[];
	readonly version: Column | undefined;
	readonly defaults: readonly (readonly [Column, () => unknown])[];
	declared: Declared;
	/** Given if its rows are those of a function. They may be a table's, and their records have this shape. */
	readonly called?: {readonly routine: Routine; readonly table: Relation | undefined; readonly shape: Shape};
	/** Turns a name in the database into the name that the program uses. */
	readonly rename: (name: string) => string;
	/** The same for every catalog of one `Database`. */
	readonly owner: object;
	readonly records: RecordMaker;
	readonly linksOf: (relation: Relation) => readonly LinkStep[];
}

/** A table or view, as the catalog describes it. */
export class Relation<T extends Table = UnknownTable> {
	readonly name: string;
	/** The schema, which on MySQL is the database. */
	readonly schema: string;
	readonly kind: RelationKind;
	readonly comment: string | undefined;
	/** The columns, in order. */
	readonly columns: readonly Column[];
	/** The names of the primary key's columns, in key order. Empty if there is none. */
	readonly primaryKey: readonly string[];
	/** The column names of each unique key besides the primary key. Partial and expression indexes are not keys. */
	readonly uniqueKeys: readonly (readonly string[])[];
	/** The foreign keys from this relation. */
	readonly foreignKeys: readonly ForeignKey[] = [];
	/** The foreign keys onto this relation. */
	readonly referencedBy: readonly ForeignKey[] = [];
	readonly #facts: RelationFacts;
	#shape: Shape | undefined;

	/** @internal */
	constructor(columns: readonly Column[], facts: RelationFacts) {
		const {definition} = facts;
		const keys = facts.keys.map(key => key.columns.map(column => column.name));
		this.name = definition.name;
		this.schema = definition.schema;
		this.kind = definition.kind;
		this.comment = definition.comment;
		this.columns = columns;
		this.primaryKey = definition.keys.some(key => key.primary) ? keys.shift()! : [];
		this.uniqueKeys = keys;
		this.#facts = facts;
		this.#shape = facts.called?.shape;
	}

	/** @internal */
	get facts(): RelationFacts {
		return this.#facts;
	}

	/** @internal */
	get shape(): Shape {
		return (this.#shape ??= new Shape(
			this.columns.map(column => column.name),
			this.columns.map(column => column.codec),
			this as unknown as Relation,
		));
	}

	/** The links that have a name: to parents, to children, across junctions, and those of the option `links`. */
	get links(): readonly {readonly name: string; readonly target: Relation; readonly many: boolean}[] {
		return this.#facts
			.linksOf(this as unknown as Relation)
			.map(({name, link}) => ({name, target: link.target, many: link.many}));
	}

	/** The column of that name. An unknown name is a `SchemaError`. */
	column(name: ColumnName<T>): Column {
		return this.columns[this.shape.indexOf(name)]!;
	}

	/**
	 * Makes a new record from an object, a full positional array or another record. A column that is left out is unset
	 * and gets the database's default. A value that cannot fit is a `ValueError`.
	 */
	new<Own extends Table = T, Given extends DataName<Own> = never>(
		data?: T['insert'] | (NewData<Own, Given> & Naming<Given>) | Positional | Value,
	): RecordValue<T> {
		checkArity('new', arguments, 1, 'It makes one record.');
		return this.#facts.records.newRecord(this.shape, data) as never;
	}

	/** @internal */
	[inspect.custom](depth: number, options: InspectOptions): string {
		const title = `Relation<${this.schema}.${this.name}>`;
		const {kind, primaryKey} = this;
		const columns = Object.fromEntries(this.columns.map(column => [column.name, column.type.name]));
		return depth < 1 ? title : `${title} ${inspect({kind, primaryKey, columns}, options)}`;
	}
}

/** Whether two relations are the same one, though they may come from before and after a `refresh`. */
export function sameRelation(a: Relation, b: Relation): boolean {
	return a.name === b.name && a.schema === b.schema;
}

/** Refuses a relation that no statement can write. */
export function checkWritable(relation: Relation): void {
	if (relation.facts.called)
		throw new UsageError(
			`The rows of the function "${relation.facts.called.routine.name}" cannot be written as a set. Fetch them first.`,
		);
	if (relation.kind === 'materialized view') {
		throw new UsageError(`"${relation.name}" is a materialized view, which cannot be written. Refresh it instead.`);
	}
}

/** A relation is no longer as the option `expect` has it. */
export class Drifted extends SchemaError {}

/** Refuses to use whole rows, or to run this SQL, where that meets a column which the program expects otherwise. */
export function checkExpected(relation: Relation, sql?: string): void {
	const {drift} = relation.facts;
	if (drift && (sql === undefined || drift.columns.some(quoted => sql.includes(quoted))))
		throw new Drifted(drift.message);
}
