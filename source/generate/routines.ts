import {
	type Catalog,
	type Routine,
	inputsOf,
	overloadsOf,
	readRoutineName,
	signatureOf,
	typesOf,
} from '../catalog/index.js';
import {docComment, propertyName} from './text.js';
import {
	type Writing,
	fieldsType,
	inputType,
	objectType,
	orNull,
	recordType,
	sumsType,
	valueType,
} from './value-types.js';

function argumentsType(routine: Routine, {alias}: Writing): string {
	const inputs = inputsOf(routine)
		.map(({name, codec, polymorphic, optional, variadic}) => ({
			name,
			type: polymorphic ? 'unknown' : orNull(inputType(codec, alias)),
			mark: optional || variadic ? '?' : '',
		}))
		.map(own =>
			own.type === 'unknown'
				? own
				: {...own, type: `${own.type} | import('relvar').Fragment${own.mark && ' | undefined'}`},
		);
	const inOrder = `readonly [${inputs.map(({type, mark}) => (mark ? `(${type})?` : type)).join(', ')}]`;
	if (inputs.some(({name, mark}) => name === undefined && !mark)) return inOrder;
	const named = inputs.flatMap(({name, type, mark}) => (name === undefined ? [] : [[name, type, mark] as const]));
	return `${named.length > 0 ? objectType(named) : 'Record<string, never>'} | ${inOrder}`;
}

function overloadType(routine: Routine, writing: Writing): string {
	const {catalog, alias} = writing;
	const {gives, set, kind, table} = routine;
	const columns = routine.columns.map(({name, codec, native, polymorphic}) => ({
		name: catalog.settings.rename(name),
		native,
		type: polymorphic ? 'unknown' : orNull(valueType(codec, 'read', alias)),
	}));
	const relation = table && catalog.find(table);
	const rows =
		(relation && writing.tableName(relation)) ??
		fieldsType(objectType(columns.map(({name, type}) => [name, type])), sumsType({columns}));
	const record = recordType(rows);
	const results = `${record} & {readonly results: ${recordType(fieldsType('Record<string, unknown>'))}[][]}`;
	const ofProcedure =
		columns.length > 0 ? results : catalog.settings.dialect === 'mysql' ? `(${results}) | undefined` : 'undefined';
	const one = {
		nothing: 'undefined',
		value: columns[0]?.type,
		row: set ? record : `${record} | null`,
		parameters: kind === 'procedure' ? ofProcedure : record,
	}[gives]!;
	const isQueryable = set && !routine.columns.some(column => column.polymorphic);
	return `{args: ${argumentsType(routine, writing)}; result: ${set ? `(${one})[]` : one}${isQueryable ? `; rows: ${rows}` : ''}}`;
}

/** The program's own routines, by the shortest name that leads to each. */
export function namedRoutines(routines: readonly Routine[], {searchPath}: Catalog): Map<string, Routine[]> {
	const named = new Map<string, Routine[]>();
	for (const routine of routines.filter(own => !own.fromExtension && !/[.(]/.test(own.name))) {
		const isVisible = overloadsOf(readRoutineName(routine.name), routines, searchPath).includes(routine);
		const name = isVisible ? routine.name : `${routine.schema}.${routine.name}`;
		named.set(name, [...(named.get(name) ?? []), routine]);
	}

	return new Map([...named].sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The interface that `Schema` holds them in. It has the form of a relation, since each member of a `Schema` must. */
export function routinesDeclaration(
	title: string,
	named: ReadonlyMap<string, readonly Routine[]>,
	writing: Writing,
): string {
	const member = (name: string, overloads: readonly Routine[]): string[] => [
		...docComment(
			overloads.map(routine => [signatureOf(routine), routine.comment].filter(Boolean).join('\n')).join('\n\n'),
			'\t\t',
		),
		`\t\t${propertyName(name)}: ${overloads.map(routine => overloadType(routine, writing)).join(' | ')};`,
	];
	const pickOf = (name: string, routine: Routine, all: readonly Routine[]): string =>
		`${all.some(other => other !== routine && typesOf(other) === typesOf(routine)) ? `${routine.kind} ` : ''}${name}${typesOf(routine)}`;
	const members = [...named].flatMap(([name, all]) => [
		...member(name, all),
		...(all.length > 1 ? all.flatMap(routine => member(pickOf(name, routine, all), [routine])) : []),
	]);
	const unused = ['read', 'insert', 'update', 'sums', 'links'].map(name => `${name}: object;`).join(' ');
	return [
		'/** The functions and procedures, for `call`. */',
		`export interface ${title} {`,
		`\t${unused} key: never;`,
		'\tcalls: {',
		...members,
		'\t};',
		'}',
	].join('\n');
}
