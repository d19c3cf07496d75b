import type {Cells} from '../catalog/index.js';
import {type CallContext, type RowReader, type Statement, streamCall} from '../engine/index.js';
import {type Row, objectReader, recordOf, withLinks} from '../record/index.js';
import {extended} from '../types/index.js';
import {loadWaiting} from './links/keyed.js';
import {Loading, Overflow} from './links/loading.js';
import {checkNames} from './links/tree.js';
import {LinkedQuery} from './links/with.js';
import {type ReadPlan, planFor} from './read-plans.js';
import {Select} from './select.js';
import type {QueryState} from './state.js';

type Form = 'records' | 'objects';

/** Stands for a row that could not be read, and for all after it. The result's types may yet explain the error. */
class Unreadable {
	readonly error: unknown;

	constructor(error: unknown) {
		this.error = error;
	}
}

function catching(read: (cells: Cells, at: number) => unknown): RowReader {
	let failure: Unreadable | undefined;
	return cells => {
		try {
			return failure ?? read(cells, 0);
		} catch (error) {
			return (failure = new Unreadable(error));
		}
	};
}

/** The query's own columns, which start its result. What a function returns may have other types than it declares. */
const decodable = ({columns, relation}: Select, reads: readonly unknown[]): Statement['decodes'] =>
	relation.facts.called ? undefined : reads.map((_, at) => columns![at]);

/** For a query that selects only columns, and has no links. */
function flatPlan(select: Select, form: Form): ReadPlan {
	const {relation} = select;
	const {shape, columns: all, facts} = relation;
	const columns = select.columns!;
	const statement = select.statement();
	if (form === 'objects') {
		const read = objectReader(shape, columns);
		return {statement: extended(statement, {reader: () => catching(read), decodes: decodable(select, select.reads!)})};
	}

	const read: RowReader = cells => recordOf(relation, columns, cells);
	const packedWidth = columns === all && !facts.tableOid ? all.length : undefined;
	return {statement: extended(statement, {reader: () => read, packedWidth})};
}

function linkedPlan(select: Select, form: Form, bringsRows: boolean): ReadPlan {
	if (form === 'objects') checkNames(select.relation, select.columns ?? [], select.tree);
	// A function that writes must not run again after an overflow, nor be kept if its links fail.
	const {linked, statement} = LinkedQuery.of(select, bringsRows && !select.writes);
	if (!linked.isWhole) return {statement, linked};
	const readObject = form === 'objects' ? linked.objectReader() : undefined;
	const reader = (): RowReader => {
		if (readObject) return catching(readObject);
		const loading = new Loading();
		return catching(cells => linked.record(cells, loading));
	};

	return {
		statement: extended(statement, {reader, decodes: readObject && decodable(select, statement.reads as unknown[])}),
	};
}

/** Runs a plan, and loads on the same connection the links that its statement does not bring. */
async function run(select: Select, {statement, linked}: ReadPlan, form: Form): Promise<unknown[]> {
	if (!linked) {
		const items: unknown[] = (await select.run(statement)).rows;
		const last = items.at(-1);
		if (last instanceof Unreadable) throw last.error;
		return items;
	}

	const {context, options, writes} = select;
	return context.withConnection(
		async connection => {
			const loading = new Loading();
			const records = linked.read(await connection.run(statement), loading);
			await loadWaiting(context.engine, connection, loading);
			return form === 'records' ? records : records.map(record => withLinks(record));
		},
		writes ? extended(options, {atomic: true}) : options,
	);
}

function fetchAs(select: Select, form: Form): Promise<unknown[]> {
	if (select.state.links?.length) {
		const fetch = (variant: string, bringsRows: boolean): Promise<unknown[]> =>
			run(
				select,
				planFor(select, variant, () => linkedPlan(select, form, bringsRows)),
				form,
			);
		return fetch(form, true).catch((error: unknown) => {
			if (error instanceof Overflow) return fetch(`${form} by keys`, false);
			throw error;
		});
	}

	if (!select.columns) {
		const reading = select.run(select.statement()).then(result => select.records(result));
		return form === 'records' ? reading : reading.then(records => records.map(record => record.toObject()));
	}

	return run(
		select,
		planFor(select, form, () => flatPlan(select, form)),
		form,
	);
}

export const fetchRecords = (select: Select): Promise<Row[]> => fetchAs(select, 'records') as Promise<Row[]>;

/** The same as plain objects, which need no tracking. */
export const fetchRows = (select: Select): Promise<unknown[]> => fetchAs(select, 'objects');

export async function firstRecord(select: Select): Promise<Row | undefined> {
	return (await fetchRecords(select.first(1)))[0];
}

/** The records of a query in batches, each with its links. */
export function streamRecords(context: CallContext, state: QueryState): AsyncGenerator<Row[], void, undefined> {
	return streamCall(context, first => {
		const select = new Select(first, state);
		const {statement, linked}: ReadPlan = state.links?.length
			? LinkedQuery.of(select, false)
			: {statement: select.statement()};
		return {
			statement,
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
