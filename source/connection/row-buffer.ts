import type {Cells} from '../catalog/index.js';
import {lengthOf} from '../engine/index.js';

/** What a stream reads at once, at most: so many rows, or so many characters and bytes in their cells. */
export const streamBatch = {rows: 1000, length: 2 ** 23};

interface Socket {
	pause(): unknown;
	resume(): unknown;
}

/** The rows of a running statement. Reading from the socket stops while a full batch waits to be taken. */
export class RowBuffer {
	readonly #socket: Socket;
	readonly #capacity: typeof streamBatch;
	#rows: Cells[] = [];
	#length = 0;
	#mode: 'paced' | 'keep all' | 'discard' = 'paced';
	#paused = false;
	#ended = false;
	#failure: {readonly error: unknown} | undefined;
	#wake: (() => void) | undefined;

	constructor(socket: Socket, capacity = streamBatch) {
		this.#socket = socket;
		this.#capacity = capacity;
	}

	/** Whether the server has sent all that it will. */
	get ended(): boolean {
		return this.#ended;
	}

	/** Whether it has ended well, and every row has been taken. */
	get isDrained(): boolean {
		return this.#ended && this.#rows.length === 0 && !this.#failure;
	}

	get #isFull(): boolean {
		return this.#rows.length >= this.#capacity.rows || this.#length >= this.#capacity.length;
	}

	add(row: Cells): void {
		if (this.#mode === 'discard') return;
		this.#rows.push(row);
		this.#length += lengthOf(row);
		if (!this.#isFull || this.#mode !== 'paced') return;
		this.#paused = true;
		this.#socket.pause();
		this.#wake?.();
	}

	end(failure?: {readonly error: unknown}): void {
		if (this.#ended) return;
		this.#ended = true;
		this.#failure = failure;
		this.#resume();
		this.#wake?.();
	}

	/** The next batch. Rows that came before an error are given before it is thrown. */
	async take(): Promise<Cells[]> {
		if (this.#rows.length === 0) this.#resume();
		while (!this.#ended && !this.#isFull) await this.#change();
		if (this.#rows.length === 0 && this.#failure) throw this.#failure.error;
		const rows = this.#rows;
		this.#rows = [];
		this.#length = 0;
		return rows;
	}

	/** Lets the rest of the rows come into memory, since another statement needs the connection. */
	keepAll(): void {
		if (this.#mode === 'paced') this.#mode = 'keep all';
		this.#resume();
	}

	/** Reads to the end, and keeps nothing. It throws an error that comes meanwhile. */
	async discard(): Promise<void> {
		if (this.#ended) return;
		this.#mode = 'discard';
		this.#rows = [];
		this.#resume();
		while (!this.ended) await this.#change();
		if (this.#failure) throw this.#failure.error;
	}

	#change(): Promise<void> {
		return new Promise(resolve => (this.#wake = resolve));
	}

	#resume(): void {
		if (!this.#paused) return;
		this.#paused = false;
		this.#socket.resume();
	}
}
