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

/** One statement, in the engine's own placeholder style. */
export interface Statement {
	readonly text: string;
	readonly values: readonly Parameter[];
	/** Whether it may change data, so that losing the connection outside a transaction leaves its outcome unknown. */
	readonly writes?: boolean;
	/** Whether its warnings are of relvar's own making, and so no notices. */
	readonly quiet?: boolean;
	/** Whether it changes only the rows that have the keys which it is given. */
	readonly keyed?: boolean;
	/** Whether its result columns are not known beforehand, so that the engine must describe them. */
	readonly described?: boolean;
	/** The columns whose codecs will read the result, by position or by name. Other types than theirs are `StaleSchemaError`. */
	readonly reads?: readonly (Column | undefined)[] | ReadonlyMap<string, Column> | undefined;
	/** Whether it is too unlikely to run again to be worth keeping prepared. */
	readonly once?: boolean;
	/** Whether nobody reads its rows, so that they need not be exact. */
	readonly unread?: boolean;
	/** Takes each row as it arrives, where the engine can give it then. Such a row is not in the result. */
	readonly onRow?: (cells: Cells) => void;
	/** Whether it is sent as plain text, which takes no values but takes commands that cannot be prepared. */
	readonly plain?: boolean;
	/** Whether it is the caller's, and is plain or may change the search path. Its session must then have the database's. */
	readonly script?: boolean;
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
	/** The command that the server says it ran, where it does. */
	readonly command?: string;
	/** Given for a `described` statement. */
	readonly fields?: readonly ResultField[];
	/** Given where one statement has answered with several results, as a procedure may: all that have columns. */
	readonly sets?: readonly Result[] | undefined;
}

/** What the server says of a statement that it has not run. */
export interface Description {
	/** Absent where it does not type parameters. */
	readonly parameters?: readonly Codec[];
	/** `mayBeNull` is given where it has an opinion. */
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

export function plain(text: string): Statement {
	return {text, values: [], plain: true};
}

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

/** Whether it only ends a transaction or works a savepoint, and so has no names that a search path could change. */
export const isControl = ({plain: isPlain, script, text}: Statement): boolean =>
	isPlain === true && !script && /^(?:COMMIT|ROLLBACK|SAVEPOINT|RELEASE)\b/.test(text);
