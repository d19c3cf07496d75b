import {checkArity} from '../../errors/index.js';

/** New rows for a link. Only `nested` makes one, so no parsed JSON can. */
export class Nested<Data = unknown> {
	/** What the compiler checks against the link. There is nothing here. */
	declare readonly '~nested': {
		data: Data;
		names: Data extends unknown ? keyof Data : never;
		has: () => Data;
	};
	readonly #rows: unknown;

	/** @internal */
	constructor(rows: unknown) {
		this.#rows = rows;
	}

	/** @internal */
	get rows(): unknown {
		return this.#rows;
	}

	/** @internal So that no codec takes it for an object of data. */
	get [Symbol.toStringTag](): string {
		return 'Nested';
	}
}

/**
 * Marks an object, or an array of them, as new rows of a link, for `new`, `create` and `relate`.
 *
 * @example
 * await db.create('maker', {name: 'Acme', candy: nested([{name: 'Fizz'}, {name: 'Mint'}])});
 */
export function nested<const Data extends object = never>(
	rows: readonly Data[],
): Nested<Data> & {readonly '~many'?: true};
export function nested<const Data extends object>(row: Data): Nested<Data>;
export function nested(rows: unknown): Nested {
	checkArity('nested', arguments, 1, 'Give several rows as one array.');
	return new Nested(rows);
}
