import type {Cells} from '../../catalog/index.js';
import {RowBuffer, streamBatch} from '../../connection/index.js';
import {type Connection, type Cursor, type Result, type Statement, checkFields, lengthOf} from '../../engine/index.js';
import type {WireField} from '../protocol/round-trip.js';
import type {StatementRunner} from './statement-runner.js';
import {fieldTypes, guardsOfFields} from './type-guard.js';

/** The first batch shows how large the rows are. */
const firstRows = 16;
/** Each Execute asks for as many rows as should fill a batch. The socket rests only where they prove far larger. */
const capacity = {rows: Infinity, length: 2 * streamBatch.length};

/** A cursor that is a named portal, which lasts as long as its transaction. */
export class Portal implements Cursor {
	readonly #runner: StatementRunner;
	readonly #statement: Statement;
	readonly #name: string;
	#fields: readonly WireField[] | undefined;
	#rows = firstRows;
	/** The rows of the latest Execute. */
	#buffer: RowBuffer | undefined;
	#isComplete = false;

	constructor(runner: StatementRunner, statement: Statement, name: string) {
		this.#runner = runner;
		this.#statement = statement;
		this.#name = name;
	}

	get isDrained(): boolean {
		return this.#isComplete && this.#buffer!.isDrained;
	}

	async read(caller: Connection): Promise<Result> {
		const {described, reads} = this.#statement;
		const isFirst = !this.#buffer;
		let rows = (await this.#buffer?.take()) ?? [];
		if (rows.length === 0 && !this.#isComplete) rows = await (await this.#execute(caller)).take();
		const result = {rows, rowCount: rows.length};
		const largest = rows.reduce((most, row) => Math.max(most, lengthOf(row)), 1);
		this.#rows = Math.max(1, Math.min(streamBatch.rows, Math.floor(streamBatch.length / largest)));
		if (isFirst) caller.completed(this.#statement, rows.length);
		if (reads && isFirst && this.#fields) checkFields(reads, this.#fields, fieldTypes, result);
		return described ? {...result, fields: await this.#runner.fieldsOf(this.#fields, caller)} : result;
	}

	async close(): Promise<void> {
		this.#buffer?.discard().catch(() => undefined);
		await this.#runner.channel.send(this.#statement.text, wire => {
			wire.close({type: 'P', name: this.#name});
			wire.sync();
		});
	}

	async #execute(caller: Connection): Promise<RowBuffer> {
		const [runner, statement, portal] = [this.#runner, this.#statement, this.#name];
		const {channel} = runner;
		const isFirst = !this.#buffer;
		await runner.prepareFor(statement, caller, isFirst ? guardsOfFields(statement, runner.shared.types) : []);
		const values = isFirst ? (await runner.encode(statement, caller, true)).values : undefined;
		await channel.finishFirst?.();
		const buffer = (this.#buffer = new RowBuffer(channel.client.connection.stream, capacity));
		const sent = runner.send(statement.text, caller, (wire, exchange) => {
			const read = (cells: Cells): void => {
				this.#fields ??= exchange.fields;
				buffer.add(cells);
			};

			exchange.reading = {read};
			if (values) {
				wire.parse({text: statement.text});
				wire.bind({portal, values});
				wire.describe({type: 'P', name: portal});
			}

			wire.execute({portal, rows: this.#rows});
			wire.sync();
		});
		const land = (failure?: {error: unknown}): void => {
			channel.finishFirst = undefined;
			buffer.end(failure);
		};

		const landing = sent
			.then(({replies: [reply]}) => {
				this.#fields ??= reply!.fields;
				this.#isComplete = reply!.tag !== undefined;
				land();
			})
			.catch((error: unknown) => land({error}));
		channel.finishFirst = () => {
			buffer.keepAll();
			return landing;
		};

		return buffer;
	}
}
