// Loads a node for many records with one statement, in which the server matches their keys.
import {type Cells, type Column, type Link, checkExpected} from '../../catalog/index.js';
import {
	type Connection,
	type Engine,
	type Result,
	type Statement,
	hasLongList,
	numbered,
	statementOf,
} from '../../engine/index.js';
import {batches, keyText, sizeOf} from '../../record/index.js';
import {type Fragment, concat, selectFragment} from '../../sql/internal.js';
import {extended} from '../../types/index.js';
import {clauseOf} from '../filters/predicate.js';
import {sortedInFull} from '../paging/long-sorts.js';
import {between, equal, qualified, tableOf} from './correlated.js';
import {type Placement, RowsLayout, SelectList} from './layout.js';
import {type Deferred, type Loading, type Member, give, loadedOf} from './loading.js';
import {isNumber, isSliced, orderOf} from './subqueries.js';
import type {LinkNode} from './tree.js';

const prefix = 'relvar_';

/** The node's rows beside the number of the key that leads to each. */
function sourceOf(
	engine: Engine,
	{hops, columns, target}: Link,
	keys: readonly Cells[],
): {from: Fragment; number: string} {
	const {syntax} = engine;
	const last = hops.at(-1)!;
	const own = last.targetColumns.map(column => qualified(target, column));
	const number = `${prefix}s.${prefix}n`;
	const joined = (table: string, to: readonly Column[]): Fragment =>
		concat(
			syntax.keyTable(columns, keys, prefix),
			` ${syntax.orderedJoin} ${table} ON ${syntax.keyMatch(to, columns, {table: '', prefix})}`,
		);
	if (hops.length === 1) return {from: joined(tableOf(last), own), number};
	const {first, start, joins, end} = between(engine, hops);
	const ends = end.map((column, at) => column.as(`${prefix}end${at}`));
	const items = end.map((column, at) => `${column.quoted} AS ${ends[at]!.quoted}`).join(', ');
	const match = `${syntax.orderedJoin} ${tableOf(last)} ON ${equal(engine, own, ends)}`;
	return {
		from: concat(
			`(SELECT DISTINCT ${number}, ${items} FROM `,
			joined(first, start),
			`${joins}) AS ${prefix}s ${match}`,
		),
		number,
	};
}

/** The statement for a node, and how to read it. Each row of its result starts with the number of its key. */
class KeyedLoad {
	readonly #engine: Engine;
	readonly #node: LinkNode;
	readonly #selectList: SelectList;
	readonly #rows: RowsLayout | undefined;

	constructor(engine: Engine, {node, place}: Deferred) {
		this.#engine = engine;
		this.#node = node;
		this.#selectList = new SelectList(engine);
		// What came along would be worked out for the rows past the limit too.
		const own: Placement = {
			...place,
			repeats: node.link.hops.length > 1,
			brings: isSliced(node) ? 'nothing' : place.brings,
		};
		this.#rows = isNumber(node) ? undefined : new RowsLayout(this.#selectList, own, node);
	}

	statement(keys: readonly Cells[]): Statement {
		const {dialect, syntax} = this.#engine;
		const node = this.#node;
		const {link, gives, order, limit, offset} = node;
		const source = sourceOf(this.#engine, link, keys);
		const column = node.columns[0] && qualified(link.target, node.columns[0]);
		const isTotal = gives === 'sum' || gives === 'avg';
		const isExtreme = gives === 'min' || gives === 'max';
		const value = isTotal ? [concat(syntax.summand(column!, gives))] : [];
		let items = [
			concat(source.number),
			...(this.#rows?.items ?? value),
			...(isExtreme ? [concat(column!.quoted)] : []),
		];
		let [from, where, orderBy] = [
			concat(source.from, ...this.#selectList.joins),
			clauseOf(node.filter),
			orderOf(order),
		];
		if (isSliced(node)) {
			const rank = concat(
				`, ROW_NUMBER() OVER (PARTITION BY ${source.number}`,
				orderBy && concat(' ORDER BY ', orderBy),
				`) AS ${prefix}rank`,
			);
			from = concat(
				'(',
				selectFragment({dialect, columns: concat(numbered(items), rank), from, where}),
				`) AS ${prefix}ranked`,
			);
			items = items.map((_, at) => concat(`${prefix}ranked.${prefix}${at}`));
			where = concat(
				`${prefix}rank > ${offset}${limit === undefined ? '' : ` AND ${prefix}rank <= ${offset + limit}`}`,
			);
			orderBy = concat(`${prefix}rank`);
		}

		if (isExtreme) {
			const own = column!.as(`${prefix}ranked.${prefix}2`);
			[where, orderBy] = [
				concat(where, ' AND ', syntax.isNull(own, false)),
				concat(own.quoted, gives === 'max' ? ' DESC' : ''),
			];
			items.pop();
		}

		const reads = [undefined, ...(this.#rows?.reads ?? [undefined])];
		const groupBy = this.#rows ? undefined : items[0];
		if (groupBy)
			[items, orderBy] = [[groupBy, isTotal ? concat(`${gives}(`, items[1], ')') : concat('count(*)')], undefined];
		if (isTotal) this.#selectList.unseen.set(node.columns[0]!, link.target);
		this.#selectList.typeProbe(items, reads);
		const statement = statementOf(
			selectFragment({dialect, columns: numbered(items), from, where, groupBy, orderBy}),
			dialect,
		);
		for (const {target} of link.hops) checkExpected(target, statement.text);
		return extended(statement, {
			reads,
			described: this.#selectList.described,
			once: offset > 0 || hasLongList(statement),
		});
	}

	/** The members for each key. */
	async run(connection: Connection, keys: readonly Cells[], loading: Loading): Promise<Member[][]> {
		const {syntax} = this.#engine;
		const found = keys.map((): Member[] => []);
		let start = -1;
		for (const batch of batches(keys, {count: Infinity, bytes: syntax.limits.bytes / 2}, sizeOf)) {
			const statement = this.statement(batch);
			const read = (bytes?: number): Promise<Result> =>
				connection.run(bytes ? {...statement, text: syntax.sortPrefix!.widen(statement.text, bytes)} : statement);
			const isFirst = this.#node.one && this.#node.link.many && this.#rows && this.#node.gives !== 'records';
			const {rows, fields} = await sortedInFull(syntax, read, result =>
				isFirst ? result.rows.map(row => row[1]) : [],
			);
			loading.fields = fields;
			for (const row of rows)
				found[start + Number(row[0])]!.push(this.#rows ? this.#rows.read(row, 1, loading) : row[1]);
			start += batch.length;
		}

		return found;
	}
}

/** Loads all that waits, and what then waits in turn. Records with one key share what it leads to. */
export async function loadWaiting(engine: Engine, connection: Connection, loading: Loading): Promise<void> {
	for (const [deferred, {records, keys}] of loading.waiting) {
		const distinct: Cells[] = [];
		const places = new Map<string, number>();
		const placeOf = keys.map(key => {
			if (key.includes(null)) return -1;
			const text = keyText(key);
			if (!places.has(text)) places.set(text, distinct.push(key) - 1);
			return places.get(text)!;
		});
		const found = await new KeyedLoad(engine, deferred).run(connection, distinct, loading);
		for (const [at, record] of records.entries())
			give(record, deferred.node, loadedOf(deferred.node, found[placeOf[at]!] ?? []));
	}
}
