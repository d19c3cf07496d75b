import type {Codec, Kind} from '../types/index.js';

/** What a relation is. */
export type RelationKind = 'table' | 'partitioned table' | 'partition' | 'view' | 'materialized view' | 'foreign table';

/** A column's type as its engine sees it, whatever the `types` option maps it to. */
export interface NativeType {
	readonly kind: Kind;
	/** What text is cast to in order to become this type. It has no modifier, since a cast truncates in silence. */
	readonly cast: string;
	/** The engine's own short name for the type under any domains, such as `jsonb` or `varchar`. */
	readonly base: string;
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
	/** The number of dimensions that an array was declared with, if above 1. The server does not enforce it. */
	readonly dimensions?: number | undefined;
	readonly nullable: boolean;
	readonly default: string | undefined;
	readonly identity: 'always' | 'by default' | undefined;
	readonly generated: boolean;
	readonly comment: string | undefined;
}

export interface KeyDefinition {
	readonly name: string;
	readonly primary: boolean;
	readonly columns: readonly string[];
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
	readonly foreignKeys: ForeignKeyDefinition[];
	/** Whether triggers or rules may observe the order of writes, or change or drop a row. */
	triggered: boolean;
	/** Whether it may have triggers that the user is not shown. */
	triggersHidden?: boolean;
	/** Whether a rollback leaves its rows as they were written, as on MyISAM. */
	readonly irreversible?: boolean;
	/** Whether rows can be loaded by the engine's bulk copy. */
	readonly copyable: boolean;
}

export interface CatalogDefinition {
	/** The schemas in which an unqualified name is sought, in order. */
	readonly searchPath: readonly string[];
	readonly relations: readonly RelationDefinition[];
}
