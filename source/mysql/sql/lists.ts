import {Column, Relation} from '../../catalog/index.js';
import {type Assignment, type ListPlace, Untyped} from '../../engine/index.js';
import {keyText} from '../../record/index.js';
import {Fragment, bound, concat, render, sql, tokenize, updateFragment} from '../../sql/internal.js';
import type {Stored} from '../../types/index.js';
import {type Server, parameterLimit} from '../server.js';
import {comparable, isNarrow, jsonTable, survives} from './key-table.js';
import {equalsIfFits, operand} from './operands.js';

// Filters by a list of any length.
/** A longer list goes as one JSON parameter. */
export const longestInline = 1000;
/** For more, the server may prefer to read every row, and so lock it. From a JSON list it always seeks each key. */
const longestLocking = 16;
/** A temporary table keeps longer text as a BLOB, which it cannot index. */
const longestIndexed = 200;
/** The most characters of four bytes that fit a key of MySQL's temporary tables. */
const listWidth = 255;

/** A list as a subquery that the server can index. `item` and `where` read each value as `s.c0`. */
export function listed(values: readonly Stored[], item: string, where?: string, selected = 'v'): Fragment {
	const table = jsonTable(
		values.map(value => [value]),
		1,
	);
	return concat(
		`(SELECT ${selected} FROM (SELECT DISTINCT ${item} AS v FROM `,
		table,
		`${where ? ` WHERE ${where}` : ''}) AS listed)`,
	);
}

/**
 * A LONGTEXT cannot be indexed, so the values are cast to a length. To seek a column's value in the list, MySQL 8 cuts it
 * to that length, and takes a hit for a match: under NOT or OR, 'abc' would be in ('ab'). So there the length is more than
 * any value's. Text that is longer still is ruled out, since what is left of it may be a value and then only spaces.
 */
function inListed({mariadb}: Server, column: Column, values: readonly Stored[], place: ListPlace): Fragment {
	const {kind, base, cast, characterSet, collation} = column.native;
	const length = mariadb ? values.reduce<number>((most, value) => Math.max(most, lengthOf(value)), 1) : listWidth;
	const isText = !cast && collation !== undefined;
	let item = comparable(column, 's.c0');
	if (kind === 'bytes') item = `UNHEX(CAST(s.c0 AS CHAR(${2 * length})))`;
	else if (isText) item = `CAST(s.c0 AS CHAR(${length}) CHARACTER SET ${characterSet!}) COLLATE ${collation}`;
	// MariaDB 11 does the same under NOT, but not with a list of expressions.
	const selected = mariadb && place === 'negated' && collation ? 'CONCAT(v)' : 'v';
	const where = isNarrow(column) ? survives(column, 's.c0') : undefined;
	// MySQL refuses to compare a VECTOR with the rows of a subquery.
	const left = base === 'vector' ? `CAST(${column.quoted} AS BINARY)` : column.quoted;
	const test = concat(`${left} IN `, listed(values, item, where, selected));
	return isText && !mariadb ? concat('(', test, ` AND CHAR_LENGTH(RTRIM(${column.quoted})) <= ${length})`) : test;
}

const lengthOf = (value: Stored): number => (typeof value === 'number' ? 0 : value.length);

export const either = (tests: readonly Fragment[]): Fragment =>
	tests.length === 1 ? tests[0]! : concat('(', sql.join(tests, ' OR '), ')');

function ascending({native}: Column): (a: Stored, b: Stored) => number {
	const isInteger = native.kind === 'bigint' || native.kind === 'integer';
	// A BIT is a number that goes as bytes of one length, which sort as it does.
	const rank = (value: Stored): bigint | string =>
		isInteger && !Buffer.isBuffer(value) ? BigInt(value) : keyText([value]);
	return (a, b) => (rank(a) < rank(b) ? -1 : Number(rank(a) > rank(b)));
}

/** Each value goes as a parameter of its own, or with others in one JSON parameter, whichever the server can search. */
export function oneOf(server: Server, column: Column, values: readonly Stored[], place: ListPlace): Fragment {
	const locks = place === 'locking';
	const longest = locks && values.every(value => lengthOf(value) <= longestIndexed) ? longestLocking : longestInline;
	const packs = (value: Stored): boolean => values.length > longest && lengthOf(value) <= longestIndexed;
	// The server meets the rows in the order of the list, and would meet them in that of the index.
	const packed = values.filter(packs);
	if (locks) packed.sort(ascending(column));
	const tests = packed.length > 0 ? [inListed(server, column, packed, place)] : [];
	const inline: Fragment[] = [];
	// MySQL compares `time IN (?, ?)` as text, giving each parameter six decimals, so a TIME with fewer matches none.
	const takesList = column.native.base !== 'time';
	for (const value of values.filter(value => !packs(value))) {
		const equal = equalsIfFits(column, value);
		if (equal) tests.push(equal);
		else if (takesList) inline.push(operand(column, value));
		else tests.push(concat(`${column.quoted} = `, operand(column, value)));
	}

	if (inline.length > 0) tests.push(concat(`${column.quoted} IN (`, sql.join(inline), ')'));
	return either(tests);
}

/** Only in a change of several tables do MariaDB 10 and MySQL before 8.0.21 make a join of a subquery. */
export function seekingChange(
	server: Server,
	{kind, facts: {quoted}}: Relation,
	{where, sought}: {where: Fragment; sought: Fragment},
	set: readonly Assignment[] | undefined,
): Fragment | undefined {
	const textOf = (fragment: Fragment): string => render(fragment, {dialect: 'mysql'}).text.toLowerCase();
	const hasList = (filter: Fragment): boolean => textOf(filter).includes(') as listed)');
	if (kind === 'view' || !hasList(sought)) return undefined;
	if (!set) {
		// Such a DELETE cannot read its own table in a subquery.
		const hasSubquery = /\bselect\b/.test(textOf(sought).replaceAll('select v from (select distinct', ''));
		return hasSubquery ? undefined : concat(`DELETE ${quoted} FROM ${quoted} WHERE `, sought);
	}

	// In such an UPDATE, an expression need not see the columns that were set before it.
	const seesEarlier = ([, value]: Assignment, at: number): boolean => {
		const words = value instanceof Fragment ? tokenize(textOf(value), 'mysql').map(({text}) => text) : [];
		return set
			.slice(0, at)
			.some(([name]) => [name, name.slice(1, -1)].some(form => words.includes(form.toLowerCase())));
	};

	if (set.some(seesEarlier)) {
		// MySQL makes a join of its own accord, unless there is a LIMIT.
		const joins = !server.mariadb && hasList(where);
		return joins ? concat(updateFragment({table: quoted, set, where}), ' LIMIT 18446744073709551615') : undefined;
	}

	if (!server.joinsJson) return updateFragment({table: quoted, set, where: sought});
	const assignments = sql.join(set.map(([name, value]) => bound(`${name} = `, value)));
	return concat(`UPDATE ${quoted}, (SELECT 1) AS \`relvar row\` SET `, assignments, ' WHERE ', sought);
}

export function among(values: readonly unknown[], negated: boolean): Fragment {
	const word = negated ? 'NOT IN' : 'IN';
	const distinct = [...new Set(values)];
	if (distinct.length === 0) return concat(`${word} (SELECT NULL FROM DUAL WHERE 1 = 0)`);
	// What is on the left may be text, nearly all of which equals the number 0.
	const packs = (value: unknown): boolean =>
		(Number.isSafeInteger(value) || (typeof value === 'bigint' && String(value).length <= 35)) && Boolean(value);
	if (distinct.length > parameterLimit / 2 && distinct.every(packs)) {
		// Under NOT, MariaDB 11 rounds what is on the left to the list's type, which therefore has decimals.
		return concat(`${word} `, listed(distinct.map(String), 'CAST(s.c0 AS DECIMAL(65, 30))'));
	}

	return concat(`${word} (`, sql.list(distinct.map(value => new Untyped(value))), ')');
}
