import {isSet, isUint8Array} from 'node:util/types';
import {ValueError, atPath, describeValue, didYouMean} from '../../errors/index.js';
import {
	type Codec,
	type Stored,
	bigintCodec,
	booleanCodec,
	byteaCodec,
	doubleCodec,
	integerCodec,
	isVector,
	misfit,
	numericCodec,
	realCodec,
	vectorMembers,
} from '../../types/index.js';

/** A `TINYINT(1)`. A number other than 0 and 1 reads as itself, so that writing it back changes nothing. */
export function flagCodec(unsigned: boolean): Codec<boolean | number> {
	const number = unsigned ? integerCodec(0, 255) : integerCodec(-128, 127);
	return {
		name: 'tinyint(1)',
		kind: 'boolean',
		mutable: false,
		decode(stored) {
			const value = Number(stored);
			return value === 0 || value === 1 ? value === 1 : value;
		},
		encode(value) {
			const numeric =
				typeof value === 'number' || typeof value === 'bigint' || (typeof value === 'string' && /^-?\d+$/.test(value));
			return numeric ? number.encode(value) : Number(booleanCodec.encode(value) === 't');
		},
	};
}

/** The number in a BIT column, which the server sends as bytes and relvar writes as digits or bytes. */
function bitsOf(stored: Stored): bigint {
	return Buffer.isBuffer(stored) ? BigInt(`0x0${stored.toString('hex')}`) : BigInt(stored);
}

export function bitCodec(width: number): Codec {
	const range = bigintCodec(0n, 2n ** BigInt(width) - 1n);
	const bytes = (value: bigint): Buffer =>
		Buffer.from(value.toString(16).padStart(Math.ceil(width / 8) * 2, '0'), 'hex');
	const name = `bit(${width})`;
	if (width > 1)
		return {
			name,
			kind: 'bigint',
			mutable: false,
			decode: bitsOf,
			encode: value => bytes(BigInt(range.encode(value) as string)),
		};
	return {
		name,
		kind: 'boolean',
		mutable: false,
		decode: stored => bitsOf(stored) === 1n,
		encode: value => bytes(booleanCodec.encode(value) === 't' ? 1n : 0n),
	};
}

/** Below this a float has fewer than six digits. */
const leastNormalFloat = 2 ** -126;

/** The shortest decimal that is the same 32-bit float, which is also how PostgreSQL prints a `real`. */
function shortest(float: number): number {
	for (let digits = Math.abs(float) < leastNormalFloat ? 1 : 6; digits <= 9; digits++) {
		const candidate = Number(float.toPrecision(digits));
		if (Math.fround(candidate) === float) return candidate;
	}

	return float;
}

const largestFloat = (2 - 2 ** -23) * 2 ** 127;

/** A FLOAT is sent as the double that it is, so that an equal value finds it. */
export function floatCodec(single: boolean, unsigned: boolean): Codec<number> {
	const base = single ? realCodec : doubleCodec;
	const codec: Codec<number> = {
		...base,
		decode(stored) {
			const value = base.decode(stored);
			return single && value !== 0 ? shortest(Math.fround(value)) : value;
		},
		encode(value) {
			const number = Number(base.encode(value));
			if (!Number.isFinite(number)) throw misfit('a finite number, since MySQL has no NaN or infinity', value);
			if (unsigned && number < 0) throw misfit('a number that is not negative', value);
			// The server rounds it, and keeps every digit if the column has become a DOUBLE. It refuses to round down to the limit.
			return single && Math.abs(number) > largestFloat ? Math.fround(number) : number;
		},
	};
	// On MySQL 8.0.28, CAST(? AS FLOAT) does not round, so a filter by 0.1 would not find the 0.1 that was stored.
	return single ? {...codec, unbounded: {...codec, encode: value => Math.fround(Number(codec.encode(value)))}} : codec;
}

/** A DECIMAL, read without the zeros that ZEROFILL puts before it. */
export function decimalCodec(limits: {precision?: number; scale?: number; unsigned?: boolean}): Codec<string> {
	const codec = numericCodec({...limits, special: false});
	return {
		...codec,
		decode(stored) {
			const text = codec.decode(stored);
			return text.startsWith('0') && text[1] !== '.' ? text.replace(/^0+(?=\d)/, '') : text;
		},
	};
}

const years = integerCodec(0, 2155);

export const yearCodec: Codec<number> = {
	...years,
	name: 'year',
	encode(value) {
		const year = years.encode(value) as number;
		// The server would read 24 as 2024.
		if (year > 0 && year < 1901) throw misfit('a year from 1901 to 2155, or 0', value);
		return year;
	},
};

/** A TIME, which is also a duration. */
export const timeCodec: Codec<string> = {
	name: 'time',
	kind: 'time',
	mutable: false,
	// The server pads the decimals to the column's precision, and PostgreSQL does not.
	decode: stored => String(stored).replace(/\.0*$|(\.\d*[1-9])0+$/, '$1'),
	encode(value) {
		const match =
			typeof value === 'string' ? /^(-?)(\d{1,3}):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,6}))?)?$/.exec(value) : null;
		if (!match || Number(match[2]) > 838) throw misfit('a time from "-838:59:59" to "838:59:59"', value);
		const [, sign, hours, minutes, seconds = '00', fraction = ''] = match as unknown as [
			string,
			string,
			string,
			string,
			string?,
			string?,
		];
		const decimals = fraction.replace(/0+$/, '');
		return `${sign}${String(Number(hours)).padStart(2, '0')}:${minutes}:${seconds}${decimals && `.${decimals}`}`;
	},
};

/** Bytes. A `fixed` length takes no fewer either, since the server would pad them with zeros. */
export function bytesCodec(limit = Infinity, fixed = false): Codec<Buffer> {
	const codec: Codec<Buffer> = {
		name: 'blob',
		kind: 'bytes',
		mutable: true,
		// Copies, since the caller may change a Buffer in place, and the driver's is a view of a whole network packet.
		decode: stored => Buffer.from(stored as Buffer),
		encode(value) {
			if (!isUint8Array(value)) throw misfit('a Buffer or Uint8Array', value);
			if (value.length > limit) throw new ValueError(`too long: expected at most ${limit} bytes, got ${value.length}`);
			if (fixed && value.length < limit)
				throw new ValueError(`too short: expected exactly ${limit} bytes, got ${value.length}`);
			return Buffer.from(value);
		},
	};
	return limit === Infinity ? codec : {...codec, unbounded: bytesCodec()};
}

const anyBytes = bytesCodec();

/** A VECTOR, which is the bytes of its 32-bit floats. */
export const vectorBytesCodec: Codec<Buffer> = {
	...anyBytes,
	name: 'vector',
	takesNumbers: true,
	encode(value) {
		if (!isVector(value)) return anyBytes.encode(value);
		const members = vectorMembers(value);
		const bytes = Buffer.alloc(members.length * 4);
		for (const [index, member] of members.entries()) bytes.writeFloatLE(member, index * 4);
		return bytes;
	},
};

const floatsIn = (bytes: Buffer): number[] =>
	Array.from({length: bytes.length / 4}, (_, index) => bytes.readFloatLE(index * 4)).map(
		float => float && shortest(float),
	);

/** A SET. In the result of plain SQL its labels are not known. */
export function setCodec(labels: readonly string[] | undefined): Codec<string[]> {
	const check = (member: unknown, index: number): string => {
		if (typeof member === 'string' && (labels?.includes(member) ?? !member.includes(','))) return member;
		const help = typeof member === 'string' && labels ? didYouMean(member, labels) : '';
		throw atPath(
			new ValueError(
				`expected one of ${labels?.join(', ') ?? 'the labels'}, got ${describeValue(member)}${help && `.${help}`}`,
			),
			index,
		);
	};

	return {
		name: 'set',
		kind: 'set',
		mutable: true,
		listLike: true,
		labels,
		decode: stored => (stored === '' ? [] : String(stored).split(',')),
		encode(value) {
			if (!Array.isArray(value) && !isSet(value)) throw misfit('an array of labels', value);
			const members = new Set(Array.from(value as Iterable<unknown>, check));
			return (labels?.filter(label => members.has(label)) ?? [...members]).join(',');
		},
	};
}

/**
 * Fits a codec that speaks PostgreSQL's text to a MySQL column. It gets a binary column as `\x` and hex digits, a BIT
 * as decimal digits, and a timestamp with no offset.
 */
export function adapt(given: Codec, {codec: own}: {readonly codec: Codec}): Codec {
	if (own.takesNumbers && given.takesNumbers)
		return {...given, name: own.name, decode: stored => floatsIn(stored as Buffer), encode: own.encode};
	const isBit = own.name.startsWith('bit(');
	const fitted = (codec: Codec): Codec => ({
		...codec,
		name: own.name,
		unbounded: codec.unbounded && fitted(codec.unbounded),
		decode(stored) {
			if (!Buffer.isBuffer(stored)) return codec.decode(String(own.kind === 'float' ? own.decode(stored) : stored));
			if (isBit) return codec.decode(String(bitsOf(stored)));
			return codec.decode(
				codec.kind === 'bytes' || codec.kind === 'custom' ? byteaCodec.encode(stored) : stored.toString(),
			);
		},
		encode(value) {
			const encoded = codec.encode(value);
			const stored = codec.kind === 'boolean' ? String(Number(encoded === 't')) : encoded;
			if (own.kind === 'bytes')
				return codec.kind === 'bytes' || codec.kind === 'custom'
					? byteaCodec.decode(stored)
					: Buffer.from(String(stored));
			if (isBit || own.kind === 'float') return own.encode(String(stored));
			if (codec.kind === 'timestamp') return String(stored).replace(/\+00$/, '');
			// A number would make the server compare a text column as numbers.
			return own.kind === 'integer' ? stored : String(stored);
		},
	});
	return fitted(given);
}
