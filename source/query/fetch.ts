import type {Cells, Shape} from '../catalog/index.js';
import {type CallContext, type Result, type Statement, streamCall} from '../engine/index.js';
import {Row, objectReader, packer, withLinks} from '../record/index.js';
import {extended} from '../types/index.js';
import {loadWaiting} from './links/keyed.js';
import {Loading} from './links/loading.js';
import {checkNames} from './links/tree.js';
import {LinkedQuery} from './links/with.js';
import {Select} from './select.js';
import type {QueryState} from './state.js';

/** A call that is one statement, or a connection that a call of several has. */
interface Runner {
	run(statement: Statement): Promise<Result>;
}

/** A result of no more rows dies young, and packing it would be work for nothing. */
const unpackedRows = 500;
/** With fewer columns, the copy costs more than it saves. */
const narrowestPacked = 4;

async function wholeRecords(runner: Runner, statement: Statement, shape: Shape): Promise<Row[]> {
	const records: Row[] = [];
	let pack: ReturnType<typeof packer> | undefined;
	const onRow = (cells: Cells): void => {
		if (records.length === unpackedRows) pack = packer(shape.names.length);
		records.push(new Row(shape, pack ? pack(cells) : cells));
	};

	const packs = shape.names.length >= narrowestPacked && !shape.relation?.facts.tableOid;
	const {rows} = await runner.run(packs ? extended(statement, {onRow}) : statement);
	for (const cells of rows) records.push(new Row(shape, cells));
	return records;
}

/** Reads each row while the server is still sending the next. */
async function readOnArrival<T>(runner: Runner, statement: Statement, read: (cells: Cells) => T): Promise<T[]> {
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

	for (const cells of (await runner.run(extended(statement, {onRow}))).rows) onRow(cells);
	if (failure) throw failure.error;
	return results;
}

/** What `finish` makes of each record, once it has its links. */
async function withItsLinks<T>(select: Select, finish: (record: Row) => T, bringsRows = true): Promise<T[]> {
	const {context} = select;
	// A function that writes must not run again after an overflow, nor be kept if its links fail.
	const query = new LinkedQuery(select, bringsRows && !select.writes);
	const loading = new Loading();
	const results = await (query.isWhole
		? readOnArrival(select, query.statement, cells => finish(query.record(cells, loading)))
		: context.withConnection(
				async connection => {
					const records = query.read(await connection.run(query.statement), loading);
					if (!loading.overflowed) await loadWaiting(context.engine, connection, loading);
					return records.map(record => finish(record));
				},
				select.writes ? extended(select.options, {atomic: true}) : select.options,
			));
	return loading.overflowed ? withItsLinks(select, finish, false) : results;
}

/** Runs a query, and loads its links on the same connection. */
export function fetchRecords(select: Select): Promise<Row[]> {
	if (select.state.links?.length) return withItsLinks(select, record => record);
	const statement = select.statement();
	if (select.selection) return select.run(statement).then(result => select.records(result));
	return wholeRecords(select, statement, select.relation.shape);
}

/** The same as plain objects, which need no tracking. */
export async function fetchRows(select: Select): Promise<Record<string, unknown>[]> {
	const {columns, state, relation} = select;
	if (state.links?.length) {
		checkNames(relation, columns ?? [], select.tree);
		return withItsLinks(select, withLinks);
	}

	if (!columns) return (await fetchRecords(select)).map(record => record.toObject());
	const [statement, read] = [select.statement(), objectReader(relation.shape, columns)];
	return readOnArrival(select, statement, read);
}

export async function firstRecord(select: Select): Promise<Row | undefined> {
	return (await fetchRecords(select.first(1)))[0];
}

/** The records of a query in batches, each with its links. */
export function streamRecords(context: CallContext, state: QueryState): AsyncGenerator<Row[], void, undefined> {
	return streamCall(context, first => {
		const select = new Select(first, state);
		const linked = state.links?.length ? new LinkedQuery(select, false) : undefined;
		return {
			statement: linked?.statement ?? select.statement(),
			options: select.options,
			async read(batch, stream, own) {
				const loading = new Loading();
				const records = linked?.read(batch, loading) ?? select.records(batch);
				if (loading.waiting.size > 0)
					await stream.withConnection(connection => loadWaiting(own.engine, connection, loading), own);
				return records;
			},
		};
	});
}
