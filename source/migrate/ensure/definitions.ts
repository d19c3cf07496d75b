import {type Catalog, Column, Relation} from '../../catalog/index.js';
import type {Engine} from '../../engine/index.js';
import {SchemaError, UsageError, checkOptions, describeValue, didYouMean, isDictionary} from '../../errors/index.js';
import {type AnyType, codecOf, recordMaker} from '../../record/index.js';
import {snakeCase} from '../../sql/internal.js';
import {otherCodec} from '../../types/index.js';

/** A column for `ensure`. A `Column` of any database is one. */
export interface ColumnDefinition {
	readonly name: string;
	readonly type: AnyType;
	/** Default: yes, unless it is an identity or in the primary key. */
	readonly nullable?: boolean;
	/** The default, as SQL. */
	readonly default?: string;
	/** On MySQL, either is AUTO_INCREMENT. */
	readonly identity?: 'always' | 'by default';
	/** A generated column is reported and not made, since a definition does not hold its expression. */
	readonly generated?: boolean;
	readonly comment?: string;
}

/** A foreign key for `ensure`. */
export interface ForeignKeyDefinition {
	readonly name?: string;
	readonly columns: readonly string[];
	/** A table among the definitions or in the database. */
	readonly target: string | {readonly name: string; readonly schema?: string};
	/** Default: the target's primary key. */
	readonly targetColumns?: readonly string[];
	readonly onDelete?: 'cascade' | 'set null' | 'restrict';
}

/** A table for `ensure`. A `Relation` of any database is one. */
export interface TableDefinition {
	readonly name: string;
	/** Default: where the search path finds the table, else the first schema on it. */
	readonly schema?: string;
	/** Only a table is made. Any other kind is reported if it is missing. */
	readonly kind?: string;
	readonly comment?: string;
	readonly columns: readonly ColumnDefinition[];
	readonly primaryKey?: readonly string[];
	readonly uniqueKeys?: readonly (readonly string[])[];
	/** The columns of each index that is not unique. */
	readonly indexes?: readonly (readonly string[])[];
	readonly foreignKeys?: readonly ForeignKeyDefinition[];
}

/** An index for `ensure`, where its columns alone do not say enough. */
export interface IndexDefinition {
	/** One with a condition needs it, since it is found again by that. */
	readonly name?: string;
	readonly columns: readonly (
		string | {readonly name: string; readonly order?: 'asc' | 'desc'; readonly operatorClass?: string}
	)[];
	readonly unique?: boolean;
	/** Such as `'gin'` or `'hnsw'`, or on MySQL `'fulltext'`, `'spatial'` or `'vector'`. Default: `'btree'`. */
	readonly method?: string;
	/** The condition of a partial index, as SQL. PostgreSQL only. */
	readonly where?: string;
}

/** A `TableDefinition` in which a type may also be SQL, such as `'geometry(Point, 4326)'`, and an index may be described in full. */
export interface TableSpec extends Omit<TableDefinition, 'columns' | 'indexes'> {
	readonly columns: readonly (Omit<ColumnDefinition, 'type'> & {readonly type: AnyType | string})[];
	readonly indexes?: readonly (readonly string[] | IndexDefinition)[];
}

/** A definition whose `indexes` are the columns of its `fullIndexes`. */
export interface CheckedTable extends TableDefinition {
	readonly fullIndexes?: readonly IndexDefinition[];
}

/** A definition, with its place in this database. */
export interface Placed {
	readonly definition: CheckedTable;
	readonly schema: string;
	readonly name: string;
	readonly existing: Relation | undefined;
}

const tableKeys = 'name schema kind comment columns primaryKey uniqueKeys indexes foreignKeys referencedBy'.split(' ');
const columnKeys = 'name type nullable default identity generated comment'.split(' ');
const foreignKeyKeys = 'name source columns target targetColumns onDelete'.split(' ');
const longestNameBytes = 63;

/** The dialect of the database that a column was read from. A hand-made one has none. */
export function dialectOf(column: ColumnDefinition | undefined): Engine['dialect'] | undefined {
	if (!(column instanceof Column)) return undefined;
	return column.quoted.startsWith('`') ? 'mysql' : 'postgres';
}

function demand(holds: boolean, what: string, expected: string, value: unknown): void {
	if (!holds) throw new UsageError(`${what} must be ${expected}, and is ${describeValue(value)}.`);
}

function checkName(what: string, name: unknown): void {
	// PostgreSQL would cut a longer one short in silence, and it would never be found again.
	const fits = typeof name === 'string' && name !== '' && Buffer.byteLength(name) <= longestNameBytes;
	demand(fits, what, `a string of 1 to ${longestNameBytes} bytes`, name);
}

function checkColumn(table: string, column: ColumnDefinition): void {
	checkOptions(`A column of "${table}"`, column, columnKeys);
	checkName(`The name of a column of "${table}"`, column.name);
	const place = `${table}.${column.name}`;
	codecOf(column.type, `The column ${place}`);
	const {default: fallback, identity, nullable} = column;
	demand(['undefined', 'string'].includes(typeof fallback), `The default of ${place}`, 'SQL in a string', fallback);
	demand(['undefined', 'boolean'].includes(typeof nullable), `"nullable" of ${place}`, 'a boolean', nullable);
	const known = [undefined, 'always', 'by default'].includes(identity);
	demand(known, `The identity of ${place}`, "'always' or 'by default'", identity);
}

/** Refuses a definition that cannot be right in any database. */
export function checkedTable(given: TableSpec): CheckedTable {
	if (given instanceof Relation) return given as Relation;
	checkOptions('A definition', given, tableKeys);
	const listOf = <T>(list: readonly T[] | undefined, key: string): readonly T[] => {
		demand(list === undefined || Array.isArray(list), `"${key}" of "${given.name}"`, 'an array', list);
		return list ?? [];
	};

	const fullIndexes = listOf(given.indexes, 'indexes').map(index => checkedIndex(given.name, index));
	const columns = listOf(given.columns, 'columns').map(column =>
		typeof (column as typeof column | undefined)?.type === 'string'
			? {...column, type: sqlType(column.type as string)}
			: column,
	);
	const indexes = fullIndexes.map(index => index.columns.map(part => (typeof part === 'string' ? part : part.name)));
	const table = {...given, columns: columns as ColumnDefinition[], indexes, fullIndexes};
	checkDefinition(table);
	return table;
}

function checkedIndex(table: string, index: readonly string[] | IndexDefinition): IndexDefinition {
	if (Array.isArray(index)) return {columns: index};
	const title = `index of "${table}"`;
	demand(isDictionary(index), `A key or ${title}`, 'an array of column names, or an object', index);
	checkOptions(`An ${title}`, index, ['name', 'columns', 'unique', 'method', 'where']);
	const {name, columns, unique, method = 'btree', where} = index as IndexDefinition;
	if ((name ?? where) !== undefined)
		checkName(`The name of an ${title}${where === undefined ? '' : ' with a condition'}`, name);
	demand(['undefined', 'boolean'].includes(typeof unique), `"unique" of an ${title}`, 'a boolean', unique);
	demand(['undefined', 'string'].includes(typeof where), `"where" of an ${title}`, 'SQL in a string', where);
	demand(/^\w+$/.test(method), `The method of an ${title}`, 'a word', method);
	demand(Array.isArray(columns), `The columns of an ${title}`, 'an array', columns);
	for (const part of columns.filter(own => typeof own !== 'string')) {
		checkOptions(`A column of an ${title}`, part, ['name', 'order', 'operatorClass']);
		demand([undefined, 'asc', 'desc'].includes(part.order), `An order in an ${title}`, "'asc' or 'desc'", part.order);
		demand(/^[\w.]*$/.test(part.operatorClass ?? ''), `An operator class in an ${title}`, 'a name', part.operatorClass);
	}

	return index as IndexDefinition;
}

const sqlTypes = new WeakSet<AnyType>();

/** Whether a column's type was given as SQL, which is then its name. */
export const hasSqlType = ({type}: ColumnDefinition): boolean => sqlTypes.has(type);

function sqlType(name: string): AnyType {
	const type = recordMaker.typeOf({...otherCodec, name: name.trim()});
	sqlTypes.add(type);
	return type;
}

function checkDefinition(table: TableDefinition): void {
	const {name, columns, primaryKey = [], uniqueKeys = [], indexes = [], foreignKeys = []} = table;
	checkName('The name of a table', name);
	for (const [key, list] of Object.entries({primaryKey, uniqueKeys, foreignKeys})) {
		demand(Array.isArray(list), `"${key}" of "${name}"`, 'an array', list);
	}

	if (columns.length === 0) throw new UsageError(`The definition of "${name}" has no columns.`);
	for (const column of columns) checkColumn(name, column);
	const names = columns.map(column => column.name);
	const twice = names.find((column, index) => names.indexOf(column) !== index);
	if (twice) throw new UsageError(`The definition of "${name}" has the column "${twice}" twice.`);
	for (const key of foreignKeys) {
		checkOptions(`A foreign key of "${name}"`, key, foreignKeyKeys);
		const target: unknown = typeof key.target === 'string' ? key.target : (key.target as Relation | undefined)?.name;
		demand(typeof target === 'string', `The target of a foreign key of "${name}"`, 'a table or its name', key.target);
		const known = [undefined, 'cascade', 'set null', 'restrict'].includes(key.onDelete);
		demand(known, `"onDelete" in "${name}"`, "'cascade', 'set null' or 'restrict'", key.onDelete);
	}

	const keys = [...uniqueKeys, ...indexes, ...foreignKeys.map(key => key.columns)];
	for (const key of primaryKey.length > 0 ? [primaryKey, ...keys] : keys) {
		demand(Array.isArray(key) && key.length > 0, `A key or index of "${name}"`, 'an array of column names', key);
		for (const column of key) if (!names.includes(column)) throw noColumn(name, column, names);
	}
}

export function noColumn(table: string, column: string, known: string[]): SchemaError {
	return new SchemaError(`A key names the column "${column}", which "${table}" lacks.${didYouMean(column, known)}`);
}

/** The schema that a table asks for, unless that only tells which other database it was read from. */
export function schemaOf(
	table: Pick<TableDefinition, 'schema'> & Partial<TableDefinition>,
	catalog: Catalog,
): string | undefined {
	const origin = dialectOf(table.columns?.[0]);
	const portable = origin === undefined || (origin === 'postgres' && catalog.settings.dialect === 'postgres');
	return portable || catalog.searchPath.includes(table.schema ?? '') ? table.schema : undefined;
}

/** Finds where a definition belongs. */
export function place(definition: CheckedTable, catalog: Catalog): Placed {
	const {name} = definition;
	const given = schemaOf(definition, catalog);
	if (given !== undefined && catalog.settings.dialect === 'mysql' && !catalog.searchPath.includes(given)) {
		throw new SchemaError(
			`"${name}" is defined in the database "${given}". Name that in the option "schemas" of open.`,
		);
	}

	const schemas = given === undefined ? catalog.searchPath : [given];
	const existing = schemas.map(schema => catalog.find({schema, name})).find(Boolean);
	const schema = existing?.schema ?? schemas[0];
	if (schema === undefined) throw new SchemaError(`There is no current schema to hold "${name}". Give it a schema.`);
	return {definition, schema, name, existing};
}

/** The name in the database of a column that a definition names as the program does. */
export function sqlNameOf({definition, existing}: Placed, name: string, {settings}: Catalog): string {
	const column = definition.columns.find(other => other.name === name);
	const spelt = snakeCase(name);
	const own = column instanceof Column ? column.sqlName : settings.rename(spelt) === name ? spelt : name;
	const fold = (text: string): string => (settings.dialect === 'mysql' ? text.toLowerCase() : text);
	return existing?.columns.find(other => fold(other.sqlName) === fold(own) || other.name === name)?.sqlName ?? own;
}
