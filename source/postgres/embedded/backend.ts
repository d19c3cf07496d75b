import type {PGlite} from '@electric-sql/pglite';
import {ConnectionError} from '../../errors/index.js';
import {message, tags} from './messages.js';

const copyFail = message(tags.copyFail, '\0');
const copyRefusal = message(
	tags.error,
	'SERROR\0VERROR\0C0A000\0MThe embedded engine cannot run COPY FROM STDIN. Use copy() or INSERT\0\0',
);
const statementEnds = new Set([tags.complete, tags.empty, tags.suspended, tags.error]);

/** PGlite's one session, made to answer as a server's backend does. */
export class Backend {
	readonly #engine: PGlite;
	#greeting: Buffer | undefined;
	/** After an error, the rest of a batch gets no answer. */
	#isSkipping = false;
	#hasCrashed = false;

	constructor(engine: PGlite) {
		this.#engine = engine;
	}

	/** Gives a new client a clean session, and the reply to its startup message. */
	async greet(startup: Buffer): Promise<Buffer> {
		if (this.#greeting) {
			// The failing Execute keeps the Sync from committing a batch that the last client left half sent.
			await this.answer([message(tags.execute, 'relvar: no such portal\0\0\0\0\0'), message(tags.sync)]);
			await this.answer([message(tags.query, 'ROLLBACK\0'), message(tags.query, 'DISCARD ALL\0')]);
		}

		return (this.#greeting ??= await this.#run(startup));
	}

	/** Runs whole messages, a statement at a time, so that nothing commits after one that crashed. */
	async answer(messages: Buffer[]): Promise<Buffer> {
		const replies: Buffer[] = [];
		let start = 0;
		for (const [index, each] of messages.entries()) {
			// A COPY's rows go in with its statement.
			const hasRows = each[0] === tags.copyDone;
			const isStatement =
				hasRows || ((each[0] === tags.query || each[0] === tags.execute) && messages[index + 1]?.[0] !== tags.copyData);
			if (!isStatement && index < messages.length - 1) continue;
			// PGlite cannot wait for input, and dies if a COPY finds no data. A CopyFail ends a COPY, and else is ignored.
			const input = Buffer.concat([...messages.slice(start, index + 1), ...(isStatement ? [copyFail] : [])]);
			start = index + 1;
			replies.push(this.#inspect(await this.#run(input), isStatement, hasRows));
			this.#checkAlive();
		}

		return Buffer.concat(replies);
	}

	#checkAlive(): void {
		if (!this.#hasCrashed) return;
		throw new ConnectionError(
			'The embedded engine has stopped: a statement ended its session, or used up its stack or memory. Close the database and open it again.',
		);
	}

	/** Follows the session's state, and turns a COPY that began with no rows into one that was refused. */
	#inspect(reply: Buffer, isStatement: boolean, hasRows: boolean): Buffer {
		const kept: Buffer[] = [];
		let keptUpTo = 0;
		let isCopying = false;
		let isAnswered = !isStatement || this.#isSkipping;
		for (let start = 0, end: number; start < reply.length; start = end) {
			const tag = reply[start]!;
			end = start + 1 + reply.readUInt32BE(start + 1);
			isAnswered ||= statementEnds.has(tag);
			if (tag === tags.error || tag === tags.ready) this.#isSkipping = tag === tags.error;
			if (tag === tags.error && /\0V(FATAL|PANIC)\0/.test(reply.toString('latin1', start, end)))
				this.#hasCrashed = true;
			if (tag === tags.copyIn || (isCopying && tag === tags.error)) {
				isCopying = tag === tags.copyIn && !hasRows;
				kept.push(reply.subarray(keptUpTo, start), ...(tag === tags.error ? [copyRefusal] : []));
				keptUpTo = end;
			}
		}

		// PGlite swallows a trap, such as a stack overflow, and carries on with the statement half done.
		if (!isAnswered) this.#hasCrashed = true;
		return keptUpTo === 0 ? reply : Buffer.concat([...kept, reply.subarray(keptUpTo)]);
	}

	async #run(input: Buffer): Promise<Buffer> {
		this.#checkAlive();
		const chunks: Buffer[] = [];
		// The bytes are a view of the engine's memory, which it goes on to overwrite.
		await this.#engine.execProtocolRawStream(input, {
			syncToFs: false,
			onRawData: bytes => chunks.push(Buffer.from(bytes)),
		});
		return chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks);
	}
}
