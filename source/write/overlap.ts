// Writes of one record take turns, so that the later wins and each is planned against what the earlier has stored.
import {type CallContext, type Executor, clearTimeout, onAbort, setTimeout} from '../engine/index.js';
import {TransactionError} from '../errors/index.js';
import {type Row, type RowState, identical, overlay, reshape, sameValue, wanted} from '../record/index.js';

/** One record of a call. */
export interface Claim {
	readonly record: Row;
	/** Its place among the records given. */
	readonly position: number;
	/** What it held at the moment of the call. */
	readonly asked: RowState;
	/** What is to be written. */
	state: RowState;
	readonly owner: Claims;
	earlier: Claim | undefined;
}

/** The latest claim on each record that a write is under way for. */
const latest = new Map<Row, Claim>();
/** The claims of a write that is the only one under way. They are entered there only when another comes. */
let lone: readonly Claim[] | undefined;
/** The earlier write may be waiting for this very transaction's lock, connection or savepoint. */
const patienceMs = 5000;

/** What a call asked for, as changes to the row that the earlier calls have left. */
function rebased({record, asked: own, earlier}: Claim): RowState {
	const now = record.lenientState();
	const {shape, stored} = now;
	const [asked, before] = [reshape(own, shape, true), reshape(earlier!.asked, shape)];
	if (!stored) return {shape, stored, pending: overlay(asked.stored, asked.pending)};
	const pending = shape.codecs.map((codec, index) => {
		const [cell, left] = [wanted(asked, index), now.pending?.[index]];
		const isEdited = !identical(asked.pending?.[index], before.pending?.[index]);
		const isUnwritten = left !== undefined && (asked.pending?.[index] !== undefined || identical(left, cell));
		return (isEdited || isUnwritten) && !sameValue(codec, cell, stored[index]) ? cell : undefined;
	});
	return {shape, stored, pending};
}

/** One call's hold on its records. */
export class Claims {
	readonly all: Claim[] = [];
	/** Whether an earlier write of any of them is still under way. */
	#overlaps = false;
	readonly #executor: Executor;
	#waiters: (() => void)[] | undefined;
	#ended = false;

	constructor(executor: Executor) {
		this.#executor = executor;
	}

	/** Takes each record's state. A record that is given twice counts once. */
	take(records: readonly Row[], lenient = false): void {
		for (const claim of lone ?? []) latest.set(claim.record, claim);
		const isAlone = latest.size === 0;
		const seen = records.length > 1 ? new Set<Row>() : undefined;
		lone = isAlone ? this.all : undefined;
		for (let position = 0; position < records.length; position++) {
			const record = records[position]!;
			if (seen && seen.size === seen.add(record).size) continue;
			const state = lenient ? record.lenientState() : record.state();
			const earlier = isAlone ? undefined : latest.get(record);
			const claim = {record, position, asked: state, state, owner: this, earlier};
			this.#overlaps ||= earlier !== undefined;
			this.all.push(claim);
			if (!isAlone) latest.set(record, claim);
		}
	}

	/** Runs an attempt once the earlier writes of its records have ended, however they end. */
	whenFree<T>(context: CallContext, work: (context: CallContext) => Promise<T>): Promise<T> {
		return this.#overlaps ? this.#wait(context.signal).then(() => work(context.with({}))) : work(context);
	}

	async #wait(signal: AbortSignal | undefined): Promise<void> {
		for (const claim of this.all)
			for (let other = claim.earlier; other; other = other.earlier)
				if (!other.owner.#ended) await this.#waitFor(other.owner, signal);
		for (const claim of this.all.filter(({earlier}) => earlier)) {
			claim.state = rebased(claim);
			claim.earlier = undefined;
		}
	}

	end(): void {
		this.#ended = true;
		if (lone === this.all) lone = undefined;
		for (const claim of latest.size > 0 ? this.all : []) {
			if (latest.get(claim.record) !== claim) continue;
			let {earlier} = claim;
			while (earlier && earlier.owner.#ended) ({earlier} = earlier);
			if (earlier) latest.set(claim.record, earlier);
			else latest.delete(claim.record);
		}

		for (const wake of this.#waiters ?? []) wake();
	}

	async #waitFor(other: Claims, signal: AbortSignal | undefined): Promise<void> {
		signal?.throwIfAborted();
		let timer: NodeJS.Timeout | undefined;
		let forget!: () => void;
		await new Promise<void>((resolve, reject) => {
			const message =
				'An earlier write of the same record, from outside this transaction, has not ended. Await it first.';
			(other.#waiters ??= []).push(resolve);
			forget = onAbort(signal, reject);
			if (this.#executor.inTransaction && other.#executor !== this.#executor)
				timer = setTimeout(() => reject(new TransactionError(message)), patienceMs);
		}).finally(() => {
			clearTimeout(timer);
			forget();
		});
	}
}
