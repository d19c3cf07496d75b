import type {Bytes} from '../../types/index.js';
/** Below this length a loop over the characters beats a call into the runtime. */
const shortText = 12;
/** Node writes nothing, in silence, if it is offered more room than this. */
const mostRoom = 2 ** 31 - 1;

/** A buffer for what is sent to the server. Only `reserve` makes room, and numbers are big-endian. */
export class ByteWriter {
	buffer: Buffer;
	length = 0;

	constructor(capacity: number) {
		this.buffer = Buffer.allocUnsafe(capacity);
	}

	/** V8 drops the code that it has optimised for a class when a full collection finds no instance. */
	static readonly spare = new ByteWriter(0);

	/** At least as many bytes as a text takes. */
	static roomFor(text: string): number {
		return text.length > 10_000 ? Buffer.byteLength(text) : text.length * 3;
	}

	/** Makes room for a text and `extra` more bytes. */
	reserve(text: string, extra: number): void {
		const needed = this.length + extra + ByteWriter.roomFor(text);
		if (needed <= this.buffer.length) return;
		const larger = Buffer.allocUnsafe(Math.max(needed, this.buffer.length * 2));
		this.buffer.copy(larger, 0, 0, this.length);
		this.buffer = larger;
	}

	/** Adds a text if it is short and has only ASCII from the space on and no backslash. */
	addPlain(text: string, longest = shortText): boolean {
		const {buffer, length} = this;
		if (text.length > longest) return false;
		for (let at = 0; at < text.length; at++) {
			const code = text.charCodeAt(at);
			if (code < 0x20 || code > 0x7f || code === 0x5c) return false;
			buffer[length + at] = code;
		}

		this.length += text.length;
		return true;
	}

	add(text: string): void {
		if (this.addPlain(text)) return;
		this.length += (this.buffer as Bytes).utf8Write(
			text,
			this.length,
			Math.min(this.buffer.length - this.length, mostRoom),
		);
	}

	/** Adds a text after four bytes that give its size. */
	addCounted(text: string): void {
		const start = (this.length += 4);
		this.add(text);
		this.setInt32(start - 4, this.length - start);
	}

	addBytes(bytes: Buffer): this {
		this.buffer.set(bytes, this.length);
		this.length += bytes.length;
		return this;
	}

	addInt16(value: number): this {
		this.buffer[this.length++] = value >> 8;
		this.buffer[this.length++] = value;
		return this;
	}

	addInt32(value: number): this {
		this.setInt32(this.length, value);
		this.length += 4;
		return this;
	}

	setInt32(at: number, value: number): void {
		const {buffer} = this;
		buffer[at] = value >> 24;
		buffer[at + 1] = value >> 16;
		buffer[at + 2] = value >> 8;
		buffer[at + 3] = value;
	}

	finish(): Buffer {
		return this.buffer.subarray(0, this.length);
	}
}
