import type {Cells, Shape} from '../catalog/index.js';
import {type Connection, type Statement, neverRepeat, recover} from '../engine/index.js';
import {Row, objectReader, packer, withLinks} from '../record/index.js';
import {extended} from '../types/index.js';
import {UnreadFunction, followsFunction} from './called.js';
import {suspicionOf} from './healed.js';
import {loadWaiting} from './links/keyed.js';
import {Loading} from './links/loading.js';
import {checkNames} from './links/tree.js';
import {LinkedQuery} from './links/with.js';
import {Select} from './select.js';

/** A result of no more rows dies young, and packing it would be work for nothing. */
const unpackedRows = 500;
/** With fewer columns, the copy costs more than it saves. */
const narrowestPacked = 4;

async function wholeRecords(connection: Connection, statement: Statement, shape: Shape): Promise<Row[]> {
	const records: Row[] = [];
	let pack: ReturnType<typeof packer> | undefined;
	const onRow = (cells: Cells): void => {
		if (records.length === unpackedRows) pack = packer(shape.names.length);
		records.push(new Row(shape, pack ? pack(cells) : cells));
	};

	const packs = shape.names.length >= narrowestPacked && !shape.relation?.facts.origin;
	const {rows} = await connection.run(packs ? extended(statement, {onRow}) : statement);
	for (const cells of rows) records.push(new Row(shape, cells));
	return records;
}

/** Reads each row while the server is still sending the next. */
async function readOnArrival<T>(connection: Connection, statement: Statement, read: (cells: Cells) => T): Promise<T[]> {
	const results: T[] = [];
	let failure: {error: unknown} | undefined;
	// The driver must not see an error, and the result's types may yet explain it.
	const onRow = (cells: Cells): void => {
		try {
			if (!failure) results.push(read(cells));
		} catch (error) {
			failure = {error};
		}
	};

	for (const cells of (await connection.run(extended(statement, {onRow}))).rows) onRow(cells);
	if (failure) throw failure.error;
	return results;
}

/** What `finish` makes of each record, once it has its links. */
async function withItsLinks<T>(select: Select, finish: (record: Row) => T, bringsRows = true): Promise<T[]> {
	const {executor} = select;
	// A function that writes must not run again after an overflow, nor be kept if its links fail.
	const query = new LinkedQuery(select, bringsRows && !select.writes);
	const loading = new Loading();
	const results = await executor.use(
		async connection => {
			if (query.isWhole)
				return readOnArrival(connection, query.statement, cells => finish(query.record(cells, loading)));
			const records = query.read(await connection.run(query.statement), loading);
			if (!loading.overflowed) await loadWaiting(executor.engine, connection, loading);
			return records.map(record => finish(record));
		},
		select.writes && !query.isWhole ? extended(select.needs, {atomic: true}) : select.needs,
	);
	return loading.overflowed ? withItsLinks(select, finish, false) : results;
}

/** Runs a query, and loads its links on the same connection. */
export function fetchRecords(select: Select): Promise<Row[]> {
	if (select.state.links?.length) return withItsLinks(select, record => record);
	const statement = select.statement();
	return select.executor.use(
		async connection =>
			select.selection
				? select.records(await connection.run(statement))
				: wholeRecords(connection, statement, select.relation.shape),
		select.needs,
	);
}

/** The same as plain objects, which need no tracking. */
export async function fetchRows(select: Select): Promise<Record<string, unknown>[]> {
	const {columns, state, relation, executor} = select;
	if (state.links?.length) {
		checkNames(relation, columns ?? [], select.tree);
		return withItsLinks(select, withLinks);
	}

	if (!columns) return (await fetchRecords(select)).map(record => record.toObject());
	const [statement, read] = [select.statement(), objectReader(relation.shape, columns)];
	return executor.use(connection => readOnArrival(connection, statement, read), select.needs);
}

export async function firstRecord(select: Select): Promise<Row | undefined> {
	return (await fetchRecords(select.first(1)))[0];
}

/** The records of a query in batches, each with its links. */
export async function* streamRecords(select: Select, repeats = 0): AsyncGenerator<Row[], void, undefined> {
	const {executor} = select;
	let started = false;
	try {
		const linked = select.checked().state.links?.length ? new LinkedQuery(select, false) : undefined;
		const statement = linked?.statement ?? select.statement();
		const {needs} = select;
		for await (const batch of executor.stream(statement, needs)) {
			const loading = new Loading();
			const records = linked?.read(batch, loading) ?? select.records(batch);
			if (loading.waiting.size > 0)
				await executor.use(connection => loadWaiting(executor.engine, connection, loading), needs);
			started = true;
			yield records;
		}
	} catch (error) {
		const follows = !started && (await followsFunction(executor, select.state, select.relation, error));
		const mayHaveRun = started || (select.writes && !(error instanceof UnreadFunction));
		if (mayHaveRun || !follows) await recover(executor, suspicionOf(select, error), mayHaveRun ? neverRepeat : repeats);
		yield* streamRecords(new Select(executor, select.state), repeats + 1);
	}
}
