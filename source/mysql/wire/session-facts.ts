import {type Result, type Statement, plain} from '../../engine/index.js';
import {ConnectionError} from '../../errors/index.js';
import {type Variables, variableNames} from './settings.js';

type Run = (statement: Statement) => Promise<Result>;

/** What a server says of itself and of one session. */
export interface SessionFacts {
	readonly sessionId: string;
	/** Tells this server from the others that a load balancer may lead to. */
	readonly identity: string;
	readonly mariadb: boolean;
	readonly version: number;
	readonly packetBytes: number;
	readonly writable: boolean;
	readonly database: string | null;
	/** What text that a statement makes should have, so that it can be compared with most columns. */
	readonly collation: string;
	readonly variables: Variables;
}

/** An expression for `SessionFacts.identity`. */
export const serverIdentity = "HEX(CONCAT_WS(':', @@hostname, @@port, @@server_id))";

/** A reader of Aurora has `innodb_read_only` on, and `read_only` off. */
const items = `CONNECTION_ID(), ${serverIdentity}, @@version, @@max_allowed_packet, @@read_only, @@innodb_read_only, DATABASE(),
	IF(@@collation_database LIKE 'utf8mb4%', @@collation_database, COLLATION(CONVERT('' USING utf8mb4)))`;
/** It has a LIMIT, since the session's `sql_select_limit` may be 0. */
const question = plain(`SELECT ${items}, ${variableNames.map(name => `@@SESSION.${name}`).join(', ')} LIMIT 1`);

const isOff = (flag: string | null | undefined): boolean => flag === '0' || flag === 'OFF';

/** The version as one number. The oldest that pass are the first with JSON_TABLE. */
function checkVersion(server: string, text: string, mariadb: boolean): number {
	const [major = 0, minor = 0, patch = 0] = text.split('.').map(part => Number.parseInt(part, 10));
	const version = major * 10_000 + minor * 100 + patch;
	if (version >= (mariadb ? 100_600 : 80_004)) return version;
	throw new ConnectionError(`${server} runs ${text}. relvar needs MySQL 8.0 or MariaDB 10.6, or later.`);
}

export async function askSessionFacts(server: string, run: Run): Promise<SessionFacts> {
	const cells = (await run(question)).rows[0]!.map(cell => (cell === null ? null : String(cell)));
	const [sessionId, identity, version, packet, readOnly, engineReadOnly, database = null, collation, ...values] = cells;
	const mariadb = /mariadb/i.test(version!);
	return {
		sessionId: sessionId!,
		identity: identity!,
		mariadb,
		version: checkVersion(server, version!, mariadb),
		packetBytes: Number(packet),
		writable: isOff(readOnly) && isOff(engineReadOnly),
		database,
		collation: collation!,
		variables: Object.fromEntries(variableNames.map((name, index) => [name, values[index] ?? null])),
	};
}

/** A Galera node that is cut off from its cluster still takes connections. */
export async function isCutOff(run: Run): Promise<boolean> {
	const valueOf = async (text: string): Promise<unknown> => (await run(plain(text))).rows[0]?.[1];
	// A server that is built without Galera has neither name, and answers with no rows.
	if ((await valueOf("SHOW GLOBAL VARIABLES LIKE 'wsrep_on'")) !== 'ON') return false;
	return (await valueOf("SHOW GLOBAL STATUS LIKE 'wsrep_ready'")) === 'OFF';
}

/** The driver follows a change of character set only if the server reports it. */
export async function checkEncoding(server: string, run: Run): Promise<void> {
	const probe = 'é🍬';
	const {rows} = await run({text: 'SELECT HEX(?)', values: [probe], once: true});
	if (String(rows[0]![0]).toLowerCase() === Buffer.from(probe).toString('hex')) return;
	throw new ConnectionError(
		`The connection to ${server} cannot be switched to utf8mb4. Give the pool the option charset: 'utf8mb4'.`,
	);
}
