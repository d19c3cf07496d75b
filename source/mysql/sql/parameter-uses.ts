import {type Token, isCode, spelling, tokenize, words} from '../../sql/internal.js';

/** The other side of a comparison or an assignment, where that is a column or a call. */
interface Counterpart {
	/** In lower case, without its table. */
	readonly column?: string;
	/** A function in lower case. The arrows `->` and `->>` stand as the functions that they are short for. */
	readonly call?: string;
}

/** What a MySQL statement does with a parameter, as far as its text shows. */
export interface ParameterUse extends Counterpart {
	/** `json` is a value that a JSON function stores or seeks. */
	readonly context: 'arithmetic' | 'assigned' | 'compared' | 'json' | 'other';
	/** For an INSERT that names no columns, its table in lower case and the value's place in the row. */
	readonly into?: readonly [table: string | undefined, place: number];
	/** Whether a comparison is by order, and not by equality. */
	readonly ordered?: boolean;
	/** Whether it is a member of the list after an IN. */
	readonly listed?: boolean;
	/** Whether it gets there as one outcome of an IF, a CASE or a COALESCE. */
	readonly indirect?: boolean;
}

/** The first and the last token of an expression. */
type Span = readonly [start: number, end: number];

const operators = words('+ - * / % div mod');
const afterAssignments = words('; where order limit returning on as for');
const afterItems = words(', ; as from union where on returning');
const beforeGroups = words('where and or not on having when then else select');
const signs = words('= < > !');
const choosing = words('coalesce ifnull greatest least');
const pairFunctions = words('json_object json_objectagg');
const jsonFunctions =
	/^json_(?:array(?:agg|_append|_insert)?|set|insert|replace|merge(?:_patch|_preserve)?|contains|overlaps|equals)$/;

/** The code of a statement, with its parentheses and CASEs matched up. */
class Outline {
	readonly tokens: readonly Token[];
	readonly #words: readonly string[];
	/** For each token, the `(` or CASE that is open around it, and which of the items between commas it is in. */
	readonly #parents: number[] = [];
	readonly #places: number[] = [];
	/** For an opener its closer, and the other way round. */
	readonly #partners = new Map<number, number>();
	/** Where a value that is stored may start: the column that takes it, and the words that may follow it. */
	readonly #slots = new Map<number, {target: Pick<ParameterUse, 'column' | 'into'>; ends: (word: string) => boolean}>();

	constructor(tokens: readonly Token[]) {
		this.tokens = tokens.filter(isCode);
		this.#words = this.tokens.map(spelling);
		const open = [{at: -1, place: 0}];
		for (const [index, word] of this.#words.entries()) {
			const opener = this.#word(open.at(-1)!.at);
			const isName = this.#word(index - 1) === '.';
			if ((word === ')' && opener === '(') || (word === 'end' && opener === 'case' && !isName)) {
				const {at} = open.pop()!;
				this.#partners.set(at, index).set(index, at);
			}

			const top = open.at(-1)!;
			if (word === ',') top.place++;
			this.#parents.push(top.at);
			this.#places.push(top.place);
			if (word === '(' || (word === 'case' && !isName)) open.push({at: index, place: 0});
		}

		this.#findSlots();
	}

	use(index: number): ParameterUse {
		let indirect = false;
		for (let span: Span | undefined = [index, index]; span; span = this.#around(span)) {
			indirect ||= this.#word(span[0]) !== '(' && span[0] !== index;
			const use = this.#useOf(span);
			if (use) return {...use, indirect};
		}

		return {context: 'other'};
	}

	#word(index: number): string {
		return this.#words[index] ?? ';';
	}

	#name(index: number): string | undefined {
		const token = this.tokens[index];
		if (token?.kind === 'quoted') return token.text.slice(1, -1).replaceAll('``', '`').toLowerCase();
		return token?.kind === 'word' ? token.text.toLowerCase() : undefined;
	}

	/** The word before the parentheses of which the span is a whole item. */
	#callOf([start, end]: Span): string | undefined {
		const isItem = ['(', ','].includes(this.#word(start - 1)) && [')', ','].includes(this.#word(end + 1));
		const parent = this.#parents[start]!;
		return isItem && this.#word(parent) === '(' ? this.#word(parent - 1) : undefined;
	}

	/** The expression that has the span's value as its own, or as one of those that it may have. */
	#around(span: Span): Span | undefined {
		const [start, end] = span;
		const parent = this.#parents[start]!;
		const close = this.#partners.get(parent);
		if (close === undefined) return undefined;
		const call = this.#callOf(span);
		// Parentheses that follow a symbol only group. After a name they are a function's.
		if (call !== undefined && /^\W$/.test(call) && close - parent === end - start + 2) return [parent, close];
		const place = this.#places[start]!;
		if (choosing.has(call ?? '') || (call === 'if' && place > 0) || (call === 'nullif' && place === 0))
			return [parent - 1, close];
		if (this.#word(start - 1) === 'select' && start === parent + 2 && close === end + 1) return [parent, close];
		const isOutcome = ['then', 'else'].includes(this.#word(start - 1));
		return isOutcome && ['when', 'else', 'end'].includes(this.#word(end + 1)) ? [parent, close] : undefined;
	}

	#useOf(span: Span): ParameterUse | undefined {
		const [start, end] = span;
		const [before, after] = [this.#word(start - 1), this.#word(end + 1)];
		if (operators.has(before) || (operators.has(after) && !this.#arrowAt(end + 1))) return {context: 'arithmetic'};
		const slot = this.#slots.get(start);
		if (slot?.ends(after)) return {context: 'assigned', ...slot.target};
		const call = this.#callOf(span) ?? '';
		const isValue = pairFunctions.has(call) ? this.#places[start]! % 2 === 1 : jsonFunctions.test(call);
		if (isValue || (after === 'member' && this.#word(end + 2) === 'of')) return {context: 'json'};
		const cast = after === 'as' && this.#word(start - 2) === 'cast' ? this.#word(end + 2) : undefined;
		if (cast === 'json') return {context: 'json'};
		return cast === 'unsigned' ? {context: 'other', call: cast} : this.#comparison(span);
	}

	#comparison([start, end]: Span): ParameterUse | undefined {
		const compared = (counterpart: Counterpart, operator: string): ParameterUse => ({
			context: 'compared',
			ordered: /^(?:[<>]=?|between)$/.test(operator),
			listed: operator === 'in',
			...counterpart,
		});
		const leftOf = (at: number): Counterpart => this.#endingAt(this.#word(at - 1) === 'not' ? at - 2 : at - 1);
		const spelt = (from: number, to: number): string => this.#words.slice(from, to).join('');
		let [from, to] = [start, end + 1];
		while (signs.has(this.#word(from - 1))) from--;
		if (from < start) return compared(leftOf(from), spelt(from, start));
		while (signs.has(this.#word(to))) to++;
		if (to > end + 1) return compared(this.#startingAt(to), spelt(end + 1, to));
		const between = this.#betweenBefore(start);
		if (between !== undefined) return compared(leftOf(between), 'between');
		const parent = this.#parents[start]!;
		if (this.#word(parent) === '(' && this.#word(parent - 1) === 'in') return compared(leftOf(parent - 1), 'in');
		const isTested = this.#word(start - 1) === 'like' || ['like', 'between', 'in'].includes(this.#word(end + 1));
		return isTested ? compared({}, 'like') : undefined;
	}

	/** The BETWEEN of which a bound starts here. */
	#betweenBefore(start: number): number | undefined {
		if (this.#word(start - 1) === 'between') return start - 1;
		if (this.#word(start - 1) !== 'and') return undefined;
		for (let at = start - 2; at > this.#parents[start]!; at = (this.#partners.get(at) ?? at) - 1) {
			if (this.#word(at) === 'between') return at;
			if (['and', 'or', '(', 'case'].includes(this.#word(at))) break;
		}

		return undefined;
	}

	#arrowAt(at: number): string | undefined {
		if (this.#word(at) !== '-' || this.#word(at + 1) !== '>') return undefined;
		return this.#word(at + 2) === '>' ? 'json_unquote' : 'json_extract';
	}

	#endingAt(at: number): Counterpart {
		if (this.#word(at) === ')') {
			const before = (this.#partners.get(at) ?? 0) - 1;
			const isCall = this.tokens[before]?.kind === 'word' && !beforeGroups.has(this.#word(before));
			return isCall ? {call: this.#word(before)} : this.#endingAt(at - 1);
		}

		const call = this.tokens[at]?.kind === 'string' ? (this.#arrowAt(at - 3) ?? this.#arrowAt(at - 2)) : undefined;
		return call ? {call} : {column: this.#name(at)};
	}

	#startingAt(first: number): Counterpart {
		let at = first;
		while (this.#word(at) === '(') at++;
		while (this.#word(at + 1) === '.') at += 2;
		const call = this.#word(at + 1) === '(' ? this.#word(at) : this.#arrowAt(at + 1);
		return call ? {call} : {column: this.#name(at)};
	}

	/** The first token of each item between two parentheses. */
	#itemsOf(open: number): number[] {
		const starts = [open + 1];
		for (let at = open + 1; at < (this.#partners.get(open) ?? 0); at++)
			if (this.#word(at) === ',' && this.#parents[at] === open) starts.push(at + 1);
		return starts;
	}

	/** Finds the items of VALUES and of INSERT … SELECT, and the right sides of assignments. */
	#findSlots(): void {
		let inserting = false;
		let clause: 'rows' | 'items' | 'target' | 'source' | undefined;
		let columns: (string | undefined)[] = [];
		let table: string | undefined;
		const targetAt = (place: number): Pick<ParameterUse, 'column' | 'into'> =>
			columns.length > 0 ? {column: columns[place]} : {into: [table, place]};
		let item = 0;
		const addItem = (start: number): unknown =>
			this.#slots.set(start, {target: targetAt(item++), ends: next => afterItems.has(next)});
		for (const [index, word] of this.#words.entries()) {
			const before = this.#word(index - 1);
			// After a dot or an @, even a reserved word is a name.
			if (this.#parents[index] !== -1 || before === '.' || before === '@') continue;
			if (word === '(' && clause === 'rows') {
				for (const [place, start] of this.#itemsOf(index).entries())
					this.#slots.set(start, {target: targetAt(place), ends: next => next === ',' || next === ')'});
			} else if (word === '(' && inserting && !clause && item === 0) {
				columns = this.#itemsOf(index).map(start => this.#name(start));
			} else if (before === ';' && (word === 'insert' || word === 'replace')) {
				inserting = true;
			} else if ((word === 'set' && before !== 'character') || (word === 'update' && before === 'key')) {
				[clause, inserting] = ['target', false];
			} else if (inserting && item === 0 && (word === 'values' || word === 'value')) {
				[clause, table] = ['rows', this.#name(index - 1)];
			} else if (inserting && word === 'select') {
				[clause, item, table] = ['items', 0, table ?? this.#name(index - 1)];
				addItem(index + 1);
			} else if (clause === 'items') {
				if (word === ',') addItem(index + 1);
				else if (word !== 'as' && afterItems.has(word)) clause = undefined;
			} else if (word === 'select' || afterAssignments.has(word)) {
				clause = undefined;
			} else if (clause === 'target' && word === '=') {
				clause = 'source';
				const column = this.#name(before === ':' ? index - 2 : index - 1);
				this.#slots.set(index + 1, {target: {column}, ends: next => next === ',' || afterAssignments.has(next)});
			} else if (clause === 'source' && word === ',') {
				clause = 'target';
			}
		}
	}

	/** Every name in the statement, in lower case. */
	names(): Set<string | undefined> {
		return new Set(this.tokens.map((_, index) => this.#name(index)));
	}
}

/** The text around the question marks of a MySQL statement, the use of each, and the names in it. */
export function parameterUses(text: string): {
	strings: string[];
	uses: ParameterUse[];
	names: ReadonlySet<string | undefined>;
} {
	const outline = new Outline(tokenize(text, 'mysql'));
	const strings: string[] = [];
	const uses: ParameterUse[] = [];
	let from = 0;
	for (const [index, {kind, start}] of outline.tokens.entries()) {
		if (kind !== 'parameter') continue;
		strings.push(text.slice(from, start));
		uses.push(outline.use(index));
		from = start + 1;
	}

	strings.push(text.slice(from));
	return {strings, uses, names: outline.names()};
}
