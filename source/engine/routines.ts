import {
	type Catalog,
	type Routine,
	type RoutineName,
	type RoutineParameter,
	Shape,
	choose,
	inputsOf,
	listSignatures,
	overloadsOf,
	signatureOf,
} from '../catalog/index.js';
import {SchemaError, UsageError, ValueError, didYouMean, reword} from '../errors/index.js';
import {cellFrom} from '../record/index.js';
import {Fragment, concat} from '../sql/internal.js';
import {checkText} from '../types/index.js';
import type {CallContext} from './call/context.js';
import type {Connection} from './connection/connection.js';
import {type CompileContext, handWritten} from './hand-written.js';
import {type Parameter, Untyped} from './statement.js';

// Finding a function or a procedure, and binding its arguments.

/** A value for a parameter that goes in, or `undefined` where it takes its default. */
export type Argument = Parameter | Fragment | undefined;

export interface Invocation {
	/** `name(…)`, with a place for each parameter that a call must give. */
	readonly sql: Fragment;
	/** Statements that set and select the parameters that go out, where the call does not give them itself. */
	readonly before?: Fragment | undefined;
	readonly after?: Fragment | undefined;
}

/** What an engine knows of functions and procedures. */
export interface Routines {
	/** Whether a function can stand in FROM. */
	readonly giveSets: boolean;
	/** Whether a result says enough of its types, so that the declared ones need not be trusted. */
	readonly describeResults: boolean;
	/** Those of these schemas, or else of all that the catalog has, and with `names` only those so called. */
	read(
		connection: Connection,
		sought: {readonly schemas?: readonly string[]; readonly names?: readonly string[]},
	): Promise<Routine[]>;
	invocation(routine: Routine, values: readonly Argument[]): Invocation;
}

const known = new WeakMap<Catalog, Map<string, readonly Routine[]>>();

const keyOf = ({readings}: RoutineName): string => JSON.stringify(readings);

/** Reads the overloads of a name, keeps them with the catalog, and throws if there are none. */
async function readOverloads(context: CallContext, catalog: Catalog, name: RoutineName): Promise<readonly Routine[]> {
	const {readings, written} = name;
	const schemas = [...new Set([...catalog.searchPath, ...readings.flatMap(({schema}) => schema ?? [])])];
	const read = (names?: string[]): Promise<Routine[]> =>
		context.withConnection(connection => context.engine.routines.read(connection, {schemas, names}));
	const found = overloadsOf(name, await read(readings.map(own => checkText(own.name))), catalog.searchPath);
	if (found.length > 0) {
		known.set(catalog, (known.get(catalog) ?? new Map<string, readonly Routine[]>()).set(keyOf(name), found));
		return found;
	}

	known.get(catalog)?.delete(keyOf(name));
	const all = await read();
	const guess = didYouMean(
		readings.at(-1)!.name,
		all.map(routine => routine.name),
	);
	const shown = guess
		? all.filter(routine => guess.includes(`"${routine.name}"`))
		: all.filter(({fromExtension}) => !fromExtension).slice(0, 10);
	throw new SchemaError(
		`The database has no function or procedure "${written}".${guess || (shown.length > 0 ? ' It has, among any others:' : '')}${listSignatures(shown)}`,
	);
}

/** What building a statement throws for a routine that has not been read yet. `runCall` reads it, and starts again. */
export class UnreadRoutine extends UsageError {
	readonly read: (context: CallContext) => Promise<unknown>;

	constructor(catalog: Catalog, name: RoutineName) {
		super(`The function ${name.written} has not been read from the catalog yet. Run a query of it first.`);
		this.read = context => readOverloads(context, catalog, name);
	}
}

/** The overloads of a name. They are read on first use, since most programs call few of their routines. */
export function overloadsFor({catalog, attempt}: CallContext, name: RoutineName): readonly Routine[] {
	const overloads = known.get(catalog)?.get(keyOf(name));
	if (!overloads) throw new UnreadRoutine(catalog, name);
	attempt.routine = name;
	return overloads;
}

const outline = (routines: readonly Routine[] = []): string =>
	JSON.stringify(
		routines.map(routine => [
			signatureOf(routine),
			routine.mayCommit,
			routine.columns.map(({name, declared}) => [name, declared]),
		]),
	);

/** Reads the routine of a failed attempt again, and says whether it has changed. */
export async function revalidateRoutine(context: CallContext): Promise<boolean> {
	const {catalog} = context;
	const name = context.attempt.routine;
	if (!name) return false;
	const before = known.get(catalog)?.get(keyOf(name));
	// An aborted transaction cannot read it, so the next call must.
	known.get(catalog)?.delete(keyOf(name));
	return outline(await readOverloads(context, catalog, name)) !== outline(before);
}

/** The overload that takes these arguments, and the SQL that calls it with them. */
export function bindCall(
	compilation: CompileContext,
	name: RoutineName,
	overloads: readonly Routine[],
	args: unknown,
): Invocation & {routine: Routine} {
	const {routine, values} = choose(name, overloads, args);
	const inputs = inputsOf(routine);
	const shape = new Shape(
		inputs.map((own, at) => own.name ?? `$${at + 1}`),
		inputs.map(({codec}) => codec),
	);
	const bind = ({variadic, optional, polymorphic}: RoutineParameter, at: number): Argument => {
		const value = values[at] === undefined && variadic && !optional ? [] : values[at];
		if (value instanceof Fragment) return concat('(', handWritten(value, compilation), ')');
		return value === undefined ? undefined : polymorphic ? new Untyped(value) : cellFrom(shape, at, value);
	};

	try {
		return {routine, ...compilation.engine.routines.invocation(routine, inputs.map(bind))};
	} catch (error) {
		if (error instanceof ValueError) reword(error, error.message + listSignatures([routine]));
		throw error;
	}
}
