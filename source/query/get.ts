import type {Cell, Cells, Column, Relation} from '../catalog/index.js';
import {type Executor, type Statement, lookUp} from '../engine/index.js';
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

interface Waiting {
	readonly key: Cells;
	readonly resolve: (record: Row | undefined) => void;
	readonly reject: (error: unknown) => void;
}

/** The gets on one relation that have no other clause, which is most gets. */
class Getter {
	readonly #select: Select;
	#text: string | undefined;
	#waiting: Waiting[] = [];

	constructor(select: Select) {
		this.#select = select;
	}

	one(executor: Executor, key: Cells): Promise<Row | undefined> {
		return new Promise((resolve, reject) => this.#run(executor, {key, resolve, reject}));
	}

	/** Joins the other gets of this tick in one statement. */
	merged(executor: Executor, key: Cells): Promise<Row | undefined> {
		return new Promise((resolve, reject) => {
			if (this.#waiting.push({key, resolve, reject}) === 1) process.nextTick(this.#flush, executor);
		});
	}

	readonly #flush = (executor: Executor): void => {
		const waiting = this.#waiting;
		this.#waiting = [];
		if (waiting.length === 1) return this.#run(executor, waiting[0]!);
		const {relation} = this.#select;
		const columns = relation.facts.identifier;
		const lookup = {relation, columns, keyColumns: columns, keys: waiting.map(({key}) => key)};
		const rows = new Array<Cells | undefined>(waiting.length);
		executor
			.use(connection => lookUp(executor.engine, connection, lookup, (index, cells) => (rows[index] ??= cells)))
			.then(
				() => {
					for (const [index, {resolve}] of waiting.entries())
						resolve(rows[index] && new Row(relation.shape, rows[index]));
				},
				(error: unknown) => {
					// Just one key may be malformed, or too large to send.
					if (error instanceof DatabaseError || error instanceof ValueError)
						for (const get of waiting) this.#run(executor, get);
					else for (const {reject} of waiting) reject(error);
				},
			);
	};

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

/** Gets a row by its key alone. Outside a transaction, gets that are made in one tick share a statement. */
export function getByKey(select: Select, key: Cells): Promise<Row | undefined> {
	const {executor, relation} = select;
	if (key.includes(null)) return Promise.resolve(undefined);
	let getter = getters.get(relation);
	if (!getter) getters.set(relation, (getter = new Getter(select)));
	return executor.inTransaction ? getter.one(executor, key) : getter.merged(executor, key);
}
