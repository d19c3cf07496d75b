import {
	type CallContext,
	Connection,
	type ExecOptions,
	type OpenCursor,
	type Result,
	type ResultStream,
	type Statement,
	type Work,
	withinLimits,
} from '../../engine/index.js';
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
		return this.withConnection(own => own.read((this.#cursor ??= own.openCursor(this.#statement))), context);
	}

	withConnection<T>(work: Work<T>, context: CallContext): Promise<T> {
		return context.withConnection(work, this.#options);
	}

	/** MySQL must send the rest of the rows before the connection can go on. */
	close(context: CallContext): Promise<void> {
		const {lock, lease, signal: whole} = this.#state;
		const close = async (signal: AbortSignal | undefined): Promise<void> => {
			const connection = new Connection(lease.connection, context.with({signal})).uncancellable();
			if (this.#cursor && !this.#state.hasEnded) await connection.close(this.#cursor, false);
		};

		return lock.run(() => withinLimits([{signal: context.signal}, {signal: whole}], close));
	}
}
