import {Ambiguous, type CallContext, type Connection, type Outcomes, Unread} from '../../engine/index.js';
import {DatabaseError, SerializationError, UniqueViolationError} from '../../errors/index.js';
import type {WriteOptions} from '../arguments.js';
import type {Run} from '../runs.js';
import {blame} from './blame.js';
import {admitLeftovers, checkAhead, isNonTransactional} from './non-transactional.js';
import {lockAhead} from './lock-order.js';
import {mayBeDisorder, shareLastRows} from './order.js';
import {type Step, firstLost, stale, stepsOf} from './steps.js';

/** How often a call that is its own transaction is repeated after a deadlock. Each deadlock lets another call finish. */
export const mostRaces = 50;

function checkFound(step: Step, outcomes: Outcomes, mayRepeat: boolean): void {
	const {run} = step;
	const lost = (run.action === 'update' || run.action === 'delete') && firstLost(step, outcomes);
	if (!lost) return;
	// Keys that were typed in may be one key to the server, which then applies only one of their changes.
	const typedIn = run.action === 'update' && run.entries.some(entry => !entry.before.stored);
	throw typedIn && mayRepeat && run.entries.length > 1 ? new Ambiguous() : stale(run, lost);
}

/** A call's context, or the part of it that a graph lends to each of its batches. */
export type WriteContext = Pick<CallContext, 'engine' | 'inTransaction' | 'signal' | 'mayRepeat' | 'withConnection'>;

/** Sends the runs of one call, and again in another order where the first was ambiguous or lost a race. */
export class Attempts {
	steps: readonly Step[] = [];
	atomic = false;
	readonly #context: WriteContext;
	readonly #runs: readonly Run[];
	readonly #options: WriteOptions;
	/** Whether the call has just one record. */
	readonly #lone: boolean;
	/** Whether they may have changed a table that cannot roll back. */
	#wrote = false;
	#rowByRow = false;
	#lockInKeyOrder: boolean;

	constructor(context: WriteContext, runs: readonly Run[], options: WriteOptions, lone: boolean) {
		this.#context = context;
		this.#runs = runs;
		this.#options = options;
		this.#lone = lone;
		this.#lockInKeyOrder = context.inTransaction;
		this.#plan();
	}

	async run(): Promise<Outcomes[]> {
		if (this.steps.length === 0) return [];
		const all = this.#runs.map(run => run.reader.relation);
		const relations = all.length > 1 ? [...new Set(all)] : all;
		for (let races = 0, ambiguities = 0; ;) {
			try {
				return await this.#context.withConnection(this.#attempt, {atomic: this.atomic, relations});
			} catch (error) {
				if (error instanceof Ambiguous ? ambiguities++ > 0 : !this.#hasLostRace(error) || races++ >= mostRaces)
					throw error;
				if (races === 0 || this.#lockInKeyOrder) continue;
				this.#lockInKeyOrder = true;
				this.#plan();
			}
		}
	}

	#plan(): void {
		// A write that is cancelled after its commit cannot read its rows back, and in a transaction there is no such commit.
		const cancellable = this.#context.signal !== undefined && !this.#context.inTransaction;
		const ordering = {inOrder: this.#rowByRow, lockInKeyOrder: this.#lockInKeyOrder, cancellable};
		const steps: Step[] = [];
		for (const run of this.#runs)
			for (const step of stepsOf(this.#context.engine, run, this.#options, ordering)) steps.push(step);
		this.steps = steps;
		this.atomic ||= this.steps.length > 1 || this.steps[0]?.plan.singleStatement === false;
	}

	/** Calls that race for the same keys deadlock on InnoDB's gaps, though racing is what they are made for. */
	#hasLostRace(error: unknown): boolean {
		if (this.#context.inTransaction || !this.#context.mayRepeat) return false;
		const racing = this.#runs.filter(({action}) => action === 'upsert' || this.#options.onConflict);
		if (error instanceof SerializationError) return racing.length > 0 || !this.#lone;
		// A deferred key shows the other's row only at the commit.
		const isDeferred = ({reader}: Run): boolean =>
			(reader.conflicts ?? reader.relation.facts.keys).some(
				key => key.deferrable && key.name === (error as DatabaseError).constraint,
			);
		return error instanceof UniqueViolationError && !this.#lockInKeyOrder && racing.some(isDeferred);
	}

	readonly #attempt = async (connection: Connection): Promise<Outcomes[]> => {
		const {steps, atomic} = this;
		const {engine} = this.#context;
		const rowByRow = this.#rowByRow;
		const all: Outcomes[] = [];
		// MySQL grants a lock to no role that may update only some columns.
		const mayLock = this.#options.returning !== false || !engine.syntax.joinsInOrder;
		if (this.#lockInKeyOrder && !this.#lone && mayLock) await lockAhead(engine, connection, steps);
		try {
			if (atomic) await checkAhead(connection, steps);
			for (const step of steps) {
				this.#wrote ||= isNonTransactional(step);
				const outcomes = await step.plan.run(connection, rowByRow);
				checkFound(step, outcomes, atomic && !rowByRow);
				all.push(outcomes);
			}

			const isShuffled = steps.length > 1 || steps[0]!.order === 'sorted';
			if (!this.#lone && shareLastRows(steps, all) && !rowByRow && isShuffled) throw new Ambiguous();
			return all;
		} catch (caught) {
			// Where all is undone, a row that was not read back is a failure like any other.
			const error =
				caught instanceof Unread &&
				(atomic || (this.#context.inTransaction && connection.isStatementFailure(caught.cause)))
					? caught.cause
					: caught;
			const step = steps[all.length]!;
			const disordered = atomic && !this.#wrote && error instanceof DatabaseError && mayBeDisorder(error, step);
			if (!rowByRow && (disordered || error instanceof Ambiguous)) {
				this.#rowByRow = true;
				this.#plan();
				throw new Ambiguous();
			}

			if (error instanceof DatabaseError) blame(error, engine.writer, step, this.#lone);
			if (this.#wrote && atomic) admitLeftovers(error, steps.slice(0, all.length + 1));
			throw error;
		}
	};
}
