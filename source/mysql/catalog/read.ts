import type {CatalogDefinition, RelationDefinition} from '../../catalog/index.js';
import type {Connection, EngineSettings} from '../../engine/index.js';
import {SchemaError} from '../../errors/index.js';
import type {Server} from '../server.js';
import {probeTriggerSight} from './beyond-information-schema.js';
import {readColumns} from './columns.js';
import {type Text, idOf, readerFor} from './information-schema.js';
import {readKeys} from './keys.js';

const systemSchemas = ['mysql', 'information_schema', 'performance_schema', 'sys'];
const withoutRollback = /^(?:MyISAM|MRG_MyISAM|Aria|MEMORY|CSV|ARCHIVE)$/i;
/** The current database, or where there is none, all those of the user's. */
async function schemasOf(
	connection: Connection,
	given: readonly string[] | undefined,
): Promise<{schemas: readonly string[]; searchPath: readonly string[]}> {
	const {rows} = await connection.run({
		text: 'SELECT SCHEMA_NAME, DATABASE() FROM information_schema.SCHEMATA',
		values: [],
		plain: true,
	});
	const existing = rows.map(([name]) => String(name));
	const current = rows[0]?.[1] ? [String(rows[0][1])] : [];
	if (given && !given.some(name => existing.includes(name))) {
		throw new SchemaError(
			`The option schemas names "${given[0]!}", and the server has no such database that this user may see.`,
		);
	}

	const searchPath = [...new Set(given ?? current)];
	return {
		schemas: searchPath.length > 0 ? searchPath : existing.filter(name => !systemSchemas.includes(name)),
		searchPath,
	};
}

/** Reads the catalog in eight queries or so, however large it is, and a few more where it has to probe. */
export async function readCatalog(
	connection: Connection,
	settings: EngineSettings,
	server: Server,
): Promise<CatalogDefinition> {
	const {schemas, searchPath} = await schemasOf(connection, settings.schemas);
	const read = readerFor(connection, schemas);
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
			foreignKeys: [],
			triggered: false,
			triggersHidden: !seesTriggers(schema, name),
			irreversible: withoutRollback.test(storage ?? ''),
			copyable: false,
		});
	}

	await readColumns(connection, read, relations, server, settings);
	await readKeys(read, relations);
	for (const [schema, table] of await read<[string]>('EVENT_OBJECT_TABLE', 'TRIGGERS', 'EVENT_OBJECT_SCHEMA')) {
		const relation = relations.get(idOf(schema, table));
		if (relation) relation.triggered = true;
	}

	// A view whose tables are gone has no columns.
	return {searchPath, relations: [...relations.values()].filter(relation => relation.columns.length > 0)};
}
