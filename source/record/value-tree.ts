import type {Fields, Type} from '../catalog/index.js';
import {SchemaError, UsageError, checkFlags, didYouMean} from '../errors/index.js';
import {type Codec, type Field, type Kind, jsonNull, literalOf, textCodec, toJsonValue} from '../types/index.js';
import {spell} from './contents.js';
import type {ObjectOptions} from './links/plain-objects.js';
import {MemberSlot, type Slot, textOf} from './slot.js';
import {RecordValue, Value, checkColumns, contents, guardMembers, memberNames} from './value.js';

const hstoreValue = textCodec({});
const scannedAsLiteral = new Set<Kind>(['array', 'hstore', 'composite', 'range', 'multirange', 'point']);

/** The `Value` for what lives in a slot. */
export function valueIn(slot: Slot): Value {
	return slot.codec.kind === 'composite' ? new CompositeValue(slot) : new SlotValue(slot);
}

function isNull(slot: Slot): boolean {
	return (slot.read() ?? null) === null && slot.cell() === null;
}

/** The value in a slot as a codec takes it back, with JSON null kept apart from NULL. */
function literalIn(slot: Slot): unknown {
	const value = slot.read();
	return value === null && slot.cell() !== null ? jsonNull : value;
}

function scan(slot: Slot, source: unknown): void {
	let value = source instanceof Value ? source[literalOf]() : source;
	if (typeof value === 'string' && scannedAsLiteral.has(slot.codec.kind)) {
		try {
			value = slot.codec.decode(value);
		} catch (error) {
			throw slot.locate(error);
		}
	}

	slot.write(value);
}

export function checkIndex(index: number, length: number): void {
	if (!Number.isInteger(index) || index < 0 || index >= length) {
		throw new UsageError(`There is no member at ${String(index)}: there are ${length}, numbered from 0.`);
	}
}

/** A scalar, an array or an hstore. */
class SlotValue extends Value {
	readonly #slot: Slot;

	constructor(slot: Slot) {
		super();
		this.#slot = slot;
	}

	get type(): Type {
		return this.#slot.typeOf(this.#slot.codec);
	}

	isNull(): boolean {
		return isNull(this.#slot);
	}

	val(): unknown {
		return this.#slot.read();
	}

	override [contents](): string {
		return spell(this.#slot.codec, this.#slot.cell());
	}

	override [memberNames](): readonly string[] {
		return this.#slot.codec.kind === 'hstore' ? Object.keys(this.val() ?? {}) : [];
	}

	override [literalOf](): unknown {
		return literalIn(this.#slot);
	}

	scan(source: unknown): this {
		scan(this.#slot, source);
		return this;
	}

	toString(): string {
		return textOf(this.#slot.cell());
	}

	valueAt(index: number): Value {
		const members = this.#members();
		checkIndex(index, members.length);
		return valueIn(this.#element(index, members[index]));
	}

	valueBy(name: string): Value {
		this.#expect('hstore', 'named members');
		return new SlotValue(new MemberSlot(this.#slot, name, hstoreValue));
	}

	values(): Value[] {
		if (this.#slot.codec.kind === 'hstore') return [...this.map().values()];
		return this.#members().map((member, index) => valueIn(this.#element(index, member)));
	}

	map(): Map<string, Value> {
		this.#expect('hstore', 'named members');
		return new Map(Object.keys(this.val() ?? {}).map(name => [name, this.valueBy(name)]));
	}

	set(name: string, value: unknown): this {
		this.valueBy(name).scan(value);
		return this;
	}

	override append(...members: unknown[]): this {
		const existing = this.#members();
		const values = members.map(member => (member instanceof Value ? member[literalOf]() : member));
		const slots = values.map((value, index) => this.#element(existing.length + index, existing[0] ?? value));
		for (const [index, slot] of slots.entries()) slot.encode(values[index]);
		for (const [index, slot] of slots.entries()) slot.write(values[index]);
		return this;
	}

	#members(): unknown[] {
		this.#expect('array', 'members by position');
		return (this.val() ?? []) as unknown[];
	}

	/** The slot of an element, or of an inner dimension where members such as `sample` are arrays. */
	#element(index: number, sample: unknown): MemberSlot {
		const {codec} = this.#slot;
		const inner: Codec = Array.isArray(sample) && !codec.element!.listLike ? codec : codec.element!;
		return new MemberSlot(this.#slot, index, inner);
	}

	#expect(kind: Kind, what: string): void {
		if (this.#slot.codec.kind !== kind) throw new UsageError(`A value of type ${this.type.name} has no ${what}.`);
	}
}

/** A composite inside a record, or one made by `types.record` or `types.row`. */
class CompositeValue extends RecordValue<Fields> {
	readonly #slot: Slot;

	constructor(slot: Slot) {
		super();
		this.#slot = slot;
	}

	get type(): Type {
		return this.#slot.typeOf(this.#slot.codec);
	}

	get relation(): undefined {
		return undefined;
	}

	get isNew(): boolean {
		return true;
	}

	override [contents](): string {
		return spell(this.#slot.codec, this.#slot.cell());
	}

	override [memberNames](): readonly string[] {
		return this.#fields.map(field => field.name);
	}

	get #fields(): readonly Field[] {
		return this.#slot.codec.fields!;
	}

	isNull(): boolean {
		return isNull(this.#slot);
	}

	val(): Record<string, unknown> {
		return this.#slot.read() as Record<string, unknown>;
	}

	scan(source: unknown): this {
		scan(this.#slot, source);
		return this;
	}

	toString(): string {
		return textOf(this.#slot.cell());
	}

	valueAt(index: number): Value {
		checkIndex(index, this.#fields.length);
		return valueIn(this.#field(index));
	}

	valueBy(name: string): Value {
		return this.valueAt(this.#indexOf(name));
	}

	values(): Value[] {
		return this.#fields.map((_, index) => this.valueAt(index));
	}

	map(): Map<string, Value> {
		return new Map(this.#fields.map(({name}, index) => [name, this.valueAt(index)]));
	}

	get(name: string): unknown {
		return this.#field(this.#indexOf(name)).read();
	}

	set(name: string, value: unknown): this {
		return this.assign({[name]: value});
	}

	assign(values: Record<string, unknown>): this {
		checkColumns(values, this.type.name);
		const writes = Object.entries(values)
			.filter(([, value]) => value !== undefined)
			.map(([name, value]) => ({
				slot: this.#field(this.#indexOf(name)),
				value: value instanceof Value ? value[literalOf]() : value,
			}));
		for (const {slot, value} of writes) slot.encode(value);
		for (const {slot, value} of writes) slot.write(value);
		return this;
	}

	toObject(options?: ObjectOptions): never;
	toObject(): Record<string, unknown>;
	toObject(options: ObjectOptions = {}): Record<string, unknown> {
		checkFlags('toObject', options, ['links', 'json']);
		if (options.json) return toJsonValue(this.toObject()) as Record<string, unknown>;
		const cell = this.#slot.cell();
		const copy = cell === null || cell === undefined ? {} : this.#slot.codec.decode(cell);
		if (!Array.isArray(copy)) return copy as Record<string, unknown>;
		return Object.fromEntries(this.#fields.map(({name}, index) => [name, copy[index]]));
	}

	changed(): string[] {
		return Object.keys(this.toObject());
	}

	related(link: string): never {
		throw new UsageError(`A composite value has no links, so none is named "${link}".`);
	}

	#field(index: number): MemberSlot {
		const {name, codec} = this.#fields[index]!;
		return new MemberSlot(this.#slot, this.#slot.codec.listLike ? index : name, codec);
	}

	#indexOf(name: string): number {
		const names = this.#fields.map(field => field.name);
		const index = names.indexOf(name);
		if (index < 0) throw new SchemaError(`Type ${this.type.name} has no field "${name}".${didYouMean(name, names)}`);
		return index;
	}
}

guardMembers(CompositeValue);
