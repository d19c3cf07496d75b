import {UsageError, describeValue} from '../../errors/index.js';

/** A comparison that an untrusted filter may make. */
type UntrustedOperator = '=' | '!=' | '<' | '<=' | '>' | '>=' | 'like' | 'ilike';

/** An untrusted filter, parsed. `parameter` indexes the values, and `position` is the column's offset, both from 0. */
export type UntrustedNode =
	| {kind: 'and' | 'or'; terms: UntrustedNode[]}
	| {kind: 'term'; column: string; operator: UntrustedOperator; parameter: number; position: number};

const limits = {length: 2000, nesting: 16, terms: 64};

const patterns = {
	space: /[ \t\r\n]*/y,
	word: /[\p{L}_][\p{L}\p{M}\p{N}_]*/uy,
	quoted: /"(?:[^"\0]|"")+"/y,
	comparison: /!=|<=|>=|=|<(?!>)|>/y,
	parameter: /\$[1-9]\d*(?![\p{L}\p{M}\p{N}_])/uy,
	open: /\(/y,
	close: /\)/y,
};

const keywords = new Set(['and', 'or', 'like', 'ilike']);

function refusal(problem: string, position: number): UsageError {
	return new UsageError(`The filter is refused at position ${position}: ${problem}.`);
}

class Parser {
	readonly #text: string;
	readonly #valueCount: number;
	readonly #used = new Set<number>();
	#position = 0;
	#terms = 0;

	constructor(text: string, valueCount: number) {
		this.#text = text;
		this.#valueCount = valueCount;
	}

	parse(): UntrustedNode {
		this.#take(patterns.space);
		const node = this.#group('or', 0);
		if (this.#position < this.#text.length) throw this.#expected('"and", "or" or the end');
		if (this.#used.size !== this.#valueCount) {
			throw refusal(`it uses ${this.#used.size} of the ${this.#valueCount} values given`, this.#position);
		}

		return node;
	}

	#peek(pattern: RegExp): string | undefined {
		pattern.lastIndex = this.#position;
		return pattern.exec(this.#text)?.[0];
	}

	/** Passes a token and the space after it, if the token is next. */
	#take(pattern: RegExp): string | undefined {
		const token = this.#peek(pattern);
		if (token === undefined) return undefined;
		this.#position += token.length;
		this.#position += this.#peek(patterns.space)!.length;
		return token;
	}

	#keyword<Word extends string>(word: Word): Word | undefined {
		if (this.#peek(patterns.word)?.toLowerCase() !== word) return undefined;
		this.#take(patterns.word);
		return word;
	}

	/** The text is a stranger's, so none of it goes into the message. */
	#expected(what: string): UsageError {
		return refusal(`expected ${what}`, this.#position);
	}

	#group(kind: 'and' | 'or', depth: number): UntrustedNode {
		const terms: UntrustedNode[] = [];
		do terms.push(kind === 'or' ? this.#group('and', depth) : this.#operand(depth));
		while (this.#keyword(kind));
		return terms.length === 1 ? terms[0]! : {kind, terms};
	}

	#operand(depth: number): UntrustedNode {
		const position = this.#position;
		if (this.#take(patterns.open) === undefined) return this.#term();
		if (depth === limits.nesting) throw refusal(`parentheses nest more than ${limits.nesting} deep`, position);
		const node = this.#group('or', depth + 1);
		if (this.#take(patterns.close) === undefined) throw this.#expected('"and", "or" or ")"');
		return node;
	}

	#term(): UntrustedNode {
		const position = this.#position;
		if (++this.#terms > limits.terms) throw refusal(`it has more than ${limits.terms} terms`, position);
		return {kind: 'term', column: this.#column(), operator: this.#operator(), parameter: this.#parameter(), position};
	}

	#column(): string {
		const quoted = this.#take(patterns.quoted);
		if (quoted !== undefined) return quoted.slice(1, -1).replaceAll('""', '"');
		const word = this.#peek(patterns.word);
		if (word === undefined || keywords.has(word.toLowerCase())) throw this.#expected('a column or "("');
		this.#take(patterns.word);
		return word;
	}

	#operator(): UntrustedOperator {
		const comparison = this.#take(patterns.comparison) as UntrustedOperator | undefined;
		const operator = comparison ?? this.#keyword('like') ?? this.#keyword('ilike');
		if (operator === undefined) throw this.#expected('one of = != < <= > >= like ilike');
		return operator;
	}

	#parameter(): number {
		const position = this.#position;
		const token = this.#take(patterns.parameter);
		if (token === undefined) throw this.#expected('a parameter such as $1');
		const number = Number(token.slice(1));
		if (number > this.#valueCount) {
			const given = this.#valueCount === 1 ? '1 value was given' : `${this.#valueCount} values were given`;
			throw refusal(`it uses $${number}, but ${given}`, position);
		}

		this.#used.add(number);
		return number - 1;
	}
}

/** Parses `column operator $n` terms joined by `and`, `or` and parentheses, and refuses everything else. */
export function parseUntrusted(text: unknown, valueCount: number): UntrustedNode {
	if (typeof text !== 'string') throw refusal(`expected a string, but got ${describeValue(text)}`, 0);
	if (text.length > limits.length) throw refusal(`it is longer than ${limits.length} characters`, limits.length);
	return new Parser(text, valueCount).parse();
}
