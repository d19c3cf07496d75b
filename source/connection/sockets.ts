import {type ConnectOpts, Socket, type SocketConstructorOpts} from 'node:net';
import type {Duplex} from 'node:stream';
import {clearTimeout, setTimeout, withRealTicks} from '../engine/index.js';

const graceMs = 1000;

/** The sockets of one pool. Both drivers wait for the server to hang up, which a stalled one never does. */
export class Sockets {
	readonly #open = new Set<Socket>();

	create(options?: SocketConstructorOpts & ConnectOpts): Socket {
		const socket = new Socket(options);
		guardSocket(socket);
		this.#open.add(socket);
		socket.once('close', () => this.#open.delete(socket));
		return socket;
	}

	/** Gives the driver a moment to say goodbye, then cuts whatever is still open. */
	async close(goodbye: () => Promise<unknown>): Promise<void> {
		// An idle socket does not keep the process alive, and the timer may be a fake.
		const closed = [...this.#open].map(async socket => new Promise(resolve => socket.ref().once('close', resolve)));
		let timer: NodeJS.Timeout | undefined;
		await Promise.race([
			Promise.allSettled([withRealTicks(goodbye), ...closed]),
			new Promise(resolve => (timer = setTimeout(resolve, graceMs))),
		]);
		clearTimeout(timer);
		for (const socket of this.#open) socket.destroy();
	}
}

/** What a parser throws for a wrong length or count. Any other RangeError is that of a listener of the program's. */
const outOfBounds = new Set(['ERR_OUT_OF_RANGE', 'ERR_BUFFER_OUT_OF_BOUNDS', 'Invalid array length']);

const isMalformed = (error: unknown): error is Error =>
	outOfBounds.has((error as NodeJS.ErrnoException | undefined)?.code ?? (error as Error | undefined)?.message ?? '');

const guarded = new WeakSet<Duplex>();

/** A driver does its work in its socket's listeners, where a malformed message, or a value too long for a string of Node, would end the process. */
export function guardSocket(socket: Duplex): void {
	if (guarded.has(socket)) return;
	guarded.add(socket);
	const emit = socket.emit.bind(socket) as (...event: unknown[]) => boolean;
	socket.emit = (...event: unknown[]): boolean => {
		try {
			return withRealTicks(() => emit(...event));
		} catch (cause) {
			const isTooLong = (cause as NodeJS.ErrnoException | undefined)?.code === 'ERR_STRING_TOO_LONG';
			if (isTooLong) socket.destroy(new Error('a value is too large for a string of Node; read it in parts', {cause}));
			else if (isMalformed(cause) && event[0] === 'data')
				socket.destroy(new Error(`the server's answer is malformed: ${cause.message}`, {cause}));
			else throw cause;
			return true;
		}
	};
}
