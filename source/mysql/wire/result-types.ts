import type {FieldPacket} from 'mysql2';
import {
	type Codec,
	bigintCodec,
	dateCodec,
	intCodec,
	integerCodec,
	jsonCodec,
	textCodec,
	timestampCodec,
	uuidCodec,
} from '../../types/index.js';
import {
	adapt,
	bitCodec,
	bytesCodec,
	decimalCodec,
	flagCodec,
	floatCodec,
	setCodec,
	timeCodec,
	vectorBytesCodec,
	yearCodec,
} from '../catalog/codecs.js';

export const flags = {notNull: 1, unsigned: 32, enum: 256, set: 2048};
export const binaryCharacterSet = 63;

const named = (name: string, codec: Codec): Codec => ({...codec, name});
const integer = (name: string): Codec => named(name, integerCodec(-(2 ** 31), 2 ** 32 - 1));
const decimal = named('decimal', decimalCodec({}));
const json = named('json', jsonCodec({binary: false}));
const datetime = timestampCodec({zone: false, zero: true});
const text = textCodec({nul: true});

/** By the protocol's number for the type. */
const fixed = new Map<number, Codec>([
	[0, decimal],
	[1, integer('tinyint')],
	[2, integer('smallint')],
	[3, integer('int')],
	[4, named('float', floatCodec(true, false))],
	[5, named('double', floatCodec(false, false))],
	[6, named('null', intCodec)],
	[7, named('timestamp', datetime)],
	[8, named('bigint', bigintCodec(-(2n ** 63n), 2n ** 64n - 1n))],
	[9, integer('mediumint')],
	[10, dateCodec({zero: true})],
	[11, timeCodec],
	[12, named('datetime', datetime)],
	[13, yearCodec],
	[242, vectorBytesCodec],
	[245, json],
	[246, decimal],
	[255, named('geometry', bytesCodec())],
]);
const others = {
	flag: flagCodec(false),
	set: setCodec(undefined),
	enum: named('enum', text),
	bytes: bytesCodec(),
	varchar: named('varchar', text),
};

function nativeCodec(field: FieldPacket): Codec {
	const {columnType = -1, columnLength = 0, characterSet} = field;
	const {extendedFormat, extendedTypeName} = field as {extendedFormat?: string; extendedTypeName?: string};
	const bits = field.flags as number;
	if (extendedFormat === 'json') return json;
	if (extendedTypeName === 'uuid') return uuidCodec;
	if (columnType === 1 && columnLength === 1) return others.flag;
	if (columnType === 16) return bitCodec(columnLength);
	const known = fixed.get(columnType);
	if (known) return known;
	if (bits & flags.set) return others.set;
	if (bits & flags.enum) return others.enum;
	return characterSet === binaryCharacterSet ? others.bytes : others.varchar;
}

/** The codec for a column of a result, which the `types` option may replace by the type's name. */
export function resultCodec(field: FieldPacket, overrides: ReadonlyMap<string, Codec>): Codec {
	return replaced(nativeCodec(field), overrides);
}

/** A temporary table in the plan may turn one of a family into another. */
const families = [
	[others.flag, ...[1, 2, 3, 8, 9, 13].map(type => fixed.get(type)!)],
	[others.set, others.enum, others.varchar],
];

/** The codec of the type that a column was described as, if the server may send that as `sent`. */
export function describedCodec(name: string, sent: Codec, overrides: ReadonlyMap<string, Codec>): Codec | undefined {
	const codec = families.find(family => family.some(own => own.name === sent.name))?.find(own => own.name === name);
	return codec && replaced(codec, overrides);
}

function replaced(codec: Codec, overrides: ReadonlyMap<string, Codec>): Codec {
	const given = overrides.get(codec.name) ?? overrides.get(codec.name.replace(/\(.*/, ''));
	return given ? adapt(given, {codec}) : codec;
}
