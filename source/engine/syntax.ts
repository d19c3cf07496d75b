import {type Cell, type Cells, type Column, type Relation, checkExpected} from '../catalog/index.js';
import {type Fragment, concat, sql} from '../sql/internal.js';
import type {Stored} from '../types/index.js';

export type Comparison = '=' | '<>' | '<' | '<=' | '>' | '>=';

/** How far apart two vectors are. */
export type Metric = 'l2' | 'cosine' | 'inner';

/** A quoted column, and its cell or a fragment. */
export type Assignment = readonly [column: string, value: unknown];

/** Where a list stands: under a `not`, as the keys of a statement that locks what it looks at, or anywhere else. */
export type ListPlace = 'negated' | 'locking' | 'plain';

/** For `keyMatch`: what goes before each target in place of `t.`, and the prefix that `keyTable` was given. */
interface KeyNames {
	readonly table: string;
	readonly prefix: string;
}

/** How the rows of a subquery travel in one cell. */
export interface Nesting {
	/** One row of these items, for the select list of the subquery. */
	row(items: readonly Fragment[]): Fragment;
	/** The cell for a subquery of such rows, which with `lone` gives one at most. With `capped`, it may be cut short. */
	cell(select: Fragment, lone: boolean, capped: boolean): Fragment;
	/** The rows in a cell, or `undefined` if it was cut short. */
	read(cell: string): Cell[][] | undefined;
}

/** The SQL that differs between the engines, for the statements that shared code builds. */
export interface Syntax {
	/** Whether an ascending order puts NULL first. */
	readonly nullsFirst: boolean;
	/** MySQL and MariaDB. ORDER BY looks only at the first `bytes` of each value, unless its SELECT is widened to more. */
	readonly sortPrefix?: {readonly bytes: number; widen(select: string, bytes: number): string};
	/** The most parameters, and roughly the most bytes, that one statement may have. */
	readonly limits: {readonly parameters: number; readonly bytes: number};
	/** The expression that reads a column exactly. `prefix` is a table's alias with its dot, or empty. */
	exact(column: Column, prefix: string): string;
	/** The same as an item of a select list, under the column's name. */
	read(column: Column, prefix: string): string;
	/** The quickest item that reads it exactly, where its name does not matter and nothing else refers to it. */
	quick(column: Column, prefix: string): string;
	/** A value of a column's type, so that the server compares it as one. */
	operand(column: Column, value: Stored): Fragment;
	/** MySQL and MariaDB. A cell may need SQL around it to be stored. It gives the cell itself, or a fragment. */
	assigned?(column: Column, cell: Cell): unknown;
	/** `IN` or `NOT IN` a list of JavaScript values, of any length, for hand-written SQL. */
	among(values: readonly unknown[], negated: boolean): Fragment;
	/**
	 * For `=`, SQL whose one parameter is the value is right for any value of a unique key but text beyond ASCII.
	 * `origin` is the column that the value comes from, where that is another.
	 */
	compare(column: Column, operator: Comparison, value: Stored, origin?: Column): Fragment;
	/**
	 * PostgreSQL, whose indexes cannot seek `a > 1 OR (a = 1 AND b > 2)`. It gives `(a, b) > (1, 2)`, or
	 * `undefined` if it cannot for these.
	 */
	compareRows?(columns: readonly Column[], operator: '<' | '>', cells: Cells): Fragment | undefined;
	/** Whether the column itself is NULL or, with `false`, is not. A composite of NULLs is not NULL. */
	isNull(column: Column, wanted: boolean): Fragment;
	not(condition: Fragment): Fragment;
	/**
	 * MySQL and MariaDB, which cannot pipeline a check of types. A condition that fails the statement if a compared number
	 * has become text, or a written column has been narrowed so that the server would cut a value.
	 */
	stillTyped?(compared: readonly Column[], written?: readonly Column[]): Fragment | undefined;
	/** `values` is not empty, and may be of any length. */
	oneOf(column: Column, values: readonly Stored[], place: ListPlace): Fragment;
	/**
	 * MySQL and MariaDB, which scan and lock every row for a long list of keys. It gives the UPDATE, or with no
	 * `set` the DELETE, that seeks them instead, if the filter has such a list. `sought` is `where` with its lists as `locking`.
	 */
	seekingChange?(
		relation: Relation,
		filter: {where: Fragment; sought: Fragment},
		set?: readonly Assignment[],
	): Fragment | undefined;
	/** MySQL does not see that a select item with parameters is the one in GROUP BY, and refuses it without ANY_VALUE. */
	repeated?(expression: Fragment): Fragment;
	like(column: Column, pattern: string, ignoreCase: boolean): Fragment;
	contains(column: Column, value: unknown): Fragment;
	/** The distance of a column of vectors from one, in the form that an index serves. */
	distance(column: Column, vector: Stored, metric: Metric): Fragment;
	/** A numeric column as `sum` and `avg` should take it, so that they lose as little as the engine allows. */
	summand(column: Column, method: 'sum' | 'avg'): string;
	/**
	 * Rows as a table `s`, with the columns `c0`, `c1` and so on, and the row's number `n` from 1. It takes a fixed number
	 * of parameters, however many rows there are. `columns` gives the type of each value of a row. All those names may have a `prefix`.
	 */
	keyTable(columns: readonly Column[], rows: readonly Cells[], prefix?: string): Fragment;
	/**
	 * The condition that `targets`, of the table `t`, equal the first columns of `s` as the server compares them.
	 * `origins` are the columns that `s` was made for, where those are others.
	 */
	keyMatch(targets: readonly Column[], origins?: readonly Column[], names?: KeyNames): string;
	/** The two sides, and the operator, by which a column equals another that `areComparable` with it. */
	equality(column: Column, other: Column): readonly [left: string, operator: string, right: string];
	/** An item that gives the value of hand-written SQL as a cell to store in a column. */
	evaluated(column: Column, value: Fragment): Fragment;
	/** A subquery of one column as a list of keys, each of which the server seeks. */
	sought(column: Column, select: string): string;
	/** A column as the value of a subquery that is sorted by. */
	sortable(column: Column): string;
	/** A NULL of a column's type, by which a result shows that the type is still the same. */
	typeProbe(relation: Relation, column: Column): string;
	/** PostgreSQL, where rows can be a value of another row with no loss. */
	readonly nesting?: Nesting;
	/** Whether a subquery must be a table of its own, if it has a limit and is a list or reads what its statement changes. */
	readonly subqueriesNeedDerivedTable: boolean;
	/** PostgreSQL. The system columns by which an UPDATE or DELETE joins the rows of a table with no key. */
	readonly rowAddress?: readonly string[];
	/** Whether a TRUNCATE can reach the tables that refer to its own, and leave the counters of generated keys alone. */
	readonly truncatesFreely: boolean;
	/** What goes between the tables of a join that is best run in the order written. */
	readonly orderedJoin: string;
	/** Whether such a join, and a bulk update or delete, always meets its rows in the order of the keys. */
	readonly joinsInOrder: boolean;
	/** Whether, at the usual isolation, only a read that locks sees what others have committed since the transaction's first. */
	readonly readsSnapshot: boolean;
	/** Whether a transaction that has read anything fails when it writes a row that another has changed since. */
	readonly readsBind?: boolean;
	/** What locks the rows of the table `t` in a join with a `keyTable`, as an update would. */
	readonly lockJoined: string;
	/** Whether a statement that starts with these words ends an open transaction by itself. */
	commitsImplicitly(words: readonly string[]): boolean;
}

const wholeLists = new WeakMap<Relation, string>();

/** The items that read every column of a relation, in the order of a stored row. They may lack the columns' names. */
export function readAll(syntax: Pick<Syntax, 'quick'>, relation: Relation, prefix = ''): string {
	const {columns, facts} = relation;
	checkExpected(relation);
	let list = prefix === '' ? wholeLists.get(relation) : undefined;
	if (list !== undefined) return list;
	list = (facts.tableOid ? [...columns, facts.tableOid] : columns)
		.map(column => syntax.quick(column, prefix))
		.join(', ');
	if (prefix === '') wholeLists.set(relation, list);
	return list;
}

/** The columns that a write reads back, with a gap for each that the role may not read. */
export function writtenColumns({columns}: Relation): readonly (Column | undefined)[] {
	if (!columns.some(column => column.definition.unreadable)) return columns;
	return columns.map(column => (column.definition.unreadable ? undefined : column));
}

/** The items that read those, with NULL in each gap. */
export function readWritten(syntax: Pick<Syntax, 'quick'>, relation: Relation, prefix = ''): string {
	const columns = writtenColumns(relation);
	if (columns === relation.columns) return readAll(syntax, relation, prefix);
	return columns.map(column => (column ? syntax.quick(column, prefix) : 'NULL')).join(', ');
}

/** The condition that `columns` hold `cells`, none of which is NULL. */
export function whereMatch(syntax: Pick<Syntax, 'compare'>, columns: readonly Column[], cells: Cells): Fragment {
	return sql.join(
		columns.map((column, index) => syntax.compare(column, '=', cells[index]!)),
		' AND ',
	);
}

/** A select list whose items have names that nothing else has. */
export const numbered = (items: readonly Fragment[]): Fragment =>
	sql.join(items.map((item, at) => concat(item, ` AS relvar_${at}`)));
