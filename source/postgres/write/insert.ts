import type {Cells, Column, Relation} from '../../catalog/index.js';
import {LruCache} from '../../connection/index.js';
import {
	Ambiguous,
	type Connection,
	type Insert,
	type Outcomes,
	type Parameter,
	type WritePlan,
	type Result,
	type Statement,
	readWritten,
	statementOf,
	writtenColumns,
} from '../../engine/index.js';
import {DatabaseError} from '../../errors/index.js';
import {batches, columnsSet, quotedNames, sizeOf, valuesRow} from '../../record/index.js';
import {type Fragment, bound, concat, insertFragment, useDefault} from '../../sql/internal.js';
import {castTo, rowTable, syntax} from '../syntax.js';
import {parameterLimit} from '../wire/parameters.js';

/** Small enough that the server stores one chunk while the next is encoded, and the replies are read meanwhile. */
export const chunkLimits = {count: 1000, bytes: 64 * 2 ** 20};

/**
 * RETURNING cannot name the source of a row. Rows are stored one at a time, though, so a setting that each row makes
 * on its way in is still its own on the way out.
 */
const noteOrdinal = (ordinal: string): string => `pg_catalog.set_config('relvar.row', ${ordinal}, true)`;
const notedOrdinal = "pg_catalog.current_setting('relvar.row')";

const mostRows = ({columns}: Relation): number =>
	Math.min(chunkLimits.count, Math.floor(parameterLimit / Math.max(1, columns.length)));

/** Whether rows can go in one statement that numbers them. A trigger or a rule might run one that does the same. */
function fitsOneStatement(relation: Relation, rows: readonly Cells[]): boolean {
	const {insertTriggered, kind} = relation.facts.definition;
	if (
		rows.length === 1 ||
		rows.length > mostRows(relation) ||
		insertTriggered ||
		kind === 'view' ||
		kind === 'foreign table'
	)
		return false;
	let bytes = 0;
	return rows.every(row => row.some(cell => cell !== undefined) && (bytes += sizeOf(row)) <= chunkLimits.bytes);
}

const singleTexts = new WeakMap<Relation, LruCache<string>>();

/** An INSERT of any number of rows, with or without a conflict clause. */
export class Insertion implements WritePlan {
	readonly singleStatement: boolean;
	readonly #relation: Relation;
	readonly #rows: readonly Cells[];
	readonly #returning: boolean;
	/** A clause with values is a fragment. */
	readonly #conflict: Fragment | string;
	/** Whether the statement itself may skip rows. A trigger that does so is rare, and is met by going row by row. */
	readonly #skips: boolean;
	/** Whether each row that comes back says which it is, so that none that is skipped can leave the outcome in doubt. */
	readonly #numbers: boolean;

	constructor(
		{relation, rows, returning}: Pick<Insert, 'relation' | 'rows' | 'returning'>,
		conflict: Fragment | string,
		skips: boolean,
	) {
		const isOneStatement = conflict === '' && fitsOneStatement(relation, rows);
		this.singleStatement = rows.length === 1 || isOneStatement;
		this.#numbers = skips || isOneStatement;
		this.#relation = relation;
		this.#rows = rows;
		this.#returning = returning;
		this.#conflict = conflict;
		this.#skips = skips;
	}

	async run(connection: Connection, rowByRow: boolean): Promise<Outcomes> {
		const rows = this.#rows;
		const outcomes: Outcomes = [];
		if (this.singleStatement) {
			const statement = rows.length === 1 ? this.#single(rows[0]!) : this.#statement(rows);
			return this.#collect(await connection.run(statement), rows.length, outcomes);
		}

		const sizes: number[] = [];
		const statements = this.statements(rowByRow, sizes);
		// The server must be asked for the types of hand-written values, which a pipeline cannot wait for.
		const results = await connection
			.runAll(typeof this.#conflict === 'string' ? statements : [...statements])
			.catch((error: unknown) => {
				// Two keys that differ as text are one key to the server.
				throw error instanceof DatabaseError && error.sqlState === '21000' && !rowByRow ? new Ambiguous() : error;
			});
		for (const [index, result] of results.entries()) this.#collect(result, sizes[index]!, outcomes);
		return outcomes;
	}

	/** Adds to `sizes` the number of rows in each statement. */
	*statements(rowByRow: boolean, sizes: number[] = []): Generator<Statement> {
		const count = rowByRow ? 1 : mostRows(this.#relation);
		for (const chunk of batches(this.#rows, {...chunkLimits, count}, sizeOf)) {
			// A row of nothing but defaults has no value that could carry its number.
			const mute = this.#numbers && chunk.some(row => row.every(cell => cell === undefined));
			for (const rows of mute ? chunk.map(row => [row]) : [chunk]) {
				sizes.push(rows.length);
				yield this.#statement(rows);
			}
		}
	}

	get #reads(): Statement['reads'] {
		return this.#returning ? writtenColumns(this.#relation) : undefined;
	}

	/** The statement for one row, whose text depends only on which columns are set. */
	#single(row: Cells): Statement {
		if (typeof this.#conflict !== 'string') return {...this.#statement([row]), reads: this.#reads};
		const values: Parameter[] = [];
		let form = `${this.#returning ? '+' : '-'}${this.#conflict}\0`;
		for (let index = 0; index < row.length; index++) {
			if (row[index] === undefined) continue;
			values.push(row[index]!);
			form += String.fromCharCode(index + 1);
		}

		let texts = singleTexts.get(this.#relation);
		if (!texts) singleTexts.set(this.#relation, (texts = new LruCache(64)));
		return {
			text: texts.get(form) ?? texts.set(form, this.#statement([row]).text),
			values,
			writes: true,
			reads: this.#reads,
		};
	}

	#statement(rows: readonly Cells[]): Statement {
		const relation = this.#relation;
		const {columns, uniform} = columnsSet(relation, rows);
		const numbered = this.#numbers && rows.length > 1;
		const items = [
			...(this.#returning && relation.columns.length > 0 ? [readWritten(syntax, relation)] : []),
			...(numbered ? [notedOrdinal] : []),
		];
		const returning = items.length > 0 ? items.join(', ') : undefined;
		// Hand-written SQL knows the table by its name.
		const table =
			this.#conflict && typeof this.#conflict === 'string' && !this.#skips
				? `${relation.facts.quoted} AS t`
				: relation.facts.quoted;
		const overriding = columns.some(column => column.identity === 'always');
		if (rows.length > 1 && uniform && columns.length > 0) {
			const fragment = concat(
				`INSERT INTO ${table} (${quotedNames(columns).join(', ')})${overriding ? ' OVERRIDING SYSTEM VALUE' : ''}`,
				` SELECT ${columns.map((column, index) => castTo(column, `s.c${index}`)).join(', ')} FROM `,
				rowTable(
					rows.length,
					columns.map(column => ({column, cells: rows.map(row => row[column.index])})),
				),
				numbered ? ` WHERE ${noteOrdinal('s.n::pg_catalog.text')} IS NOT NULL` : '',
				this.#conflict && concat(' ', this.#conflict),
				returning && ` RETURNING ${returning}`,
			);
			return statementOf(fragment, 'postgres', {writes: true});
		}

		const values = rows.map((row, index) =>
			numbered ? numberedRow(columns, row, index + 1) : valuesRow(columns, row),
		);
		const conflict = this.#conflict ? concat(this.#conflict) : undefined;
		const fragment = insertFragment({
			dialect: 'postgres',
			table,
			columns: quotedNames(columns),
			rows: values,
			overriding,
			conflict,
			returning,
		});
		return statementOf(fragment, 'postgres', {writes: true, once: rows.length > 1});
	}

	#collect({rows, rowCount}: Result, count: number, outcomes: Outcomes): Outcomes {
		const start = outcomes.length;
		if (this.#numbers && count > 1) {
			outcomes.length += count;
			for (const row of rows) outcomes[start + Number((row as unknown[]).pop()) - 1] = row;
		} else if (rowCount === count) {
			for (let index = 0; index < count; index++) outcomes.push(rows[index] ?? []);
		} else if (count === 1) {
			outcomes.push(undefined);
		} else {
			throw new Ambiguous();
		}

		return outcomes;
	}
}

function numberedRow(columns: readonly Column[], row: Cells, ordinal: number): unknown[] {
	const values = valuesRow(columns, row);
	const carrier = values.findIndex(value => value !== useDefault);
	const noted: Fragment = bound(
		`CASE WHEN ${noteOrdinal(`'${ordinal}'`)} IS NOT NULL THEN `,
		values[carrier],
		`::${columns[carrier]!.native.cast} END`,
	);
	return values.with(carrier, noted);
}

/** Inserts rows and gives the number stored, where it does not matter which ones a trigger drops. */
export async function insertCounting(
	connection: Connection,
	relation: Relation,
	rows: readonly Cells[],
): Promise<number> {
	const insertion = new Insertion({relation, rows, returning: false}, '', false);
	const results = await connection.runAll(insertion.statements(false));
	return results.reduce((sum, result) => sum + result.rowCount, 0);
}
