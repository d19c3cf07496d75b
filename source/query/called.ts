import {
	type Relation,
	type RoutineName,
	listSignatures,
	readRoutineName,
	resultRelation,
	standIn,
} from '../catalog/index.js';
import {
	type Executor,
	type Host,
	type Limits,
	StaleSchemaError,
	bindCall,
	hasChangedRoutine,
	knownOverloads,
	readOverloads,
} from '../engine/index.js';
import {SchemaError, UsageError} from '../errors/index.js';
import {type Fragment, concat} from '../sql/internal.js';
import type {QueryState} from './state.js';

// A query whose rows are those of a function.

/** What a query throws that is built before its function has been read from the catalog. A call then reads that, and starts again. */
export class UnreadFunction extends UsageError {
	readonly #read: () => Promise<unknown>;

	constructor(executor: Executor, name: RoutineName, limits: Limits) {
		super(`The function ${name.written} has not been read from the catalog yet. Run a query of it first.`);
		this.#read = () => readOverloads(executor, name, limits);
	}

	read(): Promise<unknown> {
		return this.#read();
	}
}

/** The relation of its rows, and what stands in FROM for it. Until the function is read, that has no columns. */
export function calledSource(
	executor: Executor,
	{name, args, lock, signal, timeout}: QueryState,
	host: Host,
): {relation: Relation; from: Fragment | UnreadFunction} {
	const {catalog, engine} = executor;
	const parts = readRoutineName(name);
	if (!engine.routines.giveSets)
		throw new SchemaError(
			`The database has no relation "${parts.written}", and only on PostgreSQL can a function be queried. Use call.`,
		);
	const overloads = knownOverloads(catalog, parts);
	if (!overloads)
		return {
			relation: standIn(parts.written, [], catalog),
			from: new UnreadFunction(executor, parts, {signal, timeout}),
		};
	const {routine, sql} = bindCall(host, parts, overloads, args);
	if (!routine.set || routine.columns.some(column => column.polymorphic))
		throw new UsageError(
			`from needs a function that returns a set of known columns. Use call.${listSignatures([routine])}`,
		);
	// The server would pass the clause over in silence.
	if (lock) throw new UsageError('The rows of a function cannot be locked from outside it.');
	const relation = resultRelation(routine, catalog);
	const names = routine.gives === 'value' ? ` (${relation.columns[0]!.quoted})` : '';
	return {relation, from: concat(sql, ` AS ${relation.facts.quoted}${names}`)};
}

/** Whether a query that has failed is to start again, since its function has now been read, or read anew. */
export async function followsFunction(
	executor: Executor,
	{name, args}: QueryState,
	relation: Relation,
	error: unknown,
): Promise<boolean> {
	if (error instanceof UnreadFunction) return error.read().then(() => true);
	const hasChanged = args !== undefined && (await hasChangedRoutine(executor, readRoutineName(name), error));
	return (
		hasChanged && !(relation.facts.called?.routine.writes && error instanceof StaleSchemaError && error.evidence.result)
	);
}
