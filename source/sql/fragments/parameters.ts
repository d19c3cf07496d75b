import {UsageError, describeValue} from '../../errors/index.js';
import type {Dialect} from '../dialect.js';
import {describePosition} from '../text/position.js';
import {tokenize} from '../text/tokenize.js';
import {Embeddable, Fragment, RepeatedValue} from './fragment.js';

/** A hand-written statement, made ready for its engine. */
export interface Placeholders {
	/** How many parameters the statement takes. */
	count: number;
	/** The statement with the engine's own placeholders. */
	text: string;
	/** For each of the engine's placeholders, the index of the parameter that it takes. */
	order: number[];
}

interface ParsedText {
	/** The text around the placeholders. */
	strings: string[];
	/** The index of the parameter for each placeholder in the text. */
	order: number[];
	count: number;
}

function countParameters(order: number[]): number {
	const used = new Set(order);
	for (let index = 0; index < used.size; index++) {
		if (!used.has(index)) {
			throw new UsageError(`The SQL skips $${index + 1}. Number its parameters from $1, with none left out.`);
		}
	}

	return used.size;
}

function parse(text: string, dialect: Dialect): ParsedText {
	if (typeof text !== 'string') {
		throw new UsageError(`SQL must be a string or a fragment made by sql\`…\`, but got ${describeValue(text)}.`);
	}

	const tokens = tokenize(text, dialect);
	const strings: string[] = [];
	const order: number[] = [];
	let positional: boolean | undefined;
	let from = 0;
	for (const token of tokens) {
		if (token.kind !== 'parameter') continue;
		positional ??= token.text === '?';
		if (positional !== (token.text === '?')) {
			throw new UsageError(`The SQL mixes ? and $n, at ${describePosition(text, token.start)}. Use one or the other.`);
		}

		const index = positional ? order.length : Number(token.text.slice(1)) - 1;
		if (index < 0) {
			throw new UsageError(`The SQL has $0 at ${describePosition(text, token.start)}, but parameters start at $1.`);
		}

		order.push(index);
		strings.push(text.slice(from, token.start));
		from = token.start + token.text.length;
	}

	strings.push(text.slice(from));
	return {strings, order, count: countParameters(order)};
}

/** Refuses parameters that are too many, too few, or `undefined`. */
export function checkParameters(count: number, parameters: readonly unknown[]): void {
	const given = parameters.length;
	if (given !== count) {
		const spread = given === 1 && count > 1 && Array.isArray(parameters[0]);
		throw new UsageError(
			`The SQL takes ${count} ${count === 1 ? 'parameter' : 'parameters'}, but ${given} ${given === 1 ? 'was' : 'were'} given.` +
				(spread ? ' Pass them as separate arguments, not as one array.' : '') +
				(count === 0 ? " Mark each value's place with $1, $2 and so on." : ''),
		);
	}

	for (let index = 0; index < count; index++) {
		if (parameters[index] === undefined) {
			throw new UsageError(`Parameter $${index + 1} is undefined. For SQL NULL, pass null.`);
		}
	}
}

/** Turns hand-written SQL and its parameters into a fragment, so that it can be combined with others. */
export function bindText(text: string, parameters: readonly unknown[], dialect: Dialect): Fragment {
	const {strings, order, count} = parse(text, dialect);
	checkParameters(count, parameters);
	const repeats = order.length > count;
	const values = repeats
		? parameters.map(value =>
				value instanceof Fragment || value instanceof Embeddable ? value : new RepeatedValue(value),
			)
		: parameters;
	return new Fragment(
		strings,
		order.map(index => values[index]),
	);
}

/** Reads the placeholders of a whole statement. The result depends on no values, so it can be cached. */
export function placeholdersOf(text: string, dialect: Dialect): Placeholders {
	const {strings, order, count} = parse(text, dialect);
	if (dialect === 'mysql') return {count, text: strings.join('?'), order};
	return {count, text, order: Array.from({length: count}, (_, index) => index)};
}
