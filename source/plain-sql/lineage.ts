// Which table the rows of a record expression come from.
import {Column, type Relation, sameRelation} from '../catalog/index.js';
import {type QueryBlock, type TableReference, nameIn} from '../sql/internal.js';
import type {Source} from './expressions.js';

/** The relation that a reference names, if the catalog has it. */
export function tableOf({catalog}: Source, {name, schema}: TableReference): Relation | undefined {
	return name === undefined ? undefined : catalog.find(schema === undefined ? name : {schema, name});
}

export function isTable(source: Source, table: TableReference, relation: Relation): boolean {
	const found = tableOf(source, table);
	return found !== undefined && sameRelation(found, relation);
}

/** The table that a query calls by a name. */
export function tableCalled({catalog}: Source, {tables}: QueryBlock, name: string): TableReference | undefined {
	const {dialect} = catalog.settings;
	const spelt = name.startsWith('"') || name.startsWith('`') ? 'quoted' : 'word';
	return tables.find(({alias}) => alias && nameIn(alias, dialect) === nameIn({kind: spelt, text: name}, dialect));
}

/** The branches that give rows. Those after INTERSECT and EXCEPT only take some away. */
export const rowBranches = (branches: readonly QueryBlock[]): QueryBlock[] =>
	branches.filter(({operator}) => operator === undefined || operator === 'union');

/** Whether one relation's rows may be another's. Of a view, that is the caller's word. */
function sharesRows(found: Relation, relation: Relation): boolean {
	const isOpen = ({kind}: Relation): boolean => kind.endsWith('view') || kind === 'foreign table';
	const isPartitioned = ({kind}: Relation): boolean => kind.startsWith('partition');
	return (
		sameRelation(found, relation) ||
		isOpen(found) ||
		isOpen(relation) ||
		(isPartitioned(found) && isPartitioned(relation))
	);
}

/** Whether a foreign key leads from a column of one relation to one of another. */
function refers(source: Relation, column: Column, target: Relation, targetColumn: Column): boolean {
	return source.foreignKeys.some(
		key =>
			sameRelation(key.target, target) && key.targetColumns[key.columns.indexOf(column.name)] === targetColumn.name,
	);
}

/** Whether a column is the relation's own, or `undefined` where there is none of that name. */
type Verdict = boolean | undefined;

const anyOwn = (verdicts: readonly Verdict[]): Verdict =>
	verdicts.includes(true) || (verdicts.includes(false) ? false : undefined);

/** Follows the rows and the key of one relation through the subqueries of a statement. */
export class Lineage {
	readonly #source: Source;
	readonly #relation: Relation;
	/** The blocks that are being followed, which a recursive query comes back to. */
	readonly #open = new Set<QueryBlock>();

	constructor(source: Source, relation: Relation) {
		this.#source = source;
		this.#relation = relation;
	}

	/** Whether what is read from these tables may be the relation's rows, under its own key. */
	inTables(tables: readonly TableReference[]): boolean {
		if (tables.length === 0) return true;
		const isOwn = (key: Column): boolean => this.#inTables(tables, key.sqlName, key) !== false;
		return tables.some(table => this.#hasRows(table)) && this.#relation.facts.identifier.every(isOwn);
	}

	/** The same of a query's result. */
	inBlock(block: QueryBlock): boolean {
		const isOwn = (key: Column): boolean => this.#inBlock(block, key.sqlName, key) !== false;
		return this.#blockHasRows(block) && this.#relation.facts.identifier.every(isOwn);
	}

	/** Whether the items from `first` to `last` may stand for a column of the key. Of an expression, that is the caller's word. */
	mayGive(block: QueryBlock, first: number, last: number, key: Column): boolean {
		return !this.#relation.facts.identifier.includes(key) || this.#inItems(block, first, last, key) !== false;
	}

	#hasRows(table: TableReference): boolean {
		if (table.query) return rowBranches(table.query).every(block => this.#blockHasRows(block));
		const found = tableOf(this.#source, table);
		return !found || sharesRows(found, this.#relation);
	}

	#blockHasRows(block: QueryBlock): boolean {
		if (block.tables.length === 0) return block.branches.length === 1;
		return this.#within(block, () => block.tables.some(table => this.#hasRows(table)))!;
	}

	#within(block: QueryBlock, follow: () => Verdict): Verdict {
		if (this.#open.has(block)) return true;
		this.#open.add(block);
		const verdict = follow();
		this.#open.delete(block);
		return verdict;
	}

	#inTables(tables: readonly TableReference[], name: string, key: Column): Verdict {
		return anyOwn(tables.map(table => this.#inTable(table, name, key)));
	}

	#inTable(table: TableReference, name: string, key: Column): Verdict {
		const relation = this.#relation;
		if (table.query) {
			const verdicts = rowBranches(table.query).map(block => this.#inBlock(block, name, key));
			return verdicts.includes(false) ? false : verdicts[0];
		}

		const found = tableOf(this.#source, table);
		if (!found) return true;
		const column = found.columns.find(({sqlName}) => sqlName.toLowerCase() === name.toLowerCase());
		if (!column) return undefined;
		// A column that is no key of its own table may well hold the relation's, with no constraint to say so.
		const isOwnKey = found.facts.identifier.includes(column) || column.sqlName === key.sqlName;
		return (
			sharesRows(found, relation) ||
			!isOwnKey ||
			refers(found, column, relation, key) ||
			refers(relation, key, found, column)
		);
	}

	#inBlock(block: QueryBlock, name: string, key: Column): Verdict {
		const source = this.#source;
		const {list} = block;
		const verdictOf = ([first, last]: [number, number]): Verdict => {
			const item = source.items[last];
			if (!item || item.expression) return undefined;
			if (item.word === '*') return this.#inTables(this.#tablesBefore(block, last), name, key);
			if (source.nameOf(item).toLowerCase() !== name.toLowerCase()) return undefined;
			return this.#inItems(block, first, source.items[last - 1]?.word === 'as' ? last - 2 : last, key) ?? true;
		};

		return this.#within(block, () => (list ? anyOwn(source.parts(list.from, list.to).map(verdictOf)) : undefined));
	}

	#inItems(block: QueryBlock, first: number, last: number, key: Column): Verdict {
		const {items} = this.#source;
		let start = last;
		while (items[start - 1]?.word === '.') start -= 2;
		const isColumn =
			/^(?:word|quoted)$/.test(items[last]!.token.kind) &&
			(start <= first || /^(?:distinct|all|select|returning|[,(])$/.test(items[start - 1]!.word));
		return isColumn ? this.#inTables(this.#tablesBefore(block, last), this.#source.nameOf(items[last]!), key) : true;
	}

	/** The table that is named before a column or a star, or else all of the query's. */
	#tablesBefore(block: QueryBlock, index: number): readonly TableReference[] {
		const {items} = this.#source;
		if (items[index - 1]?.word !== '.') return block.tables;
		const table = tableCalled(this.#source, block, items[index - 2]!.token.text);
		return table ? [table] : [];
	}
}
