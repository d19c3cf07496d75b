/** What the compiler knows of one relation. `relvar types` writes these; `Table` itself knows nothing. */
export interface Table {
	/** The columns as `get` gives them. */
	read: object;
	/** The columns as `new` takes them. */
	insert: object;
	/** The columns as `set` takes them. */
	update: object;
	/** What `Query.get` takes. */
	key: unknown;
	/** The columns that add up, each with its kind of number: `'integer'`, `'decimal'`, `'float'` or `'interval'`. */
	sums: object;
	/**
	 * The links by name, each as `{target: Table; kind: 'one' | 'optional' | 'many'}`. A key's columns are `own` or
	 * `theirs`, and a link that cannot be written has `readOnly`.
	 */
	links: object;
}

/** A relation of a database that was opened with no `Schema`. */
export interface UnknownTable {
	read: Record<string, unknown>;
	insert: object;
	update: Record<string, unknown>;
	key: unknown;
	sums: Record<string, 'unknown'>;
	links: Record<string, {target: UnknownTable; kind: 'unknown'}>;
}

/** A composite value or a result row with these fields, which belongs to no relation. */
export interface Fields<Read extends object = Record<string, unknown>, Input extends object = Read> {
	read: Read;
	insert: Input;
	update: Input;
	key: never;
	anonymous: true;
	sums: object;
	links: object;
}

export type ColumnName<T extends Table> = keyof T['read'] & string;

export type LinkName<T extends Table> = keyof T['links'] & string;
