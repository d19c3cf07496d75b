import {createHash} from 'node:crypto';
import {Column, withoutDisplayWidth} from '../../catalog/index.js';
import {UsageError} from '../../errors/index.js';
import {quoteIdentifier, quoteLiteral} from '../../sql/internal.js';
import type {Codec} from '../../types/index.js';
import {type ColumnDefinition, dialectOf} from './definitions.js';

/** A column's type in the database that is to hold it. */
interface SqlType {
	readonly sql: string;
	/** The statements that make what it needs first. */
	readonly needs: readonly string[];
}

/** What a column's type is chosen by, besides its definition. */
interface Setting {
	readonly schema: string;
	readonly table: string;
	readonly column: string;
	/** Whether the column is in a key or an index, which on MySQL cannot hold a text of any length. */
	readonly keyed: boolean;
	readonly hasType: (name: string) => Promise<boolean>;
}

/** MySQL's integers, and the least of PostgreSQL's that holds each when it is signed and unsigned. */
const wider: Partial<Record<string, [string, string]>> = {
	tinyint: ['smallint', 'smallint'],
	smallint: ['smallint', 'integer'],
	mediumint: ['integer', 'integer'],
	int: ['integer', 'bigint'],
	bigint: ['bigint', 'numeric(20,0)'],
};
const fromMysql: Partial<Record<string, string>> = {
	boolean: 'boolean',
	bytes: 'bytea',
	bigint: 'bigint',
	integer: 'smallint',
	json: 'jsonb',
	set: 'text[]',
	text: 'text',
	date: 'date',
	uuid: 'uuid',
	time: 'time without time zone',
};
const mysqlByName: Partial<Record<string, string>> = {
	smallint: 'smallint',
	int2: 'smallint',
	oid: 'int unsigned',
	real: 'float',
	float4: 'float',
};
const mysqlByKind: Partial<Record<string, string>> = {
	integer: 'int',
	bigint: 'bigint',
	float: 'double',
	boolean: 'tinyint(1)',
	uuid: 'char(36)',
	date: 'date',
	time: 'time(6)',
	timestamp: 'datetime(6)',
	json: 'json',
	array: 'json',
	hstore: 'json',
	composite: 'json',
	point: 'json',
};
/** What holds the text of the types that only MariaDB has. */
const fromMariadb: Partial<Record<string, string>> = {uuid: 'char(36)', inet4: 'varchar(15)', inet6: 'varchar(45)'};
const longestMysqlVarchar = 16_383;
const keyLength = 255;

const sizeOf = (name: string): string | undefined => /\(([\d,-]+)\)/.exec(name)?.[1];
const kindOf = (column: ColumnDefinition): string =>
	column instanceof Column ? column.native.kind : column.type.codec.kind;

function unmapped({table, column}: Setting, name: string, engine: string): UsageError {
	return new UsageError(`${table}.${column} has the type ${name}, for which ensure knows no column type on ${engine}.`);
}

function mysqlText(name: string, {keyed}: Setting): string {
	const length = Number(sizeOf(name) ?? Infinity);
	if (name.startsWith('character(') && length <= keyLength) return `char(${length})`;
	if (length <= longestMysqlVarchar) return `varchar(${length})`;
	return keyed ? `varchar(${keyLength})` : 'longtext';
}

const labelList = (labels: readonly string[]): string => labels.map(label => quoteLiteral(label, 'mysql')).join(',');

/** The type's name may show a character of a label as `?`. */
function ownMysqlType({type: {name}, native: {base, labels}}: Column): string {
	return labels && name.includes('?') ? `${base}(${labelList(labels)})` : name;
}

export function mysqlType(column: ColumnDefinition, setting: Setting, mariadb: boolean): SqlType {
	const {name, labels} = column.type.codec;
	if (column instanceof Column && dialectOf(column) === 'mysql')
		return {sql: (mariadb ? undefined : fromMariadb[name]) ?? ownMysqlType(column), needs: []};
	const kind = kindOf(column);
	const sized: Partial<Record<string, string>> = {
		text: mysqlText(name, setting),
		// PostgreSQL's other types are read as text.
		other: mysqlText('text', setting),
		bytes: setting.keyed ? `varbinary(${keyLength})` : 'longblob',
		numeric: `decimal(${sizeOf(name) ?? '65,30'})`,
		enum: labels && `enum(${labelList(labels)})`,
	};
	const sql = mysqlByName[column instanceof Column ? column.native.base : name] ?? sized[kind] ?? mysqlByKind[kind];
	if (sql === undefined) throw unmapped(setting, name, 'MySQL');
	return {sql, needs: []};
}

function translatedFromMysql({native: {base, kind}, type: {name}}: Column, setting: Setting): string {
	if (kind !== 'boolean' && wider[base]) return wider[base][name.includes('unsigned') ? 1 : 0];
	const byBase: Partial<Record<string, string>> = {
		char: `character(${sizeOf(name) ?? 1})`,
		varchar: `character varying(${sizeOf(name) ?? 1})`,
		decimal: `numeric(${sizeOf(name) ?? 10})`,
		float: 'real',
		double: 'double precision',
		datetime: 'timestamp without time zone',
		timestamp: 'timestamp with time zone',
	};
	const sql = byBase[base] ?? fromMysql[kind];
	if (sql === undefined) throw unmapped(setting, name, 'PostgreSQL');
	return sql;
}

/** The name of a type that is made for one column. A hash keeps long names apart within PostgreSQL's 63 bytes. */
function ownName({schema, table, column}: Setting): string {
	let name = `${table}_${column}_type`;
	if (Buffer.byteLength(name) > 63) {
		name = `${Array.from(name).slice(0, 12).join('')}_${createHash('sha256').update(name).digest('hex').slice(0, 12)}`;
	}

	return `${quoteIdentifier(schema)}.${quoteIdentifier(name)}`;
}

/** `named` is whether the codec's name is that of a PostgreSQL type, which is then made under that name. */
async function build(codec: Codec, named: boolean, setting: Setting): Promise<SqlType> {
	const {kind, name, element, labels, fields} = codec;
	if (kind === 'array' && element) {
		const {sql, needs} = await build(element, named, setting);
		return {sql: sql.endsWith('[]') ? sql : `${sql}[]`, needs};
	}

	const anonymous = !named && (kind === 'enum' || kind === 'composite');
	const sql = anonymous ? ownName(setting) : name;
	if (!named && (name === 'range' || name === 'custom')) throw unmapped(setting, name, 'PostgreSQL');
	if (await setting.hasType(sql)) return {sql, needs: []};
	if (kind === 'hstore') return {sql: 'hstore', needs: ['CREATE EXTENSION IF NOT EXISTS hstore']};
	if (labels)
		return {sql, needs: [`CREATE TYPE ${sql} AS ENUM (${labels.map(label => quoteLiteral(label)).join(', ')})`]};
	if (!fields)
		throw new UsageError(
			`${setting.table}.${setting.column} needs the type ${name}, which this database lacks. Create it first.`,
		);
	const needs: string[] = [];
	const members: string[] = [];
	for (const field of fields) {
		const member = await build(field.codec, named, {...setting, column: `${setting.column}_${field.name}`});
		needs.push(...member.needs);
		members.push(`${quoteIdentifier(field.name)} ${member.sql}`);
	}

	return {sql, needs: [...needs, `CREATE TYPE ${sql} AS (${members.join(', ')})`]};
}

/** The built-in types under the names that the catalog gives them, where those differ. */
const displayNames: Partial<Record<string, string>> = {
	int2: 'smallint',
	int4: 'integer',
	int8: 'bigint',
	float4: 'real',
	float8: 'double precision',
	bool: 'boolean',
	varchar: 'character varying',
	timestamp: 'timestamp without time zone',
	timestamptz: 'timestamp with time zone',
	time: 'time without time zone',
	timetz: 'time with time zone',
};

export async function postgresType(column: ColumnDefinition, setting: Setting): Promise<SqlType> {
	const {codec} = column.type;
	if (!(column instanceof Column)) return build(codec, false, setting);
	if (dialectOf(column) === 'mysql') {
		return codec.kind === 'enum'
			? build(codec, false, setting)
			: {sql: translatedFromMysql(column, setting), needs: []};
	}

	const {base, cast, kind} = column.native;
	// A domain that this database lacks gives way to the type under it.
	const gone = cast.startsWith('pg_catalog.') && kind !== 'array' && !(await setting.hasType(codec.name));
	return gone ? {sql: displayNames[base] ?? base, needs: []} : build(codec, true, setting);
}

function sameStructure(wanted: Codec, actual: Codec): boolean {
	const {element, labels, fields} = wanted;
	if (labels) return JSON.stringify(labels) === JSON.stringify(actual.labels);
	if (wanted.kind === 'array' && element) {
		return actual.kind === 'array' && sameStructure(element, element.kind === 'array' ? actual : actual.element!);
	}

	if (!fields) return wanted.name === actual.name;
	return (
		fields.length === actual.fields?.length &&
		fields.every((field, index) => sameStructure(field.codec, actual.fields![index]!.codec))
	);
}

/** Whether an existing column has the type that it would be made with. */
export function sameType(column: ColumnDefinition, sql: string, actual: Column): boolean {
	const {codec} = column.type;
	if (dialectOf(actual) === 'mysql') {
		return withoutDisplayWidth(sql) === withoutDisplayWidth(ownMysqlType(actual));
	}

	const structured = codec.kind === 'enum' || codec.kind === 'composite' || codec.kind === 'array';
	return structured ? sameStructure(codec, actual.codec) : sql === actual.type.name;
}
