import {type Relation, listSignatures, readRoutineName, resultRelation} from '../catalog/index.js';
import {type CallContext, type CompileContext, bindCall, overloadsFor} from '../engine/index.js';
import {SchemaError, UsageError} from '../errors/index.js';
import {type Fragment, concat} from '../sql/internal.js';
import type {QueryState} from './state.js';

// A query whose rows are those of a function.

/** The relation of its rows, and what stands in FROM for it. */
export function calledSource(
	context: CallContext,
	{name, args, lock}: QueryState,
	compilation: CompileContext,
): {relation: Relation; from: Fragment} {
	const {catalog, engine} = context;
	const parts = readRoutineName(name);
	if (!engine.routines.giveSets)
		throw new SchemaError(
			`The database has no relation "${parts.written}", and only on PostgreSQL can a function be queried. Use call.`,
		);
	const {routine, sql} = bindCall(compilation, parts, overloadsFor(context, parts), args);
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
