import {Socket} from 'node:net';

const graceMs = 1000;

/** The sockets of one pool. Both drivers wait for the server to hang up, which a stalled one never does. */
export class Sockets {
	readonly #open = new Set<Socket>();

	create(): Socket {
		const socket = new Socket();
		this.#open.add(socket);
		socket.once('close', () => this.#open.delete(socket));
		return socket;
	}

	/** Gives the driver a moment to say goodbye, then cuts whatever is still open. */
	async close(goodbye: () => Promise<unknown>): Promise<void> {
		const closed = [...this.#open].map(async socket => new Promise(resolve => socket.once('close', resolve)));
		let timer: NodeJS.Timeout | undefined;
		await Promise.race([
			Promise.allSettled([goodbye(), ...closed]),
			new Promise(resolve => (timer = setTimeout(resolve, graceMs))),
		]);
		clearTimeout(timer);
		for (const socket of this.#open) socket.destroy();
	}
}
