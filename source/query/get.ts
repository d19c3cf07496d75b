import {isDeepStrictEqual} from 'node:util';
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
import {snapshot} from './filters/operators.js';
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

/** What the plain gets on one relation share: those with no other clause, which is most gets. */
interface Getter {
	readonly select: Select;
	/** The batch that another get may still join, on each executor. */
	readonly open: Map<Executor, Batch>;
	/** The statement for an ordinary key, once one has been made. */
	statement: Statement | undefined;
}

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
	readonly state: QueryState;
	getter: Getter;
	gets: Waiting[];
	/** In a transaction, the place of its call in the queue. */
	calls: number;
}

const getters = new WeakMap<Relation, Getter>();

function getterFor(context: CallContext, state: QueryState): Getter {
	const relation = context.catalog.relation(state.name);
	let getter = getters.get(relation);
	if (!getter)
		getters.set(relation, (getter = {select: new Select(context, state), open: new Map(), statement: undefined}));
	return getter;
}

function statementFor(getter: Getter, key: Cells): Statement {
	const {select} = getter;
	const isOrdinary = !key.some(isBeyondAscii);
	if (isOrdinary && getter.statement) return {...getter.statement, values: key as Stored[]};
	const statement = whereEqual(select, select.relation.facts.identifier, key).statement();
	if (isOrdinary && !statement.once && statement.values.length === key.length)
		getter.statement = {...statement, values: []};
	return statement;
}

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
	const getter = getterFor(context, batch.state);
	if (getter !== batch.getter) moveTo(getter, batch);
	const {gets} = batch;
	const {relation} = getter.select;
	let rows: (Cells | undefined)[] = [];
	context.attempt.relations.push([relation]);
	if (gets.length === 1) ({rows} = await context.executor.run(statementFor(getter, gets[0]!.cells), context));
	else {
		const lookup = {relation, columns: relation.facts.identifier, keys: gets.map(({cells}) => cells)};
		await context.withConnection(connection =>
			lookUp(context.engine, connection, lookup, (index, cells) => (rows[index] ??= cells)),
		);
	}

	for (const [index, {resolve}] of gets.entries()) resolve(rows[index] && new Row(relation.shape, rows[index]));
}

function close(batch: Batch): void {
	const {open} = batch.getter;
	if (open.get(batch.context.executor) === batch) open.delete(batch.context.executor);
}

function runBatch(batch: Batch): void {
	const {inTransaction} = batch.context;
	const read = (context: CallContext): Promise<void> => {
		close(batch);
		return readBatch(context, batch);
	};

	// In a transaction the turn may come at once, before the caller has made its other gets.
	runCall(batch.context, inTransaction ? context => Promise.resolve(context).then(read) : read).catch(
		(error: unknown) => {
			close(batch);
			// Just one key may be malformed, or too large to send. In a transaction the failure has aborted them all.
			const goesAlone =
				!inTransaction && batch.gets.length > 1 && (error instanceof DatabaseError || error instanceof ValueError);
			for (const get of batch.gets) {
				if (goesAlone) runBatch({...batch, context: batch.context.with({attempt: new Attempt()}), gets: [get]});
				else get.reject(error);
			}
		},
	);
}

/** Gets a row by its key alone. It shares a statement with the gets of its tick, or in a transaction with those just before it. */
export function getByKey(context: CallContext, state: QueryState, key: unknown): Promise<Row | undefined> {
	return new Promise((resolve, reject) => {
		const {executor, tenant} = context;
		const getter = getterFor(context, state);
		const get = {key: snapshot(key), cells: keyCells(getter.select, key), resolve, reject};
		if (get.cells.includes(null)) return resolve(undefined);
		const open = getter.open.get(executor);
		// Under another tenant, or a path that is about to change, the same relation by another name may be another table.
		if (
			open?.calls === executor.calls &&
			open.context.tenant === tenant &&
			isDeepStrictEqual(open.state.name, state.name)
		)
			return void open.gets.push(get);
		const batch = {context, state, getter, gets: [get], calls: 0};
		if (context.inTransaction) runBatch(batch);
		else inNextTick(runBatch, batch);
		batch.calls = executor.calls;
		getter.open.set(executor, batch);
	});
}
