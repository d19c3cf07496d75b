import type {Table, UnknownTable} from '../catalog/index.js';

/** The relations of a database by name, as `relvar types` writes them. */
export type SchemaOf<S> = {[Name in keyof S]: Table};

/** A database that was opened with no `Schema`: any name goes, and every value is `unknown`. */
export type UnknownSchema = Record<string, UnknownTable>;

/** A relation's schema and name, which may hold any character. */
export interface QualifiedName {
	readonly schema: string;
	readonly name: string;
}

/** A record of any relation. */
export interface AnyRecord {
	readonly relation: QualifiedName;
	readonly isNew: boolean;
	changed(): string[];
}

/** The `schema` value that `relvar types` writes: what a program's types rely on. */
export interface ExpectedSchema {
	readonly format: 1;
	readonly relations: readonly {
		readonly name: string;
		readonly kind: string;
		readonly key: readonly string[];
		readonly columns: readonly (readonly [name: string, type: string, readsAs: string, writing: string])[];
		readonly links: readonly (readonly [name: string, target: string, kind: string])[];
	}[];
}
