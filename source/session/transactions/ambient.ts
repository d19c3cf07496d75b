import {AsyncLocalStorage} from 'node:async_hooks';
import type {TransactionLevel} from './level.js';

/** Those that are switched on, of all the databases in the process. */
const active = new Set<Ambient>();

/** Runs the callback outside every transaction of every database. */
export function detached<T>(callback: () => T): T {
	return [...active].reduce((inner, ambient) => () => ambient.outside(inner), callback)();
}

/**
 * Tells which transaction's callback the running code descends from. Following that slows every promise in the
 * process, so it is switched on only while the answer can matter.
 */
export class Ambient {
	readonly #storage = new AsyncLocalStorage<{readonly level: TransactionLevel} | undefined>();
	/** Work left over from a rolled-back callback must still be refused, and there may be some until its mark is collected. */
	readonly #leftovers = new FinalizationRegistry<undefined>(() => this.#leave());
	#count = 0;

	get current(): TransactionLevel | undefined {
		return this.#count === 0 ? undefined : this.#storage.getStore()?.level;
	}

	/** Runs `callback` at a level, and then `end`, which commits it or rolls it back. */
	enter<T>(
		level: TransactionLevel,
		callback: () => T | PromiseLike<T>,
		end: (outcome: Promise<T>) => Promise<T>,
	): Promise<T> {
		// Work left over from a savepoint must be refused too, so its mark keeps those around it from being collected.
		const mark = {level, outer: level.parent ? this.#storage.getStore() : undefined};
		if (this.#count++ === 0) active.add(this);
		// A savepoint that is released may yet be undone, so its work is followed until the whole has ended.
		this.#follow(level, mark);
		return end((async () => this.#storage.run(mark, callback))());
	}

	outside<T>(callback: () => T): T {
		return this.#count === 0 ? callback() : this.#storage.run(undefined, callback);
	}

	close(): void {
		this.#count = 0;
		this.#storage.disable();
		active.delete(this);
	}

	#follow(level: TransactionLevel, mark: object): void {
		level.onEnd(outcome => (outcome === 'committed' ? this.#leave() : this.#leftovers.register(mark, undefined)));
	}

	#leave(): void {
		if (this.#count > 0 && --this.#count === 0) this.close();
	}
}
