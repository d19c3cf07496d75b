import type {QueryOptions, TypeCast} from 'mysql2';
import {UsageError, ValueError} from '../../errors/index.js';
import {canCompile} from '../../record/index.js';
import type {Stored} from '../../types/index.js';
import {parameterLimit} from '../server.js';

type Values = (Stored | null)[];

/** The driver would parse these into objects, and lose a geometry's SRID. */
const keepBytes: TypeCast = (field, next) =>
	field.type === 'GEOMETRY' || field.type === 'VECTOR' ? field.buffer() : next();

const reservedName = /__(?:proto|(?:define|lookup)[GS]etter)__/;

/** Whether the text may name a column that the driver's compiled row parsers refuse. Its slower ones take any. */
export const hasReservedName = (text: string): boolean => text.includes('__') && reservedName.test(text);

/**
 * A statement, with the driver's settings that keep values as the server sends them, whatever a caller's pool was given.
 * `guarded` is for a result of unknown types, and for a pool that has a `typeCast` of its own.
 */
export function requestFor(sql: string, values?: Values, guarded = false, uncompiled = false): QueryOptions {
	// The driver's typings lack some of the settings that it takes for one statement.
	const request = {
		sql,
		values,
		typeCast: guarded ? keepBytes : true,
		rowsAsArray: true,
		nestTables: false,
		namedPlaceholders: false,
		supportBigNumbers: true,
		bigNumberStrings: true,
		decimalNumbers: false,
		dateStrings: true,
		jsonStrings: true,
	};
	return uncompiled || !canCompile ? Object.assign(request, {disableEval: true}) : request;
}

const packetOverhead = 16;
/** A value's type, and about a byte for its null bit and for the empty name that MySQL 8 takes. */
const valueOverhead = 3;

const withLength = (bytes: number): number => bytes + (bytes < 251 ? 1 : bytes < 2 ** 16 ? 3 : 9);

function packetSize(sql: string, values: Values, measure: (text: string) => number): number {
	let size = values.length * valueOverhead;
	for (const value of values) {
		if (typeof value === 'string') size += withLength(measure(value));
		else if (value !== null) size += Buffer.isBuffer(value) ? withLength(value.length) : 8;
	}

	// The text and the values travel in packets of their own.
	return packetOverhead + Math.max(size, measure(sql));
}

const mostBytes = (text: string): number => text.length * 3;
const exactBytes = (text: string): number => Buffer.byteLength(text);

/** Refuses a statement that is too large, since the server would hang up instead of answering. */
export function checkSize(sql: string, values: Values, packetBytes: number): void {
	if (values.length > parameterLimit) {
		throw new UsageError(
			`The statement has ${values.length} parameters, and the limit is ${parameterLimit}. Use an object filter for a long list.`,
		);
	}

	if (packetSize(sql, values, mostBytes) <= packetBytes) return;
	const bytes = packetSize(sql, values, exactBytes);
	if (bytes <= packetBytes) return;
	throw new ValueError(
		`The statement takes ${bytes} bytes, and the server's max_allowed_packet is ${packetBytes}. Raise that setting.`,
	);
}
