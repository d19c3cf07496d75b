import type {Cells, Column} from '../catalog/index.js';
import {UsageError} from '../errors/index.js';
import {type Dialect, Embeddable, type Fragment, render} from '../sql/internal.js';
import type {Codec, Stored} from '../types/index.js';

/** A JavaScript value given to hand-written SQL. The engine encodes it once it knows what the server expects. */
export class Untyped {
	readonly value: unknown;

	constructor(value: unknown) {
		if (value instanceof Embeddable)
			throw new UsageError('A query is no value here. Put it in the sql`…` of query or exec.');
		this.value = value;
	}
}

export type Parameter = Stored | null | Untyped;

/** The statements that begin or end a transaction, or work a savepoint. They name nothing that a search path could change. */
const controls = ['begin', 'commit', 'rollback', 'savepoint', 'release', 'rollback to'] as const;

/**
 * How a statement is sent, where that is not as a prepared one.
 * - `'unread'`: nobody reads its rows, so MySQL may send them as text.
 * - `'sets path'`: the caller's, prepared, and may change the search path.
 * - `'text'`: relvar's own, as a simple query, which takes no values but takes commands that cannot be prepared.
 * - `'script'`: the caller's, as a simple query. It may change anything about the session.
 */
type Kind = 'unread' | 'sets path' | 'text' | 'script' | (typeof controls)[number];

/** It must not throw, since it is called from the driver's listener. */
export type RowReader = (cells: Cells) => unknown;

/** One statement, in the engine's own placeholder style. */
export interface Statement {
	readonly text: string;
	readonly values: readonly Parameter[];
	readonly kind?: Kind | undefined;
	/** Whether it may change data, so that losing the connection outside a transaction leaves its outcome unknown. */
	readonly writes?: boolean;
	/** Whether it is, or calls, SQL of the program's, which may write whatever its row count says. */
	readonly opaque?: boolean;
	/** Whether it may commit before its end, as a procedure or a script can, so that a failure leaves part of it stored. */
	readonly mayCommit?: boolean | undefined;
	/** The routine that it calls, as `schema.name`. */
	readonly calls?: string;
	/** Whether its warnings are of relvar's own making, and so no notices. */
	readonly quiet?: boolean;
	/** Whether it changes only the rows that have the keys which it is given. */
	readonly keyed?: boolean;
	/** Whether its result columns are not known beforehand, so that the engine must describe them. */
	readonly described?: boolean;
	/** The columns whose codecs will read the result, by position or by name. Other types are a `StaleSchemaError`. */
	readonly reads?: readonly (Column | undefined)[] | ReadonlyMap<string, Column> | undefined;
	/** Whether it is too unlikely to run again to be worth keeping prepared. */
	readonly once?: boolean;
	/** Makes a reader for one run of it. Each row is read as it arrives, and the result's `rows` are what was made of them. */
	readonly reader?: (() => RowReader) | undefined;
	/** The number of its columns, if that reader also takes a row as `PackedCells`. */
	readonly packedWidth?: number | undefined;
	/** For each column of the result, itself if that reader also takes its value in place of its cell. */
	readonly decodes?: readonly (Column | undefined)[] | undefined;
	/** Whether it surely changes and locks nothing, so that it may be sent again while an earlier run is still under way. */
	readonly repeatable?: boolean | undefined;
}

interface ResultField {
	readonly name: string;
	readonly codec: Codec;
}

export interface Result {
	readonly rows: Cells[];
	/** The rows that the statement returned, or else that it matched. */
	readonly rowCount: number;
	readonly insertId?: bigint;
	/** Given for a `described` statement. */
	readonly fields?: readonly ResultField[];
	/** The result sets of a MySQL procedure. */
	readonly sets?: readonly Result[] | undefined;
}

/** What the server says of a statement that it has not run. */
export interface Description {
	/** Absent where it does not type parameters. */
	readonly parameters?: readonly Codec[];
	/** Only MySQL and MariaDB say `mayBeNull`. */
	readonly fields: readonly (ResultField & {readonly mayBeNull?: boolean})[];
}

export function statementOf(
	fragment: Fragment,
	dialect: Dialect,
	traits?: Omit<Statement, 'text' | 'values'>,
): Statement {
	const {text, values} = render(fragment, {dialect});
	return {text, values: values as Parameter[], ...traits};
}

export function plain(text: string, kind: Kind = 'text'): Statement {
	return {text, values: [], kind};
}

export const isControl = ({kind}: Statement): boolean => (controls as readonly unknown[]).includes(kind);

/** Whether it goes by the simple protocol. */
export const isSimple = ({kind}: Statement): boolean => kind !== undefined && kind !== 'unread' && kind !== 'sets path';

/** Whether it is the caller's, and may leave the session with another search path. */
export const maySetPath = ({kind}: Statement): boolean => kind === 'script' || kind === 'sets path';

/** The values of a statement as its author gave them. */
export function givenValues(statement: Statement): unknown[] {
	return statement.values.map(value => (value instanceof Untyped ? value.value : value));
}

function isLongList(parameter: unknown): boolean {
	if (parameter instanceof Untyped) return Array.isArray(parameter.value) && parameter.value.length > 200;
	return (typeof parameter === 'string' || Buffer.isBuffer(parameter)) && parameter.length > 2000;
}

/** Whether a statement must be planned for its own values. A kept plan may go through a whole list for each row. */
export function hasLongList({values}: Statement): boolean {
	return values.some(isLongList);
}

/** The characters and bytes in a row's cells. */
export function lengthOf(row: Cells): number {
	let length = 0;
	for (const cell of row) if (typeof cell === 'string' || Buffer.isBuffer(cell)) length += cell.length;
	return length;
}
