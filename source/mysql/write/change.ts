import type {Cell, Cells, Column, Relation} from '../../catalog/index.js';
import {
	Ambiguous,
	type Assignment,
	type Connection,
	type Delete,
	type Outcomes,
	type WritePlan,
	Unread,
	type Update,
	statementOf,
	whereMatch,
} from '../../engine/index.js';
import {ForeignKeyViolationError, SchemaError} from '../../errors/index.js';
import {batches, keyText, sizeOf} from '../../record/index.js';
import {type Fragment, concat, deleteFragment, updateFragment} from '../../sql/internal.js';
import {notUnique, refersTo} from '../../write/index.js';
import {checkJson} from '../catalog/json.js';
import type {Planning} from '../server.js';
import {inReadingOrder} from '../sql/computations.js';
import {assignable, joinCondition, jsonTable, unionTable} from '../sql/key-table.js';
import {stillTyped} from '../sql/operands.js';
import {isUnconvertible} from '../wire/errors.js';
import {find, isSureToFind, readBack, unfindable} from './read-back.js';

const rowsPerJoin = 50_000;
const cellsPerUnion = 2000;

async function change(connection: Connection, fragment: Fragment): Promise<number> {
	return (await connection.run(statementOf(fragment, 'mysql', {writes: true, keyed: true}))).rowCount;
}

/** Finds a row in a write that reads nothing back, and so would not see that a type has changed. */
function typeCheckedMatch(
	{syntax}: Planning,
	columns: readonly Column[],
	cells: Cells,
	written?: readonly Column[],
): Fragment {
	const guard = stillTyped(columns, written);
	return concat(whereMatch(syntax, columns, cells), guard && ' AND ', guard);
}

function chunks<Row>(
	{syntax}: Planning,
	rows: readonly Row[],
	count: number,
	size: (row: Row) => number,
): Iterable<Row[]> {
	return batches(rows, {count, bytes: syntax.limits.bytes}, size);
}

/** Locks the rows. If any is missing, gives outcomes that show which. */
async function missing(
	planning: Planning,
	connection: Connection,
	{relation, match}: Update | Delete,
	keys: readonly Cells[],
): Promise<Outcomes | undefined> {
	const found = await find(planning, connection, relation, match, keys, {lock: true, read: false, exact: true});
	if (found.some(rows => rows.length > 1)) throw notUnique(relation, match);
	return found.every(rows => rows.length === 1) ? undefined : found.map(([row]) => row);
}

/** Whether a column keeps its value exactly on the way through IF(), and is not set by the server when it is left alone. */
export function canMask({native}: Column): boolean {
	if (native.autoUpdated === true || native.base === 'bit') return false;
	// MySQL's own JSON has no character set, and would lose the types of its scalars on the way through text.
	return native.kind === 'text' || native.kind === 'json'
		? native.characterSet === 'utf8mb4'
		: !['enum', 'set', 'other', 'bytes'].includes(native.kind);
}

function joinedUpdate({server}: Planning, {relation, match, columns}: Update, rows: Update['rows']): Fragment {
	const sources: ((row: Update['rows'][number]) => Cell)[] = match.map((_, index) => row => row.match[index]);
	const add = (source: (typeof sources)[number]): string => `s.c${sources.push(source) - 1}`;
	const set = columns.map(column => {
		const {index, quoted, native} = column;
		const value = assignable(
			column,
			add(row => row.cells[index]),
		);
		if (rows.every(row => row.cells[index] !== undefined)) return `t.${quoted} = ${value}`;
		const mask = add(row => (row.cells[index] === undefined ? null : 1));
		return `t.${quoted} = IF(${mask} IS NULL, t.${quoted}, ${value}${native.collation ? ` COLLATE ${native.collation}` : ''})`;
	});
	const cells = rows.map(row => sources.map(source => source(row)));
	const table = server.joinsJson ? jsonTable(cells, sources.length) : unionTable(cells);
	return concat(
		'UPDATE ',
		table,
		` STRAIGHT_JOIN ${relation.facts.quoted} AS t ON ${joinCondition('t', match)} SET ${set.join(', ')}`,
	);
}

/** Whether a row is to get a key that another keeps. If that succeeds, a trigger has changed it, and it would find the other. */
async function takesKey(
	planning: Planning,
	connection: Connection,
	{relation, key, rows}: Update,
	keys: readonly Cells[],
): Promise<boolean> {
	const moving = [...rows.keys()].filter(at => key.some(({index}) => rows[at]!.cells[index] !== undefined));
	const folded = (cells: Cells): string => keyText(cells.slice(0, key.length)).toLowerCase();
	const freed = new Set(moving.map(at => folded(rows[at]!.match)));
	const wanted = moving.map(at => keys[at]!).filter(cells => !freed.has(folded(cells)));
	if (wanted.length === 0) return false;
	const found = await find(planning, connection, relation, key, wanted, {lock: false, read: false});
	return found.some(matches => matches.length > 0);
}

function lostKey({name}: Relation, count: number): SchemaError {
	return new SchemaError(
		`"${name}" has lost its key since the catalog was read, so the update has changed ${count} rows. Call refresh().`,
	);
}

export function update(planning: Planning, write: Update): WritePlan {
	const {relation, key, match, columns, rows, returning, unique} = write;
	checkJson(
		planning.server,
		relation,
		rows.map(row => row.cells),
	);
	const computed = inReadingOrder(write.computed ?? []);
	if (returning && computed.some(([column]) => key.includes(column)))
		throw unfindable(relation, key, 'since SQL computes that');
	// Another's change may come before the row is read. That is harmless, unless it hides a version or what SQL has computed.
	const commitsFirst =
		returning &&
		rows.length === 1 &&
		unique &&
		!write.cancellable &&
		computed.length === 0 &&
		match.length === key.length &&
		isSureToFind(relation, key) &&
		!key.some(column => columns.includes(column));
	const one = ({match: found, cells}: Update['rows'][number]): Fragment =>
		updateFragment({
			table: relation.facts.quoted,
			set: [
				...computed.map(([{quoted}, value]): Assignment => [quoted, value]),
				...columns
					.filter(({index}) => cells[index] !== undefined)
					.map((column): Assignment => [column.quoted, planning.syntax.assigned!(column, cells[column.index])]),
			],
			where:
				returning && !commitsFirst
					? whereMatch(planning.syntax, match, found)
					: typeCheckedMatch(planning, match, found, columns),
		});
	const check = (connection: Connection): Promise<Outcomes | undefined> =>
		missing(
			planning,
			connection,
			write,
			rows.map(row => row.match),
		);
	const {nonTransactional} = relation.facts.definition;
	// What cannot be undone cannot be run again in the order given, which matters where unique values change hands.
	const inOrder =
		nonTransactional && relation.facts.keys.some(other => other.columns.some(column => columns.includes(column)));
	const perStatement = planning.server.joinsJson
		? rowsPerJoin
		: Math.ceil(cellsPerUnion / (match.length + 2 * columns.length));
	const singleStatement = commitsFirst || (rows.length === 1 && unique && !returning);
	const run = async (connection: Connection, rowByRow: boolean): Promise<Outcomes> => {
		// A count of rows cannot say which one is missing, so the second attempt looks first.
		const absent = (rowByRow || !unique) && (rows.length > 1 || nonTransactional) && (await check(connection));
		if (absent) return absent;
		const keys = rows.map(row => key.map(({index}, at) => row.cells[index] ?? row.match[at]));
		const taken = returning && (await takesKey(planning, connection, write, keys));
		let done = 0;
		for (const chunk of chunks(
			planning,
			rows,
			rowByRow || inOrder ? 1 : perStatement,
			row => sizeOf(row.match) + sizeOf(row.cells),
		)) {
			const count = await change(
				connection,
				chunk.length === 1 ? one(chunk[0]!) : joinedUpdate(planning, write, chunk),
			).catch((error: unknown) => {
				throw chunk.length > 1 && !nonTransactional && isUnconvertible(error) ? new Ambiguous() : error;
			});
			if (count > chunk.length)
				throw singleStatement && !connection.session.inTransaction
					? lostKey(relation, count)
					: notUnique(relation, match);
			if (count < chunk.length && chunk.length > 1) throw new Ambiguous();
			if (count === 0) return rows.map((_, index) => (index === done ? undefined : []));
			done += count;
		}

		if (!returning) return rows.map(() => []);
		if (taken) throw unfindable(relation, key);
		const reading = readBack(planning, connection, relation, key, keys, true);
		return commitsFirst ? reading.catch((error: unknown) => Promise.reject(new Unread([[]], error))) : reading;
	};

	return {singleStatement, run, check};
}

export function remove(planning: Planning, write: Delete): WritePlan {
	const {relation, match, rows, unique} = write;
	const table = relation.facts.quoted;
	// A target that has an alias needs a default database, so it gets one only where its name is that of the keys' table.
	const [target, declared] = relation.name.toLowerCase() === 's' ? ['t', `${table} AS t`] : [table, table];
	const one = (row: Cells): Fragment => deleteFragment({table, where: typeCheckedMatch(planning, match, row)});
	const many = (chunk: readonly Cells[]): Fragment =>
		concat(
			`DELETE ${target} FROM `,
			jsonTable(chunk, match.length),
			` STRAIGHT_JOIN ${declared} ON ${joinCondition(target, match)}`,
		);
	const run = async (connection: Connection, rowByRow: boolean): Promise<Outcomes> => {
		if (rows.length === 1) {
			const count = await change(connection, one(rows[0]!));
			if (count > 1 && !write.lenient) throw notUnique(relation, match);
			return [count === 1 ? [] : undefined];
		}

		// A cascade may take a row before its own turn, so the count of a delete proves nothing.
		const absent = !write.lenient && (await missing(planning, connection, write, rows));
		if (absent) return absent;
		for (const chunk of chunks(planning, rows, rowByRow ? 1 : rowsPerJoin, sizeOf)) {
			await change(connection, chunk.length === 1 ? one(chunk[0]!) : many(chunk)).catch((error: unknown) => {
				// The server checks each row as it goes, and a join may reach a parent before its child.
				throw error instanceof ForeignKeyViolationError && !rowByRow && refersTo(relation, relation)
					? new Ambiguous()
					: error;
			});
		}

		return rows.map(() => []);
	};

	return {
		singleStatement: rows.length === 1 && unique,
		run,
		check: connection => missing(planning, connection, write, rows),
	};
}
