import {isDate, isUint8Array} from 'node:util/types';
import {ValueError, describeValue} from '../../errors/index.js';
import type {Dialect, DialectOptions} from '../dialect.js';
import {dialectOf} from './quote-identifier.js';

/** A value that SQL has a literal for. */
export type Literal = string | number | bigint | boolean | Date | Uint8Array | null;

function stringLiteral(text: string, dialect: Dialect): string {
	if (!text.isWellFormed()) throw new ValueError('A string with a lone surrogate has no SQL literal');
	if (dialect !== 'mysql' && text.includes('\0'))
		throw new ValueError(`A string with NUL has no literal in ${dialect}`);
	// A doubled quote ends no string in any server mode, which is not true of a quote after a backslash.
	const quoted = `'${text.replaceAll("'", "''")}'`;
	switch (dialect) {
		case 'postgres':
			// E'' means the same whether standard_conforming_strings is on or off.
			return text.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
		case 'mysql':
			return quoted.replaceAll('\\', '\\\\').replaceAll('\0', '\\0');
		case 'sqlserver': {
			// Transact-SQL drops a backslash and the line break after it, so the two go into separate literals.
			const split = quoted.replaceAll(/\\(?=[\r\n])/g, "\\' + N'");
			return split === quoted ? `N${quoted}` : `(CAST(N'' AS nvarchar(max)) + N${split})`;
		}

		default:
			return quoted;
	}
}

function numberLiteral(value: number | bigint, dialect: Dialect): string {
	if (typeof value === 'number' && !Number.isFinite(value)) {
		if (dialect === 'postgres') return `'${value}'::float8`;
		throw new ValueError(`${value} has no literal in ${dialect}`);
	}

	// After a minus sign, a bare negative number would start a comment.
	return value < 0 ? `(${String(value)})` : String(value);
}

function bytesLiteral(bytes: Uint8Array, dialect: Dialect): string {
	let hex = '';
	for (const byte of bytes) hex += byte.toString(16).padStart(2, '0');
	switch (dialect) {
		case 'postgres':
			return `E'\\\\x${hex}'::bytea`;
		case 'sqlserver':
			return `0x${hex}`;
		case 'oracle':
			return `HEXTORAW('${hex}')`;
		default:
			return `X'${hex}'`;
	}
}

function dateLiteral(date: Date, dialect: Dialect): string {
	// Unlike `toISOString`, `toJSON` gives a `Timestamp`'s microseconds.
	const iso = date.toJSON() as string | null;
	if (iso === null) throw new ValueError('An invalid Date has no SQL literal');
	const zoneless = iso.replace('T', ' ').replace(/Z$/, '');
	if (dialect === 'oracle') return `TIMESTAMP ${stringLiteral(`${zoneless} +00:00`, dialect)}`;
	return stringLiteral(dialect === 'mysql' ? zoneless : iso, dialect);
}

/**
Writes a value as SQL, for the places that take no parameter, such as DDL. A `Date` is written in UTC.

@example
quoteLiteral("it's"); // 'it''s'
quoteLiteral(true, {dialect: 'sqlserver'}); // 1
*/
export function quoteLiteral(value: Literal, options: Dialect | DialectOptions = 'postgres'): string {
	const dialect = dialectOf('quoteLiteral', options);
	if (value === null) return 'NULL';
	if (typeof value === 'string') return stringLiteral(value, dialect);
	if (typeof value === 'number' || typeof value === 'bigint') return numberLiteral(value, dialect);
	if (typeof value === 'boolean') {
		if (dialect === 'sqlserver' || dialect === 'oracle') return value ? '1' : '0';
		return value ? 'TRUE' : 'FALSE';
	}

	if (isUint8Array(value)) return bytesLiteral(value, dialect);
	if (isDate(value)) return dateLiteral(value, dialect);
	throw new ValueError(
		`quoteLiteral takes a string, number, bigint, boolean, Date, bytes or null, but got ${describeValue(value)}`,
	);
}
