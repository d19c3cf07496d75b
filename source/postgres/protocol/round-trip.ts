import type {EventEmitter} from 'node:events';
import type {Writable} from 'node:stream';
import type pg from 'pg';
import type {Cells} from '../../catalog/index.js';
import type {Result} from '../../engine/index.js';
import type {Step} from '../wire/session/state.js';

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
	sendCopyFromChunk(data: Buffer): void;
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
	parameterTypes: readonly number[] = [];
	/** How many statements the server has bound, which is the last step before it runs one. */
	bound = 0;
	/** Those of the reply that is under way. */
	fields: readonly WireField[] | undefined;
	/** How many results it has described. */
	described = 0;
	/** Takes the rows of its statement, whose reply then holds none. */
	sink: ((cells: Cells) => void) | undefined;
	/** What goes before its statements. */
	steps: readonly Step[] = [];
	onEnd: ((failure: Error | undefined) => void) | undefined;
	/** What a COPY FROM STDIN gets. */
	copyData: Buffer | undefined;
	/** For tracers that patch the driver's `query`. */
	text = '';
	/** Called at the end. A tracer wraps it, and so does the driver where a caller's pool has a `query_timeout`. */
	callback: (error: Error | undefined, result: object) => void = ignore;
	/** The error that the server or the driver gave, if any did. */
	error: Error | undefined;
	readonly #send: (wire: Wire, exchange: RoundTrip) => void;
	readonly #onError: () => void;
	#copied = false;
	#rows: Cells[] = [];

	constructor(send: (wire: Wire, exchange: RoundTrip) => void, onError: () => void) {
		this.#send = send;
		this.#onError = onError;
	}

	/** The step that the server is at, or has failed at. A guard is answered by a description, and any other by a reply. */
	get step(): Step | undefined {
		return this.steps[this.replies.length + this.described];
	}

	/** The replies to its statements, less those to the steps. */
	get results(): Reply[] {
		return this.replies.slice(this.steps.filter(({purpose}) => purpose !== 'guard').length);
	}

	submit(connection: pg.Connection): void {
		const wire = connection as unknown as Wire;
		this.submitted = true;
		wire.stream.cork();
		try {
			this.#send(wire, this);
		} finally {
			wire.stream.uncork();
		}
	}

	handleRowDescription({fields}: {fields: WireField[]}): void {
		this.fields = fields;
		this.described++;
	}

	handleDataRow({fields}: {fields: Cells}): void {
		if (this.sink && !this.step) this.sink(fields);
		else this.#rows.push(fields);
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
		this.#onError();
	}

	handleCopyInResponse(wire: Wire): void {
		if (!this.copyData) wire.sendCopyFail('Use copy() to load rows.');
		else if (!this.#copied) this.sendCopyData(wire);
	}

	sendCopyData(wire: Wire): void {
		this.#copied = true;
		wire.sendCopyFromChunk(this.copyData!);
		wire.endCopyFrom();
	}

	handleCopyData(): void {
		// COPY TO STDOUT is refused before it is sent.
	}

	handleReadyForQuery(): void {
		// After an error the driver no longer tells the exchange, so the channel listens for this itself.
	}

	#reply(tag: string | undefined): void {
		this.replies.push({rows: this.#rows, fields: this.fields, tag, at: performance.now()});
		this.#rows = [];
		this.fields = undefined;
	}
}
