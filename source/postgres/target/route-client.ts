import type {Duplex} from 'node:stream';
import pg from 'pg';
import {onread} from '../protocol/framer.js';
import type {Negotiation} from './negotiation.js';
import type {Route} from './route.js';

type Connected = (error: Error | null, client?: pg.Client) => void;

const unbound = (): Error => new Error('channel_binding=require is set, but the server did not use SCRAM over TLS');

const methodsByEvent = {
	authenticationCleartextPassword: 'password',
	authenticationMD5Password: 'md5',
	authenticationSASL: 'scram-sha-256',
};

function checkMethod({methods}: Route, method: string): void {
	if (!methods.includes(method)) throw new Error(`require_auth does not allow the server's method, "${method}"`);
}

/** pg gives TLS the name that it dials, unless that is an address. So it is told an address, and the socket the name. */
function hideName({connection}: pg.Client): void {
	const dialler = connection as unknown as {connect(port: number, host: string): void};
	const socket = connection.stream as unknown as typeof dialler;
	const [connect, dial] = [dialler.connect.bind(dialler), socket.connect.bind(socket)];
	dialler.connect = (port, host) => {
		socket.connect = () => dial(port, host);
		connect(port, '::');
	};
}

/** The class of the clients that follow one route. Each takes the transport that is current when it is made. */
export function routeClient(route: Route, negotiation: Negotiation, stream: () => Duplex): new () => pg.Client {
	return class extends pg.Client {
		readonly #transport;
		readonly #binding;

		constructor() {
			const {transport} = negotiation;
			const binding = {isOffered: false, isProven: false, method: 'none', isFinal: false};
			super({
				...route.config,
				// pg hides the key in the object that it gets, so it gets a copy.
				ssl: transport && ({...transport, onread} as typeof transport),
				stream,
				async password() {
					checkMethod(route, binding.method);
					if (route.needsChannelBinding && !binding.isOffered) throw unbound();
					return route.password();
				},
			});
			this.#transport = transport;
			this.#binding = binding;
			if (transport && transport.servername === '') hideName(this);
			// pg binds the channel where it can, but never insists.
			this.connection.once('authenticationSASL', ({mechanisms}: {mechanisms: string[]}) => {
				binding.isOffered = transport !== false && mechanisms.includes('SCRAM-SHA-256-PLUS');
			});
			this.connection.once(
				'authenticationSASLFinal',
				() => ([binding.isProven, binding.isFinal] = [binding.isOffered, true]),
			);
			for (const [event, method] of Object.entries(methodsByEvent))
				this.connection.on(event, () => (binding.method = method));
			// A pool listens only while the client is idle, and an error that nobody hears kills the process.
			this.on('error', () => undefined);
		}

		override connect(): Promise<pg.Client>;
		override connect(callback: ((error: Error) => void) | ((error: null, client: pg.Client) => void)): void;
		override connect(callback?: unknown): Promise<pg.Client> | undefined {
			const connected = this.#connect();
			if (callback === undefined) return connected;
			const done = callback as Connected;
			connected.then(client => done(null, client), done);
			return undefined;
		}

		async #connect(): Promise<pg.Client> {
			try {
				await super.connect();
				const {method, isFinal, isProven} = this.#binding;
				// A server that breaks SCRAM off has proved nothing.
				checkMethod(route, method === 'scram-sha-256' && !isFinal ? 'none' : method);
				if (route.needsChannelBinding && !isProven) throw unbound();

				return this;
			} catch (error) {
				// pg leaves the socket open when it is the client that gives up.
				this.connection.stream.destroy();
				negotiation.noteFailure(error as Error, this.#transport);
				throw error;
			}
		}
	};
}
