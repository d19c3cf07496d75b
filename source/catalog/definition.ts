import type {Codec, Kind} from '../types/index.js';

/** What a relation is. */
export type RelationKind = 'table' | 'partitioned table' | 'partition' | 'view' | 'materialized view' | 'foreign table';

/** A composite type and the relation behind it by their numbers, and its fields with the numbers of their types. */
export interface CompositeLayout {
	readonly type: number;
	readonly relation: number;
	readonly fields: readonly (readonly [name: string, type: number])[];
}

/** A column's type as its engine sees it, whatever the `types` option maps it to. */
export interface NativeType {
	readonly kind: Kind;
	/** What text is cast to in order to become this type. It has no modifier, since a cast truncates in silence. */
	readonly cast: string;
	/** The engine's own short name for the type under any domains, such as `jsonb` or `varchar`. */
	readonly base: string;
	/** The server's number for that type. */
	readonly id?: number;
	/** The quoted schema of its operators, where they are an extension's. A bare `=` would find them only on the search path. */
	readonly operators?: string | undefined;
	/** A PostgreSQL array's members: the number of their declared type, which may be a domain, and what that is made of. */
	readonly element?: {readonly oid: number; readonly native: NativeType} | undefined;
	/** What stands between its values in the literal of an array. */
	readonly delimiter?: string;
	/** The composite types in it, at any depth. Their fields can change while it stays the same type. */
	readonly composites?: readonly CompositeLayout[] | undefined;
	/** A cast that rounds as the column does, where it keeps fewer decimals than `cast`. */
	readonly rounding?: string | undefined;
	readonly labels?: readonly string[];
	readonly characterSet?: string;
	readonly collation?: string;
	/** Whether the server sets the column at each update that does not name it. */
	readonly autoUpdated?: boolean;
	/** What the catalog shows only with `?` in place of some characters, or may. */
	readonly obscured?: 'labels' | 'default' | undefined;
}

export interface ColumnDefinition {
	readonly name: string;
	readonly codec: Codec;
	readonly native: NativeType;
	/** The declared type in the engine's own terms. It differs just when the column was given another. */
	readonly declared: string;
	/** The number of dimensions that an array was declared with, if above 1. The server does not enforce it. */
	readonly dimensions?: number | undefined;
	readonly nullable: boolean;
	readonly default: string | undefined;
	readonly identity: 'always' | 'by default' | undefined;
	readonly generated: boolean;
	/** Whether the role may read other columns of the relation, but not this one. */
	readonly unreadable?: boolean;
	readonly comment: string | undefined;
}

/** A unique index. */
export interface KeyDefinition {
	readonly name: string;
	readonly primary: boolean;
	/** With those that its expressions read. */
	readonly columns: readonly string[];
	readonly deferrable?: boolean;
	/** NULLS NOT DISTINCT. */
	readonly nullsEqual?: boolean;
	/** Whether it covers only the rows that pass a condition. */
	readonly partial?: boolean;
	/** Whether any part of it is an expression. */
	readonly computed?: boolean;
	/** Whether it holds only the start of a column. */
	readonly prefixed?: boolean;
	/** Its parts as SQL, where it is computed and the catalog gives them. */
	readonly parts?: readonly string[];
}

/** A CHECK or an exclusion constraint. */
interface ConstraintDefinition {
	readonly name: string;
	readonly columns: readonly string[];
	readonly excludes: boolean;
}

export interface ForeignKeyDefinition {
	readonly name: string;
	readonly columns: readonly string[];
	readonly target: {readonly schema: string; readonly name: string};
	readonly targetColumns: readonly string[];
	/** A partition's copy of its parent's key. The target lists only the original. */
	readonly inherited: boolean;
}

/** A relation as an engine reads it from the catalog, in the database's own names. */
export interface RelationDefinition {
	readonly schema: string;
	readonly name: string;
	readonly kind: RelationKind;
	readonly comment: string | undefined;
	readonly columns: ColumnDefinition[];
	readonly keys: KeyDefinition[];
	/** The unique indexes that are no keys, since they are partial or computed. */
	readonly indexes: KeyDefinition[];
	/** The columns of each further index by which rows can be sought. */
	readonly lookups: (readonly string[])[];
	readonly constraints: ConstraintDefinition[];
	/** For a PostgreSQL table that others inherit from: the column `tableoid`, and its value in this table's own rows. */
	readonly tableOid?: {readonly column: ColumnDefinition; readonly own: string} | undefined;
	readonly foreignKeys: ForeignKeyDefinition[];
	/** Whether triggers or rules may observe the order of writes, or change or drop a row. */
	triggered: boolean;
	/** Whether any of those acts on an insert. */
	insertTriggered: boolean;
	/** Whether it is a view or has partitions, in a database where some table has an exclusion constraint. */
	mayHideExclusion?: boolean;
	/** Whether it may have triggers that the user is not shown. */
	triggersHidden?: boolean;
	/** Whether the role may read none of its columns, where that is known. */
	unreadable?: boolean;
	/** Whether a rollback leaves its rows as they were written, as on MyISAM. */
	readonly nonTransactional?: boolean;
	/** Whether rows can be loaded by the engine's bulk copy. */
	readonly copyable: boolean;
	/** Whether an insert may end with checks: of triggers, foreign keys or deferrable constraints, its own or a partition's. */
	readonly checkedAtEnd?: boolean;
}

export interface CatalogDefinition {
	/** The schemas in which an unqualified name is sought, in order. */
	readonly searchPath: readonly string[];
	/** The schema of the session's temporary tables, where it has any and they were asked for. It comes before the path. */
	readonly temporary?: string | undefined;
	/** PostgreSQL only: the role that read it, whose privileges decide what it shows. */
	readonly role?: string;
	/** The schemas that hold extensions. */
	readonly extensions?: readonly string[];
	/** The names, in lower case, of the program's functions that may write. */
	readonly writingFunctions?: ReadonlySet<string>;
	readonly relations: readonly RelationDefinition[];
}
