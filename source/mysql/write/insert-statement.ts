import {type Cell, type Cells, Column, type Relation} from '../../catalog/index.js';
import {
	type Connection,
	type Parameter,
	type Result,
	type Statement,
	plain,
	readWritten,
	statementOf,
	writtenColumns,
} from '../../engine/index.js';
import {batches, columnsSet, quotedNames, sizeOf} from '../../record/index.js';
import type {Fragment} from '../../sql/internal.js';
import {extended} from '../../types/index.js';
import {checkJson} from '../catalog/json.js';
import {type Planning, parameterLimit} from '../server.js';
import {placeholderFor, stillTyped} from '../sql/operands.js';
import {failedRows} from './blame.js';

/** Few enough that the server prepares the statement quickly, and then runs it again for each full chunk. */
const rowsPerInsert = 1000;

/** For the values of a conflict clause. */
const spareParameters = 500;

export function insertChunks(
	{syntax, server}: Planning,
	relation: Relation,
	rows: readonly Cells[],
	rowByRow: boolean,
): Iterable<Cells[]> {
	checkJson(server, relation, rows);
	const count = rowByRow
		? 1
		: Math.min(rowsPerInsert, Math.floor((parameterLimit - spareParameters) / relation.columns.length));
	// Each unset column takes the word DEFAULT, and each name appears up to four times.
	const names = relation.columns.reduce((sum, column) => sum + column.quoted.length * 12 + 32, 512);
	return batches(rows, {count, bytes: syntax.limits.bytes - names}, row => sizeOf(row) + relation.columns.length * 9);
}

export function autoColumn(relation: Relation): Column | undefined {
	return relation.columns.find(column => column.identity);
}

/** Whether a row gives 0 for the AUTO_INCREMENT column, which the server would take as a request for the next number. */
export function hasZeroKey(relation: Relation, rows: readonly Cells[]): boolean {
	const column = autoColumn(relation);
	return column !== undefined && rows.some(row => row[column.index] === 0 || row[column.index] === '0');
}

/** Runs an INSERT of these rows. */
export async function send(
	connection: Connection,
	relation: Relation,
	rows: readonly Cells[],
	statement: Statement,
): Promise<Result> {
	// The mode is not kept, since under it DEFAULT in the caller's own SQL would store a 0.
	const zero = hasZeroKey(relation, rows);
	if (zero)
		await connection.run(
			plain("SET @relvar_mode = @@sql_mode, sql_mode = CONCAT(@@sql_mode, ',NO_AUTO_VALUE_ON_ZERO')"),
		);
	try {
		const result = await connection.run(extended(statement, {writes: true}));
		// A guard may follow the columns.
		for (const row of result.rows) if (row.length > relation.columns.length) (row as Cell[]).pop();
		return result;
	} catch (error) {
		if (error instanceof Error) failedRows.set(error, rows);
		throw error;
	} finally {
		if (zero)
			await connection
				.uncancellable()
				.run(plain('SET sql_mode = @relvar_mode, @relvar_mode = NULL'))
				.catch(() => connection.session.discardOnRelease());
	}
}

/** A statement for up to this many rows is likely to come again, and stays prepared. */
const fewRows = 16;

/**
 * Whether NULL, and not DEFAULT, does what leaving the column out would. NULL asks for the next AUTO_INCREMENT number
 * in every sql_mode. And where there is no default, DEFAULT fails before a trigger has had its chance to fill the column.
 */
function leftOutAsNull({kind}: Relation, {identity, nullable, default: fallback, native}: Column): boolean {
	if (identity) return true;
	// An ENUM falls back on its first label, and a TIMESTAMP may take NULL for the present time.
	return (
		!nullable && fallback === undefined && kind !== 'view' && native.base !== 'enum' && native.base !== 'timestamp'
	);
}

/**
 * An INSERT … VALUES of these rows. `conflict` is a whole clause. With `guarded`, it fails if a column has been narrowed,
 * since no transaction could be undone once a result shows that. With no RETURNING, the guard goes in that column of the key.
 */
export function valuesInsert(
	{syntax, server}: Planning,
	relation: Relation,
	rows: readonly Cells[],
	returning: boolean,
	{conflict, guarded}: {conflict?: Fragment; guarded?: Column | true | undefined} = {},
): Statement {
	const {columns: given, uniform} = columnsSet(relation, rows);
	const guard = (guarded ?? rows.length === 1) ? stillTyped([], given)?.strings[0] : undefined;
	const carrier = guard && !returning && guarded instanceof Column ? guarded : undefined;
	const columns = carrier && !given.includes(carrier) ? [...given, carrier] : given;
	const marks = columns.map(placeholderFor);
	const leftOut = columns.map(column => (leftOutAsNull(relation, column) ? 'NULL' : 'DEFAULT'));
	// Where MySQL says that it expects an integer, the driver takes far longer over a number than over its digits.
	const asDigits = columns.map(
		({native}) => !server.mariadb && rows.length > 1 && native.cast.endsWith('SIGNED') && native.base !== 'year',
	);
	const values: Parameter[] = [];
	for (const row of rows) {
		for (let at = 0; at < columns.length; at++) {
			const cell = row[columns[at]!.index];
			if (cell !== undefined) values.push(asDigits[at] && typeof cell === 'number' ? String(cell) : cell);
		}
	}

	const itemsOf = (row: Cells): string[] =>
		columns.map(({index}, at) => (row[index] === undefined ? leftOut : marks)[at]!);
	const tuple = (row: Cells): string => `(${itemsOf(row).join(', ')})`;
	const tuples = uniform ? new Array<string>(rows.length).fill(tuple(rows[0]!)) : rows.map(tuple);
	if (carrier) {
		const items = itemsOf(rows[0]!);
		const at = columns.indexOf(carrier);
		const isNull = (rows[0]![carrier.index] ?? null) === null;
		const test = `NULLIF(${guard!}, ~0)`;
		tuples[0] = `(${items.with(at, isNull ? `COALESCE(${test}, ${items[at]!})` : `CONCAT(${items[at]!}, COALESCE(${test}, ''))`).join(', ')})`;
	}

	const clause = conflict && statementOf(conflict, 'mysql');
	values.push(...(clause?.values ?? []));
	const clauses = [
		clause?.text,
		returning ? `RETURNING ${readWritten(syntax, relation)}${guard ? `, ${guard}` : ''}` : '',
	].filter(Boolean);
	const head = `INSERT INTO ${relation.facts.quoted} (${quotedNames(columns).join(', ')}) VALUES`;
	const reads = returning ? writtenColumns(relation) : undefined;
	return {
		text: [head, tuples.join(', '), ...clauses].join(' '),
		values,
		reads,
		once: rows.length > fewRows && (!uniform || rows.length < rowsPerInsert),
	};
}

export function isOneChunk(planning: Planning, relation: Relation, rows: readonly Cells[]): boolean {
	if (rows.length > rowsPerInsert) return false;
	const [first] = insertChunks(planning, relation, rows, false);
	return first!.length === rows.length;
}
