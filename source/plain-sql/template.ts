import type {Relation} from '../catalog/index.js';
import {type Engine, type Statement, Untyped, statementOf} from '../engine/index.js';
import {UsageError, describeValue} from '../errors/index.js';
import {batches} from '../record/index.js';
import {type Fragment, FragmentBuilder, quoteIdentifier} from '../sql/internal.js';
import type {Expression, Item, Source} from './expressions.js';
import {BulkValues, type Inputs, type Part, inputPart, membershipPart, nullnessPart, sharedPart} from './inputs.js';
import {OutputReader} from './output-reader.js';
import {type Output, Outputs} from './outputs.js';
import {statementFor} from './run.js';
import {twinInputs} from './twins.js';

/** After these, an input is a whole operand, and not the end of a longer one. */
const startsOperand = /^(?:and|or|not|where|having|on|when|then|else|select|by|[(,])$/;

/** A statement with record expressions, compiled into the pieces that each run puts together. */
export class Template {
	readonly outputs: OutputReader;
	/** Those whose columns it takes from the catalog. */
	readonly relations: readonly Relation[];
	readonly #expanded: Outputs;
	readonly #twins: ReadonlyMap<number, number>;
	readonly #shared = new Map<number, Part>();
	readonly #source: Source;
	readonly #engine: Engine;
	readonly #pieces: (string | Part | BulkValues)[];
	readonly #named: boolean;

	constructor(source: Source, engine: Engine) {
		this.#source = source;
		this.#engine = engine;
		this.#expanded = new Outputs(source, engine.syntax);
		this.outputs = new OutputReader(this.#expanded);
		this.#twins = twinInputs(source);
		const used = source.items.flatMap(({expression}) => (expression && source.relations.get(expression.name)) ?? []);
		this.relations = [...new Set([...used, ...this.#expanded.all.map(output => output.relation)])];
		this.#named = source.items.some(item => item.expression?.sigil === '$');
		const numbered = this.#named && source.items.find(item => item.token.kind === 'parameter');
		if (numbered)
			throw source.fault(numbered.start, 'a statement takes its values by name or by number, but not both.');
		this.#pieces = this.#compile(0, source.items.length, true);
	}

	/** The statement with its `$` expressions left out, which is enough to tell what it does. */
	get outline(): string {
		return this.#pieces.map(piece => (typeof piece === 'string' ? piece : ' NULL ')).join('');
	}

	get records(): readonly Output[] {
		return this.#expanded.all;
	}

	/** Whether an array for an input makes a row of each member. */
	get isBulk(): boolean {
		return this.#pieces.some(piece => piece instanceof BulkValues);
	}

	/** The statements of one run. Only a bulk insert has more or fewer than one. */
	statements(given: readonly unknown[]): Statement[] {
		const {dialect, syntax} = this.#engine;
		if (!this.#named) return [statementFor(this.#engine, this.outline, given)];
		const [inputs] = given as [Inputs | null];
		if (given.length !== 1 || typeof inputs !== 'object' || inputs === null || Array.isArray(inputs)) {
			throw new UsageError(`The statement takes one object with its values by name, and got ${describeValue(inputs)}.`);
		}

		const bulk = this.#pieces.find(piece => piece instanceof BulkValues);
		const size = (row: unknown[]): number => row.reduce<number>((sum, cell) => sum + sizeOfInput(cell), 0);
		const split = (rows: unknown[][]): Iterable<unknown[][]> => {
			// Half is left for the parameters inside expressions, and in the rest of the statement.
			const count = Math.floor(syntax.limits.parameters / 2 / (rows[0]?.length ?? 1));
			return batches(rows, {count, bytes: syntax.limits.bytes}, size);
		};

		const clauses = bulk?.clauses(inputs, split) ?? [undefined];
		return clauses.map(clause =>
			statementOf(assemble(this.#pieces, this.#twins.size > 0 ? {...inputs} : inputs, clause), dialect),
		);
	}

	readonly #quote = (name: string): string => quoteIdentifier(name, this.#engine.dialect);

	#compile(from: number, to: number, whole: boolean): (string | Part | BulkValues)[] {
		const source = this.#source;
		const {items, text} = source;
		const {syntax} = this.#engine;
		const {replaced, appended} = this.#expanded;
		const pieces: (string | Part | BulkValues)[] = [];
		let copied = whole ? 0 : items[from]!.start;
		const replace = (start: number, end: number, piece: string | Part | BulkValues): void => {
			pieces.push(text.slice(copied, start), piece);
			copied = end;
		};

		for (let index = from; index < to; index++) {
			const {expression, start, end} = items[index]!;
			const bulk = whole && !pieces.some(piece => piece instanceof BulkValues) ? this.#bulkAt(index) : undefined;
			if (bulk) {
				index = bulk.close;
				replace(start, items[index]!.end, bulk.values);
			} else if (isMembership(items, index)) {
				const negated = items[index - 1]?.word === 'not';
				replace(
					negated ? items[index - 1]!.start : start,
					items[index + 3]!.end,
					membershipPart(source, items[index + 2]!.expression!, syntax, negated),
				);
				index += 3;
			} else if (replaced.has(index)) {
				replace(start, end, spaced(text, start, end, replaced.get(index)!));
			} else if (expression) {
				replace(start, end, this.#input(index, expression));
			}

			if (appended.has(index))
				replace(
					items[index]!.end,
					items[index]!.end,
					spaced(text, items[index]!.end, items[index]!.end, appended.get(index)!),
				);
		}

		pieces.push(text.slice(copied, whole ? text.length : items[to - 1]!.end));
		return pieces;
	}

	#input(index: number, expression: Expression): Part {
		const source = this.#source;
		const [before = '', ...after] = [-1, 1, 2, 3].map(offset => source.items[index + offset]?.word);
		const isTested = /^(?:is (?:not )?null|isnull|notnull)\b/.test(after.join(' ')) && startsOperand.test(before);
		if (isTested && !expression.isList && expression.member !== '*') return nullnessPart(source, expression);
		const part = inputPart(source, expression, this.#engine.syntax);
		const first = this.#twins.get(index);
		if (first === undefined) return part;
		if (!this.#shared.has(first)) this.#shared.set(first, sharedPart(part));
		return this.#shared.get(first)!;
	}

	/** Reads `(columns) VALUES (sources)` at an item, if one row of sources with members stands there. */
	#bulkAt(open: number): {close: number; values: BulkValues} | undefined {
		const source = this.#source;
		const {items} = source;
		if (items[open]!.word !== '(') return undefined;
		const columns = source.group(open);
		if (items[columns.close + 1]?.word !== 'values' || items[columns.close + 2]?.word !== '(') return undefined;
		const {close, parts} = source.group(columns.close + 2);
		if (items[close + 1]?.word === ',' || !parts.flat().some(item => item.expression?.member !== undefined))
			return undefined;
		if ([...columns.parts, ...parts].some(part => part.length === 0)) {
			throw source.fault(items[open]!.start, 'a column or a value is missing between these commas.');
		}

		const compile = (part: Item[]): Part => {
			const first = items.indexOf(part[0]!);
			const pieces = this.#compile(first, first + part.length, false);
			return inputs => assemble(pieces, inputs, undefined);
		};

		return {close, values: new BulkValues(source, columns.parts, parts, this.#quote, compile)};
	}
}

/** A piece that is to take the place of some text, with a space at each end where it would run into a word. */
function spaced(text: string, start: number, end: number, piece: string): string {
	const gap = (at: number): string => (/[\p{L}\p{N}_]/u.test(text.charAt(at)) ? ' ' : '');
	return (/^[ ,]/.test(piece) ? '' : gap(start - 1)) + piece + gap(end);
}

function isMembership(items: readonly Item[], index: number): boolean {
	const [word, open, list, close] = items.slice(index, index + 4);
	return word?.word === 'in' && open?.word === '(' && list?.expression?.isList === true && close?.word === ')';
}

function sizeOfInput(cell: unknown): number {
	const value = cell instanceof Untyped ? cell.value : cell;
	return typeof value === 'string' || Buffer.isBuffer(value) ? value.length * 3 + 16 : 256;
}

function assemble(
	pieces: readonly (string | Part | BulkValues)[],
	inputs: Inputs,
	clause: Fragment | undefined,
): Fragment {
	const builder = new FragmentBuilder();
	for (const piece of pieces) {
		if (typeof piece === 'string') builder.add(piece);
		else builder.value(piece instanceof BulkValues ? clause : piece(inputs));
	}

	return builder.build();
}
