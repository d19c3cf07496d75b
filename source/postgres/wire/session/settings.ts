import {type LocalSettings, type Statement, plain} from '../../../engine/index.js';
import {UsageError} from '../../../errors/index.js';
import {quoteLiteral} from '../../../sql/internal.js';
import {checkText} from '../../../types/index.js';
import {setConfig, settingOf} from '../../catalog/search-path.js';

/** The session settings under which the server's text is exact, and means one thing. */
const settings = {
	DateStyle: 'ISO',
	IntervalStyle: 'postgres',
	TimeZone: 'UTC',
	extra_float_digits: '3',
	bytea_output: 'hex',
	standard_conforming_strings: 'on',
	array_nulls: 'on',
	client_encoding: 'UTF8',
};

/** The settings with one search path, in the forms in which they are sent. */
export interface Settings {
	/** A query that makes them for the session. */
	readonly forSession: Statement;
	/** One that makes them for the transaction that it runs in. */
	readonly forTransaction: readonly [Statement];
	/** The same as commands, which unlike a query do not fix the snapshot of the transaction that they open. */
	readonly commands: readonly Statement[];
}

const current = (name: string): string => `pg_catalog.current_setting('${name}')`;

/** The calls that make them, given the SQL for the search path. */
function calls(path: string, local: boolean): string {
	const own = Object.entries(settings).map(([name, value]) => setConfig(name, `'${value}'`, local));
	return [...own, setConfig('search_path', path, local)].join(', ');
}

/**
 * Asks a session for its process id, whether it is read-only, its version, its search path and its timeout. One that passes `test`
 * gets the settings too, with `path` if that is given.
 */
export function handshakeQuery(test: string, path: string | undefined): Statement {
	const asked = ['transaction_read_only', 'server_version_num', 'search_path', 'statement_timeout'].map(current);
	const making = calls(path === undefined ? current('search_path') : quoteLiteral(path), false);
	return plain(`SELECT pg_catalog.pg_backend_pid(), ${asked.join(', ')}, CASE WHEN ${test} THEN ARRAY[${making}] END`);
}

/** Makes them for the transaction that it runs in, and leaves the search path alone. */
export const underOwnPath: Statement = {
	text: `SELECT ${calls(current('search_path'), true)}`,
	values: [],
	once: true,
	quiet: true,
};

const known = new WeakMap<readonly string[], Settings>();

export function settingsWith(schemas: readonly string[]): Settings {
	let made = known.get(schemas);
	if (made) return made;
	const query = (local: boolean): string => `SELECT ${calls(quoteLiteral(settingOf(schemas)), local)}`;

	const path = `search_path = ${schemas.map(name => quoteLiteral(name)).join(', ') || "''"}`;
	const assignments = [...Object.entries(settings).map(([name, value]) => `${name} = '${value}'`), path];
	const commands = assignments.map(assignment => ({text: `SET LOCAL ${assignment}`, values: [], once: true}));
	made = {forSession: plain(query(false)), forTransaction: [{text: query(true), values: []}], commands};
	known.set(schemas, made);
	return made;
}

/** Refuses a transaction the settings that exact values depend on. Times are read with their offsets, so any zone will do. */
export function checkSettings(names: readonly string[]): void {
	const own = Object.keys(settings)
		.map(name => name.toLowerCase())
		.filter(name => name !== 'timezone');
	const taken = names.find(name => own.includes(name.toLowerCase()));
	if (taken !== undefined)
		throw new UsageError(`The setting "${taken}" is one that exact values depend on, so it cannot be changed.`);
}

type Pair = readonly [name: string, value: string | null];

export const pairsOf = (given: LocalSettings): Pair[] =>
	Object.entries(given).map(([name, value]) => [checkText(name), checkText(String(value))]);

/** Makes settings for the open transaction, in their order. Its row has the earlier value before each new one. */
export function settingLocally(pairs: readonly Pair[]): Statement {
	const items = pairs.map(
		(_, at) =>
			`pg_catalog.current_setting($${2 * at + 1}, true), pg_catalog.set_config($${2 * at + 1}, $${2 * at + 2}, true)`,
	);
	return {text: `SELECT ${items.join(', ')}`, values: pairs.flat(), once: true};
}
