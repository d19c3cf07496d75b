import {unlessAborted, withinLimits} from '../../connection/index.js';
import {sleep} from '../../engine/index.js';
import {SerializationError} from '../../errors/index.js';
import type {Route} from '../views/route.js';
import {type TransactionOptions, checkNestedMode} from './options.js';
import {Scope} from './scope.js';

const longestBackOffMs = 1000;

/** Runs a callback in a transaction, or in a savepoint of the one that the route leads to. */
export function runTransaction<T>(
	route: Route,
	options: TransactionOptions,
	callback: (scope: Scope) => T | PromiseLike<T>,
): Promise<T> {
	const {base, view} = route;
	const {settings, retries = 0} = options;
	const outer = route.place();
	const run = (scope: Scope): Promise<T> => {
		if (!base.joins) scope.forDatabase = undefined;
		const work = settings ? () => scope.takeSettings(settings).then(() => callback(scope)) : () => callback(scope);
		return scope.enclose(work, true);
	};

	const attempts = async (signal?: AbortSignal): Promise<T> => {
		if (outer instanceof Scope) {
			checkNestedMode(options, outer.mode);
			return run(await outer.nest(signal, options));
		}

		for (let attempt = 0; ; attempt++) {
			const scope = await Scope.begin(base, options, 'a transaction', {signal, binds: true});
			try {
				return await run(scope);
			} catch (error) {
				const conflicted = error instanceof SerializationError || scope.doom instanceof SerializationError;
				if (!(conflicted || scope.failedForChange(error)) || attempt >= retries) throw error;
			}

			await unlessAborted(
				base.stillWorking(sleep(Math.random() * Math.min(longestBackOffMs, 10 * 2 ** attempt))),
				signal,
			);
		}
	};

	const limits = [...view.limits, {signal: options.signal, timeout: options.timeoutMs}];
	return withinLimits(
		limits.map(own => ({signal: own.signal, timeout: own.timeout, subject: 'transaction'})),
		attempts,
	);
}
