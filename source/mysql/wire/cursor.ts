import type {EventEmitter} from 'node:events';
import type {FieldPacket} from 'mysql2';
import type {Cells} from '../../catalog/index.js';
import {lengthOf, streamBatch} from '../../engine/index.js';

/** The rows of a running statement. Reading from the socket stops while a full batch waits to be taken. */
export class RowStream {
	fields: readonly FieldPacket[] | undefined;
	readonly #socket: {pause(): void; resume(): void};
	#rows: Cells[] = [];
	#length = 0;
	#mode: 'paced' | 'keep all' | 'discard' = 'paced';
	#paused = false;
	#ended = false;
	#error: Error | undefined;
	#wake: (() => void) | undefined;

	constructor(command: EventEmitter, socket: {pause(): void; resume(): void}, onEnd: () => void) {
		this.#socket = socket;
		command.on('fields', (fields?: FieldPacket[]) => (this.fields ??= fields));
		command.on('result', (row: unknown, resultIndex = 0) => {
			if (!Array.isArray(row) || resultIndex !== 0 || this.#mode === 'discard') return;
			this.#rows.push(row as Cells);
			this.#length += lengthOf(row as Cells);
			if (!this.#isFull || this.#mode !== 'paced') return;
			this.#paused = true;
			socket.pause();
			this.#wake?.();
		});
		command.on('error', (error: Error) => this.fail(error));
		command.once('end', () => {
			this.#ended = true;
			onEnd();
			this.#wake?.();
		});
	}

	get ended(): boolean {
		return this.#ended;
	}

	get #isFull(): boolean {
		return this.#rows.length >= streamBatch.rows || this.#length >= streamBatch.length;
	}

	fail(error: Error): void {
		if (this.#ended) return;
		this.#error ??= error;
		this.#ended = true;
		this.#wake?.();
	}

	/** The next batch. Rows that came before an error are given before it is thrown. */
	async take(): Promise<Cells[]> {
		if (this.#rows.length === 0) this.#resume();
		while (!this.#ended && !this.#isFull) await new Promise<void>(resolve => (this.#wake = resolve));
		if (this.#rows.length === 0 && this.#error) throw this.#error;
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

	/** Reads to the end, and keeps nothing. */
	async discard(): Promise<void> {
		const failedBefore = this.#error !== undefined;
		this.#mode = 'discard';
		this.#rows = [];
		this.#resume();
		while (!this.#ended) await new Promise<void>(resolve => (this.#wake = resolve));
		if (this.#error && !failedBefore) throw this.#error;
	}

	#resume(): void {
		if (!this.#paused) return;
		this.#paused = false;
		this.#socket.resume();
	}
}
