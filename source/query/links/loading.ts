import type {Cell, Cells} from '../../catalog/index.js';
import type {Result} from '../../engine/index.js';
import {SchemaError} from '../../errors/index.js';
import type {Loaded, Row} from '../../record/index.js';
import {totalOf} from '../totals.js';
import type {Placement} from './layout.js';
import type {LinkNode} from './tree.js';

/** A node that needs a statement of its own, with the place of its rows there. */
export interface Deferred {
	readonly node: LinkNode;
	readonly place: Placement;
}

/** Nested rows were too long for their cell, so the query must run again and load them by their keys. */
export class Overflow extends Error {}

/** One run of a query with its links. */
export class Loading {
	/** The records that wait for each node, with their keys. */
	readonly waiting = new Map<Deferred, {records: Row[]; keys: Cells[]}>();
	/** Those of the result that is being read, if it is described. */
	fields: Result['fields'];
	readonly #shared = new Map<LinkNode, Map<string, Row>>();

	wait(deferred: Deferred, record: Row, key: Cells): void {
		let own = this.waiting.get(deferred);
		if (!own) this.waiting.set(deferred, (own = {records: [], keys: []}));
		// Its aliases keep their place, so that a plain object's keys are in one order however each was loaded.
		give(record, deferred.node, null);
		own.records.push(record);
		own.keys.push(key);
	}

	/** The records of a node by their keys. */
	recordsOf(node: LinkNode): Map<string, Row> {
		let records = this.#shared.get(node);
		if (!records) this.#shared.set(node, (records = new Map<string, Row>()));
		return records;
	}
}

/** A record, or else the cell of the one column that a node reads. */
export type Member = Row | Cell;

/** What an alias gets, of the members that were found for one record. */
export function loadedOf(node: LinkNode, members: readonly Member[]): Loaded {
	const {gives, one, link, columns} = node;
	if (!link.many && members.length > 1 && link.hops.some(hop => hop.declared)) {
		throw new SchemaError(
			`The link "${node.aliases[0]!.name}" leads to one row of "${link.target.name}", but several have its key.`,
		);
	}

	if (gives === 'records') return one ? ((members[0] as Row | undefined) ?? null) : (members as Row[]);
	const cells = members as Cells;
	if (gives === 'count') return () => Number(cells[0] ?? 0);
	if (gives === 'exists') return () => Number(cells[0] ?? 0) > 0;
	if (gives === 'sum' || gives === 'avg') return () => totalOf(columns[0]!, gives, cells[0] ?? null);
	const decode = (cell: Cell = null): unknown =>
		cell === null ? null : link.target.shape.decode(columns[0]!.index, cell);
	return one ? () => decode(cells[0]) : () => cells.map(decode);
}

export function give(record: Row, {aliases}: LinkNode, loaded: Loaded): void {
	for (const alias of aliases) record.ownLinks().load(alias, loaded);
}
