import {StaleSchemaError, type Suspicion, neverRepeat, recover} from '../engine/index.js';
import {followsFunction} from './called.js';
import {Select} from './select.js';

export function suspicionOf({catalog, relation, host}: Select, error: unknown): Suspicion {
	return {catalog, relations: [relation, ...host.reached], error};
}

/** Runs a query, and again under a new catalog if it fails because the schema has changed. */
export async function healed<T>(
	select: Select,
	work: (select: Select) => Promise<T>,
	writes = false,
	repeats = 0,
): Promise<T> {
	const {executor, relation, state} = select;
	try {
		return await work(select.checked());
	} catch (error) {
		if (await followsFunction(executor, state, relation, error))
			return healed(new Select(executor, state), work, writes, repeats);
		const {irreversible} = relation.facts.definition;
		// Where a guard goes before each write, an answer in other types is that of one which has run.
		const mayHaveWritten =
			(writes || relation.facts.called?.routine.writes) &&
			(error instanceof StaleSchemaError ? error.evidence.result?.command !== undefined : irreversible);
		await recover(executor, suspicionOf(select, error), mayHaveWritten ? neverRepeat : repeats);
		return healed(new Select(executor, state), work, writes, repeats + 1);
	}
}
