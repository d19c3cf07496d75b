import type {Cell, Cells, Column, Relation} from '../../catalog/index.js';
import {
	Ambiguous,
	type Connection,
	type Insert,
	type Outcomes,
	type WritePlan,
	Unread,
	readWritten,
	writtenColumns,
} from '../../engine/index.js';
import {UniqueViolationError} from '../../errors/index.js';
import {cellsOf, keyText} from '../../record/index.js';
import {refersTo} from '../../write/index.js';
import {checkJson} from '../catalog/json.js';
import type {Planning} from '../server.js';
import {failedRows} from './blame.js';
import {autoColumn, hasZeroKey, insertChunks, isOneChunk, send, valuesInsert} from './insert-statement.js';
import {defaultedKey, fillDefault, keyIn, lostTrack, noKey, withNumbers} from './new-keys.js';
import {find, findByExpression, isSureToFind, mayBeTriggered, readBack, unfindable} from './read-back.js';

/** Whether a row came back with a value that was given to another, as when a trigger exchanges their keys. */
function maySwap(rows: readonly Cells[], stored: Outcomes): boolean {
	const given = new Map<number, Set<Cell>>();
	const isAnothers = (cell: Cell, index: number): boolean => {
		if (!given.has(index)) given.set(index, new Set(rows.map(row => row[index])));
		return given.get(index)!.has(cell);
	};

	return rows.some((row, at) =>
		row.some(
			(cell, index) => cell !== undefined && stored[at]![index] !== cell && isAnothers(stored[at]![index], index),
		),
	);
}

export class Insertion implements WritePlan {
	readonly singleStatement: boolean;
	readonly #planning: Planning;
	readonly #write: Insert;
	readonly #auto: Column | undefined;
	/** Whether stored rows must be read with a second statement, and the keys that can find them. */
	readonly #readsBack: boolean;
	readonly #keys: readonly (readonly Column[])[];
	/** Given if one key is sure to find all the rows. */
	readonly #soleKey: readonly Column[] | undefined;
	#rowByRow = false;

	constructor(planning: Planning, write: Insert) {
		const {relation, rows, returning, ignore} = write;
		this.#planning = planning;
		this.#write = write;
		this.#auto = autoColumn(relation);
		// MariaDB's RETURNING needs the privilege to read each column that is written.
		this.#readsBack = returning && (!planning.server.mariadb || writtenColumns(relation) !== relation.columns);
		this.#keys = [write.key, ...relation.facts.keys.map(key => key.columns), ...(this.#auto ? [[this.#auto]] : [])];
		this.#soleKey = this.#readsBack && !write.cancellable ? this.#keyOfAll() : undefined;
		const {nonTransactional} = relation.facts.definition;
		// Since MariaDB 11.8 a trigger can skip a row, and the others cannot then be told apart.
		const maySkip = planning.server.mariadb && planning.server.version >= 110_800 && mayBeTriggered(relation);
		const isOneStatement = (): boolean =>
			rows.length === 1 || (!nonTransactional && !maySkip && isOneChunk(planning, relation, rows));
		this.singleStatement =
			!ignore && (!this.#readsBack || this.#soleKey !== undefined) && !hasZeroKey(relation, rows) && isOneStatement();
		if (this.#readsBack && rows.some(row => !this.#isFindable(row) && !defaultedKey(this.#keys, row)))
			throw noKey(relation);
	}

	async run(connection: Connection, again: boolean): Promise<Outcomes> {
		const {relation, rows, ignore} = this.#write;
		const {nonTransactional = false} = relation.facts.definition;
		// A batch that fails there keeps its first rows, so it can be neither halved nor run again.
		const rowByRow = again || (nonTransactional && (ignore || mayBeTriggered(relation)));
		this.#rowByRow = rowByRow;
		if (this.singleStatement && this.#soleKey && !rowByRow) return this.#insertAndRead(connection, this.#soleKey);
		if (nonTransactional && !ignore) await this.#refuseCollisions(connection);
		if (!ignore && !this.#readsBack) {
			const outcomes: Outcomes = [];
			for (const chunk of this.#chunks(rows, rowByRow))
				for (const outcome of await this.#insert(connection, chunk)) outcomes.push(outcome);
			return outcomes;
		}

		// Records that were copied from one another share their cells, so each row is told apart by a copy of its own.
		const own = rows.map(row => row.slice());
		if (this.#readsBack) await this.#fillKeys(connection, own);
		const stored = new Map<Cells, Cells | undefined>();
		for (let waiting: Cells[] = own; waiting.length > 0;) {
			const {ready, later} = ignore ? await this.#sift(connection, waiting) : {ready: waiting, later: []};
			for (const chunk of this.#chunks(ready, rowByRow)) {
				const outcomes = await (ignore ? this.#insertOrSkip(connection, chunk) : this.#insert(connection, chunk));
				for (const [index, outcome] of outcomes.entries()) stored.set(chunk[index]!, outcome);
			}

			waiting = later;
		}

		return own.map(row => stored.get(row));
	}

	#generates(row: Cells): boolean {
		return this.#auto !== undefined && (row[this.#auto.index] ?? null) === null;
	}

	#keyOfAll(): readonly Column[] | undefined {
		const {relation, rows} = this.#write;
		const generated = this.#auto && [this.#auto];
		const keyOf = (row: Cells): readonly Column[] | undefined =>
			this.#generates(row)
				? generated
				: keyIn(
						relation.facts.keys.map(({columns}) => columns),
						row,
					);
		const key = keyOf(rows[0]!);
		return key && rows.every(row => keyOf(row) === key) && isSureToFind(relation, key) ? key : undefined;
	}

	/** The statement commits by itself, unless it is in a transaction, so a row may be gone by the time that it is sought. */
	async #insertAndRead(connection: Connection, key: readonly Column[]): Promise<Outcomes> {
		const {relation, rows} = this.#write;
		checkJson(this.#planning.server, relation, rows);
		const {insertId} = await send(
			connection,
			relation,
			rows,
			valuesInsert(this.#planning, relation, rows, false, {guarded: key[0]}),
		);
		const generates = this.#generates(rows[0]!);
		try {
			return await (generates
				? this.#readGenerated(connection, insertId, rows.length)
				: readBack(
						this.#planning,
						connection,
						relation,
						key,
						rows.map(row => cellsOf(key, row)),
						false,
					));
		} catch (error) {
			throw new Unread(generates ? await withNumbers(connection, rows, key[0]!, insertId!) : rows, error);
		}
	}

	#isFindable(row: Cells): boolean {
		return this.#generates(row) || keyIn(this.#keys, row) !== undefined;
	}

	async #fillKeys(connection: Connection, rows: readonly Cells[]): Promise<void> {
		const byColumn = new Map<Column, Cells[]>();
		for (const row of rows.filter(other => !this.#isFindable(other))) {
			for (const column of defaultedKey(this.#keys, row)!) {
				if (!byColumn.has(column)) byColumn.set(column, []);
				byColumn.get(column)!.push(row);
			}
		}

		for (const [column, unset] of byColumn) await fillDefault(connection, this.#write.relation, column, unset);
	}

	/** Fails before the first row is written, if the keys show that a later one would. */
	async #refuseCollisions(connection: Connection): Promise<void> {
		const {relation, rows} = this.#write;
		const own = rows.map(row => row.slice());
		const ready = new Set((await this.#sift(connection, own)).ready);
		const index = own.findIndex(row => !ready.has(row));
		if (index < 0) return;
		const message = `A row collides with another of "${relation.name}" on a unique key, so nothing was written.`;
		const [only, ...others] = relation.facts.keys;
		const constraint = others.length === 0 ? only!.name : undefined;
		const error = new UniqueViolationError(message, {sqlState: '23000', table: relation.name, constraint});
		failedRows.set(error, [rows[index]!]);
		throw error;
	}

	/** The numbers that one statement generates can be worked out only if all its rows ask for one. */
	*#chunks(rows: readonly Cells[], rowByRow: boolean): Generator<Cells[]> {
		const {relation, ignore} = this.#write;
		const apart = this.#readsBack && !rowByRow;
		// Where it matters which row comes first, the two kinds cannot be sorted apart.
		const ordered = refersTo(relation, relation) || (ignore && mayBeTriggered(relation));
		if (apart && ordered) {
			for (let start = 0, end = 1; start < rows.length; end++) {
				if (end < rows.length && this.#generates(rows[end]!) === this.#generates(rows[start]!)) continue;
				yield* insertChunks(this.#planning, relation, rows.slice(start, end), false);
				start = end;
			}

			return;
		}

		for (const part of apart
			? [rows.filter(row => !this.#generates(row)), rows.filter(row => this.#generates(row))]
			: [rows]) {
			yield* insertChunks(this.#planning, relation, part, rowByRow);
		}
	}

	async #insert(connection: Connection, rows: readonly Cells[]): Promise<Outcomes> {
		const {relation, returning} = this.#write;
		const keyed = this.#readsBack && !this.#generates(rows[0]!) ? this.#byKey(rows) : undefined;
		let taken: readonly Column[] | undefined;
		// If a key is there already and the insert still succeeds, a trigger has changed it, and it would find another's row.
		for (const [key, {cells}] of mayBeTriggered(relation) ? (keyed ?? []) : []) {
			const found = await find(this.#planning, connection, relation, key, cells, {
				lock: this.#rowByRow && 'shared',
				read: false,
			});
			if (found.some(matches => matches.length > 0)) taken = key;
		}

		const statement = valuesInsert(this.#planning, relation, rows, returning && !this.#readsBack, {
			guarded: this.singleStatement || undefined,
		});
		const result = await send(connection, relation, rows, statement);
		// Unless the row that was seen has gone since the transaction's snapshot, which only a look under a lock shows.
		if (taken) throw this.#rowByRow ? unfindable(relation, taken) : new Ambiguous();
		if (result.rowCount !== rows.length) {
			if (rows.length > 1 && this.singleStatement) throw lostTrack(relation);
			if (rows.length > 1) throw new Ambiguous();
			return [undefined];
		}

		if (!this.#readsBack) return returning ? result.rows : rows.map(() => []);
		if (!keyed) return this.#readGenerated(connection, result.insertId, rows.length);
		const outcomes: Outcomes = [];
		for (const [key, {members, cells}] of keyed) {
			const found = await readBack(this.#planning, connection, relation, key, cells, false);
			for (const [at, index] of members.entries()) outcomes[index] = found[at];
		}

		if (mayBeTriggered(relation) && maySwap(rows, outcomes)) throw new Ambiguous();
		return outcomes;
	}

	/** For each key that finds some of the rows, their places and their cells in it. */
	#byKey(rows: readonly Cells[]): Map<readonly Column[], {members: number[]; cells: Cells[]}> {
		const groups = new Map<readonly Column[], {members: number[]; cells: Cells[]}>();
		for (const [index, row] of rows.entries()) {
			const key = keyIn(this.#keys, row)!;
			const group = groups.get(key) ?? {members: [], cells: []};
			groups.set(key, group);
			group.members.push(index);
			group.cells.push(cellsOf(key, row));
		}

		return groups;
	}

	/** A statement with a known number of rows takes its numbers as one run, a step apart, unless a trigger sets them. */
	async #readGenerated(connection: Connection, first: bigint | undefined, count: number): Promise<Outcomes> {
		const {relation} = this.#write;
		const auto = this.#auto!;
		if (first === undefined) throw unfindable(relation, [auto]);
		const [id, start, step] = [auto.quoted, 'CAST(? AS DECIMAL(20))', '@@auto_increment_increment'];
		const run = `${id} BETWEEN ${start} AND ${start} + ${step} * CAST(? AS UNSIGNED) AND (${id} - ${start}) % ${step} = 0 AND LAST_INSERT_ID() = ${start} ORDER BY ${id}`;
		const {rows} = await connection.run({
			text: `SELECT ${readWritten(this.#planning.syntax, relation)} FROM ${relation.facts.quoted} WHERE ${count > 1 ? run : `${id} = ${start}`}`,
			values: (count > 1 ? [first, first, count - 1, first, first] : [first]).map(String),
			reads: writtenColumns(relation),
		});
		if (rows.length === count) return rows;
		throw count > 1 ? new Ambiguous() : unfindable(relation, [auto]);
	}

	/**
	 * Drops the rows whose keys are there already. Of rows that share a key, the first goes now and the others wait,
	 * since it may yet be skipped. A role that may not read, or a table whose triggers may change a key, goes without
	 * this, and finds each collision by trying.
	 */
	async #sift(
		connection: Connection,
		rows: readonly Cells[],
		lock: false | 'shared' = false,
	): Promise<{ready: Cells[]; later: Cells[]}> {
		const {relation, returning} = this.#write;
		const {triggered, triggersHidden} = relation.facts.definition;
		if (!returning || rows.length === 1 || triggered || (triggersHidden && this.#rowByRow))
			return {ready: [...rows], later: []};
		const plainKeys = (this.#write.on ?? relation.facts.keys).filter(key => !key.computed);
		const keys = plainKeys.map(({columns}) => ({columns, seen: new Set<string>()}));
		const colliding = new Set<Cells>();
		for (const {columns} of keys) {
			const candidates = rows.filter(row => keyIn([columns], row));
			const found = await find(
				this.#planning,
				connection,
				relation,
				columns,
				candidates.map(row => cellsOf(columns, row)),
				{lock, read: false},
			);
			for (const [index, matches] of found.entries()) if (matches.length > 0) colliding.add(candidates[index]!);
		}

		if (triggersHidden) await this.#confirmCollisions(connection, [...colliding]);
		const sifted = {ready: [] as Cells[], later: [] as Cells[]};
		for (const row of rows.filter(other => !colliding.has(other))) {
			const repeats = keys.map(
				({columns, seen}) => keyIn([columns], row) && seen.size === seen.add(keyText(cellsOf(columns, row))).size,
			);
			sifted[repeats.includes(true) ? 'later' : 'ready'].push(row);
		}

		return sifted;
	}

	/** A trigger that the user is not shown may give these rows keys that are free. If so, any of them is stored here. */
	async #confirmCollisions(connection: Connection, rows: readonly Cells[]): Promise<void> {
		const {relation} = this.#write;
		for (const chunk of insertChunks(this.#planning, relation, rows, false)) {
			const statement = valuesInsert(this.#planning, relation, chunk, false);
			const trial = {...statement, text: statement.text.replace('INSERT', 'INSERT IGNORE'), quiet: true};
			if ((await send(connection, relation, chunk, trial)).rowCount > 0) throw new Ambiguous();
		}
	}

	/** The server reports the first key that a row collides on, and the row may be a duplicate on a named one as well. */
	async #isSkipped(connection: Connection, error: UniqueViolationError, row: Cells): Promise<boolean> {
		const {relation, on} = this.#write;
		if (!on || on.some(key => key.name === error.constraint)) return this.#isOwn(connection, error, row);
		for (const key of on) {
			const look = {lock: 'shared', read: false} as const;
			const found = key.computed
				? await findByExpression(connection, relation, key, row, 'SHARE')
				: (await find(this.#planning, connection, relation, key.columns, [cellsOf(key.columns, row)], look))[0]![0];
			if (found) return true;
		}

		return false;
	}

	/** Whether it is this row that collides, and not one that a trigger writes elsewhere. */
	async #isOwn(connection: Connection, {table, constraint}: UniqueViolationError, row: Cells): Promise<boolean> {
		const {relation, returning} = this.#write;
		if (!mayBeTriggered(relation)) return true;
		if (table !== relation.name) return false;
		// MariaDB does not say whose PRIMARY it means.
		if (constraint !== 'PRIMARY' || !this.#planning.server.mariadb || !returning) return true;
		const key = relation.facts.keys[0]!.columns;
		if (!keyIn([key], row)) return false;
		const [found] = await find(this.#planning, connection, relation, key, [cellsOf(key, row)], {
			lock: true,
			read: false,
		});
		return found!.length > 0;
	}

	/**
	 * INSERT IGNORE would hide other errors, and ON DUPLICATE KEY would fire the update triggers. A failed statement
	 * undoes only itself, though, so a batch that collides is halved until the rows that do are alone.
	 */
	async #insertOrSkip(connection: Connection, rows: readonly Cells[], looked = false): Promise<Outcomes> {
		try {
			return await this.#insert(connection, rows);
		} catch (error) {
			if (!(error instanceof UniqueViolationError)) throw error;
			if (rows.length === 1 && !(await this.#isSkipped(connection, error, rows[0]!))) throw error;
		}

		if (rows.length === 1) return [undefined];
		// Rows that others have added since the first look are seen only under a lock. Each further failure would lock more.
		const left = looked ? rows : (await this.#sift(connection, rows, 'shared')).ready;
		const half = left.length < rows.length ? left.length : Math.ceil(left.length / 2);
		const stored = new Map<Cells, Cells | undefined>();
		for (const part of [left.slice(0, half), left.slice(half)].filter(some => some.length > 0))
			for (const [at, outcome] of (await this.#insertOrSkip(connection, part, true)).entries())
				stored.set(part[at]!, outcome);
		return rows.map(row => stored.get(row));
	}
}

export async function copy(
	planning: Planning,
	connection: Connection,
	relation: Relation,
	rows: readonly Cells[],
): Promise<number> {
	let count = 0;
	for (const chunk of insertChunks(planning, relation, rows, false)) {
		count += (await send(connection, relation, chunk, valuesInsert(planning, relation, chunk, false))).rowCount;
	}

	return count;
}
