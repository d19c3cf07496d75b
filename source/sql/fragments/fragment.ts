/**
A piece of SQL with its values kept apart from its text. The `sql` tag makes one.

It is recognised by its class, so no parsed JSON can pass for one.
*/
export class Fragment<T = unknown> {
	/** Keeps the compiler from taking a look-alike object for a fragment. */
	declare private readonly nominal: never;
	/** What the fragment reads as, where `with` has the server compute it. */
	declare protected readonly result: T;
	/** The text around the values: one item more than `values`. */
	readonly strings: readonly string[];
	/** Nested fragments, names, and values to bind. */
	readonly values: readonly unknown[];

	constructor(strings: readonly string[], values: readonly unknown[]) {
		this.strings = strings;
		this.values = values;
	}

	/** @internal So that no codec takes it for an object of data. */
	get [Symbol.toStringTag](): string {
		return 'Fragment';
	}
}

export const embed = Symbol('embed');

/** A value that is SQL once it is known which statement it is part of: a `Query`. */
export abstract class Embeddable {
	/** @internal */
	abstract [embed](place: never): unknown;

	/** @internal So that no codec takes it for an object of data. */
	get [Symbol.toStringTag](): string {
		return 'Query';
	}
}

/** A name that is quoted once the dialect is known. */
export class Identifier {
	constructor(readonly parts: readonly string[]) {}
}

/** A value that keeps one `$n` wherever it appears, because PostgreSQL infers one type for each number. */
export class RepeatedValue {
	constructor(readonly value: unknown) {}
}

/** A value whose placeholder, in the named styles, is called after its column. */
export class NamedValue {
	constructor(
		readonly name: string,
		readonly value: unknown,
	) {}
}

/** Builds one flat fragment from left to right. */
export class FragmentBuilder {
	readonly #strings: string[] = [];
	readonly #values: unknown[] = [];
	#pending: string;

	constructor(text = '') {
		this.#pending = text;
	}

	/** Appends ready SQL. */
	add(part: Fragment | string): this {
		if (typeof part !== 'string') return this.value(part);
		this.#pending += part;
		return this;
	}

	/** Appends a value to bind, or a nested fragment. */
	value(value: unknown): this {
		this.#strings.push(this.#pending);
		this.#values.push(value);
		this.#pending = '';
		return this;
	}

	/** Appends a keyword and its SQL, if there is any. */
	clause(keyword: string, part: Fragment | string | undefined): this {
		return part === undefined ? this : this.add(keyword).add(part);
	}

	/** Ends the fragment. The builder is spent afterwards. */
	build(): Fragment {
		this.#strings.push(this.#pending);
		return new Fragment(this.#strings, this.#values);
	}
}
