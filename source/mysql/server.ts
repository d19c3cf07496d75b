import type {Syntax} from '../engine/index.js';

/** What is known of the server, once a connection has asked. */
export interface Server {
	/** Only MariaDB has INSERT … RETURNING. */
	readonly mariadb: boolean;
	/** Such as 80_017 for 8.0.17. */
	readonly version: number;
	/** Whether an UPDATE can join a JSON_TABLE, which MySQL refuses where there is no current database. */
	readonly joinsJson: boolean;
	/** `max_allowed_packet`. */
	readonly packetBytes: number;
}

/** The most placeholders that a prepared statement may have. */
export const parameterLimit = 65_535;

/** What the plans of one database know of its server. */
export interface Planning {
	readonly syntax: Syntax;
	readonly server: Server;
}
