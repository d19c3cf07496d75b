import type {Cells, Key} from '../../catalog/index.js';
import {
	type Connection,
	type Insert,
	type Outcomes,
	type WritePlan,
	lookUp,
	plain,
	statementOf,
} from '../../engine/index.js';
import {ExclusionViolationError, UniqueViolationError} from '../../errors/index.js';
import {cellsOf} from '../../record/index.js';
import {concat} from '../../sql/internal.js';
import {syntax} from '../syntax.js';
import {matching} from './change.js';
import {conflictTarget} from './conflict-target.js';
import {Insertion} from './insert.js';

type Rows = Pick<Insert, 'relation' | 'rows' | 'returning'>;

/** A row has taken a key whose check is put off until the commit. */
class Twin extends Error {}

const isConflict = (error: unknown): boolean =>
	error instanceof UniqueViolationError || error instanceof ExclusionViolationError || error instanceof Twin;

/**
 * Skips the duplicates on several keys, or on a deferrable one, which ON CONFLICT cannot name. Rows whose keys are there
 * are dropped first. The rest go under a savepoint, and a batch that collides is halved until the rows that do are alone.
 */
export class SkippingInsertion implements WritePlan {
	readonly singleStatement = false;
	readonly #write: Rows;
	readonly #keys: readonly Key[];
	readonly #immediate: readonly Key[];
	readonly #deferrable: readonly Key[];
	/** Whether a duplicate on any key counts, since the keys are those of tables beneath the relation. */
	readonly #anyKey: boolean;

	constructor(write: Rows, keys: readonly Key[], anyKey = false) {
		this.#anyKey = anyKey;
		this.#write = write;
		this.#keys = keys;
		this.#immediate = keys.filter(key => !key.deferrable);
		this.#deferrable = keys.filter(key => key.deferrable);
	}

	async run(connection: Connection, rowByRow: boolean): Promise<Outcomes> {
		const {relation, rows} = this.#write;
		// A trigger may give a row another key.
		const taken = relation.facts.definition.triggered ? [] : await this.#counts(connection, this.#keys, rows);
		const places = [...rows.keys()].filter(index => !taken[index]);
		const stored = await this.#insert(
			connection,
			places.map(index => rows[index]!),
			rowByRow,
		);
		const outcomes: Outcomes = new Array<undefined>(rows.length);
		for (const [at, index] of places.entries()) outcomes[index] = stored[at];
		return outcomes;
	}

	/** For each row, the most stored rows that have its values in one of the plain keys. */
	async #counts(connection: Connection, keys: readonly Key[], rows: readonly Cells[]): Promise<number[]> {
		const {relation} = this.#write;
		const {quoted, definition} = relation.facts;
		let most = rows.map(() => 0);
		for (const {columns, nullsEqual} of keys.filter(key => !key.partial && !key.computed)) {
			const counts = rows.map(() => 0);
			const cells = rows.map(row => cellsOf(columns, row));
			const lookup = {relation, columns, joined: true, keys: cells, keysOnly: true, only: true};
			await lookUp({syntax, dialect: 'postgres'}, connection, lookup, index => counts[index]!++);
			for (const [index, key] of nullsEqual ? cells.entries() : []) {
				if (!key.includes(null) || key.includes(undefined)) continue;
				const select = concat(
					`SELECT FROM ${definition.tableOid ? 'ONLY ' : ''}${quoted} WHERE `,
					matching(columns, key),
				);
				counts[index] = (await connection.run(statementOf(select, 'postgres'))).rowCount;
			}

			most = most.map((count, index) => Math.max(count, counts[index]!));
		}

		return most;
	}

	async #insert(connection: Connection, rows: readonly Cells[], rowByRow: boolean): Promise<Outcomes> {
		if (rows.length === 0) return [];
		try {
			return await this.#attempt(connection, rows, this.#immediate[0], rowByRow);
		} catch (error) {
			if (!isConflict(error)) throw error;
			if (rows.length > 1) {
				const half = rows.length >> 1;
				const first = await this.#insert(connection, rows.slice(0, half), rowByRow);
				return [...first, ...(await this.#insert(connection, rows.slice(half), rowByRow))];
			}

			const outcomes = await this.#resolve(connection, rows[0]!, error);
			if (outcomes) return outcomes;
			throw error;
		}
	}

	/** The outcome of a row that has met a conflict, or `undefined` if that is no duplicate on the keys. */
	async #resolve(connection: Connection, row: Cells, error: unknown): Promise<Outcomes | undefined> {
		const {schema, name} = this.#write.relation;
		const place = (error as Error).cause as {schema?: string; table?: string; constraint?: string} | undefined;
		const isOwn =
			place?.schema === schema && place.table === name && this.#keys.some(key => key.name === place.constraint);
		if (this.#anyKey && error instanceof UniqueViolationError) return [undefined];
		// The server reports the first conflict that it meets, and the row may be a duplicate as well.
		if (error instanceof Twin || isOwn || (await this.#counts(connection, this.#deferrable, [row]))[0])
			return [undefined];
		for (const key of this.#immediate.slice(1)) {
			const outcomes = await this.#attempt(connection, [row], key, true).catch((other: unknown) => {
				if (!isConflict(other)) throw other;
			});
			if (outcomes) return outcomes;
		}

		return undefined;
	}

	/** Inserts rows, less the duplicates on one key. After a conflict it leaves nothing, and the transaction can go on. */
	async #attempt(
		connection: Connection,
		rows: readonly Cells[],
		key: Key | undefined,
		rowByRow: boolean,
	): Promise<Outcomes> {
		const {relation, returning} = this.#write;
		const conflict = key ? `ON CONFLICT ${await conflictTarget(connection, relation, key)} DO NOTHING` : '';
		const write = {relation, rows, returning: returning || this.#deferrable.length > 0};
		await connection.savepoint('relvar_skip');
		try {
			const outcomes = await new Insertion(write, conflict, key !== undefined).run(connection, rowByRow);
			const stored = outcomes.filter(outcome => outcome !== undefined);
			if ((await this.#counts(connection, this.#deferrable, stored)).some(count => count > 1)) throw new Twin();
			await connection.releaseSavepoint('relvar_skip');
			return returning ? outcomes : outcomes.map(outcome => outcome && []);
		} catch (error) {
			if (isConflict(error))
				await connection.run(plain('ROLLBACK TO SAVEPOINT relvar_skip; RELEASE SAVEPOINT relvar_skip', 'rollback to'));
			throw error;
		}
	}
}
