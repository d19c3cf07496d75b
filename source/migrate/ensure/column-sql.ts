import {Column} from '../../catalog/index.js';
import type {Engine} from '../../engine/index.js';
import {quoteIdentifier, quoteLiteral} from '../../sql/internal.js';
import {type ColumnDefinition, dialectOf} from './definitions.js';

type Dialect = Engine['dialect'];

/** A column as it is to be in this database. */
export interface WantedColumn {
	readonly definition: ColumnDefinition;
	readonly name: string;
	readonly type: string;
	readonly collation?: string | undefined;
	readonly nullable: boolean;
	readonly identity: ColumnDefinition['identity'];
	readonly default: string | undefined;
	/** A default in the other engine's SQL, which cannot be carried over. */
	readonly lostDefault: string | undefined;
}

const currentTime = /^(?:now|current_timestamp)(?:\(\d?\))?$/i;
const constant = /^(?:-?\d+(?:\.\d+)?|true|false|null|'(?:[^'\\]|'')*')$/i;
/** MySQL keeps a constant exactly, and an expression only as text in the catalog's own character set. */
const mysqlConstant = /^(?:0x[\da-f]+|b'[01]+'|'(?:[^'\\]|''|\\.)*')$/is;

/** A default of the other engine's, if it is a constant or the current time. */
function translated(sql: string, {type: {codec}}: ColumnDefinition): string | undefined {
	if (currentTime.test(sql)) return 'CURRENT_TIMESTAMP';
	if (/^(?:current_date|curdate\(\))$/i.test(sql)) return 'CURRENT_DATE';
	const bare = sql.replace(/::[\w ."]+$/, '').replace(/^b'([01])'$/, '$1');
	if (!constant.test(bare) || bare.startsWith("'0000-00-00")) return undefined;
	if (codec.kind === 'boolean') return /^(?:0|false)$/.test(bare) ? 'false' : 'true';
	// The engines spell the literals of these kinds differently.
	return ['array', 'hstore', 'composite', 'set', 'bytes', 'timestamp'].includes(codec.kind) ? undefined : bare;
}

/** `counted` is whether foreign keys lead from the column to an identity. */
export function wantedColumn(
	definition: ColumnDefinition,
	{name, type, primary, counted}: {name: string; type: string; primary: boolean; counted?: boolean},
	dialect: Dialect,
): WantedColumn {
	const origin = dialectOf(definition);
	// A serial column's sequence belongs to the table that it was read from.
	const serial = origin === 'postgres' && definition.default?.startsWith('nextval(') === true;
	const identity = serial || (definition.identity && dialect === 'mysql') ? 'by default' : definition.identity;
	const given = serial ? undefined : definition.default;
	const fallback = given !== undefined && origin && origin !== dialect ? translated(given, definition) : given;
	return {
		definition,
		name,
		// An identity, and so what refers to it, must be an integer, though MySQL's unsigned one reaches further.
		type: type === 'numeric(20,0)' && origin === 'mysql' && (identity ?? counted) ? 'bigint' : type,
		identity,
		nullable: !primary && !identity && definition.nullable !== false,
		default: fallback,
		lostDefault: fallback === undefined ? given : undefined,
	};
}

/** MySQL wants the clock at the column's own precision, and parentheses around all but the plainest defaults. */
function mysqlDefault(sql: string, type: string): string {
	if (currentTime.test(sql) && /^(?:datetime|timestamp)/i.test(type)) return currentTimeFor(type);
	return (constant.test(sql) || mysqlConstant.test(sql)) && !/(?:text|blob|json)$/i.test(type) ? sql : `(${sql})`;
}

const currentTimeFor = (type: string): string => `CURRENT_TIMESTAMP${/\(\d\)/.exec(type)?.[0] ?? ''}`;

/** The column's clause in CREATE TABLE or ALTER TABLE. */
export function columnSql(column: WantedColumn, dialect: Dialect): string {
	const {definition, name, type, nullable, identity, default: fallback} = column;
	const parts = [quoteIdentifier(name, dialect), type];
	if (dialect === 'postgres') {
		if (identity) parts.push(`GENERATED ${identity.toUpperCase()} AS IDENTITY`);
		else if (!nullable) parts.push('NOT NULL');
		if (fallback !== undefined) parts.push(`DEFAULT ${constant.test(fallback) ? fallback : `(${fallback})`}`);
		return parts.join(' ');
	}

	const native = definition instanceof Column ? definition.native : undefined;
	if (column.collation && type !== 'json') parts.push(`COLLATE ${column.collation}`);
	parts.push(nullable ? 'NULL' : 'NOT NULL');
	if (fallback !== undefined) parts.push(`DEFAULT ${mysqlDefault(fallback, type)}`);
	if (native?.autoUpdated) parts.push(`ON UPDATE ${currentTimeFor(type)}`);
	if (identity) parts.push('AUTO_INCREMENT');
	if (definition.comment) parts.push(`COMMENT ${quoteLiteral(definition.comment, dialect)}`);
	return parts.join(' ');
}
