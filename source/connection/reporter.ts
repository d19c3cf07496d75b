import {channel} from 'node:diagnostics_channel';
import {type Statement, givenValues} from '../engine/statement.js';

/** One statement that was sent to the server. */
export interface QueryEvent {
	readonly dialect: 'postgres' | 'mysql';
	/** The host and port, or the socket's path. */
	readonly server: string;
	/** The SQL, with placeholders for its values. */
	readonly text: string;
	/** Present only under the option `logValues`, since values may be secret. */
	readonly values?: readonly unknown[];
	/** When it was sent, in milliseconds since the epoch. */
	readonly startTime: number;
	/** How long it took, in milliseconds. */
	readonly duration: number;
	/** The rows that it returned or changed. Absent if it failed. */
	readonly rowCount?: number;
	readonly error?: unknown;
}

/** A message from the server that is not an error: a PostgreSQL notice, or a MySQL warning or note. */
export interface Notice {
	readonly severity: string;
	readonly message: string;
	readonly code?: string;
	readonly detail?: string;
	readonly hint?: string;
}

export interface Listeners {
	/** Called after each statement. An error that it throws becomes a process warning. */
	readonly onQuery?: ((event: QueryEvent) => unknown) | undefined;
	/** Called with each PostgreSQL notice, and each MySQL warning. */
	readonly onNotice?: ((notice: Notice) => unknown) | undefined;
	/** Adds a statement's values to its event. They may be secret. */
	readonly logValues?: boolean | undefined;
}

/** How a statement ended. */
export type Outcome = {readonly rowCount: number} | {readonly error: unknown};

const queries = channel('relvar:query');

/** Calls a listener whose failure must not change the outcome of the work that it hears about. */
export function callListener<Arguments extends unknown[]>(
	name: string,
	listener: (...values: Arguments) => unknown,
	...values: Arguments
): Promise<void> | undefined {
	const warn = (error: unknown): void => {
		const detail = error instanceof Error ? error.stack : undefined;
		process.emitWarning(`${name} failed: ${String(error)}`, {type: 'RelvarWarning', detail});
	};

	try {
		const result = listener(...values);
		if (result instanceof Promise) return result.then(() => undefined, warn);
	} catch (error) {
		warn(error);
	}

	return undefined;
}

/** Tells `onQuery`, `onNotice` and the diagnostics channel what one database does. */
export class Reporter {
	readonly #dialect: QueryEvent['dialect'];
	readonly #listeners: Listeners;

	constructor(dialect: QueryEvent['dialect'], listeners: Listeners) {
		this.#dialect = dialect;
		this.#listeners = listeners;
	}

	get wantsQueries(): boolean {
		return this.#listeners.onQuery !== undefined || queries.hasSubscribers;
	}

	get wantsNotices(): boolean {
		return this.#listeners.onNotice !== undefined;
	}

	/** `started` and `ended` are readings of `performance.now()`. */
	query(server: string, statement: Statement, outcome: Outcome, started: number, ended = performance.now()): void {
		if (!this.wantsQueries) return;
		const {onQuery, logValues} = this.#listeners;
		const event: QueryEvent = {
			dialect: this.#dialect,
			server,
			text: statement.text,
			...(logValues && {values: givenValues(statement)}),
			startTime: performance.timeOrigin + started,
			duration: ended - started,
			...outcome,
		};
		if (onQuery) void callListener('onQuery', onQuery, event);
		queries.publish(event);
	}

	notice(notice: Notice): void {
		if (this.#listeners.onNotice) void callListener('onNotice', this.#listeners.onNotice, notice);
	}
}
