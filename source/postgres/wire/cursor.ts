import type {Duplex} from 'node:stream';
import type {Cells} from '../../catalog/index.js';
import {type Cursor, type Result, type Statement, checkFields, lengthOf, streamBatch} from '../../engine/index.js';
import type {RoundTrip, WireField} from './round-trip.js';
import type {StatementRunner} from './statement-runner.js';
import {fieldTypes} from './type-guard.js';

/** The first batch shows how large the rows are. */
const firstRows = 16;

/** A cursor that is a named portal, which lasts as long as its transaction. */
export class Portal implements Cursor {
	readonly #runner: StatementRunner;
	readonly #statement: Statement;
	readonly #name: string;
	#state: 'unopened' | 'open' | 'drained' = 'unopened';
	#fields: readonly WireField[] | undefined;
	#rows = firstRows;
	/** The exchange under way, and the rows that it has brought since the last read. */
	#flight: Promise<void> | undefined;
	#arrived: Cells[] = [];
	#length = 0;
	#pace: 'paced' | 'keep all' | 'discard' = 'paced';
	#failure: {readonly error: unknown} | undefined;
	#wake: (() => void) | undefined;

	constructor(runner: StatementRunner, statement: Statement, name: string) {
		this.#runner = runner;
		this.#statement = statement;
		this.#name = name;
	}

	get #socket(): Duplex {
		return this.#runner.channel.client.connection.stream;
	}

	get #isFull(): boolean {
		return this.#length >= 2 * streamBatch.length;
	}

	async read(): Promise<Result> {
		const {described, reads} = this.#statement;
		const isFirst = this.#state === 'unopened';
		if (!this.#flight && this.#arrived.length === 0 && this.#state !== 'drained' && !this.#failure) await this.#ask();
		this.#socket.resume();
		while (this.#flight && !this.#isFull) await new Promise<void>(resolve => (this.#wake = resolve));
		if (this.#failure) throw this.#failure.error;
		const result = {rows: this.#arrived, rowCount: this.#arrived.length};
		[this.#arrived, this.#length] = [[], 0];
		const largest = result.rows.reduce((most, row) => Math.max(most, lengthOf(row)), 1);
		this.#rows = Math.max(1, Math.min(streamBatch.rows, Math.floor(streamBatch.length / largest)));
		if (reads && isFirst && this.#fields) checkFields(reads, this.#fields, fieldTypes);
		return described ? this.#runner.describe(result, this.#fields) : result;
	}

	async close(): Promise<void> {
		this.#pace = 'discard';
		await this.#runner.channel.send(wire => {
			wire.close({type: 'P', name: this.#name});
			wire.sync();
		});
	}

	/** Asks for as many rows as should fill a batch. Where they prove far larger, the socket rests until some are taken. */
	async #ask(): Promise<void> {
		const {channel} = this.#runner;
		const [portal, {text}] = [this.#name, this.#statement];
		if (this.#state === 'unopened') await this.#runner.checkFieldsOf(this.#statement);
		const values = this.#state === 'unopened' ? await this.#runner.encode(this.#statement, true) : undefined;
		await channel.finishFirst?.();
		[this.#state, this.#pace] = ['open', 'paced'];
		const sent = channel.send((wire, exchange) => {
			exchange.sink = {reply: 0, take: cells => this.#take(cells, exchange)};
			if (values) {
				wire.parse({text});
				wire.bind({portal, values});
				wire.describe({type: 'P', name: portal});
			}

			wire.execute({portal, rows: this.#rows});
			wire.sync();
		});
		const flight = (this.#flight = this.#land(sent));
		channel.finishFirst = () => {
			if (this.#pace === 'paced') this.#pace = 'keep all';
			this.#socket.resume();
			return flight;
		};
	}

	#take(cells: Cells, exchange: RoundTrip): void {
		if (this.#pace === 'discard') return;
		this.#fields ??= exchange.fields;
		this.#arrived.push(cells);
		this.#length += lengthOf(cells);
		if (!this.#isFull || this.#pace !== 'paced') return;
		this.#socket.pause();
		this.#wake?.();
	}

	async #land(sent: Promise<RoundTrip>): Promise<void> {
		try {
			const {replies, error} = await sent;
			if (error) throw this.#runner.failed(error, this.#statement.text);
			this.#fields ??= replies[0]!.fields;
			if (replies[0]!.tag !== undefined) this.#state = 'drained';
		} catch (error) {
			this.#failure = {error};
		}

		this.#flight = this.#runner.channel.finishFirst = undefined;
		this.#socket.resume();
		this.#wake?.();
	}
}
