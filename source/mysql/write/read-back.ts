import {
	type Connection,
	type Engine,
	type Outcomes,
	type Result,
	type Statement,
	type Syntax,
	batches,
	plain,
	sizeOf,
} from '../../engine/index.js';
import {UsageError} from '../../errors/index.js';
import {lookUp} from '../../query/index.js';
import type {Cells, Column, Relation} from '../../record/index.js';
import {failedRows} from '../wire/errors.js';
import {checkJson} from '../catalog/json.js';
import {type Server, parameterLimit} from '../server.js';
import {joinCondition, storable} from '../syntax.js';

/** What the plans of one database know of its server. */
export interface Store extends Pick<Engine, 'dialect'> {
	readonly syntax: Syntax;
	readonly server: Server;
}

/** Few enough that the server prepares the statement quickly, and then runs it again for each full chunk. */
const rowsPerInsert = 1000;

export function insertChunks(
	{syntax, server}: Store,
	relation: Relation,
	rows: readonly Cells[],
	singly: boolean,
): Iterable<Cells[]> {
	checkJson(server, relation, rows);
	const count = singly ? 1 : Math.min(rowsPerInsert, Math.floor(parameterLimit / relation.columns.length));
	// Each unset column takes the word DEFAULT, and each name appears up to four times.
	const names = relation.columns.reduce((sum, column) => sum + column.quoted.length * 12 + 32, 512);
	return batches(rows, {count, bytes: syntax.limits.bytes - names}, row => sizeOf(row) + relation.columns.length * 9);
}

/**
 * A text column of `jsonTable` as the value to assign. MariaDB copies one TEXT column to a narrower one unchecked, and
 * keeps the length modulo that of the type, but it checks an expression.
 */
export function assignable(column: Column, source: string): string {
	return column.native.base.endsWith('text') ? `CONCAT(${source})` : storable(column, source);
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
		return await connection.run({...statement, writes: true});
	} catch (error) {
		if (error instanceof Error) failedRows.set(error, rows);
		throw error;
	} finally {
		if (zero)
			await connection
				.run(plain('SET sql_mode = @relvar_mode, @relvar_mode = NULL'))
				.catch(() => (connection.retired = true));
	}
}

export const isFullChunk = (rows: readonly Cells[]): boolean => rows.length === 1 || rows.length === rowsPerInsert;

/**
 * Which rows there are with these keys. `lock` reads the latest version of each, and not the transaction's snapshot.
 * A key is rounded as writing it would, unless it is `exact`.
 */
export async function find(
	store: Store,
	connection: Connection,
	relation: Relation,
	columns: readonly Column[],
	keys: readonly Cells[],
	options: {lock: boolean | 'shared'; read: boolean; exact?: boolean},
): Promise<Cells[][]> {
	const found = keys.map((): Cells[] => []);
	const rounds = !options.exact && columns.some(column => column.native.rounding);
	const shared = store.server.mariadb ? 'LOCK IN SHARE MODE' : 'FOR SHARE OF t';
	const syntax: Syntax = {
		...store.syntax,
		keyMatch: targets => joinCondition('t', targets, rounds),
		...(options.lock === 'shared' && {lockJoined: shared}),
	};
	await lookUp(
		{dialect: 'mysql', syntax},
		connection,
		// With other `keyColumns`, even one key goes through `keyMatch`.
		{
			relation,
			columns,
			keyColumns: rounds ? [...columns] : columns,
			keys,
			lock: options.lock !== false,
			keysOnly: !options.read,
		},
		(index, cells) => found[index]!.push(cells),
	);
	return found;
}

/**
 * Reads rows that were just written, by their keys. A row that an update left as it was is not the transaction's own,
 * so only with `lock` is its latest version seen. MySQL grants that to no role that may only insert and read.
 */
export async function readBack(
	store: Store,
	connection: Connection,
	relation: Relation,
	columns: readonly Column[],
	keys: readonly Cells[],
	lock: boolean,
): Promise<Outcomes> {
	const found = await find(store, connection, relation, columns, keys, {lock, read: true});
	if (found.every(rows => rows.length === 1)) return found.map(([row]) => row);
	throw unfindable(relation, columns);
}

export function unfindable(relation: Relation, columns: readonly Column[]): UsageError {
	const names = columns.map(column => column.name).join(', ');
	const cause = 'as when a trigger changes the key';
	return new UsageError(
		`A row of "${relation.name}" could not be found again by ${names}, ${cause}. Nothing was written. With {returning: false} it is not sought.`,
	);
}

/** Whether a trigger may change what is written. */
export const mayBeTriggered = ({facts: {definition}}: Relation): boolean =>
	definition.triggered || definition.triggersHidden === true;
