import {type Relation, sameRelation} from '../catalog/index.js';
import type {Entry, EntryReader} from './entry.js';

/** Records that are written together: one relation, one action. */
export interface Run {
	readonly reader: EntryReader;
	readonly action: Entry['action'];
	readonly entries: Entry[];
	/** Whether any of them removes or changes a key that a foreign key refers to. */
	rekeys: boolean;
}

/** How many runs back a record looks for one that it can join. */
const reach = 32;

export function refersTo(source: Relation, target: Relation): boolean {
	return source.foreignKeys.some(key => sameRelation(key.target, target));
}

const ancestry = new WeakMap<Relation, Relation[]>();

/** Whether a chain of foreign keys leads from one to the other, down which a change could cascade. */
function descendsFrom(source: Relation, target: Relation): boolean {
	let ancestors = ancestry.get(source);
	if (!ancestors) {
		const found = new Set(source.foreignKeys.map(key => key.target));
		for (const ancestor of found) for (const key of ancestor.foreignKeys) found.add(key.target);
		ancestry.set(source, (ancestors = [...found]));
	}

	return ancestors.some(ancestor => sameRelation(ancestor, target));
}

function rekeys(reader: EntryReader, {action, cells, overwrite}: Entry): boolean {
	if (action === 'insert' || action === 'delete') return action === 'delete';
	const {relation, key, referenced} = reader;
	if (!overwrite) return referenced.some(({index}) => cells[index] !== undefined);
	// `replace` resets a column that is not overwritten, unless it is part of a row's identity.
	return referenced.some(
		column =>
			!key.includes(column) && (overwrite[column.index] !== undefined || !relation.facts.identifier.includes(column)),
	);
}

/** Whether a record may refer to a row that a run adds. */
function mayNeed(own: Relation, {cells}: Entry, {action, reader}: Run): boolean {
	if (action !== 'insert' && action !== 'upsert') return false;
	return own.foreignKeys.some(
		({target, columns}) =>
			sameRelation(target, reader.relation) &&
			columns.some(name => cells[own.column(name).index] !== undefined || own.column(name).default !== undefined),
	);
}

/** What a view, a partition or a trigger touches is not in the catalog. */
const opaque = (relation: Relation): boolean => relation.kind !== 'table' || relation.facts.definition.triggered;

/** Whether a record that can be written after a run can as well be written before it, to the same effect. */
function mayOvertake(reader: EntryReader, entry: Entry, run: Run): boolean {
	const [own, other] = [reader.relation, run.reader.relation];
	if (opaque(own) || opaque(other) || mayNeed(own, entry, run)) return false;
	if (rekeys(reader, entry) && descendsFrom(other, own)) return false;
	// Any change may free a value in a unique index, and only an insert is sure to free none.
	if (sameRelation(own, other)) return run.action === 'insert' && entry.action !== 'insert';
	return entry.action === 'delete' || !run.rekeys || !descendsFrom(own, other);
}

/**
 * Adds a record to the runs. Records are written in the order given, but one joins an earlier run of its kind where
 * that changes nothing, so that parents and children given in turns still take few statements.
 */
export function addToRuns(runs: Run[], reader: EntryReader, entry: Entry): void {
	for (let index = runs.length - 1; index >= 0 && index >= runs.length - reach; index--) {
		const run = runs[index]!;
		if (run.reader === reader && run.action === entry.action) {
			run.entries.push(entry);
			run.rekeys ||= rekeys(reader, entry);
			return;
		}

		if (!mayOvertake(reader, entry, run)) break;
	}

	runs.push({reader, action: entry.action, entries: [entry], rekeys: rekeys(reader, entry)});
}
