import {quoteLiteral} from '../../sql/internal.js';

/** Modes that change what a value means, or how text is read, or that refuse a value which a table may already hold. */
const unwantedModes = new Set(
	`NO_BACKSLASH_ESCAPES EMPTY_STRING_IS_NULL PAD_CHAR_TO_FULL_LENGTH NO_ZERO_DATE NO_ZERO_IN_DATE TRADITIONAL
	ORACLE MSSQL DB2 MAXDB POSTGRESQL ANSI MYSQL323 MYSQL40 NO_FIELD_OPTIONS NO_KEY_OPTIONS NO_TABLE_OPTIONS`.split(/\s+/),
);

export type Variables = Record<string, string | null>;

const fixed: Variables = {
	time_zone: '+00:00',
	character_set_client: 'utf8mb4',
	character_set_results: 'utf8mb4',
	lc_messages: 'en_US',
	autocommit: '1',
	completion_type: 'NO_CHAIN',
	sql_auto_is_null: '0',
	sql_select_limit: '18446744073709551615',
};

/** The session variables that relvar may set. */
export const variableNames: readonly string[] = [...Object.keys(fixed), 'sql_mode', 'collation_connection'];

/** The variables that differ from what exact values need, with the values that they need. */
export function neededChanges(current: Variables, collation: string): Variables {
	const modes = (current.sql_mode ?? '').split(',').filter(Boolean);
	const kept = modes.filter(mode => !unwantedModes.has(mode));
	const strict = kept.includes('STRICT_ALL_TABLES') ? kept : [...kept, 'STRICT_ALL_TABLES'];
	const wanted = {...fixed, sql_mode: strict.join(','), collation_connection: collation};
	const shown = (value: string | null | undefined): string | null | undefined =>
		({ON: '1', OFF: '0'})[value ?? ''] ?? value;
	return Object.fromEntries(Object.entries(wanted).filter(([name, value]) => shown(current[name]) !== value));
}

export function setStatement(variables: Variables): string {
	const literal = (value: string | null): string =>
		value !== null && /^\d+$/.test(value) ? value : quoteLiteral(value, {dialect: 'mysql'});
	return `SET ${Object.entries(variables)
		.map(([name, value]) => `@@SESSION.${name} = ${literal(value)}`)
		.join(', ')}`;
}
