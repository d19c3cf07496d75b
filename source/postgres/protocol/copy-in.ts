import {nextTurn} from '../../engine/index.js';
import type {Wire} from './round-trip.js';

/**
 * Feeds one COPY FROM STDIN. Nothing else can run on its connection meanwhile, and whoever makes the rows may need that.
 * So the COPY ends unless its next batch is offered within two turns of the event loop.
 */
export class CopyIn {
	readonly #first: readonly Buffer[];
	readonly #trailer: Buffer | undefined;
	readonly #onStart: (() => void) | undefined;
	#wire: Wire | undefined;
	#offered = 1;
	#written = 0;
	#unsent = 0;
	#hasEnded = false;
	#wake: (() => void) | undefined;

	constructor(first: readonly Buffer[], trailer?: Buffer, onStart?: () => void) {
		this.#onStart = onStart;
		this.#first = first;
		this.#trailer = trailer;
	}

	/** To be called once the COPY has been sent. Without `takesMore`, it has only its first batch. */
	start(wire: Wire, takesMore: boolean): void {
		// Its later batches are gone, and to store the first alone would lose them in silence.
		if (this.#hasEnded) return wire.sendCopyFail('The rows of a copy cannot be sent twice.');
		this.#wire = wire;
		this.#onStart?.();
		this.#write(this.#first);
		if (!takesMore) this.#end();
		this.#wake?.();
	}

	/** Sends a further batch once the last has left, and says whether the COPY was still there to take it. */
	async add(data: Buffer): Promise<boolean> {
		this.#offered++;
		while (!this.#hasEnded && (!this.#wire || this.#unsent > 0))
			await new Promise<void>(resolve => (this.#wake = resolve));
		if (!this.#hasEnded) this.#write([data]);
		return !this.#hasEnded;
	}

	/** To be called when the COPY is over, or will never start. */
	close(): void {
		this.#hasEnded = true;
		this.#wake?.();
	}

	#write(chunks: readonly Buffer[]): void {
		const written = ++this.#written;
		for (const chunk of chunks) this.#send(chunk);
		void nextTurn()
			.then(nextTurn)
			.then(() => {
				if (this.#offered === written) this.#end();
			});
	}

	/** The driver would copy the data twice. */
	#send(data: Buffer): void {
		const {stream} = this.#wire!;
		const header = Buffer.from('d\0\0\0\0');
		header.writeInt32BE(data.length + 4, 1);
		if (!stream.writable) return;
		stream.cork();
		stream.write(header);
		this.#unsent++;
		stream.write(data, () => {
			this.#unsent--;
			this.#wake?.();
		});
		stream.uncork();
	}

	#end(): void {
		if (this.#hasEnded) return;
		this.close();
		if (this.#trailer) this.#send(this.#trailer);
		this.#wire!.endCopyFrom();
	}
}
