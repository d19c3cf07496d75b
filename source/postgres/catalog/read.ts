import type {CatalogDefinition, ColumnDefinition, RelationDefinition, RelationKind} from '../../catalog/index.js';
import type {Connection, Statement} from '../../engine/index.js';
import {SchemaError} from '../../errors/index.js';
import {arrayCodec, textCodec} from '../../types/index.js';
import {scalarOids} from './scalar-types.js';
import {TypeRegistry} from './type-registry.js';

type Text = string | null;

/**
 * The relations in the schemas named by `$1`, or with NULL in all those of the user's that the role may use. The other
 * queries go by these too, since no index leads from a schema to its keys, and a partition's may be in its parent's.
 */
const chosen = `
	pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
	AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND pg_catalog.has_schema_privilege(n.oid, 'USAGE')
	AND COALESCE(n.nspname = ANY ($1::pg_catalog.name[]), n.nspname !~ '^pg_' AND n.nspname <> 'information_schema')`;

const queries = [
	`SELECT pg_catalog.current_schemas(false), ARRAY(
		SELECT nspname FROM pg_catalog.pg_namespace WHERE nspname = ANY ($1::pg_catalog.name[]))`,
	`SELECT c.oid, n.nspname, c.relname, c.relkind, c.relispartition, c.relrowsecurity,
		c.relhasrules OR c.relhastriggers AND c.oid IN (SELECT tgrelid FROM pg_catalog.pg_trigger WHERE NOT tgisinternal)
	FROM ${chosen} ORDER BY n.nspname, c.relname`,
	// Columns that are declared alike come as one row, with a list for each thing that tells them apart.
	`SELECT a.atttypid, a.atttypmod, a.attnotnull, a.attidentity, a.attgenerated, a.attndims,
		CASE WHEN a.atttypmod >= 0 THEN pg_catalog.format_type(a.atttypid, a.atttypmod) END,
		pg_catalog.array_agg(a.attrelid), pg_catalog.array_agg(a.attnum), pg_catalog.json_agg(a.attname::pg_catalog.text),
		pg_catalog.json_agg(CASE WHEN a.atthasdef AND a.attgenerated = '' THEN (
			SELECT pg_catalog.pg_get_expr(d.adbin, 0) FROM pg_catalog.pg_attrdef d WHERE d.adrelid = a.attrelid AND d.adnum = a.attnum) END)
	FROM pg_catalog.pg_attribute a
	WHERE a.attrelid = ANY (ARRAY(SELECT c.oid FROM ${chosen})) AND a.attnum > 0 AND NOT a.attisdropped
	GROUP BY 1, 2, 3, 4, 5, 6`,
	`SELECT x.indrelid, i.relname, x.indisprimary, x.indkey, x.indnkeyatts
	FROM pg_catalog.pg_index x JOIN pg_catalog.pg_class i ON i.oid = x.indexrelid
	WHERE x.indrelid = ANY (ARRAY(SELECT c.oid FROM ${chosen}))
		AND x.indisunique AND x.indisvalid AND x.indpred IS NULL AND x.indexprs IS NULL
	ORDER BY i.relname`,
	// A key onto a partitioned table has a copy for each partition of the target, and these are left out.
	`SELECT k.conrelid, k.conname, k.conkey, k.confrelid, k.confkey, k.conparentid <> 0
	FROM pg_catalog.pg_constraint k
	WHERE k.contype = 'f' AND k.conrelid = ANY (ARRAY(SELECT c.oid FROM ${chosen}))
		AND (k.conparentid = 0 OR k.confrelid = (SELECT p.confrelid FROM pg_catalog.pg_constraint p WHERE p.oid = k.conparentid))
	ORDER BY k.conname`,
	`SELECT d.objoid, d.objsubid, d.description FROM pg_catalog.pg_description d
	WHERE d.classoid = 'pg_catalog.pg_class'::pg_catalog.regclass AND d.objoid = ANY (ARRAY(SELECT c.oid FROM ${chosen}))`,
];

const kinds: Record<string, RelationKind> = {
	r: 'table',
	p: 'partitioned table',
	v: 'view',
	m: 'materialized view',
	f: 'foreign table',
};
const identities: Record<string, ColumnDefinition['identity']> = {a: 'always', d: 'by default'};
const nameList = arrayCodec(textCodec({}), {});

interface Found {
	readonly definition: RelationDefinition;
	/** The columns by number. A dropped column leaves a gap. */
	readonly numbered: (ColumnDefinition | undefined)[];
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
			dimensions: Number(depth) > 1 ? Number(depth) : undefined,
			// An outer join in a view makes NULLs of any type.
			nullable: nullable || relation.definition.kind.endsWith('view'),
			default: defaults[at] ?? inherited,
			identity: identities[identity],
			generated: generated !== '',
			comment: comment(owners[at]!, numbers[at]!),
		};
	}
}

/** Reads the catalog in seven queries and two round trips, however large it is. */
export async function readCatalog(
	connection: Connection,
	schemas: readonly string[] | undefined,
	registry: TypeRegistry,
): Promise<CatalogDefinition> {
	const values = [schemas ? nameList.encode(schemas) : null];
	const results = await connection.runAll(queries.map((text): Statement => ({text, values, once: true})));
	const [[paths], relations, columns, keys, foreignKeys, descriptions] = results.map(
		result => result.rows,
	) as unknown as [
		[[string, string]],
		[string, string, string, string, string, string, string][],
		ColumnGroup[],
		[string, string, string, string, string][],
		[string, string, string, string, string, string][],
		[string, string, string][],
	];
	const [searchPath, existing] = paths.map(list => nameList.decode(list) as string[]) as [string[], string[]];
	const absent = schemas?.find(schema => !existing.includes(schema));
	if (absent !== undefined && existing.length === 0)
		throw new SchemaError(`The option schemas names "${absent}", and the database has no such schema.`);

	const types = await connection.run(TypeRegistry.statement([...scalarOids, ...new Set(columns.map(([oid]) => oid))]));
	registry.learn(types.rows, true);

	const comments = new Map(descriptions.map(([oid, number, text]) => [`${oid} ${number}`, text]));
	const comment: Comments = (oid, number) => (comments.size > 0 ? comments.get(`${oid} ${number}`) : undefined);
	const found = new Map<number, Found>();
	for (const [oid, schema, name, relkind, partition, secured, triggered] of relations) {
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
			foreignKeys: [],
			triggered: triggered === 't',
			copyable,
		};
		found.set(Number(oid), {definition, numbered: []});
	}

	for (const group of columns) addColumns(found, group, registry, comment);
	for (const {definition, numbered} of found.values()) {
		for (const column of numbered) if (column) definition.columns.push(column);
	}

	// Each query has its own snapshot, so one may name what another session has made or dropped since the one before.
	const namesIn = (relation: Found | undefined, numbers: string, count = Infinity): string[] | undefined => {
		const names = (numbers.match(/\d+/g) ?? []).slice(0, count).map(number => relation?.numbered[Number(number)]?.name);
		return names.includes(undefined) ? undefined : (names as string[]);
	};

	for (const [oid, name, primary, numbers, count] of keys) {
		const relation = found.get(Number(oid));
		const names = namesIn(relation, numbers, Number(count));
		if (names) relation!.definition.keys.push({name, primary: primary === 't', columns: names});
	}

	for (const [oid, name, numbers, targetOid, targetNumbers, inherited] of foreignKeys) {
		const [source, target] = [found.get(Number(oid)), found.get(Number(targetOid))];
		const [own, targetColumns] = [namesIn(source, numbers), namesIn(target, targetNumbers)];
		if (!own || !targetColumns) continue;
		source!.definition.foreignKeys.push({
			name,
			columns: own,
			target: target!.definition,
			targetColumns,
			inherited: inherited === 't',
		});
	}

	return {searchPath: schemas ?? searchPath, relations: [...found.values()].map(({definition}) => definition)};
}
