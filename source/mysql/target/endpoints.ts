import mysql, {type Pool, type PoolConnection} from 'mysql2';
import {type Endpoint, Sockets, explainFailure, hostLabel, timerDelay} from '../../connection/index.js';
import type {EngineSettings} from '../../engine/index.js';
import {closeWhenIdle, exitWhenIdle} from './idle.js';
import {refusalAdvice} from './refusals.js';
import {Transport} from './transport.js';
import {type Server, type Target, readTarget} from './url.js';

type Options = Pick<EngineSettings, 'pool'> & Partial<EngineSettings>;

function serverEndpoint(target: Target, server: Server, options: Options): Endpoint<Pool> {
	const limits = options.pool;
	const {user, password, database, allowPublicKeyRetrieval} = target;
	const label = server.socketPath ?? hostLabel(server.host, server.port);
	const sockets = new Sockets();
	const transport = new Transport(server, target.tls, sockets, options.password);
	const pool = mysql.createPool({
		...transport.config,
		user,
		password,
		database,
		allowPublicKeyRetrieval,
		charset: 'utf8mb4',
		multipleStatements: false,
		flags: ['-LOCAL_FILES'],
		supportBigNumbers: true,
		bigNumberStrings: true,
		dateStrings: true,
		jsonStrings: true,
		trace: false,
		connectTimeout: timerDelay(target.connectTimeoutMs ?? limits.acquireTimeoutMs),
		connectionLimit: limits.max,
		gracefulEnd: true,
	});
	pool.on('error', () => undefined);
	pool.on('connection', (connection: PoolConnection) => {
		// The pool hears only a connection's first error, and a second would kill the process.
		connection.on('error', () => undefined);
		transport.noteLogin(connection.config);
	});
	closeWhenIdle(pool, timerDelay(limits.idleTimeoutMs));
	exitWhenIdle(pool);
	return {
		label,
		pool,
		explain: error => explainFailure(error, {label, password}, refusalAdvice),
		retry: error => transport.retry(error),
		close: async () => sockets.close(async () => new Promise(resolve => pool.end(resolve))),
	};
}

/** One endpoint for each host of a `mysql://` or `mariadb://` URL. */
export function mysqlEndpoints(url: string, options: Options): Endpoint<Pool>[] {
	const target = readTarget(url, options.ssl);
	return target.servers.map(server => serverEndpoint(target, server, options));
}
