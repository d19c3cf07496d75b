import {type Connection, type Result, type ServerConnection, type Statement, nextTurn} from '../../engine/index.js';
import {DatabaseError} from '../../errors/index.js';
import {typedValues} from './parameters.js';
import {type RoundTrip, type Wire, resultOf} from './round-trip.js';
import type {StatementRunner} from './statement-runner.js';

/** The weight of the statements that leave together. The socket sends them only when the event loop turns. */
const burst = 100;

/** A Buffer is most likely a whole column of a bulk write. */
const weightOf = ({values}: Statement): number =>
	values.some(value => Buffer.isBuffer(value)) ? burst : 1 + values.length / 100;

/** Statements that are written as they are made, so that the server works on one while the next is encoded. */
export class Pipeline {
	readonly #runner: StatementRunner;
	readonly #connection: ServerConnection;
	readonly #caller: Connection;
	readonly #sent: Statement[] = [];
	/** What went wrong in making a statement. */
	#fault: {readonly error: unknown} | undefined;

	constructor(runner: StatementRunner, connection: ServerConnection, caller: Connection) {
		this.#runner = runner;
		this.#connection = connection;
		this.#caller = caller;
	}

	async run(statements: Iterable<Statement>): Promise<Result[]> {
		const {reporter, server} = this.#connection;
		let started = performance.now();
		const trip = await this.#runner.channel.send(
			(wire, exchange) => void this.#feed(statements, wire, exchange),
			reporter.wantsQueries,
		);
		const results = trip.results.map((reply, index) => {
			const [statement, result] = [this.#sent[index]!, resultOf(reply)];
			if (!statement.quiet) reporter.query(server, statement, {rowCount: result.rowCount}, started, reply.at);
			started = reply.at;
			return result;
		});
		if (trip.error) {
			// The server skips all that follows an error. One that comes after the last reply is from the commit.
			for (const {text} of this.#sent.slice(results.length)) this.#runner.skipped(text);
			const statement = this.#sent[results.length] ?? this.#sent.at(-1) ?? {text: '', values: []};
			const error = await this.#runner.failureOf(trip, statement.text, this.#caller);
			if (!statement.quiet) reporter.query(server, statement, {error}, started);
			throw error;
		}

		for (const [index, {rowCount}] of results.entries()) this.#caller.completed(this.#sent[index]!, rowCount);
		if (this.#fault) throw this.#fault.error;
		return results;
	}

	async #feed(statements: Iterable<Statement>, wire: Wire, exchange: RoundTrip): Promise<void> {
		const [runner, connection, caller] = [this.#runner, this.#connection, this.#caller];
		let weight = 0;
		wire.stream.cork();
		try {
			for (const statement of statements) {
				const values = typedValues(statement);
				if (this.#sent.length === 0) runner.open(wire, exchange, statement, caller, runner.guards.take(caller));
				runner.write(wire, statement, values, caller);
				connection.lastText = statement.text;
				// The values are large, and only a listener wants them again.
				this.#sent.push(connection.reporter.wantsQueries ? statement : {...statement, values: []});
				weight += weightOf(statement);
				if (weight < burst) continue;
				weight = 0;
				wire.stream.uncork();
				await nextTurn();
				wire.stream.cork();
				if (exchange.error || connection.lost) break;
				// The results would be too few for the statements, and the caller must not take them for all.
				if (caller.isCancelled) throw new DatabaseError('The statements were cancelled.');
			}
		} catch (error) {
			this.#fault = {error};
		}

		wire.sync();
		wire.stream.uncork();
	}
}
