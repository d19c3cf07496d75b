import {type Cell, Type} from '../catalog/index.js';
import {ValueError, atPath} from '../errors/index.js';
import {type Codec, type Stored, holdsJsonNull, jsonNull, markJsonNull, setOwn} from '../types/index.js';

/** The place where a `Value` lives: a column of a row, or a member of the decoded value in another slot. */
export interface Slot {
	readonly codec: Codec;
	/** Comes from the record that owns the slot, since a type makes records in its turn. */
	readonly typeOf: (codec: Codec) => Type;
	/** The decoded value that the owning record watches. */
	read(): unknown;
	cell(): Cell;
	write(value: unknown): void;
	/** Puts the way to this slot on a `ValueError`. */
	locate(error: unknown): unknown;
}

type Container = Record<string | number, unknown>;

/** The literal that stands for a cell in `toString()`. */
export function textOf(cell: Cell): string {
	if (cell === null || cell === undefined) return 'NULL';
	return Buffer.isBuffer(cell) ? `0x${cell.toString('hex')}` : String(cell);
}

/** An element of an array, a field of a composite or a value of an hstore. */
export class MemberSlot implements Slot {
	readonly codec: Codec;
	readonly typeOf: Slot['typeOf'];
	readonly #parent: Slot;
	readonly #key: string | number;

	constructor(parent: Slot, key: string | number, codec: Codec) {
		this.codec = codec;
		this.typeOf = parent.typeOf;
		this.#parent = parent;
		this.#key = key;
	}

	read(): unknown {
		const container = this.#parent.read() as Container | null | undefined;
		return container && Object.hasOwn(container, this.#key) ? container[this.#key] : undefined;
	}

	cell(): Cell {
		const value = this.read();
		// As in SQL, a field of a NULL composite and a key that an hstore lacks are NULL.
		if (value === undefined) return null;
		const isJsonNull = value === null && holdsJsonNull(this.#parent.read() as object, this.#key);
		return this.encode(isJsonNull ? jsonNull : value);
	}

	encode(value: unknown): Stored | null {
		try {
			if (value === undefined) throw new ValueError('got undefined; use null for NULL');
			return value === null ? null : this.codec.encode(value);
		} catch (error) {
			throw this.locate(error);
		}
	}

	write(value: unknown): void {
		const stored = this.encode(value);
		const decoded = stored === null ? null : this.codec.decode(stored);
		const parent = this.#parent;
		if ((parent.read() ?? null) === null) parent.write(parent.codec.kind === 'array' ? [] : {});
		const container = parent.read() as Container;
		setOwn(container, String(this.#key), decoded);
		if (this.codec.kind === 'json') markJsonNull(container, this.#key, stored !== null && decoded === null);
	}

	locate(error: unknown): unknown {
		return this.#parent.locate(atPath(error, this.#key));
	}
}
