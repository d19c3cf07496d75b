import type pg from 'pg';
import {
	type ConnectionSource,
	type Endpoint,
	Failover,
	LruCache,
	type PooledEngine,
	sourceOf,
} from '../connection/index.js';
import {type EngineSettings, Reporter} from '../engine/index.js';
import {UsageError} from '../errors/index.js';
import {hasChanged} from './catalog/changes.js';
import {type RunUnderServerPath, readCatalog} from './catalog/read.js';
import {routinesOf} from './catalog/routines.js';
import {SearchPath} from './catalog/search-path.js';
import {TypeRegistry} from './catalog/type-registry.js';
import {dedicatedListener, sharedListener} from './notifications/listen-connection.js';
import {PostgresNotifier} from './notifications/notifier.js';
import {syntax} from './syntax.js';
import {borrowedEndpoint, postgresEndpoints} from './target/index.js';
import {PostgresConnection} from './wire/connection.js';
import {checkSettings} from './wire/session/settings.js';
import type {SharedState} from './wire/statement-runner.js';
import {blame} from './write/blame.js';
import {mayLock, remove, update} from './write/change.js';
import {insert, upsert} from './write/conflicts.js';
import {CopyLoader} from './write/copy.js';
import {syncSequences} from './write/sequences.js';

/** A connection string, or none for the environment; a folder for the embedded engine; or the caller's pool. */
type PostgresTarget = {readonly address: string | undefined} | {readonly folder: string} | {readonly pool: object};

function postgresSource(endpoint: Endpoint<pg.Pool>, borrowed: boolean, shared: SharedState): ConnectionSource {
	const {label, pool} = endpoint;
	return sourceOf<pg.PoolClient>(endpoint, {
		borrowed: borrowed ? {pool, limit: pool.options.max} : undefined,
		size: () => pool.totalCount,
		connect: done => pool.connect(done),
		wrap: client => new PostgresConnection(client, label, borrowed, shared),
		onRelease(listener) {
			const onRelease = (_: unknown, client: pg.PoolClient): void => listener(client);
			pool.on('release', onRelease);
			return () => pool.off('release', onRelease);
		},
	});
}

async function endpointsOf(target: PostgresTarget, settings: EngineSettings): Promise<Endpoint<pg.Pool>[]> {
	if ('pool' in target) return [borrowedEndpoint(target.pool as pg.Pool)];
	if ('address' in target) return postgresEndpoints(target.address, settings);
	const {embeddedEndpoint} = await import('./embedded/index.js');
	return [await embeddedEndpoint(target.folder)];
}

/** PostgreSQL, over a socket or in this process. */
export async function postgresEngine(target: PostgresTarget, settings: EngineSettings): Promise<PooledEngine> {
	const embedded = 'folder' in target;
	const takesCopy = !embedded && !('pool' in target && 'embedded' in target.pool);
	const types = new TypeRegistry(settings);
	const shared: SharedState = {
		reporter: new Reporter('postgres', settings),
		prepare: settings.prepare,
		embedded,
		types,
		path: new SearchPath(settings.schemas),
		parameterTypes: new LruCache(1000),
		generation: 0,
		isFirstConnection: false,
	};
	if (!settings.replicas.every(address => /^\s*(?:postgres(?:ql)?:\/\/|\w+\s*=)/i.test(address)))
		throw new UsageError('Each of the replicas must be a postgres:// URL or a key=value string, as the primary is.');
	const replicas = settings.replicas.flatMap(address => postgresEndpoints(address, settings));
	const endpoints = await endpointsOf(target, settings);
	// Among several hosts, the set-up is what finds the primary.
	shared.isFirstConnection = endpoints.length === 1 && !('pool' in target);
	const servers = new Failover(
		endpoints.map(endpoint => postgresSource(endpoint, 'pool' in target, shared)),
		replicas.map(endpoint => postgresSource(endpoint, false, shared)),
		// The one session holds what SET and LISTEN have done, so it is never replaced for its age.
		embedded ? {...settings.pool, max: 1, maxLifetimeMs: Infinity} : settings.pool,
	);
	const notifier = new PostgresNotifier(() =>
		embedded ? sharedListener(servers) : dedicatedListener(servers, endpoints),
	);
	return {
		dialect: 'postgres',
		servers,
		maxConnections: servers.primary.max,
		syntax,
		notifier,
		routines: routinesOf(types, shared.path),
		cursorNeedsTransaction: true,
		runsScripts: true,
		rollsBackPath: true,
		hasChanged,
		checkSettings,
		unknownTypes: async (connection, names) =>
			(await connection.runQuietly(TypeRegistry.unknownAmong(names))).rows.map(([name]) => String(name)),
		adoptPath: path => shared.path.adopt(path),
		writer: {
			insert,
			upsert,
			update,
			delete: remove,
			mayLock,
			blame,
			syncSequences,
			copy: relation => new CopyLoader(relation, takesCopy),
			canMask: () => true,
		},
		async readCatalog(connection, extent) {
			const run: RunUnderServerPath = statements =>
				shared.isFirstConnection
					? (connection.session as PostgresConnection).setUpWith(connection, statements)
					: shared.path.underServerPath(connection, statements);
			const catalog = await readCatalog(run, shared.path, types, extent);
			shared.parameterTypes.clear();
			shared.generation++;
			return catalog;
		},
		adapt: (given, {codec}) => ({...given, name: codec.name}),
		async close() {
			await notifier.close();
			await servers.close();
		},
	};
}
