import {builtins} from 'pg-types';
import type {CatalogDefinition, ColumnDefinition, RelationDefinition, RelationKind} from '../../catalog/index.js';
import type {CatalogExtent, Result, Statement} from '../../engine/index.js';
import {SchemaError} from '../../errors/index.js';
import {queriesFor, typesInUse} from './queries.js';
import {scalarCodec, scalarOids} from './scalar-types.js';
import type {SearchPath} from './search-path.js';
import {TypeRegistry, nameList} from './type-registry.js';

type Text = string | null;

const kinds: Record<string, RelationKind> = {
	r: 'table',
	p: 'partitioned table',
	v: 'view',
	m: 'materialized view',
	f: 'foreign table',
};
const identities: Record<string, ColumnDefinition['identity']> = {a: 'always', d: 'by default'};

interface Found {
	readonly definition: RelationDefinition;
	/** The columns by number. A dropped column leaves a gap. */
	readonly numbered: (ColumnDefinition | undefined)[];
	/** The numbers of those that the role may not read, where it may read others. */
	readonly unreadable: readonly number[] | undefined;
}

type Form = [
	oid: string,
	modifier: string,
	notNull: string,
	identity: string,
	generated: string,
	depth: string,
	display: Text,
];
type ColumnGroup = [...Form, relations: string, numbers: string, names: string, defaults: string];
type Comments = (relation: number, column: number) => string | undefined;

/** An array of integers, which but for its brackets is JSON. */
const integers = (list: string): number[] => JSON.parse(`[${list.slice(1, -1)}]`) as number[];

const numbersIn = (list: Text): string[] => list?.match(/\d+/g) ?? [];

function addColumns(
	found: ReadonlyMap<number, Found>,
	group: ColumnGroup,
	registry: TypeRegistry,
	comment: Comments,
): void {
	const [oid, modifier, notNull, identity, generated, depth, display, ...lists] = group;
	const type = Number(oid);
	const codec = registry.codec(type, Number(modifier), display ?? undefined);
	const native = registry.native(type);
	const declared = `${oid} ${modifier}`;
	const nullable = notNull === 'f' && !registry.isRequired(type);
	const inherited = generated === '' ? registry.defaultOf(type) : undefined;
	const [owners, numbers] = [integers(lists[0]), integers(lists[1])];
	const [names, defaults] = [JSON.parse(lists[2]) as string[], JSON.parse(lists[3]) as Text[]];
	for (let at = 0; at < owners.length; at++) {
		const relation = found.get(owners[at]!);
		if (!relation) continue;
		relation.numbered[numbers[at]!] = {
			name: names[at]!,
			codec,
			native,
			declared,
			dimensions: Number(depth) > 1 ? Number(depth) : undefined,
			// An outer join in a view makes NULLs of any type.
			nullable: nullable || relation.definition.kind.endsWith('view'),
			default: defaults[at] ?? inherited,
			identity: identities[identity],
			generated: generated !== '',
			unreadable: relation.unreadable?.includes(numbers[at]!),
			comment: comment(owners[at]!, numbers[at]!),
		};
	}
}

/** The system column that holds the number of a row's table. No grant on other columns covers it. */
function tableOidColumn(registry: TypeRegistry, unreadable: boolean): ColumnDefinition {
	return {
		name: 'tableoid',
		codec: scalarCodec(builtins.OID, -1)!,
		native: registry.native(builtins.OID),
		declared: `${builtins.OID} -1`,
		nullable: false,
		default: undefined,
		identity: undefined,
		generated: true,
		unreadable,
		comment: undefined,
	};
}

/** Runs statements under the server's own search path. */
export type RunUnderServerPath = (statements: readonly Statement[]) => Promise<Result[]>;

/** Reads the catalog in seven queries, however large it is. The first time, they are one round trip. */
export async function readCatalog(
	run: RunUnderServerPath,
	path: SearchPath,
	registry: TypeRegistry,
	{schemas: further = [], temporary = false, tenant}: CatalogExtent = {},
): Promise<CatalogDefinition> {
	const schemas =
		tenant === undefined ? path.given && [...path.given, ...path.adopted, ...further] : [tenant, ...further];
	const values = [schemas ? nameList.encode(schemas) : null, String(temporary)];
	const queries = queriesFor(schemas, tenant !== undefined);
	const statements = queries.map((text): Statement => ({text, values, once: true}));
	// Later reads seldom meet a type that is not settled, and ask only for those.
	if (registry.isEmpty) statements.push(TypeRegistry.statementFor(typesInUse(schemas), values));
	const results = await run(statements);
	const [[[visible, known, ownSchema, extended, role, volatile]], relations, columns, keys, constraints, descriptions] =
		results.map(result => result.rows) as unknown as [
			[[string, string, Text, string, string, string]],
			[string, string, string, string, string, string, string, string, string, string, Text][],
			ColumnGroup[],
			[string, string, string, string, string, string, string, Text, Text, string][],
			[string, string, Text, string, Text, string, string][],
			[string, string, string][],
		];
	const [searchPath = [], existing = [], extensions] = [visible, known, extended].map(
		list => nameList.decode(list) as string[],
	);
	if (tenant !== undefined && !existing.includes(tenant))
		throw new SchemaError(`The database has no schema "${tenant}".`);
	// On a search path that name stands for the role's own schema, however it is quoted.
	if (tenant === '$user')
		throw new SchemaError('The schema "$user" cannot be on a search path, so it cannot be a tenant.');
	const absent = schemas?.find(schema => !existing.includes(schema));
	if (absent !== undefined && existing.length === 0)
		throw new SchemaError(`The option schemas names "${absent}", and the database has no such schema.`);

	const oids = [...new Set([...scalarOids, ...columns.map(([oid]) => Number(oid))])].filter(
		oid => !registry.isSettled(oid),
	);
	let types = results[queries.length];
	const brought = new Set(types?.rows.map(([oid]) => Number(oid)));
	if (oids.some(oid => !brought.has(oid))) [types] = await run([TypeRegistry.statement(oids)]);
	registry.learn(types?.rows ?? [], true);
	if (tenant === undefined) path.reach(registry.operatorSchemas, searchPath);

	const comments = new Map(descriptions.map(([oid, number, text]) => [`${oid} ${number}`, text]));
	const comment: Comments = (oid, number) => (comments.size > 0 ? comments.get(`${oid} ${number}`) : undefined);
	const found = new Map<number, Found>();
	for (const [
		oid,
		schema,
		name,
		relkind,
		partition,
		secured,
		triggered,
		onInsert,
		checked,
		inherited,
		unreadable,
	] of relations) {
		const kind = partition === 't' && relkind === 'r' ? 'partition' : kinds[relkind]!;
		// COPY knows neither rules nor row security.
		const copyable = (relkind === 'r' || relkind === 'p') && secured === 'f';
		const definition = {
			schema,
			name,
			kind,
			comment: comment(Number(oid), 0),
			columns: [],
			keys: [],
			indexes: [],
			lookups: [],
			constraints: [],
			tableOid: inherited === 't' ? {column: tableOidColumn(registry, unreadable !== null), own: oid} : undefined,
			foreignKeys: [],
			triggered: triggered === 't',
			insertTriggered: onInsert === 't',
			copyable,
			checkedAtEnd: checked === 't' || relkind === 'p',
		};
		found.set(Number(oid), {
			definition,
			numbered: [],
			unreadable: unreadable === null ? undefined : integers(unreadable),
		});
	}

	for (const group of columns) addColumns(found, group, registry, comment);
	for (const {definition, numbered} of found.values()) {
		for (const column of numbered) if (column) definition.columns.push(column);
	}

	// Each query has its own snapshot, so one may name what another session has made or dropped since the one before.
	const namesIn = (relation: Found | undefined, numbers: readonly string[]): string[] | undefined => {
		// A part of an index that is an expression has the number 0.
		const names = numbers.filter(number => number !== '0').map(number => relation?.numbered[Number(number)]?.name);
		return relation && !names.includes(undefined) ? (names as string[]) : undefined;
	};

	for (const [oid, name, primary, numbers, count, deferrable, partial, expressions, nullsEqual, unique] of keys) {
		const relation = found.get(Number(oid));
		const read = expressions?.match(/(?<=:varattno )\d+/g) ?? [];
		const names = namesIn(relation, [...numbersIn(numbers).slice(0, Number(count)), ...read]);
		if (names && unique === 'f') relation!.definition.lookups.push(names);
		if (!names || unique === 'f') continue;
		const traits = {
			deferrable: deferrable === 't',
			nullsEqual: nullsEqual === 't',
			partial: partial === 't',
			computed: expressions !== null,
		};
		const key = {name, primary: primary === 't', columns: traits.computed ? [...new Set(names)] : names, ...traits};
		relation!.definition[key.partial || key.computed ? 'indexes' : 'keys'].push(key);
	}

	for (const [oid, name, numbers, targetOid, targetNumbers, inherited, kind] of constraints) {
		const [source, target] = [found.get(Number(oid)), found.get(Number(targetOid))];
		const [own, targetColumns] = [namesIn(source, numbersIn(numbers)), namesIn(target, numbersIn(targetNumbers))];
		if (kind !== 'f') source?.definition.constraints.push({name, columns: own ?? [], excludes: kind === 'x'});
		if (!own || !targetColumns) continue;
		source!.definition.foreignKeys.push({
			name,
			columns: own,
			target: target!.definition,
			targetColumns,
			inherited: inherited === 't',
		});
	}

	const excludes = constraints.some(row => row[6] === 'x');
	for (const {definition} of excludes ? found.values() : [])
		definition.mayHideExclusion = definition.kind === 'view' || definition.kind === 'partitioned table';

	return {
		searchPath: path.ahead.length > 0 ? path.ahead : searchPath,
		temporary: ownSchema ?? undefined,
		extensions,
		role,
		writingFunctions: new Set((nameList.decode(volatile) as string[]).map(name => name.toLowerCase())),
		relations: [...found.values()].map(({definition}) => definition),
	};
}
