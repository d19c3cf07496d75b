import {type Connection, type Result, type Statement, nextTurn} from '../../engine/index.js';
import {DatabaseError} from '../../errors/index.js';
import {type RoundTrip, type Wire, resultOf} from '../protocol/round-trip.js';
import {typedValues} from './parameters.js';
import type {StatementRunner} from './statement-runner.js';
import {takeGuards} from './type-guard.js';

/** The weight of the statements that leave together. The socket sends them only when the event loop turns. */
const burst = 100;

/** A Buffer is most likely a whole column of a bulk write. */
const weightOf = ({values}: Statement): number =>
	values.some(value => Buffer.isBuffer(value)) ? burst : 1 + values.length / 100;

/** Runs statements that are written as they are made, so that the server works on one while the next is encoded. */
export async function runPipeline(
	runner: StatementRunner,
	statements: Iterable<Statement>,
	caller: Connection,
): Promise<Result[]> {
	const {session} = caller;
	const {reporter, server} = session;
	const sent: Statement[] = [];
	let fault: {readonly error: unknown} | undefined;
	const feed = async (wire: Wire, trip: RoundTrip): Promise<void> => {
		let weight = 0;
		wire.stream.cork();
		try {
			for (const statement of statements) {
				const values = typedValues(statement);
				if (sent.length === 0) runner.open(wire, trip, statement, caller, takeGuards(caller, runner.shared.types));
				runner.write(wire, statement.text, values, runner.isNamed(statement, caller), {described: statement.described});
				session.lastText = statement.text;
				// The values are large, and only a listener wants them again.
				sent.push(reporter.wantsQueries ? statement : {...statement, values: []});
				weight += weightOf(statement);
				if (weight < burst) continue;
				weight = 0;
				wire.stream.uncork();
				await nextTurn();
				wire.stream.cork();
				if (trip.error || session.lost) break;
				// The results would be too few for the statements, and the caller must not take them for all.
				if (caller.isCancelled) throw new DatabaseError('The statements were cancelled.');
			}
		} catch (error) {
			fault = {error};
		}

		wire.sync();
		wire.stream.uncork();
	};

	let started = performance.now();
	const trip = await runner.channel.send(session.lastText ?? '', (wire, own) => void feed(wire, own));
	const results = trip.results.map((reply, index) => {
		const [statement, result] = [sent[index]!, resultOf(reply)];
		if (!statement.quiet) reporter.query(server, statement, {rowCount: result.rowCount}, started, reply.at);
		started = reply.at;
		return result;
	});
	if (trip.error) {
		// The server skips all that follows an error. One that comes after the last reply is from the commit.
		const skipped = sent.slice(results.length).map(({text}) => text);
		const statement = sent[results.length] ?? sent.at(-1) ?? {text: '', values: []};
		const error = await runner.failureOf(trip, statement.text, caller, skipped);
		if (!statement.quiet) reporter.query(server, statement, {error}, started);
		throw error;
	}

	for (const [index, {rowCount}] of results.entries()) caller.completed(sent[index]!, rowCount);
	if (fault) throw fault.error;
	return results;
}
