import type {RelationDefinition} from '../../catalog/index.js';
import type {Statement} from '../../engine/index.js';
import {
	CheckViolationError,
	DatabaseError,
	ForeignKeyViolationError,
	NotNullViolationError,
	type RelvarError,
	SerializationError,
	type ServerReport,
	TimeoutError,
	UniqueViolationError,
	hideValues,
	namingColumns,
} from '../../errors/index.js';

/** An error packet, as the driver presents it. */
interface ServerError extends Error {
	readonly errno: number;
	readonly sqlState: string;
}

const numbers = (kind: typeof DatabaseError, ...codes: number[]): [number, typeof DatabaseError][] =>
	codes.map(code => [code, kind]);
const classes = new Map([
	...numbers(UniqueViolationError, 1022, 1062, 1169, 1586, 1761, 1762, 1859),
	...numbers(ForeignKeyViolationError, 1216, 1217, 1451, 1452, 1701),
	...numbers(NotNullViolationError, 1048, 1138, 1263, 1364, 1423),
	...numbers(CheckViolationError, 3819, 4025),
	// 1020 is MariaDB's snapshot conflict, and 3101 that of group replication.
	...numbers(SerializationError, 1020, 1213, 3101),
]);
/** A lock wait, NOWAIT, and the statement time limits of MariaDB and MySQL. */
const timeouts = new Set([1205, 3572, 1969, 3024]);
/** Shutdown, an oversized packet, KILL, and MySQL's idle timeout: the server hangs up after each. */
const farewells = new Set([1053, 1152, 1153, 1927, 3169, 4031]);

export function isServerError(error: Error): error is ServerError {
	const {errno, sqlState, fatal} = error as Partial<ServerError> & {fatal?: boolean};
	// To MariaDB, 4031 is a trigger that does not exist.
	const hangsUp = farewells.has(errno ?? 0) && !error.message.startsWith('Referenced trigger');
	return typeof errno === 'number' && errno > 0 && typeof sqlState === 'string' && !fatal && !hangsUp;
}

/** From 4000 up the two servers number their errors apart: MariaDB's failed CHECK is about tablespaces to MySQL. */
function classOf({errno, sqlState}: ServerError): typeof DatabaseError {
	return (errno === 4025 && sqlState !== '23000' ? undefined : classes.get(errno)) ?? DatabaseError;
}

const name = '`((?:[^`]|``)+)`';
const unquote = (text: string | undefined): string | undefined => text?.replaceAll('``', '`');
const foreignKey = new RegExp(String.raw`\((?:${name}\.)?${name}, CONSTRAINT ${name}(?: FOREIGN KEY \(${name}(\))?)?`);
const mariadbCheck = new RegExp(String.raw`^CONSTRAINT ${name} failed for ${name}\.${name}`);
const written = new RegExp(
	String.raw`(?:^\s*(?:INSERT\s+(?:IGNORE\s+)?INTO|REPLACE\s+INTO|UPDATE)|STRAIGHT_JOIN)\s+(?!JSON_TABLE)(?:(?:${name}|(\w+))\.)?(?:${name}|([\w$]+))`,
	'i',
);

type ErrorPlace = Pick<ServerReport, 'constraint' | 'table' | 'column'> & {columns?: readonly string[]};

/** The server names the place of an error only in its message, and leaves out the table where it is the statement's own. */
function placeOf(cause: ServerError, sql: string, relations: readonly RelationDefinition[]): ErrorPlace {
	const {message} = cause;
	const match = written.exec(sql);
	const [schema, table] = [unquote(match?.[1]) ?? match?.[2], unquote(match?.[3]) ?? match?.[4]];
	const target = relations.find(relation => relation.name === table && relation.schema === (schema ?? relation.schema));
	const kind = classOf(cause);
	if (kind === UniqueViolationError) {
		// The value comes first, and may hold anything.
		const given = /^.* for key '(.*)'$/s.exec(message)?.[1];
		// MySQL puts the table's name before the key's. It is another table's where a view or a trigger wrote the row.
		for (const owner of target ? [target, ...relations] : relations) {
			const key = [...owner.keys, ...owner.indexes].find(
				({name}) => `${owner.name}.${name}` === given || (owner === target && name === given),
			);
			if (!key) continue;
			const {columns, computed} = key;
			const column = columns.length === 1 && !computed ? columns[0] : undefined;
			return {constraint: key.name, table: owner.name, column, columns};
		}

		// The key may be newer than the catalog.
		const owner = [target, ...relations].find(other => other && given?.startsWith(`${other.name}.`));
		return {constraint: owner ? given!.slice(owner.name.length + 1) : given, table: owner?.name};
	}

	if (kind === ForeignKeyViolationError) {
		const [, , child, constraint, column, alone] = foreignKey.exec(message) ?? [];
		return {table: unquote(child), constraint: unquote(constraint), column: alone && unquote(column)};
	}

	if (kind === CheckViolationError) {
		const [, constraint, , checked] = mariadbCheck.exec(message) ?? [];
		return {constraint: unquote(constraint) ?? /'(.*)'/s.exec(message)?.[1], table: unquote(checked) ?? table};
	}

	const column = /^(?:Column|Field) '(.*?)' |for column (?:'(.*)'|.*`(.*)`) at row/s
		.exec(message)
		?.slice(1)
		.find(Boolean);
	return {column, table: target?.columns.some(other => other.name === column) ? table : undefined};
}

export function translate(
	cause: ServerError,
	{text: sql, kind}: Pick<Statement, 'text' | 'kind'>,
	relations: readonly RelationDefinition[],
): RelvarError {
	const {errno, sqlState} = cause;
	const message = cause.message.endsWith('.') ? cause.message : `${cause.message}.`;
	// The driver's error holds the whole statement, and would print it twice.
	Reflect.deleteProperty(cause, 'sql');
	if (timeouts.has(errno)) return new TimeoutError(message, {cause});
	// Galera may roll a transaction back between two statements, and then says only that the savepoint is gone.
	if (errno === 1305 && kind === 'release')
		return new SerializationError('The server rolled the transaction back for a conflict.', {
			sqlState: '40001',
			sql,
			cause,
		});
	const {columns, ...place} = placeOf(cause, sql, relations);
	const report = {sqlState, sql, cause, ...place};
	if (classOf(cause) !== UniqueViolationError) return new (classOf(cause))(message, report);
	// Of all violations, only this one's message has the values.
	const key = place.constraint === undefined ? 'a unique key' : `key '${place.constraint}'`;
	const table = place.table === undefined ? '' : ` of "${place.table}"`;
	return hideValues(new UniqueViolationError(`Duplicate entry for ${key}${table}.${namingColumns(columns)}`, report));
}

export function errorNumber(error: unknown): number | undefined {
	return error instanceof DatabaseError ? (error.cause as Partial<ServerError> | undefined)?.errno : undefined;
}

/** Whether MySQL has refused text that a column's character set lacks. It names the column only for a plain assignment. */
export const isUnconvertible = (error: unknown): boolean => errorNumber(error) === 3854;
