/**
 * A value as the server sends or takes it. PostgreSQL sends text only. MySQL's binary protocol also sends numbers,
 * for integers up to 32 bits and for floats, and Buffers, for binary columns.
 */
export type Stored = string | number | Buffer;

/** The family of a type, which decides the JavaScript value that it reads as. */
export type Kind =
	| 'integer'
	| 'bigint'
	| 'float'
	| 'numeric'
	| 'boolean'
	| 'text'
	| 'uuid'
	| 'enum'
	| 'date'
	| 'time'
	| 'timestamp'
	| 'interval'
	| 'bytes'
	| 'json'
	| 'array'
	| 'hstore'
	| 'composite'
	| 'range'
	| 'multirange'
	| 'point'
	| 'set'
	| 'custom'
	| 'other';

/** One attribute of a composite. */
export interface Field {
	readonly name: string;
	readonly codec: Codec;
}

/**
 * Converts between a type's stored form and its JavaScript value. SQL NULL never reaches a codec.
 * A codec is a plain object whose functions do not use `this`, so `{...codec, name}` renames it.
 */
export interface Codec<T = unknown> {
	/** The type as SQL names it, such as `character varying(20)`. */
	readonly name: string;
	readonly kind: Kind;
	/** Whether a decoded value can be changed in place, so that its record must keep and watch it. */
	readonly mutable: boolean;
	/** Whether one value may itself be a JavaScript array. A new array of such values has one dimension. */
	readonly listLike?: boolean;
	/** Whether it is a vector, which takes an array of numbers whatever it reads as. */
	readonly takesNumbers?: boolean;
	/** Whether the server keeps keys in an order of its own, so that another order is the same value. */
	readonly unordered?: boolean | undefined;
	/** The members of an array, or the bounds of a range or of a multirange's ranges. */
	readonly element?: Codec;
	readonly fields?: readonly Field[];
	/** The labels of an enum or a SET, in order. */
	readonly labels?: readonly string[];
	/** The same type with no declared length or precision, for a value that is compared and not stored. */
	readonly unbounded?: Codec<T>;
	/** The type's own codec, where this one comes from the `types` option. */
	readonly replaced?: Codec;
	/** The TypeScript type that generated code gives to the values of a custom type. */
	readonly typescript?: string | undefined;
	/** Reads what the server sent, or what `encode` gave. A malformed literal is a `ValueError` with its position. */
	readonly decode: (stored: Stored) => T;
	/** Checks a value and gives what to send. Equal values give equal results. A misfit is a `ValueError`. */
	readonly encode: (value: unknown) => Stored;
}
