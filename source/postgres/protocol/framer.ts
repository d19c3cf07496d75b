/*
`pg` makes a message, an array and a string for each field of each row, which alone takes as long as other drivers'
whole call. So relvar stands between the socket and pg's parser, and takes the rows of its own statements as bytes.
pg gets every other message whole, and so still signs in, does TLS, reports errors and runs the program's own queries.
*/
import type {OnReadOpts} from 'node:net';
import type {Duplex} from 'node:stream';
import type pg from 'pg';
import {inNextTick} from '../../engine/index.js';

/** Takes the body of a DataRow. The bytes are its to read only until it returns. */
export interface RowTaker {
	takeRow(bytes: Buffer, start: number, end: number): void;
}

type Listener = (chunk: Buffer) => void;

const headerSize = 5;
const [dataRow, error, notice, ready] = Buffer.from('DENZ') as unknown as [number, number, number, number];
const readyHeader = Buffer.from('Z\0\0\0\u0005');

/** By its tag, the longest that a message can be. The server cannot make one of more than 1 GiB, and libpq has the same short limit. */
const longest = new Int32Array(256);
for (const tag of Buffer.from('123CGHISWZcns')) longest[tag] = 30_000;
for (const tag of Buffer.from('ADENTdt')) longest[tag] = 2 ** 30 + 3;

/** `guardSocket` ends the connection for this error, as it does for one from reading past the end of a Buffer. */
export const malformed = (what: string): Error => Object.assign(new RangeError(what), {code: 'ERR_OUT_OF_RANGE'});

/** The size of the message that starts here, with its header. */
function sizeAt(bytes: Buffer, at: number): number {
	const length = bytes.readInt32BE(at + 1);
	if (length >= 4 && length <= longest[bytes[at]!]!) return length + 1;
	throw malformed(`a message has the tag ${bytes[at]!} and the length ${length >>> 0}`);
}

/** pg would loop for ever over an error or a notice whose fields do not end. */
function checkFields(bytes: Buffer, start: number, end: number): void {
	let at = start;
	while (at < end && bytes[at] !== 0) at = bytes.indexOf(0, at) + 1 || end;
	if (at !== end - 1) throw malformed('the fields of an error or a notice do not end with it');
}

const bySocket = new WeakMap<Duplex, Framer>();

/** Cuts what one socket receives into messages. It belongs to the client, and stays on one of a caller's pool. */
export class Framer {
	/** While there is none, or the bytes cannot be had, pg parses the rows too. */
	taker: RowTaker | undefined;
	/** Whether it is known where a message starts. Until then pg may hold part of one, and so gets everything. */
	isInStep = false;
	readonly #socket: Duplex;
	readonly #toDriver: Listener;
	/** How many ReadyForQuery messages pg has parsed. */
	#readies = 0;
	/** A message that has come in part, with room for the rest once its header is whole. */
	#partial: Buffer | undefined;
	#filled = 0;

	private constructor(connection: pg.Connection, toDriver: Listener) {
		this.#socket = connection.stream;
		this.#toDriver = toDriver;
		connection.on('readyForQuery', () => this.#readies++);
		this.#socket.on('data', this.#onData).off('data', toDriver);
	}

	/** There is none if something else listens to the socket too, since then it is not known which listener is pg's. */
	static of({connection}: pg.Client): Framer | undefined {
		const {stream} = connection;
		const listeners = stream.rawListeners('data') as Listener[];
		if (!bySocket.has(stream) && listeners.length === 1) bySocket.set(stream, new Framer(connection, listeners[0]!));
		return bySocket.get(stream);
	}

	/** Whether nothing will keep the bytes that a socket has just received, so that their buffer can be used again. */
	static isReading(socket: Duplex): boolean {
		const framer = bySocket.get(socket);
		const isDirect =
			socket.readableFlowing === true && socket.readableLength === 0 && socket.listenerCount('data') === 1;
		return isDirect && framer?.taker !== undefined && framer.isInStep;
	}

	readonly #onData = (chunk: Buffer): void => {
		if (this.#socket.destroyed) return;
		try {
			if (this.isInStep) this.#frame(chunk);
			else this.#seekStep(chunk);
		} catch (cause) {
			// The rest of the chunk is lost, so nothing that follows could be understood.
			inNextTick(socket => socket.destroy(), this.#socket);
			throw cause;
		}
	};

	/** A row could end in the bytes of a ReadyForQuery, so pg must have seen one too. */
	#seekStep(chunk: Buffer): void {
		const before = this.#readies;
		this.#toDriver(chunk);
		this.isInStep = this.#readies > before && chunk.subarray(-headerSize - 1, -1).equals(readyHeader);
	}

	#frame(chunk: Buffer): void {
		const partial = this.#partial;
		const bytes = partial && partial.length < headerSize ? Buffer.concat([partial, chunk]) : chunk;
		let at = 0;
		if (partial && bytes === chunk) {
			at = chunk.copy(partial, this.#filled);
			this.#filled += at;
			if (this.#filled < partial.length) return;
			this.#dispatch(partial, 0);
		}

		at = this.#dispatch(bytes, at);
		const rest = bytes.length - at;
		this.#partial = rest === 0 ? undefined : Buffer.allocUnsafe(rest < headerSize ? rest : sizeAt(bytes, at));
		if (this.#partial) this.#filled = bytes.copy(this.#partial, 0, at);
	}

	/** Hands on the whole messages from `start`, and gives where they end. */
	#dispatch(bytes: Buffer, start: number): number {
		let [unsent, at, lastTag] = [start, start, dataRow];
		while (at + headerSize <= bytes.length) {
			const tag = bytes[at]!;
			const end = at + sizeAt(bytes, at);
			if (end > bytes.length) break;
			if (tag === dataRow) {
				// What came before decides whose row this is.
				if (lastTag !== dataRow) {
					this.#toDriver(bytes.subarray(unsent, at));
					unsent = at;
				}

				if (this.taker) unsent = end;
				this.taker?.takeRow(bytes, at + headerSize, end);
			} else if (tag === error || tag === notice) {
				checkFields(bytes, at + headerSize, end);
			} else if (tag === ready && end !== at + headerSize + 1) {
				throw malformed('a ReadyForQuery has no status');
			}

			lastTag = tag;
			at = end;
		}

		if (unsent < at) this.#toDriver(bytes.subarray(unsent, at));
		return at;
	}
}

const received = Buffer.allocUnsafeSlow(2 ** 16);

/** Node's option for a socket of relvar's own, which spares each read a new buffer. Bun and Deno only imitate that part of Node. */
export const onread: OnReadOpts | undefined =
	'bun' in process.versions || 'deno' in process.versions
		? undefined
		: {
				buffer: received,
				callback(this: Duplex, length) {
					const chunk = received.subarray(0, length);
					// The program may read the socket as a stream, as pg-copy-streams does.
					if (!Framer.isReading(this)) return this.push(Buffer.from(chunk));
					this.emit('data', chunk);
					return true;
				},
			};
