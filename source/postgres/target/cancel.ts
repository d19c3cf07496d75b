import {once} from 'node:events';
import {Socket, isIP} from 'node:net';
import type {Duplex} from 'node:stream';
import {type ConnectionOptions, connect as connectTls} from 'node:tls';
import type pg from 'pg';
import {readFailure} from '../../connection/index.js';
import {ConnectionError} from '../../errors/index.js';
import {isSocket, serverLabel} from './servers.js';

/** What pg sets on a client and its typings leave out. */
type Backend = Omit<pg.Client, 'ssl'> & {
	processID: number;
	secretKey: number;
	ssl: boolean | ConnectionOptions;
	sslNegotiation?: string;
};

const timeoutMs = 3000;
const cancelRequestCode = 80_877_102;
const sslRequestCode = 80_877_103;

/** A client does not keep the function that made its stream. */
const origins = new WeakMap<pg.ClientBase, pg.ClientConfig>();

/** Remembers the configuration that a client was made with, for the sake of its `stream`. */
export function noteOrigin(client: pg.ClientBase, config: pg.ClientConfig): void {
	origins.set(client, config);
}

function packet(...words: number[]): Buffer {
	const bytes = Buffer.alloc(4 + words.length * 4);
	for (const [index, word] of [bytes.length, ...words].entries()) bytes.writeInt32BE(word, index * 4);
	return bytes;
}

function dial(client: Backend, socket: Socket, isCustom: boolean): void {
	const {host, port} = client;
	const {remoteAddress = host} = client.connection.stream as {remoteAddress?: string};
	if (isSocket(host)) {
		socket.connect(serverLabel(host, port));
	} else {
		// A name may have several addresses, and only one of them runs the statement.
		socket.connect(port, isCustom ? host : remoteAddress);
	}
}

/** The request goes the way the client went: its key is a secret, and a proxy may route by the TLS name. */
async function secure(client: Backend, socket: Socket, signal: AbortSignal): Promise<Duplex> {
	const isDirect = client.sslNegotiation === 'direct';
	if (!isDirect) {
		socket.write(packet(sslRequestCode));
		const [answer] = (await once(socket, 'data', {signal})) as [Buffer];
		if (answer.toString() !== 'S') throw new Error('the server declined TLS');
	}

	const {host, ssl} = client;
	const stream = connectTls({
		host,
		...(typeof ssl === 'object' && {...ssl, key: ssl.key}),
		...(!isIP(host) && (ssl as ConnectionOptions).servername !== '' && {servername: host}),
		...(isDirect && {ALPNProtocols: ['postgresql']}),
		socket,
	});
	stream.on('error', () => undefined);
	await once(stream, 'secureConnect', {signal});
	return stream;
}

/**
 * Asks the server to cancel what the client is running. It resolves once the server has hung up, which it does after
 * passing the request on, so a statement sent later is safe from it. After a rejection the client is not safe to reuse.
 */
export async function cancelStatement(client: pg.Client): Promise<void> {
	const backend = client as Backend;
	const factory = origins.get(client)?.stream;
	const custom = typeof factory === 'function' ? (factory() as Socket | undefined) : undefined;
	const socket = custom ?? new Socket();
	const signal = AbortSignal.timeout(timeoutMs);
	socket.on('error', () => undefined);
	try {
		dial(backend, socket, custom !== undefined);
		await once(socket, 'connect', {signal});
		const stream = backend.ssl ? await secure(backend, socket, signal) : socket;
		// The socket stays open for writing, since PgBouncer drops a request whose sender has hung up.
		stream.write(packet(cancelRequestCode, backend.processID, backend.secretKey));
		await once(stream.resume(), 'close', {signal}).catch((error: unknown) => {
			if (readFailure(error).code !== 'ECONNRESET') throw error;
		});
	} catch (error) {
		const reason = signal.aborted ? `no answer in ${timeoutMs} ms` : readFailure(error).message;
		throw new ConnectionError(`Cannot cancel the statement on ${serverLabel(client.host, client.port)}: ${reason}.`);
	} finally {
		socket.destroy();
	}
}
