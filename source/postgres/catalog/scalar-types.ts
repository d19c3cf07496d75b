import {builtins} from 'pg-types';
import {ValueError, describeValue} from '../../errors/index.js';
import {
	type Codec,
	bigintCodec,
	booleanCodec,
	byteaCodec,
	dateCodec,
	doubleCodec,
	intCodec,
	integerCodec,
	intervalCodec,
	jsonCodec,
	numericCodec,
	otherCodec,
	pointCodec,
	realCodec,
	smallintCodec,
	textCodec,
	timeCodec,
	timestampCodec,
	uuidCodec,
} from '../../types/index.js';

// pg-types lists neither of these.
const nameOid = 19;
const pointOid = 600;
/** A type's modifier counts the four bytes of a value's header. */
const header = 4;

const characters = (modifier: number): Codec => textCodec(modifier < 0 ? {} : {length: modifier - header});

function numeric(modifier: number): Codec {
	if (modifier < 0) return numericCodec();
	const packed = modifier - header;
	// The scale is a signed number of eleven bits.
	return numericCodec({precision: packed >> 16, scale: ((packed & 0x7_ff) ^ 0x4_00) - 0x4_00});
}

/** The one-byte `"char"`. The server keeps the first byte of anything longer, in silence. */
const oneByte: Codec = {
	...otherCodec,
	encode(value) {
		const text = otherCodec.encode(value) as string;
		if (/^(?:\p{ASCII}?|\\[0-3][0-7]{2})$/u.test(text)) return text;
		throw new ValueError(`expected one ASCII character, or one byte as in \\377, got ${describeValue(text)}`);
	},
};

const makers = new Map<number, (modifier: number) => Codec>([
	[builtins.BOOL, () => booleanCodec],
	[builtins.BYTEA, () => byteaCodec],
	[builtins.CHAR, () => oneByte],
	[builtins.INT2, () => smallintCodec],
	[builtins.INT4, () => intCodec],
	[builtins.INT8, () => bigintCodec()],
	[builtins.OID, () => integerCodec(0, 2 ** 32 - 1)],
	[builtins.FLOAT4, () => realCodec],
	[builtins.FLOAT8, () => doubleCodec],
	[builtins.NUMERIC, numeric],
	[builtins.TEXT, characters],
	[builtins.VARCHAR, characters],
	[builtins.BPCHAR, characters],
	// The server cuts a longer name short in silence.
	[nameOid, () => textCodec({bytes: 63})],
	[builtins.UUID, () => uuidCodec],
	[builtins.DATE, () => dateCodec()],
	[builtins.TIME, () => timeCodec()],
	[builtins.TIMETZ, () => timeCodec({zone: true})],
	[builtins.TIMESTAMP, () => timestampCodec({zone: false})],
	[builtins.TIMESTAMPTZ, () => timestampCodec({zone: true})],
	[builtins.INTERVAL, () => intervalCodec],
	[builtins.JSON, () => jsonCodec({binary: false})],
	[builtins.JSONB, () => jsonCodec({binary: true})],
	[pointOid, () => pointCodec],
]);

/** The built-in types that are not read as the server's text. */
export const scalarOids: readonly number[] = [...makers.keys()];

export function scalarCodec(oid: number, modifier: number): Codec | undefined {
	return makers.get(oid)?.(modifier);
}
