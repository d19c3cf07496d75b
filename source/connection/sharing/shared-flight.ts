import {
	type CallContext,
	Connection,
	type ExecOptions,
	type Result,
	type Statement,
	cancelOnAbort,
	clearInterval,
	inNextTurn,
	onAbort,
	setInterval,
} from '../../engine/index.js';
import type {Lease} from '../pool.js';

/** One read of a flight. */
interface Member {
	readonly statement: Statement;
	/** Absent once its caller has an answer, or has gone elsewhere for one. With no result, the read must run alone. */
	settle: ((result?: Result) => void) | undefined;
}

/** How many looks in a row may find the server standing still, before what it is at is cancelled. */
const abandonedLooks = 3;

/**
 * Reads that wait for one connection together, and leave in one write, each with its own Sync. All are `repeatable`, so
 * one that is held up, or fails for what may be a neighbour's fault, simply runs again alone.
 */
export class SharedFlight {
	readonly openedAt = performance.now();
	/** The time that the server is expected to take over its reads. */
	cost = 0;
	readonly #members: Member[] = [];
	readonly #lease: Promise<Lease>;
	readonly #onSlow: (statement: Statement) => void;
	#hasLeft = false;
	/** How many members have ended, how many had at the last look, and how many looks have found it so. */
	#ended = 0;
	#lastEnded = 0;
	#stillLooks = 0;
	#watch: NodeJS.Timeout | undefined;
	#stopCancelling: (() => Promise<void> | undefined) | undefined;

	/** It is taken to stand still if no read ends for `patienceMs`. */
	constructor(acquiring: Promise<Lease>, patienceMs: number, onSlow: (statement: Statement) => void) {
		this.#onSlow = onSlow;
		this.#lease = acquiring
			.finally(() => (this.#hasLeft = true))
			.then(lease => {
				// A failover may have led to a pooler since the reads were timed.
				if (lease.connection.canShare) lease.connection.gatherWrites!();
				else for (const member of this.#members) member.settle?.();
				// After a pause of the process, a timer fires before the answers that have come meanwhile are read.
				this.#watch = setInterval(() => inNextTurn(() => this.#look(lease)), patienceMs);
				return lease;
			});
	}

	get size(): number {
		return this.#members.length;
	}

	get hasLeft(): boolean {
		return this.#hasLeft;
	}

	/** The calls that wait in it for its connection. */
	get waiting(): number {
		return this.#members.filter(({settle}) => settle).length;
	}

	/** Gives the result, or `undefined` if the read must run alone after all. */
	add(statement: Statement, context: CallContext, options: ExecOptions | undefined): Promise<Result | undefined> {
		return new Promise((resolve, reject) => {
			const fail = (error: unknown): void => {
				// eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- The reason of an abort is any value.
				if (member.settle) reject(error);
				member.settle?.();
			};

			const forget = onAbort(context.signal, fail);
			const settle = (result?: Result): void => {
				member.settle = undefined;
				forget();
				resolve(result);
			};

			const member: Member = {statement, settle};
			this.#members.push(member);
			this.#lease.then(async lease => {
				// A request to cancel names a backend and no statement, so it could hit a neighbour. An abort only stops the waiting.
				const own = context.signal ? context.with({signal: undefined}) : context;
				try {
					const result = member.settle && (await new Connection(lease.connection, own, options).run(statement));
					member.settle?.(result);
				} catch {
					member.settle?.();
				}

				if (++this.#ended === this.size) await this.#end(lease);
			}, fail);
		});
	}

	/** Which read holds up the rest is not known: one whose parameters must be described leaves after those behind it. */
	#look({connection}: Lease): void {
		this.#stillLooks = this.#ended === this.#lastEnded ? this.#stillLooks + 1 : 0;
		this.#lastEnded = this.#ended;
		if (this.#ended === this.size || this.#stillLooks === 0) return;
		for (const member of this.#members) {
			if (!member.settle) continue;
			this.#onSlow(member.statement);
			member.settle();
		}

		if (this.#stillLooks >= abandonedLooks)
			this.#stopCancelling ??= cancelOnAbort(connection, AbortSignal.abort(), true);
	}

	async #end(lease: Lease): Promise<void> {
		clearInterval(this.#watch);
		if (this.#stopCancelling) await this.#stopCancelling();
		await lease.pool.release(lease);
	}
}
