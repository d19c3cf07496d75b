import type {CatalogDefinition, ColumnDefinition, Relation} from '../catalog/index.js';
import type {Codec} from '../types/index.js';
import type {Connection} from './connection/connection.js';
import type {Listeners} from './connection/events.js';
import type {SessionPath} from './connection/server-connection.js';
import type {PoolOptions, SslOption} from './options.js';
import type {Routines} from './routines.js';
import type {Syntax} from './syntax.js';
import type {Writer} from './writer.js';

/** The options of `open` that an engine acts on. */
export interface EngineSettings extends Listeners {
	readonly schemas: readonly string[] | undefined;
	readonly pool: PoolOptions;
	readonly ssl: SslOption | undefined;
	/** Gives the password for a new connection, in place of the target's. */
	readonly password: (() => Promise<string>) | undefined;
	readonly prepare: boolean | undefined;
	readonly replicas: readonly string[];
	/** The `types` option, of which an engine uses the keys that name types. */
	readonly types: ReadonlyMap<string, Codec>;
	readonly rename: (name: string) => string;
}

/** A handler that hears a channel until it is closed. */
export interface Subscription extends AsyncDisposable {
	/** Stops calling the handler. */
	close(): Promise<void>;
}

export interface ListenOptions {
	/** Called once the channel is heard again after a lost connection. Notifications may have been missed. */
	readonly onReconnect?: (() => unknown) | undefined;
	/** Called when the connection is lost, and for each attempt to open another that fails. */
	readonly onError?: ((error: Error) => unknown) | undefined;
}

export interface Notifier {
	listen(channel: string, handler: (payload: string) => unknown, options: ListenOptions): Promise<Subscription>;
	notify(connection: Connection, channel: string, payload: string): Promise<void>;
}

/** What a transaction or a tenant needs of the catalog, where that differs from the database's. */
export interface CatalogExtent {
	readonly schemas?: readonly string[] | undefined;
	/** Whether the session's temporary tables are read. */
	readonly temporary?: boolean;
	/** The one schema that bare names mean. Only it and `schemas` are then read, and the database's own catalog stands. */
	readonly tenant?: string;
}

/** Everything that differs between databases. Shared code asks for a capability, never for the engine's name. */
export interface Engine {
	readonly dialect: 'postgres' | 'mysql';
	/** The most connections that it opens to the primary. */
	readonly maxConnections: number;
	readonly syntax: Syntax;
	readonly writer: Writer;
	readonly routines: Routines;
	/** Absent where the engine has no notifications. */
	readonly notifier: Notifier | undefined;
	readonly cursorNeedsTransaction: boolean;
	/** Whether one plain statement may hold several commands, which then stand or fall together. */
	readonly runsScripts: boolean;
	/** Whether a rollback takes back a change of the search path. */
	readonly rollsBackPath: boolean;
	/** Reads the catalog, and forgets whatever the engine had learnt of the schema. */
	readCatalog(connection: Connection, extent?: CatalogExtent): Promise<CatalogDefinition>;
	/** Whether a relation's columns are no longer as it was read, or `undefined` if a snapshot may hide that they are not. */
	hasChanged(connection: Connection, relation: Relation): Promise<boolean | undefined>;
	/** Makes the path that SQL has given one session that of them all, and says whether that changes anything. */
	adoptPath(path: SessionPath): boolean;
	/** Refuses settings that a transaction cannot have. */
	checkSettings(names: readonly string[]): void;
	/** Those of these names that the `types` option can give to no type of the server. */
	unknownTypes(connection: Connection, names: readonly string[]): Promise<string[]>;
	/** Where the plan decides among related types: the codec of the one so named, if `sent` is related to it. */
	describedCodec?(name: string, sent: Codec): Codec | undefined;
	/** Fits a codec from the `types` option to what the engine sends and takes in place of `column`'s own. */
	readonly adapt: (given: Codec, column: Pick<ColumnDefinition, 'codec'>) => Codec;
	close(): Promise<void>;
}
