import {type Relation, sameRelation} from '../../catalog/index.js';
import {plain} from '../../engine/index.js';
import {TransactionError, UsageError, checkFlags} from '../../errors/index.js';
import type {Select} from '../select.js';
import {guardedFilter} from './change.js';

/** The options of `truncate`. */
export interface TruncateOptions {
	/** Empties the tables that refer to it too, and those that refer to them. */
	readonly cascade?: boolean | undefined;
	/** Whether generated keys start again. Default: on MySQL they do, and on PostgreSQL they do not. */
	readonly restartIdentity?: boolean | undefined;
}

/** Refuses what an engine cannot do whose TRUNCATE takes one table, and always starts its counter again. */
function checkPlain(relation: Relation, {cascade, restartIdentity}: TruncateOptions): void {
	const child = cascade && relation.referencedBy.find(({source}) => !sameRelation(source, relation));
	if (child) {
		throw new UsageError(
			`This engine cannot truncate "${relation.name}" and "${child.source.name}", which refers to it, as one. In a transaction, use all().delete() on each, children first.`,
		);
	}

	if (restartIdentity === false && relation.columns.some(column => column.identity))
		throw new UsageError(
			'On this engine TRUNCATE always starts generated keys again. To keep the counter, use all().delete().',
		);
}

export async function truncate(select: Select, options: TruncateOptions): Promise<void> {
	const {context, relation, state} = select;
	const {syntax} = context.engine;
	checkFlags('truncate', options, ['cascade', 'restartIdentity']);
	if (state.filters) throw new UsageError('truncate removes every row, so it cannot follow a filter. Use delete().');
	guardedFilter(select, 'truncate');
	if (context.inTransaction && syntax.commitsImplicitly(['truncate'])) {
		throw new TransactionError(
			'TRUNCATE would commit the transaction on this engine. Use all().delete(), or run it outside.',
		);
	}

	if (!syntax.truncatesFreely) checkPlain(relation, options);
	const clauses = `${options.restartIdentity ? ' RESTART IDENTITY' : ''}${options.cascade ? ' CASCADE' : ''}`;
	const text = `TRUNCATE TABLE ${relation.facts.quoted}${syntax.truncatesFreely ? clauses : ''}`;
	await context.executor.run({...plain(text), writes: true}, context, {...select.options, replica: false});
}
