import {
	type Relation,
	type Routine,
	type RoutineName,
	Shape,
	checkExpected,
	readRoutineName,
} from '../catalog/index.js';
import {
	type CallContext,
	type Connection,
	type Engine,
	type Result,
	type Statement,
	bindCall,
	compileContextFor,
	overloadsFor,
	runCall,
	statementOf,
} from '../engine/index.js';
import {TransactionError} from '../errors/index.js';
import {Row} from '../record/index.js';
import {type Fragment, concat} from '../sql/internal.js';
import {recordsOf} from './run.js';

const setsOf = (result: Result): Result[] => [...(result.sets ?? (result.fields?.length ? [result] : []))];

/** The record of a procedure's parameters that go out, with any results that it has selected. */
function outcomeOf(routine: Routine, result: Result, recordsIn: (own: Result) => Row[]): Row | undefined {
	const sets = setsOf(result);
	const own = routine.columns.length > 0 ? sets.pop() : undefined;
	if (!own && sets.length === 0) return undefined;
	const record = own ? recordsIn(own)[0]! : new Row(new Shape([], []), []);
	return Object.defineProperty(record, 'results', {value: sets.map(recordsOf)});
}

function read(
	routine: Routine,
	relation: Relation | undefined,
	result: Result,
	{engine, catalog}: CallContext,
): unknown {
	const recordsIn = ({rows, fields = []}: Result): Row[] => {
		if (relation) return rows.map(cells => new Row(relation.shape, cells));
		const typed = fields.map((field, at) => {
			const column = routine.columns[at];
			// A result shows a domain as the type under it, and the `types` option may be about the domain.
			const isDeclared = column && (!engine.routines.describeResults || column.codec.replaced);
			return isDeclared ? {name: catalog.settings.rename(column.name), codec: column.codec} : field;
		});
		return recordsOf({rows, fields: typed});
	};

	if (routine.kind === 'procedure') return outcomeOf(routine, result, recordsIn);
	const items = recordsIn(result).map(record =>
		routine.gives === 'nothing' ? undefined : routine.gives === 'value' ? record.valueAt(0).val() : record,
	);
	return routine.set ? items : items.length > 0 ? items[0] : null;
}

function callingSql({kind, gives, set}: Routine, invocation: Fragment, columns: string): Fragment {
	if (kind === 'procedure') return concat('CALL ', invocation);
	if (gives === 'value' || gives === 'nothing') return concat('SELECT ', invocation);
	if (set || gives === 'parameters') return concat(`SELECT ${columns} FROM `, invocation);
	// Straight in FROM, the server would spread a NULL over the columns, like a row of NULLs.
	return concat(
		`SELECT ${columns} FROM (SELECT (r).* FROM (SELECT `,
		invocation,
		' AS r OFFSET 0) s WHERE pg_catalog.num_nulls(r) = 0) s',
	);
}

function statementFor(
	routine: Routine,
	relation: Relation | undefined,
	invocation: Fragment,
	{syntax, dialect}: Engine,
): Statement {
	const {kind, writes, schema, name} = routine;
	if (relation) checkExpected(relation);
	const columns = relation?.columns.map(column => syntax.quick(column, '')).join(', ') ?? '*';
	return statementOf(callingSql(routine, invocation, columns), dialect, {
		writes,
		opaque: true,
		calls: `${schema}.${name}`,
		described: true,
		reads: relation?.columns,
		once: kind === 'procedure',
	});
}

async function attempt(context: CallContext, name: RoutineName, args: unknown): Promise<unknown> {
	const {catalog, engine, executor} = context;
	const {routine, sql, before, after} = bindCall(compileContextFor(engine), name, overloadsFor(context, name), args);
	const relation = routine.table && catalog.find(routine.table);
	const relations = relation ? [relation] : [];
	const isProcedure = routine.kind === 'procedure';
	// A procedure may have been replaced by one that commits. Only in a transaction is it sure to leave nothing if it is cancelled.
	const atomic = isProcedure && !routine.mayCommit && context.signal !== undefined && !context.inTransaction;
	const statement = {...statementFor(routine, relation, sql, engine), mayCommit: isProcedure && !atomic};
	context.attempt.relations.push(relations);
	const work = async (connection: Connection): Promise<Result> => {
		const {session} = connection;
		if (isProcedure) session.resetOnRelease();
		// Routines share its text, and MySQL keeps the type that a prepared parameter once had.
		if (before) await connection.run(statementOf(before, engine.dialect, {once: true}));
		let result = await connection.run(statement);
		if (after) {
			const out = await connection.run(statementOf(after, engine.dialect, {described: true, once: true}));
			result = {...result, sets: [...setsOf(result), out]};
		}

		if (session.inTransaction && !context.inTransaction && !atomic)
			throw new TransactionError(`${routine.name} left a transaction open, so that was rolled back.`);
		if (routine.writes) await executor.catalogs.followSession(connection, context, 'indirect');
		return result;
	};

	return read(routine, relation, await context.withConnection(work, {relations, atomic}), context);
}

/** Runs a function or a procedure of the catalog. */
export function call(context: CallContext, name: unknown, args: unknown = []): Promise<unknown> {
	const parts = readRoutineName(name);
	return runCall(context, own => attempt(own, parts, args));
}
