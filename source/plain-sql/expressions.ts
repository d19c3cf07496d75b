import {type Catalog, type Column, type Relation, bySqlName} from '../catalog/index.js';
import {RelvarError, SchemaError, UsageError, didYouMean} from '../errors/index.js';
import {type References, type Token, lineAndColumn, referencesIn, tokenize} from '../sql/internal.js';

/** `&p.*`, `&p.name`, `$p.name`, `$p.*`, `$name` or `$list[:]`, as it stands in the text. */
export interface Expression {
	readonly sigil: '&' | '$';
	readonly name: string;
	/** What follows the dot. */
	readonly member: string | undefined;
	readonly isList: boolean;
	readonly start: number;
	readonly end: number;
}

/** A piece of a statement that is neither space nor comment. `word` is its text in lower case. */
export interface Item {
	readonly word: string;
	readonly token: Token;
	readonly start: number;
	readonly end: number;
	readonly expression?: Expression;
}

const pattern =
	/([&$])([\p{L}_][\p{L}\p{N}_]*)(?:\.(\*|[\p{L}_][\p{L}\p{N}_]*|"(?:[^"]|"")+"|`(?:[^`]|``)+`))?(\[:\])?/uy;
/** After anything else, `&` is the bitwise operator. */
const beforeOutput = new Set(['select', 'distinct', 'all', 'returning', 'as', ',', '(']);
/** What MySQL takes between SELECT and its list. */
export const selectModifier =
	/^(?:distinctrow|high_priority|straight_join|sql_(?:small|big|buffer)_result|sql_(?:no_)?cache|sql_calc_found_rows)$/;

function unquote(member: string | undefined): string | undefined {
	const quote = member?.[0];
	return quote === '"' || quote === '`' ? member!.slice(1, -1).replaceAll(quote + quote, quote) : member;
}

/** The text of a prepared statement, cut into items, with the relations that its expressions may name. */
export class Source {
	readonly text: string;
	readonly items: Item[] = [];
	readonly catalog: Catalog;
	readonly relations: ReadonlyMap<string, Relation>;
	#references: References | undefined;

	constructor(text: string, catalog: Catalog, relations: ReadonlyMap<string, Relation>) {
		const {dialect} = catalog.settings;
		this.catalog = catalog;
		this.text = text;
		this.relations = relations;
		for (const token of tokenize(text, dialect)) {
			const {kind, start} = token;
			if (kind === 'space' || kind === 'comment' || start < (this.items.at(-1)?.end ?? 0)) continue;
			const expression = kind === 'symbol' || kind === 'word' ? this.#expressionAt(start) : undefined;
			const word = expression ? '' : token.text.toLowerCase();
			this.items.push({word, token, start, end: expression?.end ?? start + token.text.length, expression});
		}
	}

	/** The tables that the statement names, and the query that each item belongs to. */
	get references(): References {
		const code = (): Token[] =>
			this.items.map(({token, expression}) => (expression ? {...token, kind: 'parameter'} : token));
		return (this.#references ??= referencesIn(code(), this.catalog.settings.dialect));
	}

	/** The index of the parenthesis that the one at `close` closes. */
	opening(close: number): number {
		let index = close;
		for (let depth = 1; depth > 0 && index > 0;) {
			const {word} = this.items[--index]!;
			depth += Number(word === ')') - Number(word === '(');
		}

		return index;
	}

	/** The indexes of the first and the last item of each part of a list that lies between two indexes. */
	parts(from: number, to: number): [first: number, last: number][] {
		const parts: [number, number][] = [];
		for (let index = from, first = from, depth = 0; index <= to; index++) {
			const word = index < to ? this.items[index]!.word : ',';
			if (word === '(' || word === '[') depth++;
			if (word === ')' || word === ']') depth--;
			if (word !== ',' || depth > 0) continue;
			parts.push([first, index - 1]);
			first = index + 1;
		}

		return parts;
	}

	/** An error about the text, with its line and column. */
	fault(start: number, message: string, kind: typeof UsageError | typeof SchemaError = UsageError): RelvarError {
		const {line, column} = lineAndColumn(this.text, start);
		return new kind(`At line ${line}, column ${column}: ${message}`);
	}

	relationOf({name, start}: Expression): Relation {
		const relation = this.relations.get(name);
		if (relation) return relation;
		throw this.fault(
			start,
			`"${name}" is not among the statement's relations.${didYouMean(name, this.relations.keys())}`,
		);
	}

	/** The column of a relation that is called so in the program or in the database. */
	columnOf(relation: Relation, name: string, start: number): Column {
		try {
			return bySqlName(relation.columns, name) ?? relation.column(name);
		} catch (error) {
			throw error instanceof RelvarError ? this.fault(start, error.message, SchemaError) : error;
		}
	}

	/** The index of the item that closes the parenthesis at `open`, and the items of each part between commas. */
	group(open: number): {close: number; parts: Item[][]} {
		const parts: Item[][] = [[]];
		let depth = 0;
		for (let index = open + 1; index < this.items.length; index++) {
			const item = this.items[index]!;
			if (depth === 0 && item.word === ')') return {close: index, parts};
			if (item.word === '(' || item.word === '[') depth++;
			if (item.word === ')' || item.word === ']') depth--;
			if (depth === 0 && item.word === ',') parts.push([]);
			else parts.at(-1)!.push(item);
		}

		throw this.fault(this.items[open]!.start, 'this parenthesis is never closed.');
	}

	/** The name that an item stands for, if it is a bare or a quoted one. */
	nameOf({token}: Item): string {
		return unquote(token.text)!;
	}

	#mayPrecedeOutput(): boolean {
		const {items} = this;
		const word = items.at(-1)?.word ?? '';
		if (word !== ')') return beforeOutput.has(word) || selectModifier.test(word);
		const open = this.opening(items.length - 1);
		return items[open - 1]?.word === 'on' && items[open - 2]?.word === 'distinct';
	}

	#expressionAt(start: number): Expression | undefined {
		pattern.lastIndex = start;
		const match = pattern.exec(this.text);
		if (!match) return undefined;
		const [whole, sigil, name, member, list] = match as unknown as [string, '&' | '$', string, string?, string?];
		if (sigil === '&' && member !== '*' && !this.#mayPrecedeOutput()) return undefined;
		return {sigil, name, member: unquote(member), isList: list !== undefined, start, end: start + whole.length};
	}
}
