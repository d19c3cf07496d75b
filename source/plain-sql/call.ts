import {
	type Relation,
	type Routine,
	type RoutineName,
	Shape,
	checkExpected,
	readRoutineName,
} from '../catalog/index.js';
import {
	type Connection,
	type Engine,
	type Executor,
	StaleSchemaError,
	type Result,
	type Runner,
	type Statement,
	bindCall,
	hasChangedRoutine,
	hostFor,
	knownOverloads,
	neverRepeat,
	readOverloads,
	recover,
	statementOf,
} from '../engine/index.js';
import {DatabaseError, TransactionError} from '../errors/index.js';
import {Row} from '../record/index.js';
import {type Fragment, concat} from '../sql/internal.js';
import {mayHaveChangedPath, recordsOf} from './run.js';

const setsOf = (result: Result): Result[] => [...(result.sets ?? (result.fields?.length ? [result] : []))];

/** The record of a procedure's parameters that go out, with any results that it has selected. */
function outcomeOf(routine: Routine, result: Result, recordsIn: (own: Result) => Row[]): Row | undefined {
	const sets = setsOf(result);
	const own = routine.columns.length > 0 ? sets.pop() : undefined;
	if (!own && sets.length === 0) return undefined;
	const record = own ? recordsIn(own)[0]! : new Row(new Shape([], []), []);
	return Object.defineProperty(record, 'results', {value: sets.map(recordsOf)});
}

function read(routine: Routine, relation: Relation | undefined, result: Result, {engine, catalog}: Runner): unknown {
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
	const {kind, writes} = routine;
	if (relation) checkExpected(relation);
	const columns = relation?.columns.map(column => syntax.quick(column, '')).join(', ') ?? '*';
	return statementOf(callingSql(routine, invocation, columns), dialect, {
		writes,
		described: true,
		reads: relation?.columns,
		once: kind === 'procedure',
	});
}

async function attempt(
	executor: Executor,
	runner: Runner,
	name: RoutineName,
	args: unknown,
	repeats: number,
): Promise<unknown> {
	const {catalog, engine} = runner;
	const {routine, sql, before, after} = bindCall(
		hostFor(engine),
		name,
		knownOverloads(catalog, name) ?? (await readOverloads(runner, name)),
		args,
	);
	const relation = routine.table && catalog.find(routine.table);
	const relations = relation ? [relation] : [];
	const work = async (connection: Connection): Promise<Result> => {
		if (routine.kind === 'procedure') connection.needsSetUp = true;
		// Routines share its text, and MySQL keeps the type that a prepared parameter once had.
		if (before) await connection.run(statementOf(before, engine.dialect, {once: true}));
		let result = await connection.run(statementFor(routine, relation, sql, engine));
		if (after) {
			// As a write, so that a connection lost now does not have the call repeated.
			const out = await connection.run(statementOf(after, engine.dialect, {described: true, writes: true, once: true}));
			result = {...result, sets: [...setsOf(result), out]};
		}

		if (connection.inTransaction && !runner.inTransaction)
			throw new TransactionError(`${routine.name} left a transaction open, so that was rolled back.`);
		if (routine.writes && mayHaveChangedPath({changesPath: 'indirectly'}, connection, runner))
			await executor.followPath(connection);
		return result;
	};

	try {
		return read(routine, relation, await runner.use(work, {relations}), runner);
	} catch (error) {
		// One that may have done part of its work is never called again.
		const hasRun =
			routine.writes &&
			(error instanceof StaleSchemaError ? error.evidence.result !== undefined : !isRefusal(error, routine));
		if (hasRun || repeats > 0 || !(await hasChangedRoutine(runner, name, error)))
			await recover(runner, {catalog, relations, error}, hasRun ? neverRepeat : repeats);
		return attempt(executor, runner, name, args, repeats + 1);
	}
}

/** No such routine, or a result of other columns. Inside a routine, such an error has a place there, or on MySQL names another. */
function isRefusal(error: unknown, {schema, name}: Routine): boolean {
	if (!(error instanceof DatabaseError)) return false;
	const {where, errno} = error.cause as {where?: string; errno?: number};
	return errno === undefined
		? error.sqlState?.startsWith('42') === true && where === undefined
		: (errno === 1305 || errno === 1318) &&
				error.message.toLowerCase().split(/[\s;]/).includes(`${schema}.${name}`.toLowerCase());
}

/** Runs a function or a procedure of the catalog. */
export function call(executor: Executor, name: unknown, args: unknown = []): Promise<unknown> {
	const parts = readRoutineName(name);
	return executor.inTurn(runner => attempt(executor, runner, parts, args, 0));
}
