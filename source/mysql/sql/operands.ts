import {Column} from '../../catalog/index.js';
import {ValueError} from '../../errors/index.js';
import {Fragment, bindText, bound, concat} from '../../sql/internal.js';
import type {Kind, Stored} from '../../types/index.js';
import {isUnknownSet} from '../catalog/text-types.js';
import type {Server} from '../server.js';
import {isNarrow, survives} from './key-table.js';

// A value in the form in which the server stores it in a column, or compares it with one, exactly.
/** MySQL would refuse a bare parameter that the column's character set cannot hold, and not say which column it is. */
export const placeholderFor = ({native}: Column): string =>
	isUnknownSet(native.characterSet) ? 'CONVERT(? USING utf8mb4)' : '?';

/** Whether the value may have a character that the column's set lacks. The server refuses to compare such a pair. */
export const mayNotFit = (column: Column, value: Stored): boolean =>
	typeof value === 'string' && isNarrow(column) && /\P{ASCII}/u.test(value);

/** A test of such a value, which is false if it does not fit, and NULL for a NULL column all the same. */
export function testIfFits(column: Column, value: Stored, test: (operand: string) => string): Fragment {
	const {characterSet, collation} = column.native;
	// MySQL would give the bare parameter the column's character set, and refuse the value.
	const given = 'CONVERT($1 USING utf8mb4)';
	const converted = `CONVERT(${given} USING ${characterSet!}) COLLATE ${collation!}`;
	const condition = `(${test(converted)} AND (${survives(column, given)} OR ${column.quoted} IS NULL))`;
	return bindText(condition, [value], 'mysql');
}

/** Whether it is a time with more decimals than its column keeps. */
function isTooPrecise({native: {kind, base, rounding}}: Column, value: Stored): boolean {
	if (kind !== 'timestamp' && base !== 'time') return false;
	return (/\.(\d*[1-9])/.exec(String(value))?.[1]!.length ?? 0) > Number(/\d/.exec(rounding ?? '')?.[0] ?? 0);
}

/** The test of equality for a value that the column may be unable to hold. For any other value, `=` and `IN` will do. */
export function equalsIfFits(column: Column, value: Stored): Fragment | undefined {
	const {quoted, native} = column;
	if (mayNotFit(column, value)) return testIfFits(column, value, operand => `${quoted} = ${operand}`);
	if (!isTooPrecise(column, value)) return undefined;
	// The server rounds such a time in order to seek it in an index, and takes the hit for a match.
	const given = `CAST(CONCAT($1) AS ${native.cast})`;
	return bindText(`(${quoted} = ${given} AND CAST(${quoted} AS ${native.cast}) = ${given})`, [value], 'mysql');
}

/** MySQL compares a string with a number as two doubles, which cannot tell large keys apart. */
export function operand({native}: Column, value: Stored): Fragment {
	if (native.base === 'bit') return bound('CAST(CONV(HEX(', value, '), 16, 10) AS UNSIGNED)');
	if (native.base === 'float') return bound('CAST(', value, ' AS FLOAT)');
	// MySQL reads a bare parameter as signed before it casts it.
	if (native.kind === 'bigint' && native.cast === 'UNSIGNED') return bound('CAST(CONCAT(', value, ') AS UNSIGNED)');
	// It gives a bare parameter the type that the column had when the statement was first prepared, and may round it to
	// the column's precision. Without CONCAT, the cast would read '12:10:10' as a date.
	if (native.base === 'time') return bound('CAST(CONCAT(', value, ') AS TIME(6))');
	// In a list, it would take the year 0 for 2000.
	return native.kind === 'bigint' || native.kind === 'numeric' || native.base === 'year'
		? bound('CAST(', value, ` AS ${native.cast})`)
		: bound('', value);
}

/** The number by which the server sorts a value of an ENUM or SET. Compared with text, it would go by the alphabet. */
export function rank({native: {base, labels}}: Column, value: Stored, {mariadb}: Server): Fragment | undefined {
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

const numbers = new Set<Kind>(['integer', 'bigint', 'numeric', 'float', 'boolean']);

/** SQL that is true once a column has lost its times of day or its fractions. It looks at the type, and at no value. */
function narrowed({quoted, native: {kind}, definition: {declared}}: Column): string[] {
	if (kind === 'timestamp') return [`CHAR_LENGTH(IF(FALSE, ${quoted}, DATE '2000-01-01')) < 19`];
	if ((kind !== 'numeric' && kind !== 'float') || declared.includes(',0)')) return [];
	// A quotient has more decimals than its dividend, up to a limit.
	return [`(CHAR_LENGTH(IF(FALSE, ${quoted}, 1) / 3) = CHAR_LENGTH(1 / 3) AND CHAR_LENGTH(1 / 3) < 12)`];
}

/** A number's character set is "binary". If any test is true, the sum overflows. */
export function stillTyped(compared: readonly Column[], written: readonly Column[] = []): Fragment | undefined {
	const readable = (columns: readonly Column[]): Column[] =>
		[...new Set(columns)].filter(column => !column.definition.unreadable);
	const numeric = readable(compared).filter(({native}) => numbers.has(native.kind));
	const tests = [
		...numeric.map(({quoted}) => `CHARSET(${quoted}) <> 'binary'`),
		...readable(written).flatMap(narrowed),
	];
	return tests.length > 0 ? concat(`~0 + (${tests.join(' OR ')})`) : undefined;
}
