import type {Cells, Column} from '../catalog/index.js';
import type {Plan, Writer} from '../engine/index.js';
import {StaleRecordError} from '../errors/index.js';
import {columnsSet, keyText, overlay, textOf} from '../record/index.js';
import type {WriteOptions} from './arguments.js';
import type {Entry} from './entry.js';
import type {Run} from './runs.js';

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
	readonly plan: Plan;
	readonly targets: readonly (Entry | Merged)[];
}

/** Past this many different sets of changed columns, an update sends their union with a mask. */
const mostSignatures = 8;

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
	if (entries.length === 1 || reader.key.some(column => column.generated && run.action === 'upsert')) return entries;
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
		targets.set(key, {entries: together, match: entry.match, cells, overwrite});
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

function updates(writer: Writer, run: Run, returning: boolean, inOrder: boolean): Step[] {
	const {relation, key, unique} = run.reader;
	const {version} = relation.facts;
	const match = version ? [...key, version] : key;
	const all = merge(run, false);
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
		return {run, targets, plan: writer.update({relation, key, match, unique, returning, columns: own, rows: targets})};
	});
}

function upserts(writer: Writer, run: Run, returning: boolean, replace: boolean, inOrder: boolean): Step[] {
	const {reader} = run;
	const {relation, key} = reader;
	const {columns} = relation;
	const all = merge(run, replace);
	const uniform = (part: 'cells' | 'overwrite'): boolean =>
		columnsSet(
			relation,
			all.map(target => target[part]!),
		).uniform;
	const shape = ({cells, overwrite}: Target): string => signature(columns, cells) + signature(columns, overwrite!);
	const groups = uniform('cells') && uniform('overwrite') ? [all] : group(all, shape, inOrder);
	return groups.map(targets => {
		const sample = targets[0]!.overwrite!;
		const overwrite = columns.filter(({index}) => sample[index] !== undefined);
		const rows = targets.map(target => target.cells);
		return {
			run,
			targets,
			plan: writer.upsert({relation, key, returning, rows, overwrite, reset: reader.resetColumns(sample)}),
		};
	});
}

/** Turns a run into calls on the engine. Unless `inOrder`, rows that set the same columns are brought together. */
export function stepsOf(writer: Writer, run: Run, options: WriteOptions, inOrder: boolean): Step[] {
	const {relation, key, unique} = run.reader;
	const returning = options.returning ?? true;
	switch (run.action) {
		case 'none':
			return [];
		case 'update':
			return updates(writer, run, returning, inOrder);
		case 'upsert':
			return upserts(writer, run, returning, options.replace ?? false, inOrder);
		case 'insert': {
			const rows = run.entries.map(entry => entry.cells);
			const plan = writer.insert({relation, key, rows, returning, ignore: options.onConflict === 'ignore'});
			return [{run, targets: run.entries, plan}];
		}

		case 'delete': {
			const targets = merge(run, false);
			const {version} = relation.facts;
			const rows = targets.map(target => target.match);
			return [{run, targets, plan: writer.delete({relation, unique, rows, match: version ? [...key, version] : key})}];
		}
	}
}
