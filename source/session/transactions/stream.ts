import {
	Connection,
	type ExecOptions,
	type OpenCursor,
	type ResultStream,
	type Statement,
	withinLimits,
} from '../../engine/index.js';
import {TransactionError} from '../../errors/index.js';
import type {TransactionState} from './state.js';

/** A stream on a transaction's connection. Other calls may run between its batches. */
export function streamIn(state: TransactionState, statement: Statement, options: ExecOptions): ResultStream {
	let cursor: OpenCursor | undefined;
	return {
		hasStored: statement.writes === true,
		read(context) {
			if (!context.inTransaction) throw new TransactionError('The transaction has ended, so its stream cannot go on.');
			return context.withConnection(own => own.read((cursor ??= own.openCursor(statement))), options);
		},
		withConnection: (work, context) => context.withConnection(work, options),
		// MySQL must send the rest of the rows before the connection can go on.
		close(context) {
			const close = async (signal: AbortSignal | undefined): Promise<void> => {
				const connection = new Connection(state.lease.connection, context.with({signal})).uncancellable();
				if (cursor && !state.hasEnded) await connection.close(cursor, false);
			};

			return state.lock.run(() => withinLimits([{signal: context.signal}, {signal: state.signal}], close));
		},
	};
}
