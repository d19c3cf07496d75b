import type {Cells, Column} from '../../catalog/index.js';
import {
	Ambiguous,
	type Computation,
	type Connection,
	type Outcomes,
	type WritePlan,
	type Statement,
	type Upsert,
	plain,
	statementOf,
} from '../../engine/index.js';
import {type DatabaseError, UniqueViolationError, UsageError, namingColumns} from '../../errors/index.js';
import {cellsOf, columnsSet, quotedNames} from '../../record/index.js';
import {type Fragment, concat} from '../../sql/internal.js';
import type {Planning} from '../server.js';
import {inReadingOrder} from '../sql/computations.js';
import {assignable, comparable, equals, jsonTable} from '../sql/key-table.js';
import {errorNumber} from '../wire/errors.js';
import {failedRows} from './blame.js';
import {hasZeroKey, insertChunks, send, valuesInsert} from './insert-statement.js';
import {find, mayBeTriggered, readBack, unfindable} from './read-back.js';

/** "Subquery returns more than 1 row". */
const guardFailed = 1242;

/**
 * The server updates whichever row collides, on any unique key. So the first assignment changes nothing if that row has
 * the wanted key, and otherwise fails the statement with a subquery of two rows.
 */
function onDuplicateKey(
	write: Upsert,
	columns: readonly Column[],
	incoming: (column: Column) => string,
	same: (column: Column, own: string) => string,
	given = incoming,
	counts = false,
): Fragment {
	const {relation, overwrite, reset} = write;
	const key = write.on.columns;
	const {version, quoted: table} = relation.facts;
	const own = (column: Column): string => `${table}.${column.quoted}`;
	const guarded = own(key.find(column => !column.generated) ?? columns[0]!);
	const tests = key.map(column => same(column, own(column)));
	const sameKey = [...tests, ...(counts ? ['(@relvar_met := @relvar_met + 1)'] : [])].join(' AND ');
	const guard = `${guarded} = IF(${sameKey}, ${guarded}, (SELECT ${guarded} UNION ALL SELECT ${guarded}))`;
	const merged = (write.merge ?? []).map(([column, compute]): Computation => [
		column,
		compute(concat(own(column)), concat(given(column))),
	]);
	const assignments = [
		...overwrite.map(column => `${own(column)} = ${incoming(column)}`),
		...reset.map(column => `${own(column)} = DEFAULT`),
		...(version ? [`${own(version)} = ${own(version)} + 1`] : []),
	];
	return concat(
		`ON DUPLICATE KEY UPDATE ${guard}`,
		...inReadingOrder(merged).map(([column, value]) => concat(`, ${own(column)} = `, value)),
		...assignments.map(text => `, ${text}`),
	);
}

/** With `counts`, it counts the rows that it meets. The server's own count takes one that stays as it was for a new one. */
function statementFor(planning: Planning, write: Upsert, rows: readonly Cells[], counts: boolean): Statement {
	const {relation, returning} = write;
	const {columns} = columnsSet(relation, rows.slice(0, 1));
	if (planning.server.mariadb) {
		const incoming = (column: Column): string => `VALUES(${column.quoted})`;
		const clause = onDuplicateKey(write, columns, incoming, (column, own) => `${own} = ${incoming(column)}`);
		return valuesInsert(planning, relation, rows, returning, {conflict: clause});
	}

	// In place of VALUES(column), MySQL's manual has the assignments refer to the table that the rows are selected from.
	const source = (column: Column): string => `s.c${columns.indexOf(column)}`;
	const incoming = (column: Column): string => assignable(column, source(column));
	// Arithmetic on text would be that of doubles.
	const given = (column: Column): string => {
		if (!columns.includes(column)) return column.default === undefined ? 'NULL' : `(${column.default})`;
		return column.native.kind === 'json' ? `CAST(${source(column)} AS JSON)` : comparable(column, source(column), true);
	};

	const fragment = concat(
		`INSERT INTO ${relation.facts.quoted} (${quotedNames(columns).join(', ')}) SELECT ${columns.map(incoming).join(', ')} FROM `,
		jsonTable(
			rows.map(row => cellsOf(columns, row)),
			columns.length,
		),
		' ',
		onDuplicateKey(write, columns, incoming, (column, own) => equals(own, column, source(column), true), given, counts),
	);
	return statementOf(fragment, 'mysql', {quiet: counts});
}

function otherKeyViolation(
	{relation, on: {columns: key, prefixed}}: Upsert,
	{sql, cause}: DatabaseError,
): UniqueViolationError {
	const others = [...relation.facts.keys, ...relation.facts.indexes].filter(
		({columns, computed}) =>
			computed === true || columns.length !== key.length || columns.some(column => !key.includes(column)),
	);
	// Values that differ past the part that a key holds collide on that key itself.
	const only = others.length === 1 && !prefixed ? others[0] : undefined;
	const names = key.map(column => column.name).join(', ');
	const message = `A row collides with another of "${relation.name}" on ${only ? `the key "${only.name}"` : 'a unique key'}, and not on (${names}), so that row was not overwritten.${namingColumns(only?.columns.map(({sqlName}) => sqlName))}`;
	const column = only?.columns.length === 1 && !only.computed ? only.columns[0]!.sqlName : undefined;
	return new UniqueViolationError(message, {
		sqlState: '23000',
		constraint: only?.name,
		table: relation.name,
		column,
		sql,
		cause,
	});
}

export function upsert(planning: Planning, write: Upsert): WritePlan {
	const {relation, rows, returning} = write;
	const key = write.on.columns;
	const {mariadb} = planning.server;
	if (!mariadb && key.some(column => column.generated)) {
		throw new UsageError(
			`This server has no RETURNING, so it cannot upsert into "${relation.name}" on a generated column.`,
		);
	}

	// For a row that stays as it was, MariaDB returns a new ON UPDATE time, which it does not store.
	const returns = mariadb && !relation.columns.some(column => column.native.autoUpdated);
	const keysOf = (some: readonly Cells[]): Cells[] => some.map(row => cellsOf(key, row));
	const run = async (connection: Connection, rowByRow: boolean): Promise<Outcomes> => {
		const stored: Cells[] = [];
		for (const chunk of insertChunks(planning, relation, rows, rowByRow)) {
			const looksFirst = returning && !mariadb && mayBeTriggered(relation);
			const look = {lock: rowByRow, read: false};
			const before = looksFirst ? await find(planning, connection, relation, key, keysOf(chunk), look) : [];
			const existing = before.filter(found => found.length > 0).length;
			if (existing > 0) await connection.run(plain('SET @relvar_met = 0'));
			const statement = statementFor(planning, write, chunk, existing > 0);
			const result = await send(connection, relation, chunk, statement).catch((error: unknown) => {
				if (errorNumber(error) !== guardFailed) throw error;
				const violation = otherKeyViolation(write, error as DatabaseError);
				failedRows.set(violation, chunk);
				throw violation;
			});
			// A new row for a key that was there is a trigger's doing, unless the look saw a row that has gone since.
			const met = existing > 0 ? (await connection.run(plain('SELECT @relvar_met'))).rows[0]![0] : 0;
			if (Number(met) < existing) throw rowByRow ? unfindable(relation, key) : new Ambiguous();
			for (const row of result.rows) stored.push(row);
		}

		if (!returning) return rows.map(() => []);
		const complete = stored.length === rows.length;
		if (returns && complete) return stored;
		return readBack(planning, connection, relation, key, keysOf(complete ? stored : rows), true);
	};

	return {singleStatement: rows.length === 1 && (returns || !returning) && !hasZeroKey(relation, rows), run};
}
