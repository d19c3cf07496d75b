import type {Cells} from '../catalog/index.js';
import {type CallContext, type Outcomes, type Unread, isExplainedBySchema, lookUp} from '../engine/index.js';
import {CommitUnknownError, ConnectionError, messageOf} from '../errors/index.js';
import {cellsOf, reshape} from '../record/index.js';
import {type Entry, without} from './entry.js';
import {cellsBy, isKnown} from './graph/draft.js';
import type {Step} from './sending/steps.js';
import {finish, settle} from './settle.js';

/**
 * Ends a write that is stored, though its rows did not come back: another session has deleted one or changed the table
 * in between, or the connection is lost. The records take what is known, and then their rows if those can be had.
 */
export async function storedUnread(
	context: CallContext,
	step: Step,
	{rows, cause}: Unread,
	unchanged: readonly Entry[],
): Promise<void> {
	const {relation} = step.run.reader;
	const {identifier} = relation.facts;
	if (
		cause instanceof ConnectionError ||
		(step.run.action === 'insert' &&
			rows.some(
				row =>
					!isKnown(
						cellsOf(
							identifier.filter(column => column.identity),
							row,
						),
					),
			))
	) {
		const message = `The write to "${relation.name}" is committed, but its rows could not be read back (${messageOf(cause)}). Look before you repeat it.`;
		throw new CommitUnknownError(message, {cause});
	}

	const written: Entry[] = [];
	settle(step, rows as Outcomes, written);
	finish(context.executor, written, unchanged);
	await isExplainedBySchema(context, cause);
	const now = context.with({}).catalog.find(relation) ?? relation;
	const columns = now.facts.identifier;
	const known = written.map(({record}) => ({record, state: record.lenientState()}));
	const sought = known
		.map(own => ({...own, key: cellsBy(columns, relation, own.state.stored)}))
		.filter(({key}) => key.length > 0 && isKnown(key));
	const take = (index: number, cells: Cells): void => {
		const {record, state} = sought[index]!;
		const before = reshape(state, now.shape);
		record.settle(
			before,
			without(
				cells,
				now.columns.filter(column => column.definition.unreadable),
			),
			before.pending,
		);
	};

	const lookup = {relation: now, columns, keys: sought.map(({key}) => key), written: true};
	await context.withConnection(connection => lookUp(context.engine, connection, lookup, take)).catch(() => undefined);
}
