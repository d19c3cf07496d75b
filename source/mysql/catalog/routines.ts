import {type Routine, type RoutineParameter, inputsOf, resultColumn} from '../../catalog/index.js';
import {
	type Argument,
	type Connection,
	type EngineSettings,
	type Invocation,
	type Routines,
	plain,
} from '../../engine/index.js';
import {type Fragment, bound, codeOf, concat, nameIn, quoteIdentifier, quoteLiteral, sql} from '../../sql/internal.js';
import type {Server} from '../server.js';
import {type Typed, describeGiven, listedType} from './column-types.js';
import type {CurrentDatabase} from './current-database.js';
import {type Text, idOf, readerFor} from './information-schema.js';

type Listed = [schema: string, name: string, kind: string, comment: string];

type ListedParameter = [
	schema: string,
	routine: string,
	kind: string,
	position: string,
	mode: Text,
	name: Text,
	...Typed,
];

const quote = (name: string): string => quoteIdentifier(name, 'mysql');

/** MariaDB lists JSON as text, and keeps the word only in the routine's own source. */
async function jsonParameters(connection: Connection, kind: string, quoted: string): Promise<(name: Text) => boolean> {
	const {rows} = await connection.runQuietly(plain(`SHOW CREATE ${kind} ${quoted}`));
	const code = codeOf(String(rows[0]?.[2] ?? ''), 'mysql');
	const names = code.filter(
		(_, at) => code[at + 1]?.text.toLowerCase() === 'json' && /^[,)]$/.test(code[at + 2]?.text ?? ''),
	);
	return name => names.some(token => nameIn(token, 'mysql') === name);
}

async function routineOf(
	connection: Connection,
	[schema, name, kind, comment]: Listed,
	listed: readonly ListedParameter[],
	server: Server,
	{types, rename}: EngineSettings,
): Promise<Routine> {
	const quoted = `${quote(schema)}.${quote(name)}`;
	const mayHideJson = server.mariadb && listed.some(row => row[6] === 'longtext' && row[11] === 'utf8mb4_bin');
	const isJson = mayHideJson ? await jsonParameters(connection, kind, quoted) : () => false;
	const typed = listed
		.map(([, , , position, mode, own, ...given]) => {
			const plainType = listedType(...given);
			const type = isJson(own) ? {...plainType, base: 'json', full: 'json'} : plainType;
			const column = resultColumn(own ?? name, {...describeGiven(type, server, types), declared: plainType.full});
			return {position: Number(position), mode: (mode?.toLowerCase() ?? 'in') as RoutineParameter['mode'], column};
		})
		.sort((a, b) => a.position - b.position);
	const result = typed[0]?.position === 0 ? typed.shift()!.column : undefined;
	return {
		schema,
		name,
		quoted,
		kind: result ? 'function' : 'procedure',
		parameters: typed.map(({mode, column: {name: sqlName, codec, native}}) => ({
			name: rename(sqlName),
			sqlName,
			mode,
			variadic: false,
			optional: false,
			codec,
			polymorphic: false,
			cast: native.cast,
			base: native.base,
		})),
		gives: result ? 'value' : 'parameters',
		columns: result ? [result] : typed.filter(({mode}) => mode !== 'in').map(({column}) => column),
		set: false,
		table: undefined,
		returns: result?.codec.name,
		// What a routine declares of itself is not enforced.
		writes: true,
		// Outside a transaction, each statement of a procedure commits by itself.
		mayCommit: !result,
		fromExtension: false,
		comment: comment === '' ? undefined : comment,
	};
}

// Parameters that go out pass through variables. With placeholders the server would send them as a result, but
// `mysql2` does not ask for that, and loses its place in MySQL's answer if it does.

const variable = (routine: Routine, parameter: RoutineParameter): string =>
	`@relvar_out_${routine.parameters.indexOf(parameter)}`;

const given = (routine: Routine, parameter: RoutineParameter, values: readonly Argument[]): Fragment =>
	bound('', values[inputsOf(routine).indexOf(parameter)] ?? null);

function invocation(routine: Routine, values: readonly Argument[]): Invocation {
	const {parameters, quoted} = routine;
	const items = parameters.map(own =>
		own.mode === 'in' ? given(routine, own, values) : concat(variable(routine, own)),
	);
	const variables = (list: RoutineParameter[]): string => list.map(own => variable(routine, own)).join(', ');
	const preset = parameters.filter(({mode}) => mode === 'inout');
	const outgoing = variables(parameters.filter(({mode}) => mode !== 'in'));
	const presets = sql.join(preset.map(own => given(routine, own, values)));
	return {
		sql: concat(`${quoted}(`, sql.join(items), ')'),
		before: preset.length > 0 ? concat('SELECT ', presets, ` INTO ${variables(preset)}`) : undefined,
		after: outgoing ? concat(`SELECT ${outgoing}`) : undefined,
	};
}

export function routinesOf(commons: {
	readonly server: Server;
	readonly current: CurrentDatabase;
	readonly settings: EngineSettings;
}): Routines {
	return {
		giveSets: false,
		describeResults: false,
		invocation,
		async read(connection, {schemas = commons.current.searchPath, names}) {
			const read = readerFor({run: statement => connection.runQuietly(statement)}, schemas);
			const among = (column: string): string =>
				`ROUTINE_TYPE IN ('FUNCTION', 'PROCEDURE')${names ? ` AND ${column} IN (${names.map(name => quoteLiteral(name, 'mysql')).join()})` : ''}`;
			const listed = await read<[string, string, string]>(
				'ROUTINE_NAME, ROUTINE_TYPE, ROUTINE_COMMENT',
				'ROUTINES',
				'ROUTINE_SCHEMA',
				among('ROUTINE_NAME'),
			);
			const parameters = await read<[string, string, string, Text, Text, ...Typed]>(
				`SPECIFIC_NAME, ROUTINE_TYPE, ORDINAL_POSITION, PARAMETER_MODE, PARAMETER_NAME, DATA_TYPE, DTD_IDENTIFIER,
				CHARACTER_MAXIMUM_LENGTH, CHARACTER_OCTET_LENGTH, CHARACTER_SET_NAME, COLLATION_NAME`,
				'PARAMETERS',
				'SPECIFIC_SCHEMA',
				among('SPECIFIC_NAME'),
			);
			const routines: Routine[] = [];
			for (const own of listed.sort((a, b) => (a.join('\0') < b.join('\0') ? -1 : 1))) {
				const itsOwn = parameters.filter(row => idOf(row[0], row[1], row[2]) === idOf(own[0], own[1], own[2]));
				routines.push(await routineOf(connection, own, itsOwn, commons.server, commons.settings));
			}

			return routines;
		},
	};
}
