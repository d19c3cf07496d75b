import type {Cells, Shape} from '../catalog/index.js';
import {type Connection, type Statement, neverRepeat, recover} from '../engine/index.js';
import {type ObjectReader, Row, objectReader, packer, withLinks} from '../record/index.js';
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
	const {rows} = await connection.run(packs ? {...statement, onRow} : statement);
	for (const cells of rows) records.push(new Row(shape, cells));
	return records;
}

async function withItsLinks(select: Select, bringsRows: boolean): Promise<Row[]> {
	const {executor} = select;
	const query = new LinkedQuery(select, bringsRows);
	const loading = new Loading();
	const records = await executor.use(async connection => {
		const own = query.read(await connection.run(query.statement), loading);
		if (!loading.overflowed) await loadWaiting(executor.engine, connection, loading);
		return own;
	}, select.needs);
	return loading.overflowed ? withItsLinks(select, false) : records;
}

/** Runs a query, and loads its links on the same connection. */
export function fetchRecords(select: Select): Promise<Row[]> {
	if (select.state.links?.length) return withItsLinks(select, true);
	const statement = select.statement();
	return select.executor.use(
		async connection =>
			select.selection
				? select.records(await connection.run(statement))
				: wholeRecords(connection, statement, select.relation.shape),
		select.needs,
	);
}

/** Plain objects need no tracking, so each is made while the server is still sending the next. */
async function decodedOnArrival(select: Select, read: ObjectReader): Promise<Record<string, unknown>[]> {
	const statement = select.statement();
	return select.executor.use(async connection => {
		const objects: Record<string, unknown>[] = [];
		let failure: {error: unknown} | undefined;
		// The driver must not see an error, and the result's types may yet explain it.
		const onRow = (cells: Cells): void => {
			try {
				if (!failure) objects.push(read(cells));
			} catch (error) {
				failure = {error};
			}
		};

		for (const cells of (await connection.run({...statement, onRow})).rows) onRow(cells);
		if (failure) throw failure.error;
		return objects;
	}, select.needs);
}

/** The same as plain objects. */
export async function fetchRows(select: Select): Promise<Record<string, unknown>[]> {
	const {columns, state, relation} = select;
	if (!state.links && columns) return decodedOnArrival(select, objectReader(relation.shape, columns));
	if (!state.links) return (await fetchRecords(select)).map(record => record.toObject());
	checkNames(relation, columns ?? [], select.tree);
	return (await fetchRecords(select)).map(record => withLinks(record));
}

export async function firstRecord(select: Select): Promise<Row | undefined> {
	return (await fetchRecords(select.first(1)))[0];
}

/** The records of a query in batches, each with its links. */
export async function* streamRecords(select: Select, repeats = 0): AsyncGenerator<Row[], void, undefined> {
	const {executor} = select;
	const linked = select.state.links?.length ? new LinkedQuery(select, false) : undefined;
	let started = false;
	try {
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
		await recover(executor, suspicionOf(select, error), started ? neverRepeat : repeats);
		yield* streamRecords(new Select(executor, select.state), repeats + 1);
	}
}
