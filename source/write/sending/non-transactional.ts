// What a write can still do for a table that cannot roll back, such as a MyISAM one.
import type {Relation} from '../../catalog/index.js';
import type {Connection} from '../../engine/index.js';
import {RelvarError, reword} from '../../errors/index.js';
import {type Step, firstLost, stale} from './steps.js';

export const isNonTransactional = ({run}: Step): boolean =>
	run.reader.relation.facts.definition.nonTransactional === true;

/** Finds a stale record before anything is written. After a step that may make its row, a record cannot be judged. */
export async function checkAhead(connection: Connection, steps: readonly Step[]): Promise<void> {
	if (!steps.some(isNonTransactional)) return;
	const changed = new Set<unknown>();
	for (const step of steps) {
		const {run, plan} = step;
		const {reader, entries} = run;
		const isLoaded = entries.every(entry => entry.before.stored);
		const outcomes = isLoaded || !changed.has(reader) ? await plan.check?.(connection) : undefined;
		const lost = outcomes && firstLost(step, outcomes);
		if (lost) throw stale(run, lost);
		if (
			run.action !== 'update' ||
			entries.some(({before, cells}) => before.stored && reader.key.some(({index}) => cells[index] !== undefined))
		)
			changed.add(reader);
	}
}

/** Has the error of a call that got as far as these steps say what may be left of it. */
export function admitLeftovers(error: unknown, steps: readonly Step[]): void {
	const kept = steps.filter(isNonTransactional);
	// A step that checks before it writes says so.
	const isClean =
		kept.length === 1 && kept[0] === steps.at(-1) && error instanceof Error && error.message.includes('so nothing was');
	if (!(error instanceof RelvarError) || isClean) return;
	admitLeftIn(
		error,
		kept.map(({run}) => run.reader.relation),
	);
}

export function admitLeftIn(error: Error, relations: readonly Relation[]): void {
	const names = [...new Set(relations.map(({name}) => `"${name}"`))].join(', ');
	const message = error.message.replace(/, so nothing was \w+| Nothing was written\./, '');
	reword(error, `${message} There is no rollback on ${names}, so what was written there before the failure stays.`);
}
