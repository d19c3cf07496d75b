import {UsageError} from '../../errors/index.js';
import type {Column} from '../column.js';
import {type ForeignKey, type Relation, sameRelation} from '../relation.js';

/** A foreign key, or a declared one, as one of its ends sees it. */
export interface Hop {
	readonly key: ForeignKey;
	/** Whether only the `links` option vouches for it. */
	readonly declared: boolean;
	/** Whether it leads to children. */
	readonly many: boolean;
	readonly columns: readonly Column[];
	readonly target: Relation;
	readonly targetColumns: readonly Column[];
}

/** A way from the rows of one relation to those of another. */
export interface Link {
	readonly kind: 'key' | 'junction' | 'path';
	readonly hops: readonly Hop[];
	readonly many: boolean;
	/** The columns that it starts from. */
	readonly columns: readonly Column[];
	readonly target: Relation;
	/** Its names by rank. A name belongs to the links that rank it highest. */
	readonly names: readonly (string | undefined)[];
}

/** How many links deep a filter, a load or a nested write may go. MySQL nests no more than 63 queries. */
const deepestLink = 24;

export function checkDepth(what: string, depth: number): void {
	if (depth > deepestLink)
		throw new UsageError(`${what} goes more than ${deepestLink} links deep, which is the limit.`);
}

export function hopOf(key: ForeignKey, many: boolean, declared = false): Hop {
	const referring = key.columns.map(name => key.source.columns.find(column => column.name === name)!);
	const referred = key.targetColumns.map(name => key.target.columns.find(column => column.name === name)!);
	return many
		? {key, declared, many, columns: referred, target: key.source, targetColumns: referring}
		: {key, declared, many, columns: referring, target: key.target, targetColumns: referred};
}

/** The hop from a row to itself. */
export function ownHop(relation: Relation): Hop {
	const columns = relation.facts.identifier.map(column => column.name);
	return hopOf({name: '', source: relation, columns, target: relation, targetColumns: columns}, false, true);
}

export function linkOver(kind: Link['kind'], hops: readonly Hop[], names: Link['names'] = []): Link {
	return {kind, hops, names, many: hops.some(hop => hop.many), columns: hops[0]!.columns, target: hops.at(-1)!.target};
}

/** Whether two keys are the same one, though they may come from before and after a `refresh`. */
export function sameKey(a: ForeignKey, b: ForeignKey): boolean {
	return a === b || (a.name === b.name && sameRelation(a.source, b.source) && a.columns.join() === b.columns.join());
}

export function sameLink(a: Link, b: Link): boolean {
	const same = ({key, many}: Hop, at: number): boolean => many === b.hops[at]!.many && sameKey(key, b.hops[at]!.key);
	return a === b || (a.hops.length === b.hops.length && a.hops.every(same));
}

/** Whether the catalog vouches that a hop finds one row at most. */
export function findsOne({target, targetColumns}: Hop): boolean {
	return target.facts.keys.some(key => key.columns.every(column => targetColumns.includes(column)));
}

/** Whether the server can seek a hop's rows by an index, and so can afford to for one row after another. */
export function isIndexed(hop: Hop): boolean {
	const {targetColumns, target} = hop;
	const starts = (names: readonly string[]): boolean =>
		targetColumns.every(({sqlName}) => names.slice(0, targetColumns.length).includes(sqlName));
	const {keys, lookups} = target.facts.definition;
	return findsOne(hop) || keys.some(key => starts(key.columns)) || lookups.some(starts);
}

/** Whether a hop passes over the rows of tables that inherit from its target, as a foreign key does. */
export const skipsHeirs = ({many, declared, target}: Hop): boolean =>
	!many && !declared && target.facts.definition.tableOid !== undefined;
