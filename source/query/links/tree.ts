// What `with` was given, checked against the catalog.
import {
	type Catalog,
	type Column,
	type Link,
	LinkDirectory,
	type LinkStep,
	type Relation,
	checkDepth,
	checkExpected,
	findLink,
} from '../../catalog/index.js';
import {LruCache} from '../../connection/index.js';
import {type CompileContext, handWritten, compileContextFor} from '../../engine/index.js';
import {UsageError, describeValue, surplus} from '../../errors/index.js';
import {type Alias, collision, isPlainObject} from '../../record/index.js';
import {Fragment, concat} from '../../sql/internal.js';
import {FilterCompiler} from '../filters/filter.js';
import type {Predicate} from '../filters/predicate.js';
import {checkCount, isDescending} from '../state.js';
import {summable} from '../totals.js';
import {byName, qualified} from './correlated.js';
import {LinkQuery, LinkResult, type LinkState} from './link-query.js';
import {scalarOf} from './subqueries.js';

export interface Sort {
	readonly by: Fragment;
	readonly descending: boolean;
}

/** One thing to load by way of a link. */
export interface LinkNode {
	readonly aliases: readonly Alias[];
	readonly link: Link;
	readonly gives: 'records' | Exclude<LinkState['ending'], 'first' | undefined>;
	/** Whether it is one record or value, and not a list. */
	readonly one: boolean;
	/** What it reads of each row: the selected columns, or the one that it plucks or adds up. */
	readonly columns: readonly Column[];
	readonly filter: Predicate;
	readonly order: readonly Sort[];
	readonly limit: number | undefined;
	readonly offset: number;
	readonly tree: Tree;
}

/** What to load for the records of one relation. */
export interface Tree {
	/** Whether it serves every query that names these links. */
	readonly kept?: boolean;
	readonly nodes: readonly LinkNode[];
	readonly computed: readonly {readonly alias: Alias; readonly fragment: Fragment}[];
}

const link = (...given: unknown[]): LinkQuery =>
	new LinkQuery({name: given[0] as string, mistake: surplus('link', given, 1)});

function stateOf(name: string, alias: unknown): LinkState {
	const built = typeof alias === 'function' ? (alias as (given: typeof link) => unknown)(link) : undefined;
	if (built instanceof LinkQuery || built instanceof LinkResult) return built.state;
	const what = typeof alias === 'function' ? `gave ${describeValue(built)}` : `is ${describeValue(alias)}`;
	throw new UsageError(
		`The alias "${name}" ${what}. An alias is a sql\`…\` fragment, or a function such as link => link('name').`,
	);
}

/** The expression for an alias that a query is ordered by, if there is one of that name. */
export function sortByAlias(
	compilation: CompileContext,
	relation: Relation,
	{nodes, computed}: Tree,
	name: string,
): Fragment | undefined {
	const node = nodes.find(({aliases}) => aliases.some(alias => alias.name === name));
	if (!node) return computed.find(({alias}) => alias.name === name)?.fragment;
	if (node.one && node.gives !== 'records') return scalarOf(compilation.engine, byName(relation), node);
	if (relation.shape.find(name) !== undefined) return undefined;
	throw new UsageError(`orderBy takes an alias only if that is one value, such as a count, and "${name}" is not.`);
}

function columnsOf({target}: Link, {ending, column, selection}: LinkState): readonly Column[] {
	const selected = selection?.map(name => {
		if (typeof name !== 'string')
			throw new UsageError("A link's query selects only columns. For SQL, give it an alias by with.");
		return target.column(name);
	});
	if (selected?.length === 0) throw new UsageError('select takes at least one column.');
	if (ending === 'count' || ending === 'exists') return [];
	if (ending === 'sum' || ending === 'avg') return [summable(target, ending, column!)];
	return ending && ending !== 'first' ? [target.column(column!)] : selected ? [...new Set(selected)] : target.columns;
}

function nodeOf(
	compilation: CompileContext,
	aliases: readonly Alias[],
	own: Link,
	state: LinkState,
	outer: number,
): LinkNode {
	const {target, many, hops} = own;
	const {ending = 'records', filters = [], order = []} = state;
	const depth = outer + hops.length;
	if (state.mistake) throw state.mistake;
	checkDepth('with', depth);
	compilation.reached.push(...hops.map(hop => hop.target));
	const tree = treeOf(compilation, target, state.links ?? [], depth);
	const columns = columnsOf(own, state);
	if (columns === target.columns) checkExpected(target);
	const columnSql = (column: Column): Fragment => concat(qualified(target, column).quoted);
	const sorts = order.map(({by, direction}) => ({
		by:
			by instanceof Fragment
				? handWritten(by, compilation, target)
				: (sortByAlias(compilation, target, tree, by) ?? columnSql(target.column(by))),
		descending: isDescending(direction),
	}));
	const ties = many ? target.facts.identifier.filter(({name}) => !order.some(({by}) => by === name)) : [];
	const limit = checkCount('limit', state.limit);
	return {
		aliases,
		link: own,
		gives: ending === 'first' ? 'records' : ending,
		one: !many || (ending !== 'records' && ending !== 'pluck'),
		columns,
		filter: FilterCompiler.linked(compilation, target, depth, filters),
		order: [...sorts, ...ties.map(column => ({by: columnSql(column), descending: false}))],
		limit: ending === 'first' ? Math.min(limit ?? 1, 1) : limit,
		offset: checkCount('offset', state.offset) ?? 0,
		tree,
	};
}

/** `depth` is the number of links that lead to the relation. */
export function treeOf(compilation: CompileContext, relation: Relation, given: readonly unknown[], depth = 0): Tree {
	const aliases = new Map<string, unknown>();
	const named = new Map<Link, {names: Set<string>; further: string[]}>();
	for (const item of given) {
		if (isPlainObject(item)) {
			for (const [name, alias] of Object.entries(item)) aliases.set(name, alias);
			continue;
		}

		if (typeof item !== 'string')
			throw new UsageError(`with takes the names of links or an object of aliases, and got ${describeValue(item)}.`);
		const [{name, link: first}] = LinkDirectory.steps(relation, item) as [LinkStep];
		if (!named.has(first)) named.set(first, {names: new Set(), further: []});
		named.get(first)!.names.add(name);
		if (name !== item) named.get(first)!.further.push(item.slice(name.length + 1));
	}

	const nodes: LinkNode[] = [];
	const computed: Tree['computed'][number][] = [];
	for (const [own, {names, further}] of named) {
		const whole = [...names].filter(name => !aliases.has(name)).map(name => ({name, link: own, whole: true}));
		if (whole.length > 0) nodes.push(nodeOf(compilation, whole, own, {name: '', links: further}, depth));
	}

	for (const [name, alias] of aliases) {
		if (alias instanceof Fragment) {
			const fragment = concat('(', handWritten(alias, compilation, relation), ')');
			computed.push({alias: {name, link: undefined, whole: false}, fragment});
		} else {
			const state = stateOf(name, alias);
			const own = findLink(relation, state.name);
			nodes.push(nodeOf(compilation, [{name, link: own, whole: false}], own, state, depth));
		}
	}

	return {nodes, computed};
}

const keptTrees = new WeakMap<Catalog, LruCache<{readonly tree: Tree; readonly reached: readonly Relation[]}>>();

/** The same for a query. Links that are only named hold no values, so theirs is worked out once. */
export function treeFor(
	catalog: Catalog,
	compilation: CompileContext,
	relation: Relation,
	given: readonly unknown[],
): Tree {
	if (relation.facts.called || !given.every(item => typeof item === 'string'))
		return treeOf(compilation, relation, given);
	let trees = keptTrees.get(catalog);
	if (!trees) keptTrees.set(catalog, (trees = new LruCache(500)));
	const key = relation.facts.quoted + JSON.stringify(given);
	let kept = trees.get(key);
	if (!kept) {
		const own = compileContextFor(compilation.engine);
		kept = trees.set(key, {tree: {...treeOf(own, relation, given), kept: true}, reached: own.reached});
	}

	compilation.reached.push(...kept.reached);
	return kept.tree;
}

/** Refuses a link under the name of a column, which a plain object has no room for. */
export function checkNames(relation: Relation, columns: readonly Column[], {nodes, computed}: Tree): void {
	const names = [...nodes.flatMap(node => node.aliases), ...computed.map(({alias}) => alias)].map(({name}) => name);
	const twice = columns.find(({name}) => names.includes(name));
	if (twice) throw collision(relation.name, twice.name);
	for (const node of nodes) if (node.gives === 'records') checkNames(node.link.target, node.columns, node.tree);
}
