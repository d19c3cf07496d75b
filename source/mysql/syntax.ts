import {type Assignment, type Comparison, type Syntax, Untyped, bound, concat} from '../engine/index.js';
import {ValueError, describeValue} from '../errors/index.js';
import type {Cell, Cells, Column, Relation} from '../record/index.js';
import {Fragment, bindText, render, sql, updateFragment} from '../sql/internal.js';
import {type Stored, textCodec} from '../types/index.js';
import {geometries} from './catalog/column-types.js';
import {jsonOf} from './catalog/json.js';
import {type Server, parameterLimit} from './server.js';
import {isUnknownSet} from './catalog/text-types.js';

const text = textCodec({nul: true});
/** A longer list goes as one JSON parameter. */
const longestInline = 1000;
/** For more, the server may prefer to read every row, and so lock it. From a JSON list it always seeks each key. */
const longestLocking = 16;
/** A temporary table keeps longer text as a BLOB, which it cannot index. */
const longestIndexed = 200;
const committing = new Set(
	'alter rename truncate grant revoke lock unlock flush check optimize repair install uninstall import cache change start stop shutdown backup'.split(
		' ',
	),
);

/** MySQL parses a JSON number and prints it again, which can change a double in its last bit. */
const isPortable = (cell: Cell): boolean =>
	typeof cell === 'number' ? Number.isSafeInteger(cell) && !Object.is(cell, -0) : !Buffer.isBuffer(cell);

const asText = (cell: Cell): string =>
	Buffer.isBuffer(cell) ? cell.toString('hex') : Object.is(cell, -0) ? '-0' : String(cell);

/** The same table as `jsonTable` gives, less `n`, with a parameter for each cell. */
export function unionTable(rows: readonly Cells[]): Fragment {
	const item = (cell: Cell, index: number): Fragment =>
		bound('CONVERT(', cell === null || cell === undefined ? null : asText(cell), ` USING utf8mb4) AS c${index}`);
	const selects = rows.map(row => concat('SELECT ', sql.join(row.map(item))));
	return concat('(', sql.join(selects, ' UNION ALL '), ') AS s');
}

/** Rows as a table `s` with the text columns `c0`, `c1` and so on, and the row's number `n`. Bytes go as hex. */
export function jsonTable(rows: readonly Cells[], width: number, ordinal = 'n'): Fragment {
	const document = JSON.stringify(
		rows.map(row => (row.every(isPortable) ? row : row.map(cell => (isPortable(cell) ? cell : asText(cell))))),
	);
	// Any narrower column would cut a value short with only a warning.
	const columns = Array.from(
		{length: width},
		(_, index) => `, c${index} LONGTEXT CHARACTER SET utf8mb4 PATH '$[${index}]'`,
	);
	return bound('JSON_TABLE(', document, `, '$[*]' COLUMNS (${ordinal} FOR ORDINALITY${columns.join('')})) AS s`);
}

/** MySQL would refuse a bare parameter that the column's character set cannot hold, and not say which column it is. */
export const placeholderFor = ({native}: Column): string =>
	isUnknownSet(native.characterSet) ? 'CONVERT(? USING utf8mb4)' : '?';

/** A text column of `jsonTable` as a value to store. The assignment checks it as it would a parameter. */
export function storable({native}: Column, source: string): string {
	if (native.base === 'bit') return `CAST(CONV(${source}, 16, 10) AS UNSIGNED)`;
	if (native.base === 'year') return `CAST(${source} AS UNSIGNED)`;
	if (native.kind === 'float') return `(${source} * 1e0)`;
	return native.kind === 'bytes' ? `UNHEX(${source})` : source;
}

/** The same as a value to compare with the column, in a form that lets the server use the column's index. */
function comparable(column: Column, source: string, asStored = false): string {
	const {cast, rounding, base, characterSet, collation} = column.native;
	if (asStored && rounding) return `CAST(${source} AS ${rounding})`;
	if (cast && base !== 'bit') return `CAST(${source} AS ${cast})`;
	return collation ? `CONVERT(${source} USING ${characterSet!}) COLLATE ${collation}` : storable(column, source);
}

/** Whether there are characters that the column cannot hold. */
const isNarrow = ({native}: Column): boolean => native.characterSet !== undefined && native.characterSet !== 'utf8mb4';

/** The condition that text survives the column's character set. A character that the set lacks becomes "?". */
const survives = ({native}: Column, source: string): string =>
	`HEX(CONVERT(CONVERT(${source} USING ${native.characterSet!}) USING utf8mb4)) = HEX(${source})`;

/** Whether the value may have a character that the column's set lacks. The server refuses to compare such a pair. */
const mayNotFit = (column: Column, value: Stored): boolean =>
	typeof value === 'string' && isNarrow(column) && /\P{ASCII}/u.test(value);

/** A test of such a value, which is false if it does not fit, and NULL for a NULL column all the same. */
function testIfFits(column: Column, value: Stored, test: (operand: string) => string): Fragment {
	const {characterSet, collation} = column.native;
	// MySQL would give the bare parameter the column's character set, and refuse the value.
	const given = 'CONVERT($1 USING utf8mb4)';
	const converted = `CONVERT(${given} USING ${characterSet!}) COLLATE ${collation!}`;
	const condition = `(${test(converted)} AND (${survives(column, given)} OR ${column.quoted} IS NULL))`;
	return bindText(condition, [value], 'mysql');
}

const equalsIfFits = (column: Column, value: Stored): Fragment =>
	testIfFits(column, value, operand => `${column.quoted} = ${operand}`);

/** The condition that a column equals a text column of `jsonTable`, which with `asStored` is rounded as by a write. */
export function equals(target: string, column: Column, source: string, asStored: boolean): string {
	const condition = `${target} = ${comparable(column, source, asStored)}`;
	return isNarrow(column) ? `${condition} AND ${survives(column, source)}` : condition;
}

/** The condition that columns of `table` equal the first ones of `jsonTable`. */
export function joinCondition(table: string, targets: readonly Column[], asStored = false): string {
	return targets
		.map((target, index) => equals(`${table}.${target.quoted}`, target, `s.c${index}`, asStored))
		.join(' AND ');
}

/** MySQL compares a string with a number as two doubles, which cannot tell large keys apart. */
function operand({native}: Column, value: Stored): Fragment {
	if (native.base === 'bit') return bound('CAST(CONV(HEX(', value, '), 16, 10) AS UNSIGNED)');
	// MySQL reads a bare parameter as signed before it casts it.
	if (native.kind === 'bigint' && native.cast === 'UNSIGNED') return bound('CAST(CONCAT(', value, ') AS UNSIGNED)');
	// In a list, it would take the year 0 for 2000.
	return native.kind === 'bigint' || native.kind === 'numeric' || native.base === 'year'
		? bound('CAST(', value, ` AS ${native.cast})`)
		: bound('', value);
}

/** The number by which the server sorts a value of an ENUM or SET. Compared with text, it would go by the alphabet. */
function rank({native: {base, labels}}: Column, value: Stored, {mariadb}: Server): Fragment | undefined {
	if (base !== 'enum' && base !== 'set') return undefined;
	if (!labels) throw new ValueError('the catalog does not show all its labels, so their order is not known');
	if (labels.length === 64 && base === 'set' && !mariadb)
		throw new ValueError('MySQL does not sort a SET of 64 labels in one order');
	const place = (label: string): number => labels.indexOf(label);
	if (base === 'enum') return bound('', place(String(value)) + 1);
	const members = String(value)
		.split(',')
		.filter(label => place(label) >= 0);
	return bound(
		'CAST(CONCAT(',
		String(members.reduce((bits, label) => bits | (1n << BigInt(place(label))), 0n)),
		') AS UNSIGNED)',
	);
}

function exact({quoted, native}: Column, prefix: string): string {
	// The driver would parse these into objects, and lose a geometry's SRID.
	return geometries.has(native.base) || native.base === 'vector'
		? `CAST(${prefix}${quoted} AS BINARY)`
		: prefix + quoted;
}

function contains(column: Column, part: unknown, server: Server): Fragment {
	const {quoted, native, codec} = column;
	if (native.kind === 'json') return bound(`JSON_CONTAINS(${quoted}, `, jsonOf(server).encode(part), ')');
	if (native.kind !== 'set') {
		throw new ValueError(
			`contains needs JSON or a SET, and this is ${codec.name}; for ${describeValue(part)} in text, use like`,
		);
	}

	const members = String(codec.encode(Array.isArray(part) ? part : [part]))
		.split(',')
		.filter(Boolean);
	const tests = members.map(member => bound('FIND_IN_SET(', member, `, ${quoted}) > 0`));
	return concat('(', tests.length > 0 ? sql.join(tests, ' AND ') : `${quoted} = ${quoted}`, ')');
}

/** A list as a subquery that the server can index. `item` and `where` read each value as `s.c0`. */
function listed(values: readonly Stored[], item: string, where?: string): Fragment {
	const table = jsonTable(
		values.map(value => [value]),
		1,
	);
	return concat(
		`(SELECT v FROM (SELECT DISTINCT ${item} AS v FROM `,
		table,
		`${where ? ` WHERE ${where}` : ''}) AS listed)`,
	);
}

/** A LONGTEXT cannot be indexed, so the values are cast to the length of the longest. */
function inListed(column: Column, values: readonly Stored[]): Fragment {
	const {kind, cast, characterSet, collation} = column.native;
	const longest = values.reduce<number>((most, value) => Math.max(most, lengthOf(value)), 1);
	let item = comparable(column, 's.c0');
	if (kind === 'bytes') item = `UNHEX(CAST(s.c0 AS CHAR(${2 * longest})))`;
	else if (!cast && collation)
		item = `CAST(s.c0 AS CHAR(${longest}) CHARACTER SET ${characterSet!}) COLLATE ${collation}`;
	return concat(`${column.quoted} IN `, listed(values, item, isNarrow(column) ? survives(column, 's.c0') : undefined));
}

const lengthOf = (value: Stored): number => (typeof value === 'number' ? 0 : value.length);

const either = (tests: readonly Fragment[]): Fragment =>
	tests.length === 1 ? tests[0]! : concat('(', sql.join(tests, ' OR '), ')');

/** Each value goes as a parameter of its own, or with others in one JSON parameter, whichever the server can search. */
function oneOf(column: Column, values: readonly Stored[], locks: boolean): Fragment {
	const longest = locks && values.every(value => lengthOf(value) <= longestIndexed) ? longestLocking : longestInline;
	const packs = (value: Stored): boolean => values.length > longest && lengthOf(value) <= longestIndexed;
	const packed = values.filter(packs);
	const tests = packed.length > 0 ? [inListed(column, packed)] : [];
	const inline: Fragment[] = [];
	for (const value of values.filter(value => !packs(value))) {
		if (mayNotFit(column, value)) tests.push(equalsIfFits(column, value));
		else inline.push(operand(column, value));
	}

	if (inline.length > 0) tests.push(concat(`${column.quoted} IN (`, sql.join(inline), ')'));
	return either(tests);
}

/** Only in a change of several tables do MariaDB 10 and MySQL before 8.0.21 make a join of a subquery. */
function seekingChange(
	server: Server,
	{kind, facts: {quoted}}: Relation,
	where: Fragment,
	set: readonly Assignment[] | undefined,
): Fragment | undefined {
	const textOf = (fragment: Fragment): string => render(fragment, {dialect: 'mysql'}).text.toLowerCase();
	const filter = textOf(where);
	if (kind === 'view' || !filter.includes(') as listed)')) return undefined;
	// Such a DELETE cannot read its own table in a subquery.
	const hasSubquery = /\bselect\b/.test(filter.replaceAll('select v from (select distinct', ''));
	if (!set) return hasSubquery ? undefined : concat(`DELETE ${quoted} FROM ${quoted} WHERE `, where);
	// In such an UPDATE, an expression need not see the columns that were set before it.
	const seesEarlier = ([, value]: Assignment, at: number): boolean =>
		value instanceof Fragment &&
		set.slice(0, at).some(([name]) => textOf(value).includes(name.slice(1, -1).toLowerCase()));
	const alone = updateFragment({table: quoted, set, where});
	// MySQL makes a join of its own accord, unless there is a LIMIT.
	if (set.some(seesEarlier)) return server.mariadb ? undefined : concat(alone, ' LIMIT 18446744073709551615');
	if (!server.joinsJson) return alone;
	const assignments = sql.join(set.map(([name, value]) => bound(`${name} = `, value)));
	return concat(`UPDATE ${quoted}, (SELECT 1) AS \`relvar row\` SET `, assignments, ' WHERE ', where);
}

function among(values: readonly unknown[], negated: boolean): Fragment {
	const word = negated ? 'NOT IN' : 'IN';
	const distinct = [...new Set(values)];
	if (distinct.length === 0) return concat(`${word} (SELECT NULL FROM DUAL WHERE 1 = 0)`);
	// What is on the left may be text, nearly all of which equals the number 0.
	const packs = (value: unknown): boolean =>
		(Number.isSafeInteger(value) || typeof value === 'bigint') && Boolean(value);
	if (distinct.length > parameterLimit / 2 && distinct.every(packs)) {
		return concat(`${word} `, listed(distinct.map(String), 'CAST(s.c0 AS DECIMAL(65))'));
	}

	return concat(`${word} (`, sql.list(distinct.map(value => new Untyped(value))), ')');
}

function like(column: Column, pattern: string, ignoreCase: boolean): Fragment {
	const value = text.encode(pattern);
	const test = (operand: string): string =>
		ignoreCase ? `LOWER(${column.quoted}) LIKE LOWER(${operand})` : `${column.quoted} LIKE ${operand}`;
	return mayNotFit(column, value) ? testIfFits(column, value, test) : bindText(test('$1'), [value], 'mysql');
}

function commitsImplicitly([first = '', ...rest]: readonly string[]): boolean {
	switch (first) {
		case 'set':
			// MariaDB's SET STATEMENT … FOR runs another statement.
			if (rest[0] === 'statement')
				return rest.includes('for') && commitsImplicitly(rest.slice(rest.indexOf('for') + 1));
			return rest.includes('autocommit') || rest[0] === 'password' || (rest[0] === 'default' && rest[1] === 'role');
		case 'analyze':
			return rest.includes('table') || rest.includes('tables');
		case 'load':
			return rest[0] === 'index';
		case 'reset':
			return rest[0] !== 'persist';
		case 'create':
		case 'drop':
			return rest[0] !== 'prepare' && rest[rest[0] === 'or' ? 2 : 0] !== 'temporary';
		default:
			return committing.has(first);
	}
}

export function syntaxFor(server: () => Server): Syntax {
	const compare = (column: Column, operator: Comparison, value: Stored): Fragment => {
		const {quoted, native} = column;
		const equality = operator === '=' || operator === '<>';
		if (native.kind === 'json') {
			// MySQL would take a bare parameter for a JSON string.
			if (!server().mariadb) return bound(`${quoted} ${operator} CAST(`, value, ' AS JSON)');
			// MariaDB keeps JSON as text, in which spacing and the order of keys would count.
			if (equality) return bound(`JSON_NORMALIZE(${quoted}) ${operator} JSON_NORMALIZE(`, value, ')');
		}

		if (equality && mayNotFit(column, value)) {
			const equal = equalsIfFits(column, value);
			return operator === '=' ? equal : concat('(NOT ', equal, ')');
		}

		const ranked = equality ? undefined : rank(column, value, server());
		return ranked
			? concat(`CAST(${quoted} AS UNSIGNED) ${operator} `, ranked)
			: concat(`${quoted} ${operator} `, operand(column, value));
	};

	/** IN does not take JSON on MySQL, and takes it as text on MariaDB. */
	const oneOfJson = (column: Column, values: readonly Stored[]): Fragment => {
		const lacksMemberOf = !server().mariadb && server().version < 80_017;
		if (values.length <= longestInline || lacksMemberOf)
			return either(values.map(value => compare(column, '=', value)));
		if (!server().mariadb) return bound(`${column.quoted} MEMBER OF (CAST(`, `[${values.join(',')}]`, ' AS JSON))');
		const digest = (source: string): string => `UNHEX(SHA2(JSON_NORMALIZE(${source}), 256))`;
		return concat(`${digest(column.quoted)} IN `, listed(values, digest('s.c0')));
	};

	const widen = (select: string, bytes: number): string => {
		// The buffer must hold some fifteen keys, each of which may have several long columns. MySQL's grows on demand.
		if (!server().mariadb) return select.replace('SELECT', `SELECT /*+ SET_VAR(max_sort_length = ${bytes}) */`);
		return `SET STATEMENT max_sort_length = ${bytes}, sort_buffer_size = ${Math.max(2 ** 21, 64 * bytes)} FOR ${select}`;
	};

	return {
		nullsFirst: true,
		sortPrefix: {bytes: 1024, widen},
		get limits() {
			return {parameters: parameterLimit, bytes: server().packetBytes - 1024};
		},
		orderedJoin: 'STRAIGHT_JOIN',
		get lockJoined() {
			// MySQL refuses to lock a JSON_TABLE, and MariaDB has no OF.
			return server().mariadb ? 'FOR UPDATE' : 'FOR UPDATE OF t';
		},
		exact,
		// The driver joins a time from a dozen pieces, which take longer to make and collect than the rest of a row.
		quick: (column, prefix) =>
			column.native.kind === 'timestamp' ? `CAST(${prefix}${column.quoted} AS CHAR)` : exact(column, prefix),
		read(column, prefix) {
			const expression = exact(column, prefix);
			return expression.startsWith('CAST(') ? `${expression} AS ${column.quoted}` : expression;
		},
		operand,
		assigned: (column, cell) =>
			placeholderFor(column) === '?' ? cell : bindText(placeholderFor(column), [cell], 'mysql'),
		compare,
		contains: (column, part) => contains(column, part, server()),
		keyTable: (columns, rows) => jsonTable(rows, columns.length),
		keyMatch: targets => joinCondition('t', targets),
		among,
		not: condition => concat('NOT (', condition, ')'),
		isNull({quoted, native, nullable}, wanted) {
			// IS NULL matches the zero date in a NOT NULL column.
			const dated = !nullable && (native.kind === 'date' || native.kind === 'timestamp');
			return concat(dated ? `${wanted ? '' : 'NOT '}(${quoted} <=> NULL)` : `${quoted} IS ${wanted ? '' : 'NOT '}NULL`);
		},
		oneOf: (column, values, locks) => (column.native.kind === 'json' ? oneOfJson : oneOf)(column, values, locks),
		seekingChange: (relation, where, set) => seekingChange(server(), relation, where, set),
		repeated: expression => (server().mariadb ? expression : concat('ANY_VALUE(', expression, '\n)')),
		like,
		// An average has only four decimals more than what is averaged.
		summand: ({quoted, native}, method) =>
			method === 'avg' && native.kind !== 'float' ? `${quoted} * 1.000000000000` : quoted,
		commitsImplicitly,
	};
}
