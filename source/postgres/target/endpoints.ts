import type pg from 'pg';
import {type Endpoint, explainFailure} from '../../connection/index.js';
import type {EngineSettings} from '../../engine/index.js';
import {readParameters} from './libpq/parameters.js';
import {refusalAdvice} from './refusals.js';
import {RoutePool} from './route-pool.js';
import {checkUnused, planRoute, readTls} from './route.js';
import {listServers, serverLabel} from './servers.js';

/** One endpoint for each host of a URL or `key=value` string, with the `PG*` variables filling the gaps. */
export function postgresEndpoints(
	target: string | undefined,
	options: Pick<EngineSettings, 'pool'> & Partial<EngineSettings>,
): Endpoint<pg.Pool>[] {
	const parameters = readParameters(target);
	checkUnused(parameters);
	const servers = listServers(parameters);
	const tls = readTls(parameters, options.ssl, servers);
	return servers.map(server => {
		const label = serverLabel(server.host, server.port);
		const route = planRoute(parameters, tls, server, options.pool.acquireTimeoutMs);
		const pool = new RoutePool(options.password ? {...route, password: options.password} : route, options.pool);
		return {
			label,
			pool,
			explain: error => explainFailure(error, {label, password: parameters.password}, refusalAdvice),
			close: async () => pool.close(),
		};
	});
}
