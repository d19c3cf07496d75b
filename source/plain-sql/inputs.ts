import {isSet} from 'node:util/types';
import type {Column, Relation} from '../catalog/index.js';
import {type Syntax, Untyped} from '../engine/index.js';
import {UsageError, describeValue, didYouMean, isOpaque} from '../errors/index.js';
import {Row, Value, givenColumns} from '../record/index.js';
import {Fragment, RepeatedValue, bound, concat, sql, useDefault} from '../sql/internal.js';
import {type Stored, literalOf} from '../types/index.js';
import type {Expression, Item, Source} from './expressions.js';

/** The values of one run, by the names that the statement's `$` expressions use. */
export type Inputs = Readonly<Record<string, unknown>>;

/** Gives a piece of SQL, or a value to bind, for the inputs of one run. */
export type Part = (inputs: Inputs) => unknown;

function inputOf(source: Source, {name, start}: Expression, inputs: Inputs): unknown {
	const value = Object.hasOwn(inputs, name) ? inputs[name] : undefined;
	if (value !== undefined) return value;
	throw source.fault(start, `no value was given for $${name}.${didYouMean(name, Object.keys(inputs))}`);
}

/** A member of an input: encoded by its column if it has one, and `undefined` if it is unset. */
function memberOf(source: Source, expression: Expression, input: unknown, member: string, column?: Column): unknown {
	if (
		typeof input !== 'object' ||
		input === null ||
		Array.isArray(input) ||
		(!(input instanceof Value) && isOpaque(input))
	) {
		throw source.fault(
			expression.start,
			`$${expression.name} must be an object or a record, and is ${describeValue(input)}.`,
		);
	}

	const shape = source.relations.get(expression.name)?.shape;
	const name = column?.name ?? member;
	const cell = column && input instanceof Row && input.shape === shape ? input.cells()[column.index] : undefined;
	if (cell !== undefined) return cell;
	// A record of another relation may lack the column, as an object may.
	if (column && input instanceof Row && !input.shape.names.includes(name)) return undefined;
	const inherited = name in Object.prototype && !Object.hasOwn(input, name);
	const given = input instanceof Value ? input.valueBy(name) : inherited ? undefined : (input as Inputs)[name];
	const value = given instanceof Value ? given[literalOf]() : given;
	if (value === undefined) return undefined;
	return column ? shape!.encode(column.index, value) : new Untyped(value);
}

function columnFor(source: Source, {name, member, start}: Expression): Column | undefined {
	const relation = source.relations.get(name);
	return relation && member !== undefined ? source.columnOf(relation, member, start) : undefined;
}

function valueOf(source: Source, expression: Expression, inputs: Inputs, column?: Column): unknown {
	const {name, member, start} = expression;
	const input = inputOf(source, expression, inputs);
	const value = member === undefined ? new Untyped(input) : memberOf(source, expression, input, member, column);
	if (value === undefined) throw source.fault(start, `$${name}.${member!} is undefined. For SQL NULL, pass null.`);
	return value;
}

function listOf(source: Source, expression: Expression, inputs: Inputs): unknown[] {
	const {name, start} = expression;
	const {value} = valueOf(source, expression, inputs) as Untyped;
	if (!Array.isArray(value) && !isSet(value)) throw source.fault(start, `$${name}[:] takes an array.`);
	const members = [...(value as Iterable<unknown>)];
	if (members.includes(undefined)) throw source.fault(start, `$${name}[:] holds undefined. For SQL NULL, pass null.`);
	return members;
}

/** `$name`, `$p.name` or `$list[:]`, anywhere but as a whole item of VALUES. */
export function inputPart(source: Source, expression: Expression, syntax: Syntax): Part {
	const {name, member, isList, start} = expression;
	if (member === '*')
		throw source.fault(start, `$${name}.* can stand only in (columns) VALUES (…), where the columns may be a *.`);
	if (isList) return inputs => sql.list(listOf(source, expression, inputs).map(item => new Untyped(item)));
	const column = columnFor(source, expression);
	return inputs => {
		const value = valueOf(source, expression, inputs, column);
		return column && value !== null ? syntax.operand(column, value as Stored) : value;
	};
}

/** An input before IS NULL, which gives it no type. Only whether it is NULL is sent. */
export function nullnessPart(source: Source, expression: Expression): Part {
	return inputs => {
		const given = valueOf(source, expression, inputs, columnFor(source, expression));
		const value = given instanceof Untyped ? given.value : given;
		const isNull = value instanceof Value ? value.isNull() : value === null;
		return bound('CAST(', isNull ? null : '', ' AS char)');
	};
}

/** A part whose parameters are the same ones wherever it stands in the statement of one run. */
export function sharedPart(part: Part): Part {
	const made = new WeakMap<Inputs, unknown>();
	const repeated = (value: unknown): unknown =>
		value instanceof Fragment ? new Fragment(value.strings, value.values.map(repeated)) : new RepeatedValue(value);
	return inputs => {
		if (!made.has(inputs)) made.set(inputs, repeated(part(inputs)));
		return made.get(inputs);
	};
}

/**
 * `IN ($list[:])` or `NOT IN (…)` as a whole, so that the list may be empty or longer than a statement's parameters.
 */
export function membershipPart(source: Source, expression: Expression, syntax: Syntax, negated: boolean): Part {
	return inputs => syntax.among(listOf(source, expression, inputs), negated);
}

/** One column of an INSERT, and how a row's value for it is found. */
interface Slot {
	readonly quoted: string;
	readonly cell: (inputs: Inputs) => unknown;
	/** Whether the column is left out if no row sets it. */
	readonly optional: boolean;
}

/** `(columns) VALUES (sources)`, where an array given for a source makes one row for each of its members. */
export class BulkValues {
	readonly #slots: readonly Slot[];
	/** The inputs that are read by member, and so may be arrays of rows. */
	readonly #names: ReadonlySet<string>;
	/** The inputs that are written whole, in which a property that is no column would be lost in silence. */
	readonly #whole: readonly (readonly [string, Relation])[];

	constructor(
		source: Source,
		columns: Item[][],
		values: Item[][],
		quote: (name: string) => string,
		compile: (items: Item[]) => Part,
	) {
		const whole = (items: Item[]): Expression | undefined =>
			items.length === 1 && items[0]!.expression?.member !== undefined ? items[0]!.expression : undefined;
		const slot = (expression: Expression, member: string, column: Column | undefined, optional = false): Slot => ({
			quoted: column?.quoted ?? quote(member),
			optional,
			cell: inputs => {
				// With no relation to check it against, a member that is missing is most likely misspelt.
				if (!column) return valueOf(source, expression, inputs);
				const cell = memberOf(source, expression, inputOf(source, expression, inputs), member, column);
				return cell === undefined ? useDefault : cell;
			},
		});
		const named = (expression: Expression): Slot => slot(expression, expression.member!, columnFor(source, expression));
		const text = (items: Item[]): string => source.text.slice(items[0]!.start, items.at(-1)!.end);
		const expressions = values.flat().flatMap(item => item.expression ?? []);
		this.#names = new Set(expressions.filter(({member}) => member !== undefined).map(({name}) => name));
		const everything = columns.length === 1 && columns[0]![0]?.word === '*';
		const stars = expressions.filter(({member}) => member === '*');
		this.#whole = everything ? stars.map(star => [star.name, source.relationOf(star)]) : [];
		const {start} = values[0]![0]!;
		if (!everything && stars.length === 0) {
			if (columns.length !== values.length)
				throw source.fault(start, `there are ${values.length} values for ${columns.length} columns.`);
			this.#slots = values.map((items, index) => {
				const expression = whole(items);
				return {
					optional: false,
					quoted: text(columns[index]!),
					cell: expression ? named(expression).cell : compile(items),
				};
			});
			return;
		}

		const loose = values.find(items => !whole(items));
		if (loose) throw source.fault(loose[0]?.start ?? start, 'beside a *, each value must be $name.column or $name.*.');
		const singles = expressions.filter(({member}) => member !== '*').map(named);
		const writable = (relation: Relation): Column[] => relation.columns.filter(column => !column.generated);
		const starred = stars
			.flatMap(star => writable(source.relationOf(star)).map(column => slot(star, column.name, column, everything)))
			.filter(({quoted}) => !singles.some(single => single.quoted === quoted));
		const offered = [...starred, ...singles];
		const only = (quoted: string, at: number): Slot => {
			const found = offered.filter(other => other.quoted.toLowerCase() === quoted.toLowerCase());
			const exact = found.length > 1 ? found.filter(other => other.quoted === quoted) : found;
			if (exact.length === 1) return exact[0]!;
			throw source.fault(at, `${exact.length === 0 ? 'no value gives' : 'several values give'} the column ${quoted}.`);
		};

		this.#slots = everything
			? offered.map(({quoted}) => only(quoted, start))
			: columns.map(([item]) => only(quote(source.nameOf(item!)), item!.start));
		const unused = singles.find(single => !this.#slots.includes(single));
		if (unused) throw source.fault(start, `the value for ${unused.quoted} is not among the columns.`);
	}

	/** The clause for each statement that the rows need. An empty array needs none. */
	clauses(inputs: Inputs, split: (rows: unknown[][]) => Iterable<unknown[][]>): Fragment[] {
		const arrays = [...this.#names]
			.filter(name => Array.isArray(inputs[name]))
			.map(name => [name, inputs[name] as unknown[]] as const);
		const length = arrays[0]?.[1].length ?? 1;
		if (arrays.some(([, array]) => array.length !== length)) {
			const sizes = arrays.map(([name, array]) => `$${name} has ${array.length}`).join(', ');
			throw new UsageError(`The arrays of one VALUES must be of one length, but ${sizes}.`);
		}

		const all = Array.from({length}, (_, index) => {
			const own = {...inputs, ...Object.fromEntries(arrays.map(([name, array]) => [name, array[index]]))};
			const cells = this.#slots.map(slot => slot.cell(own));
			for (const [name, {shape}] of this.#whole) {
				const row = own[name] as object;
				const keys = row instanceof Value ? givenColumns(shape, row).map(([key]) => key) : Object.keys(row);
				for (const key of keys) shape.indexOf(key);
			}

			return cells;
		});
		const wanted = this.#slots.map((slot, index) => !slot.optional || all.some(row => row[index] !== useDefault));
		if (!wanted.includes(true)) wanted[0] = true;
		const names = this.#slots.filter((_, index) => wanted[index]).map(slot => slot.quoted);
		const rows = all.map(row => row.filter((_, index) => wanted[index]));
		const tuple = (row: unknown[]): Fragment =>
			concat('(', sql.list(row.map(cell => (cell === useDefault ? concat('DEFAULT') : cell))), ')');
		return [...split(rows)].map(batch => concat(`(${names.join(', ')}) VALUES `, sql.join(batch.map(tuple))));
	}
}
