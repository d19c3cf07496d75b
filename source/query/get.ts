import type {Cell, Cells, Column, Relation} from '../catalog/index.js';
import {type Connection, type Executor, type Statement, inNextTick, lookUp} from '../engine/index.js';
import {DatabaseError, UsageError, ValueError} from '../errors/index.js';
import {Row, keyParts} from '../record/index.js';
import type {Stored} from '../types/index.js';
import {fetchRecords} from './fetch.js';
import {allOf} from './filters/predicate.js';
import type {Select} from './select.js';

/** The encoded parts of a key that was given as a value, an array or an object. A part is `null` where it was. */
export function keyCells({relation, compiler}: Select, key: unknown): Cells {
	const columns = relation.facts.identifier;
	if (columns.length === 0) {
		throw new UsageError(`get needs a primary key, and "${relation.name}" has none. Use where(…).fetchOne().`);
	}

	const parts = keyParts(relation, columns, key);
	return columns.map((column, index) => (parts[index] === null ? null : compiler.operand(column, parts[index])));
}

/** Narrows a query to the rows in which `columns` hold `cells`. */
function whereEqual(select: Select, columns: readonly Column[], cells: Cells): Select {
	const {syntax} = select.executor.engine;
	const equal = (column: Column, index: number): ReturnType<typeof allOf> =>
		cells[index] !== null && syntax.compare(column, '=', cells[index]!);
	return select.where(allOf(columns.map(equal)));
}

/** Gets a row by its key among those that pass the query's other clauses. */
export async function getFiltered(select: Select, key: unknown): Promise<Row | undefined> {
	return (
		await fetchRecords(whereEqual(select.with({single: true}), select.relation.facts.identifier, keyCells(select, key)))
	)[0];
}

/** An engine may need other SQL to compare such text. */
const isBeyondAscii = (cell: Cell): boolean => typeof cell === 'string' && /\P{ASCII}/u.test(cell);

/** The row for each key. */
type Found = (Cells | undefined)[];

interface Waiting {
	readonly key: Cells;
	readonly resolve: (record: Row | undefined) => void;
	readonly reject: (error: unknown) => void;
}

/** The gets on one relation that have no other clause, which is most gets. */
class Getter {
	readonly #select: Select;
	#text: string | undefined;
	/** Tenants share some relations, but no statement. */
	readonly #waiting = new Map<Executor, Waiting[]>();
	#open: {readonly executor: Executor; readonly calls: number; readonly waiting: Waiting[]} | undefined;

	constructor(select: Select) {
		this.#select = select;
	}

	/** In a transaction, joins the gets that were made just before it, with no other call in between. */
	inTurn(executor: Executor, key: Cells): Promise<Row | undefined> {
		return new Promise((resolve, reject) => {
			const open = this.#open;
			if (open?.executor === executor && open.calls === executor.calls)
				return void open.waiting.push({key, resolve, reject});
			const waiting = [{key, resolve, reject}];
			const work = async (connection: Connection): Promise<Found> => {
				// The turn may have come at once, and the caller's other gets have yet to be made.
				await Promise.resolve();
				close();
				return this.#read(executor, connection, waiting);
			};

			const close = (): void => {
				if (this.#open?.waiting === waiting) this.#open = undefined;
			};

			executor.use(work).then(
				rows => this.#give(waiting, rows),
				(error: unknown) => {
					close();
					for (const get of waiting) get.reject(error);
				},
			);
			this.#open = {executor, calls: executor.calls, waiting};
		});
	}

	/** Joins the other gets of this tick in one statement. */
	merged(executor: Executor, key: Cells): Promise<Row | undefined> {
		return new Promise((resolve, reject) => {
			const waiting = this.#waiting.get(executor);
			if (waiting) return void waiting.push({key, resolve, reject});
			this.#waiting.set(executor, [{key, resolve, reject}]);
			inNextTick(this.#flush, executor);
		});
	}

	readonly #flush = (executor: Executor): void => {
		const waiting = this.#waiting.get(executor)!;
		this.#waiting.delete(executor);
		if (waiting.length === 1) return this.#run(executor, waiting[0]!);
		executor
			.use(connection => this.#read(executor, connection, waiting))
			.then(
				rows => this.#give(waiting, rows),
				(error: unknown) => {
					// Just one key may be malformed, or too large to send.
					if (error instanceof DatabaseError || error instanceof ValueError)
						for (const get of waiting) this.#run(executor, get);
					else for (const {reject} of waiting) reject(error);
				},
			);
	};

	async #read({engine}: Executor, connection: Connection, waiting: readonly Waiting[]): Promise<Found> {
		if (waiting.length === 1) return (await connection.run(this.#statement(waiting[0]!.key))).rows;
		const {relation} = this.#select;
		const columns = relation.facts.identifier;
		const lookup = {relation, columns, keys: waiting.map(({key}) => key)};
		const rows: Found = new Array<undefined>(waiting.length);
		await lookUp(engine, connection, lookup, (index, cells) => (rows[index] ??= cells));
		return rows;
	}

	#give(waiting: readonly Waiting[], rows: Found): void {
		const {shape} = this.#select.relation;
		for (const [index, {resolve}] of waiting.entries()) resolve(rows[index] && new Row(shape, rows[index]));
	}

	#run(executor: Executor, {key, resolve, reject}: Waiting): void {
		const {shape} = this.#select.relation;
		executor
			.use(connection => connection.run(this.#statement(key)))
			.then(({rows}) => resolve(rows[0] && new Row(shape, rows[0])), reject);
	}

	#statement(key: Cells): Statement {
		const ordinary = !key.some(isBeyondAscii);
		if (ordinary && this.#text !== undefined)
			return {text: this.#text, values: key as Stored[], reads: this.#select.relation.columns};
		const select = this.#select;
		const columns = select.relation.facts.identifier;
		const statement = whereEqual(select, columns, key).statement();
		if (ordinary) this.#text = statement.text;
		return statement;
	}
}

const getters = new WeakMap<Relation, Getter>();

/** Gets a row by its key alone. Gets that are made at once share a statement. */
export function getByKey(select: Select, key: Cells): Promise<Row | undefined> {
	const {executor, relation} = select;
	if (key.includes(null)) return Promise.resolve(undefined);
	let getter = getters.get(relation);
	if (!getter) getters.set(relation, (getter = new Getter(select)));
	return executor.inTransaction ? getter.inTurn(executor, key) : getter.merged(executor, key);
}
