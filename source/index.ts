/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />
export type {Column, ForeignKey, Relation, Table, Type} from './catalog/index.js';
export type {Notice, PoolStats, QueryEvent, Subscription} from './engine/index.js';
export {
	CheckViolationError,
	CommitUnknownError,
	ConnectionError,
	DatabaseError,
	ExclusionViolationError,
	ForeignKeyViolationError,
	MigrationError,
	NotFoundError,
	NotNullViolationError,
	RelvarError,
	SchemaError,
	SerializationError,
	StaleRecordError,
	TimeoutError,
	TransactionError,
	UniqueViolationError,
	UsageError,
	ValueError,
} from './errors/index.js';
export {type DriverPool, open} from './open.js';
export type {PreparedStatement, SqlFile} from './plain-sql/index.js';
export {
	type Filter,
	type LinkQuery,
	type LinkResult,
	type LinkStarter as Link,
	type Page,
	type Query,
	and,
	between,
	contains,
	every,
	gt,
	gte,
	has,
	ilike,
	like,
	lt,
	lte,
	ne,
	nearest,
	not,
	oneOf,
	or,
} from './query/index.js';
export {type Infer, type Nested, RecordValue, Value, nested, types} from './record/index.js';
export type {Database, ExpectedSchema, OpenOptions, Session, Transaction, TransactionOptions} from './session/index.js';
export {type Fragment, sql} from './sql/internal.js';
export {Interval, JsonNumber, Range, Timestamp, jsonNull} from './types/index.js';
