// What a statement brings of the links of its rows, and how that is read. What it cannot bring is put off, to be loaded
// by keys. That is the plain path, and each way of bringing a link along gives what it would.
import {
	type Cell,
	type Cells,
	type Column,
	type Hop,
	type Relation,
	findsOne,
	isIndexed,
	sameRelation,
} from '../../catalog/index.js';
import type {Engine} from '../../engine/index.js';
import {
	type ObjectReader,
	type Property,
	type Row,
	cellsOf,
	keyText,
	objectReader,
	recordOf,
} from '../../record/index.js';
import {type Fragment, concat, selectFragment} from '../../sql/internal.js';
import {clauseOf} from '../filters/predicate.js';
import {type Owner, byName, equal} from './correlated.js';
import {type Loading, type Member, Overflow, give, loadedOf} from './loading.js';
import {asFirst, hasSubquery, isNumber, isSliced, scalarOf, selectOf} from './subqueries.js';
import type {LinkNode, Tree} from './tree.js';

/** The rows that a layout is for. */
export interface Placement {
	readonly owner: Owner;
	/** The columns that their records have. */
	readonly columns: readonly Column[];
	/** How many there may be: one, up to a limit, or any number. */
	readonly size: 'one' | 'few' | 'many';
	/** Whether one row may come many times. */
	readonly repeats: boolean;
	/** What may come along. Rows do so only where the first query is bounded, since a parent comes again with each child. */
	readonly brings: 'nothing' | 'numbers' | 'rows';
	/** How many literals they are inside. Each doubles the quotes in those within it. */
	readonly level: number;
}

/** What the layouts of one statement have in common. */
export class SelectList {
	readonly engine: Engine;
	readonly joins: Fragment[] = [];
	/** The columns that are read where the result does not show their types. */
	readonly unseen = new Map<Column, Relation>();
	described = false;
	/** Whether anything is left for a later statement. */
	defers = false;

	constructor(engine: Engine) {
		this.engine = engine;
	}

	/** Adds an item for each such column. */
	typeProbe(items: Fragment[], reads: (Column | undefined)[]): void {
		for (const [column, relation] of this.unseen) {
			if (reads.includes(column)) continue;
			items.push(concat(this.engine.syntax.typeProbe(relation, column)));
			reads.push(column);
		}
	}
}

const deepestLevel = 4;
const mostJoins = 20;
/** With the items of the statement itself, and within those of one row of PostgreSQL's. */
const mostUnseen = 600;

/** The rows of a node that hang from those of a place. */
export function placeBelow(place: Placement, {link, limit, columns}: LinkNode): Placement {
	const size = !link.many || limit === 1 ? place.size : limit === undefined || place.size === 'many' ? 'many' : 'few';
	const repeats = place.size !== 'one' ? place.repeats || link.hops.some(hop => !hop.many) : false;
	return {...place, owner: byName(link.target), columns, size, repeats};
}

/** Takes what one row of a result holds for a record. `at` is where the layout's items start. */
type Part = (record: Row, cells: Cells, at: number, loading: Loading) => void;

/** A node whose members come along in the statement. */
interface Brought {
	readonly node: LinkNode;
	/** Given unless the one member is a number. */
	readonly rows?: RowsLayout;
	/** Each of its members in a row of the result, as `read` makes it of the cells that start at some place. */
	members<T>(cells: Cells, at: number, read: (cells: Cells, at: number) => T): T[];
}

const cellAt = (cells: Cells, at: number): Cell => cells[at];

/** The items that bring the links of one relation's rows. */
export class LinksLayout {
	readonly items: Fragment[] = [];
	readonly reads: (Column | undefined)[] = [];
	readonly #parts: Part[] = [];
	readonly #brought: Brought[] = [];
	readonly #selectList: SelectList;
	readonly #place: Placement;

	constructor(selectList: SelectList, place: Placement, {nodes, computed}: Tree) {
		this.#selectList = selectList;
		this.#place = place;
		for (const node of nodes) this.#parts.push(this.#partFor(node));
		for (const {alias, fragment} of computed) {
			const index = this.#add([fragment]);
			selectList.described = true;
			this.#parts.push((record, cells, at, {fields}) => {
				const [cell, {codec}] = [cells[at + index], fields![at + index]!];
				record.ownLinks().load(alias, () => (cell === null ? null : codec.decode(cell!)));
			});
		}
	}

	read(record: Row, cells: Cells, at: number, loading: Loading): void {
		for (const part of this.#parts) part(record, cells, at, loading);
	}

	/** The links as the properties of a plain object, if all of them come along. The items start `offset` cells into its row. */
	properties(offset: number): Property[] {
		return this.#brought.flatMap(brought => {
			const {node, rows} = brought;
			const readMember = (rows?.objectReader() ?? cellAt) as (cells: Cells, at: number) => Member;
			const read = (cells: Cells, at: number): unknown => {
				const loaded = loadedOf(node, brought.members(cells, at + offset, readMember));
				return typeof loaded === 'function' ? loaded() : loaded;
			};

			return node.aliases.map(({name}) => ({name, read}));
		});
	}

	#bring(brought: Brought): Part {
		const {node, rows} = brought;
		this.#brought.push(brought);
		return (record, cells, at, loading) => {
			const read = rows ? (own: Cells, start: number): Member => rows.read(own, start, loading) : cellAt;
			give(record, node, loadedOf(node, brought.members(cells, at, read)));
		};
	}

	/** Gives the place of the first. */
	#add(items: readonly Fragment[], reads: readonly (Column | undefined)[] = items.map(() => undefined)): number {
		this.reads.push(...reads);
		return this.items.push(...items) - items.length;
	}

	#partFor(given: LinkNode): Part {
		const {engine, joins, unseen} = this.#selectList;
		const {brings, size, repeats, level} = this.#place;
		const node = asFirst(engine, given);
		const {link, gives, tree} = node;
		// With no index, or for a row that comes again and again, a subquery would cost the square of the rows.
		const multiplies = size === 'many' && link.many && (repeats || !link.hops[0]!.many);
		const isCheap = !multiplies && link.hops.every((hop, at) => isIndexed(hop) || (size === 'one' && at === 0));
		if (brings !== 'nothing' && isCheap && isNumber(node) && hasSubquery(engine, node)) return this.#number(node);
		const isLone = !link.many && link.hops.every(findsOne);
		// The type of a fragment shows only in an item of its own.
		if (brings === 'rows' && isCheap && (gives === 'records' || gives === 'pluck') && tree.computed.length === 0) {
			if (engine.syntax.nesting) {
				if (level < deepestLevel && unseen.size + node.columns.length < mostUnseen) return this.#nested(node, isLone);
			} else if (isLone && link.hops.length === 1 && !isSliced(node) && joins.length < mostJoins) {
				return this.#joined(node);
			}
		}

		return this.#deferred(node);
	}

	#number(node: LinkNode): Part {
		const index = this.#add([scalarOf(this.#selectList.engine, this.#place.owner, node)]);
		for (const column of node.columns) this.#selectList.unseen.set(column, node.link.target);
		return this.#bring({node, members: (cells, at, read) => [read(cells, at + index)]});
	}

	/** The rows come as literals in one cell. */
	#nested(node: LinkNode, isLone: boolean): Part {
		const {engine, unseen} = this.#selectList;
		const nesting = engine.syntax.nesting!;
		const {owner, level} = this.#place;
		const {target} = node.link;
		for (const column of node.columns) unseen.set(column, target);
		const rows = new RowsLayout(this.#selectList, {...placeBelow(this.#place, node), level: level + 1}, node);
		// The server scans a small table, and with a limit stops at the row. A declared link may wrongly have a second.
		const stops = isLone && node.limit === undefined && !node.link.hops.some(hop => hop.declared);
		const sought = stops ? {...node, limit: 1} : node;
		const cellFor = (own: Owner): Fragment =>
			nesting.cell(selectOf(engine, own, sought, nesting.row(rows.items)), isLone || node.limit === 1, level === 0);
		const renamed = (column: Column): Column => column.as(`relvar_owner_${column.index}`);
		const keys = node.link.columns
			.map(column => `${owner.column(column).quoted} AS ${renamed(column).quoted}`)
			.join(', ');
		// The table's name would hide the owner's, so the owner's key goes by another.
		const hides = owner.relation && sameRelation(owner.relation, target);
		const index = this.#add([
			hides
				? concat('(SELECT ', cellFor({column: renamed}), ` FROM (SELECT ${keys}) AS relvar_owner)`)
				: cellFor(owner),
		]);
		return this.#bring({
			node,
			rows,
			members(cells, at, read) {
				const cell = cells[at + index] as string | null;
				const found = cell === null ? [] : nesting.read(cell);
				if (!found) throw new Overflow();
				return found.map(row => read(row, 0));
			},
		});
	}

	/** A parent's columns come beside the row's own, under names that hand-written SQL cannot mean. */
	#joined(node: LinkNode): Part {
		const {engine, joins} = this.#selectList;
		const {target, hops, columns} = node.link;
		const [{targetColumns}] = hops as [Hop];
		const table = `relvar_parent${joins.length}`;
		const column = (own: Column): Column => own.as(`${table}_${own.index}`);
		const needed = new Set([...node.columns, ...targetColumns, ...node.tree.nodes.flatMap(({link}) => link.columns)]);
		const select = selectFragment({
			dialect: engine.dialect,
			columns: [...needed].map(own => `${own.quoted} AS ${column(own).quoted}`).join(', '),
			from: target.facts.quoted,
			where: clauseOf(node.filter),
		});
		const match = equal(
			engine,
			targetColumns.map(column),
			columns.map(own => this.#place.owner.column(own)),
		);
		joins.push(concat(' LEFT JOIN (', select, `) AS ${table} ON ${match}`));
		const rows = new RowsLayout(this.#selectList, {...placeBelow(this.#place, node), owner: {column}}, node);
		const index = this.#add(
			[concat(`${column(targetColumns[0]!).quoted} IS NULL`), ...rows.items],
			[undefined, ...rows.reads],
		);
		return this.#bring({
			node,
			rows,
			members: (cells, at, read) => (Number(cells[at + index]) ? [] : [read(cells, at + index + 1)]),
		});
	}

	#deferred(node: LinkNode): Part {
		const {owner, columns: own} = this.#place;
		const {columns} = node.link;
		this.#selectList.defers = true;
		const deferred = {node, place: {...placeBelow(this.#place, node), level: 0}};
		if (columns.every(column => own.includes(column)))
			return (record, _cells, _at, loading) => loading.wait(deferred, record, cellsOf(columns, record.cells()));
		const index = this.#add(
			columns.map(column => concat(this.#selectList.engine.syntax.quick(owner.column(column), ''))),
			columns,
		);
		return (record, cells, at, loading) =>
			loading.wait(deferred, record, cells.slice(at + index, at + index + columns.length));
	}
}

/** The items that bring one row of a node, with its own links. */
export class RowsLayout {
	readonly items: Fragment[];
	readonly reads: (Column | undefined)[];
	readonly #node: LinkNode;
	readonly #width: number;
	readonly #links: LinksLayout | undefined;
	/** Given where a row may come several times, and is then one record: the places of what tells rows apart. */
	readonly #key: readonly number[] | undefined;

	constructor(selectList: SelectList, place: Placement, node: LinkNode) {
		const {tableOid, identifier} = node.link.target.facts;
		const hidden = tableOid && node.gives === 'records' ? [tableOid] : [];
		const columns = [...node.columns, ...hidden];
		const key = [...identifier, ...hidden].map(column => columns.indexOf(column));
		this.#node = node;
		this.#width = columns.length;
		this.#links = node.gives === 'records' ? new LinksLayout(selectList, place, node.tree) : undefined;
		this.#key = place.repeats && identifier.length > 0 && !key.includes(-1) ? key : undefined;
		this.items = [
			...columns.map(column => concat(selectList.engine.syntax.quick(place.owner.column(column), ''))),
			...(this.#links?.items ?? []),
		];
		this.reads = [...columns, ...(this.#links?.reads ?? [])];
	}

	/** Reads a member as a plain object. There is none where members are cells. */
	objectReader(): ObjectReader | undefined {
		const {link, columns} = this.#node;
		return this.#links && objectReader(link.target.shape, columns, this.#links.properties(this.#width));
	}

	read(cells: Cells, at: number, loading: Loading): Member {
		if (!this.#links) return cells[at];
		const {link, columns} = this.#node;
		const key = this.#key && keyText(this.#key.map(index => cells[at + index]));
		const known = key === undefined ? undefined : loading.recordsOf(this.#node).get(key);
		if (known) return known;
		const record = recordOf(
			link.target,
			columns,
			cells.length === this.#width ? cells : cells.slice(at, at + this.#width),
		);
		if (key !== undefined) loading.recordsOf(this.#node).set(key, record);
		this.#links.read(record, cells, at + this.#width, loading);
		return record;
	}
}
