import assert from 'node:assert/strict';
import {setTimeout as sleep} from 'node:timers/promises';
import {onCores} from './cores.js';

/** One library's way of doing a piece of work. */
export interface Contender<Result = unknown> {
	/** Untimed, before each run. */
	reset?(): Promise<unknown>;
	run(): Promise<Result>;
	/** Untimed: the result in a form that must be the same for every contender. */
	digest(result: Result): unknown;
}

/** A work that is set up at one size. `close` is called when it has been measured. */
export interface Contest {
	contenders: Record<string, Contender>;
	close(): Promise<unknown>;
}

export interface Work {
	title: string;
	size: number;
	rounds: number;
	/** What is measured in place of the time: the bytes of heap that the result keeps alive. */
	heap?: boolean;
	/** Whether relvar's part is the same as in another work, so that its scaling is measured there. */
	variant?: boolean;
	/** Whether the client and the servers may run on any core, as they do outside a benchmark. */
	unpinned?: boolean;
	/** The contender that relvar's ratio is to. */
	against: string;
	setUp(size: number): Promise<Contest>;
}

export const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

export function liveHeap(): number {
	globalThis.gc!();
	globalThis.gc!();
	return process.memoryUsage().heapUsed;
}

/**
 * For a work of this size or more, a run starts with a garbage collection, so that it does not pay for another's garbage. A smaller
 * one starts without, since a forced collection also discards optimised code, and the run would time the compiler.
 */
const collectedFrom = 100_000;

/** One row of each contender's last result, which keeps some of that code alive. */
const samples = new WeakMap<Contender, unknown>();

async function measureOnce({size, heap}: Work, contender: Contender, checked: boolean) {
	await contender.reset?.();
	// The last contender's result stays reachable until its pending callbacks have run.
	if (heap) await sleep(100);
	const before = heap || size >= collectedFrom ? liveHeap() : 0;
	const started = performance.now();
	const result = await contender.run();
	const cost = heap ? liveHeap() - before : performance.now() - started;
	samples.set(contender, Array.isArray(result) ? result.at(-1) : undefined);
	// Reading the result here also keeps it alive until the heap is measured.
	return {cost, digest: checked ? await contender.digest(result) : undefined};
}

/** The order of one round, from a Latin square in which each follows each other as often, and so meets its garbage. */
function orderOf<T>(entries: T[], round: number): T[] {
	const {length} = entries;
	const order = entries.map((_, turn) => entries[(round + (turn % 2 ? (turn + 1) / 2 : length - turn / 2)) % length]);
	return Math.floor(round / length) % 2 ? order.reverse() : order;
}

/** The median cost of each contender. They run in turns, and one that is listed several times runs as often in a round. */
async function inTurns(work: Work, entries: [string, Contender][], rounds: number): Promise<Record<string, number>> {
	const costs = new Map(entries.map(([name]) => [name, [] as number[]]));
	await onCores(work.unpinned ? 'any' : 'client', async () => {
		for (let round = 0; round < rounds; round++) {
			for (const [name, contender] of orderOf(entries, round)) {
				costs.get(name)!.push((await measureOnce(work, contender, work.heap ?? false)).cost);
			}
		}
	});
	return Object.fromEntries([...costs].map(([name, values]) => [name, median(values)]));
}

/** The median cost of each contender, after a round that warms them up and checks that they agree. */
export async function measure(work: Work): Promise<Record<string, number>> {
	const contest = await work.setUp(work.size);
	const entries = Object.entries(contest.contenders);
	try {
		let expected: unknown;
		for (const [name, contender] of entries) {
			const {digest} = await measureOnce(work, contender, true);
			assert.deepEqual(digest, (expected ??= digest), `${work.title}: ${name} disagrees with ${entries[0][0]}`);
		}

		return await inTurns(work, entries, work.rounds);
	} finally {
		await contest.close();
	}
}

/** relvar's median time at a work's own size and at ten times that, in turns, since a machine's speed drifts. */
export async function measureGrowth(work: Work): Promise<Record<string, number>> {
	const contests = [await work.setUp(work.size), await work.setUp(work.size * 10)];
	const [small, large] = contests.map(contest => contest.contenders.relvar);
	try {
		await measureOnce(work, small, false);
		// The small run that follows a large one pays for its garbage, and must not be the median.
		const smalls = Array.from({length: 3}, (): [string, Contender] => ['small', small]);
		return await inTurns(work, [...smalls, ['large', large]], work.size >= collectedFrom ? 3 : 5);
	} finally {
		for (const contest of contests) await contest.close();
	}
}
