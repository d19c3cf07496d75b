import {type Item, type Source, rowBranches, selectModifier, tableCalled, tableOf} from '../../plain-sql/index.js';
import {type QueryBlock, type TableReference, nameIn} from '../../sql/internal.js';

// Which columns of a result can never be NULL, as far as the statement's text and the catalog show. In any doubt, one can.

/** One column of a query's result. */
interface ResultColumn {
	readonly name: string | undefined;
	readonly certain: boolean;
	/** Whether its type may follow that of a parameter's value. */
	readonly varies: boolean;
}

/** `undefined` where not even the number of columns is known. */
type Outputs = readonly ResultColumn[] | undefined;

const isName = ({token}: Item): boolean => token.kind === 'word' || token.kind === 'quoted';

/** What may stand before a select list. */
const isModifier = (word = ''): boolean => word === 'all' || word === 'distinct' || selectModifier.test(word);

export class Certainty {
	readonly #source: Source;
	readonly #words: readonly string[];
	/** The blocks that are being read, which a recursive query comes back to. */
	readonly #open = new Set<QueryBlock>();
	/** Whether a query of WITH names its columns anew. */
	readonly #renames: boolean;

	constructor(source: Source) {
		this.#source = source;
		this.#words = source.items.map(({word}) => word);
		this.#renames = /\) as (?:not )?(?:materialized )?\(/.test(this.#words.join(' '));
	}

	/** Whether a parameter stands in any select list. */
	get selectsParameters(): boolean {
		const {references, items} = this.#source;
		const isListed = (at: number): boolean =>
			references.blocks.some(block => block.list && block.list.from <= at && at < block.list.to);
		return items.some(({token}, at) => token.kind === 'parameter' && (isListed(at) || this.#words.includes('values')));
	}

	get outputs(): Outputs {
		// These hide or add names in ways that are not followed here.
		if (/\) (?:search|cycle) |(?:^|[()] )merge /.test(this.#words.join(' '))) return undefined;
		const [first] = this.#source.references.blocks.filter(Boolean);
		return first && this.#ofBranches(first.branches);
	}

	#ofBranches(branches: readonly QueryBlock[]): Outputs {
		const all = rowBranches(branches).map(block => this.#ofBlock(block));
		if (all.some(outputs => outputs?.length !== all[0]?.length)) return undefined;
		return all[0]?.map(({name}, at) => ({
			name,
			certain: all.every(own => own![at]!.certain),
			varies: all.some(own => own![at]!.varies),
		}));
	}

	#ofBlock(block: QueryBlock): Outputs {
		if (!block.list || this.#open.has(block)) return undefined;
		let {from} = block.list;
		while (isModifier(this.#words[from])) from++;
		if (this.#words[from] === 'on' && this.#words[from + 1] === '(') from = this.#source.group(from + 1).close + 1;
		this.#open.add(block);
		const tables = new Map(block.tables.map(table => [table, this.#ofTable(table, block)]));
		this.#open.delete(block);
		const parts = this.#source
			.parts(from, Math.min(block.list.to, this.#words.length))
			.map(([first, last]) => this.#ofItem(block, tables, first, last));
		return parts.includes(undefined) ? undefined : (parts.flat() as ResultColumn[]);
	}

	#has(block: QueryBlock, pattern: RegExp, from = 0, to = this.#words.length): boolean {
		return this.#words
			.slice(from, to)
			.some((word, at) => this.#source.references.blocks[from + at] === block && pattern.test(word));
	}

	#ofTable(table: TableReference, block: QueryBlock): Outputs {
		const {items} = this.#source;
		const aliasAt = items.findIndex(({token}) => token === table.alias);
		const isNamedQuery = table.query !== undefined && this.#words[table.first] !== '(';
		if ((aliasAt > table.last && this.#words[aliasAt + 1] === '(') || (isNamedQuery && this.#renames)) return undefined;
		const relation = tableOf(this.#source, table);
		// A foreign table's NOT NULL is not enforced, and a table that inherits may drop one.
		const holds =
			relation !== undefined && /^(?:table|partition)/.test(relation.kind) && !relation.facts.definition.tableOid;
		const outputs = table.query
			? this.#ofBranches(table.query)
			: relation?.columns.map(({sqlName, nullable}) => ({name: sqlName, certain: holds && !nullable, varies: false}));
		const isEmptied = this.#isOuter(table, block) || this.#has(block, /^(?:rollup|cube|sets)$/);
		return isEmptied ? outputs?.map(output => ({...output, certain: false})) : outputs;
	}

	/** Whether an outer join may give NULLs in a table's place. */
	#isOuter(table: TableReference, block: QueryBlock): boolean {
		const {tables} = block;
		const own = tables.indexOf(table);
		return tables.some((other, at) => {
			let before = other.first - 1;
			while (/^(?:\(|lateral|only)$/.test(this.#words[before] ?? '')) before--;
			const [, natural, side] =
				/(natural )?(left|right|full) (?:outer )?join$/.exec(
					this.#words.slice(Math.max(0, before - 3), before + 1).join(' '),
				) ?? [];
			if (!side) return false;
			if (at > own) return side !== 'left';
			// Joins may nest on the right of one, in parentheses or before its ON.
			const nests =
				this.#words.slice(before, other.first).includes('(') ||
				(!natural && !this.#has(block, /^(?:on|using)$/, other.last, tables[at + 1]?.first));
			return side !== 'right' && (at === own || nests);
		});
	}

	#ofItem(block: QueryBlock, tables: ReadonlyMap<TableReference, Outputs>, first: number, last: number): Outputs {
		const source = this.#source;
		const {items, catalog} = source;
		const {dialect} = catalog.settings;
		const words = this.#words;
		if (last < first) return undefined;
		const nameAt = (at: number): string => nameIn(items[at]!.token, dialect);
		const fold = (name: string | undefined): string | undefined => (dialect === 'mysql' ? name?.toLowerCase() : name);
		let end = first;
		while (isName(items[end]!) && words[end + 1] === '.' && end + 2 <= last) end += 2;
		const table = end > first ? tableCalled(source, block, items[end - 2]!.token.text) : undefined;
		const sources = end > first ? [table && tables.get(table)] : [...tables.values()];
		if (words[end] === '*' && end === last) {
			// USING and NATURAL merge columns, and move them to the front.
			const merges = end === first && this.#has(block, /^(?:using|natural)$/);
			return merges || sources.includes(undefined) ? undefined : (sources.flat() as ResultColumn[]);
		}

		if (words[last] === '*') return undefined;
		const isCount = words[first] === 'count' && words[first + 1] === '(';
		if (isCount) end = this.#pastCall(first);
		const rest = words.slice(end + 1, last + 1);
		const isAlone =
			rest.length === 0 ||
			(isName(items[last]!) &&
				(rest.length === 1 ? !/^(?:isnull|notnull)$/.test(rest[0]!) : rest.length === 2 && rest[0] === 'as'));
		const mayBeAliased = last > first && isName(items[last]!) && words[last - 1] !== '.';
		const name = mayBeAliased && ((isAlone && rest.length > 0) || words[last - 1] === 'as') ? nameAt(last) : undefined;
		if (isCount && isAlone) return [{name: name ?? 'count', certain: true, varies: false}];
		if (!isAlone || !isName(items[end]!)) {
			const hasParameter = items.slice(first, last + 1).some(({token}) => token.kind === 'parameter');
			return [
				{
					name,
					certain: false,
					varies: hasParameter || [...tables.values()].some(own => own?.some(({varies}) => varies) ?? true),
				},
			];
		}

		const found = sources.flatMap(outputs => outputs?.filter(output => fold(output.name) === fold(nameAt(end))) ?? []);
		const certain = found.length > 0 && found.every(output => output.certain);
		return [{name: name ?? nameAt(end), certain, varies: found.length === 0 || found.some(({varies}) => varies)}];
	}

	/** The last item of `count(…)`, with any FILTER, OVER and cast to a number. */
	#pastCall(first: number): number {
		const words = this.#words;
		let end = this.#source.group(first + 1).close;
		while (/^(?:filter|over)$/.test(words[end + 1] ?? ''))
			end = words[end + 2] === '(' ? this.#source.group(end + 2).close : end + 2;
		return /^: : (?:int[248]?|integer|bigint|numeric)$/.test(words.slice(end + 1, end + 4).join(' ')) ? end + 3 : end;
	}
}
