import {
	type Context,
	type Executor,
	StaleSchemaError,
	type Runner,
	Unread,
	neverRepeat,
	recover,
} from '../engine/index.js';
import type {Row} from '../record/index.js';
import {type Operation, type WriteOptions, readArguments} from './arguments.js';
import type {Entry} from './entry.js';
import {Graph} from './graph/graph.js';
import {storeGraph} from './graph/store-graph.js';
import {Claims} from './overlap.js';
import {type Call, plan} from './plan.js';
import {Attempts} from './sending/attempts.js';
import {finish, settle, settleLate} from './settle.js';
import {storedUnread} from './unread.js';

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
		if (error instanceof Unread)
			return storedUnread(executor, attempts!.steps[0]!, error, unchanged).then(() => records);
		const relations = [...new Set(claims.map(claim => claim.state.shape.relation!))];
		const suspicion = {catalog, relations, error};
		const result = error instanceof StaleSchemaError && attempts?.atomic === false ? error.evidence.result : undefined;
		await recover(executor, suspicion, !result && attempts?.wrote ? neverRepeat : repeats);
		if (!result) return store(executor, call, repeats + 1);
		const [step] = attempts!.steps;
		const later = executor.catalog.latest(step!.run.reader.relation);
		for (const [at, row] of result.rows.entries()) settleLate(step!, at, row, later, written);
	}

	finish(executor, written, unchanged);
	if (written.length + unchanged.length === records.length) return records;
	return [...written, ...unchanged].sort((a, b) => a.position - b.position).map(entry => entry.record);
}

/** Writes records atomically, gives each its stored row, and resolves to those that were not skipped. */
export async function write(context: Context, operation: Operation, given: readonly unknown[]): Promise<Row[]> {
	const executor = context.executor();
	const {records, options} = readArguments(operation, given, executor.catalog.settings);
	return executor.bounded
		? executor.bounded(options.signal, (own, signal) => writeAll(own, operation, records, {...options, signal}))
		: writeAll(executor, operation, records, options);
}

async function writeAll(
	executor: Executor,
	operation: Operation,
	records: Row[],
	options: WriteOptions,
): Promise<Row[]> {
	const claims = new Claims(executor);
	const call = {operation, options, records, claims: claims.all};
	try {
		const graph = Graph.of(operation, records, options);
		claims.take(graph?.records ?? records);
		const {signal} = options;
		const run = (own: Runner): Promise<Row[]> => (graph ? storeGraph(own, graph, call) : store(own, call));
		return await executor.inTurn(
			own => (claims.overlaps ? claims.wait(signal).then(() => run(own)) : run(own)),
			signal,
		);
	} finally {
		claims.end();
	}
}
