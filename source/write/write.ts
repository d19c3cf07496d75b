import type {Catalog, Relation} from '../catalog/index.js';
import {type Context, Outdated, type Runner, neverRepeat, recover} from '../engine/index.js';
import {type Row, reshape} from '../record/index.js';
import {type Operation, type WriteOptions, readArguments} from './arguments.js';
import {type Entry, EntryReader} from './entry.js';
import {type Claim, Claims} from './overlap.js';
import {type Run, addToRuns} from './runs.js';
import {Attempts} from './sending/attempts.js';
import {finish, settle, settleLate} from './settle.js';

interface Call {
	readonly operation: Operation;
	readonly options: WriteOptions;
	readonly records: Row[];
	readonly claims: readonly Claim[];
}

/** Reads what each record asks, of its relation as the catalog now has it. */
function plan(catalog: Catalog, {operation, options, claims}: Call): {runs: Run[]; unchanged: Entry[]} {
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

/** Stores the records, and again under a new catalog if that fails because the schema has changed. */
async function store(executor: Runner, call: Call, repeats = 0): Promise<Row[]> {
	const {catalog} = executor;
	const {records, claims, options} = call;
	const written: Entry[] = [];
	let unchanged: Entry[] = [];
	let attempts: Attempts | undefined;
	try {
		const planned = plan(catalog, call);
		({unchanged} = planned);
		attempts = new Attempts(executor, planned.runs, options, records.length === 1);
		const outcomes = await attempts.run();
		for (const [index, step] of attempts.steps.entries()) settle(step, outcomes[index]!, written);
	} catch (error) {
		const relations = [...new Set(claims.map(claim => claim.state.shape.relation!))];
		const suspicion = {catalog, relations, error};
		const result = error instanceof Outdated && attempts?.atomic === false ? error.evidence.result : undefined;
		await recover(executor, suspicion, !result && attempts?.wrote ? neverRepeat : repeats);
		if (!result) return store(executor, call, repeats + 1);
		const [step] = attempts!.steps;
		if (result.rows[0]) settleLate(step!, result.rows[0], executor.catalog.latest(step!.run.reader.relation), written);
	}

	finish(executor, written, unchanged);
	if (written.length + unchanged.length === records.length) return records;
	return [...written, ...unchanged].sort((a, b) => a.position - b.position).map(entry => entry.record);
}

/** Writes records atomically, gives each its stored row, and resolves to those that were not skipped. */
export async function write(context: Context, operation: Operation, given: readonly unknown[]): Promise<Row[]> {
	const executor = context.executor();
	const {records, options} = readArguments(operation, given, executor.catalog.settings);
	const claims = new Claims(executor);
	const call = {operation, options, records, claims: claims.all};
	try {
		claims.take(records);
		const {signal} = options;
		const work = (own: Runner): Promise<Row[]> =>
			claims.overlaps ? claims.wait(signal).then(() => store(own, call)) : store(own, call);
		return await executor.inTurn(work, signal);
	} finally {
		claims.end();
	}
}
