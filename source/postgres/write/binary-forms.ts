import {builtins} from 'pg-types';
import type {NativeType} from '../../catalog/index.js';
import {type Stored, readUsualTimestamp, shortInteger} from '../../types/index.js';
import type {ByteWriter} from '../protocol/byte-writer.js';

/** How a type of fixed size is sent in the binary format. */
export interface BinaryForm {
	readonly oid: number;
	readonly size: number;
	/** Adds a cell, or gives `false` for one in any but the usual spelling, which the server must then judge. */
	readonly add: (bytes: ByteWriter, cell: Stored) => boolean;
}

const word = 2 ** 32;
const millennium = Date.UTC(2000, 0, 1);

function integer(oid: number, size: 2 | 4 | 8): BinaryForm {
	const limit = size === 8 ? 2 ** 53 : 2 ** (size * 8 - 1);
	const add = (bytes: ByteWriter, cell: Stored): boolean => {
		const value = typeof cell === 'string' ? shortInteger(cell) : cell;
		if (typeof value !== 'number' || !Number.isInteger(value) || value < -limit || value >= limit) return false;
		if (size === 8) bytes.addInt32(Math.floor(value / word));
		if (size === 2) bytes.addInt16(value);
		else bytes.addInt32(value);
		return true;
	};

	return {oid, size, add};
}

function addBoolean(bytes: ByteWriter, cell: Stored): boolean {
	bytes.buffer[bytes.length++] = cell === 't' ? 1 : 0;
	return cell === 't' || cell === 'f';
}

function addDouble(bytes: ByteWriter, cell: Stored): boolean {
	// As text, a negative zero that is a number loses its sign.
	if (typeof cell === 'number') bytes.length = bytes.buffer.writeDoubleBE(cell + 0, bytes.length);
	return typeof cell === 'number';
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
function addTime(bytes: ByteWriter, time: number, microseconds: number): true {
	const high = Math.floor((time - millennium) / word);
	const low = (time - millennium - high * word) * 1000 + microseconds;
	bytes.addInt32(high * 1000 + Math.floor(low / word)).addInt32(low);
	return true;
}

function timestamp(oid: number, zone: boolean): BinaryForm {
	const add = (bytes: ByteWriter, cell: Stored): boolean => {
		// The server has no year 0, ignores the offset of a zoneless time, and reads a time with none in the session's zone.
		if (typeof cell !== 'string' || cell.startsWith('0000')) return false;
		if (zone ? !cell.endsWith('+00') : cell.includes('+') || cell.includes('-', 10)) return false;
		return readUsualTimestamp(cell, (time, microseconds) => addTime(bytes, time, microseconds)) ?? false;
	};

	return {oid, size: 8, add};
}

const forms = new Map<string, BinaryForm>([
	['bool', {oid: builtins.BOOL, size: 1, add: addBoolean}],
	['int2', integer(builtins.INT2, 2)],
	['int4', integer(builtins.INT4, 4)],
	['int8', integer(builtins.INT8, 8)],
	['float8', {oid: builtins.FLOAT8, size: 8, add: addDouble}],
	['uuid', {oid: builtins.UUID, size: 16, add: addUuid}],
	['timestamp', timestamp(builtins.TIMESTAMP, false)],
	['timestamptz', timestamp(builtins.TIMESTAMPTZ, true)],
]);

export function binaryFormOf({base, cast}: NativeType): BinaryForm | undefined {
	return cast.startsWith('pg_catalog.') ? forms.get(base) : undefined;
}
