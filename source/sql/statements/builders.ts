import {UsageError, describeValue} from '../../errors/index.js';
import {ColumnMapping, type StatementOptions} from './column-mapping.js';
import type {Dialect} from '../dialect.js';
import {Fragment} from '../fragments/fragment.js';
import {filterFragment} from './object-filter.js';
import {type RenderedSql, renderAs} from '../fragments/render.js';
import {deleteFragment, insertFragment, selectFragment, updateFragment, useDefault} from './statement-fragments.js';
import {type TableName, quoteTable, withTable} from './table-argument.js';
import {sql} from '../fragments/tag.js';
import {upsertFragment} from './upsert-fragment.js';

/** A statement and its pieces. */
export interface SqlStatement extends RenderedSql {
	/** The quoted columns that it writes or selects. */
	columns: string[];
	/** The placeholder of each of `values`. */
	placeholders: string[];
}

/** The options of `upsertSql`. */
export interface UpsertSqlOptions extends StatementOptions {
	/** The properties that make up the primary or unique key. */
	on: readonly string[];
}

/** The options of `selectSql`. */
export interface SelectSqlOptions extends StatementOptions {
	/** The properties whose columns are selected. The default is `*`. */
	select?: readonly string[] | undefined;
	/** Properties with their directions, such as `{weight: 'desc', id: 'asc'}`, or a fragment. */
	orderBy?: Readonly<Record<string, 'asc' | 'desc'>> | Fragment | undefined;
	limit?: number | undefined;
	offset?: number | undefined;
}

/** SQL Server allows 2,100 parameters, and `sp_executesql` takes two of them. */
const mostValues: Record<Dialect, number> = {
	postgres: 65_535,
	mysql: 65_535,
	sqlite: 32_766,
	sqlserver: 2098,
	oracle: 65_535,
};
const mostSqlServerRows = 1000;

function finish({owner, dialect, style}: ColumnMapping, fragment: Fragment, columns: string[]): SqlStatement {
	const placeholders: string[] = [];
	const {text, values} = renderAs(fragment, dialect, style, placeholders);
	if (values.length > mostValues[dialect]) {
		throw new UsageError(
			`${owner} got ${values.length} values, but a statement in ${dialect} takes at most ${mostValues[dialect]}. Split them into batches.`,
		);
	}

	return {text, columns, placeholders, values};
}

/** Lines rows up under the columns that any of them sets. */
function tabulate(mapping: ColumnMapping, table: unknown, input: unknown) {
	const subjects: unknown[] = Array.isArray(input) ? Array.from(input) : [input];
	if (subjects.length === 0) throw new UsageError(`${mapping.owner} got no rows.`);
	const quotedTable = quoteTable(mapping, table, subjects);
	const cells = subjects.map((row, index) => mapping.cells(`row ${index}`, row));
	const seen = new Set<string>();
	for (const row of cells) for (const column of row.keys()) seen.add(column);
	const names = [...seen];
	return {
		dialect: mapping.dialect,
		table: quotedTable,
		columns: names.map(name => mapping.quote(name)),
		rows: cells.map(row => names.map(name => (row.has(name) ? row.get(name) : useDefault))),
	};
}

function requiredFilter(mapping: ColumnMapping, filter: unknown): Fragment {
	const where = filter === undefined ? undefined : filterFragment(mapping, filter);
	if (where !== undefined) return where;
	throw new UsageError(`${mapping.owner} needs a filter that is not empty. To reach every row, pass sql\`1 = 1\`.`);
}

function ordering(mapping: ColumnMapping, orderBy: unknown): Fragment | undefined {
	if (orderBy === undefined || orderBy instanceof Fragment) return orderBy;
	const terms = mapping.properties('"orderBy"', orderBy).map(([property, direction]) => {
		if (direction !== 'asc' && direction !== 'desc') {
			throw new UsageError(`The direction of "${property}" must be 'asc' or 'desc', not ${describeValue(direction)}.`);
		}

		return `${mapping.quote(mapping.column(property))} ${direction.toUpperCase()}`;
	});
	return terms.length === 0 ? undefined : sql.raw(terms.join(', '));
}

/**
An INSERT of one row or an array of them. A property that a row lacks, or holds as `undefined`, gets its column's default.

@example
insertSql('candy', {name: 'Gougat', weight: 1.5}).text;
// INSERT INTO "candy" ("name", "weight") VALUES ($1, $2)
*/
export function insertSql(table: TableName, rows: object, options?: StatementOptions): SqlStatement;
/** An INSERT of class instances, into the table that is named after their class. */
export function insertSql(instances: object, options?: StatementOptions): SqlStatement;
export function insertSql(...args: unknown[]): SqlStatement {
	const [table, rows, options = {}] = withTable('insertSql', args, 3);
	const mapping = new ColumnMapping('insertSql', options as StatementOptions);
	const parts = tabulate(mapping, table, rows);
	if (parts.dialect === 'sqlserver' && parts.rows.length > mostSqlServerRows) {
		throw new UsageError(
			`insertSql got ${parts.rows.length} rows, but sqlserver takes at most ${mostSqlServerRows}. Split them into batches.`,
		);
	}

	return finish(mapping, insertFragment(parts), parts.columns);
}

/**
One statement that inserts each row, or updates the row that has its key. All the rows must set the same columns.

A row that collides on another unique key fails the statement, on MySQL too.

@example
upsertSql('candy', {id: 1, weight: 2}, {on: ['id']}).text;
// INSERT INTO "candy" ("id", "weight") VALUES ($1, $2) ON CONFLICT ("id") DO UPDATE SET "weight" = EXCLUDED."weight"
*/
export function upsertSql(table: TableName, rows: object, options: UpsertSqlOptions): SqlStatement;
/** An upsert of class instances, into the table that is named after their class. */
export function upsertSql(instances: object, options: UpsertSqlOptions): SqlStatement;
export function upsertSql(...args: unknown[]): SqlStatement {
	const [table, rows, options = {}] = withTable('upsertSql', args, 3);
	const mapping = new ColumnMapping('upsertSql', options as StatementOptions, ['on']);
	const parts = tabulate(mapping, table, rows);
	const key = mapping.columnsOf('on', (options as UpsertSqlOptions).on).map(column => mapping.quote(column));
	const missing = key.find(column => !parts.columns.includes(column));
	if (missing !== undefined)
		throw new UsageError(`upsertSql needs a value for the key column ${missing} in every row.`);
	for (const [index, row] of parts.rows.entries()) {
		// One SET list serves every row, so a DEFAULT here would replace a stored value that the caller never mentioned.
		if (row.includes(useDefault)) {
			throw new UsageError(
				`upsertSql needs the same properties in every row, but row ${index} has no value for ${parts.columns[row.indexOf(useDefault)]!}.`,
			);
		}
	}

	return finish(mapping, upsertFragment({...parts, key}), parts.columns);
}

/**
An UPDATE of the rows that match a filter, which is an object or a fragment and cannot be empty.

@example
updateSql('candy', {weight: 2}, {id: 7}).text;
// UPDATE "candy" SET "weight" = $1 WHERE "id" = $2
*/
export function updateSql(table: TableName, values: object, filter: object, options?: StatementOptions): SqlStatement;
/** An UPDATE that sets the properties of a class instance, in the table that is named after its class. */
export function updateSql(instance: object, filter: object, options?: StatementOptions): SqlStatement;
export function updateSql(...args: unknown[]): SqlStatement {
	const [name, values, filter, options = {}] = withTable('updateSql', args, 4);
	const mapping = new ColumnMapping('updateSql', options as StatementOptions);
	const table = quoteTable(mapping, name, [values]);
	const set = Array.from(
		mapping.cells('its values', values),
		([column, cell]) => [mapping.quote(column), cell] as const,
	);
	const columns = set.map(([column]) => column);
	return finish(mapping, updateFragment({table, set, where: requiredFilter(mapping, filter)}), columns);
}

/**
A DELETE of the rows that match a filter, which is an object or a fragment and cannot be empty.

@example
deleteSql('candy', {id: [1, 2]}).text;
// DELETE FROM "candy" WHERE "id" IN ($1, $2)
*/
export function deleteSql(table: TableName, filter: object, options?: StatementOptions): SqlStatement;
/** A DELETE with a class instance as its filter, from the table that is named after its class. */
export function deleteSql(instance: object, options?: StatementOptions): SqlStatement;
export function deleteSql(...args: unknown[]): SqlStatement {
	const [name, filter, options = {}] = withTable('deleteSql', args, 3);
	const mapping = new ColumnMapping('deleteSql', options as StatementOptions);
	const table = quoteTable(mapping, name, [filter]);
	return finish(mapping, deleteFragment({table, where: requiredFilter(mapping, filter)}), []);
}

/**
A SELECT of the rows that match a filter, or of all rows if it is left out or is `{}`.

@example
selectSql('candy', {maker: null}, {select: ['name'], limit: 10}).text;
// SELECT "name" FROM "candy" WHERE "maker" IS NULL LIMIT 10
*/
export function selectSql(table: TableName, filter?: object, options?: SelectSqlOptions): SqlStatement;
/** A SELECT with a class instance as its filter, from the table that is named after its class. */
export function selectSql(instance: object, options?: SelectSqlOptions): SqlStatement;
export function selectSql(...args: unknown[]): SqlStatement {
	const [name, filter = {}, options = {}] = withTable('selectSql', args, 3);
	const mapping = new ColumnMapping('selectSql', options as StatementOptions, ['select', 'orderBy', 'limit', 'offset']);
	const {select, orderBy, limit, offset} = options as SelectSqlOptions;
	const columns = select === undefined ? [] : mapping.columnsOf('select', select).map(column => mapping.quote(column));
	const fragment = selectFragment({
		dialect: mapping.dialect,
		columns: columns.join(', ') || '*',
		from: quoteTable(mapping, name, [filter]),
		where: filterFragment(mapping, filter),
		orderBy: ordering(mapping, orderBy),
		limit,
		offset,
	});
	return finish(mapping, fragment, columns);
}
