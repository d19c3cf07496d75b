import {clearTimeout, onAbort, setTimeout} from '../engine/index.js';

interface Waiter {
	readonly deadline: number;
	readonly resolve: () => void;
	readonly reject: (reason: unknown) => void;
	forget: (() => void) | undefined;
}

/** The calls that wait for a place in a pool. All wait equally long, so one timer serves them. */
export class WaitingLine {
	readonly #patienceMs: number;
	readonly #timedOut: () => Error;
	readonly #waiters = new Set<Waiter>();
	#timer: NodeJS.Timeout | undefined;

	constructor(patienceMs: number, timedOut: () => Error) {
		this.#patienceMs = patienceMs;
		this.#timedOut = timedOut;
	}

	get size(): number {
		return this.#waiters.size;
	}

	/** Resolves when the call is admitted. */
	join(signal: AbortSignal | undefined): Promise<void> {
		return new Promise((resolve, reject) => {
			const waiter: Waiter = {deadline: performance.now() + this.#patienceMs, resolve, reject, forget: undefined};
			if (signal) waiter.forget = onAbort(signal, reason => this.#leave(waiter).reject(reason));
			this.#waiters.add(waiter);
			this.#timer ??= setTimeout(this.#expire, this.#patienceMs, waiter.deadline);
		});
	}

	/** Lets the first in, and says whether there was one. */
	admit(): boolean {
		if (this.#waiters.size === 0) return false;
		this.#leave(this.#waiters.values().next().value!).resolve();
		return true;
	}

	#leave(waiter: Waiter): Waiter {
		waiter.forget?.();
		this.#waiters.delete(waiter);
		if (this.#waiters.size === 0) {
			clearTimeout(this.#timer);
			this.#timer = undefined;
		}

		return waiter;
	}

	readonly #expire = (due: number): void => {
		const now = Math.max(due, performance.now());
		for (const waiter of this.#waiters) {
			if (waiter.deadline > now) {
				this.#timer = setTimeout(this.#expire, waiter.deadline - now, waiter.deadline);
				return;
			}

			this.#leave(waiter).reject(this.#timedOut());
		}
	};
}
