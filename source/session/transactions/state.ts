import {type Lease, Lock} from '../../connection/index.js';
import {
	type Attempt,
	type CallContext,
	Connection,
	type ExecOptions,
	StaleSchemaError,
	type TransactionMode,
} from '../../engine/index.js';
import type {PoolExecutor} from '../executors/pool-executor.js';
import {type StaleSchemaHint, acceptTypes} from '../executors/schema-cache.js';
import {TransactionCatalogs} from './catalogs.js';

/** What a transaction and its savepoints have in common. */
export class TransactionState {
	readonly pool: PoolExecutor;
	readonly lease: Lease;
	readonly mode: TransactionMode;
	/** Stands for the limits of the whole. Only they may cut the connection. */
	readonly signal: AbortSignal | undefined;
	/** Held for each use of the connection, at any depth. */
	readonly lock = new Lock();
	/** What takes back each write, oldest first. */
	readonly journal: (() => void)[] = [];
	readonly catalogs: TransactionCatalogs;
	savepoints = 0;
	isCommitting = false;
	/** Whether the outermost level has its outcome, after which the connection may be another call's. */
	hasEnded = false;
	/** The attempt that has used the connection, or `null` once a second one has. */
	#onlyAttempt: Attempt | null | undefined;

	constructor(pool: PoolExecutor, lease: Lease, mode: TransactionMode, signal: AbortSignal | undefined) {
		this.signal = signal;
		this.pool = pool;
		this.lease = lease;
		this.mode = mode;
		this.catalogs = new TransactionCatalogs(this);
	}

	/** To be asked under the lock. */
	connectionFor(context: CallContext, options?: ExecOptions): Connection {
		const {attempt} = context;
		this.#onlyAttempt = this.#onlyAttempt === undefined || this.#onlyAttempt === attempt ? attempt : null;
		return new Connection(this.lease.connection, context, options);
	}

	/**
	 * Follows a hint in a transaction that `cause` has aborted, and says whether it goes on as if it had just begun. It can
	 * only if the hint's attempt is all that it has run. Any other hint waits for the transaction's end.
	 */
	async restartFor(hint: StaleSchemaHint, cause: unknown): Promise<boolean> {
		const {attempt} = hint.context;
		if (hint.relations.length === 0 && !(hint.error instanceof StaleSchemaError)) return false;
		const canUndo = attempt.effect !== 'unknown';
		if (!canUndo || cause !== hint.error || this.#onlyAttempt !== attempt) {
			this.catalogs.postpone(hint, canUndo);
			return false;
		}

		return this.lock.run(async () => {
			if (this.hasEnded) return false;
			const connection = new Connection(this.lease.connection, hint.context.withoutTenant());
			await connection.rollback();
			const hasChanged = await this.pool.catalogs.revalidate(hint, connection);
			await connection.begin(this.mode);
			this.#onlyAttempt = undefined;
			return hasChanged || acceptTypes(hint);
		});
	}
}
