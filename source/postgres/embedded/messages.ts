/** The bytes that name the protocol's messages. A letter can mean one thing from the client and another from the server. */
export const tags = {
	startup: 0,
	query: 0x51,
	execute: 0x45,
	sync: 0x53,
	terminate: 0x58,
	copyData: 0x64,
	copyDone: 0x63,
	copyFail: 0x66,
	error: 0x45,
	complete: 0x43,
	empty: 0x49,
	suspended: 0x73,
	ready: 0x5a,
	copyIn: 0x47,
};

export function message(tag: number, body = ''): Buffer {
	const bytes = Buffer.from(`\0\0\0\0\0${body}`);
	bytes[0] = tag;
	bytes.writeUInt32BE(bytes.length - 1, 1);
	return bytes;
}

/** Cuts the client's bytes into whole messages, however they were split when written. */
export class MessageReader {
	#chunks: Buffer[] = [];
	#length = 0;
	/** How many bytes are worth looking at, so that a huge message is joined once and not once for each piece. */
	#wanted = 5;

	add(chunk: Buffer): void {
		this.#chunks.push(chunk);
		this.#length += chunk.length;
	}

	take(): Buffer[] {
		if (this.#length < this.#wanted) return [];
		let bytes = this.#chunks.length === 1 ? this.#chunks[0]! : Buffer.concat(this.#chunks);
		const messages: Buffer[] = [];
		while (true) {
			// The opening message has no tag, and starts with the high byte of its length.
			const start = bytes[0] === tags.startup ? 0 : 1;
			this.#wanted = bytes.length < 5 ? 5 : start + Math.max(4, bytes.readUInt32BE(start));
			if (bytes.length < this.#wanted) break;
			messages.push(bytes.subarray(0, this.#wanted));
			bytes = bytes.subarray(this.#wanted);
		}

		this.#chunks = bytes.length > 0 ? [bytes] : [];
		this.#length = bytes.length;
		return messages;
	}
}
