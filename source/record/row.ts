import {type InspectOptions, inspect, isDeepStrictEqual} from 'node:util';
import {
	type Cell,
	type Cells,
	type Column,
	type Link,
	type RecordMaker,
	type Relation,
	Shape,
	Type,
	checkDepth,
	findLink,
} from '../catalog/index.js';
import {UsageError, ValueError, checkArity, checkFlags} from '../errors/index.js';
import {type Codec, type Stored, compositeCodec, literalOf, otherCodec, setOwn, toJsonValue} from '../types/index.js';
import {type RowState, canonical, identical, overlay, sameContents, sameValue, shown, wanted} from './cells/cells.js';
import {isComputed, valued} from './cells/computed.js';
import {objectReader} from './cells/object-reader.js';
import {type PackedCells, packedCell, unpack} from './cells/packed-rows.js';
import {takeTableOid} from './cells/provenance.js';
import {reshape} from './cells/reshape.js';
import {spell} from './contents.js';
import {cellFrom, cellsFrom} from './intake.js';
import {type LinkEdit, type NestedMaker, checkNotGiven, editOf, readNewData, writableLink} from './links/edits.js';
import {type ObjectOptions, withLinks} from './links/plain-objects.js';
import {RecordLinks} from './links/record-links.js';
import {labelled, printable} from './print.js';
import {type Slot, textOf} from './slot.js';
import {checkIndex, valueIn} from './value-tree.js';
import {type Value, cellHolder, checkColumns, contents, editLink, guardMembers, memberNames} from './value.js';
import {WatchingRecord} from './watched-values.js';

/** A record with cells of its own: the row that the server sent, and over it the changes that wait to be written. */
export class Row extends WatchingRecord {
	/** It changes only when the record is written to a table that has changed since. */
	#shape: Shape;
	/** The stored row. One from a large result stays packed until something needs all its cells. */
	#row: Cells | PackedCells | undefined;
	#pending: Cells | undefined;
	#links: RecordLinks | undefined;

	constructor(shape: Shape, stored: Cells | PackedCells | undefined, pending?: Cells) {
		super();
		if (typeof stored === 'object') takeTableOid(shape, stored);
		this.#shape = shape;
		this.#row = stored;
		this.#pending = pending;
	}

	override [cellHolder](): this {
		return this;
	}

	override [memberNames](): readonly string[] {
		return this.#shape.names;
	}

	override [contents](): string {
		const {names, codecs, relation} = this.#shape;
		const state = this.lenientState();
		const columns = names.flatMap((name, index) =>
			shown(state, index) === undefined ? [] : [`${name}: ${spell(codecs[index]!, shown(state, index))}`],
		);
		return `${relation?.name ?? 'Record'} {${columns.join(', ')}}`;
	}

	get shape(): Shape {
		return this.#shape;
	}

	get type(): Type {
		const {names, codecs, relation} = this.#shape;
		const codec = compositeCodec(names.map((name, index) => ({name, codec: codecs[index]!})));
		return typeOf({...codec, name: relation?.name ?? 'record'});
	}

	get relation(): Relation {
		return this.#shape.relation!;
	}

	get isNew(): boolean {
		return this.#row === undefined;
	}

	get links(): RecordLinks | undefined {
		return this.#links;
	}

	/** Whether a column is set to SQL. */
	get computes(): boolean {
		return this.#pending?.some(isComputed) === true;
	}

	get #stored(): Cells | undefined {
		return typeof this.#row === 'string' ? (this.#row = unpack(this.#row, this.#shape.names.length)) : this.#row;
	}

	get(name: string): unknown {
		if (arguments.length > 1)
			checkArity('get', arguments, 1, 'For a member of a column, use valueBy(column).get(name).');
		return this.#read(this.#shape.indexOf(name));
	}

	set(name: string, value: unknown): this {
		if (arguments.length > 2) checkArity('set', arguments, 2, 'For several columns, use assign.');
		this.#write(this.#shape.indexOf(name), value);
		return this;
	}

	assign(values: object): this {
		checkArity('assign', arguments, 1, 'Call it once for each object.');
		this.#putAll(cellsFrom(this.#shape, values, onlyColumns));
		return this;
	}

	scan(source: unknown): this {
		const cells = cellsFrom(this.#shape, source);
		if (this.isNew) {
			this.#pending = undefined;
			this.unwatchAll();
		}

		this.#putAll(cells);
		return this;
	}

	toObject(options?: ObjectOptions): never;
	toObject(): Record<string, unknown>;
	toObject(options?: ObjectOptions): Record<string, unknown> {
		if (arguments.length > 0) {
			checkArity('toObject', arguments, 1);
			checkFlags('toObject', options ?? {}, ['links', 'json']);
			const object = options?.links ? withLinks(this) : this.toObject();
			return options?.json ? (toJsonValue(object) as typeof object) : object;
		}

		const [shape, row] = [this.#shape, this.#row];
		const cells = typeof row === 'string' && !this.watching ? unpack(row, shape.names.length) : this.cells();
		const columns = shape.relation?.columns;
		const isWhole = columns && cells.length === columns.length && !cells.includes(undefined);
		return isWhole ? objectReader(shape, columns)(cells, 0) : shape.toObject(cells);
	}

	val(): Record<string, unknown> {
		return this.toObject();
	}

	override [literalOf](): unknown {
		const object = {};
		for (const [name, value] of this.map()) setOwn(object, name, value[literalOf]());
		return object;
	}

	isNull(): boolean {
		return false;
	}

	toString(): string {
		const {names} = this.#shape;
		const cells = this.cells();
		const plain = compositeCodec(names.map((_, index) => ({name: String(index), codec: otherCodec})));
		return String(
			plain.encode(names.map((_, index) => ((cells[index] ?? null) === null ? null : textOf(cells[index])))),
		);
	}

	changed(): string[] {
		checkArity('changed', arguments, 0, 'To ask about one column, use changed().includes(name).');
		const {pending} = this.state();
		return pending ? this.#shape.names.filter((_, index) => pending[index] !== undefined) : [];
	}

	valueAt(index: number): Value {
		checkIndex(index, this.#shape.names.length);
		if (this.#stored && shown(this.#current(), index) === undefined) throw this.#notLoaded(index);
		return valueIn(this.#slot(index));
	}

	valueBy(name: string): Value {
		return this.valueAt(this.#shape.indexOf(name));
	}

	values(): Value[] {
		return this.#present().map(index => this.valueAt(index));
	}

	map(): Map<string, Value> {
		this.#shape.checkNames();
		return new Map(this.#present().map(index => [this.#shape.names[index]!, this.valueAt(index)]));
	}

	related(name: string): never {
		checkArity('related', arguments, 1);
		const find = (): Link => findLink(this.#linkedRelation(name), name);
		const linked = this.#links?.read(name, find, this.isNew);
		if (linked !== undefined) return (typeof linked === 'function' ? linked() : linked) as never;
		find();
		throw new UsageError(
			`The link "${name}" of this ${this.relation.name} is not loaded. Add .with('${name}') to the query, or call db.load.`,
		);
	}

	override [editLink](action: LinkEdit['action'], name: string, targets: readonly unknown[]): this {
		const link = writableLink(this.#linkedRelation(name), name);
		const edit = editOf({name, link, action}, targets, firstNested, true);
		this.ownLinks().edit(edit);
		return this;
	}

	/** Printing never throws: not for two columns of one name, a value that cannot be decoded, or a bad change in place. */
	override [inspect.custom](depth: number, options: InspectOptions): string {
		const {names, relation} = this.#shape;
		const title = `${relation?.name ?? 'Record'}${relation && this.isNew ? ' (new)' : ''}`;
		if (depth < 0) return `[${title}]`;
		const state = this.#current();
		const values = names.map(
			(_, index) => this.watched(this.#shape, index) ?? printable(this.#shape, index, shown(state, index)),
		);
		return `${title} ${inspect(labelled(names, values), {...options, depth: depth + 2})}`;
	}

	ownLinks(): RecordLinks {
		return (this.#links ??= new RecordLinks());
	}

	/** What the record holds now, changes in place included. Later changes leave the result alone. */
	state(): RowState {
		if (this.watching) for (let index = 0; index < this.#shape.names.length; index++) this.#collect(index);
		return this.#current();
	}

	/** The same, less any change in place that does not fit. */
	lenientState(): RowState {
		this.#collectLeniently();
		return this.#current();
	}

	cells(): Cells {
		if (this.watching) this.state();
		return overlay(this.#stored, valued(this.#pending));
	}

	/**
	 * Takes the outcome of a write that began at `before`: `stored`, or none after a delete. Changes made since then
	 * stay pending, as do those in `kept`.
	 */
	settle(before: RowState, stored: Cells | undefined, kept?: Cells): void {
		this.#catchUp(before.shape);
		if (stored) takeTableOid(before.shape, stored);
		let pending = kept;
		if (this.#pending !== before.pending || this.#stored !== before.stored) {
			const now = this.#current();
			const edited = (index: number): boolean =>
				!identical(now.pending?.[index], before.pending?.[index]) &&
				(now.pending?.[index] !== undefined || now.stored === before.stored);
			pending = overlay(
				kept,
				this.#shape.names.map((_, index) => (edited(index) ? wanted(now, index) : undefined)),
			);
		}

		this.#become(stored, pending);
	}

	/** Drops every change that is pending, and takes a row that was read again. */
	reset(shape: Shape, stored: Cells): void {
		this.#catchUp(shape);
		takeTableOid(shape, stored);
		this.#links?.dropEdits();
		this.#become(stored, undefined);
		this.unwatchAll();
	}

	/** Takes back a write that began at `before`, and keeps the changes made since. */
	restore(before: RowState): void {
		this.#catchUp(before.shape);
		this.#become(before.stored, overlay(before.pending, this.#pending));
	}

	#linkedRelation(name: string): Relation {
		if (this.#shape.relation) return this.#shape.relation;
		throw new UsageError(`The result of plain SQL has no links, so none is named "${name}".`);
	}

	#current(): RowState {
		return {shape: this.#shape, stored: this.#stored, pending: this.#pending};
	}

	/** Takes in the changes in place, and then the shape in which a write knows the record. */
	#catchUp(shape: Shape): void {
		this.#collectLeniently();
		if (shape === this.#shape) return;
		({stored: this.#row, pending: this.#pending, shape: this.#shape} = reshape(this.#current(), shape));
		this.unwatchAll();
	}

	#become(stored: Cells | undefined, pending: Cells | undefined): void {
		const {codecs} = this.#shape;
		const was = this.watching || this.#links ? this.#current() : undefined;
		this.#row = stored;
		this.#pending =
			stored && pending
				? pending.map((cell, index) => (sameValue(codecs[index]!, cell, stored[index]) ? undefined : cell))
				: pending;
		if (!was) return;
		// A value in the caller's hands stays watched for as long as it is still the record's value.
		for (const [index, codec] of codecs.entries()) {
			const live = this.watched(this.#shape, index) !== undefined;
			const before = shown(was, index);
			if (!(live || this.#links) || sameContents(codec, before, shown(this.#current(), index))) continue;
			this.unwatch(this.#shape, index);
			// A link may have been loaded without its columns.
			if (before !== undefined || !was.stored) this.#links?.forget(this.relation.columns[index]!, false);
		}
	}

	#read(index: number): unknown {
		const shape = this.#shape;
		const live = this.watched(this.#shape, index);
		if (live !== undefined) return live;
		let cell = this.#pending?.[index];
		if (cell === undefined || isComputed(cell)) {
			const row = this.#row;
			if (row === undefined) return undefined;
			cell = typeof row === 'string' ? packedCell(row, shape.names.length, index) : row[index];
			if (cell === undefined) throw this.#notLoaded(index);
		}

		if (cell === null) return null;
		const value = shape.decode(index, cell);
		if (typeof value === 'object' && value !== null) this.watch(shape, index, value);
		return value;
	}

	#write(index: number, value: unknown): void {
		if (value === undefined && this.#stored) throw this.#shape.misfit(index, 'got undefined; use null for NULL');
		if (value !== undefined && value === this.watched(this.#shape, index) && !isComputed(this.#pending?.[index]))
			return this.#collect(index);
		this.#put(index, value === undefined ? undefined : cellFrom(this.#shape, index, value, true));
		this.#forget(index);
	}

	#putAll(cells: Cells): void {
		for (const [index, cell] of cells.entries()) {
			if (cell === undefined) continue;
			this.#put(index, cell);
			this.#forget(index);
		}
	}

	#put(index: number, cell: Cell): void {
		const pending = this.#pending?.slice() ?? new Array<Cell>(this.#shape.names.length);
		pending[index] = sameValue(this.#shape.codecs[index]!, cell, this.#stored?.[index]) ? undefined : cell;
		this.#pending = pending;
	}

	/** Drops what was derived from a column's former value. */
	#forget(index: number): void {
		this.unwatch(this.#shape, index);
		this.#links?.forget(this.relation.columns[index]!, true);
	}

	/** Turns a change in place into a pending change. */
	#collect(index: number): void {
		const value = this.watched(this.#shape, index);
		if (value === undefined) return;
		const shape = this.#shape;
		const codec: Codec = shape.codecs[index]!;
		const source = shown(this.#current(), index)!;
		let cell: Stored | null;
		try {
			cell = shape.encode(index, value);
		} catch (error) {
			// The server may hold what the codec refuses, such as a label added since the catalog was read.
			if (isDeepStrictEqual(value, codec.decode(source))) return;
			throw error;
		}

		// Once it has been seen, a value is compared with itself, since the server may respell what it stores.
		const last = this.noteSeen(shape, index, cell);
		const same =
			last === undefined ? identical(cell, source) || identical(cell, canonical(codec, source)) : identical(cell, last);
		if (!same) this.#put(index, cell);
	}

	/** The outcome of a write must be taken whatever the caller has done to a value. The next write reports it. */
	#collectLeniently(): void {
		if (!this.watching) return;
		for (let index = 0; index < this.#shape.names.length; index++) {
			try {
				this.#collect(index);
			} catch (error) {
				if (!(error instanceof ValueError)) throw error;
			}
		}
	}

	#slot(index: number): Slot {
		return {
			codec: this.#shape.codecs[index]!,
			typeOf,
			read: () => this.#read(index),
			write: value => this.#write(index, value),
			locate: error => this.#shape.locate(error, index),
			cell: () => {
				this.#collect(index);
				return shown(this.#current(), index);
			},
		};
	}

	/** The columns that can be read: all of a new record's, and those that were selected of a loaded one's. */
	#present(): number[] {
		const state = this.#current();
		return [...this.#shape.names.keys()].filter(index => !state.stored || shown(state, index) !== undefined);
	}

	#notLoaded(index: number): UsageError {
		const name = `${this.#shape.relation?.name ?? 'record'}.${this.#shape.names[index]!}`;
		return new UsageError(`${name} is not loaded: the query did not select it, or the write did not return it.`);
	}
}

guardMembers(Row);

const onlyColumns = (): boolean => false;

/** Makes the records of `nested` objects that are this many links from the first. */
const nestedAt =
	(depth: number): NestedMaker =>
	(data, via) => {
		checkDepth('nested', depth);
		checkColumns(data, via.target.name);
		const record = newRecord(via.target.shape, data, nestedAt(depth + 1));
		if (via.kind === 'key' && via.many) checkNotGiven(via.target.name, via.hops[0]!, record.state().pending!);
		return record;
	};

const firstNested = nestedAt(1);

function newRecord(shape: Shape, data: unknown, make = firstNested): Row {
	if (data === undefined) return new Row(shape, undefined);
	const {cells, edits} = readNewData(shape, data, make);
	const record = new Row(shape, undefined, cells);
	if (edits) for (const edit of edits) record.ownLinks().edit(edit);
	return record;
}

const lone = (codec: Codec, literal: string | null): Value => new Row(new Shape([''], [codec]), [literal]).valueAt(0);
const types = new WeakMap<Codec, Type>();

/** The one `Type` of a codec. */
export function typeOf(codec: Codec): Type {
	let type = types.get(codec);
	if (!type) types.set(codec, (type = new Type(codec, lone)));
	return type;
}

export const recordMaker: RecordMaker = {
	typeOf,
	newRecord,
};

/** The record for the cells of these columns, which the cell of a `tableoid` may follow. */
export function recordOf(relation: Relation, columns: readonly Column[], selected: Cells): Row {
	const {shape, columns: all} = relation;
	if (columns === all) return new Row(shape, selected);
	const cells = new Array<Cell>(all.length);
	for (let index = 0; index < columns.length; index++) cells[columns[index]!.index] = selected[index];
	if (selected.length > columns.length) cells.push(selected.at(-1));
	return new Row(shape, cells);
}
