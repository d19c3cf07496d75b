import type {Pool, PoolConnection} from 'mysql2';
import {type ConnectionSource, type Endpoint, Failover, Loans, Reporter} from '../connection/index.js';
import type {Engine, EngineSettings} from '../engine/index.js';
import {UsageError} from '../errors/index.js';
import {adapt} from './catalog/codecs.js';
import {isTypeName} from './catalog/column-types.js';
import {CurrentDatabase} from './catalog/current-database.js';
import {hasChanged, readCatalog} from './catalog/read.js';
import {routinesOf} from './catalog/routines.js';
import type {Planning} from './server.js';
import {syntaxFor} from './syntax.js';
import {borrowedEndpoint, mysqlEndpoints} from './target/index.js';
import {type SharedState, MysqlConnection, type Role} from './wire/connection.js';
import {blame} from './wire/errors.js';
import {Binder} from './wire/parameters.js';
import {hasReservedName} from './wire/request.js';
import {describedCodec} from './wire/result-types.js';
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

function sourceOf(endpoint: Endpoint<Pool>, shared: SharedState, role: Role, lent?: object): ConnectionSource {
	const connections = new WeakMap<PoolConnection, MysqlConnection>();
	// The driver's pool does not say how many connections it holds.
	const open = new Set<PoolConnection>();
	const adopt = (driver: PoolConnection): MysqlConnection => {
		if (!lent) {
			open.add(driver);
			(driver as unknown as {stream: NodeJS.EventEmitter}).stream.once('close', () => open.delete(driver));
		}

		const connection = new MysqlConnection(driver, endpoint, role, shared);
		connections.set(driver, connection);
		return connection;
	};

	const loans = new Loans<PoolConnection>();
	if (!lent) {
		// The pool has no event for a connection that goes straight on to one who waits.
		const release = endpoint.pool.releaseConnection.bind(endpoint.pool);
		endpoint.pool.releaseConnection = (driver: PoolConnection) => {
			loans.returned(driver);
			release(driver);
		};
	}

	const checkOut = (): Promise<MysqlConnection> =>
		new Promise((resolve, reject) => {
			endpoint.pool.getConnection((error, driver) => {
				if (!error) resolve((connections.get(driver) ?? adopt(driver)).checkedOut(loans.wasLent(driver)));
				else if (endpoint.retry?.(error)) resolve(checkOut());
				else reject(endpoint.explain(error));
			});
		});
	return {
		label: endpoint.label,
		borrowed: lent !== undefined,
		limit: lent && limitOf(endpoint.pool),
		get driverPool() {
			return lent ?? endpoint.pool;
		},
		get size() {
			return open.size;
		},
		checkOut,
		close: () => endpoint.close(),
	};
}

/** MySQL or MariaDB. */
export function mysqlEngine(target: MysqlTarget, settings: EngineSettings): Engine {
	const shared: SharedState = {
		reporter: new Reporter('mysql', settings),
		settings,
		binder: new Binder(),
		current: new CurrentDatabase(settings.schemas),
		server: {mariadb: false, version: 0, joinsJson: true, packetBytes: 2 ** 20},
		relations: [],
		reservedNames: false,
	};
	const primaries = (): ConnectionSource[] => {
		if ('pool' in target) return [sourceOf(borrowedEndpoint(target.pool as Pool), shared, 'borrowed', target.pool)];
		const endpoints = mysqlEndpoints(target.address, settings);
		return endpoints.map(endpoint => sourceOf(endpoint, shared, endpoints.length > 1 ? 'candidate' : 'sole'));
	};

	if (!settings.replicas.every(address => /^\s*(?:mysql|mariadb):\/\//i.test(address)))
		throw new UsageError('Each of the replicas must be a mysql:// or mariadb:// URL, as the primary is.');
	const replicas = settings.replicas
		.flatMap(address => mysqlEndpoints(address, settings))
		.map(endpoint => sourceOf(endpoint, shared, 'replica'));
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
		syntax: planning.syntax,
		notifier: undefined,
		routines: routinesOf(shared),
		cursorNeedsTransaction: false,
		runsScripts: false,
		rollsBackPath: false,
		hasChanged,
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
			copy: (relation, rows) => connection => copy(planning, connection, relation, rows),

			canMask,
			blame,
			syncSequences,
		},
		async readCatalog(connection, extent) {
			const catalog = await readCatalog(connection, settings, shared.server, shared.current, extent);
			shared.reservedNames ||= catalog.relations.some(({columns}) => columns.some(({name}) => hasReservedName(name)));
			if (extent?.tenant !== undefined) return catalog;
			shared.current.learn(catalog.relations);
			shared.relations = catalog.relations;
			shared.binder.learn(catalog.relations);

			return catalog;
		},
		adapt,
		describedCodec: (name, sent) => describedCodec(name, sent, settings.types),
		close: () => servers.close(),
	};
}
