import type {Statement} from '../../engine/index.js';

/** A session setting under which a statement that the server has refused, before it did anything, may run. */
export interface Remedy {
	readonly variable: string;
	/** As SQL. */
	readonly value: string;
}

const syntaxError = 1064;
const unsafeUpdate = 1175;
const outOfSortMemory = 1038;

/** The functions whose names IGNORE_SPACE reserves wherever a parenthesis follows. */
const reservedBySpace =
	/\b(?:adddate|bit_(?:and|or|xor)|cast|count|cur(?:date|time)|date_(?:add|sub)|extract|group_concat|json_(?:array|object)agg|lag|lead|max|median|mid|min|now|ntile|position|rank|session_user|st_collect|std(?:dev(?:_pop|_samp)?)?|sub(?:date|str|string)|sum|sysdate|system_user|trim|var(?:_pop|_samp|iance))\s+\(/i;

const sortBuffers = [2 ** 24, 2 ** 28, 2 ** 32 - 1];

/** What to try after `tried` remedies have not helped. */
export function remedyFor({errno}: {errno?: number}, {text: sql, keyed}: Statement, tried: number): Remedy | undefined {
	// The driver asks for IGNORE_SPACE, so `count (*)` works, and `CREATE TABLE position (…)` only without it.
	if (errno === syntaxError && tried === 0 && reservedBySpace.test(sql))
		return {variable: 'sql_mode', value: "TRIM(BOTH ',' FROM REPLACE(CONCAT(',', @@sql_mode), ',IGNORE_SPACE', ''))"};
	// The server sees no key in a join with a table of keys.
	if (errno === unsafeUpdate && tried === 0 && keyed) return {variable: 'sql_safe_updates', value: '0'};
	// MySQL sorts whole rows, JSON and all, and fails on one that outgrows its buffer. It takes only what it fills.
	const bytes = errno === outOfSortMemory && !/\b(?:call|execute)\b/i.test(sql) ? sortBuffers[tried] : undefined;
	return bytes === undefined ? undefined : {variable: 'sort_buffer_size', value: String(bytes)};
}
