import type {Outcome} from '../../connection/index.js';
import {type Result, type Statement, nextTurn} from '../../engine/index.js';
import {type RoundTrip, type Wire, resultOf} from './round-trip.js';
import type {StatementRunner} from './statement-runner.js';

/** The connection that a pipeline runs on. */
export interface PipelineHost {
	/** Whether it is lost or cancelled, so that sending more is of no use. */
	halted(): boolean;
	/** Absent if nobody listens. `started` and `ended` are readings of `performance.now()`. */
	readonly report: ((statement: Statement, outcome: Outcome, started: number, ended?: number) => void) | undefined;
}

/** The weight of the statements that leave together. The socket sends them only when the event loop turns. */
const burst = 100;

/** A Buffer is most likely a whole column of a bulk write. */
const weightOf = ({values}: Statement): number =>
	values.some(value => Buffer.isBuffer(value)) ? burst : 1 + values.length / 100;

/** Statements that are written as they are made, so that the server works on one while the next is encoded. */
export class Pipeline {
	readonly #runner: StatementRunner;
	readonly #host: PipelineHost;
	readonly #sent: Statement[] = [];
	/** How many replies come before those to the statements. */
	#preamble = 0;
	/** What went wrong in making a statement. */
	#fault: {readonly error: unknown} | undefined;

	constructor(runner: StatementRunner, host: PipelineHost) {
		this.#runner = runner;
		this.#host = host;
	}

	/** The statement that was written last. */
	get latest(): Statement | undefined {
		return this.#sent.at(-1);
	}

	async run(statements: Iterable<Statement>): Promise<Result[]> {
		const {report} = this.#host;
		let started = performance.now();
		const trip = await this.#runner.channel.send(
			(wire, exchange) => void this.#feed(statements, wire, exchange),
			report !== undefined,
		);
		const {replies, error} = trip;
		const results = replies.slice(this.#preamble).map((reply, index) => {
			const result = resultOf(reply);
			report?.(this.#sent[index]!, {rowCount: result.rowCount}, started, reply.at);
			started = reply.at;
			return result;
		});
		if (error) {
			// The server skips all that follows an error. One that comes after the last reply is from the commit.
			for (const {text} of this.#sent.slice(results.length)) this.#runner.skipped(text);
			const statement = this.#sent[results.length] ?? this.latest ?? {text: '', values: []};
			const refusal = this.#runner.failedIn(trip, statement.text);
			const failure = (await this.#runner.tripped(trip)) ?? refusal;
			report?.(statement, {error: failure}, started);
			throw failure;
		}

		if (this.#fault) throw this.#fault.error;
		return results;
	}

	async #feed(statements: Iterable<Statement>, wire: Wire, exchange: RoundTrip): Promise<void> {
		let weight = 0;
		wire.stream.cork();
		try {
			this.#preamble = this.#runner.open(wire, exchange, this.#runner.takeGuards());
			for (const statement of statements) {
				this.#runner.write(wire, statement, this.#runner.encodeTyped(statement));
				// The values are large, and only a listener wants them again.
				this.#sent.push(this.#host.report ? statement : {text: statement.text, values: []});
				weight += weightOf(statement);
				if (weight < burst) continue;
				weight = 0;
				wire.stream.uncork();
				await nextTurn();
				wire.stream.cork();
				if (exchange.error || this.#host.halted()) break;
			}
		} catch (error) {
			this.#fault = {error};
		}

		wire.sync();
		wire.stream.uncork();
	}
}
