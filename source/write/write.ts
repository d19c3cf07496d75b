import type {Cells, Relation} from '../catalog/index.js';
import {Ambiguous, type Connection, type Context, type Outcomes} from '../engine/index.js';
import {DatabaseError, SerializationError} from '../errors/index.js';
import {type Row, overlay} from '../record/index.js';
import {type Operation, readArguments} from './arguments.js';
import {blame} from './blame.js';
import {type Entry, EntryReader, without} from './entry.js';
import {admitLeftovers, checkAhead, isIrreversible} from './irreversible.js';
import {mayBeDisorder, shareLastRows} from './order.js';
import {type Run, addToRuns} from './runs.js';
import {type Step, entriesOf, stale, stepsOf} from './steps.js';

/** How often a call that is its own transaction is repeated after a deadlock. Each deadlock lets another call finish. */
const mostRaces = 50;

function checkFound({run, targets}: Step, outcomes: Outcomes, mayRepeat: boolean): void {
	if (run.action !== 'update' && run.action !== 'delete') return;
	const lost = targets.find((_, index) => outcomes[index] === undefined);
	if (!lost) return;
	// Keys that were typed in may be one key to the server, which then applies only one of their changes.
	const typedIn = run.action === 'update' && run.entries.some(entry => !entry.before.stored);
	throw typedIn && mayRepeat && run.entries.length > 1 ? new Ambiguous() : stale(run, entriesOf(lost)[0]!);
}

/** What a record may claim after a write that read nothing back. */
function knownCells({reader}: Run, entry: Entry, sent: Cells): Cells {
	const {relation, key} = reader;
	const computed = relation.columns.filter(column => column.generated || column.native.autoUpdated);
	if (entry.action === 'insert') return sent;
	if (entry.action === 'update') return overlay(without(entry.before.stored ?? entry.before.pending!, computed), sent);
	const certain = (index: number): boolean =>
		entry.overwrite![index] !== undefined || key.some(part => part.index === index);
	return sent.map((cell, index) => (certain(index) ? cell : undefined));
}

function settle(step: Step, outcomes: Outcomes, written: Entry[]): void {
	for (let index = 0; index < outcomes.length; index++) {
		const outcome = outcomes[index];
		if (outcome === undefined) continue;
		const target = step.targets[index]!;
		for (const entry of entriesOf(target)) {
			const {record, before} = entry;
			if (entry.action === 'delete') record.settle(before, undefined, overlay(before.stored, before.pending));
			else record.settle(before, outcome.length > 0 ? outcome : knownCells(step.run, entry, target.cells), entry.kept);
			written.push(entry);
		}
	}
}

/** Writes records atomically, gives each its stored row, and resolves to those that were not skipped. */
export async function write(context: Context, operation: Operation, given: readonly unknown[]): Promise<Row[]> {
	const executor = context.executor();
	const {records, options} = readArguments(operation, given, executor.catalog.settings);
	const {writer} = executor.engine;
	const readers = new Map<Relation, EntryReader>();
	const seen = new Set<Row>();
	const runs: Run[] = [];
	const unchanged: Entry[] = [];
	for (const [position, record] of records.entries()) {
		if (seen.size === seen.add(record).size) continue;
		const {relation} = record;
		let reader = readers.get(relation);
		if (!reader) readers.set(relation, (reader = new EntryReader(relation, options)));
		const entry = reader.read(operation, record, position);
		if (entry.action === 'none') unchanged.push(entry);
		else addToRuns(runs, reader, entry);
	}

	let steps = runs.flatMap(run => stepsOf(writer, run, options, false));
	const needs = {atomic: steps.length > 1 || steps[0]?.plan.alone === false, signal: options.signal};
	let singly = false;
	const attempt = async (connection: Connection): Promise<Outcomes[]> => {
		const all: Outcomes[] = [];
		let wrote = false;
		try {
			if (needs.atomic) await checkAhead(connection, steps);
			for (const step of steps) {
				wrote ||= isIrreversible(step);
				const outcomes = await step.plan.run(connection, singly);
				checkFound(step, outcomes, needs.atomic && !singly);
				all.push(outcomes);
			}

			if (records.length > 1 && shareLastRows(steps, all) && !singly && steps.length > 1) throw new Ambiguous();
			return all;
		} catch (error) {
			const step = steps[all.length]!;
			const disordered = needs.atomic && !wrote && error instanceof DatabaseError && mayBeDisorder(error, step);
			if (!singly && (disordered || error instanceof Ambiguous)) {
				singly = true;
				steps = runs.flatMap(run => stepsOf(writer, run, options, true));
				throw new Ambiguous();
			}

			if (error instanceof DatabaseError) blame(error, writer, step, records.length === 1);
			if (wrote && needs.atomic) admitLeftovers(error, steps.slice(0, all.length + 1));
			throw error;
		}
	};

	options.signal?.throwIfAborted();
	// Calls that race for the same keys deadlock on InnoDB's gaps, though racing is what they are made for.
	const racing = operation === 'upsert' || options.onConflict === 'ignore';
	let chances = racing && !executor.inTransaction && !steps.some(isIrreversible) ? mostRaces : 0;
	let ambiguities = 0;
	let outcomes = steps.length > 0 ? undefined : ([] as Outcomes[]);
	while (!outcomes) {
		try {
			outcomes = await executor.use(attempt, needs);
		} catch (error) {
			const repeats =
				error instanceof SerializationError ? chances-- > 0 : error instanceof Ambiguous && ambiguities++ === 0;
			if (!repeats) throw error;
		}
	}

	const written: Entry[] = [];
	for (const [index, step] of steps.entries()) settle(step, outcomes[index]!, written);
	executor.onRollback(() => {
		for (const {record, before} of written) record.restore(before);
	});
	for (const {record, before, kept} of unchanged) {
		// All that such a record can still have pending, besides what `only` leaves out, is never written.
		if (before.stored && before.pending && record.state().stored === before.stored)
			record.settle(before, before.stored, kept);
	}

	if (written.length + unchanged.length === records.length) return records;
	return [...written, ...unchanged].sort((a, b) => a.position - b.position).map(entry => entry.record);
}
