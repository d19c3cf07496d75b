import {type Socket, isIP} from 'node:net';
import type {ConnectionOptions, SslOptions} from 'mysql2';
import {type Sockets, type SslMode, type Tls, readFailure} from '../../connection/index.js';
import type {EngineSettings} from '../../engine/index.js';
import {UsageError, messageOf} from '../../errors/index.js';
import type {Server} from './url.js';

const keepAliveMs = 30_000;
const sslCapability = 0x800;
const refusals = new Set([
	'ER_ACCESS_DENIED_ERROR',
	'ER_SECURE_TRANSPORT_REQUIRED',
	'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED',
]);

/** Tells whether the server's greeting offers TLS, just before the driver reads the same bytes. */
function onGreeting(socket: Socket, listener: (offersTls: boolean) => void): void {
	let bytes = Buffer.alloc(0);
	socket.on('data', function collect(chunk: Buffer) {
		bytes = Buffer.concat([bytes, chunk]);
		if (bytes.length < 4 || bytes.length < 4 + bytes.readUIntLE(0, 3)) return;
		socket.off('data', collect);
		// The capabilities follow the version string, the connection's id, eight bytes of salt and a filler.
		const offset = bytes.indexOf(0, 5) + 14;
		listener(offset + 2 <= bytes.length && (bytes.readUInt16LE(offset) & sslCapability) !== 0);
	});
}

/** Makes the sockets to one server, and decides for each whether it turns to TLS. */
export class Transport {
	/** The part of mysql2's configuration that says how to reach the server. */
	readonly config: ConnectionOptions;
	#mode: SslMode;
	#plainAttempts = 0;
	readonly #password: EngineSettings['password'];

	constructor(server: Server, {mode, options}: Tls, sockets: Sockets, password?: EngineSettings['password']) {
		this.#password = password;
		for (const name of ['checkServerIdentity', 'secureContext'] as const) {
			if (options[name]) throw new UsageError(`mysql2 would ignore ssl.${name}. Use ca and servername instead.`);
		}

		// A Unix socket is private already, so it has TLS only on demand.
		this.#mode = server.socketPath !== undefined && mode === 'prefer' ? 'allow' : mode;
		const name = options.servername ?? server.host;
		this.config = {
			...server,
			// For an IP address mysql2 checks the certificate against "localhost". With a final dot it passes the address
			// on as a name, and Node, which drops the dot, checks it against the certificate's addresses.
			host: mode === 'verify-full' && isIP(name) ? `${name}.` : name,
			ssl: mode === 'disable' ? undefined : {...(options as SslOptions), verifyIdentity: mode === 'verify-full'},
			// A cloud's tokens are sent as they are, which is safe only to a server that has proved who it is.
			enableCleartextPlugin: password !== undefined && mode.startsWith('verify'),
			stream: ({config}: {config: ConnectionOptions}) => this.#dial(server, sockets.create(), config),
		};
	}

	/** Under `allow`, a login that is refused in plain text turns TLS on. Each such login earns one more try. */
	retry(error: unknown): boolean {
		if (this.#plainAttempts === 0 || !refusals.has(readFailure(error).code ?? '')) return false;
		this.#plainAttempts--;
		this.#mode = 'prefer';
		return true;
	}

	/** A login that succeeded needs no second try. */
	noteLogin(config: ConnectionOptions): void {
		if (!config.ssl && this.#plainAttempts > 0) this.#plainAttempts--;
	}

	/** `config` is this one connection's copy, so dropping TLS from it downgrades no other. */
	#dial({host, port, socketPath}: Server, socket: Socket, config: ConnectionOptions): Socket {
		if (this.#mode === 'allow') {
			config.ssl = undefined;
			this.#plainAttempts++;
		} else if (this.#mode === 'prefer') {
			onGreeting(socket, offersTls => {
				if (!offersTls) config.ssl = undefined;
			});
		}

		const connect = (): Socket =>
			socketPath === undefined
				? socket.connect(port, host).setNoDelay(true).setKeepAlive(true, keepAliveMs)
				: socket.connect(socketPath);
		if (!this.#password) return connect();
		// The driver reads the password only once the server has greeted it.
		this.#password().then(
			password => {
				config.password = password;
				if (!socket.destroyed) connect();
			},
			(error: unknown) => socket.destroy(new Error(messageOf(error))),
		);
		return socket;
	}
}
