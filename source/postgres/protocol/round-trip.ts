import type {EventEmitter} from 'node:events';
import type {Writable} from 'node:stream';
import type pg from 'pg';
import type {Cells} from '../../catalog/index.js';
import type {Result} from '../../engine/index.js';
import type {Step} from '../wire/session/state.js';
import type {Channel} from './channel.js';
import type {RowReading} from './row-collector.js';

/** The messages that a `pg` Submittable may send. */
export interface Wire extends EventEmitter {
	readonly stream: Writable;
	query(text: string): void;
	parse(message: {name?: string; text: string; types?: readonly number[]}): void;
	bind(message: {portal: string; values: readonly (string | Buffer | null)[]}): void;
	describe(message: {type: 'P' | 'S'; name?: string}): void;
	execute(message: {portal: string; rows: number}): void;
	close(message: {type: 'P' | 'S'; name: string}): void;
	sync(): void;
	endCopyFrom(): void;
	sendCopyFail(reason: string): void;
}

export interface WireField {
	readonly name: string;
	readonly dataTypeID: number;
	readonly dataTypeModifier: number;
}

/** The server's answer to one Execute, or to one command of a simple query. */
interface Reply {
	readonly rows: Cells[];
	readonly fields: readonly WireField[] | undefined;
	/** The command's tag, such as `UPDATE 3`. A portal that has more rows has none yet. */
	readonly tag: string | undefined;
	/** When it was complete. */
	readonly at: number;
}

export function resultOf({rows, tag = ''}: Reply): Result {
	const count = Number(tag.slice(tag.lastIndexOf(' ') + 1));
	return {rows, rowCount: count || rows.length};
}

const ignore = (): void => undefined;

/** One batch of messages and the replies to it. It keeps each row's text fields as they come, and parses none. */
export class RoundTrip implements pg.Submittable {
	readonly replies: Reply[] = [];
	/** The driver holds it back until the server has answered what was sent before. */
	submitted = false;
	isWritten = false;
	parameterTypes: readonly number[] = [];
	/** How many statements the server has bound, which is the last step before it runs one. */
	bound = 0;
	/** Those of the reply that is under way. */
	fields: readonly WireField[] | undefined;
	/** How many results it has described. */
	described = 0;
	/** How the rows of its statement are read, where not as cells. */
	reading: RowReading | undefined;
	/** Whether a column that was asked for in binary has another type than was thought, so that its rows were dropped. */
	hasOtherTypes = false;
	/** What goes before its statements. */
	steps: readonly Step[] = [];
	onEnd: ((failure: Error | undefined) => void) | undefined;
	/** Sends the rows of its COPY FROM STDIN, unless that has been done. */
	startCopy: (() => void) | undefined;
	/** For tracers that patch the driver's `query`. */
	text = '';
	/** Called at the end. A tracer wraps it, and so does the driver where a caller's pool has a `query_timeout`. */
	callback: (error: Error | undefined, result: object) => void = ignore;
	/** The error that the server or the driver gave, if any did. */
	error: Error | undefined;
	readonly #send: (wire: Wire, exchange: RoundTrip) => void;
	readonly #channel: Channel;

	constructor(send: (wire: Wire, exchange: RoundTrip) => void, channel: Channel) {
		this.#send = send;
		this.#channel = channel;
	}

	/** The step that the server is at, or has failed at. A guard is answered by a description, and any other by a reply. */
	get step(): Step | undefined {
		const answered = this.replies.length + this.described;
		return answered < this.steps.length ? this.steps[answered] : undefined;
	}

	/** The replies to its statements, less those to the steps. */
	get results(): Reply[] {
		return this.replies.slice(this.steps.filter(({purpose}) => purpose !== 'guard').length);
	}

	submit(): void {
		this.submitted = true;
		this.#channel.onSubmit();
		this.#expectRows();
	}

	/** Writes its messages, unless it has. */
	write(wire: Wire): void {
		if (this.isWritten) return;
		this.isWritten = true;
		wire.stream.cork();
		try {
			this.#send(wire, this);
		} finally {
			wire.stream.uncork();
		}
	}

	handleRowDescription({fields}: {fields: WireField[]}): void {
		this.fields = fields;
		const forms = this.step ? undefined : this.reading?.forms;
		this.hasOtherTypes ||= forms?.some((form, at) => form && form.oid !== fields[at]?.dataTypeID) === true;
		this.described++;
		this.#expectRows();
	}

	/** The slower way, where the socket's bytes cannot be had. */
	handleDataRow({fields}: {fields: Cells}): void {
		this.#channel.rows.add(fields);
	}

	handleCommandComplete({text}: {text: string}): void {
		this.#reply(text);
	}

	handleEmptyQuery(): void {
		this.#reply('');
	}

	handlePortalSuspended(): void {
		this.#reply(undefined);
	}

	handleError(error: Error): void {
		this.error ??= error;
		this.#channel.onError(error);
	}

	handleCopyInResponse(wire: Wire): void {
		if (this.startCopy) this.startCopy();
		else wire.sendCopyFail('Use copy() to load rows.');
	}

	handleCopyData(): void {
		// COPY TO STDOUT is refused before it is sent.
	}

	handleReadyForQuery(): void {
		// After an error the driver no longer tells the exchange, so the channel listens for this itself.
	}

	#expectRows(): void {
		this.#channel.rows.use(this.hasOtherTypes ? {read: ignore} : this.step ? undefined : this.reading);
	}

	#reply(tag: string | undefined): void {
		this.replies.push({rows: this.#channel.rows.take(), fields: this.fields, tag, at: performance.now()});
		this.fields = undefined;
		this.#expectRows();
	}
}
