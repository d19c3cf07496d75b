import type {Cells, Column, Key, Relation} from '../catalog/index.js';
import type {DatabaseError} from '../errors/index.js';
import type {Fragment} from '../sql/internal.js';
import type {Connection} from './connection/connection.js';

/** For each row of a write: the row as stored, no cells if none were asked for, or `undefined` if it was not written. */
export type Outcomes = (Cells | undefined)[];

/** A write that is ready to run. */
export interface WritePlan {
	/** Whether it writes with one statement that leaves nothing to undo, whatever comes of it, and so needs no transaction. */
	readonly singleStatement: boolean;
	/** With `rowByRow`, each row gets a statement of its own, which cannot raise `Ambiguous`. */
	run(connection: Connection, rowByRow: boolean): Promise<Outcomes>;
	/** Looks for its rows without writing, for a table that cannot roll back. If any is missing, the outcomes show which. */
	check?(connection: Connection): Promise<Outcomes | undefined>;
}

/** Thrown where a batch cannot tell which stored row is whose. The write is undone, and run again row by row. */
export class Ambiguous extends Error {}

/** Thrown by a plan that is `singleStatement`, if its rows are stored but could not all be read back. */
export class Unread extends Error {
	/** For each row: the cells that are known of it, which hold its key. */
	readonly rows: readonly Cells[];

	constructor(rows: readonly Cells[], cause: unknown) {
		super('The rows could not be read back.', {cause});
		this.rows = rows;
	}
}

interface Write {
	readonly relation: Relation;
	readonly returning: boolean;
	/** Whether the call may be cancelled. Nothing of it must then be stored, so it cannot read back after its commit. */
	readonly cancellable?: boolean;
}

export interface Insert extends Write {
	/** A cell that is `undefined` takes the default. Generated columns have no cell. */
	readonly rows: readonly Cells[];
	/** Whether a row that collides on a unique key is skipped. */
	readonly ignore: boolean;
	/** The only keys that count for that, if the call names any. */
	readonly on?: readonly Key[] | undefined;
	/** The columns that find a stored row again, where the relation has no key of its own. */
	readonly key: readonly Column[];
}

export type Merge = readonly [column: Column, compute: (stored: Fragment, given: Fragment) => Fragment];

/** A column, and the SQL for its new value. It sees the row as it was. */
export type Computation = readonly [column: Column, value: Fragment];

/** Rows that all have the same columns set. Where `on` is a plain key, they set its columns and differ in them. */
export interface Upsert extends Write {
	readonly rows: readonly Cells[];
	readonly on: Key;
	/** The columns that an existing row takes from the new one. */
	readonly overwrite: readonly Column[];
	/** The columns that go back to their defaults in an existing row. */
	readonly reset: readonly Column[];
	/** The columns that an existing row takes by SQL over its own value and the new row's. */
	readonly merge?: readonly Merge[] | undefined;
}

export interface Update extends Write {
	/** The columns that find a row again after the change. */
	readonly key: readonly Column[];
	/** The columns that a row is found by: the key, and then any `tableoid` and version. */
	readonly match: readonly Column[];
	/** The columns that any row changes. A row leaves alone those for which it has no cell. */
	readonly columns: readonly Column[];
	/** `match` holds a cell for each of the `match` columns, and `cells` is in the order of the relation. */
	readonly rows: readonly {readonly match: Cells; readonly cells: Cells}[];
	/** Only with a lone row. */
	readonly computed?: readonly Computation[] | undefined;
	/** Whether the catalog vouches that `key` finds one row at most. */
	readonly unique: boolean;
}

export interface Delete {
	readonly relation: Relation;
	readonly match: readonly Column[];
	readonly rows: readonly Cells[];
	readonly unique: boolean;
	/** Whether it deletes whatever matches, be that no row or several. Its outcomes then say nothing. */
	readonly lenient?: boolean;
}

/** A batch of a `copy`, encoded for the fastest way to load it. */
export interface Load {
	/** Sends it, inside a transaction, and gives the number of rows stored. */
	run(connection: Connection): Promise<number>;
	/** Has the statement that `run` starts take a later batch too, and says whether it has. If not, that batch must be run. */
	extend?(next: this): Promise<boolean>;
}

/** Encodes the batches of one `copy`. */
export interface Loader {
	encode(rows: readonly Cells[]): Load;
	/** Adds an object to a batch of its own making with no cells in between, if it can. It gives that batch's size in bytes. */
	add?(row: unknown): number | undefined;
	/** That batch. The next starts empty. */
	take?(): Load;
}

/** How an engine stores rows. Planning refuses what the engine cannot do, before anything is sent. */
export interface Writer {
	insert(write: Insert): WritePlan;
	upsert(write: Upsert): WritePlan;
	update(write: Update): WritePlan;
	delete(write: Delete): WritePlan;
	copy(relation: Relation): Loader;
	/** On PostgreSQL, FOR UPDATE needs the UPDATE privilege, which DELETE does not. It says whether the role has that. */
	mayLock?(connection: Connection, relation: Relation): Promise<boolean>;
	/** Moves each sequence that fills a column of the relation past that column's values, and never back. */
	syncSequences(connection: Connection, relation: Relation): Promise<void>;
	/** Whether rows that change a column and rows that do not can share one UPDATE. */
	canMask(column: Column): boolean;
	/** The row that an error is about, where the server's report shows it. */
	blame(error: DatabaseError, relation: Relation, rows: readonly Cells[]): number | undefined;
}
