import pg from 'pg';
import {type Endpoint, explainFailure} from '../../connection/index.js';
import {UsageError} from '../../errors/index.js';
import {noteOrigin} from './cancel.js';
import {refusalAdvice} from './refusals.js';
import {serverLabel} from './servers.js';

/** Wraps the caller's own pool, which `close` leaves open and as it was. */
export function borrowedEndpoint(pool: pg.Pool): Endpoint<pg.Pool> {
	const {options} = pool;
	if ((options as {pipeline?: unknown}).pipeline) {
		throw new UsageError(
			'A pg pool with pipeline: true takes only plain queries. Give relvar a pool without it: relvar pipelines by itself.',
		);
	}

	const {Client = pg.Client} = pool as {Client?: {prototype: object}};
	// Only the client that is written in JavaScript has this method.
	if (!('escapeLiteral' in Client.prototype)) {
		throw new UsageError(
			'A pool of pg-native gives no access to the protocol, which exact values need. Give relvar a pg.Pool, or a URL.',
		);
	}

	// A client that never connects shows what pg makes of the connection string and the environment.
	const {host, port, password} = new pg.Client({...options, password: options.password, stream: undefined});
	const label = serverLabel(host, port);
	const onError = (): void => undefined;
	const onAcquire = (client: pg.PoolClient): void => noteOrigin(client, options);
	pool.on('error', onError).on('acquire', onAcquire);
	return {
		label,
		pool,
		explain: error => explainFailure(error, {label, password}, refusalAdvice),
		close() {
			pool.off('error', onError).off('acquire', onAcquire);
			return Promise.resolve();
		},
	};
}
