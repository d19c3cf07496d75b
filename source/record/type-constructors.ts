import {type Fields, Type} from '../catalog/index.js';
import {UsageError, describeValue} from '../errors/index.js';
import * as codecs from '../types/index.js';
import type {Codec, Range, Timestamp} from '../types/index.js';
import {typeOf} from './row.js';
import type {RecordValue, Value} from './value.js';

/** Any type at all, whatever it reads and takes. */
export type AnyType = Type<unknown, never, Value>;

/** The JavaScript value that a type reads as: `Infer<typeof types.bigint>` is `bigint`. */
export type Infer<T> = T extends {parse(literal: string): {val(): infer Read}} ? Read : never;

type InputOf<T> = T extends {'new'(value?: infer Input): unknown} ? Input : never;
type Reads<Members> = {[Key in keyof Members]: Infer<Members[Key]> | null};
type Inputs<Members> = {[Key in keyof Members]: InputOf<Members[Key]> | null};
type Numeric = number | bigint | string;
type Hstore = Record<string, string | null>;

const named = <T, Input = T>(codec: Codec, name: string): Type<T, Input> => typeOf({...codec, name}) as never;

export function codecOf(type: unknown, owner: string): Codec {
	if (type instanceof Type) return type.codec;
	throw new UsageError(`${owner} takes a type such as types.text, and got ${describeValue(type)}.`);
}

function checkSize(owner: string, size: number, least: number): number {
	if (Number.isInteger(size) && size >= least) return size;
	throw new UsageError(`${owner} takes a whole number of at least ${least}, and got ${describeValue(size)}.`);
}

/** Types made by hand: for anonymous rows, for the `types` option, and for use without a connection. */
export const types = Object.freeze({
	smallint: named<number, Numeric>(codecs.smallintCodec, 'smallint'),
	integer: named<number, Numeric>(codecs.intCodec, 'integer'),
	bigint: named<bigint, Numeric>(codecs.bigintCodec(), 'bigint'),
	/** Reads a 64-bit column as a `number`, and throws past 2^53. */
	safeInteger: named<number, Numeric>(codecs.safeIntegerCodec, 'bigint'),
	real: named<number, Numeric>(codecs.realCodec, 'real'),
	double: named<number, Numeric>(codecs.doubleCodec, 'double precision'),
	boolean: named<boolean, boolean | string>(codecs.booleanCodec, 'boolean'),
	text: named<string>(codecs.textCodec({}), 'text'),
	uuid: named<string>(codecs.uuidCodec, 'uuid'),
	bytea: named<Buffer, Uint8Array>(codecs.byteaCodec, 'bytea'),
	date: named<string>(codecs.dateCodec({}), 'date'),
	timestamp: named<Timestamp, Date | string>(codecs.timestampCodec({zone: false}), 'timestamp without time zone'),
	timestamptz: named<Timestamp, Date | string>(codecs.timestampCodec({zone: true}), 'timestamp with time zone'),
	json: named<unknown>(codecs.jsonCodec({binary: true}), 'jsonb'),
	hstore: named<Hstore>(codecs.hstoreCodec, 'hstore'),
	/** Reads pgvector's `vector` and `halfvec`, and the VECTOR of MariaDB and MySQL, as numbers. */
	vector: named<number[], readonly number[] | Float32Array>(codecs.vectorCodec, 'vector'),

	/** A decimal, read as a string with every digit. With no arguments, of any size. */
	numeric(precision?: number, scale = 0): Type<string, Numeric> {
		if (precision === undefined) return named(codecs.numericCodec({}), 'numeric');
		const limits = {precision: checkSize('types.numeric', precision, 1), scale: checkSize('Its scale', scale, -1000)};
		return named(codecs.numericCodec(limits), `numeric(${precision},${scale})`);
	},

	/** Text of at most this many characters. */
	varchar(length: number): Type<string> {
		return named(codecs.textCodec({length: checkSize('types.varchar', length, 1)}), `character varying(${length})`);
	},

	/** Text of at most this many characters, which PostgreSQL pads with spaces. */
	char(length: number): Type<string> {
		return named(codecs.textCodec({length: checkSize('types.char', length, 1)}), `character(${length})`);
	},

	/** One of these labels. */
	enum<const Label extends string>(...labels: Label[]): Type<Label> {
		if (labels.some(label => typeof label !== 'string')) throw new UsageError('types.enum takes strings.');
		return named(codecs.enumCodec(labels), 'enum');
	},

	/** An array. Nest it for more dimensions. */
	array<Element extends AnyType>(
		element: Element,
	): Type<(Infer<Element> | null)[], readonly (InputOf<Element> | null)[]> {
		const codec = codecOf(element, 'types.array');
		// As in PostgreSQL, an array of arrays is one array with more dimensions.
		return codec.kind === 'array'
			? (typeOf({...codec}) as never)
			: named(codecs.arrayCodec(codec, {}), `${element.name}[]`);
	},

	/** A range, read as a `Range` of its bounds. */
	range<Bound extends AnyType>(bound: Bound): Type<Range<Infer<Bound>>, Partial<Range<InputOf<Bound>>>> {
		const codec = codecs.rangeCodec(codecOf(bound, 'types.range'));
		return named(codec, codecs.hasBuiltInRange(bound.codec) ? codec.name : 'range');
	},

	/** An anonymous row, read as an array of its fields. */
	row<const Members extends AnyType[]>(...members: Members): Type<Reads<Members>, Readonly<Inputs<Members>>> {
		const fields = members.map((type, index) => ({name: `f${index + 1}`, codec: codecOf(type, 'types.row')}));
		return named(codecs.compositeCodec(fields, {tuple: true}), 'record');
	},

	/** A row with named fields, read as an object. */
	record<Members extends Record<string, AnyType>>(
		members: Members,
	): Type<Reads<Members>, Partial<Inputs<Members>>, RecordValue<Fields<Reads<Members>, Inputs<Members>>>> {
		if (!codecs.hasProperties(members))
			throw new UsageError(`types.record takes an object of types, and got ${describeValue(members)}.`);
		const fields = Object.entries(members).map(([name, type]) => ({name, codec: codecOf(type, 'types.record')}));
		return typeOf({...codecs.compositeCodec(fields, {}), name: 'record'}) as never;
	},

	/**
	 * A type of your own. `decode` gets the server's text, and `encode` gives it back. Neither sees NULL. `typescript` is
	 * the type that `relvar types` writes for its values, such as `import('./money.js').Money`.
	 */
	custom<T, Input = T>(codec: {
		decode(text: string): T;
		encode(value: Input): string;
		typescript?: string;
	}): Type<T, Input> {
		const given = codec as Partial<Record<string, unknown>> | null | undefined;
		if (typeof given?.decode !== 'function' || typeof given.encode !== 'function') {
			throw new UsageError('types.custom takes an object with the functions decode and encode.');
		}

		if (given.typescript !== undefined && typeof given.typescript !== 'string') {
			throw new UsageError('The "typescript" of types.custom is a string, such as "number[]".');
		}

		return named(codecs.customCodec<unknown>(codec), 'custom');
	},
});
