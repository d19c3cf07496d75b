// The one loop that decides whether a call runs again.
import {UnreadRoutine, revalidateRoutine} from '../routines.js';
import type {Result, Statement} from '../statement.js';
import {Attempt, type CallContext} from './context.js';
import type {CallWork, ExecOptions, ResultStream} from './executor.js';
import {withinLimits} from './limits.js';
import {mayBeSchemaChange} from './stale-schema.js';

/** Enough for a migration that changes a table in several steps while the call is under way. */
const mostRepeats = 4;

/** Whether a change of the schema is behind an attempt's error. The catalog then has that change. */
export async function isExplainedBySchema(context: CallContext, error: unknown): Promise<boolean> {
	if (!mayBeSchemaChange(error)) return false;
	try {
		const hasNewRelations = await context.executor.revalidate(context, error);
		return hasNewRelations || (await revalidateRoutine(context));
	} catch {
		return false;
	}
}

async function repeating<T>(first: CallContext, work: CallWork<T>): Promise<T> {
	for (let context = first, repeats = 0; ; context = context.with({attempt: new Attempt()})) {
		context.signal?.throwIfAborted();
		const reading = context.executor.catalogs.catchUp(context);
		if (reading) context = await reading;
		try {
			return await work(context);
		} catch (error) {
			if (error instanceof UnreadRoutine && context.mayRepeat) {
				await error.read(context);
				continue;
			}

			const isExplained = await isExplainedBySchema(context, error);
			if (context.attempt.effect === 'applied') throw context.executor.failAfterWrite(error);
			if (context.mayRepeat && mayBeSchemaChange(error)) context.signal?.throwIfAborted();
			if (!isExplained || !context.mayRepeat || repeats++ >= mostRepeats) throw error;
		}
	}
}

/**
 * Runs a call under its limits and in its turn. If an attempt fails for a change of the schema and has left nothing
 * behind, it is made again under the new catalog, before any later call of its transaction.
 */
export function runCall<T>(context: CallContext, work: CallWork<T>, isBatch = false): Promise<T> {
	const {executor, limits} = context;
	const start = (own: CallContext): Promise<T> =>
		executor.inTurn ? executor.inTurn(own, inTurn => repeating(inTurn, work), isBatch) : repeating(own, work);
	return limits.length === 0 ? start(context) : withinLimits(limits, signal => start(context.with({signal})));
}

/** What a stream runs, and what it makes of each batch. */
export interface StreamPlan<Item> {
	readonly statement: Statement;
	readonly options: ExecOptions;
	read(batch: Result, stream: ResultStream, context: CallContext): Item[] | Promise<Item[]>;
}

/** Reads a result in batches, each of which is a call. Only the first can be repeated. */
export async function* streamCall<Item>(
	context: CallContext,
	planFor: (context: CallContext) => StreamPlan<Item> | undefined,
): AsyncGenerator<Item[], void, undefined> {
	let open: {readonly plan: StreamPlan<Item>; readonly stream: ResultStream; readonly first: Attempt} | undefined;
	let hasGiven = false;
	const next = async (own: CallContext): Promise<Item[]> => {
		if (!open) {
			const plan = planFor(own);
			if (!plan) return [];
			open = {plan, stream: own.executor.openStream(plan.statement, own, plan.options), first: own.attempt};
		}

		const {plan, stream, first} = open;
		if (hasGiven) own.attempt.relations.push(...first.relations);
		try {
			const batch = await stream.read(own);
			return batch.rows.length > 0 ? await plan.read(batch, stream, own) : [];
		} catch (error) {
			if (hasGiven && own.mayRepeat) own.attempt.effect = 'unknown';
			if (hasGiven) throw error;
			open = undefined;
			await stream.close(own, true).catch(() => undefined);
			throw error;
		}
	};

	const close = (failed: boolean): Promise<void> =>
		withinLimits(context.limits, async signal => open?.stream.close(context.with({signal}), failed));
	let hasFailed = false;
	try {
		for (; ; hasGiven = true) {
			const items = await runCall(context.with({attempt: new Attempt()}), next, true);
			if (items.length === 0) return;
			yield items;
		}
	} catch (error) {
		hasFailed = true;
		await close(true).catch(() => undefined);
		throw open?.stream.hasStored ? context.executor.failAfterWrite(error) : error;
	} finally {
		if (!hasFailed) await close(false);
	}
}
