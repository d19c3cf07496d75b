import type {Cells, Relation} from '../catalog/index.js';
import type {Executor, Outcomes} from '../engine/index.js';
import {overlay, realign, reshape, sameProvenance, valued} from '../record/index.js';
import {type Entry, without} from './entry.js';
import type {Run} from './runs.js';
import {type Step, entriesOf} from './sending/steps.js';

/** What a record may claim after a write that read nothing back. */
function knownCells({reader}: Run, {action, before, overwrite}: Entry, sent: Cells): Cells {
	if (action === 'insert') return sent;
	if (action === 'update') {
		const computed = reader.relation.columns.filter(column => column.generated || column.native.autoUpdated);
		return sameProvenance(before.stored, valued(overlay(without(before.stored ?? before.pending!, computed), sent))!);
	}

	const certain = (index: number): boolean =>
		overwrite![index] !== undefined || reader.sought.some(part => part.index === index);
	return sent.map((cell, index) => (certain(index) ? cell : undefined));
}

/** Gives the records of a step their stored rows, and adds them to `written`. */
export function settle({run, targets}: Step, outcomes: Outcomes, written: Entry[]): void {
	const {unreadable} = run.reader;
	for (let index = 0; index < outcomes.length; index++) {
		const outcome = outcomes[index];
		if (outcome === undefined) continue;
		const target = targets[index]!;
		for (const entry of entriesOf(target)) {
			const {record, before, kept} = entry;
			if (entry.action === 'delete') record.settle(before, undefined, overlay(before.stored, before.pending));
			else if (outcome.length > 0) record.settle(before, without(outcome, unreadable), kept);
			else record.settle(before, knownCells(run, entry, target.cells), kept);
			written.push(entry);
		}
	}
}

/** The same for a row that was stored before its answer showed that the relation is now `later`. */
export function settleLate({run, targets}: Step, at: number, row: Cells, later: Relation, written: Entry[]): void {
	const {shape} = later;
	const {unreadable} = run.reader;
	const stored = realign(without(row, unreadable), run.reader.relation.shape, shape);
	for (const entry of entriesOf(targets[at]!)) {
		const {record, before, kept} = entry;
		record.settle(reshape(before, shape), stored, reshape({...before, pending: kept}, shape).pending);
		written.push(entry);
	}
}

/** Has the records go back to what they were if the transaction is rolled back, and settles those that had nothing to send. */
export function finish(
	executor: Pick<Executor, 'onRollback'>,
	written: readonly Entry[],
	unchanged: readonly Entry[],
): void {
	executor.onRollback(() => {
		for (const {record, before} of written) record.restore(before);
	});
	for (const {record, before, kept} of unchanged) {
		// All that such a record can still have pending, besides what `only` leaves out, is never written.
		if (before.stored && before.pending && record.state().stored === before.stored)
			record.settle(before, before.stored, kept);
	}
}
