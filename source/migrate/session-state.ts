import type {Connection, Engine} from '../engine/index.js';
import {quoteLiteral} from '../sql/internal.js';
import {ask} from './access.js';
import {faultAt} from './folder/layouts/layout.js';
import type {Script} from './script.js';

/** The two that `pg_settings` hides come first, since the role decides what else may be set. */
const identity = ['session_authorization', 'role'];
const settingsQuery = `SELECT name, pg_catalog.current_setting(name) FROM pg_catalog.pg_settings
	WHERE context IN ('user', 'superuser') AND name !~ '^transaction_(isolation|read_only|deferrable)$'`;
const temporary = /\b(?:create|replace|local|global|into)\s+temp(?:orary)?\b|\bpg_temp\./i;
/** What stays in a PostgreSQL session and is not among its listed settings. */
const lasting = /^(?:prepare|declare|listen|load)\b|^set\s+(?:session\s+)?\w+\.|\bset_config\s*\(\s*'\w+\./i;

const assign = (name: string, value: string): string =>
	`pg_catalog.set_config(${quoteLiteral(name)}, ${quoteLiteral(value)}, false)`;

/** Those that relvar changes for exact values. How strings are read stays, since the file is split by that. */
const forExactValues = ['DateStyle', 'IntervalStyle', 'TimeZone', 'extra_float_digits', 'bytea_output', 'array_nulls'];

/** The steps around a file's statements. */
interface Guard {
	/** Gives the session the settings that the server's own client would have. */
	readonly begin: () => Promise<unknown>;
	readonly restore: (connection: Connection) => Promise<unknown>;
}

const nothing = (): Promise<void> => Promise.resolve();

async function guardPostgres(connection: Connection, script: Script): Promise<Guard> {
	const uses = (pattern: RegExp): boolean => script.statements.some(({text}) => pattern.test(text));
	if (uses(lasting)) connection.session.discardOnRelease();
	if (connection.session.pooled && !script.atomic) {
		const setting = script.statements.find(({text}) => /^set\s+(?!local\b|constraints\b|transaction\b)/i.test(text));
		if (!setting) return {begin: nothing, restore: nothing};
		const advice = 'Connect to the server itself to run this file.';
		throw faultAt(
			script,
			setting.start,
			`Behind a pooler, this SET would reach some other client's session. ${advice}`,
		);
	}

	const reset = (): Promise<unknown> =>
		ask(connection, forExactValues.map(name => `SET ${script.atomic ? 'LOCAL ' : ''}${name} TO DEFAULT`).join('; '));
	// What ends with the transaction needs no putting back, which behind a pooler would outlive it.
	if (script.atomic) await reset();
	const [who] = await ask(connection, "SELECT session_user, pg_catalog.current_setting('role')");
	const before = new Map((await ask(connection, settingsQuery)) as [string, string][]);
	const restore = async (own: Connection): Promise<void> => {
		await ask(own, `SELECT ${identity.map((name, index) => assign(name, who![index]!)).join()}`);
		const after = (await ask(own, settingsQuery)) as [string, string][];
		const changed = after.filter(([name, value]) => before.has(name) && before.get(name) !== value);
		if (changed.length > 0) {
			await ask(own, `SELECT ${changed.map(([name]) => assign(name, before.get(name)!)).join()}`);
		}

		if (uses(temporary)) await ask(own, 'DISCARD TEMP');
	};

	return {begin: script.atomic ? nothing : reset, restore};
}

/**
 * Keeps what a file does to its session from the bookkeeping, from later files and from the program, so that a file
 * means the same whichever others run with it.
 */
export async function guardSession(connection: Connection, dialect: Engine['dialect'], script: Script): Promise<Guard> {
	if (dialect === 'postgres') return guardPostgres(connection, script);
	connection.session.discardOnRelease();
	return {
		begin: () => ask(connection, 'SET @relvar_mode = @@sql_mode, sql_mode = DEFAULT, time_zone = DEFAULT'),
		async restore(own) {
			await ask(own, 'UNLOCK TABLES');
			await ask(own, 'SET NAMES utf8mb4, autocommit = 1, sql_mode = @relvar_mode');
		},
	};
}
