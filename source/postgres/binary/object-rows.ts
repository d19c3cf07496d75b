// Plain objects straight into the rows of a binary COPY. Making the text of a time or an array, only to parse it, took a third of the time.
import type {Column, Shape} from '../../catalog/index.js';
import {cellFrom} from '../../record/index.js';
import {hasBounds} from '../../types/index.js';
import type {ByteWriter} from '../protocol/byte-writer.js';
import {type FieldWriter, addArrayHeader, addField, fieldWriterOf} from './fields.js';
import {addTime} from './forms.js';

const [firstTime, lastTime] = [Date.parse('0001-01-01T00:00Z'), Date.parse('9999-12-31T00:00Z')];

const isUsualDate = (value: unknown): value is Date =>
	Object.getPrototypeOf(value) === Date.prototype &&
	(value as Date).getTime() >= firstTime &&
	(value as Date).getTime() <= lastTime;

const isFlatList = (value: unknown): value is unknown[] =>
	Array.isArray(value) && value.every(member => typeof member !== 'object' || member === null) && !hasBounds(value);

/** Writes what `fieldWriterOf` would for a value's cell. It throws, or gives `false`, where that needs a closer look. */
function valueWriterOf(shape: Shape, {index, codec, native}: Column): FieldWriter<unknown> {
	const write = fieldWriterOf(native)!;
	const byCell: FieldWriter<unknown> = (bytes, value) => {
		const cell = cellFrom(shape, index, value);
		return cell !== undefined && cell !== null && write(bytes, cell);
	};

	if (codec.replaced) return byCell;
	// The form takes only the spelling that the codec would give.
	if (codec.kind === 'uuid')
		return (bytes, value) => (typeof value === 'string' ? write : byCell)(bytes, value as string);
	if (codec.kind === 'timestamp')
		return (bytes, value) => (isUsualDate(value) ? addTime(bytes, value.getTime(), 0) : byCell(bytes, value));
	if (!native.element || codec.element!.listLike) return byCell;
	const [{oid}, {encode}, writeMember] = [native.element, codec.element!, fieldWriterOf(native.element.native)!];
	return (bytes, value) => {
		if (!isFlatList(value)) return byCell(bytes, value);
		addArrayHeader(bytes, oid, value.length);
		for (const member of value)
			if (member === undefined || !addField(bytes, writeMember, member === null ? null : encode(member))) return false;
		return true;
	};
}

const latest = new WeakMap<Shape, ObjectRows>();

/** Writes objects that have just these columns, each of which has a binary form. */
export class ObjectRows {
	readonly columns: readonly Column[];
	readonly #writers: readonly FieldWriter<unknown>[];
	readonly #values: unknown[];
	/** The keys of the last object in their order, and the place of each among the columns. */
	#keys: readonly string[] = [];
	#places: readonly number[] = [];

	private constructor(shape: Shape, columns: readonly Column[]) {
		this.columns = columns;
		this.#writers = columns.map(column => valueWriterOf(shape, column));
		this.#values = columns.map(() => undefined);
	}

	/** The latest for each shape is kept, since its optimised code would go with it. */
	static of(shape: Shape, columns: readonly Column[]): ObjectRows {
		const known = latest.get(shape);
		if (known?.columns.length === columns.length && columns.every(column => known.columns.includes(column)))
			return known;
		latest.set(shape, new ObjectRows(shape, columns));
		return latest.get(shape)!;
	}

	/** Says whether it has added the row. If not, the plain path must take it, and will name any fault. */
	add(bytes: ByteWriter, row: unknown): boolean {
		if (typeof row !== 'object' || row === null || Object.getPrototypeOf(row) !== Object.prototype) return false;
		const {length} = bytes;
		try {
			if ((this.#gather(row) || (this.#learn(row) && this.#gather(row))) && this.#write(bytes)) return true;
		} catch {
			// The value does not fit.
		} finally {
			for (let at = 0; at < this.#values.length; at++) this.#values[at] = undefined;
		}

		bytes.length = length;
		return false;
	}

	#gather(row: object): boolean {
		let count = 0;
		for (const key in row) {
			if (key !== this.#keys[count] || !Object.prototype.hasOwnProperty.call(row, key)) return false;
			this.#values[this.#places[count++]!] = (row as Record<string, unknown>)[key];
		}

		return count === this.#values.length;
	}

	#learn(row: object): boolean {
		const keys = Object.keys(row);
		const places = keys.map(key => this.columns.findIndex(({name}) => name === key));
		if (places.includes(-1)) return false;
		[this.#keys, this.#places] = [keys, places];
		return true;
	}

	#write(bytes: ByteWriter): boolean {
		const values = this.#values;
		bytes.reserve('', 2);
		bytes.addInt16(values.length);
		for (let at = 0; at < values.length; at++)
			if (values[at] === undefined || !addField(bytes, this.#writers[at]!, values[at])) return false;
		return true;
	}
}
