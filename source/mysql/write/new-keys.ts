// How a row that was just written is found again, where the server does not return it.
import type {Cells, Column, Relation} from '../../catalog/index.js';
import {type Connection, plain, statementOf} from '../../engine/index.js';
import {CommitUnknownError, DatabaseError, UsageError} from '../../errors/index.js';
import {concat} from '../../sql/internal.js';
import {jsonTable} from '../sql/key-table.js';

const isGiven = (row: Cells, {index}: Column): boolean => row[index] !== undefined && row[index] !== null;

/** The first of these keys for which the row has a value in each column. */
export function keyIn(keys: readonly (readonly Column[])[], row: Cells): readonly Column[] | undefined {
	return keys.find(key => key.length > 0 && key.every(column => isGiven(row, column)));
}

/** The columns that a row leaves to their defaults, of the first key that it has once those are known. */
export function defaultedKey(keys: readonly (readonly Column[])[], row: Cells): Column[] | undefined {
	const isKnown = (column: Column): boolean =>
		isGiven(row, column) || (row[column.index] === undefined && column.default !== undefined && !column.generated);
	return keys.find(key => key.length > 0 && key.every(isKnown))?.filter(column => !isGiven(row, column));
}

export function noKey({name}: Relation, cause?: unknown): UsageError {
	const advice =
		'Set its key (a `defaults` function can), name the columns that find it with {on: [...]}, or pass {returning: false}.';
	const message = `This server has no RETURNING, and a new row of "${name}" could not be found again. ${advice}`;
	return new UsageError(message, cause === undefined ? undefined : {cause});
}

/** Has the server work out a column's default, such as `uuid()`, for each of the rows, and puts it there. */
export async function fillDefault(
	connection: Connection,
	relation: Relation,
	column: Column,
	rows: readonly Cells[],
): Promise<void> {
	// Under a name of no column, so that a default that refers to its row is an error, and not a wrong key.
	const table = jsonTable(
		rows.map(() => []),
		0,
		'relvar_',
	);
	const fragment = concat(`SELECT (${column.default!}) FROM `, table);
	const result = await connection.run(statementOf(fragment, 'mysql')).catch((error: unknown) => {
		throw error instanceof DatabaseError ? noKey(relation, error) : error;
	});
	for (const [at, row] of rows.entries()) (row as unknown[])[column.index] = result.rows[at]![0];
}

/** The rows of one statement with the numbers that it has generated. If those cannot be asked for, they have none. */
export async function withNumbers(
	connection: Connection,
	rows: readonly Cells[],
	auto: Column,
	first: bigint,
): Promise<Cells[]> {
	const answer = await connection.runQuietly(plain('SELECT @@auto_increment_increment')).catch(() => undefined);
	return rows.map((row, at) => {
		const cells = row.slice();
		cells[auto.index] =
			answer &&
			(auto.codec.replaced ?? auto.codec).encode(String(first + BigInt(at) * BigInt(answer.rows[0]![0] as string)));
		return cells;
	});
}

export function lostTrack({name}: Relation): CommitUnknownError {
	return new CommitUnknownError(
		`A trigger that was added to "${name}" since the catalog was read has skipped some of the rows, and the others are stored. Call refresh().`,
	);
}
