import type {Column, Relation} from '../../catalog/index.js';
import {type Comparison, type Engine, untyped} from '../../engine/index.js';
import {UsageError, ValueError, checkOptions, describeValue} from '../../errors/index.js';
import {Value} from '../../record/index.js';
import {Fragment, type UntrustedNode, bindText, concat, enclose, parseUntrusted, sql} from '../../sql/internal.js';
import {type Stored, literalOf} from '../../types/index.js';
import {Combination, Operator, isPlainObject} from './operators.js';

/** A condition as SQL, or `true` or `false` where it is known without asking the server. */
export type Predicate = Fragment | boolean;

function join(terms: readonly Predicate[], word: 'AND' | 'OR'): Predicate {
	const neutral = word === 'AND';
	if (terms.includes(!neutral)) return !neutral;
	const fragments = terms.filter(term => term instanceof Fragment);
	return fragments.length > 1 ? concat('(', sql.join(fragments, ` ${word} `), ')') : (fragments[0] ?? neutral);
}

export const allOf = (terms: readonly Predicate[]): Predicate => join(terms, 'AND');

export const anyOf = (terms: readonly Predicate[]): Predicate => join(terms, 'OR');

/** The SQL for a WHERE or HAVING, or none if every row passes. */
export function clauseOf(predicate: Predicate): Fragment | undefined {
	return predicate === true ? undefined : predicate || concat('1 = 0');
}

function combine({syntax}: Engine, {name, terms}: Combination, compile: (term: unknown) => Predicate): Predicate {
	const predicates = terms.map(compile);
	if (name !== 'not') return name === 'and' ? allOf(predicates) : anyOf(predicates);
	const [only] = predicates as [Predicate];
	return typeof only === 'boolean' ? !only : syntax.not(only);
}

const unwrapped = (value: unknown): unknown => (value instanceof Value ? value[literalOf]() : value);

/** Turns the filters of a query on one relation into SQL. */
export class FilterCompiler {
	readonly engine: Engine;
	readonly relation: Relation;
	/** Given where the statement locks the rows that it looks at. It learns whether every row must be in a list of keys. */
	readonly #seeking: {found: boolean} | undefined;
	readonly #negated: boolean;
	/** The columns that it has compared with values. */
	readonly compared: Column[];

	constructor(
		engine: Engine,
		relation: Relation,
		seeking?: {found: boolean},
		negated = false,
		compared: Column[] = [],
	) {
		this.compared = compared;
		this.#seeking = seeking;
		this.#negated = negated;
		this.engine = engine;
		this.relation = relation;
	}

	/** Any form that `where` takes. */
	filter(filter: unknown, parameters: readonly unknown[] = []): Predicate {
		const {dialect} = this.engine;
		if (typeof filter === 'string') return untyped(enclose(bindText(filter, parameters, dialect), dialect));
		if (parameters.length > 0) throw new UsageError('Only a filter that is text takes parameters after it.');
		if (filter instanceof Fragment) return untyped(enclose(filter, dialect));
		if (filter instanceof Combination) {
			return combine(this.engine, filter, term => {
				// Data that was meant as a filter object may turn out to be a string.
				if (typeof term === 'string') throw new UsageError(`${filter.name}() takes SQL only as a sql\`…\` fragment.`);
				return this.#within(filter).filter(term);
			});
		}

		if (!isPlainObject(filter)) {
			const what = filter instanceof Operator ? 'an operator with no column' : describeValue(filter);
			throw new UsageError(`A filter is text, a sql\`…\` fragment or an object of columns, and this is ${what}.`);
		}

		return allOf(Object.keys(filter).map(name => this.condition(this.relation.column(name), filter[name])));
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

	condition(column: Column, condition: unknown): Predicate {
		if (condition instanceof Combination)
			return combine(this.engine, condition, term => this.#within(condition).condition(column, term));
		if (!(condition instanceof Operator)) {
			const isList = Array.isArray(condition) && !column.codec.listLike;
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
		return new FilterCompiler(this.engine, this.relation, undefined, this.#negated || name === 'not', this.compared);
	}

	#compare(column: Column, operator: Comparison, given: unknown): Predicate {
		const value = unwrapped(given);
		if (value instanceof Fragment)
			return concat(`${column.quoted} ${operator} `, untyped(enclose(value, this.engine.dialect)));
		if (value === null && (operator === '=' || operator === '<>'))
			return this.engine.syntax.isNull(column, operator === '=');
		const operand = this.operand(column, value);
		return this.#located(column, () => this.engine.syntax.compare(column, operator, operand));
	}

	#oneOf(column: Column, list: unknown): Predicate {
		if (!Array.isArray(list) && !(list instanceof Set)) {
			throw this.relation.shape.misfit(column.index, `oneOf takes an array or a Set, got ${describeValue(list)}`);
		}

		const given = Array.from(list as Iterable<unknown>, unwrapped);
		const values = given.filter(value => value !== null).map(value => this.operand(column, value));
		const {facts, foreignKeys} = this.relation;
		const isIndexed = (): boolean =>
			facts.keys.some(key => key.columns[0] === column) || foreignKeys.some(key => key.columns[0] === column.name);
		const seeks = this.#seeking && values.length === given.length && isIndexed();
		if (seeks) this.#seeking.found = true;
		const place = seeks ? 'locking' : this.#negated ? 'negated' : 'plain';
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
