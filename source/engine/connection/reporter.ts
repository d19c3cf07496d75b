import {channel} from 'node:diagnostics_channel';
import {type Statement, givenValues} from '../statement.js';
import type {Listeners, Notice, QueryEvent} from './events.js';

/** How a statement ended. */
type Outcome = {readonly rowCount: number} | {readonly error: unknown};

const queries = channel('relvar:query');

export function warn(message: string, detail?: string): void {
	process.emitWarning(message, {type: 'RelvarWarning', detail});
}

/** Calls a listener whose failure must not change the outcome of the work that it hears about. */
export function callListener<Arguments extends unknown[]>(
	name: string,
	listener: (...values: Arguments) => unknown,
	...values: Arguments
): Promise<void> | undefined {
	const failed = (error: unknown): void =>
		warn(`${name} failed: ${String(error)}`, error instanceof Error ? error.stack : undefined);
	try {
		const result = listener(...values);
		if (result instanceof Promise) return result.then(() => undefined, failed);
	} catch (error) {
		failed(error);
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
