import type pg from 'pg';
import {Sockets, timerDelay} from '../../connection/index.js';
import type {PoolOptions} from '../../engine/index.js';
import {onread} from '../protocol/framer.js';
import {OwnPool} from './dedicated.js';
import {Negotiation} from './negotiation.js';
import {routeClient} from './route-client.js';
import type {Route} from './route.js';

type Done = (release?: Error | boolean) => void;
type CheckedOut = (error: Error | undefined, client: pg.PoolClient | undefined, done: Done) => void;

/** A pool that falls back between TLS and plain text by itself, so that it serves whoever uses `db.pool` too. */
export class RoutePool extends OwnPool {
	readonly #negotiation: Negotiation;
	readonly #sockets: Sockets;
	readonly #newClient: () => pg.Client;

	constructor(route: Route, {max, idleTimeoutMs}: PoolOptions) {
		const negotiation = new Negotiation(route.transports);
		const sockets = new Sockets();
		const Client = routeClient(route, negotiation, () => sockets.create({onread}));
		const {host, port, user, database} = route.config;
		super({
			host,
			port,
			user,
			database,
			max,
			idleTimeoutMillis: timerDelay(idleTimeoutMs),
			allowExitOnIdle: true,
			Client,
		});
		this.#negotiation = negotiation;
		this.#sockets = sockets;
		this.#newClient = () => new Client();
		this.on('error', () => undefined);
	}

	override connect(): Promise<pg.PoolClient>;
	override connect(callback: CheckedOut): void;
	override connect(callback?: CheckedOut): Promise<pg.PoolClient> | undefined {
		const attempt = async (): Promise<pg.PoolClient> => super.connect();
		if (!callback) return attempt().catch(async (error: unknown) => this.#negotiation.recover(error as Error, attempt));
		super.connect((error, client, done) => {
			if (!error) {
				callback(error, client, done);
				return;
			}
			this.#negotiation.recover(error, attempt).then(
				second => callback(undefined, second, second.release.bind(second)),
				(failure: unknown) => callback(failure as Error, undefined, done),
			);
		});
		return undefined;
	}

	async openClient(): Promise<pg.Client> {
		const attempt = async (): Promise<pg.Client> => {
			if (this.ending) throw new Error('the database is closed');
			return this.#newClient().connect();
		};

		return attempt().catch(async (error: unknown) => this.#negotiation.recover(error as Error, attempt));
	}

	/** Ends the pool, and cuts the connections that do not end by themselves, dedicated ones too. */
	async close(): Promise<void> {
		await this.#sockets.close(async () => this.end());
	}
}
