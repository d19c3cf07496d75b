import {type Cells, type RelationName, checkExpected, checkWritable} from '../catalog/index.js';
import {Attempt, type CallContext, type Load, lengthOf, nextTurn, runCall, withinLimits} from '../engine/index.js';
import {DatabaseError, RelvarError, UsageError, ValueError, checkOptions, describeValue} from '../errors/index.js';
import {Row, cellsFrom} from '../record/index.js';
import {withDefaults, without} from './entry.js';
import {pointAt} from './sending/blame.js';
import {admitLeftIn} from './sending/non-transactional.js';

/** The options of `copy`. */
export interface CopyOptions {
	/** Called with the number of rows sent so far, after each batch. None is visible to others before the end. */
	readonly onProgress?: ((count: number) => unknown) | undefined;
	/** Cancels the copy. Nothing of it is stored. */
	readonly signal?: AbortSignal | undefined;
}

/** Few enough that a batch dies young, and that the socket takes all of it at once. */
const batchRows = 1000;
const batchCharacters = 4_000_000;

function checkArguments(rows: unknown, options: CopyOptions): void {
	checkOptions('copy', options, ['onProgress', 'signal']);
	const {onProgress, signal} = options as Record<string, unknown>;
	if (onProgress !== undefined && typeof onProgress !== 'function') {
		throw new UsageError(`The option "onProgress" of copy must be a function, and is ${describeValue(onProgress)}.`);
	}

	if (signal !== undefined && !(signal instanceof AbortSignal)) {
		throw new UsageError(`The option "signal" of copy must be an AbortSignal, and is ${describeValue(signal)}.`);
	}

	if (typeof rows !== 'object' || rows === null || !(Symbol.iterator in rows || Symbol.asyncIterator in rows)) {
		throw new UsageError(`copy takes an iterable or async iterable of rows, and got ${describeValue(rows)}.`);
	}
}

function inRow(error: unknown, index: number): unknown {
	if (!(error instanceof ValueError)) return error;
	const {relation, column, path, cause} = error;
	return new ValueError(`${error.reason} (in the row at index ${index})`, {relation, column, path, cause});
}

/** Loads rows atomically. One batch is encoded while the server stores the last, so two at most are in memory. */
export async function copy(
	outer: CallContext,
	name: RelationName,
	rows: Iterable<unknown> | AsyncIterable<unknown>,
	options: CopyOptions,
): Promise<number> {
	checkArguments(rows, options);
	const named = outer.catalog.relation(name);
	checkWritable(named);
	const {onProgress} = options;
	const load = async (context: CallContext): Promise<number> => {
		const {signal, engine} = context;
		const call = <T>(work: (own: CallContext) => Promise<T>): Promise<T> =>
			runCall(context.with({attempt: new Attempt()}), work);
		// A source cannot be read twice, so a change of the schema is looked for first.
		const relation = await call(async own => {
			own.attempt.relations.push([named]);
			await own.executor.revalidate(own);
			return own.with({}).catalog.relation(name);
		});
		const generated = relation.columns.filter(column => column.generated);
		checkExpected(relation);
		const loader = engine.writer.copy(relation);
		/** The rows of a batch from the first that the loader has not taken as it is. */
		let batch: Cells[] = [];
		let size = 0;
		let taken = 0;
		let sent = 0;
		let stored = 0;
		let sending: Promise<number> | undefined;
		/** What started the statement that is under way, and its rows if they are all still at hand. */
		let open: {readonly load: Load; rows: readonly Cells[]} | undefined;

		const cellsOf = (row: unknown): Cells => {
			try {
				if (row instanceof Row && row.links?.edits.length)
					throw new UsageError(`copy writes no links, and the row at index ${taken} has some. Use insert.`);
				return withDefaults(relation, without(cellsFrom(relation.shape, row), generated));
			} catch (error) {
				throw inRow(error, taken);
			}
		};

		/** Adds a row, and says whether the batch is full. */
		const add = (row: unknown): boolean => {
			const direct = batch.length === 0 ? loader.add?.(row) : undefined;
			if (direct === undefined) batch.push(cellsOf(row));
			size = direct ?? size + lengthOf(batch.at(-1)!);
			return ++taken - sent >= batchRows || size >= batchCharacters;
		};

		const finishLast = async (): Promise<void> => {
			if (!sending) return;
			stored += await sending;
			sending = undefined;
			await onProgress?.(stored);
		};

		const sendPart = async (next: Load, count: number, cells: readonly Cells[]): Promise<void> => {
			const start = sent;
			sent += count;
			// The statement may fail before it has even started.
			if (open?.load.extend && (await Promise.race([open.load.extend(next), sending!.then(() => false)]))) {
				open.rows = [];
				await onProgress?.(start);
			} else {
				await finishLast();
				const own = (open = {load: next, rows: cells});
				sending = call(attempt => attempt.withConnection(connection => next.run(connection))).catch(
					(error: unknown) => {
						const index = error instanceof DatabaseError ? engine.writer.blame(error, relation, own.rows) : undefined;
						if (index !== undefined) pointAt(error as DatabaseError, 'row', start + index);
						throw error;
					},
				);
				// It is awaited with a later batch, and must not count as unhandled until then.
				sending.catch(() => undefined);
			}

			// The batch leaves for the server only once the event loop turns, which a synchronous source never lets it do.
			await nextTurn();
		};

		const send = async (): Promise<void> => {
			const [cells, direct] = [batch, taken - sent - batch.length];
			[batch, size] = [[], 0];
			if (direct > 0) await sendPart(loader.take!(), direct, []);
			if (cells.length > 0) await sendPart(loader.encode(cells), cells.length, cells);
		};

		try {
			if (Symbol.asyncIterator in rows) {
				for await (const row of rows) {
					signal?.throwIfAborted();
					if (add(row)) await send();
				}
			} else {
				for (const row of rows) if (add(row)) await send();
			}

			await send();
			await finishLast();
		} catch (error) {
			const hasSent = stored > 0 || sending !== undefined;
			if (hasSent && relation.facts.definition.nonTransactional && error instanceof RelvarError)
				admitLeftIn(error, [relation]);
			throw error;
		} finally {
			await sending?.catch(() => undefined);
		}

		signal?.throwIfAborted();
		return stored;
	};

	// A source may wait for ever for its next row. It is closed when that comes, and the rollback does not wait for it.
	const {limits} = outer.limitedBy({signal: options.signal});
	return withinLimits(limits, signal => outer.executor.atomically(outer.with({signal}), load));
}
