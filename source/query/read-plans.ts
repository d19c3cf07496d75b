// Keeps the statement and the reader of a query for others of the same shape. Only their filters are compiled each time.
import type {Catalog, Relation} from '../catalog/index.js';
import {LruCache} from '../connection/index.js';
import {type Statement, hasLongList, statementOf} from '../engine/index.js';
import {clauseOf} from './filters/predicate.js';
import type {LinkedQuery} from './links/with.js';
import type {Select} from './select.js';
import type {QueryState} from './state.js';

/** How the records or the objects of a query are read. */
export interface ReadPlan {
	readonly statement: Statement;
	/** Given if the statement has no reader, since its links need more than its rows. */
	readonly linked?: LinkedQuery;
}

interface Kept extends ReadPlan {
	/** The relations that its links read. */
	readonly reached: readonly Relation[];
}

const mostPlans = 500;
/** With `mostPlans`, this bounds what a catalog keeps. */
const longestKey = 2000;

type Spelling<T> = (part: T) => string | undefined;

const word: Spelling<unknown> = part => (typeof part === 'string' ? `${part.length}:${part}` : undefined);
const number: Spelling<unknown> = part => (typeof part === 'number' ? String(part) : undefined);
const never: Spelling<unknown> = () => undefined;
const ignored: Spelling<unknown> = () => '';

function each<T>(parts: readonly T[], spell: Spelling<T>): string | undefined {
	let all = '';
	for (const part of parts) {
		const own = spell(part);
		if (own === undefined) return undefined;
		all += own;
	}

	return all;
}

/** Each part of a query as a text that differs wherever its SQL would, or as `undefined` if it may hold a value or SQL. */
const spellings: {[Part in keyof QueryState]-?: Spelling<NonNullable<QueryState[Part]>>} = {
	selection: items => each(items, word),
	links: items => each(items, word),
	order: terms => each(terms, ({by, direction = 'asc'}) => each([by, direction], word)),
	limit: ({count}) => number(count),
	sortBytes: number,
	single: String,
	distinct: String,
	// The relation and the filters go into the key as SQL, and the rest is no part of the statement.
	...{name: ignored, filters: ignored, uncheckedColumns: ignored, mistake: ignored, all: ignored},
	...{signal: ignored, timeout: ignored, replica: ignored},
	...{args: never, branches: never, groupBy: never, having: never, offset: never, lock: never},
};

function shapeOf(state: QueryState): string | undefined {
	let shape = '';
	for (const name in state) {
		const part = state[name as keyof QueryState];
		const spell = spellings[name as keyof QueryState] as Spelling<unknown>;
		if (part === undefined || spell === ignored) continue;
		const own = spell(part);
		if (own === undefined) return undefined;
		shape += `${name}=${own};`;
	}

	return shape;
}

const byCatalog = new WeakMap<Catalog, LruCache<Kept>>();

/** The plan that `make` gives for a query. `variant` tells apart the plans that one query has. */
export function planFor(select: Select, variant: string, make: () => ReadPlan): ReadPlan {
	const {state, relation, context, compilation} = select;
	const shape = shapeOf(state);
	if (shape === undefined) return make();
	const clause = clauseOf(select.predicate());
	const where = clause ? statementOf(clause, context.engine.dialect) : {text: '', values: []};
	const key = `${variant} ${relation.facts.quoted} ${shape} ${where.text}`;
	if (key.length > longestKey || hasLongList(where)) return make();
	let plans = byCatalog.get(context.catalog);
	if (!plans) byCatalog.set(context.catalog, (plans = new LruCache(mostPlans)));
	const kept = plans.get(key);
	if (kept) {
		compilation.reached.push(...kept.reached);
		return {statement: {...kept.statement, values: where.values}, linked: kept.linked};
	}

	const start = compilation.reached.length;
	const plan = make();
	plans.set(key, {
		...plan,
		statement: {...plan.statement, values: []},
		reached: compilation.reached.slice(start),
	});
	return plan;
}
