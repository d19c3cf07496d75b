import {type Engine, type Statement, Untyped, statementOf} from '../engine/index.js';
import {UsageError, describeValue} from '../errors/index.js';
import {batches} from '../record/index.js';
import {type Fragment, FragmentBuilder, quoteIdentifier} from '../sql/internal.js';
import type {Item, Source} from './expressions.js';
import {BulkValues, type Inputs, type Part, inputPart, membershipPart} from './inputs.js';
import {Outputs} from './outputs.js';
import {statementFor} from './run.js';

/** A statement with record expressions, compiled into the pieces that each run puts together. */
export class Template {
	readonly outputs: Outputs;
	readonly #source: Source;
	readonly #engine: Engine;
	readonly #pieces: (string | Part | BulkValues)[];
	readonly #named: boolean;

	constructor(source: Source, engine: Engine) {
		this.#source = source;
		this.#engine = engine;
		this.outputs = new Outputs(source, engine.syntax, this.#quote);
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
		return clauses.map(clause => statementOf(assemble(this.#pieces, inputs, clause), dialect));
	}

	readonly #quote = (name: string): string => quoteIdentifier(name, this.#engine.dialect);

	#compile(from: number, to: number, whole: boolean): (string | Part | BulkValues)[] {
		const source = this.#source;
		const {items, text} = source;
		const {syntax} = this.#engine;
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
			} else if (expression?.sigil === '&') {
				const expanded = this.outputs.expand(index);
				replace(expanded.start, end, expanded.text);
			} else if (expression) {
				replace(start, end, inputPart(source, expression, syntax));
			}
		}

		pieces.push(text.slice(copied, whole ? text.length : items[to - 1]!.end));
		return pieces;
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
