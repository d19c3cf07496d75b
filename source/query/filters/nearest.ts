import type {Relation} from '../../catalog/index.js';
import {type CompileContext, type Metric, OnRelation} from '../../engine/index.js';
import {UsageError, checkArity, checkOptions, describeValue} from '../../errors/index.js';
import {Fragment, concat} from '../../sql/internal.js';
import {qualified} from '../links/correlated.js';
import {snapshot} from './operators.js';

const metrics: readonly Metric[] = ['l2', 'cosine', 'inner'];

class Distance extends OnRelation {
	readonly #column: string;
	readonly #vector: unknown;
	readonly #metric: Metric;

	constructor(column: string, vector: unknown, metric: Metric) {
		super();
		this.#column = column;
		this.#vector = vector;
		this.#metric = metric;
	}

	on(relation: Relation | undefined, {engine}: CompileContext): Fragment {
		if (!relation) throw new UsageError('nearest belongs in a query: in its orderBy, where, select or with.');
		const column = relation.column(this.#column);
		const codec = column.codec.replaced ?? column.codec;
		if (!codec.takesNumbers)
			throw new UsageError(`nearest needs vectors, and ${relation.name}.${column.name} is ${codec.name}.`);
		try {
			return concat(
				'(',
				engine.syntax.distance(qualified(relation, column), codec.encode(this.#vector), this.#metric),
				')',
			);
		} catch (error) {
			throw relation.shape.locate(error, column.index);
		}
	}
}

/**
 * The distance of a column of vectors from one vector: an order that the column's index serves. The metric is `'l2'`
 * unless it is given, and `'inner'` is the inner product negated.
 *
 * @example
 * db.from('candy').orderBy(nearest('taste', [0.9, 0.1, 0], {metric: 'cosine'})).limit(5);
 */
export function nearest(
	column: string,
	vector: readonly number[] | Float32Array | string,
	options: {readonly metric?: 'l2' | 'cosine' | 'inner' | undefined} = {},
): Fragment<number> {
	checkArity('nearest', arguments, 3);
	checkOptions('nearest', options, ['metric']);
	const {metric = 'l2'} = options;
	if (!metrics.includes(metric))
		throw new UsageError(`metric is one of '${metrics.join("', '")}', and got ${describeValue(metric)}.`);
	return new Fragment(['', ''], [new Distance(column, snapshot(vector), metric)]);
}
