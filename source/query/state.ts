import type {Column, RelationName} from '../catalog/index.js';
import {UsageError, describeValue} from '../errors/index.js';
import type {Fragment} from '../sql/internal.js';
import type {FilterCompiler} from './filters/filter.js';
import {snapshot} from './filters/operators.js';
import type {Predicate} from './filters/predicate.js';

/** A column's name, or any SQL. */
export type Expression = string | Fragment;

/** The options of `lock`. */
export interface LockOptions {
	/** Passes over rows that another transaction has locked. */
	readonly skipLocked?: boolean | undefined;
	/** Fails with a `TimeoutError` instead of waiting for such a row. */
	readonly noWait?: boolean | undefined;
}

/** A filter that waits for the catalog, since a query reports its errors only when it runs. */
export type LazyFilter = (compiler: FilterCompiler) => Predicate;

/** Everything that a `Query` was told, unchecked. */
export interface QueryState {
	readonly name: RelationName;
	/** Given if the name is a function's. */
	readonly args?: unknown;
	/** An argument that a method had no use for. */
	readonly mistake?: Error | undefined;
	readonly filters?: readonly LazyFilter[];
	/** Conditions that no row passes two of. Each is sought by a SELECT of its own, with the query's order and limit. */
	readonly branches?: readonly Predicate[] | undefined;
	/** For an UPDATE or a DELETE, whose result will not show the types of the filters' columns: the columns that it writes. */
	readonly uncheckedColumns?: readonly Column[];
	readonly all?: boolean;
	readonly selection?: readonly Expression[];
	readonly distinct?: boolean;
	readonly groupBy?: readonly Expression[];
	readonly having?: readonly LazyFilter[];
	readonly order?: readonly {readonly by: Expression; readonly direction: string | undefined}[];
	/** Boxed, so that `limit(undefined)` is an error and not the absence of a limit. */
	readonly limit?: {readonly count: number};
	readonly offset?: {readonly count: number};
	readonly lock?: LockOptions;
	readonly links?: readonly unknown[];
	/** Whether a key leaves one row at most. */
	readonly single?: boolean;
	readonly signal?: AbortSignal;
	readonly timeout?: number;
	readonly replica?: boolean;
	/** How much of each value a sort must look at, where the engine's own limit is too little. */
	readonly sortBytes?: number;
}

export function lazyFilter(filter: unknown, parameters: unknown[]): LazyFilter {
	const [kept, values] = [snapshot(filter), parameters.map(snapshot)];
	return compiler => compiler.filter(kept, values);
}

export function moreLinks({links = []}: Pick<QueryState, 'links'>, more: readonly unknown[]): unknown[] {
	return [...links, ...more.map(snapshot)];
}

export function isDescending(direction: string | undefined): boolean {
	const word = direction === undefined ? 'asc' : typeof direction === 'string' && direction.toLowerCase();
	if (word === 'asc' || word === 'desc') return word === 'desc';
	throw new UsageError(`orderBy takes the direction 'asc' or 'desc', and got ${describeValue(direction)}.`);
}

export function checkCount(method: string, box: {count: number} | undefined): number | undefined {
	if (!box || (Number.isSafeInteger(box.count) && box.count >= 0)) return box?.count;
	throw new UsageError(`${method} takes a whole number, 0 or more, and got ${describeValue(box.count)}.`);
}
