import type {Pool} from 'mysql2';
import type {Pool as PromisePool} from 'mysql2/promise';
import {type Endpoint, explainFailure, hostLabel} from '../../connection/index.js';
import {UsageError} from '../../errors/index.js';
import {connectionConfig} from './dedicated.js';
import {refusalAdvice} from './refusals.js';

/** Wraps the caller's own pool, which `close` leaves open and as it was. */
export function borrowedEndpoint(given: Pool | PromisePool): Endpoint<Pool> {
	const pool = 'pool' in given ? given.pool : given;
	if (!('config' in pool)) {
		throw new UsageError('open takes one mysql2 pool, and not a cluster. List the hosts in a URL, or use replicas.');
	}

	const {host = 'localhost', port = 3306, socketPath, password} = connectionConfig(pool);
	const label = socketPath ?? hostLabel(host, port);
	return {
		label,
		pool,
		explain: error => explainFailure(error, {label, password}, refusalAdvice),
		close: () => Promise.resolve(),
	};
}
