import {type Column, type Relation, bySqlName} from '../catalog/index.js';
import type {Syntax} from '../engine/index.js';
import {type QueryBlock, type TableReference, nameIn, quoteIdentifier} from '../sql/internal.js';
import type {Expression, Source} from './expressions.js';
import {Lineage, isTable, tableCalled, tableOf} from './lineage.js';

/** One record of each result row. */
export interface Output {
	readonly name: string;
	readonly block: QueryBlock;
	/** The relation that the statement was given for it, or else the table that it proves to be read from. */
	relation: Relation;
	/** The result columns that it is made of, by their made-up names. */
	readonly columns: Map<string, Column>;
	/** Given if it also takes, by name, the columns that a `*` brings: where they begin, and where they end. */
	star?: readonly [before: Bound, after: Bound];
	/** The name of a result column that is NULL just when an outer join found no row. */
	presence?: string;
	/** That of one with the row's `tableoid`, under table inheritance. */
	tableOid?: string;
	/** Whether the statement itself says which values it takes, with AS. */
	explicit: boolean;
	whole: boolean;
	/** Whether its key may be from another table. */
	unknownSourceTable: boolean;
}

/** A number of result columns from the start or from the end, or the name of one that marks the place. */
export type Bound = number | string;

/** Words after which one more result column would change the result. */
const countsColumns = new Set(['distinct', 'distinctrow', 'group', 'union', 'intersect', 'except']);

/** Expands the `&` expressions of a statement. */
export class Outputs {
	readonly all: Output[] = [];
	/** The text that takes the place of an item, and that which follows one, by its index. */
	readonly replaced = new Map<number, string>();
	readonly appended = new Map<number, string>();
	/** The result columns that come straight from a table. */
	readonly reads = new Map<string, Column>();
	/** For the first item of each expression, the made-up names that it gives. */
	readonly namesAt = new Map<number, string[]>();
	readonly outerJoin: boolean;
	readonly source: Source;
	readonly #syntax: Syntax;
	readonly #stars: [output: Output, first: number, last: number][] = [];
	/** Columns that go at the end of a select list, where they move no other. */
	readonly #extras: [QueryBlock, string][] = [];
	#names = 0;

	constructor(source: Source, syntax: Syntax) {
		const {items} = source;
		const outer = new Set(['left', 'right', 'full', 'outer']);
		this.source = source;
		this.#syntax = syntax;
		this.outerJoin = items.some(({word}, index) => word === 'join' && outer.has(items[index - 1]?.word ?? ''));
		for (let index = 0; index < items.length; index++)
			if (items[index]!.expression?.sigil === '&') index = this.#expand(index);
		for (const [output, first, last] of this.#stars) output.star = this.#bounds(output.block, first, last);
		for (const [{list}, text] of this.#extras) this.append(list!.to - 1, text);
	}

	/** A name for a result column, which no column of the statement's own has. */
	newName(): string {
		return `&${this.#names++}`;
	}

	quote(name: string): string {
		return quoteIdentifier(name, this.source.catalog.settings.dialect);
	}

	append(index: number, text: string): void {
		this.appended.set(index, (this.appended.get(index) ?? '') + text);
	}

	/** For each item of a select list, the made-up names of its columns, with `''` for one of its own and `'*'` for any number. */
	layout({list}: QueryBlock): {first: number; names: string[]}[] {
		const {items} = this.source;
		return this.source.parts(list?.from ?? 0, list?.to ?? 0).map(([first, last]) => {
			const names = [...this.namesAt].flatMap(([at, own]) => (at >= first && at <= last ? own : []));
			return {first, names: names.length > 0 ? names : [items[last]?.word === '*' ? '*' : '']};
		});
	}

	/** Expands the expression at an item, and gives the index of the last item that belongs to it. */
	#expand(index: number): number {
		const {source} = this;
		const {items} = source;
		if (items[index - 1]?.word === 'as') return this.#assign(index - 1, [index], index);
		if (items[index - 1]?.word !== '(') return this.#plain(index);
		const {close, parts} = source.group(index - 1);
		if (items[index - 2]?.word !== 'as' || parts.some(part => part.length !== 1 || part[0]!.expression?.sigil !== '&'))
			throw source.fault(items[index]!.start, 'in parentheses, outputs stand only as in (a, b) AS (&p.a, &p.b).');
		return this.#assign(
			index - 2,
			parts.map((_, at) => index + 2 * at),
			close,
		);
	}

	#outputAt(index: number, block: QueryBlock): {output: Output; columns: readonly Column[]; expression: Expression} {
		const {source} = this;
		const expression = source.items[index]!.expression!;
		const {name, member, start} = expression;
		const relation = source.relationOf(expression);
		if (member === undefined || expression.isList) throw source.fault(start, `write &${name}.* or &${name}.column.`);
		let output = this.all.find(other => other.name === name && other.block === block);
		if (!output)
			this.all.push(
				(output = {
					name,
					block,
					relation,
					columns: new Map(),
					explicit: false,
					whole: false,
					unknownSourceTable: false,
				}),
			);
		output.whole ||= member === '*';
		return {
			output,
			expression,
			columns: member === '*' ? relation.columns : [source.columnOf(relation, member, start)],
		};
	}

	/** `&p.*` or `&p.name` by itself. */
	#plain(index: number): number {
		const {source} = this;
		const block = source.references.blocks[index]!;
		const {output, columns, expression} = this.#outputAt(index, block);
		const {name, start} = expression;
		const declared = source.relationOf(expression);
		const own = block.tables.filter(table => isTable(source, table, declared));
		const called = tableCalled(source, block, name);
		const table = called ?? (own.length === 1 ? own[0] : block.tables.length === 1 ? block.tables[0] : undefined);
		// RETURNING may name the old row and the new.
		const isQualifier = source.items.some((item, at) => item.token.text === name && source.items[at + 1]?.word === '.');
		const prefix =
			!called && isQualifier && /^(?:old|new)$/i.test(name)
				? name
				: (called ?? (block.tables.length > 1 ? table : undefined))?.alias?.text;
		const isOwn = table ? this.#readFrom(output, table) : new Lineage(source, declared).inTables(block.tables);
		if (!isOwn) {
			const advice = `To read such rows, write * AS &${name}.*, which gives records that cannot be updated.`;
			throw source.fault(start, `the rows of &${name} may not be from "${declared.name}". ${advice}`);
		}

		this.replaced.set(index, this.#list(index, output, columns, prefix, table));
		return index;
	}

	/** Has an output be of the table that it is read from, and says whether its rows are then its relation's own. */
	#readFrom(output: Output, table: TableReference): boolean {
		if (new Lineage(this.source, output.relation).inTables([table])) return true;
		const found = tableOf(this.source, table);
		if (!found || found.facts.identifier.length === 0 || output.columns.size > 0) return false;
		output.relation = found;
		return true;
	}

	/** `… AS &p.name`, `p.* AS &p.*`, or either side as a list. `targets` are the indexes of the outputs. */
	#assign(as: number, targets: readonly number[], last: number): number {
		const {source} = this;
		const {items} = source;
		const block = source.references.blocks[as]!;
		const given = targets.map(index => this.#outputAt(index, block));
		const {output, columns, expression} = given[0]!;
		const isWhole = given.length === 1 && expression.member === '*';
		const open = items[as - 1]?.word === ')' ? source.opening(as - 1) : undefined;
		const values = open === undefined ? [] : source.parts(open + 1, as - 1);
		const end = values.length === 1 ? as - 2 : as - 1;
		const isStar = items[end]?.word === '*' && (open === undefined || items[end - 1]!.word !== '(' || isWhole);
		const isList = open !== undefined && (isWhole || isStar || given.length > 1);
		for (const each of given) each.output.explicit = true;
		for (let index = as; index <= last; index++) this.replaced.set(index, '');
		if (isList) this.replaced.set(open, '').set(as - 1, '');
		if (isStar) this.#star(block, end, given);
		else if (!isList && given.length === 1 && !isWhole) this.#value(block, 0, as - 1, output, columns[0]!);
		else if (isList && isWhole) for (const [first, final] of values) this.#named(block, output, first, final);
		else if (isList && values.length === given.length && given.every(each => each.expression.member !== '*'))
			for (const [at, [first, final]] of values.entries())
				this.#value(block, first, final, given[at]!.output, given[at]!.columns[0]!);
		else if (isWhole)
			throw source.fault(expression.start, `only a * or a list of columns can be read AS &${output.name}.*.`);
		else throw source.fault(expression.start, `each of these ${given.length} outputs needs one value, and one column.`);
		return last;
	}

	/** Reads the expression that ends at `last` as one column. */
	#value(block: QueryBlock, first: number, last: number, output: Output, column: Column): void {
		output.unknownSourceTable ||= !new Lineage(this.source, output.relation).mayGive(block, first, last, column);
		this.append(last, this.#as(last, output, column));
	}

	/** `t.name` in a list that is read AS `&p.*`. */
	#named(block: QueryBlock, output: Output, first: number, last: number): void {
		const {source} = this;
		const {items, catalog} = source;
		const {token, start} = items[last]!;
		if (!['word', 'quoted'].includes(token.kind) || (last > first && items[last - 1]!.word !== '.'))
			throw source.fault(start, `only a column can stand in a list that is read AS &${output.name}.*.`);
		const name = nameIn(token, catalog.settings.dialect);
		const {relation} = output;
		const column =
			bySqlName(relation.columns, name) ??
			relation.columns.find(({sqlName}) => token.kind === 'word' && sqlName.toLowerCase() === name.toLowerCase()) ??
			source.columnOf(relation, name, start);
		const prefix = last > first ? source.text.slice(items[first]!.start, items[last - 2]!.end) : undefined;
		const table = last > first ? tableCalled(source, block, items[last - 2]!.token.text) : undefined;
		output.unknownSourceTable ||= !new Lineage(source, relation).mayGive(block, first, last, column);
		output.whole = false;
		for (let index = first; index < last; index++) this.replaced.set(index, '');
		this.replaced.set(last, this.#list(last, output, [column], prefix, table));
	}

	/** `* AS …` or `t.* AS …`, with the star at `index`. */
	#star(
		block: QueryBlock,
		index: number,
		given: readonly {output: Output; columns: readonly Column[]; expression: Expression}[],
	): void {
		const {source} = this;
		const {items} = source;
		let first = index;
		while (items[first - 1]?.word === '.') first -= 2;
		const prefix = first < index ? source.text.slice(items[first]!.start, items[index - 2]!.end) : undefined;
		const table = prefix
			? tableCalled(source, block, items[index - 2]!.token.text)
			: block.tables.length === 1
				? block.tables[0]
				: undefined;
		for (const {output} of given) {
			output.unknownSourceTable ||= !new Lineage(source, output.relation).inTables(table ? [table] : block.tables);
		}

		const [{output, expression}] = given as [(typeof given)[0]];
		if (given.length > 1 || expression.member !== '*' || (prefix && table && isTable(source, table, output.relation))) {
			for (let at = first; at < index; at++) this.replaced.set(at, '');
			this.replaced.set(
				index,
				given.map(each => this.#list(index, each.output, each.columns, prefix, table)).join(', '),
			);
			return;
		}

		this.namesAt.set(index, ['*']);
		this.#stars.push([output, first, index]);
	}

	/** Where the columns of a star lie in the result. Past another star they cannot be counted, so a column marks the place. */
	#bounds(block: QueryBlock, first: number, last: number): [Bound, Bound] {
		const layout = this.layout(block);
		const at = layout.findLastIndex(part => part.first <= first);
		const extras = this.#extras.filter(([own]) => own === block).map(() => ({first, names: ['']}));
		const bound = (parts: typeof layout, mark: (item: string) => void): Bound => {
			const names = parts.flatMap(part => part.names);
			if (!names.includes('*')) return names.length;
			const name = this.newName();
			mark(`NULL AS ${this.quote(name)}`);
			return name;
		};

		return [
			bound(layout.slice(0, at), item => this.append(first - 1, ` ${item},`)),
			bound([...layout.slice(at + 1), ...extras], item => this.append(last, `, ${item}`)),
		];
	}

	/** The select list that reads columns of a table, which the statement calls `alias`. */
	#list(
		index: number,
		output: Output,
		columns: readonly Column[],
		alias: string | undefined,
		table?: TableReference,
	): string {
		const {relation, block} = output;
		const prefix = alias ? `${alias}.` : '';
		const isDirect = table !== undefined && isTable(this.source, table, relation);
		const item = (column: Column): string =>
			this.#syntax.exact(column, prefix) + this.#as(index, output, column, isDirect);
		const list = columns.map(column => item(bySqlName(relation.columns, column.sqlName) ?? column));
		if (!isDirect || this.source.items.some(({word}) => countsColumns.has(word)) || !block.list) return list.join(', ');
		const extra = ({quoted}: Column): string => {
			const name = this.newName();
			this.#extras.push([block, `, ${prefix}${quoted} AS ${this.quote(name)}`]);
			return name;
		};

		const presence = relation.columns.find(column => !column.nullable);
		if (presence && this.outerJoin && columns.every(column => column.nullable)) output.presence ??= extra(presence);
		if (relation.facts.tableOid) output.tableOid ??= extra(relation.facts.tableOid);
		return list.join(', ');
	}

	#as(index: number, output: Output, column: Column, isDirect = false): string {
		const name = this.newName();
		output.columns.set(name, column);
		if (isDirect && output.block.branches.length === 1) this.reads.set(name, column);
		this.namesAt.set(index, [...(this.namesAt.get(index) ?? []), name]);
		return ` AS ${this.quote(name)}`;
	}
}
