import {type Routine, type RoutineParameter, inputsOf, listSignatures, resultColumn} from '../../catalog/index.js';
import type {Argument, Invocation, Routines} from '../../engine/index.js';
import {UsageError} from '../../errors/index.js';
import {bound, concat, quoteIdentifier, sql} from '../../sql/internal.js';
import type {SearchPath} from './search-path.js';
import {TypeRegistry, nameList} from './type-registry.js';

/** Triggers, and the functions behind types and indexes, cannot be called. What a name finds is the same for every role. */
const query = `SELECT pg_catalog.json_build_object(
		'schema', n.nspname, 'name', p.proname, 'isProcedure', p.prokind = 'p', 'set', p.proretset, 'volatile', p.provolatile = 'v',
		'types', COALESCE(p.proallargtypes, p.proargtypes::pg_catalog.oid[])::pg_catalog.int8[], 'modes', p.proargmodes, 'names', p.proargnames,
		'mayCommit', p.prokind = 'p' AND (p.probin IS NOT NULL OR p.prosrc ~* 'commit|\\m(call|do\\s+[$'']|do\\s+language)'),
		'defaults', p.pronargdefaults, 'result', p.prorettype::pg_catalog.int8, 'returns', pg_catalog.pg_get_function_result(p.oid),
		'table', (SELECT ARRAY[s.nspname, c.relname] FROM pg_catalog.pg_type t JOIN pg_catalog.pg_class c ON c.oid = t.typrelid
			JOIN pg_catalog.pg_namespace s ON s.oid = c.relnamespace WHERE t.oid = p.prorettype AND c.relkind <> 'c'),
		'fromExtension', EXISTS (SELECT FROM pg_catalog.pg_depend WHERE classid = p.tableoid AND objid = p.oid AND deptype IN ('e', 'i')),
		'comment', pg_catalog.obj_description(p.oid, 'pg_proc'))
	FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_namespace n ON n.oid = p.pronamespace
	WHERE p.prokind IN ('f', 'p') AND p.prorettype NOT IN (2279, 2281, 3838) AND 2281 <> ALL (p.proargtypes)
	AND ($2::pg_catalog.name[] IS NOT NULL OR pg_catalog.has_schema_privilege(n.oid, 'USAGE'))
	AND COALESCE(n.nspname = ANY ($1::pg_catalog.name[]), n.nspname !~ '^pg_' AND n.nspname <> 'information_schema')
	AND COALESCE(p.proname = ANY ($2::pg_catalog.name[]), $2 IS NULL)
	ORDER BY n.nspname, p.proname, p.pronargs, pg_catalog.oidvectortypes(p.proargtypes)`;

interface Listed {
	readonly schema: string;
	readonly name: string;
	readonly isProcedure: boolean;
	readonly set: boolean;
	readonly volatile: boolean;
	readonly mayCommit: boolean;
	readonly types: readonly number[];
	readonly modes: readonly string[] | null;
	readonly names: readonly string[] | null;
	readonly defaults: number;
	readonly result: number;
	readonly returns: string | null;
	readonly table: [schema: string, name: string] | null;
	readonly fromExtension: boolean;
	readonly comment: string | null;
}

const voidOid = 2278;
const modes: Partial<Record<string, RoutineParameter['mode']>> = {o: 'out', t: 'out', b: 'inout'};

function routineOf(listed: Listed, registry: TypeRegistry): Routine {
	const {schema, name, types, result, table, isProcedure} = listed;
	const modeAt = (at: number): RoutineParameter['mode'] => modes[listed.modes?.[at] ?? 'i'] ?? 'in';
	const inputs = [...types.keys()].filter(at => modeAt(at) !== 'out');
	const parameters = types.map((oid, at): RoutineParameter => {
		const sqlName = listed.names?.[at] || undefined;
		return {
			name: sqlName && registry.rename(sqlName),
			sqlName,
			mode: modeAt(at),
			variadic: listed.modes?.[at] === 'v',
			optional: inputs.indexOf(at) >= inputs.length - listed.defaults,
			codec: registry.codec(oid, -1),
			polymorphic: registry.isPolymorphic(oid),
			...registry.exactName(oid),
		};
	});
	const column = (own: string, oid: number, modifier = -1, display?: string): Routine['columns'][number] => ({
		...resultColumn(own, {
			codec: registry.codec(oid, modifier, display),
			native: registry.native(oid),
			declared: `${oid} ${modifier}`,
		}),
		polymorphic: registry.isPolymorphic(oid),
	});
	const outputs = [...types.keys()].filter(at => modeAt(at) !== 'in');
	const outgoing = outputs.map((at, place) => column(parameters[at]!.sqlName ?? `column${place + 1}`, types[at]!));
	const fields = registry.fieldsOf(result)?.map(field => column(...field));
	const [gives, columns]: [Routine['gives'], Routine['columns']] =
		isProcedure || outputs.length > 1
			? ['parameters', outgoing]
			: fields
				? ['row', fields]
				: [result === voidOid ? 'nothing' : 'value', [column(parameters[outputs[0] ?? -1]?.sqlName ?? name, result)]];
	return {
		schema,
		name,
		quoted: `${quoteIdentifier(schema)}.${quoteIdentifier(name)}`,
		kind: isProcedure ? 'procedure' : 'function',
		parameters,
		gives,
		columns,
		set: listed.set,
		table: table ? {schema: table[0], name: table[1]} : undefined,
		returns: listed.returns ?? undefined,
		writes: isProcedure || listed.volatile,
		mayCommit: listed.mayCommit,
		fromExtension: listed.fromExtension,
		comment: listed.comment ?? undefined,
	};
}

/** By position up to the first that is left out, and from there on by name. */
function invocation(routine: Routine, values: readonly Argument[]): Invocation {
	const inputs = inputsOf(routine);
	let hasSkipped = false;
	const items = (routine.kind === 'procedure' ? routine.parameters : inputs).flatMap(parameter => {
		const {sqlName, mode, variadic, polymorphic, cast} = parameter;
		const value = mode === 'out' ? null : values[inputs.indexOf(parameter)];
		hasSkipped ||= value === undefined;
		if (value === undefined) return [];
		if (hasSkipped && sqlName === undefined)
			throw new UsageError(`A parameter with no name cannot follow one that is left out.${listSignatures([routine])}`);
		return bound(
			`${variadic ? 'VARIADIC ' : ''}${hasSkipped ? `${quoteIdentifier(sqlName!)} => ` : ''}`,
			value,
			polymorphic ? '' : `::${cast}`,
		);
	});
	return {sql: concat(`${routine.quoted}(`, sql.join(items), ')')};
}

export function routinesOf(registry: TypeRegistry, path: SearchPath): Routines {
	return {
		giveSets: true,
		describeResults: true,
		invocation,
		async read(connection, {schemas = path.given, names}) {
			const values = [schemas, names].map(list => (list ? nameList.encode(list) : null));
			const {rows} = await connection.runQuietly({text: query, values, once: true});
			const listed = rows.map(([json]) => JSON.parse(json as string) as Listed);
			// A composite may have changed since it was last read.
			const oids = listed.flatMap(({types, result}) => [...types, result]).filter(oid => !registry.isSettled(oid));
			if (oids.length > 0)
				registry.learn((await connection.runQuietly(TypeRegistry.statement(new Set(oids)))).rows, true);
			return listed.map(own => routineOf(own, registry));
		},
	};
}
