import {isSet} from 'node:util/types';
import {type Column, LinkDirectory, type Relation, checkDepth, findLink} from '../../catalog/index.js';
import {type Comparison, type Engine, type CompileContext, untyped} from '../../engine/index.js';
import {SchemaError, UsageError, ValueError, checkOptions, describeValue} from '../../errors/index.js';
import {Value, isPlainObject} from '../../record/index.js';
import {
	Embeddable,
	Fragment,
	type UntrustedNode,
	bindText,
	concat,
	enclose,
	parseUntrusted,
} from '../../sql/internal.js';
import {type Stored, literalOf} from '../../types/index.js';
import {anyLinked, qualified} from '../links/correlated.js';
import type {LazyFilter} from '../state.js';
import {Combination, LinkCondition, Operator} from './operators.js';
import {type Predicate, allOf, anyOf} from './predicate.js';
import {amongSelected} from './subquery.js';

function combine({syntax}: Engine, {name, terms}: Combination, compile: (term: unknown) => Predicate): Predicate {
	const predicates = terms.map(compile);
	if (name !== 'not') return name === 'and' ? allOf(predicates) : anyOf(predicates);
	const [only] = predicates as [Predicate];
	return typeof only === 'boolean' ? !only : syntax.not(only);
}

const unwrapped = (value: unknown): unknown => (value instanceof Value ? value[literalOf]() : value);

/** Where a filter stands. */
interface FilterOptions {
	/** How many links lead to it. Past the first table, its columns go by their table's name. */
	readonly depth?: number;
	/** Given where the statement locks the rows that it looks at. It learns whether every row must be in a list of keys. */
	readonly seeking?: {found: boolean} | undefined;
	readonly negated?: boolean;
	readonly compared?: Column[];
}

/** Turns the filters of a query on one relation into SQL. */
export class FilterCompiler {
	readonly compilation: CompileContext;
	readonly engine: Engine;
	readonly relation: Relation;
	/** The columns that it has compared with values. */
	readonly compared: Column[];
	readonly #setting: FilterOptions;

	constructor(compilation: CompileContext, relation: Relation, setting: FilterOptions = {}) {
		this.compilation = compilation;
		this.engine = compilation.engine;
		this.relation = relation;
		this.compared = setting.compared ?? [];
		this.#setting = setting;
	}

	/** The filters of rows that are `depth` links away, whose types the result does not show. */
	static linked(
		compilation: CompileContext,
		relation: Relation,
		depth: number,
		filters: readonly LazyFilter[],
	): Predicate {
		const compiler = new FilterCompiler(compilation, relation, {depth});
		const predicate = allOf(filters.map(filter => filter(compiler)));
		if (compiler.compared.length > 0) compilation.compared.add(relation);
		return typeof predicate === 'boolean'
			? predicate
			: allOf([predicate, compilation.engine.syntax.stillTyped?.(compiler.compared) ?? true]);
	}

	/** Any form that `where` takes. */
	filter(filter: unknown, parameters: readonly unknown[] = []): Predicate {
		const {dialect} = this.engine;
		if (typeof filter === 'string')
			return untyped(enclose(bindText(filter, parameters, dialect), dialect), this.compilation, this.relation);
		if (parameters.length > 0) throw new UsageError('Only a filter that is text takes parameters after it.');
		if (filter instanceof Fragment) return untyped(enclose(filter, dialect), this.compilation, this.relation);
		if (filter instanceof Combination) {
			return combine(this.engine, filter, term => this.#within(filter).#inner(filter.name, term));
		}

		if (!isPlainObject(filter)) {
			const what =
				filter instanceof Operator
					? 'an operator with no column'
					: filter instanceof LinkCondition
						? `${filter.name}() with no link`
						: describeValue(filter);
			throw new UsageError(`A filter is text, a sql\`…\` fragment or an object of columns, and this is ${what}.`);
		}

		return allOf(Object.keys(filter).map(name => this.#condition(name, filter[name])));
	}

	/** A filter from outside the program, which can reach only the allowed columns. */
	untrusted(text: string, values: readonly unknown[], options: {readonly allow: readonly string[]}): Predicate {
		checkOptions('whereUntrusted', options, ['allow']);
		if (!Array.isArray(options.allow) || !Array.isArray(values)) {
			throw new UsageError('whereUntrusted takes the text, an array of its values, and {allow: [...columns]}.');
		}

		const allowed = new Map(options.allow.map((name: string) => [name, this.relation.column(name)]));
		const compile = (node: UntrustedNode): Predicate => {
			if (node.kind !== 'term') return (node.kind === 'and' ? allOf : anyOf)(node.terms.map(compile));
			const column = allowed.get(node.column);
			if (!column) {
				const choices = [...allowed.keys()].join(', ') || 'none';
				throw new UsageError(
					`The filter may not use "${node.column}", at position ${node.position}. It may use: ${choices}.`,
				);
			}

			const value: unknown = values[node.parameter];
			if (value instanceof Fragment)
				throw this.relation.shape.misfit(column.index, 'whereUntrusted takes no SQL as a value');
			if (node.operator === 'like' || node.operator === 'ilike') return this.#like(column, value, node.operator);
			return this.#compare(column, node.operator === '!=' ? '<>' : node.operator, value);
		};

		return compile(parseUntrusted(text, values.length));
	}

	#inner(owner: string, filter: unknown): Predicate {
		// Data that was meant as a filter object may turn out to be a string.
		if (typeof filter === 'string') throw new UsageError(`${owner}() takes SQL only as a sql\`…\` fragment.`);
		if (filter === undefined) throw new UsageError(`${owner}() takes a filter, and got undefined.`);
		return this.filter(filter);
	}

	#column(name: string): Column {
		const {relation} = this;
		if (relation.shape.find(name) === undefined && LinkDirectory.of(relation).has(name))
			throw new SchemaError(
				`Relation "${relation.name}" has no column "${name}". It is a link, so filter it by has() or every().`,
			);
		return this.#setting.depth ? qualified(relation, relation.column(name)) : relation.column(name);
	}

	#onLink(name: string, {name: method, filter}: LinkCondition): Predicate {
		const {compilation, relation} = this;
		const link = findLink(relation, name);
		const depth = (this.#setting.depth ?? 0) + link.hops.length;
		checkDepth('The filter', depth);
		const start = compilation.reached.length;
		const inner = FilterCompiler.linked(compilation, link.target, depth, [compiler => compiler.#inner(method, filter)]);
		const failing = (): Predicate => (typeof inner === 'boolean' ? !inner : concat('(', inner, ') IS NOT TRUE'));
		const found = anyLinked(compilation, relation, link, method === 'has' ? inner : failing(), start);
		return method === 'has' ? found : found ? concat('NOT ', found) : true;
	}

	#condition(name: string, condition: unknown): Predicate {
		if (condition instanceof Combination) {
			if (condition.terms.length === 0 && !LinkDirectory.of(this.relation).has(name)) this.#column(name);
			return combine(this.engine, condition, term => this.#within(condition).#condition(name, term));
		}

		if (condition instanceof LinkCondition) return this.#onLink(name, condition);
		const column = this.#column(name);
		if (!(condition instanceof Operator)) {
			const {listLike, takesNumbers} = column.codec;
			const isList = Array.isArray(condition) && !listLike && !(takesNumbers && typeof condition[0] === 'number');
			return isList ? this.#oneOf(column, condition) : this.#compare(column, '=', condition);
		}

		const [first, second] = condition.operands;
		switch (condition.name) {
			case 'between':
				return allOf([this.#compare(column, '>=', first), this.#compare(column, '<=', second)]);
			case 'like':
			case 'ilike':
				return this.#like(column, first, condition.name);
			case 'oneOf':
				return this.#oneOf(column, first);
			case 'contains':
				return this.#located(column, () => this.engine.syntax.contains(column, this.#defined(unwrapped(first))));
			default:
				return this.#compare(column, condition.name, first);
		}
	}

	/** Encodes a value that is compared with a column. It need not fit the column's length or precision. */
	operand(column: Column, value: unknown): Stored {
		const {codec} = column;
		if (this.compared.at(-1) !== column) this.compared.push(column);
		try {
			return (codec.unbounded ?? codec).encode(this.#defined(value));
		} catch (error) {
			throw this.relation.shape.locate(error, column.index);
		}
	}

	#within({name}: Combination): FilterCompiler {
		if (name === 'and') return this;
		const {depth, negated} = this.#setting;
		return new FilterCompiler(this.compilation, this.relation, {
			depth,
			negated: negated === true || name === 'not',
			compared: this.compared,
		});
	}

	#compare(column: Column, operator: Comparison, given: unknown): Predicate {
		const value = unwrapped(given);
		if (value instanceof Fragment)
			return concat(
				`${column.quoted} ${operator} `,
				untyped(enclose(value, this.engine.dialect), this.compilation, this.relation),
			);
		if (value instanceof Embeddable)
			throw this.relation.shape.misfit(column.index, 'a query is a list; use oneOf(query)');
		if (value === null && (operator === '=' || operator === '<>'))
			return this.engine.syntax.isNull(column, operator === '=');
		const operand = this.operand(column, value);
		return this.#located(column, () => this.engine.syntax.compare(column, operator, operand));
	}

	#oneOf(column: Column, list: unknown): Predicate {
		const {seeking, negated = false} = this.#setting;
		if (list instanceof Embeddable)
			return this.#located(column, () => amongSelected(this.compilation, this.relation, column, list, negated));
		if (!Array.isArray(list) && !isSet(list)) {
			throw this.relation.shape.misfit(
				column.index,
				`oneOf takes an array, a Set or a query, got ${describeValue(list)}`,
			);
		}

		const given = Array.from(list as Iterable<unknown>, unwrapped);
		const values = given.filter(value => value !== null).map(value => this.operand(column, value));
		const {facts, foreignKeys} = this.relation;
		const isIndexed = (): boolean =>
			facts.keys.some(key => key.columns[0] === column) || foreignKeys.some(key => key.columns[0] === column.name);
		const seeks = seeking && values.length === given.length && isIndexed();
		if (seeks) seeking.found = true;
		const place = seeks ? 'locking' : negated ? 'negated' : 'plain';
		const among = values.length > 0 && this.engine.syntax.oneOf(column, values, place);
		return values.length < given.length ? anyOf([among, this.#compare(column, '=', null)]) : among;
	}

	#like(column: Column, pattern: unknown, operator: 'like' | 'ilike'): Predicate {
		return this.#located(column, () => {
			if (typeof pattern !== 'string')
				throw new ValueError(`${operator} takes a string, got ${describeValue(pattern)}`);
			// PostgreSQL fails on this, but only for the rows that match up to there.
			if (pattern.replaceAll(/\\./gs, '').endsWith('\\'))
				throw new ValueError('a pattern cannot end in a lone backslash; double it');
			return this.engine.syntax.like(column, pattern, operator === 'ilike');
		});
	}

	#defined(value: unknown): unknown {
		if (value === undefined) throw new ValueError('a filter cannot use undefined; use null for IS NULL');
		if (value === null) throw new ValueError('null compares only by equality, or by ne(null)');
		return value;
	}

	#located(column: Column, build: () => Fragment): Fragment {
		try {
			return build();
		} catch (error) {
			throw this.relation.shape.locate(error, column.index);
		}
	}
}
