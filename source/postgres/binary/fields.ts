// The binary forms whose size varies, and fields, which are a value of any form after its length.
import type {NativeType} from '../../catalog/index.js';
import {type Stored, arrayCodec, otherCodec} from '../../types/index.js';
import type {ByteWriter} from '../protocol/byte-writer.js';
import {binaryFormOf} from './forms.js';

/** Adds a cell, or gives `false` for one in any but the usual spelling. There is room for 16 bytes. */
export type FieldWriter<T = Stored> = (bytes: ByteWriter, cell: T) => boolean;

export function addField<T>(bytes: ByteWriter, write: FieldWriter<T>, cell: T | null): boolean {
	bytes.reserve('', 20);
	const start = bytes.addInt32(-1).length;
	if (cell === null) return true;
	const isWritten = write(bytes, cell);
	bytes.setInt32(start - 4, bytes.length - start);
	return isWritten;
}

function addText(bytes: ByteWriter, cell: Stored): boolean {
	if (typeof cell !== 'string') return false;
	bytes.reserve(cell, 0);
	bytes.add(cell);
	return true;
}

const jsonbVersion = 1;

function addJsonb(bytes: ByteWriter, cell: Stored): boolean {
	bytes.buffer[bytes.length++] = jsonbVersion;
	return addText(bytes, cell);
}

function addBytea(bytes: ByteWriter, cell: Stored): boolean {
	if (typeof cell !== 'string' || !/^\\x[\da-f]*$/.test(cell) || cell.length % 2 > 0) return false;
	bytes.reserve('', cell.length / 2);
	bytes.length += bytes.buffer.write(cell.slice(2), bytes.length, cell.length / 2 - 1, 'hex');
	return true;
}

const decimal = /^-?\d{1,1000}(?:\.\d{1,1000})?$/;

/** Groups of four digits from the point outward, after their number, the power of the first, the sign and the decimals. */
function addNumeric(bytes: ByteWriter, cell: Stored): boolean {
	if (typeof cell !== 'string' || !decimal.test(cell)) return false;
	const first = cell.startsWith('-') ? 1 : 0;
	const point = cell.includes('.') ? cell.indexOf('.') : cell.length;
	const decimals = Math.max(cell.length - point - 1, 0);
	const whole = (point - first + 3) >> 2;
	const groups = whole + ((decimals + 3) >> 2);
	bytes.reserve('', 8 + 2 * groups);
	bytes
		.addInt16(groups)
		.addInt16(whole - 1)
		.addInt16(first * 0x40_00)
		.addInt16(decimals);
	for (let group = 0, at = point - 4 * whole; group < groups; group++) {
		let value = 0;
		if (at === point) at++;
		for (const end = at + 4; at < end; at++)
			value = value * 10 + (at < first || at >= cell.length ? 0 : cell.charCodeAt(at) - 0x30);
		bytes.addInt16(value);
	}

	return true;
}

/** The server works out for itself whether there is a NULL. */
export function addArrayHeader(bytes: ByteWriter, oid: number, length: number): void {
	bytes.reserve('', 20);
	bytes.addInt32(1).addInt32(0).addInt32(oid).addInt32(length).addInt32(1);
}

const members = arrayCodec(otherCodec).decode;

/** An array of one dimension with the default bounds. */
function arrayWriter(oid: number, write: FieldWriter): FieldWriter {
	return (bytes, cell) => {
		if (typeof cell !== 'string' || !cell.startsWith('{') || !cell.endsWith('}')) return false;
		let list;
		try {
			list = members(cell);
		} catch {
			return false;
		}

		addArrayHeader(bytes, oid, list.length);
		return list.every(member => !Array.isArray(member) && addField(bytes, write, member));
	};
}

const writers = new Map<string, FieldWriter>([
	...['text', 'varchar', 'bpchar', 'json'].map(name => [name, addText] as const),
	['jsonb', addJsonb],
	['bytea', addBytea],
	['numeric', addNumeric],
]);

export function fieldWriterOf(native: NativeType): FieldWriter | undefined {
	const {kind, base, cast, element} = native;
	if (element) {
		const write = element.native.element ? undefined : fieldWriterOf(element.native);
		return write && arrayWriter(element.oid, write);
	}

	if (kind === 'enum') return addText;
	return binaryFormOf(native)?.add ?? (cast.startsWith('pg_catalog.') ? writers.get(base) : undefined);
}
