import type {Cells, Shape} from '../catalog/index.js';
import {type Connection, type Statement, neverRepeat, recover} from '../engine/index.js';
import {UsageError} from '../errors/index.js';
import {Row, packer} from '../record/index.js';
import {suspicionOf} from './healed.js';
import {type LinkTree, linkTree, loadLinks} from './links.js';
import {Select} from './select.js';

function linksToLoad({state, relation, selection}: Select): LinkTree | undefined {
	if (!state.links?.length) return undefined;
	if (selection?.some(item => typeof item !== 'string')) {
		throw new UsageError('with needs records of the relation, so its query can select only columns.');
	}

	return linkTree(relation, state.links);
}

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

/** Runs a query, and loads its links on the same connection. */
export function fetchRecords(select: Select): Promise<Row[]> {
	const {executor} = select;
	const statement = select.statement();
	const links = linksToLoad(select);
	return executor.use(async connection => {
		const records = select.selection
			? select.records(await connection.run(statement))
			: await wholeRecords(connection, statement, select.relation.shape);
		if (links) await loadLinks(executor.engine, connection, records, links);
		return records;
	}, select.needs);
}

export async function firstRecord(select: Select): Promise<Row | undefined> {
	return (await fetchRecords(select.first(1)))[0];
}

/** The records of a query in batches, each with its links. */
export async function* streamRecords(select: Select, repeats = 0): AsyncGenerator<Row[], void, undefined> {
	const {executor, needs} = select;
	const links = linksToLoad(select);
	let started = false;
	try {
		for await (const batch of executor.stream(select.statement(), needs)) {
			const records = select.records(batch);
			if (links) await executor.use(connection => loadLinks(executor.engine, connection, records, links), needs);
			started = true;
			yield records;
		}
	} catch (error) {
		await recover(executor, suspicionOf(select, error), started ? neverRepeat : repeats);
		yield* streamRecords(new Select(executor, select.state), repeats + 1);
	}
}
