// The rows that a link leads to, as a subquery about one row of the statement around it.
import {
	type Column,
	type Hop,
	type Link,
	type Relation,
	linkOver,
	sameRelation,
	skipsHeirs,
} from '../../catalog/index.js';
import {type Engine, type CompileContext, mustReadFirst} from '../../engine/index.js';
import {type Fragment, concat, selectFragment, sql} from '../../sql/internal.js';
import {type Predicate, allOf, clauseOf} from '../filters/predicate.js';

/** The row that a subquery is about. */
export interface Owner {
	/** Given if the statement knows it by this table's name. */
	readonly relation?: Relation;
	/** One of its columns, as the statement knows it. */
	column(own: Column): Column;
}

const qualifiedColumns = new WeakMap<Column, Column>();

/** A column under its table's name. The table has no alias, so that hand-written SQL can use that name too. */
export function qualified({facts}: Relation, column: Column): Column {
	// A function that gives a table's rows has that table's columns, under its own name.
	if (facts.called) return column.as(`${facts.quoted}.${column.quoted}`);
	let own = qualifiedColumns.get(column);
	if (!own) qualifiedColumns.set(column, (own = column.as(`${facts.quoted}.${column.quoted}`)));
	return own;
}

export const byName = (relation: Relation): Owner => ({relation, column: column => qualified(relation, column)});

export const tableOf = (hop: Hop): string => `${skipsHeirs(hop) ? 'ONLY ' : ''}${hop.target.facts.quoted}`;

export const within = (table: string, columns: readonly Column[]): Column[] =>
	columns.map(column => column.as(`${table}.${column.quoted}`));

export function equal({syntax}: Engine, columns: readonly Column[], others: readonly Column[]): string {
	return columns.map((column, at) => syntax.equality(column, others[at]!).join(' ')).join(' AND ');
}

/** The tables between a link's ends, joined: its first as `first`, and with the columns by which its last leads on. */
export function between(
	engine: Engine,
	hops: readonly Hop[],
): {first: string; start: Column[]; joins: string; end: Column[]} {
	const name = (at: number): string => `relvar_via${at}`;
	const table = (at: number): string => `${tableOf(hops[at]!)} AS ${name(at)}`;
	const joins = hops
		.slice(1, -1)
		.map(
			({columns, targetColumns}, at) =>
				` JOIN ${table(at + 1)} ON ${equal(engine, within(name(at + 1), targetColumns), within(name(at), columns))}`,
		);
	const [start, end] = [within(name(0), hops[0]!.targetColumns), within(name(hops.length - 2), hops.at(-1)!.columns)];
	return {first: table(0), start, joins: joins.join(''), end};
}

/** The condition that a link leads from the owner's row to the one with these `keys`. It holds once, however many ways there are. */
function leadsTo(engine: Engine, owner: Owner, {hops, columns}: Link, keys: readonly Column[]): Fragment {
	const own = columns.map(column => owner.column(column));
	if (hops.length === 1) return concat(equal(engine, keys, own));
	const {first, start, joins, end} = between(engine, hops);
	const sides = keys.map((key, at) => engine.syntax.equality(key, end[at]!));
	const list = (side: 0 | 2): string => sides.map(all => all[side]).join(', ');
	const select = `SELECT ${list(2)} FROM ${first}${joins} WHERE ${equal(engine, start, own)}`;
	return concat(
		sides.length > 1
			? `(${list(0)}) IN (${select})`
			: `${list(0)} ${sides[0]![1]} ANY ${engine.syntax.sought(keys[0]!, select)}`,
	);
}

/** What follows FROM and WHERE, and the expressions over the linked rows as the subquery can name them. */
interface LinkedRows {
	readonly from: Fragment | string;
	readonly where: Fragment | undefined;
	readonly items: readonly Fragment[];
}

/** With `first`, the rows are all read before the statement changes any. */
export function linkedRows(
	engine: Engine,
	owner: Owner,
	{link, filter}: {readonly link: Link; readonly filter: Predicate},
	items: readonly Fragment[],
	first = false,
): LinkedRows {
	const last = link.hops.at(-1)!;
	const keys = last.targetColumns.map(column => qualified(link.target, column));
	if (!first && !(owner.relation && sameRelation(link.target, owner.relation)))
		return {from: tableOf(last), where: clauseOf(allOf([leadsTo(engine, owner, link, keys), filter])), items};
	// The table's name would hide the owner's, so it is kept inside a table of another name.
	const name = (at: number): string => `relvar_linked.relvar_${at}`;
	const rows = selectFragment({
		dialect: engine.dialect,
		columns: sql.join(
			[...items, ...keys.map(key => concat(key.quoted))].map((item, at) => concat(item, ` AS relvar_${at}`)),
		),
		from: tableOf(last),
		where: clauseOf(filter),
		limit: first ? Number.MAX_SAFE_INTEGER : undefined,
	});
	return {
		from: concat('(', rows, ') AS relvar_linked'),
		where: leadsTo(
			engine,
			owner,
			link,
			keys.map((key, at) => key.as(name(items.length + at))),
		),
		items: items.map((_, at) => concat(name(at))),
	};
}

/** Whether a link leads to a row that passes the filter. `start` is how much the host had reached before that. */
export function anyLinked(
	compilation: CompileContext,
	relation: Relation,
	{hops}: Link,
	filter: Predicate,
	start: number,
): Fragment | false {
	if (filter === false) return false;
	// A subquery for each hop, which refers only to the one around it, is one that the server can make a join of.
	return hops.reduceRight<Predicate>((inner, hop, at) => {
		compilation.reached.push(hop.target);
		const owner = byName(hops[at - 1]?.target ?? relation);
		const step = {link: linkOver('key', [hop]), filter: inner};
		const {from, where} = linkedRows(compilation.engine, owner, step, [], mustReadFirst(compilation, start));
		return concat('EXISTS (SELECT 1 FROM ', from, ' WHERE ', where, ')');
	}, filter) as Fragment;
}
