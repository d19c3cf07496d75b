import {
	type CallContext,
	type ContextSource,
	StaleSchemaError,
	Unread,
	isExplainedBySchema,
	runCall,
} from '../engine/index.js';
import type {Row} from '../record/index.js';
import {type Operation, readArguments} from './arguments.js';
import type {Entry} from './entry.js';
import {Graph} from './graph/graph.js';
import {storeGraph} from './graph/store-graph.js';
import {Claims} from './overlap.js';
import {type Call, plan} from './plan.js';
import {Attempts} from './sending/attempts.js';
import {finish, settle, settleLate} from './settle.js';
import {storedUnread} from './unread.js';

/** One attempt at storing records that have no links to write. */
async function store(context: CallContext, call: Call): Promise<Row[]> {
	const {records, claims, options} = call;
	const written: Entry[] = [];
	context.attempt.relations.push([...new Set(claims.map(claim => claim.state.shape.relation!))]);
	const {runs, unchanged} = plan(context.catalog, call);
	const attempts = new Attempts(context, runs, options, records.length === 1);
	try {
		const outcomes = await attempts.run();
		for (const [index, step] of attempts.steps.entries()) settle(step, outcomes[index]!, written);
	} catch (error) {
		const [step] = attempts.steps;
		if (error instanceof Unread) return storedUnread(context, step!, error, unchanged).then(() => records);
		// MariaDB shows a change of type only in what a stored INSERT returns. The records then take that by the new catalog.
		const result = error instanceof StaleSchemaError && !attempts.atomic ? error.evidence.result : undefined;
		if (!result || !(await isExplainedBySchema(context, error))) throw error;
		const later = context.with({}).catalog.latest(step!.run.reader.relation);
		for (const [at, row] of result.rows.entries()) settleLate(step!, at, row, later, written);
	}

	finish(context.executor, written, unchanged);
	if (written.length + unchanged.length === records.length) return records;
	return [...written, ...unchanged].sort((a, b) => a.position - b.position).map(entry => entry.record);
}

/** Writes records atomically, gives each its stored row, and resolves to those that were not skipped. */
export async function write(session: ContextSource, operation: Operation, given: readonly unknown[]): Promise<Row[]> {
	const context = session.context();
	const {records, options} = readArguments(operation, given, context.catalog.settings);
	const claims = new Claims(context.executor);
	try {
		const graph = Graph.of(operation, records, options);
		claims.take(graph?.records ?? records);
		const call = {operation, options, records, claims: claims.all};
		const run = (own: CallContext): Promise<Row[]> => (graph ? storeGraph(own, graph, call) : store(own, call));
		return await runCall(context.limitedBy({signal: options.signal}), own => claims.whenFree(own, run));
	} finally {
		claims.end();
	}
}
