import type {ColumnDefinition, RelationDefinition} from '../../catalog/index.js';
import type {Connection, EngineSettings} from '../../engine/index.js';
import type {Server} from '../server.js';
import {probeDefaults, probeJson, probeLabels} from './beyond-information-schema.js';
import {type ColumnType, type Typed, describeGiven, listedType} from './column-types.js';
import {type ListedDefault, defaultOf, isConstant, literalOfBytes, mayBeMangled} from './defaults.js';
import {type Reader, type Text, idOf} from './information-schema.js';
import {areShownAs, hidesLabels, labelsOf} from './text-types.js';

/** One row of `information_schema.COLUMNS`. */
interface ListedColumn extends ListedDefault {
	readonly schema: string;
	readonly table: string;
	readonly name: string;
	readonly position: number;
	type: ColumnType;
	readonly declared: string;
	readonly nullable: boolean;
	/** The default as SQL, where the server had to be asked for it. */
	trueDefault?: string | undefined;
	readonly comment: string;
	readonly readable: boolean;
}

export const declaredAs = (type: string, collation: Text | undefined): string => `${type} ${collation ?? ''}`;

async function listColumns(read: Reader): Promise<ListedColumn[]> {
	type Placed = [table: string, name: string, position: string];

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
		const type = listedType(base, full, characters, bytes, characterSet, collation);
		const readable = privileges.includes('select');
		return {
			schema,
			table,
			name,
			position: Number(position),
			type,
			declared: declaredAs(full, collation),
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
		// The probe rests on how a server types a UNION, which no manual promises, so its answer is checked.
		if (labels && areShownAs(labels, column.type)) column.type = {...column.type, labels};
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

export async function readColumns(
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
		if (!described.has(key)) described.set(key, describeGiven(type, server, types));
		return described.get(key)!;
	};

	const define = (column: ListedColumn, _: number, all: ListedColumn[]): ColumnDefinition => {
		const {name, type, declared, readable, nullable, trueDefault, extra, comment} = column;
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
			declared,
			nullable,
			unreadable: !readable && all.some(other => other.readable),
			default: trueDefault ?? defaultOf(column, native.kind, server),
			identity: extra.includes('auto_increment') ? 'by default' : undefined,
			generated: /(?:VIRTUAL|STORED) GENERATED|ROW (?:START|END)/.test(extra),
			comment: comment || undefined,
		};
	};

	const listed = new Map([...relations.keys()].map(id => [id, [] as ListedColumn[]]));
	for (const column of columns) listed.get(idOf(column.schema, column.table))?.push(column);
	for (const [id, own] of listed) {
		relations.get(id)!.columns.push(...own.sort((a, b) => a.position - b.position).map(define));
		relations.get(id)!.unreadable = !own.some(({readable}) => readable);
	}
}
