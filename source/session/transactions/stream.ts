import {CallConnection, type OpenCursor} from '../../connection/index.js';
import type {CallContext, Connection, ExecOptions, Result, ResultStream, Statement} from '../../engine/index.js';
import {TransactionError} from '../../errors/index.js';
import type {TransactionState} from './state.js';

/** A stream on a transaction's connection. Other calls may run between its batches. */
export class TransactionStream implements ResultStream {
	readonly #state: TransactionState;
	readonly #statement: Statement;
	readonly #options: ExecOptions;
	#cursor: OpenCursor | undefined;

	constructor(state: TransactionState, statement: Statement, options: ExecOptions) {
		this.#state = state;
		this.#statement = statement;
		this.#options = options;
	}

	get hasStored(): boolean {
		return this.#statement.writes === true;
	}

	read(context: CallContext): Promise<Result> {
		if (!context.inTransaction) throw new TransactionError('The transaction has ended, so its stream cannot go on.');
		const read = (connection: CallConnection): Promise<Result> =>
			connection.read((this.#cursor ??= connection.openCursor(this.#statement)));
		return this.withConnection(connection => read(connection as CallConnection), context);
	}

	withConnection<T>(work: (connection: Connection) => Promise<T>, context: CallContext): Promise<T> {
		return context.withConnection(work, this.#options);
	}

	close(): Promise<void> {
		const state = this.#state;
		const cursor = this.#cursor;
		this.#cursor = undefined;
		return state.lock.run(async () => {
			if (cursor && !state.hasEnded) await new CallConnection(state.lease.connection).close(cursor, false);
		});
	}
}
