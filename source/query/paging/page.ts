import type {Cell, Cells, Column} from '../../catalog/index.js';
import type {Syntax} from '../../engine/index.js';
import {UsageError, checkOptions, describeValue} from '../../errors/index.js';
import {type Row, cellsOf, tableOidOf} from '../../record/index.js';
import {concat} from '../../sql/internal.js';
import {fetchRecords} from '../fetch.js';
import {type Predicate, allOf, anyOf} from '../filters/predicate.js';
import type {Select} from '../select.js';
import {isDescending} from '../state.js';
import {decodeCursor, encodeCursor, invalidCursor} from './cursor.js';
import {sortedInFull} from './long-sorts.js';

/** Which page to fetch. */
export interface PageOptions {
	readonly size: number;
	/** The `next` of the page before. Leave it out for the first. */
	readonly after?: string | undefined;
}

/** One page of records. */
export interface Page<Item> {
	readonly records: Item[];
	/** The cursor of the following page, or `undefined` if this is the last. */
	readonly next: string | undefined;
}

interface Term {
	readonly column: Column;
	readonly descending: boolean;
}

/** The query's order, made total by the key. */
function totalOrder({state, relation, tree}: Select): Term[] {
	const aliases = [
		...tree.nodes.filter(({one, gives}) => one && gives !== 'records').flatMap(node => node.aliases),
		...tree.computed.map(({alias}) => alias),
	];
	const terms = (state.order ?? []).map(({by, direction}) => {
		if (typeof by !== 'string') throw new UsageError('page can order only by columns. Put the expression in a view.');
		if (aliases.some(({name}) => name === by))
			throw new UsageError(`page can order only by columns, and "${by}" is an alias. Use limit and offset.`);
		return {column: relation.column(by), descending: isDescending(direction)};
	});
	const {identifier} = relation.facts;
	if (identifier.length === 0) {
		throw new UsageError(`page needs a primary key to tell equal rows apart, and "${relation.name}" has none.`);
	}

	// One direction throughout lets an index on the same columns serve the order.
	const descending = terms.at(-1)?.descending ?? false;
	const all = [...terms, ...identifier.map(column => ({column, descending}))];
	return all.filter((term, index) => all.findIndex(({column}) => column === term.column) === index);
}

/** The rows that come after those cells in the order. Each term is `not before AND (after OR the rest)`, which an index can seek. */
function after(syntax: Syntax, terms: readonly Term[], cells: Cells): Predicate {
	return terms.reduceRight<Predicate>((rest, {column, descending}, index) => {
		const cell = cells[index] ?? null;
		const nullsLast = syntax.nullsFirst === descending;
		const isNull = syntax.isNull(column, true);
		if (cell === null) return nullsLast ? allOf([isNull, rest]) : anyOf([syntax.isNull(column, false), rest]);
		const beyond = syntax.compare(column, descending ? '<' : '>', cell);
		const reached = syntax.compare(column, descending ? '<=' : '>=', cell);
		const valued = rest === false ? beyond : allOf([reached, anyOf([beyond, rest])]);
		return nullsLast && column.nullable ? anyOf([valued, isNull]) : valued;
	}, false);
}

/** The same rows as conditions without OR: ties in each term before one, and a later value in that one. */
function branchesAfter(syntax: Syntax, terms: readonly Term[], cells: Cells): Predicate[] {
	const ties: Predicate[] = [];
	return terms.flatMap(({column, descending}, index) => {
		const cell = cells[index] ?? null;
		const nullsLast = syntax.nullsFirst === descending;
		const later = cell === null ? [] : [syntax.compare(column, descending ? '<' : '>', cell)];
		if (column.nullable && nullsLast !== (cell === null)) later.push(syntax.isNull(column, nullsLast));
		const branches = later.map(condition => allOf([...ties, condition]));
		ties.push(cell === null ? syntax.isNull(column, true) : syntax.compare(column, '=', cell));
		return branches;
	});
}

/** Narrows a query to the rows after those cells, in a form that lets an index pass over the ties before them. */
function seeking(select: Select, terms: readonly Term[], cells: Cells): Select {
	const {syntax} = select.context.engine;
	if (!syntax.compareRows || terms.length === 1) return select.where(after(syntax, terms, cells));
	const [{descending}] = terms as [Term];
	const isPlain = (term: Term, index: number): boolean =>
		term.descending === descending &&
		cells[index] !== null &&
		!(term.column.nullable && syntax.nullsFirst === descending);
	const columns = terms.map(term => term.column);
	const asRow = terms.every(isPlain) ? syntax.compareRows(columns, descending ? '<' : '>', cells) : undefined;
	// The rows of a UNION cannot be locked.
	if (asRow ?? select.state.lock) return select.where(asRow ?? after(syntax, terms, cells));
	const branches = branchesAfter(syntax, terms, cells);
	return branches.length > 1 ? select.with({branches}) : select.where(anyOf(branches));
}

/** Anyone can compute a cursor's checksum, so each cell must be one that the column could have given. */
function couldHold({codec, native, nullable}: Column, cell: Cell): boolean {
	if (cell === null) return nullable;
	if (typeof cell === 'number' && !['integer', 'float', 'boolean'].includes(native.kind)) return false;
	if (Buffer.isBuffer(cell) && native.kind !== 'bytes' && native.base !== 'bit') return false;
	try {
		codec.decode(cell!);
		return true;
	} catch {
		return false;
	}
}

/** `optional` is a further term, which a cursor need not have. */
function cursorCells(terms: readonly Term[], optional: readonly Term[], order: string, cursor: unknown): Cells {
	const cells = decodeCursor(order, cursor);
	const own = cells.length === terms.length ? terms : [...terms, ...optional];
	if (cells.length === own.length && own.every(({column}, index) => couldHold(column, cells[index]))) return cells;
	throw invalidCursor();
}

export async function page(query: Select, options: PageOptions): Promise<Page<Row>> {
	checkOptions('page', options, ['size', 'after']);
	const {size} = options;
	if (!Number.isSafeInteger(size) || size < 1) {
		throw new UsageError(`The size of a page is a whole number, 1 or more, and got ${describeValue(size)}.`);
	}

	const {limit, offset, distinct, groupBy, having, selection} = query.state;
	if (
		(limit ?? offset ?? distinct ?? groupBy ?? having) !== undefined ||
		selection?.some(item => typeof item !== 'string')
	) {
		throw new UsageError('page cannot follow limit, offset, distinct, groupBy, having or a selection of SQL.');
	}

	const terms = totalOrder(query);
	const columns = terms.map(term => term.column);
	const order = JSON.stringify([
		query.relation.name,
		terms.map(({column, descending}) => [column.sqlName, descending]),
	]);
	// Under table inheritance, rows of different tables may have one key.
	const {tableOid} = query.relation.facts;
	const tieBreak = tableOid ? [{column: tableOid, descending: terms.at(-1)!.descending}] : [];
	const all = [...terms, ...tieBreak];
	let select = query.with({
		order: all.map(({column, descending}) => ({
			by: column === tableOid || query.state.links ? concat(column.quoted) : column.name,
			direction: descending ? 'desc' : 'asc',
		})),
		selection: selection && [...selection, ...columns.map(column => column.name)],
		limit: {count: size + 1},
	});
	if (options.after !== undefined) {
		const cells = cursorCells(terms, tieBreak, order, options.after);
		select = seeking(select, all.slice(0, cells.length), cells);
	}

	const sortedBy = (record: Row): Cells => [
		...cellsOf(columns, record.cells()),
		...tieBreak.map(() => tableOidOf(record.state().stored)),
	];
	const records = await sortedInFull(
		select.context.engine.syntax,
		sortBytes => fetchRecords(select.with({sortBytes})),
		found => found.flatMap(sortedBy),
	);
	if (records.length <= size) return {records, next: undefined};
	records.pop();
	return {records, next: encodeCursor(order, sortedBy(records.at(-1)!))};
}
