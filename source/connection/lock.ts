import {clearTimeout, onAbort, setTimeout} from '../engine/index.js';

interface Waiter {
	readonly deadline: number;
	/** Absent once it has given up. With an error it rejects. */
	settle: ((failure?: {readonly error: Error}) => void) | undefined;
}

/** How long a waiter waits at most. All wait equally long, so one timer serves them. */
interface Patience {
	readonly milliseconds: number;
	readonly timedOut: () => Error;
}

/** Lets so many pieces of work through at a time, in the order that they came. */
export class Lock {
	/** How often it has been asked for, how many hold it, and how many wait. */
	asked = 0;
	held = 0;
	waiting = 0;
	readonly #places: number;
	readonly #patience: Patience | undefined;
	#queue: Waiter[] = [];
	#next = 0;
	#timer: NodeJS.Timeout | undefined;

	constructor(places = 1, patience?: Patience) {
		this.#places = places;
		this.#patience = patience;
	}

	/** Gives `undefined` if a place was free, which spares the common case a turn. */
	acquire(signal?: AbortSignal): Promise<void> | undefined {
		signal?.throwIfAborted();
		this.asked++;
		if (this.held >= this.#places) return this.#wait(signal);
		this.held++;
		return undefined;
	}

	release(): void {
		const first = this.#first();
		if (first) first.settle!();
		else this.held--;
	}

	async run<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
		await this.acquire(signal);
		try {
			return await work();
		} finally {
			this.release();
		}
	}

	#first(): Waiter | undefined {
		while (this.#next < this.#queue.length && !this.#queue[this.#next]!.settle) this.#next++;
		// Under steady load the queue is never empty, and must not grow for ever.
		if (this.#next * 2 > this.#queue.length) [this.#queue, this.#next] = [this.#queue.slice(this.#next), 0];
		return this.#queue[this.#next];
	}

	#wait(signal: AbortSignal | undefined): Promise<void> {
		return new Promise((resolve, reject) => {
			const patience = this.#patience;
			const forget = onAbort(signal, error => waiter.settle!({error: error as Error}));
			const waiter: Waiter = {
				deadline: patience ? performance.now() + patience.milliseconds : Infinity,
				settle: failure => {
					waiter.settle = undefined;
					forget();
					if (--this.waiting === 0) clearTimeout(this.#timer);
					if (failure) reject(failure.error);
					else resolve();
				},
			};
			this.#queue.push(waiter);
			if (this.waiting++ === 0 && patience)
				this.#timer = setTimeout(this.#expire, patience.milliseconds, waiter.deadline);
		});
	}

	readonly #expire = (due: number): void => {
		const now = Math.max(due, performance.now());
		let first = this.#first();
		for (; first && first.deadline <= now; first = this.#first()) first.settle!({error: this.#patience!.timedOut()});
		if (first) this.#timer = setTimeout(this.#expire, first.deadline - now, first.deadline);
	};
}
