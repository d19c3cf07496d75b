import {SchemaError, UsageError, describeValue, didYouMean, isDictionary} from '../../errors/index.js';
import {type Routine, inputsOf, signatureOf, typesOf} from './routine.js';

// Which routine a name and its arguments mean.

/** A routine's name, taken apart. */
export interface RoutineName {
	readonly written: string;
	/** The names that it may be, the likeliest first. One with no schema is sought along the search path. */
	readonly readings: readonly {readonly schema?: string; readonly name: string}[];
	readonly types?: readonly string[] | undefined;
	readonly kind?: string | undefined;
}

export function readRoutineName(given: unknown): RoutineName {
	if (typeof given !== 'string') {
		const {schema, name} = (given ?? {}) as {schema?: unknown; name?: unknown};
		if (typeof schema === 'string' && typeof name === 'string')
			return {written: `${schema}.${name}`, readings: [{schema, name}]};
		throw new UsageError(`A routine is named by a string or by {schema, name}, not by ${describeValue(given)}.`);
	}

	const [, kind, name = '', list] = /^(?:(function|procedure) (?=.*\)$))?(.*?)(?:\s*\((.*)\))?$/s.exec(given)!;
	const dot = name.indexOf('.');
	const readings = [{name}, ...(dot > 0 ? [{schema: name.slice(0, dot), name: name.slice(dot + 1)}] : [])];
	return {
		written: name,
		readings,
		kind,
		types: list === undefined ? undefined : (list.match(/(?:[^,(]|\([^)]*\))+/g) ?? []).filter(type => type.trim()),
	};
}

/** The overloads that a name means. Along the search path, one hides a later one with the same types. */
export function overloadsOf(
	{readings}: RoutineName,
	all: readonly Routine[],
	searchPath: readonly string[],
): Routine[] {
	for (const {schema, name} of readings) {
		const found = (schema === undefined ? searchPath : [schema]).flatMap(own =>
			all.filter(routine => routine.schema === own && routine.name === name),
		);
		const visible = found.filter(
			routine => found.find(other => typesOf(other) === typesOf(routine))!.schema === routine.schema,
		);
		if (visible.length > 0) return visible;
	}

	return [];
}

const aliases: Partial<Record<string, string>> = {
	integer: 'int',
	int4: 'int',
	decimal: 'numeric',
	boolean: 'bool',
	float: 'float8',
};

function spelling(type: string): string {
	const [, bare = '', brackets] = /^(?:variadic )?(.*?)((?:\[])*)$/s.exec(
		type
			.toLowerCase()
			.replaceAll(/\(.*?\)|"/g, '')
			.replaceAll(/\s+/g, ' ')
			.trim(),
	)!;
	const name = bare.replace(/^.*\./, '');
	const element = name.replace(/^_/, '');
	return (aliases[element] ?? element) + (brackets || name !== element ? '[]' : '');
}

function hasTypes(routine: Routine, types: readonly string[]): boolean {
	const inputs = inputsOf(routine);
	return (
		inputs.length === types.length &&
		inputs.every(({codec, base}, at) => [codec.name, base].map(spelling).includes(spelling(types[at]!)))
	);
}

/** A value for each parameter that goes in, or why the arguments do not fit. */
function match(routine: Routine, args: object): unknown[] | string {
	const inputs = inputsOf(routine);
	const names = inputs.flatMap(({name}) => name ?? []);
	if (Array.isArray(args) && args.length > inputs.length) return `It takes ${inputs.length}, and got ${args.length}.`;
	const unknown = Array.isArray(args) ? undefined : Object.keys(args).find(key => !names.includes(key));
	if (unknown !== undefined) return `It has no parameter "${unknown}".${didYouMean(unknown, names)}`;
	const given = args as Record<string | number, unknown>;
	const values = inputs.map(({name}, at) =>
		Array.isArray(args) ? given[at] : name !== undefined && Object.hasOwn(args, name) ? given[name] : undefined,
	);
	const lacking = inputs.findIndex(({optional, variadic}, at) => values[at] === undefined && !optional && !variadic);
	return lacking < 0
		? values
		: `It needs ${inputs[lacking]!.name ?? `argument ${lacking + 1}`}. For SQL NULL, pass null.`;
}

export const listSignatures = (routines: readonly Routine[]): string =>
	routines.map(routine => `\n- ${signatureOf(routine)}`).join('');

/** The one overload that takes these arguments, and its values. */
export function choose(
	name: RoutineName,
	overloads: readonly Routine[],
	args: unknown,
): {routine: Routine; values: unknown[]} {
	const {written, types, kind} = name;
	if (!Array.isArray(args) && !isDictionary(args))
		throw new UsageError(
			`The arguments of ${written} are an object or an array, and got ${describeValue(args)}.${listSignatures(overloads)}`,
		);
	const picked = overloads.filter(
		routine => (!types || hasTypes(routine, types)) && routine.kind === (kind ?? routine.kind),
	);
	if (picked.length === 0)
		throw new SchemaError(
			`No ${written} has the types (${types?.join().trim() ?? ''}). There is:${listSignatures(overloads)}`,
		);
	const matches = picked.map(routine => ({routine, values: match(routine, args)}));
	const fitting = matches.filter((own): own is {routine: Routine; values: unknown[]} => typeof own.values !== 'string');
	// One that would get an empty list for its variadic parameter is meant only if no other fits.
	const whole = fitting.filter(
		({routine, values}) => !inputsOf(routine).at(-1)?.variadic || values.at(-1) !== undefined,
	);
	const [first, second] = whole.length > 0 ? whole : fitting;
	if (first && !second) return first;
	if (!first)
		throw new UsageError(
			`The arguments fit no ${written}.${picked.length === 1 ? ` ${matches[0]!.values as string}` : ''}${listSignatures(picked)}`,
		);
	const example = `${first.routine.kind === second!.routine.kind ? '' : `${first.routine.kind} `}${written}${typesOf(first.routine)}`;
	throw new UsageError(
		`The call of ${written} is ambiguous. Pick one by its types, as in '${example}':${listSignatures(fitting.map(({routine}) => routine))}`,
	);
}
