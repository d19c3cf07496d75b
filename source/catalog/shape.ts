import {SchemaError, ValueError, atColumn, didYouMean} from '../errors/index.js';
import {type Codec, type Stored, setOwn} from '../types/index.js';
import type {Relation} from './relation.js';

/** One column of a row: its stored form, `null` for NULL, or `undefined` where it is unset or was not selected. */
export type Cell = Stored | null | undefined;

/** A row's cells, in the order of its shape. Nothing changes one once it is made, so rows can be shared. */
export type Cells = readonly Cell[];

const ambiguous = -1;

/** The names and codecs that the rows of one relation or one result have in common. */
export class Shape {
	readonly names: readonly string[];
	readonly codecs: readonly Codec[];
	readonly relation: Relation | undefined;
	/** For each column, its place among those whose values can be changed in place, or -1. */
	readonly slots: readonly number[];
	readonly slotCount: number;
	/** The codecs' functions. Codecs come in many layouts, which makes finding a function in one slow. */
	readonly #decoders: readonly Codec['decode'][];
	readonly #encoders: readonly Codec['encode'][];
	/** With no prototype. A look-up by a literal name is several times as quick as in a Map. */
	readonly #indexes = Object.setPrototypeOf({}, null) as Partial<Record<string, number>>;
	#hasTwins = false;

	constructor(names: readonly string[], codecs: readonly Codec[], relation?: Relation) {
		this.names = names;
		this.codecs = codecs;
		this.relation = relation;
		this.#decoders = codecs.map(({decode}) => decode);
		this.#encoders = codecs.map(({encode}) => encode);
		let slotCount = 0;
		this.slots = codecs.map(codec => (codec.mutable ? slotCount++ : -1));
		this.slotCount = slotCount;
		for (const [index, name] of names.entries()) {
			this.#hasTwins ||= name in this.#indexes;
			this.#indexes[name] = name in this.#indexes ? ambiguous : index;
		}
	}

	/** The place of a column, or `undefined` if no single column has that name. */
	find(name: string): number | undefined {
		const index = typeof name === 'string' ? this.#indexes[name] : undefined;
		return index === ambiguous ? undefined : index;
	}

	indexOf(name: string): number {
		const index = this.find(name);
		if (index === undefined) throw this.#unknown(name);
		return index;
	}

	/** Refuses to go on where a column would hide another of the same name. */
	checkNames(): void {
		if (this.#hasTwins) for (const name of this.names) this.indexOf(name);
	}

	decode(index: number, stored: Stored): unknown {
		try {
			return this.#decoders[index]!(stored);
		} catch (error) {
			throw this.locate(error, index);
		}
	}

	encode(index: number, value: unknown): Stored | null {
		try {
			return value === null ? null : this.#encoders[index]!(value);
		} catch (error) {
			throw this.locate(error, index);
		}
	}

	/** Names the relation and column in a `ValueError`. The one column of a lone value has no name. */
	locate(error: unknown, index: number): unknown {
		const name = this.names[index]!;
		return name === '' ? error : atColumn(error, this.relation?.name, name);
	}

	misfit(index: number, reason: string): unknown {
		return this.locate(new ValueError(reason), index);
	}

	/** Decodes the cells that are there into a plain object. */
	toObject(cells: Cells): Record<string, unknown> {
		this.checkNames();
		const object: Record<string, unknown> = {};
		for (let index = 0; index < this.names.length; index++) {
			const cell = cells[index];
			if (cell !== undefined) setOwn(object, this.names[index]!, cell === null ? null : this.decode(index, cell));
		}

		return object;
	}

	#unknown(name: unknown): SchemaError {
		const text = String(name);
		if (this.#indexes[text] === ambiguous) {
			return new SchemaError(`The result has several columns named "${text}". Give each its own name with AS.`);
		}

		const owner = this.relation ? `Relation "${this.relation.name}"` : 'The record';
		const help = didYouMean(text, this.names) || ` Its columns are ${this.names.join(', ')}.`;
		return new SchemaError(`${owner} has no column "${text}".${help}`);
	}
}
