import {type CatalogDefinition, type Relation, type RelationDefinition, hasOtherColumns} from '../../catalog/index.js';
import {type CatalogExtent, type Connection, type EngineSettings, plain} from '../../engine/index.js';
import {DatabaseError, SchemaError} from '../../errors/index.js';
import {quoteLiteral} from '../../sql/internal.js';
import type {Server} from '../server.js';
import {hasItsTypes, probeTriggerSight} from './beyond-information-schema.js';
import {declaredAs, readColumns} from './columns.js';
import type {ConfirmingReader} from './concurrent-ddl.js';
import type {CurrentDatabase} from './current-database.js';
import {type Text, idOf, readerFor} from './information-schema.js';
import {readKeys} from './keys.js';

const systemSchemas = ['mysql', 'information_schema', 'performance_schema', 'sys'];
const withoutRollback = /^(?:MyISAM|MRG_MyISAM|Aria|MEMORY|CSV|ARCHIVE)$/i;

/** Those that are named or in use, or where there are none, all the databases of the user's. */
async function schemasOf(
	connection: Connection,
	current: CurrentDatabase,
	{schemas: further = [], tenant}: CatalogExtent,
): Promise<readonly string[]> {
	const {given} = current;
	const named = tenant === undefined ? current.opened : [tenant];
	// Names are in utf8mb3, and the server refuses to compare one with a character beyond that.
	const literals = named.map(name => (/[^\0-\uFFFF]/u.test(name) ? 'NULL' : quoteLiteral(name, 'mysql')));
	const among = named.length > 0 ? ` WHERE SCHEMA_NAME IN (${literals.join()})` : '';
	const {rows} = await connection.run(plain(`SELECT SCHEMA_NAME FROM information_schema.SCHEMATA${among}`));
	const existing = rows.map(([name]) => String(name));
	if (tenant !== undefined) {
		if (existing.includes(tenant)) return [...new Set([tenant, ...further])];
		throw new SchemaError(`The server has no database "${tenant}" that this user may see.`);
	}

	if (given && !given.some(name => existing.includes(name))) {
		throw new SchemaError(
			`The option schemas names "${given[0]!}", and the server has no such database that this user may see.`,
		);
	}

	const own = current.opened.length > 0 ? current.opened : existing.filter(name => !systemSchemas.includes(name));
	return [...new Set([...own, ...current.searchPath, ...further])];
}

/** Reads the catalog in nine queries or so, however large it is, and a few more where it has to probe. */
export async function readCatalog(
	connection: Connection,
	settings: EngineSettings,
	server: Server,
	current: CurrentDatabase,
	confirming: ConfirmingReader,
	extent: CatalogExtent = {},
): Promise<CatalogDefinition> {
	const {searchPath} = current;
	const schemas = await schemasOf(connection, current, extent);
	const read = server.mariadb ? confirming.on(connection, schemas) : readerFor(connection, schemas);
	const tables = await read<[string, string, Text, Text, Text]>(
		'TABLE_NAME, TABLE_TYPE, TABLE_COMMENT, CREATE_OPTIONS, ENGINE',
		'TABLES',
		'TABLE_SCHEMA',
	);
	const seesTriggers = server.mariadb ? () => true : await probeTriggerSight(connection);
	const relations = new Map<string, RelationDefinition>();
	tables.sort((a, b) => (idOf(a[0], a[1]) < idOf(b[0], b[1]) ? -1 : 1));
	for (const [schema, name, type, comment, options, storage] of tables) {
		if (type === 'SEQUENCE' || type === 'TEMPORARY') continue;
		const kind = type.includes('VIEW') ? 'view' : options?.includes('partitioned') ? 'partitioned table' : 'table';
		const own = kind === 'view' || !comment ? undefined : comment;
		relations.set(idOf(schema, name), {
			schema,
			name,
			kind,
			comment: own,
			columns: [],
			keys: [],
			indexes: [],
			lookups: [],
			constraints: [],
			foreignKeys: [],
			triggered: false,
			insertTriggered: false,
			triggersHidden: !seesTriggers(schema, name),
			nonTransactional: withoutRollback.test(storage ?? ''),
			copyable: false,
		});
	}

	await readColumns(connection, read, relations, server, settings);
	await readKeys(read, relations, server);
	for (const [schema, table, event] of await read<[string, string]>(
		'EVENT_OBJECT_TABLE, EVENT_MANIPULATION',
		'TRIGGERS',
		'EVENT_OBJECT_SCHEMA',
	)) {
		const relation = relations.get(idOf(schema, table));
		if (!relation) continue;
		relation.triggered = true;
		relation.insertTriggered ||= event.includes('INSERT');
	}

	// A view whose tables are gone has no columns.
	const whole = [...relations.values()].filter(relation => relation.columns.length > 0);
	return {searchPath, relations: whole, writingFunctions: await readWritingFunctions(connection, schemas)};
}

/** A MariaDB that was upgraded without `mariadb-upgrade` refuses to list its routines, and must open all the same. */
async function readWritingFunctions(connection: Connection, schemas: readonly string[]): Promise<Set<string>> {
	const mayWrite = "ROUTINE_TYPE = 'FUNCTION' AND SQL_DATA_ACCESS NOT IN ('NO SQL', 'READS SQL DATA')";
	const read = readerFor({run: statement => connection.runQuietly(statement)}, schemas);
	const rows = await read<[string]>('ROUTINE_NAME', 'ROUTINES', 'ROUTINE_SCHEMA', mayWrite).catch((error: unknown) => {
		if (error instanceof DatabaseError) return [];
		throw error;
	});
	return new Set(rows.map(([, name]) => name.toLowerCase()));
}

const layout = `SELECT TABLE_NAME, COLUMN_NAME, COLUMN_TYPE, COLLATION_NAME FROM information_schema.COLUMNS
	WHERE TABLE_SCHEMA = ? AND TABLE_NAME = ? ORDER BY ORDINAL_POSITION`;

/** In a transaction MySQL shows `information_schema` as of the snapshot, though it describes a result as it is now. */
export async function hasChanged(
	connection: Connection,
	relation: Relation,
	{mariadb}: Server,
): Promise<boolean | undefined> {
	if (await showsChange(connection, relation.facts.definition)) return true;
	return mariadb || !connection.session.inTransaction || (await hasItsTypes(connection, relation)) ? false : undefined;
}

async function showsChange(connection: Connection, relation: RelationDefinition): Promise<boolean> {
	const {rows} = await connection.runQuietly({text: layout, values: [relation.schema, relation.name], once: true});
	const own = rows.map(row => row.map(cell => cell?.toString())).filter(([table]) => table === relation.name);
	return hasOtherColumns(
		relation,
		own.map(([, name, type, collation]) => [name, declaredAs(type!, collation)]),
	);
}
