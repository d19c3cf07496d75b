// Finds the tables that a statement names, and the query that each belongs to. It reads just enough grammar for that.
import type {Dialect} from '../dialect.js';
import {type Token, codeOf, words} from './tokenize.js';

/** A token that is neither space nor comment. */
type Code = Pick<Token, 'kind' | 'text'>;

/** Something that rows come from or go to. */
export interface TableReference {
	/** The name as the catalog spells it, unless it is a subquery, a name from WITH or a function. */
	readonly name?: string;
	readonly schema?: string | undefined;
	/** The indexes of the first and the last token of that name. */
	readonly first: number;
	readonly last: number;
	/** The token by which the query calls it. */
	readonly alias: Code | undefined;
	/** The branches of a subquery, or of a query from WITH. */
	readonly query?: readonly QueryBlock[];
}

/** One SELECT, INSERT, UPDATE or DELETE, less the queries inside it. */
export interface QueryBlock {
	readonly tables: TableReference[];
	/** It and the blocks that set operators join to it, in order. */
	branches: QueryBlock[];
	/** The set operator before it. */
	operator?: string | undefined;
	/** The tokens of its select list or RETURNING: the first, and one past the last. */
	list?: {readonly from: number; to: number};
}

export interface References {
	readonly tables: readonly TableReference[];
	/** For each token, the block that it stands in. */
	readonly blocks: readonly QueryBlock[];
}

const setOperators = words('union intersect except');
const queryStarts = words('select with values table');
const clauses = words(
	'from where group having window order limit offset fetch for into set returning values select lock',
);
const beforeName = words('only lateral low_priority high_priority delayed quick ignore into table if not exists');
const noAliases = words(`on using join inner left right full cross natural straight_join tablesample use force ignore
	partition default overriding value when with read write union intersect except`);
/** Statements whose word TABLE or VIEW is followed by a list. */
const listVerbs = words('drop truncate lock analyze optimize check checksum repair flush rename');

/** The name that a word or a quoted name stands for. */
export function nameIn({kind, text}: Code, dialect: Dialect): string {
	if (kind === 'word') return dialect === 'postgres' ? text.replaceAll(/[A-Z]/g, letter => letter.toLowerCase()) : text;
	const quote = text.charAt(0);
	return kind === 'quoted' ? text.slice(1, -1).replaceAll(quote + quote, quote) : text;
}

/** What is known while the tokens between two parentheses are read. */
interface Level {
	block: QueryBlock;
	readonly first: QueryBlock;
	readonly named: Map<string, QueryBlock[]>;
	verb: string;
	/** Whether a comma leads to another table. */
	listing: boolean;
}

function newBlock(branches: QueryBlock[] = [], operator?: string): QueryBlock {
	const block: QueryBlock = {tables: [], branches, operator};
	branches.push(block);
	return block;
}

class Reader implements References {
	readonly tables: TableReference[] = [];
	readonly blocks: QueryBlock[] = [];
	readonly #code: readonly Code[];
	readonly #dialect: Dialect;
	#at = 0;

	constructor(code: readonly Code[], dialect: Dialect) {
		this.#code = code;
		this.#dialect = dialect;
		while (this.#at < code.length) this.#level(newBlock(), new Map());
	}

	/** The token as a keyword or a symbol. After a dot a word is a name. */
	#word(at = this.#at): string {
		const {kind, text} = this.#code[at] ?? {kind: 'symbol', text: ''};
		return kind === 'symbol' ? text : kind === 'word' && this.#code[at - 1]?.text !== '.' ? text.toLowerCase() : ' ';
	}

	#isName(at = this.#at): boolean {
		return this.#code[at]?.kind === 'word' || this.#code[at]?.kind === 'quoted';
	}

	/** Reads up to the parenthesis that closes the level, or to the end of the statement, and past it. */
	#level(block: QueryBlock, named: Level['named'], isJoin = false): QueryBlock[] {
		const level: Level = {block, first: block, named: new Map(named), verb: isJoin ? 'select' : '', listing: isJoin};
		if (isJoin) this.#table(level);
		while (this.#at < this.#code.length && this.#word() !== ')' && this.#word() !== ';') this.#step(level);
		this.#endList(level, this.#at++);
		return block.branches;
	}

	#endList({block: {list}}: Level, at: number): void {
		if (list) list.to = Math.min(list.to, at);
	}

	#step(level: Level): void {
		const at = this.#at++;
		const [word, previous] = [this.#word(at), this.#word(at - 1)];
		const {verb} = level;
		this.blocks[at] = level.block;
		if (word === '(') return this.#parenthesis(level);
		if (word === 'from' && previous === 'distinct' && ['is', 'not'].includes(this.#word(at - 2))) return;
		if (word === 'group' && previous === 'within') return;
		if (clauses.has(word) || setOperators.has(word)) {
			this.#endList(level, at);
			// An index hint may end in FOR ORDER BY.
			level.listing &&= word === 'for' || previous === 'for';
		}

		if (word === 'with' && (verb === '' || verb === 'insert')) this.#with(level);
		else if (word === 'select' || word === 'returning') this.#list(level, word);
		else if (setOperators.has(word)) [level.block, level.verb] = [newBlock(level.block.branches, word), ''];
		else if (this.#leadsToTable(level, word, previous)) this.#table(level);
	}

	#parenthesis(level: Level): void {
		const isBranch = level.verb === '' && (queryStarts.has(this.#word()) || this.#word() === '(');
		this.#level(isBranch ? level.block : newBlock(), level.named);
	}

	#list(level: Level, word: string): void {
		// The SELECT of an INSERT has tables of its own, and RETURNING is about the target again.
		if (word === 'returning') level.block = level.first;
		else if (level.block.tables.length > 0) level.block = newBlock();
		level.verb = 'select';
		level.block.list = {from: this.#at, to: Infinity};
	}

	#leadsToTable(level: Level, word: string, previous: string): boolean {
		const isFirst = level.verb === '' || level.verb === 'explain';
		const isModifier =
			word === 'all' || word === 'distinct' || (level.verb === 'explain' && /^(?:analy[sz]e|verbose)$/.test(word));
		if (isFirst && !isModifier && /^[a-z]/.test(word)) level.verb = word === 'replace' ? 'insert' : word;
		const {verb} = level;
		const listed = (is: boolean): boolean => is && (level.listing = true);
		switch (word) {
			case ',':
			case 'join':
			case 'straight_join':
				return level.listing;
			case 'from':
				return listed(['select', 'delete', 'update'].includes(verb) || (verb === 'show' && previous !== 'tables'));
			case 'using':
				return listed((verb === 'delete' || verb === 'merge') && this.#word() !== '(');
			case 'update':
			case 'truncate':
				if (!isFirst) level.listing = false;
				return listed(isFirst && (word === 'update' || this.#word() !== '('));
			case 'insert':
			case 'replace':
			case 'merge':
				return isFirst && this.#word() !== '(';
			case 'delete':
				return listed(isFirst && this.#dialect === 'mysql');
			case 'describe':
			case 'desc':
				return isFirst;
			case 'table':
			case 'tables':
			case 'view':
				if (previous === 'returns') return false;
				return (
					listed(listVerbs.has(verb)) || (word !== 'tables' && /^(?:table|insert|create|alter|show|load)$/.test(verb))
				);
			case 'on':
				if (this.#word() === 'conflict' || this.#word() === 'duplicate') level.listing = false;
				return verb === 'create' || verb === 'drop';
			case 'references':
			case 'like':
				return word === 'references' || verb === 'create' || previous === '(' || previous === ',';
			default:
				return false;
		}
	}

	#with(level: Level): void {
		const isRecursive = this.#word() === 'recursive';
		if (isRecursive) this.#at++;
		while (this.#isName() && ['as', '('].includes(this.#word(this.#at + 1))) {
			const name = nameIn(this.#code[this.#at++]!, this.#dialect);
			while (this.#at < this.#code.length && this.#word(this.#at++) !== 'as');
			while (this.#at < this.#code.length && this.#word(this.#at++) !== '(');
			const block = newBlock();
			if (isRecursive) level.named.set(name, block.branches);
			level.named.set(name, this.#level(block, level.named));
			if (this.#word() !== ',') return;
			this.#at++;
		}
	}

	#table(level: Level): void {
		while (beforeName.has(this.#word())) this.#at++;
		const first = this.#at;
		let found: Pick<TableReference, 'name' | 'schema' | 'query'> = {};
		let last = first;
		if (this.#word() === '(') {
			let inner = ++this.#at;
			while (this.#word(inner) === '(') inner++;
			if (!queryStarts.has(this.#word(inner))) return void this.#level(level.block, level.named, true);
			found = {query: this.#level(newBlock(), level.named)};
		} else {
			if (!this.#isName() || clauses.has(this.#word())) return;
			while (this.#word(last + 1) === '.' && this.#isName(last + 2)) last += 2;
			const name = nameIn(this.#code[last]!, this.#dialect);
			const schema = last > first ? nameIn(this.#code[last - 2]!, this.#dialect) : undefined;
			// What a statement changes is a table, even if a query from WITH has its name.
			const isTarget =
				this.#dialect === 'postgres' &&
				level.verb !== 'select' &&
				level.verb !== 'table' &&
				level.block.tables.length === 0;
			const query = schema === undefined && !isTarget ? level.named.get(name) : undefined;
			this.#at = last + 1;
			if (this.#word() !== '(' || !level.listing) found = query ? {query} : {name, schema};
			else {
				this.#at++;
				this.#level(newBlock(), level.named);
			}
		}

		const reference = {
			...found,
			first,
			last,
			alias: this.#alias(level) ?? (this.#isName(last) ? this.#code[last] : undefined),
		};
		this.tables.push(reference);
		level.block.tables.push(reference);
	}

	#alias({listing, verb}: Level): Code | undefined {
		if (this.#word() === 'as' && this.#isName(this.#at + 1) && !queryStarts.has(this.#word(this.#at + 1)))
			return this.#code[(this.#at += 2) - 1];
		const isBare = this.#isName() && !clauses.has(this.#word()) && !noAliases.has(this.#word());
		return isBare && (listing || verb === 'merge') ? this.#code[this.#at++] : undefined;
	}
}

export const referencesIn = (code: readonly Code[], dialect: Dialect): References => new Reader(code, dialect);

/** The tables that a text names, each with the place of its name. */
export function tablesIn(
	text: string,
	dialect: Dialect,
): {name: string; schema?: string; start: number; end: number}[] {
	const code = codeOf(text, dialect);
	return referencesIn(code, dialect).tables.flatMap(({name, schema, first, last}) =>
		name === undefined
			? []
			: {name, schema, start: code[first]!.start, end: code[last]!.start + code[last]!.text.length},
	);
}
