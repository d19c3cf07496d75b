import type {Pool, PoolConnection} from 'mysql2';
import {type ConnectionSource, type Endpoint, Failover, type PooledEngine, sourceOf} from '../connection/index.js';
import {type EngineSettings, Reporter} from '../engine/index.js';
import {UsageError} from '../errors/index.js';
import {adapt} from './catalog/codecs.js';
import {isTypeName} from './catalog/column-types.js';
import {ConfirmingReader} from './catalog/concurrent-ddl.js';
import {CurrentDatabase} from './catalog/current-database.js';
import {hasChanged, readCatalog} from './catalog/read.js';
import {routinesOf} from './catalog/routines.js';
import type {Planning} from './server.js';
import {syntaxFor} from './syntax.js';
import {borrowedEndpoint, mysqlEndpoints} from './target/index.js';
import {type SharedState, MysqlConnection, type Role} from './wire/connection.js';
import {hasReservedName} from './wire/request.js';
import {describedCodec} from './wire/result-types.js';
import {blame} from './write/blame.js';
import {canMask, remove, update} from './write/change.js';
import {upsertByExpression} from './write/expression-upsert.js';
import {Insertion, copy} from './write/insert.js';
import {syncSequences} from './write/sequences.js';
import {upsert} from './write/upsert.js';

/** A URL, or the caller's pool. */
type MysqlTarget = {readonly address: string} | {readonly pool: object};

/** To the driver, 0 is no limit. */
function limitOf({config: {connectionLimit = 0}}: Pool): number {
	return connectionLimit > 0 ? connectionLimit : Infinity;
}

function mysqlSource(endpoint: Endpoint<Pool>, shared: SharedState, role: Role, lent?: object): ConnectionSource {
	const {pool} = endpoint;
	// The driver's pool does not say how many connections it holds.
	const open = new Set<PoolConnection>();
	return sourceOf<PoolConnection>(endpoint, {
		borrowed: lent && {pool: lent, limit: limitOf(pool)},
		size: () => open.size,
		connect: done => pool.getConnection((error, driver) => done(error, error ? undefined : driver)),
		wrap(driver) {
			if (!lent) {
				open.add(driver);
				(driver as unknown as {stream: NodeJS.EventEmitter}).stream.once('close', () => open.delete(driver));
			}

			return new MysqlConnection(driver, endpoint, role, shared);
		},
		onRelease(listener) {
			// A connection of the caller's pool counts as lent each time. The pool has no event for one that goes straight on to a waiter.
			const release = pool.releaseConnection.bind(pool);
			if (!lent)
				pool.releaseConnection = (driver: PoolConnection) => {
					listener(driver);
					release(driver);
				};

			return () => undefined;
		},
	});
}

/** MySQL or MariaDB. */
export function mysqlEngine(target: MysqlTarget, settings: EngineSettings): PooledEngine {
	const confirming = new ConfirmingReader();
	const shared: SharedState = {
		reporter: new Reporter('mysql', settings),
		settings,
		current: new CurrentDatabase(settings.schemas),
		server: {mariadb: false, version: 0, joinsJson: true, packetBytes: 2 ** 20},
		generation: 0,
		reservedNames: false,
	};
	const primaries = (): ConnectionSource[] => {
		if ('pool' in target) return [mysqlSource(borrowedEndpoint(target.pool as Pool), shared, 'borrowed', target.pool)];
		const endpoints = mysqlEndpoints(target.address, settings);
		return endpoints.map(endpoint => mysqlSource(endpoint, shared, endpoints.length > 1 ? 'candidate' : 'sole'));
	};

	if (!settings.replicas.every(address => /^\s*(?:mysql|mariadb):\/\//i.test(address)))
		throw new UsageError('Each of the replicas must be a mysql:// or mariadb:// URL, as the primary is.');
	const replicas = settings.replicas
		.flatMap(address => mysqlEndpoints(address, settings))
		.map(endpoint => mysqlSource(endpoint, shared, 'replica'));
	const servers = new Failover(primaries(), replicas, settings.pool);
	const planning: Planning = {
		syntax: syntaxFor(() => shared.server),
		get server() {
			return shared.server;
		},
	};
	return {
		dialect: 'mysql',
		servers,
		maxConnections: servers.primary.max,
		syntax: planning.syntax,
		notifier: undefined,
		routines: routinesOf(shared),
		cursorNeedsTransaction: false,
		runsScripts: false,
		rollsBackPath: false,
		hasChanged: (connection, relation) => hasChanged(connection, relation, shared.server),
		checkSettings() {
			throw new UsageError(
				'The option "settings" needs PostgreSQL. On this engine no setting ends with its transaction.',
			);
		},
		unknownTypes: (_, names) => Promise.resolve(names.filter(name => !isTypeName(name))),
		adoptPath({setting}) {
			shared.current.name = setting;
			return true;
		},
		writer: {
			insert: write => new Insertion(planning, write),
			upsert: write => (write.on.computed ? upsertByExpression : upsert)(planning, write),
			update: write => update(planning, write),
			delete: write => remove(planning, write),
			copy: relation => ({encode: rows => ({run: connection => copy(planning, connection, relation, rows)})}),
			canMask,
			blame,
			syncSequences,
		},
		async readCatalog(connection, extent) {
			const catalog = await readCatalog(connection, settings, shared.server, shared.current, confirming, extent);
			shared.generation++;
			shared.reservedNames ||= catalog.relations.some(({columns}) => columns.some(({name}) => hasReservedName(name)));
			if (extent?.tenant === undefined) shared.current.learn(catalog.relations);
			return catalog;
		},
		adapt,
		describedCodec: (name, sent) => describedCodec(name, sent, settings.types),
		close: () => servers.close(),
	};
}
