import {Duplex} from 'node:stream';
import {inNextTurn} from '../../engine/index.js';
import type {Backend} from './backend.js';
import {MessageReader, tags} from './messages.js';

const protocolMajor = 3;

/** What pg takes for a socket, with the embedded backend at its other end. */
export class EmbeddedSocket extends Duplex {
	readonly #backend: Backend;
	readonly #onStartup: (socket: EmbeddedSocket) => void;
	readonly #reader = new MessageReader();
	#isScheduled = false;

	constructor(backend: Backend, onStartup: (socket: EmbeddedSocket) => void) {
		super();
		this.#backend = backend;
		this.#onStartup = onStartup;
	}

	connect(): this {
		inNextTurn(() => this.emit('connect'));
		return this;
	}

	setNoDelay(): this {
		return this;
	}

	ref(): this {
		return this;
	}

	unref(): this {
		return this;
	}

	override _read(): void {
		// Replies are pushed as they are made.
	}

	override _write(chunk: Buffer, _encoding: string, done: () => void): void {
		this.#reader.add(chunk);
		done();
		if (this.#isScheduled) return;
		this.#isScheduled = true;
		// The engine blocks while it works. A turn of the event loop gathers the batch, and lets timers and I/O run.
		inNextTurn(() => {
			this.#isScheduled = false;
			this.#serve().catch((error: unknown) => this.destroy(error as Error));
		});
	}

	override _final(done: () => void): void {
		done();
		inNextTurn(() => this.destroy());
	}

	async #serve(): Promise<void> {
		const messages = this.#reader.take().filter(each => each[0] !== tags.terminate);
		const [first] = messages;
		if (this.destroyed || !first) return;
		if (first[0] !== tags.startup) {
			this.push(await this.#backend.answer(messages));
		} else if (first.readUInt16BE(4) === protocolMajor) {
			this.#onStartup(this);
			this.push(await this.#backend.greet(first));
		} else {
			// A request to cancel finds nothing running, or it could not have been read.
			this.destroy();
		}
	}
}
