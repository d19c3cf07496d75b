import type {Connection, EngineSettings} from '../../engine/index.js';
import {SchemaError} from '../../errors/index.js';
import type {
	CatalogDefinition,
	ColumnDefinition,
	ForeignKeyDefinition,
	KeyDefinition,
	RelationDefinition,
} from '../../record/index.js';
import {replace} from '../../types/index.js';
import {adapt} from './codecs.js';
import {type ColumnType, describeType} from './column-types.js';
import {type ListedDefault, defaultOf, isConstant, literalOfBytes, mayBeMangled} from './defaults.js';
import {probeDefaults, probeJson, probeLabels, probeTriggerSight} from './beyond-information-schema.js';
import type {Server} from '../server.js';
import {hidesLabels, labelsOf} from './text-types.js';

type Text = string | null;
type Reader = <Row extends unknown[]>(
	columns: string,
	table: string,
	schemaColumn: string,
	condition?: string,
) => Promise<[string, ...Row][]>;

const systemSchemas = ['mysql', 'information_schema', 'performance_schema', 'sys'];
const withoutRollback = /^(?:MyISAM|MRG_MyISAM|Aria|MEMORY|CSV|ARCHIVE)$/i;
const idOf = (first: string, second: string, third = ''): string => `${first}\0${second}\0${third}`;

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

/** Reads one table of `information_schema`. Only a plain equality keeps the server from opening every database. */
function readerFor(connection: Connection, schemas: readonly string[]): Reader {
	return async (columns, table, schemaColumn, condition) => {
		if (schemas.length === 0) return [];
		const select = `SELECT ${schemaColumn}, ${columns} FROM information_schema.${table} WHERE ${schemaColumn} = ?${condition ? ` AND ${condition}` : ''}`;
		const {rows} = await connection.run({
			text: schemas.map(() => select).join(' UNION ALL '),
			values: schemas,
			once: true,
		});
		// MySQL 8 gives some of these columns as bytes.
		for (const row of rows as unknown[][]) {
			for (let index = 0; index < row.length; index++)
				if (row[index] instanceof Buffer) row[index] = String(row[index]);
		}

		return rows as never;
	};
}

/** One row of `information_schema.COLUMNS`. */
interface ListedColumn extends ListedDefault {
	readonly schema: string;
	readonly table: string;
	readonly name: string;
	readonly position: number;
	type: ColumnType;
	readonly nullable: boolean;
	/** The default as SQL, where the server had to be asked for it. */
	trueDefault?: string | undefined;
	readonly comment: string;
	readonly readable: boolean;
}

async function listColumns(read: Reader): Promise<ListedColumn[]> {
	type Placed = [table: string, name: string, position: string];
	type Typed = [base: string, full: string, characters: Text, bytes: Text, characterSet: Text, collation: Text];
	const rows = await read<
		[...Placed, ...Typed, nullable: string, fallback: Text, extra: string, comment: string, privileges: string]
	>(
		`TABLE_NAME, COLUMN_NAME, ORDINAL_POSITION, DATA_TYPE, COLUMN_TYPE, CHARACTER_MAXIMUM_LENGTH, CHARACTER_OCTET_LENGTH,
		CHARACTER_SET_NAME, COLLATION_NAME, IS_NULLABLE, COLUMN_DEFAULT, EXTRA, COLUMN_COMMENT, PRIVILEGES`,
		'COLUMNS',
		'TABLE_SCHEMA',
	);
	return rows.map(row => {
		const [
			schema,
			table,
			name,
			position,
			base,
			full,
			characters,
			bytes,
			characterSet,
			collation,
			nullable,
			fallback,
			extra,
			comment,
			privileges,
		] = row;
		const type = {
			base,
			full,
			characters: Number(characters),
			bytes: Number(bytes),
			characterSet: characterSet ?? undefined,
			collation: collation ?? undefined,
		};
		const readable = privileges.includes('select');
		return {
			schema,
			table,
			name,
			position: Number(position),
			type,
			nullable: nullable === 'YES',
			fallback,
			extra,
			comment,
			readable,
		};
	});
}

/** MariaDB's JSON is a `longtext` with a check, or in a view any text that a JSON function makes. */
async function revealJson(
	connection: Connection,
	read: Reader,
	columns: readonly ListedColumn[],
	relations: Map<string, RelationDefinition>,
): Promise<void> {
	const inView = ({schema, table}: ListedColumn): boolean => relations.get(idOf(schema, table))?.kind === 'view';
	const texts = columns.filter(column => {
		const {base} = column.type;
		return base === 'longtext' || ((base === 'varchar' || base.endsWith('text')) && inView(column));
	});
	if (texts.length === 0) return;
	const checks = await read<[string, string]>(
		'TABLE_NAME, CHECK_CLAUSE',
		'CHECK_CONSTRAINTS',
		'CONSTRAINT_SCHEMA',
		"CHECK_CLAUSE LIKE 'json_valid(%'",
	);
	const checked = new Set<string>();
	for (const [schema, table, clause] of checks) {
		const name = /^json_valid\(([`"])((?:(?!\1).|\1\1)+)\1\)$/s.exec(clause);
		if (name) checked.add(idOf(schema, table, name[2]!.replaceAll(name[1]! + name[1]!, name[1]!)));
	}

	const isChecked = ({schema, table, name}: ListedColumn): boolean => checked.has(idOf(schema, table, name));
	// A view has no checks, and a user with few privileges is shown none.
	const unsure = texts.filter(
		column => column.readable && !isChecked(column) && (column.type.collation === 'utf8mb4_bin' || inView(column)),
	);
	const answers = await probeJson(connection, unsure);
	for (const column of [...texts.filter(isChecked), ...unsure.filter((_, index) => answers[index])]) {
		column.type = {...column.type, base: 'json', full: 'json'};
	}
}

async function revealLabels(connection: Connection, columns: readonly ListedColumn[], server: Server): Promise<void> {
	const hiding = columns.filter(({type, readable}) => readable && hidesLabels(type));
	const numbered = hiding.map(column => ({
		...column,
		numbers: labelsOf(column.type.full).map((_, at) =>
			column.type.base === 'set' ? 1n << BigInt(at) : BigInt(at + 1),
		),
	}));
	for (const [index, labels] of (await probeLabels(connection, numbered, server)).entries()) {
		const column = hiding[index]!;
		if (labels?.length === numbered[index]!.numbers.length) column.type = {...column.type, labels};
	}
}

const isBinary = ({type}: ListedColumn): boolean => /(?:binary|blob)$/.test(type.base);

async function revealDefaults(connection: Connection, columns: readonly ListedColumn[], server: Server): Promise<void> {
	const doubted = columns.filter(
		column => column.readable && mayBeMangled(column, isBinary(column), server) && isConstant(column, server),
	);
	const answers = await probeDefaults(
		connection,
		doubted.map(column => ({...column, binary: isBinary(column)})),
	);
	for (const [index, column] of doubted.entries())
		column.trueDefault = answers[index] && literalOfBytes(answers[index], isBinary(column));
}

async function readColumns(
	connection: Connection,
	read: Reader,
	relations: Map<string, RelationDefinition>,
	server: Server,
	{types}: EngineSettings,
): Promise<void> {
	const columns = await listColumns(read);
	if (server.mariadb) {
		await revealJson(connection, read, columns, relations);
	}

	await revealLabels(connection, columns, server);
	await revealDefaults(connection, columns, server);

	const described = new Map<string, Pick<ColumnDefinition, 'codec' | 'native'>>();
	const describe = (type: ColumnType): Pick<ColumnDefinition, 'codec' | 'native'> => {
		const key = idOf(type.full, type.collation ?? '', type.labels?.join('\0'));
		if (!described.has(key)) {
			const own = describeType(type, server);
			const given = types.get(type.full) ?? types.get(type.base);
			described.set(key, given ? {...own, codec: replace(own.codec, adapt(given, own))} : own);
		}

		return described.get(key)!;
	};

	const define = (column: ListedColumn): ColumnDefinition => {
		const {name, type, nullable, trueDefault, extra, comment} = column;
		const {codec, native} = describe(type);
		const autoUpdated = /on update/i.test(extra);
		const obscured = trueDefault === undefined && mayBeMangled(column, isBinary(column), server);
		return {
			name,
			codec,
			native:
				autoUpdated || obscured
					? {...native, autoUpdated, obscured: native.obscured ?? (obscured ? 'default' : undefined)}
					: native,
			nullable,
			default: trueDefault ?? defaultOf(column, native.kind, server),
			identity: extra.includes('auto_increment') ? 'by default' : undefined,
			generated: /(?:VIRTUAL|STORED) GENERATED|ROW (?:START|END)/.test(extra),
			comment: comment || undefined,
		};
	};

	const listed = new Map([...relations.keys()].map(id => [id, [] as ListedColumn[]]));
	for (const column of columns) listed.get(idOf(column.schema, column.table))?.push(column);
	for (const [id, own] of listed)
		relations.get(id)!.columns.push(...own.sort((a, b) => a.position - b.position).map(define));
}

async function readKeys(read: Reader, relations: Map<string, RelationDefinition>): Promise<void> {
	const parts = await read<[string, string, string, Text, Text, Text, Text]>(
		'TABLE_NAME, CONSTRAINT_NAME, ORDINAL_POSITION, COLUMN_NAME, REFERENCED_TABLE_SCHEMA, REFERENCED_TABLE_NAME, REFERENCED_COLUMN_NAME',
		'KEY_COLUMN_USAGE',
		'TABLE_SCHEMA',
		'REFERENCED_TABLE_NAME IS NOT NULL',
	);
	const indexed = await read<[string, string, string, Text]>(
		'TABLE_NAME, INDEX_NAME, SEQ_IN_INDEX, COLUMN_NAME',
		'STATISTICS',
		'TABLE_SCHEMA',
		'NON_UNIQUE = 0',
	);
	const inOrder = (a: unknown[], b: unknown[]): number =>
		Number(a[3]) - Number(b[3]) || (String(a[2]) < String(b[2]) ? -1 : 1);
	// Column names ignore case, and a constraint keeps the spelling that it was written with.
	const spelt = (relation: RelationDefinition | undefined, name: Text): string =>
		relation?.columns.find(column => column.name.toLowerCase() === name?.toLowerCase())?.name ?? '';
	for (const [schema, table, name, , column] of indexed.sort(inOrder)) {
		const relation = relations.get(idOf(schema, table));
		// MariaDB adds the end of a row's period to the keys of a system-versioned table.
		if (!relation || (column === 'row_end' && !spelt(relation, column))) continue;
		const key: KeyDefinition = relation.keys.find(other => other.name === name) ?? {
			name,
			primary: name === 'PRIMARY',
			columns: [],
		};
		if ((key.columns as string[]).push(spelt(relation, column)) === 1) relation.keys.push(key);
	}

	for (const relation of relations.values()) {
		// A part with no column is an expression.
		relation.keys.splice(0, Infinity, ...relation.keys.filter(key => !key.columns.includes('')));
	}

	for (const [schema, table, name, , column, targetSchema, targetName, targetColumn] of parts.sort(inOrder)) {
		const [relation, target] = [relations.get(idOf(schema, table)), relations.get(idOf(targetSchema!, targetName!))];
		if (!relation || !target) continue;
		const key: ForeignKeyDefinition = relation.foreignKeys.find(other => other.name === name) ?? {
			name,
			columns: [],
			target,
			targetColumns: [],
			inherited: false,
		};
		(key.targetColumns as string[]).push(spelt(target, targetColumn));
		if ((key.columns as string[]).push(spelt(relation, column)) === 1) relation.foreignKeys.push(key);
	}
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
