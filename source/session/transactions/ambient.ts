import {AsyncLocalStorage} from 'node:async_hooks';

/** What `Ambient` needs to know of a transaction or a savepoint. */
interface Level {
	readonly parent: unknown;
	/** Calls the hook once the outermost transaction has committed this level's work, or it is undone. */
	onEnd(hook: (outcome: string) => unknown): void;
}

/** Those that are switched on, of all the databases in the process. */
const active = new Set<Ambient<Level>>();

/** Runs the callback outside every transaction of every database. */
export function detached<T>(callback: () => T): T {
	return [...active].reduce((inner, ambient) => () => ambient.outside(inner), callback)();
}

/**
 * Tells which transaction's callback the running code descends from. Following that slows every promise in the
 * process, so it is switched on only while the answer can matter.
 */
export class Ambient<Own extends Level> {
	readonly #storage = new AsyncLocalStorage<{readonly level: Own} | undefined>();
	/** Work left over from a rolled-back callback must still be refused, and there may be some until its mark is collected. */
	readonly #leftovers = new FinalizationRegistry<undefined>(() => this.#leave());
	#count = 0;

	get current(): Own | undefined {
		return this.#count === 0 ? undefined : this.#storage.getStore()?.level;
	}

	/** Runs `callback` at a level, and then `end`, which commits it or rolls it back. */
	enter<T>(level: Own, callback: () => T | PromiseLike<T>, end: (outcome: Promise<T>) => Promise<T>): Promise<T> {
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

	#follow(level: Own, mark: object): void {
		level.onEnd(outcome => (outcome === 'committed' ? this.#leave() : this.#leftovers.register(mark, undefined)));
	}

	#leave(): void {
		if (this.#count > 0 && --this.#count === 0) this.close();
	}
}
