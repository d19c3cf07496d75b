/** A longer statement is most likely made for one use, and would pin much memory in a cache. */
export const longestCached = 10_000;

/** A cache of the most recently used entries. A hit costs one look-up, and only an overflow pays for a search. */
export class LruCache<Value> {
	readonly #entries = new Map<string, {value: Value; used: number}>();
	readonly #capacity: number;
	readonly #onEvict: ((value: Value) => void) | undefined;
	#clock = 0;

	constructor(capacity: number, onEvict?: (value: Value) => void) {
		this.#capacity = capacity;
		this.#onEvict = onEvict;
	}

	get(key: string): Value | undefined {
		const entry = this.#entries.get(key);
		if (entry) entry.used = this.#clock++;
		return entry?.value;
	}

	set(key: string, value: Value): Value {
		if (this.#entries.size >= this.#capacity && !this.#entries.has(key)) {
			let oldest = key;
			let least = Infinity;
			for (const [other, {used}] of this.#entries) if (used < least) [oldest, least] = [other, used];
			this.delete(oldest);
		}

		this.#entries.set(key, {value, used: this.#clock++});
		return value;
	}

	delete(key: string): void {
		const entry = this.#entries.get(key);
		if (!entry) return;
		this.#entries.delete(key);
		this.#onEvict?.(entry.value);
	}

	clear(): void {
		for (const key of this.#entries.keys()) this.delete(key);
	}
}
