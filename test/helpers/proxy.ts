import {once} from 'node:events';
import {connect, createServer, type Socket} from 'node:net';
import {freePort, loopback} from '../../scripts/servers/system/ports.js';

/**
 * - `cut`: closes both sides, once what was forwarded has been delivered.
 * - `reset`: the same, but the client gets ECONNRESET and may lose what it has not read.
 * - `stall`: holds back everything both ways, a close too, until `resume()`.
 * - `half-close`: the client reads an end of stream, while what it writes still reaches the server (unless a request
 *   was cut short, since nothing can follow that).
 */
export type Action = 'cut' | 'reset' | 'stall' | 'half-close';

/** `up` is from the client to the server. */
export type Direction = 'up' | 'down';

/** Tried on each chunk that a client sends. A string is looked for in it; a pattern sees it as Latin-1. */
export type Match = string | RegExp | ((chunk: Buffer) => boolean);

/**
 * - `before-request`: the server never sees the chunk.
 * - `after-request`: the server gets the chunk, and may or may not have acted on it yet.
 * - `before-reply`: the server has answered, and the client sees none of it.
 * - `after-reply`: the client gets the first chunk of the answer, which is the whole of a short one.
 */
export type Point = 'before-request' | 'after-request' | 'before-reply' | 'after-reply';

export type Fault = {action: Action} & (
	| {when: Match; at: Point}
	/** Bytes count from the matching chunk on, on its connection; with no `when`, from now on, over all connections. */
	| {when?: Match; direction: Direction; afterBytes: number}
);

export type Proxy = {
	/** The target's URL, with the proxy's address. */
	url: string;
	port: number;
	/** The connections that their client has not closed yet. */
	readonly open: number;
	/** All connections so far. */
	readonly accepted: number;
	/** How often a server has answered what a client sent, handshakes included. */
	readonly roundTrips: number;
	/** Arms a fault that strikes one connection, once. The promise resolves when it does. */
	inject(fault: Fault): Promise<void>;
	/** From now on, replaces a text in what clients send by another of the same length. */
	rewrite(from: string, to: string): void;
	/** Forgets the faults that have not struck. */
	disarm(): void;
	/** Strikes every connection now. */
	strikeAll(action: Action): void;
	/** Lets the stalled connections go on, with what they held back. */
	resume(): void;
	/** New connections get ECONNREFUSED until `accept()`. Those that are open stay so. */
	refuse(): void;
	accept(): Promise<void>;
	close(): Promise<void>;
};

/** Every fault comes down to a number of bytes that may still pass one way; `chunk` is all of the next chunk. */
type Armed = {
	fault: Fault;
	struck(): void;
	countdown?: {link?: Link; direction: Direction; bytes: number | 'chunk'};
};

function matches(when: Match, chunk: Buffer): boolean {
	if (typeof when === 'function') {
		return when(chunk);
	}

	return typeof when === 'string' ? chunk.includes(when) : chunk.toString('latin1').search(when) !== -1;
}

function countdownOf(fault: Fault, link?: Link): NonNullable<Armed['countdown']> {
	if ('afterBytes' in fault) {
		return {link, direction: fault.direction, bytes: fault.afterBytes};
	}

	return {
		link,
		direction: fault.at.endsWith('request') ? 'up' : 'down',
		bytes: fault.at.startsWith('before') ? 0 : 'chunk',
	};
}

/** A client's connection and its counterpart to the server. */
class Link {
	#state: 'flowing' | 'stalled' | 'half-closed' | 'cut' = 'flowing';
	#held: Array<() => void> = [];

	constructor(
		readonly client: Socket,
		readonly server: Socket,
		onData: (direction: Direction, chunk: Buffer) => void,
	) {
		for (const direction of ['up', 'down'] as const) {
			const [from, to] = this.#ends(direction);
			from.on('data', chunk => this.whenFlowing(direction, () => onData(direction, chunk)));
			from.on('end', () => this.whenFlowing(direction, () => to.end()));
			from.on('error', () => this.#unlessStalled(() => this.strike('reset')));
			to.on('drain', () => from.resume());
		}
	}

	get isOpen(): boolean {
		return !this.client.readableEnded && !this.client.destroyed;
	}

	/** Takes a step now, after the stall, or never if that direction is closed. */
	whenFlowing(direction: Direction, step: () => void): void {
		this.#unlessStalled(() => {
			if (this.#state === 'flowing' || (this.#state === 'half-closed' && direction === 'up')) {
				step();
			}
		});
	}

	forward(direction: Direction, chunk: Buffer): void {
		const [from, to] = this.#ends(direction);
		if (chunk.length > 0 && to.writable && !to.write(chunk)) {
			from.pause();
		}
	}

	strike(action: Action): void {
		if (this.#state === 'cut') {
			return;
		}

		if (action === 'stall') {
			this.#state = this.#state === 'flowing' ? 'stalled' : this.#state;
			return;
		}

		this.#state = action === 'half-close' ? 'half-closed' : 'cut';
		this.server.resume();
		this.client.resume();
		if (action === 'reset' && this.client.writable) {
			this.client.resetAndDestroy();
		} else {
			this.client.end();
		}

		if (action !== 'half-close') {
			// Only closing outright stops a server that is busy sending and does not read.
			this.server.destroySoon();
		}

		this.#release();
	}

	resume(): void {
		if (this.#state === 'stalled') {
			this.#state = 'flowing';
			this.#release();
		}
	}

	#release(): void {
		for (const step of this.#held.splice(0)) {
			this.#unlessStalled(step);
		}
	}

	#unlessStalled(step: () => void): void {
		if (this.#state === 'stalled') {
			this.#held.push(step);
		} else {
			step();
		}
	}

	#ends(direction: Direction): [from: Socket, to: Socket] {
		return direction === 'up' ? [this.client, this.server] : [this.server, this.client];
	}
}

/**
 * Starts a TCP proxy on loopback in front of a test server.
 *
 * @example
 * const proxy = await startProxy(database.url);
 * const struck = proxy.inject({when: /commit\b/i, at: 'before-reply', action: 'cut'});
 */
export async function startProxy(targetUrl: string): Promise<Proxy> {
	const target = new URL(targetUrl);
	const targetPort = Number(target.port) || (target.protocol.startsWith('postgres') ? 5432 : 3306);
	const port = await freePort();
	const links = new Set<Link>();
	const armed = new Set<Armed>();
	let accepted = 0;
	let roundTrips = 0;
	let rewriting: [from: string, to: string] | undefined;

	function relay(link: Link, direction: Direction, chunk: Buffer): void {
		for (const entry of armed) {
			if (!entry.countdown && direction === 'up' && matches(entry.fault.when!, chunk)) {
				entry.countdown = countdownOf(entry.fault, link);
			}

			const {countdown} = entry;
			if (countdown?.direction !== direction || (countdown.link ?? link) !== link) {
				continue;
			}

			const allowed = countdown.bytes === 'chunk' ? chunk.length : countdown.bytes;
			if (allowed > chunk.length) {
				countdown.bytes = allowed - chunk.length;
				continue;
			}

			armed.delete(entry);
			link.forward(direction, chunk.subarray(0, allowed));
			link.strike(entry.fault.action);
			if (entry.fault.action === 'stall') {
				link.whenFlowing(direction, () => link.forward(direction, chunk.subarray(allowed)));
			} else if (direction === 'up' && allowed < chunk.length) {
				link.server.end();
			}

			entry.struck();
			return;
		}

		link.forward(direction, chunk);
	}

	const listener = createServer({allowHalfOpen: true, noDelay: true}, client => {
		const server = connect({host: target.hostname, port: targetPort, allowHalfOpen: true, noDelay: true});
		let previous: Direction = 'down';
		const link: Link = new Link(client, server, (direction, chunk) => {
			roundTrips += Number(previous === 'up' && direction === 'down');
			previous = direction;
			if (rewriting && direction === 'up' && chunk.includes(rewriting[0]))
				chunk.write(rewriting[1], chunk.indexOf(rewriting[0]));
			relay(link, direction, chunk);
		});
		accepted++;
		links.add(link);
		for (const socket of [client, server]) {
			socket.on('close', () => client.destroyed && server.destroyed && links.delete(link));
		}
	});

	async function accept(): Promise<void> {
		if (!listener.listening) {
			await once(listener.listen(port, loopback), 'listening');
		}
	}

	await accept();
	return {
		url: Object.assign(new URL(target), {hostname: loopback, port}).href,
		port,
		get open() {
			return [...links].filter(link => link.isOpen).length;
		},
		get accepted() {
			return accepted;
		},
		get roundTrips() {
			return roundTrips;
		},
		inject: fault =>
			new Promise(struck => {
				armed.add({fault, struck, countdown: fault.when === undefined ? countdownOf(fault) : undefined});
			}),
		rewrite: (from, to) => void (rewriting = [from, to]),
		disarm: () => armed.clear(),
		strikeAll: action => links.forEach(link => link.strike(action)),
		resume: () => links.forEach(link => link.resume()),
		refuse: () => void listener.close(),
		accept,
		async close() {
			const closed = new Promise(resolve => listener.close(resolve));
			for (const {client, server} of links) {
				client.destroy();
				server.destroy();
			}

			await closed;
		},
	};
}
