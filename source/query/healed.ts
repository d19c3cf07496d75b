import type {Relation} from '../catalog/index.js';
import {Outdated, type Suspicion, isTelling, neverRepeat, recover} from '../engine/index.js';
import {type LinkTree, linkTree} from './links.js';
import {Select} from './select.js';

const targetsIn = (tree: LinkTree): Relation[] =>
	[...tree].flatMap(([link, further]) => [link.target, ...targetsIn(further)]);

export function suspicionOf({catalog, relation, state}: Select, error: unknown): Suspicion {
	const linked = isTelling(error) && state.links ? targetsIn(linkTree(relation, state.links)) : [];
	return {catalog, relations: [relation, ...linked], error};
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
		return await work(select);
	} catch (error) {
		const mayHaveWritten = writes && relation.facts.definition.irreversible && !(error instanceof Outdated);
		await recover(executor, suspicionOf(select, error), mayHaveWritten ? neverRepeat : repeats);
		return healed(new Select(executor, state), work, writes, repeats + 1);
	}
}
