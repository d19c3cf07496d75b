import {UsageError, describeValue} from '../../errors/index.js';
import type {Dialect} from '../dialect.js';
import {type Fragment, FragmentBuilder} from '../fragments/fragment.js';

/** A cell that takes its column's default. */
export const useDefault: unique symbol = Symbol('useDefault');

/** The parts of an INSERT. Names are already quoted, and a cell is a value, a fragment or `useDefault`. */
export interface InsertParts {
	dialect: Dialect;
	table: string;
	columns: readonly string[];
	rows: readonly (readonly unknown[])[];
	/** Adds OVERRIDING SYSTEM VALUE, on PostgreSQL. */
	overriding?: boolean;
	/** A whole clause, such as `ON CONFLICT DO NOTHING`. */
	conflict?: Fragment;
	/** What follows the word RETURNING. */
	returning?: string;
}

/** The parts of a DELETE, as ready SQL without their keywords. */
interface DeleteParts {
	table: string;
	where?: Fragment;
	returning?: string;
}

/** The parts of an UPDATE. */
interface UpdateParts extends DeleteParts {
	set: readonly (readonly [column: string, cell: unknown])[];
}

/** The parts of a SELECT, as ready SQL without their keywords. */
interface SelectParts {
	dialect: Dialect;
	columns: Fragment | string;
	from: Fragment | string;
	distinct?: boolean;
	where?: Fragment;
	groupBy?: Fragment;
	having?: Fragment;
	orderBy?: Fragment;
	limit?: number;
	offset?: number;
	/** A whole clause, such as `FOR UPDATE`. */
	suffix?: string;
}

function addCell(builder: FragmentBuilder, cell: unknown): void {
	if (cell === useDefault) builder.add('DEFAULT');
	else builder.value(cell);
}

/** Appends `(a, b), (c, d)`. */
export function addRows(builder: FragmentBuilder, rows: InsertParts['rows']): void {
	let opener = '(';
	for (const row of rows) {
		builder.add(opener);
		opener = '), (';
		for (let index = 0; index < row.length; index++) {
			if (index > 0) builder.add(', ');
			addCell(builder, row[index]);
		}
	}

	builder.add(')');
}

/** Appends rows as a query, since Oracle before 23 has no VALUES with several. */
export function addOracleRows(builder: FragmentBuilder, columns: readonly string[], rows: InsertParts['rows']): void {
	for (const [rowIndex, row] of rows.entries()) {
		builder.add(rowIndex === 0 ? 'SELECT ' : ' UNION ALL SELECT ');
		for (const [index, cell] of row.entries()) {
			builder.add(index === 0 ? '' : ', ').value(cell);
			if (rowIndex === 0) builder.add(` AS ${columns[index]!}`);
		}

		builder.add(' FROM DUAL');
	}
}

function defaultRows(dialect: Dialect, count: number): string {
	if (dialect === 'mysql') return `() VALUES ()${', ()'.repeat(count - 1)}`;
	if (dialect === 'oracle')
		throw new UsageError('An INSERT in oracle needs at least one column. Give the row a value.');
	if (count === 1) return 'DEFAULT VALUES';
	if (dialect === 'postgres') return `SELECT FROM pg_catalog.generate_series(1, ${count})`;
	throw new UsageError(`An INSERT in ${dialect} takes only one row with no values. Insert such rows one by one.`);
}

function checkRows({dialect, columns, rows}: InsertParts): void {
	if (rows.length === 0) throw new UsageError('An INSERT needs at least one row.');
	const hasDefault = dialect !== 'sqlite' && (dialect !== 'oracle' || rows.length === 1);
	for (const [index, row] of rows.entries()) {
		if (row.length !== columns.length) {
			throw new UsageError(`Row ${index} has ${row.length} values for ${columns.length} columns.`);
		}

		if (!hasDefault && row.includes(useDefault)) {
			throw new UsageError(
				`Row ${index} has no value for ${columns[row.indexOf(useDefault)]!}, and ${dialect} cannot ask for a default ` +
					'there. Give every row the same properties, or insert the rows separately.',
			);
		}
	}
}

/** An INSERT of one row or many, as one flat fragment. With no columns, each row is all defaults. */
export function insertFragment(parts: InsertParts): Fragment {
	checkRows(parts);
	const {dialect, table, columns, rows} = parts;
	const builder = new FragmentBuilder(`INSERT INTO ${table} `);
	if (columns.length === 0) {
		builder.add(defaultRows(dialect, rows.length));
	} else {
		builder.add(`(${columns.join(', ')}) `);
		if (parts.overriding && dialect === 'postgres') builder.add('OVERRIDING SYSTEM VALUE ');
		if (dialect === 'oracle' && rows.length > 1) addOracleRows(builder, columns, rows);
		else addRows(builder.add('VALUES '), rows);
	}

	return builder.clause(' ', parts.conflict).clause(' RETURNING ', parts.returning).build();
}

/** An UPDATE. With no `where` it changes every row. */
export function updateFragment({table, set, where, returning}: UpdateParts): Fragment {
	if (set.length === 0) throw new UsageError('An UPDATE needs at least one value to set.');
	const builder = new FragmentBuilder(`UPDATE ${table} SET `);
	for (const [index, [column, cell]] of set.entries()) {
		addCell(builder.add(`${index === 0 ? '' : ', '}${column} = `), cell);
	}

	return builder.clause(' WHERE ', where).clause(' RETURNING ', returning).build();
}

/** A DELETE. With no `where` it removes every row. */
export function deleteFragment({table, where, returning}: DeleteParts): Fragment {
	return new FragmentBuilder(`DELETE FROM ${table}`).clause(' WHERE ', where).clause(' RETURNING ', returning).build();
}

function checkRowCount(name: string, count: number | undefined): void {
	// The number goes into the text, so nothing but digits may pass.
	if (count !== undefined && !(Number.isSafeInteger(count) && count >= 0)) {
		throw new UsageError(`The ${name} must be a whole number, 0 or more, but it is ${describeValue(count)}.`);
	}
}

/** MySQL and SQLite take an OFFSET only after a LIMIT. These are their ways to say that there is none. */
const noLimit: Partial<Record<Dialect, string>> = {mysql: ' LIMIT 18446744073709551615', sqlite: ' LIMIT -1'};

function paging({dialect, limit, offset, orderBy}: SelectParts): string {
	if (dialect === 'sqlserver' || dialect === 'oracle') {
		const skip = offset ? ` OFFSET ${offset} ROWS` : '';
		const order = skip && dialect === 'sqlserver' && orderBy === undefined ? ' ORDER BY (SELECT NULL)' : '';
		return order + skip + (limit === undefined ? '' : ` FETCH NEXT ${limit} ROWS ONLY`);
	}

	const take = limit === undefined ? undefined : ` LIMIT ${limit}`;
	return offset ? `${take ?? noLimit[dialect] ?? ''} OFFSET ${offset}` : (take ?? '');
}

/** A SELECT. The limit and the offset are checked and written into the text. */
export function selectFragment(parts: SelectParts): Fragment {
	const {dialect, limit, offset} = parts;
	checkRowCount('limit', limit);
	checkRowCount('offset', offset);
	// SQL Server's FETCH needs an OFFSET and refuses 0.
	const top = dialect === 'sqlserver' && limit !== undefined && (!offset || limit === 0);
	return new FragmentBuilder(parts.distinct ? 'SELECT DISTINCT ' : 'SELECT ')
		.add(top ? `TOP (${limit}) ` : '')
		.add(parts.columns)
		.clause(' FROM ', parts.from)
		.clause(' WHERE ', parts.where)
		.clause(' GROUP BY ', parts.groupBy)
		.clause(' HAVING ', parts.having)
		.clause(' ORDER BY ', parts.orderBy)
		.add(top ? '' : paging(parts))
		.clause(' ', parts.suffix)
		.build();
}
