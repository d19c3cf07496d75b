import {type Cell, type Column, type Relation, Shape} from '../catalog/index.js';
import type {Result, Syntax} from '../engine/index.js';
import {UsageError} from '../errors/index.js';
import {Row} from '../record/index.js';
import {setOwn} from '../types/index.js';
import type {Source} from './expressions.js';

/** One record of each result row. */
interface Output {
	readonly relation: Relation;
	/** The result columns that it is made of, by their made-up names. */
	readonly columns: Map<string, Column>;
	/** Whether it also takes, by name, the columns that a `*` brings. */
	byName: boolean;
	/** The name of a result column that is NULL just when an outer join found no row. */
	witness?: string;
}

/** Words after which one more result column would change the result. */
const countsColumns = new Set(['distinct', 'group', 'union', 'intersect', 'except']);

const beforeTable = new Set(['from', 'join', 'into', 'update', 'using', ',', '.']);

/** Expands the `&` expressions of a statement, and builds their records from its result. */
export class Outputs {
	readonly #outputs = new Map<string, Output>();
	readonly #source: Source;
	readonly #syntax: Syntax;
	readonly #quote: (name: string) => string;
	readonly #outerJoin: boolean;
	#names = 0;

	constructor(source: Source, syntax: Syntax, quote: (name: string) => string) {
		this.#source = source;
		this.#syntax = syntax;
		this.#quote = quote;
		const {items} = source;
		const outer = new Set(['left', 'right', 'full', 'outer']);
		this.#outerJoin = items.some(({word}, index) => word === 'join' && outer.has(items[index - 1]?.word ?? ''));
	}

	get any(): boolean {
		return this.#outputs.size > 0;
	}

	/** The SQL for the expression at an item, and where the text that it replaces starts. */
	expand(index: number): {start: number; text: string} {
		const source = this.#source;
		const expression = source.items[index]!.expression!;
		const {name, member, start} = expression;
		const relation = source.relationOf(expression);
		if (member === undefined || expression.isList) throw source.fault(start, `write &${name}.* or &${name}.column.`);
		const output = this.#outputs.get(name) ?? {relation, columns: new Map<string, Column>(), byName: false};
		this.#outputs.set(name, output);
		const columns = member === '*' ? relation.columns : [source.columnOf(relation, member, start)];
		const {items} = source;
		if (items[index - 1]?.word !== 'as')
			return {start, text: this.#list(output, columns, this.#isAlias(name) ? name : undefined)};
		if (member !== '*') return {start, text: this.#alias(output, columns[0]!)};
		if (items[index - 2]?.word !== '*') throw source.fault(start, `only a * can be read AS &${name}.*.`);
		const table = items[index - 3]?.word === '.' && items[index - 5]?.word !== '.' ? items[index - 4] : undefined;
		if (table && this.#standsFor(table.token.text, relation)) {
			return {start: table.start, text: this.#list(output, columns, table.token.text)};
		}

		if ([...this.#outputs.values()].some(other => other.byName)) {
			throw source.fault(start, 'only one * that is not of the relation itself can be read as a record.');
		}

		output.byName = true;
		return {start: items[index - 1]!.start, text: ''};
	}

	/** One object for each row, with a record or `null` under each name, and any other result column beside them. */
	read({rows, fields = []}: Result): Record<string, unknown>[] {
		const names = fields.map(field => field.name);
		const taken = new Set<number>();
		const readers = [...this.#outputs].map(([name, {relation, columns, byName, witness}]) => {
			const sources = new Map<number, number>();
			for (const [at, field] of names.entries()) {
				const index = columns.get(field)?.index ?? (byName ? relation.shape.find(field) : undefined);
				if (index === undefined) continue;
				if (sources.has(index) && !columns.has(field)) {
					throw new UsageError(
						`The result has several columns named "${field}" for &${name}.*. Write ${name}.* AS &${name}.*.`,
					);
				}

				sources.set(index, at);
				taken.add(at);
			}

			if (witness) taken.add(names.indexOf(witness));
			const signs = [...sources.values(), ...(witness ? [names.indexOf(witness)] : [])];
			return {name, shape: relation.shape, sources: [...sources], signs};
		});
		const others = [...names.keys()].filter(at => !taken.has(at));
		const rest = new Shape(
			[...others.map(at => names[at]!), ...this.#outputs.keys()],
			others.map(at => fields[at]!.codec),
		);
		return rows.map(row => {
			const object = rest.toObject(others.map(at => row[at]));
			for (const {name, shape, sources, signs} of readers) {
				const cells = new Array<Cell>(shape.names.length);
				for (const [index, at] of sources) cells[index] = row[at];
				// The outer join may be inside a view or a subquery, but then only a NOT NULL column can show it.
				const blank = signs.every(at => row[at] === null);
				const absent =
					blank && (this.#outerJoin || sources.some(([index]) => !shape.relation!.columns[index]!.nullable));
				setOwn(object, name, absent ? null : new Row(shape, cells));
			}

			return object;
		});
	}

	/** The select list that reads columns from the table that the statement calls `table`. */
	#list(output: Output, columns: readonly Column[], table: string | undefined): string {
		const {relation} = output;
		const prefix = table ? `${table}.` : '';
		const list = columns.map(column => `${this.#syntax.exact(column, prefix)} AS ${this.#alias(output, column)}`);
		const witness = relation.columns.find(column => !column.nullable);
		const unclear = this.#outerJoin && !output.witness && columns.every(column => column.nullable);
		const extensible = !this.#source.items.some(({word}) => countsColumns.has(word));
		if (unclear && witness && extensible && table && this.#standsFor(table, relation)) {
			output.witness = `&${this.#names++}`;
			list.push(`${prefix}${witness.quoted} AS ${this.#quote(output.witness)}`);
		}

		return list.join(', ');
	}

	#alias(output: Output, column: Column): string {
		const name = `&${this.#names++}`;
		output.columns.set(name, column);
		return this.#quote(name);
	}

	/** Whether the statement has a table of that name. `INSERT INTO person … RETURNING &p.*` has none. */
	#isAlias(name: string): boolean {
		return this.#source.items.some(item => !item.expression && item.token.text === name);
	}

	/** Whether a name of the statement is the relation's own table, and not some part of it that a subquery gives. */
	#standsFor(name: string, relation: Relation): boolean {
		const source = this.#source;
		const {items} = source;
		const isTable = (index: number): boolean =>
			beforeTable.has(items[index - 1]?.word ?? '') &&
			items[index + 1]?.word !== '.' &&
			source.nameOf(items[index]!) === relation.name;
		const declares = (index: number): boolean =>
			isTable(index) || isTable(items[index - 1]?.word === 'as' ? index - 2 : index - 1);
		return items.some((item, index) => item.token.text === name && declares(index));
	}
}
