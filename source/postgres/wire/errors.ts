import type pg from 'pg';
import type {RelationDefinition} from '../../catalog/index.js';
import {
	CheckViolationError,
	DatabaseError,
	ExclusionViolationError,
	ForeignKeyViolationError,
	NotNullViolationError,
	type RelvarError,
	SerializationError,
	TimeoutError,
	UniqueViolationError,
	hideValues,
	namingColumns,
} from '../../errors/index.js';

const classes: Record<string, typeof DatabaseError> = {
	23_001: ForeignKeyViolationError,
	23_502: NotNullViolationError,
	23_503: ForeignKeyViolationError,
	23_505: UniqueViolationError,
	23_514: CheckViolationError,
	'23P01': ExclusionViolationError,
	40_001: SerializationError,
	'40P01': SerializationError,
};

/** By its fields, since a caller's pool may come from another copy of the driver. */
export function isServerError(error: Error): error is pg.DatabaseError {
	return 'severity' in error && 'code' in error;
}

/** The column in a detail such as `Key (name)=(Gougat) already exists`, if the key has just one. */
function keyColumn(detail: string | undefined): string | undefined {
	const match = /^[^(]*\((?:([\p{L}\p{N}_$]+)|"((?:[^"]|"")+)")\)=\(/u.exec(detail ?? '');
	return match?.[1] ?? match?.[2]?.replaceAll('""', '"');
}

/** The server counts characters from 1, and JavaScript counts UTF-16 units from 0. */
function offsetIn(sql: string, position: string | undefined): number | undefined {
	if (position === undefined) return undefined;
	let offset = 0;
	for (let count = Number(position); count > 1; count--) offset += (sql.codePointAt(offset) ?? 0) > 0xff_ff ? 2 : 1;
	return offset;
}

/** The columns of a violated constraint: by the catalog, or else as the detail lists them before their values. */
function violatedColumns(
	{code, constraint, detail}: pg.DatabaseError,
	relation?: RelationDefinition,
): readonly string[] {
	const known = relation && [...relation.keys, ...relation.indexes, ...relation.foreignKeys, ...relation.constraints];
	const columns = known?.find(({name}) => name === constraint)?.columns ?? [];
	if (columns.length > 0 || !/^23(?:505|503|001|P01)$/.test(code ?? '')) return columns;
	return /^[^(]*\((.*?)\)=\(/s.exec(detail ?? '')?.[1]!.split(', ') ?? [];
}

/** A timeout has the code of a request to cancel. Only English tells them apart, so otherwise it counts whether there is one. */
function isTimeout({message, routine}: pg.DatabaseError, mayTimeOut: boolean): boolean {
	return message.startsWith('canceling statement')
		? message.includes('timeout')
		: mayTimeOut && routine === 'ProcessInterrupts';
}

/** `relation` is the one that the error names. */
export function translate(
	cause: pg.DatabaseError,
	sql: string,
	relation?: RelationDefinition,
	mayTimeOut = false,
): RelvarError {
	const {code = '', constraint, table, detail, hint, message} = cause;
	// The second is a view's check option.
	const isViolation = code.startsWith('23') || code === '44000';
	const more = detail ? ` ${detail.length > 300 ? `${detail.slice(0, 300)}…` : detail}` : '';
	const text = `${message}.${isViolation ? namingColumns(violatedColumns(cause, relation)) : more}${hint ? ` ${hint}` : ''}`;
	// Whoever cancels a statement puts their own reason in the place of this one.
	if (code === '55P03' || (code === '57014' && isTimeout(cause, mayTimeOut))) return new TimeoutError(text, {cause});
	const column = cause.column ?? (isViolation ? keyColumn(detail) : undefined);
	const position = offsetIn(sql, cause.position);
	const error = new (classes[code] ?? DatabaseError)(text, {
		sqlState: code,
		constraint,
		table,
		column,
		detail,
		hint,
		sql,
		position,
		cause,
	});
	return isViolation ? hideValues(error) : error;
}
