import type {Catalog, Cells, Column, Link, Relation} from '../../catalog/index.js';
import {Ambiguous, type CallContext, type Connection, type Engine, Unread, lookUp, plain} from '../../engine/index.js';
import {NotFoundError, UsageError} from '../../errors/index.js';
import {Row, type RowState, cellsOf, keyColumnsOf, passCell, reshape} from '../../record/index.js';
import {type Operation, type WriteOptions, noOptions} from '../arguments.js';
import type {Entry} from '../entry.js';
import {plan} from '../plan.js';
import {Attempts, type WriteContext} from '../sending/attempts.js';
import {hasOneSpelling} from '../sending/order.js';
import {finish, settle} from '../settle.js';
import {Draft, type Reference, describeKey, isKnown, withCells} from './draft.js';

/** Thrown to have a graph undone, and written again from its start. */
export class Restart extends Error {}

/** One row to write, and where its outcome goes. */
export interface Sending {
	readonly position: number;
	readonly state: RowState;
}

/** Sends the statements of one graph, inside its transaction or savepoint. */
export class Sender {
	readonly engine: Engine;
	readonly connection: Connection;
	readonly catalog: Catalog;
	/** The options that hold for every row of the graph. */
	readonly options: WriteOptions;
	/** The relations that it has written to. */
	readonly written = new Set<Relation>();
	readonly #context: WriteContext;

	/** With `savepointPerBatch`, each batch has a savepoint, and so can be sent again row by row. That is seldom needed. */
	constructor(
		context: CallContext,
		connection: Connection,
		{returning, overrideIdentity}: WriteOptions,
		savepointPerBatch: boolean,
	) {
		this.engine = context.engine;
		this.catalog = context.catalog;
		this.connection = connection;
		this.options =
			returning === undefined && overrideIdentity === undefined ? noOptions : {returning, overrideIdentity};
		const withConnection: WriteContext['withConnection'] = async work => {
			if (savepointPerBatch) await connection.savepoint('relvar_batch');
			return work(connection).catch(async (caught: unknown) => {
				const error = caught instanceof Unread ? caught.cause : caught;
				if (!(error instanceof Ambiguous)) throw error;
				if (!savepointPerBatch) throw new Restart();
				await connection.run(plain('ROLLBACK TO SAVEPOINT relvar_batch', 'rollback to'));
				throw error;
			});
		};

		this.#context = {engine: this.engine, inTransaction: true, signal: undefined, mayRepeat: false, withConnection};
	}

	/** Writes rows as a call would, and gives their states afterwards. One that is skipped has none. */
	async store(
		operation: Operation,
		rows: readonly Sending[],
		options = this.options,
	): Promise<(RowState | undefined)[]> {
		if (rows.length === 0) return [];
		const claims = rows.map(({position, state}) => ({
			position,
			state,
			record: new Row(state.shape, state.stored, state.pending),
		}));
		const {runs, unchanged} = plan(this.catalog, {operation, options, claims});
		for (const {reader} of runs) this.written.add(reader.relation);
		const attempts = new Attempts(this.#context, runs, options, rows.length === 1);
		const outcomes = await attempts.run();
		const written: Entry[] = [];
		for (const [index, step] of attempts.steps.entries()) settle(step, outcomes[index]!, written);
		// These rows stand in for the records, which learn nothing until the whole graph is stored.
		finish({onRollback: () => undefined}, written, unchanged);
		const done = new Set([...written, ...unchanged].map(({record}) => record));
		return claims.map(({record}) => (done.has(record) ? record.state() : undefined));
	}

	/** Sets some columns of rows. A record's other changes stay pending. */
	async assign(
		changes: readonly {readonly row: Draft | Sending; readonly columns: readonly Column[]; readonly cells: Cells}[],
	): Promise<void> {
		const rows = changes.map(({row: {position, state}, columns, cells}) => ({
			position,
			state: withCells({...state, pending: undefined}, columns, cells),
		}));
		const states = await this.store('update', rows);
		for (const [at, {row, columns}] of changes.entries()) {
			if (!(row instanceof Draft)) continue;
			const {shape, stored} = states[at]!;
			const {pending} = reshape(withCells(row.state, columns, []), shape);
			[row.state, row.isWritten] = [{shape, stored, pending}, true];
		}
	}

	/** For each key, the rows that have it in `columns`, as the server compares them. With `locks`, as they are now. */
	async find(
		relation: Relation,
		columns: readonly Column[],
		keys: readonly Cells[],
		locks: boolean,
	): Promise<Cells[][]> {
		const found = keys.map((): Cells[] => []);
		const lock = locks && relation.kind !== 'view' ? this.engine.syntax.lockJoined : undefined;
		await lookUp(this.engine, this.connection, {relation, columns, keys, lock, written: true}, (index, cells) =>
			found[index]!.push(cells),
		);
		return found;
	}

	/**
	 * The cells of these columns for each row that a link is to lead to, or `undefined` if there is no such row. The
	 * server is asked where they are not known, and with `spelt` where a key may be spelt in several ways.
	 */
	async resolve(
		link: Link,
		references: readonly Reference[],
		columns: readonly Column[],
		spelt = false,
	): Promise<(Cells | undefined)[]> {
		const {target} = link;
		const key = keyColumnsOf(link);
		const all: (Cells | undefined)[] = references.map(reference => reference.cellsIn(columns));
		const unsure = [...all.keys()].filter(
			at => !isKnown(all[at]!) || (spelt && references[at]!.isTyped && !hasOneSpelling(columns)),
		);
		const keys = unsure.map(at => references[at]!.cellsIn(key));
		if (keys.some(cells => cells.length === 0 || !isKnown(cells))) {
			const names = (key.length > 0 ? key : columns).map(({name}) => `${target.name}.${name}`).join(', ');
			throw new UsageError(`A link needs ${names}, which a record was read or written without.`);
		}

		const found = await this.find(target, key, keys, false);
		for (const [index, at] of unsure.entries()) all[at] = found[index]![0] && cellsOf(columns, found[index]![0]);
		return all;
	}
}

/** A key as the other end of a hop holds it. A NULL in it would link nothing. */
export function passKey(cells: Cells, from: readonly Column[], to: readonly Column[]): Cells {
	const absent = from[cells.indexOf(null)];
	if (absent) throw new UsageError(`A record cannot be linked by its ${absent.name}, which is NULL.`);
	return cells.map((cell, at) => passCell(cell, from[at]!, to[at]!));
}

export function notFound(link: Link, reference: Reference): NotFoundError {
	const key = keyColumnsOf(link);
	return new NotFoundError(
		`No row of "${link.target.name}" has ${describeKey(key, reference.cellsIn(key))}, so nothing was written.`,
	);
}
