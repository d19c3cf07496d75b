import {builtins} from 'pg-types';
import type {Column, NativeType} from '../../catalog/index.js';
import {
	type Stored,
	type Timestamp,
	dayAt,
	millisecondsPerDay,
	readUsualTimestamp,
	shortInteger,
	timestampAt,
	timestampOf,
} from '../../types/index.js';
import type {ByteWriter} from '../protocol/byte-writer.js';

/** A type of fixed size in the binary format. Its codec defines what both functions must do. */
export interface FixedForm {
	readonly oid: number;
	readonly size: number;
	/** Adds a cell, or gives `false` for one in any but the usual spelling, which the server must then judge. */
	readonly add: (bytes: ByteWriter, cell: Stored) => boolean;
	/** Gives the value that the codec would make of the server's text. It is absent where that text is as quick. */
	readonly read?: (bytes: Buffer, at: number) => unknown;
}

const word = 2 ** 32;
const millennium = Date.UTC(2000, 0, 1);

const int32At = (bytes: Buffer, at: number): number =>
	(bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!;

/** A 64-bit integer, if a double holds it. */
function safeAt(bytes: Buffer, at: number): number | undefined {
	const high = int32At(bytes, at);
	return Math.abs(high) < 2 ** 21 ? high * word + (int32At(bytes, at + 4) >>> 0) : undefined;
}

const integerReaders = {
	2: (bytes: Buffer, at: number) => bytes.readInt16BE(at),
	4: int32At,
	8: (bytes: Buffer, at: number) => BigInt(safeAt(bytes, at) ?? bytes.readBigInt64BE(at)),
};

function integer(oid: number, size: 2 | 4 | 8): FixedForm {
	const limit = size === 8 ? 2 ** 53 : 2 ** (size * 8 - 1);
	const add = (bytes: ByteWriter, cell: Stored): boolean => {
		const value = typeof cell === 'string' ? shortInteger(cell) : cell;
		if (typeof value !== 'number' || !Number.isInteger(value) || value < -limit || value >= limit) return false;
		if (size === 8) bytes.addInt32(Math.floor(value / word));
		if (size === 2) bytes.addInt16(value);
		else bytes.addInt32(value);
		return true;
	};

	return {oid, size, add, read: integerReaders[size]};
}

function addBoolean(bytes: ByteWriter, cell: Stored): boolean {
	bytes.buffer[bytes.length++] = cell === 't' ? 1 : 0;
	return cell === 't' || cell === 'f';
}

const usualFloat = /^-?\d{1,30}(?:\.\d{1,30})?$/;

/** As text, a negative zero that is a number loses its sign. */
const floatOf = (cell: Stored): number | undefined =>
	typeof cell === 'number' ? cell + 0 : typeof cell === 'string' && usualFloat.test(cell) ? Number(cell) : undefined;

function addDouble(bytes: ByteWriter, cell: Stored): boolean {
	const value = floatOf(cell);
	if (value !== undefined) bytes.length = bytes.buffer.writeDoubleBE(value, bytes.length);
	return value !== undefined;
}

/** A double that lies halfway between two floats may round the other way than its digits do. */
function addReal(bytes: ByteWriter, cell: Stored): boolean {
	const value = floatOf(cell) ?? NaN;
	const real = Math.fround(value);
	const other = 2 * value - real;
	if (!Number.isFinite(real) || (real !== value && (real === 0 || Math.fround(other) === other))) return false;
	bytes.length = bytes.buffer.writeFloatBE(real, bytes.length);
	return true;
}

function addDate(bytes: ByteWriter, cell: Stored): boolean {
	if (typeof cell !== 'string' || cell.length !== 10 || cell.startsWith('0000')) return false;
	const days = readUsualTimestamp(`${cell} 00:00:00`, time => (time - millennium) / millisecondsPerDay);
	if (days !== undefined) bytes.addInt32(days);
	return days !== undefined;
}

/** The value of a hex digit in lower case. Anything else makes its byte negative. */
function hexDigit(code: number): number {
	return code >= 0x30 && code <= 0x39 ? code - 0x30 : code >= 0x61 && code <= 0x66 ? code - 0x57 : -1;
}

function addUuid(bytes: ByteWriter, cell: Stored): boolean {
	if (typeof cell !== 'string' || cell.length !== 36) return false;
	for (let at = 0; at < 36; at += 2) {
		if ((at === 8 || at === 13 || at === 18 || at === 23) && cell.charCodeAt(at++) !== 0x2d) return false;
		const byte = (hexDigit(cell.charCodeAt(at)) << 4) | hexDigit(cell.charCodeAt(at + 1));
		if (byte < 0) return false;
		bytes.buffer[bytes.length++] = byte;
	}

	return true;
}

/** Microseconds since 2000, which can be more than a double holds, so each half is worked out by itself. */
export function addTime(bytes: ByteWriter, time: number, microseconds: number): true {
	const high = Math.floor((time - millennium) / word);
	const low = (time - millennium - high * word) * 1000 + microseconds;
	bytes.addInt32(high * 1000 + Math.floor(low / word)).addInt32(low);
	return true;
}

const [never, dayLength] = [2n ** 63n - 1n, 86_400_000_000n];

function readTimestamp(bytes: Buffer, at: number): Timestamp {
	// A double holds the microseconds only within 285 years of 2000.
	const near = safeAt(bytes, at);
	if (near !== undefined) {
		const past = ((near % 1000) + 1000) % 1000;
		return timestampAt((near - past) / 1000 + millennium, past | 0);
	}

	const far = bytes.readBigInt64BE(at);
	if (far === never || far < -never) return timestampOf(far > 0n ? 'infinity' : '-infinity');
	const inDay = ((far % dayLength) + dayLength) % dayLength;
	const days = Number((far - inDay) / dayLength) + millennium / millisecondsPerDay;
	return timestampOf({...dayAt(days), microseconds: Number(inDay)});
}

function timestamp(oid: number, zone: boolean): FixedForm {
	const add = (bytes: ByteWriter, cell: Stored): boolean => {
		// The server has no year 0, ignores the offset of a zoneless time, and reads a time with none in the session's zone.
		if (typeof cell !== 'string' || cell.startsWith('0000')) return false;
		if (zone ? !cell.endsWith('+00') : cell.includes('+') || cell.includes('-', 10)) return false;
		return readUsualTimestamp(cell, (time, microseconds) => addTime(bytes, time, microseconds)) ?? false;
	};

	return {oid, size: 8, add, read: readTimestamp};
}

const forms = new Map<string, FixedForm>([
	['bool', {oid: builtins.BOOL, size: 1, add: addBoolean, read: (bytes, at) => bytes[at] !== 0}],
	['int2', integer(builtins.INT2, 2)],
	['int4', integer(builtins.INT4, 4)],
	['int8', integer(builtins.INT8, 8)],
	['float4', {oid: builtins.FLOAT4, size: 4, add: addReal}],
	['date', {oid: builtins.DATE, size: 4, add: addDate}],
	['float8', {oid: builtins.FLOAT8, size: 8, add: addDouble, read: (bytes, at) => bytes.readDoubleBE(at)}],
	['uuid', {oid: builtins.UUID, size: 16, add: addUuid}],
	['timestamp', timestamp(builtins.TIMESTAMP, false)],
	['timestamptz', timestamp(builtins.TIMESTAMPTZ, true)],
]);

export function binaryFormOf({base, cast}: NativeType): FixedForm | undefined {
	return cast.startsWith('pg_catalog.') ? forms.get(base) : undefined;
}

export type ReadForm = Required<FixedForm>;

const byColumns = new WeakMap<object, readonly (ReadForm | undefined)[]>();

/** The form in which each of these columns is best read, or none if that is text for all. A custom codec is promised text. */
export function formsOf(columns: readonly (Column | undefined)[]): readonly (ReadForm | undefined)[] | undefined {
	let own = byColumns.get(columns);
	if (!own) {
		const all = columns.map(column => (column && !column.codec.replaced ? binaryFormOf(column.native) : undefined));
		own = all.some(form => form?.read) ? all.map(form => (form?.read ? (form as ReadForm) : undefined)) : [];
		byColumns.set(columns, own);
	}

	return own.length > 0 ? own : undefined;
}
