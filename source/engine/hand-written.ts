// SQL of the caller's as part of a statement.
import {type Column, type Relation, sameRelation} from '../catalog/index.js';
import {Embeddable, Fragment, FragmentBuilder, Identifier, RepeatedValue, concat, embed} from '../sql/internal.js';
import type {Engine} from './engine.js';
import {Untyped} from './statement.js';

/** The statement that is being built, as its parts see it. */
export interface CompileContext {
	readonly engine: Engine;
	/** The relation that it changes. */
	written?: Relation;
	/** The further relations that it reads, each time that it does. */
	readonly reached: Relation[];
	/** Those of them whose columns it compares with values. */
	readonly compared: Set<Relation>;
	/** The SQL of the caller's that is in it. */
	readonly handWritten: Fragment[];
}

export const compileContextFor = (engine: Engine): CompileContext => ({
	engine,
	reached: [],
	compared: new Set(),
	handWritten: [],
});

/** Whether what the statement has reached since `start` must be read before it changes anything. */
export function mustReadFirst({engine, written, reached}: CompileContext, start: number): boolean {
	if (!written || !engine.syntax.subqueriesNeedDerivedTable) return false;
	return reached
		.slice(start)
		.some(relation => [relation.kind, written.kind].includes('view') || sameRelation(relation, written));
}

/** A query as part of another statement. */
export interface Subquery {
	/** What it selects. A fragment has no column. */
	readonly columns: readonly (Column | undefined)[];
	/** Whether it must stand in a table of its own: anywhere, or as a list. */
	readonly needsDerivedTable: 'always' | 'as a list' | undefined;
	readonly select: Fragment;
}

export const subqueryOf = (query: Embeddable, compilation: CompileContext): Subquery =>
	query[embed](compilation as never) as Subquery;

/** A query in hand-written SQL, in parentheses unless it has them. */
function embedded(query: Embeddable, compilation: CompileContext, before: string, after: string): Fragment {
	const {select, needsDerivedTable} = subqueryOf(query, compilation);
	const isList = /\b(?:in|any|all|some)[\s(]*$/i.test(before.slice(-40));
	const own =
		needsDerivedTable === 'always' || (needsDerivedTable && isList)
			? concat('SELECT * FROM (', select, ') AS relvar_rows')
			: select;
	return before.trimEnd().endsWith('(') && after.trimStart().startsWith(')') ? own : concat('(', own, ')');
}

/** Part of a fragment that is SQL once it is known which relation the fragment is about. */
export abstract class OnRelation {
	abstract on(relation: Relation | undefined, compilation: CompileContext): Fragment;
}

/** The parameters that fragments have given so far, by fragment and by place in it. */
export type SharedParameters = Map<Fragment, unknown[]>;

/**
 * Marks the values of a hand-written fragment as `Untyped`, so that it can be combined with typed SQL. With `shared`,
 * a fragment that stands in several places has the same parameters in each, so the server sees one expression.
 */
export function untyped(
	root: Fragment,
	compilation: CompileContext,
	about?: Relation,
	shared?: SharedParameters,
): Fragment {
	const builder = new FragmentBuilder();
	const repeated = new Map<RepeatedValue, RepeatedValue>();
	const mark = (owner: Fragment, index: number): unknown => {
		const value = owner.values[index];
		if (value instanceof Identifier || value === undefined) return value;
		if (value instanceof OnRelation) return value.on(about, compilation);
		if (value instanceof Embeddable)
			return embedded(value, compilation, owner.strings[index]!, owner.strings[index + 1]!);
		if (value instanceof RepeatedValue) {
			if (!repeated.has(value)) repeated.set(value, new RepeatedValue(new Untyped(value.value)));
			return repeated.get(value);
		}

		if (!shared) return new Untyped(value);
		if (!shared.has(owner)) shared.set(owner, []);
		return (shared.get(owner)![index] ??= new RepeatedValue(new Untyped(value)));
	};

	// A fragment that a loop builds up can nest deeper than the call stack.
	const stack = [{fragment: root, index: 0}];
	for (let top = stack.at(-1); top; top = stack.at(-1)) {
		const {strings, values} = top.fragment;
		builder.add(strings[top.index]!);
		const value = values[top.index];
		if (top.index++ === values.length) stack.pop();
		else if (value instanceof Fragment) stack.push({fragment: value, index: 0});
		else builder.value(mark(top.fragment, top.index - 1));
	}

	const marked = builder.build();
	compilation.handWritten.push(marked);
	return marked;
}

/** The same, where more SQL follows. A comment at its end must not swallow that. */
export function handWritten(
	fragment: Fragment,
	compilation: CompileContext,
	about?: Relation,
	shared?: SharedParameters,
): Fragment {
	const marked = untyped(fragment, compilation, about, shared);
	return /--|#/.test(marked.strings.at(-1)!) ? concat(marked, '\n') : marked;
}
