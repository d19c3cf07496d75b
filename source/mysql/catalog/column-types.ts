import type {NativeType} from '../../catalog/index.js';
import {ValueError} from '../../errors/index.js';
import {
	type Codec,
	bigintCodec,
	dateCodec,
	integerCodec,
	otherCodec,
	replace,
	timestampCodec,
	uuidCodec,
} from '../../types/index.js';
import type {Server} from '../server.js';
import {
	adapt,
	bitCodec,
	bytesCodec,
	decimalCodec,
	flagCodec,
	floatCodec,
	timeCodec,
	vectorBytesCodec,
	yearCodec,
} from './codecs.js';
import type {Text} from './information-schema.js';
import {jsonOf} from './json.js';
import {type TextType, charactersCodec, hidesLabels, labelledCodec} from './text-types.js';

/** A column's type as `information_schema.COLUMNS` gives it. */
export interface ColumnType extends TextType {
	readonly collation: string | undefined;
}

const integerBits: Record<string, number> = {tinyint: 8, smallint: 16, mediumint: 24, int: 32};

export const geometries: ReadonlySet<string> = new Set(
	'geometry point linestring polygon multipoint multilinestring multipolygon geometrycollection geomcollection'.split(
		' ',
	),
);

const otherNames =
	`bigint decimal float double bit year date time datetime timestamp enum set json uuid inet4 inet6 vector null
	char varchar binary varbinary tinytext text mediumtext longtext tinyblob blob mediumblob longblob`.split(/\s+/);

/** Whether the catalog may call a type so, with its size or without. */
export function isTypeName(name: string): boolean {
	const base = /^([a-z\d]+)(?:\(.*\))?(?: unsigned)?(?: zerofill)?$/s.exec(name)?.[1] ?? '';
	return Object.hasOwn(integerBits, base) || geometries.has(base) || otherNames.includes(base);
}

/** A TIMESTAMP, which spans far less than a DATETIME. Where it ends depends on the server's version. */
function timestamp(): Codec {
	const codec = timestampCodec({zone: false, zero: true});
	return {
		...codec,
		unbounded: codec,
		encode(value) {
			const stored = codec.encode(value) as string;
			if (stored.startsWith('0000-00-00') || (stored > '1970' && stored < '2107')) return stored;
			throw new ValueError(`expected a time from 1970 to 2038, which is all that a TIMESTAMP holds, got ${stored}`);
		},
	};
}

function codecOf(type: ColumnType, server: Server): Codec {
	const {base, full} = type;
	const unsigned = /\) unsigned|^\w+ unsigned/.test(full) && base !== 'enum' && base !== 'set';
	const [size = 0, scale = 0] = /^\w+\(([\d,]+)\)/.exec(full)?.[1]!.split(',').map(Number) ?? [];
	const bits = integerBits[base];
	if (base === 'tinyint' && size === 1) return flagCodec(unsigned);
	if (bits) return unsigned ? integerCodec(0, 2 ** bits - 1) : integerCodec(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1);
	if (geometries.has(base)) return bytesCodec();
	if (base === 'vector') return vectorBytesCodec;
	if (base.endsWith('blob') || base.endsWith('binary')) return bytesCodec(type.bytes, base === 'binary');
	if (base.endsWith('text') || base.endsWith('char')) return charactersCodec(type);
	switch (base) {
		case 'bigint':
			return unsigned ? bigintCodec(0n, 2n ** 64n - 1n) : bigintCodec();
		case 'decimal':
			return decimalCodec({precision: size, scale, unsigned});
		case 'float':
		case 'double':
			return floatCodec(base === 'float', unsigned);
		case 'bit':
			return bitCodec(size);
		case 'year':
			return yearCodec;
		case 'date':
			return dateCodec({zero: true});
		case 'time':
			return timeCodec;
		case 'datetime':
			return timestampCodec({zone: false, zero: true});
		case 'timestamp':
			return timestamp();
		case 'enum':
		case 'set':
			return labelledCodec(type);
		case 'json':
			return jsonOf(server);
		case 'uuid':
			return uuidCodec;
		default:
			return otherCodec;
	}
}

/** What CAST calls the type, where text would not compare as it. */
function castOf({base, full}: ColumnType, {kind}: Codec): string {
	if (base === 'decimal') {
		// As many decimals as fit beside the column's whole digits, so that a finer value is not rounded into a match.
		const [precision, scale] = full.match(/\d+/g)!.map(Number) as [number, number];
		return `DECIMAL(65, ${Math.max(scale, Math.min(30, 65 - precision + scale))})`;
	}

	if (base === 'bit' || base === 'year') return 'UNSIGNED';
	if (base === 'float') return 'FLOAT';
	if (kind === 'integer' || kind === 'bigint' || kind === 'boolean')
		return full.includes('unsigned') ? 'UNSIGNED' : 'SIGNED';
	if (kind === 'timestamp') return 'DATETIME(6)';
	return {date: 'DATE', time: 'TIME(6)', uuid: 'UUID', inet4: 'INET4', inet6: 'INET6'}[base] ?? '';
}

/** The declared type as CAST spells it, where that rounds. */
function roundingOf({base, full}: ColumnType): string | undefined {
	const size = /^\w+(\([\d,]+\))/.exec(full)?.[1];
	if (base === 'datetime' || base === 'timestamp') return `DATETIME${size ?? ''}`;
	if (base === 'time') return `TIME${size ?? ''}`;
	const decimals = ['decimal', 'float', 'double'].includes(base) ? /,(\d+)/.exec(size ?? '')?.[1] : undefined;
	return decimals && `DECIMAL(65, ${decimals})`;
}

function describeType(type: ColumnType, server: Server): {codec: Codec; native: NativeType} {
	const {base, full, characterSet, collation} = type;
	const codec = {...codecOf(type, server), name: full};
	const {kind, labels} = codec;
	const obscured = !type.labels && hidesLabels(type) ? 'labels' : undefined;
	const [cast, rounding] = [castOf(type, codec), roundingOf(type)];
	return {codec, native: {kind, base, cast, rounding, labels, obscured, characterSet, collation}};
}

/** A type's codec, or the one that the `types` option has for it. */
export function describeGiven(
	type: ColumnType,
	server: Server,
	types: ReadonlyMap<string, Codec>,
): {codec: Codec; native: NativeType} {
	const own = describeType(type, server);
	const given = types.get(type.full) ?? types.get(type.base);
	return given ? {...own, codec: replace(own.codec, adapt(given, own))} : own;
}

/** A type as `information_schema` lists it, for a column or a parameter. */
export type Typed = [base: string, full: string, characters: Text, bytes: Text, characterSet: Text, collation: Text];

export function listedType(...[base, full, characters, bytes, characterSet, collation]: Typed): ColumnType {
	return {
		base,
		full,
		characters: Number(characters),
		bytes: Number(bytes),
		characterSet: characterSet ?? undefined,
		collation: collation ?? undefined,
	};
}
