import type {Cells, Column} from '../../catalog/index.js';
import type {Engine, Outcomes, WritePlan, Writer} from '../../engine/index.js';
import {StaleRecordError} from '../../errors/index.js';
import {columnsSet, isComputed, keyText, overlay, textOf, valued} from '../../record/index.js';
import type {WriteOptions} from '../arguments.js';
import {computationsIn, handWrittenMerges} from '../computing.js';
import type {Entry} from '../entry.js';
import {isLoose} from '../keys.js';
import type {Run} from '../runs.js';
import {inKeyOrder} from './lock-order.js';

/** One row to write, for one record or for several that have its key. */
export interface Target {
	readonly cells: Cells;
	readonly match: Cells;
	readonly overwrite?: Cells;
}

interface Merged extends Target {
	readonly entries: readonly Entry[];
}

/** One call on the engine, with the records behind each of its rows. */
export interface Step {
	readonly run: Run;
	readonly plan: WritePlan;
	readonly targets: readonly (Entry | Merged)[];
	/** Whether its rows are in the order of their keys, and if so whether they came that way. */
	readonly order: 'given' | 'ascending' | 'sorted';
}

/** How the rows of a call are ordered. */
interface Ordering {
	/** Whether they go exactly as given. Otherwise they are sorted, and those that set the same columns are brought together. */
	readonly inOrder: boolean;
	/** Whether a deadlock must be avoided at some cost, since the call could not simply be run again, or already is. */
	readonly lockInKeyOrder: boolean;
	/** Whether the call may be cancelled between a commit and the read of its rows. */
	readonly cancellable: boolean;
}

function arrange<T extends Target>(
	run: Run,
	given: readonly T[],
	{inOrder, lockInKeyOrder}: Ordering,
): [readonly T[], Step['order']] {
	const sorted = inOrder ? undefined : inKeyOrder(run, given, lockInKeyOrder);
	return sorted ? [sorted, sorted === given ? 'ascending' : 'sorted'] : [given, 'given'];
}

/** The first record, in the order given, whose row a step has not found. */
export function firstLost({targets}: Step, outcomes: Outcomes): Entry | undefined {
	let lost: Entry | undefined;
	for (let index = 0; index < targets.length; index++) {
		const entry = outcomes[index] === undefined ? entriesOf(targets[index]!)[0]! : undefined;
		if (entry && entry.position < (lost?.position ?? Infinity)) lost = entry;
	}

	return lost;
}

/** Past this many different sets of changed columns, an update sends their union with a mask. */
const mostSignatures = 8;
const mostOrderedGroups = 32;

export function entriesOf(target: Entry | Merged): readonly Entry[] {
	return 'entries' in target ? target.entries : [target];
}

export function stale({reader}: Run, entry: Entry): StaleRecordError {
	const {relation, key} = reader;
	const {version} = relation.facts;
	const place = key.map((column, index) => `${column.name} = ${textOf(entry.match[index])}`).join(' and ');
	const why = version ? `is gone or is no longer at ${version.name} ${textOf(entry.match.at(-1))}` : 'does not exist';
	const error = new StaleRecordError(
		`The ${relation.name} with ${place} ${why}, so nothing was written. Load it again.`,
	);
	error.recordIndex = entry.position;
	return error;
}

/** Folds records with one key into one row, in which the later record wins. */
function merge(run: Run, replace: boolean): readonly (Entry | Merged)[] {
	const {entries, reader} = run;
	const isUpsert = run.action === 'upsert';
	if (
		entries.length === 1 ||
		reader.merge !== undefined ||
		(isUpsert && (isLoose(reader.conflicts![0]!) || reader.key.some(column => column.generated)))
	)
		return entries;
	const targets = new Map<string, Entry | Merged>();
	for (const entry of entries) {
		const key = keyText(entry.match);
		const earlier = targets.get(key);
		if (!earlier) {
			targets.set(key, entry);
			continue;
		}

		if (run.action === 'update' && reader.relation.facts.version) throw stale(run, entry);
		const together = 'entries' in earlier ? (earlier.entries as Entry[]) : [earlier];
		together.push(entry);
		// A value from the `defaults` option must not displace one that the earlier record was given.
		const overwrite = replace ? entry.overwrite : entry.overwrite && overlay(earlier.overwrite, entry.overwrite);
		const cells = replace ? entry.cells : overlay(overlay(earlier.cells, entry.cells), overwrite);
		const merged = cells.slice();
		// The earlier record would have inserted the row, whose primary key then stays.
		for (const {index} of isUpsert ? reader.primaryKey : [])
			if (!reader.key.some(column => column.index === index)) merged[index] = earlier.cells[index];
		targets.set(key, {entries: together, match: entry.match, cells: merged, overwrite});
	}

	return [...targets.values()];
}

function signature(columns: readonly Column[], cells: Cells): string {
	let text = '';
	for (const {index} of columns) text += cells[index] === undefined ? '0' : '1';
	return text;
}

/** Groups rows by a signature, in order of first appearance. With `adjacent`, only neighbours share a group. */
function group<T>(items: readonly T[], signatureOf: (item: T) => string, adjacent: boolean): T[][] {
	const open = new Map<string, T[]>();
	const groups: T[][] = [];
	for (const item of items) {
		const key = signatureOf(item);
		let members = open.get(key);
		if (!members) {
			if (adjacent) open.clear();
			open.set(key, (members = []));
			groups.push(members);
		}

		members.push(item);
	}

	return groups;
}

function updates(writer: Writer, run: Run, {returning = true}: WriteOptions, ordering: Ordering): Step[] {
	const {relation, key, match, unique} = run.reader;
	const {inOrder} = ordering;
	const [all, order] = arrange(run, merge(run, false), ordering);
	const changed = (targets: readonly Target[]): ReturnType<typeof columnsSet> =>
		columnsSet(
			relation,
			targets.map(target => target.cells),
		);
	const {columns, uniform} = changed(all);
	let groups = uniform ? [all] : group(all, ({cells}) => signature(columns, cells), inOrder);
	if (groups.length > mostSignatures && !inOrder) {
		const unmaskable = columns.filter(column => !writer.canMask(column));
		groups = group(all, ({cells}) => signature(unmaskable, cells), false);
	}

	return groups.map(targets => {
		const own = groups.length === 1 ? columns : changed(targets).columns;
		return {
			run,
			targets,
			order,
			plan: writer.update({
				relation,
				key,
				match,
				unique,
				returning,
				cancellable: ordering.cancellable,
				columns: own,
				rows: targets,
			}),
		};
	});
}

/** A record with SQL among its changes has a statement of its own, so that each of two with one key has its effect. */
function computedUpdates(engine: Engine, run: Run, options: WriteOptions, ordering: Ordering): Step[] {
	const {returning = true} = options;
	const {relation, key, match, unique} = run.reader;
	const isPlain = ({cells}: Entry): boolean => !cells.some(isComputed);
	return group(run.entries, entry => (isPlain(entry) ? '' : String(entry.position)), true).flatMap(
		(entries): Step[] => {
			const [entry] = entries as [Entry];
			if (isPlain(entry)) return updates(engine.writer, {...run, entries}, options, ordering);
			const row = {match: entry.match, cells: valued(entry.cells)!};
			const {columns} = columnsSet(relation, [row.cells]);
			const computed = computationsIn(engine, relation, entry.cells);
			const plan = engine.writer.update({relation, key, match, unique, returning, columns, computed, rows: [row]});
			return [{run: {...run, entries}, targets: entries, order: 'given', plan}];
		},
	);
}

/** For each row, how many before it have its key. Those of one round can share a statement. */
function roundsOf(targets: readonly Target[]): Map<Target, number> {
	const counts = new Map<string, number>();
	return new Map(
		targets.map(target => {
			const key = keyText(target.match);
			counts.set(key, (counts.get(key) ?? -1) + 1);
			return [target, counts.get(key)!];
		}),
	);
}

function upserts(engine: Engine, run: Run, returning: boolean, replace: boolean, ordering: Ordering): Step[] {
	const {reader} = run;
	const {relation} = reader;
	const {columns} = relation;
	const on = reader.conflicts![0]!;
	const [all, order] = arrange(run, merge(run, replace), ordering);
	const uniform = (part: 'cells' | 'overwrite'): boolean =>
		columnsSet(
			relation,
			all.map(target => target[part]!),
		).uniform;
	const shape = ({cells, overwrite}: Target): string => signature(columns, cells) + signature(columns, overwrite!);
	const inOrder = ordering.inOrder || isLoose(on);
	let groups = uniform('cells') && uniform('overwrite') ? [all] : group(all, shape, inOrder);
	if (groups.length > 1 && ordering.lockInKeyOrder && order !== 'given' && !inOrder) {
		// New rows cannot be locked ahead, so they keep the order of their keys if that takes few statements.
		const adjacent = group(all, shape, true);
		if (adjacent.length <= mostOrderedGroups) groups = adjacent;
	}

	if (reader.merge && !isLoose(on)) {
		const rounds = roundsOf(all);
		const inRounds = group(all, target => String(rounds.get(target)), false);
		groups = inOrder ? all.map(target => [target]) : inRounds.flatMap(targets => group(targets, shape, false));
	}

	const merges = reader.merge && handWrittenMerges(engine, relation, reader.merge);
	return groups.map(targets => {
		const sample = targets[0]!.overwrite!;
		const overwrite = columns.filter(({index}) => sample[index] !== undefined);
		const rows = targets.map(target => target.cells);
		return {
			run,
			targets,
			order,
			plan: engine.writer.upsert({
				relation,
				on,
				merge: merges,
				returning,
				rows,
				overwrite,
				reset: reader.resetColumns(sample),
			}),
		};
	});
}

/** Turns a run into calls on the engine. */
export function stepsOf(engine: Engine, run: Run, options: WriteOptions, ordering: Ordering): Step[] {
	const {relation, key, match, unique, conflicts} = run.reader;
	const {writer} = engine;
	const returning = options.returning ?? true;
	switch (run.action) {
		case 'none':
			return [];
		case 'update':
			return run.entries.some(({cells}) => cells.some(isComputed))
				? computedUpdates(engine, run, options, ordering)
				: updates(writer, run, options, ordering);
		case 'upsert':
			return upserts(engine, run, returning, options.replace ?? false, ordering);
		case 'insert': {
			const ignore = options.onConflict === 'ignore';
			// Plain inserts of one key fail each other in any order.
			const [targets, order] = arrange(run, run.entries, ignore ? ordering : {...ordering, inOrder: true});
			const rows = targets.map(entry => entry.cells);
			const on = ignore ? conflicts : undefined;
			return [
				{
					run,
					targets,
					order,
					plan: writer.insert({relation, cancellable: ordering.cancellable, key, rows, returning, ignore, on}),
				},
			];
		}

		case 'delete': {
			const [targets, order] = arrange(run, merge(run, false), ordering);
			return [
				{run, targets, order, plan: writer.delete({relation, unique, match, rows: targets.map(row => row.match)})},
			];
		}
	}
}
