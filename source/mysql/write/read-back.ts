import type {Cells, Column, Key, Relation} from '../../catalog/index.js';
import {type Connection, type Outcomes, type Syntax, lookUp, statementOf} from '../../engine/index.js';
import {UsageError} from '../../errors/index.js';
import {cellsOf, quotedNames} from '../../record/index.js';
import {concat, sql} from '../../sql/internal.js';
import type {Planning} from '../server.js';
import {comparable, joinCondition, jsonTable} from '../sql/key-table.js';

/**
 * Which rows there are with these keys. `lock` reads the latest version of each, and not the transaction's snapshot.
 * A key is rounded as writing it would, unless it is `exact`.
 */
export async function find(
	planning: Planning,
	connection: Connection,
	relation: Relation,
	columns: readonly Column[],
	keys: readonly Cells[],
	options: {lock: boolean | 'shared'; read: boolean; exact?: boolean},
): Promise<Cells[][]> {
	const found = keys.map((): Cells[] => []);
	const rounds = !options.exact && columns.some(column => column.native.rounding);
	const shared = planning.server.mariadb ? 'LOCK IN SHARE MODE' : 'FOR SHARE OF t';
	const syntax: Syntax = {
		...planning.syntax,
		keyMatch: targets => joinCondition('t', targets, rounds),
	};
	await lookUp(
		{dialect: 'mysql', syntax},
		connection,
		{
			relation,
			columns,
			joined: rounds,
			keys,
			lock: options.lock === 'shared' ? shared : options.lock ? syntax.lockJoined : undefined,
			written: true,
			keysOnly: !options.read,
		},
		(index, cells) => found[index]!.push(cells),
	);
	return found;
}

/** The identifier of the row for which an index on expressions has the same entry as for this one. It is locked. */
export async function findByExpression(
	connection: Connection,
	{facts}: Relation,
	{columns, parts}: Key,
	row: Cells,
	lock: 'SHARE' | 'UPDATE',
): Promise<Cells | undefined> {
	const valueOf = (column: Column, index: number): string => {
		if (row[column.index] === undefined) return `(${column.default ?? 'NULL'})`;
		return column.native.kind === 'json' ? `CAST(s.c${index} AS JSON)` : comparable(column, `s.c${index}`, true);
	};

	// The expressions name their columns with no table, so over a table of the row's own values they are about those.
	const items = columns.map((column, index) => `${valueOf(column, index)} AS ${column.quoted}`);
	const given = concat(
		`(SELECT ${items.join(', ')} FROM `,
		jsonTable([cellsOf(columns, row)], columns.length),
		') AS given',
	);
	const tests = parts!.map(part => concat(`(${part}) = (SELECT ${part} FROM `, given, ')'));
	const select = `SELECT ${quotedNames(facts.identifier).join(', ') || '1'} FROM ${facts.quoted} AS t WHERE `;
	const {rows} = await connection.run(
		statementOf(concat(select, sql.join(tests, ' AND '), ` FOR ${lock} OF t`), 'mysql'),
	);
	return rows[0];
}

/**
 * Reads rows that were just written, by their keys. A row that an update left as it was is not the transaction's own,
 * so only with `lock` is its latest version seen. MySQL grants that to no role that may only insert and read.
 */
export async function readBack(
	planning: Planning,
	connection: Connection,
	relation: Relation,
	columns: readonly Column[],
	keys: readonly Cells[],
	lock: boolean,
): Promise<Outcomes> {
	const found = await find(planning, connection, relation, columns, keys, {lock, read: true});
	if (found.every(rows => rows.length === 1)) return found.map(([row]) => row);
	throw unfindable(relation, columns);
}

export function unfindable(
	relation: Relation,
	columns: readonly Column[],
	cause = 'as when a trigger changes the key',
): UsageError {
	const names = columns.map(column => column.name).join(', ');

	return new UsageError(
		`A row of "${relation.name}" could not be found again by ${names}, ${cause}. Nothing was written. With {returning: false} it is not sought.`,
	);
}

/** Whether a trigger may change what is written. */
export const mayBeTriggered = ({facts: {definition}}: Relation): boolean =>
	definition.triggered || definition.triggersHidden === true;

/** Whether a row that has been written is sure to be found by this key, so that the write can be committed first. */
export function isSureToFind(relation: Relation, key: readonly Column[]): boolean {
	const {kind, nonTransactional, unreadable} = relation.facts.definition;
	const isExact = ({native, definition}: Column): boolean =>
		['integer', 'bigint', 'uuid', 'text'].includes(native.kind) && !definition.unreadable;
	return kind === 'table' && !nonTransactional && !unreadable && !mayBeTriggered(relation) && key.every(isExact);
}
