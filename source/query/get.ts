import type {Cell, Cells, Column, Relation} from '../catalog/index.js';
import {
	Attempt,
	type CallContext,
	type Executor,
	type Statement,
	inNextTick,
	lookUp,
	runCall,
} from '../engine/index.js';
import {DatabaseError, UsageError, ValueError} from '../errors/index.js';
import {Row, keyParts} from '../record/index.js';
import type {Stored} from '../types/index.js';
import {fetchRecords} from './fetch.js';
import {allOf} from './filters/predicate.js';
import {Select} from './select.js';
import type {QueryState} from './state.js';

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
	const {syntax} = select.context.engine;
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

/** One get, with its key as it was given and as it is encoded for the relation of its batch. */
interface Waiting {
	readonly key: unknown;
	cells: Cells;
	readonly resolve: (record: Row | undefined) => void;
	readonly reject: (error: unknown) => void;
}

/** Gets that share a call, and so a statement. */
interface Batch {
	readonly context: CallContext;
	getter: Getter;
	gets: Waiting[];
	/** In a transaction, the place of its call in the queue. */
	calls: number;
}

/** The gets on one relation that have no other clause, which is most gets. */
class Getter {
	readonly select: Select;
	/** The batches that another get may still join. */
	readonly #open = new Map<Executor, Batch>();
	#text: string | undefined;

	private constructor(select: Select) {
		this.select = select;
	}

	static of(context: CallContext, state: QueryState): Getter {
		const relation = context.catalog.relation(state.name);
		let getter = getters.get(relation);
		if (!getter) getters.set(relation, (getter = new Getter(new Select(context, state))));
		return getter;
	}

	/** On the pool a get joins the others of its tick, and in a transaction those just before it, with no other call in between. */
	add(context: CallContext, get: Waiting): void {
		const {executor} = context;
		const open = this.#open.get(executor);
		// Tenants share some relations, but no statement.
		if (open?.calls === executor.calls && open.context.tenant === context.tenant) return void open.gets.push(get);
		const batch: Batch = {context, getter: this, gets: [get], calls: 0};
		const close = (): void => {
			if (this.#open.get(executor) === batch) this.#open.delete(executor);
		};

		if (executor.inTransaction) runBatch(batch, close);
		else
			inNextTick(() => {
				close();
				runBatch(batch);
			}, undefined);
		batch.calls = executor.calls;
		this.#open.set(executor, batch);
	}

	statement(key: Cells): Statement {
		const {select} = this;
		const ordinary = !key.some(isBeyondAscii);
		if (ordinary && this.#text !== undefined)
			return {text: this.#text, values: key as Stored[], reads: select.relation.columns};
		const statement = whereEqual(select, select.relation.facts.identifier, key).statement();
		if (ordinary && statement.values.length === key.length) this.#text = statement.text;
		return statement;
	}
}

const getters = new WeakMap<Relation, Getter>();

/** Encodes the keys for the relation as a new catalog has it. A get whose key no longer fits fails alone. */
function moveTo(getter: Getter, batch: Batch): void {
	batch.getter = getter;
	batch.gets = batch.gets.filter(get => {
		try {
			get.cells = keyCells(getter.select, get.key);
			return true;
		} catch (error) {
			get.reject(error);
			return false;
		}
	});
}

async function readBatch(context: CallContext, batch: Batch): Promise<void> {
	const getter = Getter.of(context, batch.getter.select.state);
	if (getter !== batch.getter) moveTo(getter, batch);
	const {gets} = batch;
	const {relation} = getter.select;
	let rows: (Cells | undefined)[] = [];
	context.attempt.relations.push([relation]);
	if (gets.length === 1) ({rows} = await context.run(getter.statement(gets[0]!.cells)));
	else {
		const lookup = {relation, columns: relation.facts.identifier, keys: gets.map(({cells}) => cells)};
		await context.withConnection(connection =>
			lookUp(context.engine, connection, lookup, (index, cells) => (rows[index] ??= cells)),
		);
	}

	for (const [index, {resolve}] of gets.entries()) resolve(rows[index] && new Row(relation.shape, rows[index]));
}

/** With `close`, the batch stays open until its turn has come. That may be at once, before the caller's other gets are made. */
function runBatch(batch: Batch, close?: () => void): void {
	const read = (context: CallContext): Promise<void> => readBatch(context, batch);
	const inTurn = (context: CallContext): Promise<void> =>
		Promise.resolve(context.turn)
			.then(close)
			.then(() => read(context));
	runCall(batch.context, close ? inTurn : read).catch((error: unknown) => {
		close?.();
		// Just one key may be malformed, or too large to send. In a transaction the failure has aborted them all.
		const goesAlone =
			!close && batch.gets.length > 1 && (error instanceof DatabaseError || error instanceof ValueError);
		for (const get of batch.gets) {
			if (goesAlone) runBatch({...batch, context: batch.context.with({attempt: new Attempt()}), gets: [get]});
			else get.reject(error);
		}
	});
}

/** Gets a row by its key alone. Gets that are made at once share a statement. */
export function getByKey(context: CallContext, state: QueryState, key: unknown): Promise<Row | undefined> {
	return new Promise((resolve, reject) => {
		const getter = Getter.of(context, state);
		const cells = keyCells(getter.select, key);
		if (cells.includes(null)) resolve(undefined);
		else getter.add(context, {key, cells, resolve, reject});
	});
}
