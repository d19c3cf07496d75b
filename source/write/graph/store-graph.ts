import type {Relation} from '../../catalog/index.js';
import type {CallContext, Connection, Executor} from '../../engine/index.js';
import {RelvarError, SerializationError, UsageError} from '../../errors/index.js';
import {type Row, reshape} from '../../record/index.js';
import type {Call} from '../plan.js';
import {mostRaces} from '../sending/attempts.js';
import {admitLeftIn} from '../sending/non-transactional.js';
import {Children} from './children.js';
import type {Draft} from './draft.js';
import type {Graph} from './graph.js';
import {writeJunction} from './junction.js';
import {lockOwners} from './members.js';
import {Outline} from './outline.js';
import {writeBatch, writeDepartures, writeLateKeys} from './rows.js';
import {schedule} from './schedule.js';
import {Restart, Sender} from './sender.js';

/** Writes the outline, and gives the records that were skipped, if anything hangs from them. */
async function send(sender: Sender, outline: Outline, batches: readonly Draft[][], call: Call): Promise<Draft[]> {
	const requests = [...outline.requests];
	const children = requests.filter(([{kind}]) => kind === 'key').map(([link, own]) => new Children(sender, link, own));
	for (const [link, own] of requests) await lockOwners(sender, link, own);
	for (const link of children) await link.release(({adds}) => !adds);
	for (const batch of batches) {
		const skipped = await writeBatch(sender, batch, call, outline.needed);
		if (skipped.some(draft => outline.needed.has(draft) || draft.edits.length > 0)) return skipped;
	}

	await writeLateKeys(sender, batches.flat());
	await writeDepartures(sender, outline.departures);
	for (const link of children) {
		await link.release(({adds}) => adds);
		await link.adopt();
	}

	const made = new Set<string>();
	for (const [link, own] of requests) if (link.kind === 'junction') await writeJunction(sender, link, own, made);
	return [];
}

/** Gives each record what its draft has become. A rollback takes that back. */
function settleGraph(executor: Executor, drafts: Iterable<Draft>): void {
	const undos = [...drafts]
		.filter(({isWritten}) => isWritten)
		.map(({record, before: own, state, edits, operation}) => {
			const before = reshape(own, state.shape);
			const settleRow = (): void => {
				if (state.stored) record.settle(before, state.stored, state.pending);
			};

			const undoLinks =
				edits.length > 0 ? record.ownLinks().settle(edits, operation === 'insert', settleRow) : undefined;
			if (!undoLinks) settleRow();
			return (): void => {
				record.restore(before);
				undoLinks?.();
			};
		});
	executor.onRollback(() => {
		for (const undo of undos) undo();
	});
}

/** Writes records with their links, all or nothing, and gives those of them that were not skipped. */
export async function storeGraph(context: CallContext, graph: Graph, call: Call): Promise<Row[]> {
	const {records, options} = call;
	const skipped = new Set<Row>();
	const {catalog, executor} = context;
	for (let savepointPerBatch = false, races = 0; ;) {
		const outline = new Outline(graph, catalog, call, skipped);
		const batches = schedule([...outline.drafts.values()].filter(({operation}) => operation));
		const {relations} = outline;
		context.attempt.relations.push(relations);
		let written: Relation[] = [];
		const attempt = async (connection: Connection): Promise<void> => {
			const sender = new Sender(context, connection, options, savepointPerBatch);
			const left = await send(sender, outline, batches, call).finally(() => (written = [...sender.written]));
			const nested = left.find(({isGiven}) => !isGiven);
			if (nested)
				throw new UsageError(
					`The server skipped a new ${nested.relation.name} that others are linked to, so nothing was written.`,
				);
			// What was written for the sake of a skipped record must go too.
			for (const {record} of left) skipped.add(record);
			if (left.length > 0) throw new Restart();
		};

		try {
			await context.withConnection(attempt, {atomic: true, relations});
			settleGraph(executor, outline.drafts.values());
			return records.filter(record => outline.drafts.get(record)?.isWritten);
		} catch (error) {
			const kept = written.filter(({facts}) => facts.definition.nonTransactional);
			if (kept.length > 0) {
				const failure =
					error instanceof Restart ? new UsageError('The records could not be written in one attempt.') : error;
				if (failure instanceof RelvarError && !failure.message.includes('There is no rollback'))
					admitLeftIn(failure, kept);
				throw failure;
			}

			if (error instanceof Restart) savepointPerBatch = true;
			else if (
				!(error instanceof SerializationError) ||
				context.inTransaction ||
				!context.mayRepeat ||
				races++ >= mostRaces
			)
				throw error;
		}
	}
}
