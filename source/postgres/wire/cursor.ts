import {type Cursor, type Result, type Statement, checkFields, lengthOf, streamBatch} from '../../engine/index.js';
import {type Reply, type WireField, resultOf} from './round-trip.js';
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

	constructor(runner: StatementRunner, statement: Statement, name: string) {
		this.#runner = runner;
		this.#statement = statement;
		this.#name = name;
	}

	async read(): Promise<Result> {
		if (this.#state === 'drained') return {rows: [], rowCount: 0};
		const portal = this.#name;
		const {text, described, reads} = this.#statement;
		if (this.#state === 'unopened') await this.#runner.checkFieldsOf(this.#statement);
		const values = this.#state === 'unopened' ? await this.#runner.encode(this.#statement, true) : undefined;
		const {replies, error} = await this.#runner.channel.send(wire => {
			if (values) {
				wire.parse({text});
				wire.bind({portal, values});
				wire.describe({type: 'P', name: portal});
			}

			wire.execute({portal, rows: this.#rows});
			wire.sync();
		});
		if (error) throw this.#runner.failed(error, text);
		const [reply] = replies as [Reply];
		this.#state = reply.tag === undefined ? 'open' : 'drained';
		const largest = reply.rows.reduce((most, row) => Math.max(most, lengthOf(row)), 1);
		this.#rows = Math.max(1, Math.min(streamBatch.rows, Math.floor(streamBatch.length / largest)));
		if (reads && reply.fields) checkFields(reads, reply.fields, fieldTypes);
		this.#fields ??= reply.fields;
		return described ? this.#runner.describe(resultOf(reply), this.#fields) : resultOf(reply);
	}

	async close(): Promise<void> {
		await this.#runner.channel.send(wire => {
			wire.close({type: 'P', name: this.#name});
			wire.sync();
		});
	}
}
