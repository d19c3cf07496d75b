import {
	type Catalog,
	type Cell,
	type Cells,
	type Column,
	type Relation,
	Shape,
	bySqlName,
	sameRelation,
} from '../catalog/index.js';
import type {Result} from '../engine/index.js';
import {UsageError} from '../errors/index.js';
import {Row, markUnknownSourceTable} from '../record/index.js';
import type {QueryBlock} from '../sql/internal.js';
import {setOwn} from '../types/index.js';
import {Lineage, rowBranches} from './lineage.js';
import type {Bound, Output, Outputs} from './outputs.js';
import {type Rows, withColumns} from './run.js';

/** Whether the server gives two columns one type in a UNION, without changing how either's values are spelt. */
const unite = ({native: a}: Column, {native: b}: Column): boolean =>
	a.base === b.base || (a.kind === b.kind && (a.kind === 'text' || a.kind === 'integer'));

/** Builds the records of a statement's `&` expressions from its result. */
export class OutputReader {
	readonly #outputs: Outputs;
	/** For each kind of row, its records. A UNION of several relations has several kinds. */
	readonly #kinds: (readonly Output[])[];
	/** The made-up names of later branches, each with that of the first branch's column in its place. */
	readonly #renamed = new Map<string, string>();
	/** The result column that gives a row's kind. */
	#tag: string | undefined;

	constructor(outputs: Outputs) {
		const {all} = outputs;
		const branches = all[0]?.block.branches ?? [];
		this.#outputs = outputs;
		this.#kinds = [all.filter(({block}) => block === branches[0] || !branches.includes(block))];
		if (branches.length > 1) this.#sortBranches(branches);
	}

	get any(): boolean {
		return this.#outputs.all.length > 0;
	}

	get reads(): ReadonlyMap<string, Column> | undefined {
		return this.#outputs.reads.size > 0 ? this.#outputs.reads : undefined;
	}

	readsWhole(relation: Relation): boolean {
		return this.#outputs.all.some(output => output.whole && output.relation === relation);
	}

	/** One object for each row, with a record or `null` under each name, and any other result column beside them. */
	read({rows, fields = []}: Result, catalog: Catalog): Rows<Record<string, unknown>> {
		const names = fields.map(field => field.name);
		const tag = this.#tag === undefined ? -1 : names.indexOf(this.#tag);
		const taken = new Set([tag]);
		const kinds = this.#kinds.map(
			outputs => new Map(outputs.map(output => [output.name, this.#readerOf(output, catalog, names, taken)])),
		);
		const outputNames = [...new Set(this.#outputs.all.map(output => output.name))];
		const others = [...names.keys()].filter(at => !taken.has(at));
		const rest = new Shape(
			[...others.map(at => names[at]!), ...outputNames],
			others.map(at => fields[at]!.codec),
		);
		const objects = rows.map(row => {
			const object = rest.toObject(others.map(at => row[at]));
			const readers = kinds[tag < 0 ? 0 : Number(row[tag])]!;
			for (const name of outputNames) setOwn(object, name, readers.get(name)?.(row) ?? null);
			return object;
		});
		return withColumns(objects, rest.names);
	}

	/** Adds the result columns that the output uses to `taken`. */
	#readerOf(
		output: Output,
		catalog: Catalog,
		names: readonly string[],
		taken: Set<number>,
	): (row: Cells) => Row | null {
		const {name, star, presence, tableOid, unknownSourceTable} = output;
		const {shape, columns} = catalog.latest(output.relation);
		const sources = new Map<number, number>();
		const take = (field: string): number => {
			const at = names.indexOf(this.#renamed.get(field) ?? field);
			taken.add(at);
			return at;
		};

		const place = (bound: Bound, fromEnd: boolean): number =>
			typeof bound === 'string' ? take(bound) + Number(!fromEnd) : fromEnd ? names.length - bound : bound;
		const [from, to] = star ? [place(star[0], false), place(star[1], true)] : [0, 0];
		for (let at = from; at < to; at++) {
			const index = shape.find(names[at]!);
			if (index === undefined) continue;
			if (sources.has(index))
				throw new UsageError(
					`The result has several columns named "${names[at]!}" for &${name}.*. Write ${name}.* AS &${name}.*.`,
				);
			sources.set(index, at);
			taken.add(at);
		}

		for (const [field, {sqlName}] of output.columns) {
			const [column, at] = [bySqlName(columns, sqlName), take(field)];
			if (!column)
				throw new UsageError(`&${name} is read from "${output.relation.name}", which has no column "${sqlName}".`);
			if (at >= 0) sources.set(column.index, at);
		}

		const signs = [...sources.values(), ...(presence ? [take(presence)] : [])];
		// The outer join may be inside a view or a subquery, but then only a NOT NULL column can show it.
		const mayBeAbsent = this.#outputs.outerJoin || [...sources.keys()].some(index => !columns[index]!.nullable);
		const pairs = [...sources, ...(tableOid ? [[columns.length, take(tableOid)] as const] : [])];
		return row => {
			if (mayBeAbsent && signs.every(at => row[at] === null)) return null;
			const cells = new Array<Cell>(columns.length);
			for (const [index, at] of pairs) cells[index] = row[at];
			if (unknownSourceTable) markUnknownSourceTable(cells);
			return new Row(shape, cells);
		};
	}

	/** A result has the names of its first branch, so a branch that reads other relations is told apart by a further column. */
	#sortBranches(branches: readonly QueryBlock[]): void {
		const outputs = this.#outputs;
		const {source, all} = outputs;
		const refuse = (block: QueryBlock, problem: string): Error =>
			source.fault(source.items[block.list?.from ?? 0]!.start, problem);
		const layouts = branches.map(block =>
			outputs.layout(block).flatMap(({names}) =>
				names.map(field => {
					const output = all.find(({columns}) => columns.has(field));
					return {field, output, column: output?.columns.get(field)};
				}),
			),
		);
		const isLike = (a: number, b: number): boolean =>
			layouts[a]!.every(({output, column}, at) => {
				const other = layouts[b]![at];
				return (
					column?.sqlName === other?.column?.sqlName &&
					(!output || sameRelation(output.relation, other!.output!.relation))
				);
			});
		const firsts = [0];
		const kinds = branches.map((block, index) => {
			const own = all.filter(output => output.block === block);
			if (index === 0 || !rowBranches(branches).includes(block)) return 0;
			if (
				own.length === 0 &&
				block.tables.length === 0 &&
				block.list &&
				rowBranches(branches).length === branches.length
			) {
				// A row of constants, such as "none" in a list to choose from, is no row of the table.
				firsts.push(0);
				return this.#kinds.push(this.#kinds[0]!.map(output => ({...output, unknownSourceTable: true}))) - 1;
			}

			if (own.length === 0 || own.some(output => output.star)) return this.#checkUnnamed(block, refuse);
			const known = firsts.findIndex(first => isLike(first, index));
			if (known >= 0) {
				for (const output of this.#kinds[known]!)
					output.unknownSourceTable ||= own.some(({unknownSourceTable}) => unknownSourceTable);
				return known;
			}

			const fits = ({field, column}: (typeof layouts)[0][0], at: number): boolean => {
				const first = layouts[0]![at];
				if (column && first?.column) this.#renamed.set(field, first.field);
				return column && first?.column ? unite(column, first.column) : field === '' && first?.field === '';
			};

			if (!layouts[index]!.every(fits) || rowBranches(branches).length < branches.length)
				throw refuse(
					block,
					'a UNION of several relations needs outputs of the same types, in the same places, in each branch.',
				);
			firsts.push(index);
			return this.#kinds.push(own) - 1;
		});
		if (this.#kinds.length === 1) return;
		this.#tag = outputs.newName();
		for (const [index, block] of branches.entries()) {
			if (!block.list) throw refuse(block, 'each branch of this UNION must be a SELECT.');
			outputs.append(block.list.to - 1, `, ${kinds[index]!} AS ${outputs.quote(this.#tag)}`);
		}
	}

	/** The rows of a branch with no outputs of its own come as those of the first. */
	#checkUnnamed(block: QueryBlock, refuse: (block: QueryBlock, problem: string) => Error): 0 {
		for (const output of this.#kinds[0]!) {
			const {name, relation} = output;
			if (new Lineage(this.#outputs.source, relation).inBlock(block)) continue;
			output.unknownSourceTable = true;
			if (output.explicit) continue;
			const advice = `Give it outputs of its own, or read the UNION as a subquery with * AS &${name}.*.`;
			throw refuse(
				block,
				`the rows of this branch would come as &${name}, and are not from "${relation.name}". ${advice}`,
			);
		}

		return 0;
	}
}
