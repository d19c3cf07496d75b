import {onAbort} from '../engine/index.js';

/** Lets work through one piece at a time, in the order that it came. */
export class Lock {
	/** How often it has been asked for. */
	asked = 0;
	#held = false;
	#waiters: (() => void)[] = [];
	#next = 0;

	/** Gives `undefined` if the lock was free, which spares the common case a turn. */
	acquire(signal?: AbortSignal): Promise<void> | undefined {
		signal?.throwIfAborted();
		this.asked++;
		if (this.#held) return this.#wait(signal);
		this.#held = true;
		return undefined;
	}

	release(): void {
		const waiter = this.#waiters[this.#next++];
		if (this.#next >= this.#waiters.length) [this.#waiters, this.#next] = [[], 0];
		if (waiter) waiter();
		else this.#held = false;
	}

	#wait(signal: AbortSignal | undefined): Promise<void> {
		return new Promise((resolve, reject) => {
			const forget = onAbort(signal, reject);
			this.#waiters.push(() => {
				forget();
				// A waiter that has given up passes its turn on, from a stack of its own since there may be many in a row.
				if (signal?.aborted) void Promise.resolve().then(() => this.release());
				else resolve();
			});
		});
	}

	async run<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
		await this.acquire(signal);
		try {
			return await work();
		} finally {
			this.release();
		}
	}
}
