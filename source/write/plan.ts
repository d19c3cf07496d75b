import type {Catalog, Relation} from '../catalog/index.js';
import {type Row, reshape} from '../record/index.js';
import type {Operation, WriteOptions} from './arguments.js';
import {type Entry, EntryReader} from './entry.js';
import type {Claim} from './overlap.js';
import {type Run, addToRuns} from './runs.js';

/** One record of a write, as it is to be written. */
export type Asked = Pick<Claim, 'record' | 'position' | 'state'>;

/** One call of a write. */
export interface Call {
	readonly operation: Operation;
	readonly options: WriteOptions;
	readonly records: Row[];
	readonly claims: readonly Asked[];
}

/** Reads what each record asks, of its relation as the catalog now has it. */
export function plan(
	catalog: Catalog,
	{operation, options, claims}: Omit<Call, 'records'>,
): {runs: Run[]; unchanged: Entry[]} {
	const readers = new Map<Relation, EntryReader>();
	const runs: Run[] = [];
	const unchanged: Entry[] = [];
	for (const {record, position, state} of claims) {
		const known = state.shape.relation!;
		let general = readers.get(known);
		if (!general) {
			const relation = catalog.latest(known);
			general = readers.get(relation) ?? EntryReader.for(relation, operation, options);
			readers.set(relation, general).set(known, general);
		}

		const before = reshape(state, general.relation.shape, operation !== 'delete');
		const reader = general.readerOf(operation, before);
		const entry = reader.read(operation, record, position, before);
		if (entry.action === 'none') unchanged.push(entry);
		else addToRuns(runs, reader, entry);
	}

	return {runs, unchanged};
}
