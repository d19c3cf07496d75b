import {CallContext, sleep, unlessAborted, withinLimits} from '../../engine/index.js';
import type {SessionRoute} from '../route.js';
import {TransactionLevel} from './level.js';
import {type TransactionOptions, checkNestedMode} from './options.js';

const longestBackOffMs = 1000;

/** Runs a callback in a transaction, or in a savepoint of the one that the route leads to. */
export function runTransaction<T>(
	route: SessionRoute,
	options: TransactionOptions,
	callback: (level: TransactionLevel) => T | PromiseLike<T>,
): Promise<T> {
	const {pool} = route;
	const {settings, retries = 0} = options;
	const outer = route.executor();
	const run = (level: TransactionLevel): Promise<T> => {
		if (!pool.joins) level.forDatabase = undefined;
		const work = settings ? () => level.takeSettings(settings).then(() => callback(level)) : () => callback(level);
		return level.runAndCommit(work, true);
	};

	const attempts = async (signal: AbortSignal | undefined): Promise<T> => {
		const context = new CallContext(outer, {tenant: route.tenant, signal});
		if (outer instanceof TransactionLevel) {
			checkNestedMode(options, outer.mode);
			return run(await outer.nest(context, options));
		}

		for (let attempt = 0; ; attempt++) {
			const level = await outer.nest(context, options);
			try {
				return await run(level);
			} catch (error) {
				if (!level.mayRetryAfter(error) || attempt >= retries) throw error;
			}

			const pause = sleep(Math.random() * Math.min(longestBackOffMs, 10 * 2 ** attempt));
			await unlessAborted(pool.stillWorking(pause), signal);
		}
	};

	const inherited = outer instanceof TransactionLevel ? outer.signal : undefined;
	const limits = [...route.limits, {signal: options.signal, timeout: options.timeoutMs}, {signal: inherited}];
	return withinLimits(limits, attempts, 'transaction');
}
