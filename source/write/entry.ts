import {type Cell, type Cells, type Column, type Relation, checkWritable} from '../catalog/index.js';
import {SchemaError, UsageError} from '../errors/index.js';
import {type Row, type RowState, cellsOf, overlay} from '../record/index.js';
import type {Operation, WriteOptions} from './arguments.js';

/** What one record asks of the database, fixed at the moment of the call. */
export interface Entry {
	readonly record: Row;
	/** Its place among the records given. */
	readonly position: number;
	readonly before: RowState;
	/** `none` is an update with nothing to send. */
	readonly action: 'insert' | 'update' | 'upsert' | 'delete' | 'none';
	/** What is written, in the order of the relation. */
	readonly cells: Cells;
	/** The cells that find its row: the key, and for an update or delete any version. */
	readonly match: Cells;
	/** For an upsert, the cells that an existing row takes. */
	readonly overwrite?: Cells;
	/** The changes that `only` leaves out. */
	readonly kept: Cells | undefined;
}

/** Supplies what the `defaults` and `versionColumn` options add to a row that is inserted. */
export function withDefaults(relation: Relation, cells: Cells): Cells {
	const {defaults, version} = relation.facts;
	if (defaults.length === 0 && !version) return cells;
	const filled = cells.slice();
	for (const [{index, generated}, supply] of defaults) {
		const value = filled[index] === undefined && !generated ? supply() : undefined;
		if (value !== undefined) filled[index] = relation.shape.encode(index, value);
	}

	if (version && version.default === undefined && filled[version.index] === undefined) filled[version.index] = 1;
	return filled;
}

export function without(cells: Cells, columns: readonly Column[]): Cells {
	let rest: Cell[] | undefined;
	for (const {index} of columns) if (cells[index] !== undefined) (rest ??= cells.slice())[index] = undefined;
	return rest ?? cells;
}

const missing = (cell: Cell): boolean => cell === undefined || cell === null;
const names = (columns: readonly Column[]): string => columns.map(column => column.name).join(', ');

/** Reads the records of one relation under the options of one call. */
export class EntryReader {
	readonly relation: Relation;
	/** The columns that find a row. */
	readonly key: readonly Column[];
	/** Whether the catalog vouches that `key` finds one row at most. */
	readonly unique: boolean;
	readonly #options: WriteOptions;
	readonly #generated: readonly Column[];
	readonly #alwaysIdentity: readonly Column[];
	/** The columns that `only` leaves out. */
	readonly #excluded: readonly Column[];
	#referenced: readonly Column[] | undefined;
	#fixedInUpsert: readonly Column[] | undefined;

	constructor(relation: Relation, options: WriteOptions) {
		checkWritable(relation);
		const {columns, facts} = relation;
		const key = options.on?.map(name => relation.column(name)) ?? facts.identifier;
		const only = options.only?.map(name => relation.column(name));
		this.relation = relation;
		this.key = key;
		this.unique = !options.on || facts.keys.some(known => known.columns.every(column => key.includes(column)));
		this.#options = options;
		this.#generated = columns.filter(column => column.generated);
		this.#alwaysIdentity = columns.filter(column => column.identity === 'always');
		this.#excluded = only ? columns.filter(column => !only.includes(column)) : [];
	}

	/** The columns that any foreign key refers to. */
	get referenced(): readonly Column[] {
		const {relation} = this;
		return (this.#referenced ??= relation.referencedBy.flatMap(key =>
			key.targetColumns.map(name => relation.column(name)),
		));
	}

	read(operation: Operation, record: Row, position: number): Entry {
		const before = record.state();
		switch (operation) {
			case 'save':
				return this.read(before.stored ? 'update' : 'insert', record, position);
			case 'insert':
				return this.#insert(record, position, before);
			case 'update':
				return this.#update(record, position, before, before.pending ?? []);
			case 'upsert':
				return this.#upsert(record, position, before);
			case 'delete':
				return {
					record,
					position,
					before,
					action: 'delete',
					cells: [],
					match: this.#match(before, 'delete'),
					kept: undefined,
				};
		}
	}

	#insert(record: Row, position: number, before: RowState): Entry {
		const given = without(without(overlay(before.stored, before.pending), this.#generated), this.#excluded);
		const cells = withDefaults(this.relation, given);
		if (!this.#options.overrideIdentity) {
			for (const column of this.#alwaysIdentity) {
				if (cells[column.index] === undefined) continue;
				const advice = 'Leave it unset, or pass {overrideIdentity: true}.';
				throw new UsageError(`${this.relation.name}.${column.name} is GENERATED ALWAYS AS IDENTITY. ${advice}`);
			}
		}

		return {record, position, before, action: 'insert', cells, match: cells, kept: this.#kept(before)};
	}

	#update(record: Row, position: number, before: RowState, changes: Cells): Entry {
		const {version} = this.relation.facts;
		const match = this.#match(before, 'update');
		let cells = without(without(changes, this.#generated), this.#excluded);
		if (!before.stored) cells = without(cells, this.key);
		if (version) cells = without(cells, [version]);
		const action = cells.some(cell => cell !== undefined) ? 'update' : 'none';
		if (version && action === 'update') {
			const raised = cells.slice();
			raised[version.index] = String(BigInt(match.at(-1) as string) + 1n);
			cells = raised;
		}

		const kept = this.#kept(before);
		return {record, position, before, action, cells, match, kept: kept && version ? without(kept, [version]) : kept};
	}

	#upsert(record: Row, position: number, before: RowState): Entry {
		const {relation, key} = this;
		const {version} = relation.facts;
		const fixed = (this.#fixedInUpsert ??= this.#checkUpsert());
		const all = overlay(before.stored, before.pending);
		const given = without(all, this.#generated);
		const match = cellsOf(key, all);
		if (
			version &&
			before.stored &&
			!match.some(missing) &&
			key.every(({index}) => before.pending?.[index] === undefined)
		) {
			const [unset] = this.resetColumns(given);
			if (unset) {
				const advice = 'Select every column, or upsert a new record.';
				throw new UsageError(
					`replace cannot reset ${relation.name}.${unset.name} of a record that was loaded without it and has a version. ${advice}`,
				);
			}

			// The row was there when it was loaded, so its absence is as much a lost race as another version.
			return this.#update(record, position, before, without(without(given, key), this.#alwaysIdentity));
		}

		const cells = withDefaults(relation, given);
		if (match.some(missing) && !key.some(column => column.generated)) {
			return {record, position, before, action: 'insert', cells, match, kept: undefined};
		}

		const supplied = this.#options.replace ? overlay(without(cells, relation.facts.identifier), given) : given;
		const overwrite = without(supplied, fixed);
		return {record, position, before, action: 'upsert', cells, match, overwrite, kept: this.#kept(before)};
	}

	/** Checks that `key` is a unique key, and gives the columns that an existing row does not take. */
	#checkUpsert(): readonly Column[] {
		const {relation, key} = this;
		const {keys, version} = relation.facts;
		if (!keys.some(({columns}) => columns.length === key.length && columns.every(column => key.includes(column)))) {
			const known = keys.map(({columns}) => `(${names(columns)})`).join(', ') || 'none';
			const asked = key.length > 0 ? `has no unique key on (${names(key)})` : 'has no primary key';
			throw new SchemaError(`upsert needs a key, and "${relation.name}" ${asked}. Its keys: ${known}.`);
		}

		return [...key, ...this.#alwaysIdentity, ...this.#excluded, ...(version ? [version] : [])];
	}

	/** The columns that `replace` sends back to their defaults, given those that are overwritten. */
	resetColumns(overwrite: Cells): Column[] {
		if (!this.#options.replace) return [];
		const {identifier, version} = this.relation.facts;
		const fixed = [...this.key, ...identifier, ...this.#generated, ...this.#excluded, version];
		const resets = (column: Column): boolean =>
			overwrite[column.index] === undefined && !column.identity && !column.default?.startsWith('nextval(');
		return this.relation.columns.filter(column => resets(column) && !fixed.includes(column));
	}

	#kept({pending}: RowState): Cells | undefined {
		if (!pending || this.#excluded.length === 0) return undefined;
		const columns = this.relation.columns;
		return pending.map((cell, index) =>
			this.#excluded.includes(columns[index]!) && !columns[index]!.generated ? cell : undefined,
		);
	}

	/** The key that the record was loaded with, and then the version that it claims. */
	#match(before: RowState, verb: string): Cells {
		const {relation, key} = this;
		if (key.length === 0) {
			const advice = `Name the columns that find its row with {on: [...]}, or use from('${relation.name}').where(…).${verb}(…).`;
			throw new UsageError(
				`Cannot ${verb} a record of "${relation.name}", a ${relation.kind} with no primary key. ${advice}`,
			);
		}

		const match = cellsOf(key, before.stored ?? before.pending ?? []);
		if (match.some(missing)) {
			const absent = key.filter((_, index) => missing(match[index]));
			const why = before.stored ? 'was not selected, or is NULL' : 'is not set';
			throw new UsageError(`Cannot ${verb} this record of "${relation.name}": its key ${names(absent)} ${why}.`);
		}

		const {version} = relation.facts;
		if (!version) return match;
		const claimed = overlay(before.stored, before.pending)[version.index];
		if (missing(claimed)) {
			throw new UsageError(
				`Cannot ${verb} this record of "${relation.name}": it has no value for the version column ${version.name}.`,
			);
		}

		return [...match, claimed];
	}
}
