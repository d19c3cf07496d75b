import {inspect} from 'node:util';
import {ValueError, describeValue} from '../errors/index.js';
import type {Codec} from '../types/index.js';
import {Row} from '../record/row.js';
import {Shape} from './shape.js';
import type {Value} from '../record/value.js';

/** A database type: how its literals and its JavaScript values turn into each other. */
export class Type<T = unknown, Input = T, Made extends Value = Value<T>> {
	/** The type as SQL names it, such as `character varying(20)`. */
	readonly name: string;
	readonly #codec: Codec;

	/** @internal */
	constructor(codec: Codec) {
		this.name = codec.name;
		this.#codec = codec;
	}

	/** @internal */
	get codec(): Codec {
		return this.#codec;
	}

	/** Checks a JavaScript value and wraps it. With no value, the result is NULL. */
	new(value?: Input | null): Made {
		return this.#lone(null).scan(value ?? null) as Made;
	}

	/** Reads the database's literal. A malformed one is a `ValueError` that gives the position. */
	parse(literal: string | null): Made {
		if (literal !== null && typeof literal !== 'string') {
			throw new ValueError(`expected a literal of type ${this.name}, got ${describeValue(literal)}`);
		}

		const value = this.#lone(literal);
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

	#lone(literal: string | null): Value {
		return new Row(new Shape([''], [this.#codec]), [literal]).valueAt(0);
	}
}

const known = new WeakMap<Codec, Type>();

/** The one `Type` of a codec. */
export function typeOf(codec: Codec): Type {
	let type = known.get(codec);
	if (!type) known.set(codec, (type = new Type(codec)));
	return type;
}
