/** The base of every error that relvar raises. */
export class RelvarError extends Error {
	override name = 'RelvarError';
	/** Names the kind of error. Unlike the message, it never changes between releases. */
	readonly code: string = 'RELVAR';
}

/** A relation, column, key or link that the catalog does not hold, or holds in another form. */
export class SchemaError extends RelvarError {
	override name = 'SchemaError';
	override readonly code = 'SCHEMA';
}

interface ValuePlace {
	relation?: string;
	column?: string;
	path?: string;
	position?: number;
	cause?: unknown;
}

/** A value that does not fit its type, or a literal that does not parse. */
export class ValueError extends RelvarError {
	override name = 'ValueError';
	override readonly code = 'VALUE';
	/** What is wrong, without the place. */
	readonly reason: string;
	readonly relation: string | undefined;
	readonly column: string | undefined;
	/** The way to the bad value, such as `candy.parts[2].qty`. */
	readonly path: string;
	/** The offset, from 0, at which a literal stops making sense. */
	readonly position: number | undefined;

	constructor(reason: string, {relation, column, path = '', position, cause}: ValuePlace = {}) {
		const where = position === undefined ? '' : ` at position ${position}`;
		super(`${path ? `${path}: ` : ''}${reason}${where}`, cause === undefined ? undefined : {cause});
		this.reason = reason;
		this.relation = relation;
		this.column = column;
		this.path = path;
		this.position = position;
	}
}

/** A call that cannot be right as written: a bad argument, an unknown option, or something the engine cannot do. */
export class UsageError extends RelvarError {
	override name = 'UsageError';
	override readonly code = 'USAGE';
}

/** A row that had to exist does not. */
export class NotFoundError extends RelvarError {
	override name = 'NotFoundError';
	override readonly code = 'NOT_FOUND';
}

/** The row behind a record is gone, or its version has moved on. */
export class StaleRecordError extends RelvarError {
	override name = 'StaleRecordError';
	override readonly code = 'STALE_RECORD';
	/** The position of the stale record among those given to the call. */
	recordIndex: number | undefined;
}

/** The transaction is finished or aborted, or was asked for something that would break it. */
export class TransactionError extends RelvarError {
	override name = 'TransactionError';
	override readonly code = 'TRANSACTION';
}

/** The server cannot be reached, refused the login, or went away. Nothing was stored, unless by a function in a SELECT. */
export class ConnectionError extends RelvarError {
	override name = 'ConnectionError';
	override readonly code = 'CONNECTION';
}

/** The connection was lost while the server was committing. The work is either all stored or all absent. */
export class CommitUnknownError extends RelvarError {
	override name = 'CommitUnknownError';
	override readonly code = 'COMMIT_UNKNOWN';
}

/** A statement, a lock or the wait for a connection ran out of time. */
export class TimeoutError extends RelvarError {
	override name = 'TimeoutError';
	override readonly code = 'TIMEOUT';
}

/** A migration that cannot be read or applied. */
export class MigrationError extends RelvarError {
	override name = 'MigrationError';
	override readonly code = 'MIGRATION';
	readonly file: string | undefined;
	/** The line of `file`, from 1. */
	readonly line: number | undefined;

	constructor(message: string, {file, line, cause}: {file?: string; line?: number; cause?: unknown} = {}) {
		super(message, cause === undefined ? undefined : {cause});
		this.file = file;
		this.line = line;
	}
}

/** What the server said about an error. */
export interface ServerReport {
	sqlState?: string;
	constraint?: string;
	table?: string;
	column?: string;
	detail?: string;
	hint?: string;
	sql?: string;
	position?: number;
	cause?: unknown;
}

/** An error that the server raised. `cause` is the driver's own error. */
export class DatabaseError extends RelvarError {
	override name = 'DatabaseError';
	override readonly code: string = 'DATABASE';
	/** The five characters of the SQLSTATE. */
	readonly sqlState: string | undefined;
	/** The name of the violated constraint, where the server gives it. */
	readonly constraint: string | undefined;
	/** The table, where the server gives it. */
	readonly table: string | undefined;
	/** The column, by its name in the database, where there is just one. */
	readonly column: string | undefined;
	/** PostgreSQL's further detail. For a violated constraint it holds values, and so is not enumerable. */
	readonly detail: string | undefined;
	/** PostgreSQL's advice. */
	readonly hint: string | undefined;
	/** The statement, with placeholders for its values. */
	readonly sql: string | undefined;
	/** The offset in `sql`, from 0, that the server points at. */
	readonly position: number | undefined;
	/** The position of the failed record among those given to the call, where the server shows which it was. */
	recordIndex: number | undefined;

	constructor(message: string, report: ServerReport = {}) {
		super(message, report.cause === undefined ? undefined : {cause: report.cause});
		this.sqlState = report.sqlState;
		this.constraint = report.constraint;
		this.table = report.table;
		this.column = report.column;
		this.detail = report.detail;
		this.hint = report.hint;
		this.sql = report.sql;
		this.position = report.position;
	}
}

/** A row collides with another on a primary or unique key. */
export class UniqueViolationError extends DatabaseError {
	override name = 'UniqueViolationError';
	override readonly code = 'UNIQUE_VIOLATION';
}

/** A row refers to a parent that is missing, or a parent still has children. */
export class ForeignKeyViolationError extends DatabaseError {
	override name = 'ForeignKeyViolationError';
	override readonly code = 'FOREIGN_KEY_VIOLATION';
}

/** A NOT NULL column got NULL, or got nothing and has no default. */
export class NotNullViolationError extends DatabaseError {
	override name = 'NotNullViolationError';
	override readonly code = 'NOT_NULL_VIOLATION';
}

/** A CHECK constraint refused a row. */
export class CheckViolationError extends DatabaseError {
	override name = 'CheckViolationError';
	override readonly code = 'CHECK_VIOLATION';
}

/** A row conflicts with another under an exclusion constraint. Its `code` is that of any `DatabaseError`. */
export class ExclusionViolationError extends DatabaseError {
	override name = 'ExclusionViolationError';
}

/** A serialization failure or a deadlock. The same transaction may succeed if it runs again. */
export class SerializationError extends DatabaseError {
	override name = 'SerializationError';
	override readonly code = 'SERIALIZATION';
}
