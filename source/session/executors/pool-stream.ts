import {type Lease, Lock, type PooledEngine} from '../../connection/index.js';
import {
	type CallContext,
	Connection,
	type ExecOptions,
	type OpenCursor,
	type Result,
	type ResultStream,
	type Statement,
	type Work,
	onAbort,
	withinLimits,
} from '../../engine/index.js';

const end: Result = {rows: [], rowCount: 0};

/** A stream on a connection of its own, which it can give up early by reading the rest of its rows into memory. */
export class PoolStream implements ResultStream {
	hasStored = false;
	readonly #engine: PooledEngine;
	readonly #statement: Statement;
	readonly #context: CallContext;
	/** A PostgreSQL portal needs a transaction, and a statement that writes must be undone if its stream fails. */
	readonly #isEnclosed: boolean;
	readonly #lock = new Lock();
	readonly #ahead: Result[] = [];
	#options: ExecOptions;
	#open: {readonly lease: Lease; readonly cursor: OpenCursor; readonly stops: (() => void)[]} | undefined;
	#failure: {readonly error: unknown} | undefined;
	#hasEnded = false;

	constructor(engine: PooledEngine, statement: Statement, context: CallContext, options: ExecOptions) {
		this.#engine = engine;
		this.#statement = statement;
		this.#context = context;
		this.#options = options;
		this.#isEnclosed = engine.cursorNeedsTransaction || statement.writes === true;
	}

	async read(context: CallContext): Promise<Result> {
		if (this.#ahead.length === 0) await this.#lock.run(() => this.#step(context), context.signal);
		const batch = this.#ahead.shift();
		if (!batch && this.#failure) throw this.#failure.error;
		return batch ?? end;
	}

	/** It takes another connection if it can. On its own, MySQL must first send every row, and PostgreSQL keeps the locks. */
	async withConnection<T>(work: Work<T>, context: CallContext): Promise<T> {
		const own = await this.#lock.run(async () => {
			const lease = this.#open?.lease;
			if (!lease || !(this.#statement.writes || lease.pool.isHeldByStreams)) return undefined;
			return {result: await work(new Connection(lease.connection, context, this.#options))};
		}, context.signal);
		return own ? own.result : context.withConnection(work, this.#options);
	}

	async close(context: CallContext, failed: boolean): Promise<void> {
		await this.#lock.run(() => this.#end(context, failed));
		if (this.#failure && this.#statement.writes && !failed) throw this.#failure.error;
	}

	/** It never rejects. A failure waits for the read that comes to it. */
	async #spill(): Promise<void> {
		const step = (signal: AbortSignal | undefined): Promise<void> => this.#step(this.#context.with({signal}));
		while (!this.#hasEnded) await this.#lock.run(() => withinLimits(this.#context.limits, step));
	}

	async #step(context: CallContext): Promise<void> {
		if (this.#hasEnded) return;
		try {
			const batch = await (this.#open ? this.#next(context) : this.#first(context));
			if (batch.rows.length > 0) this.#ahead.push(batch);
			// A loop that queries as it goes may need the connection, so that is freed as soon as the rows are all here.
			if (batch.rows.length === 0 || (this.#open!.cursor.cursor.isDrained && !this.#statement.writes))
				await this.#end(context, false);
		} catch (error) {
			if (this.#open) this.#engine.servers.fallsBack(this.#open.lease, error);
			this.#failure ??= {error};
			await this.#end(context, true).catch(() => undefined);
		}
	}

	async #first(context: CallContext): Promise<Result> {
		const {servers} = this.#engine;
		const lease = await servers.acquire('a stream', context.signal, this.#options.replica);
		const spill = (): void => void this.#spill();
		// After an abort the next read fails, and so frees the connection even if the loop never asks for it.
		const stops = context.limits.map(({signal}) => onAbort(signal, spill));
		const connection = new Connection(lease.connection, context);
		this.#open = {lease, cursor: connection.openCursor(this.#statement), stops};
		lease.spill = spill;
		lease.pool.watchStreams();
		try {
			if (this.#isEnclosed) await connection.begin({}, true);
			return await this.#next(context);
		} catch (error) {
			if (!servers.fallsBack(lease, error)) throw error;
			await this.#end(context, true).catch(() => undefined);
			this.#hasEnded = false;
			this.#options = {...this.#options, replica: false};
			return this.#first(context);
		}
	}

	#next(context: CallContext): Promise<Result> {
		const {lease, cursor} = this.#open!;
		return new Connection(lease.connection, context, this.#options).read(cursor);
	}

	async #end(context: CallContext, failed: boolean): Promise<void> {
		this.#hasEnded = true;
		if (!this.#open) return;
		const {lease, cursor, stops} = this.#open;
		const {writes = false} = this.#statement;
		const connection = new Connection(lease.connection, context);
		this.#open = undefined;
		for (const stop of stops) stop();
		try {
			await connection.uncancellable().close(cursor, !writes);
			if (this.#isEnclosed)
				await (failed ? connection.rollback() : (writes ? connection : connection.uncancellable()).commit(writes));
			this.hasStored = writes && !failed;
		} finally {
			await lease.pool.release(lease);
		}
	}
}
