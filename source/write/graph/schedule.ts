// The order in which the rows of a graph are written: each after the parents whose keys it needs.
import {type Relation, sameKey} from '../../catalog/index.js';
import {UsageError} from '../../errors/index.js';
import {refersTo} from '../runs.js';
import {type Binding, type Draft, cellsBy, nulledColumns} from './draft.js';

/** Whether a binding must wait until its parent is written. */
function waitsFor({parent, hop, isLate}: Binding): Draft | undefined {
	const draft = isLate ? undefined : parent?.draft;
	if (!draft?.operation || draft.adds) return draft?.operation && draft;
	const changes = cellsBy(hop.targetColumns, draft.relation, draft.before.pending);
	const rebinds = draft.bindings.some(other => other.hop.columns.some(column => hop.targetColumns.includes(column)));
	return rebinds || (draft.before.stored && changes.some(cell => cell !== undefined)) ? draft : undefined;
}

/** The rows of one table that are yet to be written. */
interface Queue {
	readonly relation: Relation;
	ready: Draft[];
	left: number;
}

class Scheduler {
	readonly #queues = new Map<string, Queue>();
	readonly #order = new Map<Draft, number>();
	/** For each row that cannot be written yet, the number of its bindings that wait. */
	readonly #waits = new Map<Draft, number>();
	readonly #dependents = new Map<Draft, (readonly [Draft, Binding])[]>();

	constructor(drafts: readonly Draft[]) {
		for (const draft of drafts) {
			const {quoted} = draft.relation.facts;
			if (!this.#queues.has(quoted)) this.#queues.set(quoted, {relation: draft.relation, ready: [], left: 0});
			this.#queues.get(quoted)!.left++;
			this.#order.set(draft, this.#order.size);
			this.#dependents.set(draft, []);
		}

		for (const draft of drafts) {
			const waiting = draft.bindings.filter(waitsFor);
			for (const binding of waiting) this.#dependents.get(waitsFor(binding)!)!.push([draft, binding]);
			this.#waits.set(draft, waiting.length + 1);
			this.#free(draft);
		}
	}

	/** A table is taken whole where it can be, and after those that it refers to. */
	next(): Draft[] | undefined {
		const open = [...this.#queues.values()].filter(({left}) => left > 0);
		if (open.length === 0) return undefined;
		const ready = open.filter(queue => queue.ready.length > 0);
		const isFirst = (queue: Queue): boolean =>
			!open.some(other => other !== queue && refersTo(queue.relation, other.relation));
		const queue = ready.find(isFirst) ?? ready.find(own => own.ready.length === own.left) ?? ready[0];
		if (!queue) {
			this.#breakCycle();
			return this.next();
		}

		const batch = queue.ready.sort((a, b) => this.#order.get(a)! - this.#order.get(b)!);
		[queue.ready, queue.left] = [[], queue.left - batch.length];
		for (const draft of batch)
			for (const [child, binding] of this.#dependents.get(draft)!) if (!binding.isLate) this.#free(child);
		return batch;
	}

	#free(draft: Draft): void {
		const left = this.#waits.get(draft)! - 1;
		this.#waits.set(draft, left);
		if (left > 0) return;
		this.#waits.delete(draft);
		this.#queues.get(draft.relation.facts.quoted)!.ready.push(draft);
	}

	/** The rows that wait, less those that merely hang from a cycle. */
	#inCycles(): Set<Draft> {
		const stuck = new Set(this.#waits.keys());
		const needed = new Map(
			[...stuck].map(draft => [draft, this.#dependents.get(draft)!.filter(([, {isLate}]) => !isLate).length]),
		);
		const leaves = [...stuck].filter(draft => needed.get(draft) === 0);
		for (const leaf of leaves) {
			stuck.delete(leaf);
			for (const parent of leaf.bindings.map(waitsFor)) {
				if (!parent || !needed.has(parent)) continue;
				needed.set(parent, needed.get(parent)! - 1);
				if (needed.get(parent) === 0) leaves.push(parent);
			}
		}

		return stuck;
	}

	/** Has one nullable key be written late, in all the rows of the cycles. */
	#breakCycle(): void {
		const stuck = this.#inCycles();
		const edges = [...stuck].flatMap(draft =>
			draft.bindings.filter(binding => stuck.has(waitsFor(binding)!)).map(binding => ({draft, binding})),
		);
		const canWait = ({draft, binding}: (typeof edges)[number]): boolean =>
			!draft.adds || nulledColumns(binding.hop).length > 0;
		const chosen = edges.find(canWait);
		if (!chosen) {
			const keys = new Set(edges.map(({binding: {hop}}) => `${hop.key.source.name}.${hop.key.columns.join(', ')}`));
			throw new UsageError(
				`The new records refer to each other in a circle, and none of ${[...keys].join('; ')} may be NULL. Nothing was written.`,
			);
		}

		for (const {draft, binding} of edges.filter(
			edge => canWait(edge) && sameKey(edge.binding.hop.key, chosen.binding.hop.key),
		)) {
			binding.isLate = true;
			this.#free(draft);
		}
	}
}

/** The batches, each of one table. It marks the bindings that are to be written late. */
export function schedule(drafts: readonly Draft[]): Draft[][] {
	const scheduler = new Scheduler(drafts);
	const batches: Draft[][] = [];
	for (let batch = scheduler.next(); batch; batch = scheduler.next()) batches.push(batch);
	return batches;
}
