import {inspect} from 'node:util';
import {ValueError, describeValue} from '../errors/index.js';
import type {Value} from '../record/value.js';
import type {Codec} from '../types/index.js';

/** A database type: how its literals and its JavaScript values turn into each other. */
export class Type<T = unknown, Input = T, Made extends Value = Value<T>> {
	/** The type as SQL names it, such as `character varying(20)`. */
	readonly name: string;
	readonly #codec: Codec;
	readonly #wrap: (codec: Codec, literal: string | null) => Value;

	/** @internal `wrap` gives a value of the type that belongs to no record. */
	constructor(codec: Codec, wrap: (codec: Codec, literal: string | null) => Value) {
		this.#wrap = wrap;
		this.name = codec.name;
		this.#codec = codec;
	}

	/** @internal */
	get codec(): Codec {
		return this.#codec;
	}

	/** Checks a JavaScript value and wraps it. With no value, the result is NULL. */
	new(value?: Input | null): Made {
		return this.#wrap(this.#codec, null).scan(value ?? null) as Made;
	}

	/** Reads the database's literal. A malformed one is a `ValueError` that gives the position. */
	parse(literal: string | null): Made {
		if (literal !== null && typeof literal !== 'string') {
			throw new ValueError(`expected a literal of type ${this.name}, got ${describeValue(literal)}`);
		}

		const value = this.#wrap(this.#codec, literal);
		value.val();
		return value as Made;
	}

	/** The name. */
	toString(): string {
		return this.name;
	}

	/** @internal */
	[inspect.custom](): string {
		return `Type<${this.name}>`;
	}
}
