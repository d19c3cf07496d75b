import {
	type Cell,
	type Cells,
	type Column,
	type Key,
	type Relation,
	checkExpected,
	checkWritable,
} from '../catalog/index.js';
import type {Merge} from '../engine/index.js';
import {UsageError} from '../errors/index.js';
import {
	type Row,
	type RowState,
	cellsOf,
	computedCell,
	isComputed,
	hasUnknownSourceTable,
	tableOidOf,
	overlay,
	valued,
	wanted,
} from '../record/index.js';
import {bound, concat} from '../sql/internal.js';
import {type Operation, type WriteOptions, noOptions} from './arguments.js';
import {mergesOf} from './computing.js';
import {type MatchKey, matchKeyFor, namesOf} from './keys.js';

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
	/** The cells that find its row: the key, and for an update or delete any `tableoid` and version. */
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

/** Those for calls with no options. */
const usualReaders = new WeakMap<Relation, Partial<Record<Operation, EntryReader>>>();

/** Reads the records of one relation under the options of one call. */
export class EntryReader {
	readonly relation: Relation;
	/** The columns that find a row. */
	readonly key: readonly Column[];
	/** Whether the catalog vouches that `key` finds one row at most. */
	readonly unique: boolean;
	readonly conflicts: MatchKey['conflicts'];
	/** The columns of an update's or a delete's `match`. */
	readonly match: readonly Column[];
	/** The primary key, which a row that an upsert finds keeps. */
	readonly primaryKey: readonly Column[];
	readonly unreadable: readonly Column[];
	/** The columns that the option `merge` computes. */
	readonly merge: readonly Merge[] | undefined;
	readonly #options: WriteOptions;
	readonly #matchKey: MatchKey;
	/** Given if its records know which table holds their row, under table inheritance. */
	readonly #tableOid: Column | undefined;
	readonly #generated: readonly Column[];
	readonly #alwaysIdentity: readonly Column[];
	/** The columns that `only` leaves out. */
	readonly #excluded: readonly Column[];
	#referenced: readonly Column[] | undefined;
	#fixedInUpsert: readonly Column[] | undefined;
	#located: EntryReader | undefined;

	constructor(relation: Relation, options: WriteOptions, matchKey: MatchKey, tableOid?: Column) {
		const {columns, facts} = relation;
		const only = options.only?.map(name => relation.column(name));
		this.relation = relation;
		this.key = matchKey.key;
		// No key covers the rows of the tables that inherit.
		this.unique = matchKey.unique && !facts.definition.tableOid;
		this.conflicts = matchKey.conflicts;
		this.match = [...matchKey.key, ...(tableOid ? [tableOid] : []), ...(facts.version ? [facts.version] : [])];
		this.primaryKey = facts.keys[0]?.primary ? facts.keys[0].columns : [];
		this.unreadable = columns.filter(column => column.definition.unreadable);
		this.#options = options;
		this.#matchKey = matchKey;
		this.#tableOid = tableOid;
		this.#generated = columns.filter(column => column.generated);
		this.#alwaysIdentity = columns.filter(column => column.identity === 'always');
		this.merge = options.merge && mergesOf(relation, options.merge, [...this.sought, ...this.primaryKey]);
		this.#excluded = only ? columns.filter(column => !only.includes(column)) : [];
	}

	static for(relation: Relation, operation: Operation, options: WriteOptions): EntryReader {
		checkWritable(relation);
		if (operation !== 'delete') checkExpected(relation);
		const make = (): EntryReader => new EntryReader(relation, options, matchKeyFor(relation, operation, options));
		if (options !== noOptions) return make();
		if (!usualReaders.has(relation)) usualReaders.set(relation, {});
		return (usualReaders.get(relation)![operation] ??= make());
	}

	/** The columns that an upsert finds its row by, and so leaves as they are. */
	get sought(): readonly Column[] {
		const [{computed, columns}] = this.conflicts as [Key];
		return computed ? [] : columns;
	}

	/** Itself, or the reader that also matches the table which holds this record's row. */
	readerOf(operation: Operation, before: RowState): EntryReader {
		const {tableOid} = this.relation.facts;
		if (!tableOid || tableOidOf(before.stored) === undefined || operation === 'insert') return this;
		if (operation === 'upsert' && !this.#isUpdate(before)) return this;
		return (this.#located ??= new EntryReader(this.relation, this.#options, this.#matchKey, tableOid));
	}

	/** The columns that any foreign key refers to. */
	get referenced(): readonly Column[] {
		const {relation} = this;
		return (this.#referenced ??= relation.referencedBy.flatMap(key =>
			key.targetColumns.map(name => relation.column(name)),
		));
	}

	read(operation: Operation, record: Row, position: number, before: RowState): Entry {
		switch (operation) {
			case 'save':
				return this.read(before.stored ? 'update' : 'insert', record, position, before);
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

	/**
	 * Whether an upsert is the update of the row that its record was loaded from. With a version, that row's absence is as
	 * much a lost race as another version. And no insert would meet a row of a table that inherits.
	 */
	#isUpdate({stored, pending}: RowState): boolean {
		const {version, definition} = this.relation.facts;
		const tableOid = tableOidOf(stored);
		if (!stored || (!version && (tableOid === undefined || tableOid === definition.tableOid?.own))) return false;
		const isUnchanged = [...this.key, ...this.conflicts![0]!.columns].every(
			({index}) => pending?.[index] === undefined,
		);
		return isUnchanged && this.key.length > 0 && !cellsOf(this.key, stored).some(missing);
	}

	/** Whether a row lacks a value that it needs in order to meet another. */
	#cannotConflict(cells: Cells): boolean {
		const [{columns, computed, nullsEqual}] = this.conflicts as [Key];
		if (computed === true || columns.some(column => column.generated)) return false;
		return columns.some(({index, default: fallback, identity}) =>
			nullsEqual ? cells[index] === undefined && (fallback ?? identity) !== undefined : missing(cells[index]),
		);
	}

	#upsert(record: Row, position: number, before: RowState): Entry {
		const {relation, key, primaryKey} = this;
		const {version} = relation.facts;
		const all = overlay(before.stored, before.pending);
		const given = without(all, this.#generated);
		const kept = this.#kept(before, primaryKey);
		if (this.#isUpdate(before)) {
			const [unset] = this.resetColumns(given);
			if (unset) {
				const advice = 'Select every column, or upsert a new record.';
				const why = version ? 'has a version' : 'is from a table that inherits';
				throw new UsageError(
					`replace cannot reset ${relation.name}.${unset.name} of a record that was loaded without it and ${why}. ${advice}`,
				);
			}

			const changes = without(given, [...key, ...primaryKey, ...this.#alwaysIdentity]);
			const merged = changes.slice();
			for (const [{quoted, index}, compute] of this.merge ?? []) {
				const value = (all[index] ?? null) === null ? null : relation.shape.decode(index, all[index]!);
				merged[index] = computedCell(compute(concat(quoted), bound('', value)));
			}

			return this.#update(record, position, before, merged);
		}

		const cells = withDefaults(relation, given);
		const match = cellsOf(key, all);
		if (this.#cannotConflict(all)) return {record, position, before, action: 'insert', cells, match, kept: undefined};
		this.#fixedInUpsert ??= [
			...(this.merge ?? []).map(([column]) => column),
			...this.sought,
			...primaryKey,
			...this.#alwaysIdentity,
			...this.#excluded,
			...(version ? [version] : []),
		];
		const supplied = this.#options.replace ? overlay(without(cells, relation.facts.identifier), given) : given;
		const overwrite = without(supplied, this.#fixedInUpsert);
		return {record, position, before, action: 'upsert', cells, match, overwrite, kept};
	}

	/** The columns that `replace` sends back to their defaults, given those that are overwritten. */
	resetColumns(overwrite: Cells): Column[] {
		if (!this.#options.replace) return [];
		const {identifier, version} = this.relation.facts;
		const fixed = [
			...this.conflicts![0]!.columns,
			...identifier,
			...this.#generated,
			...this.#excluded,
			version,
			...(this.merge ?? []).map(([column]) => column),
		];
		const resets = (column: Column): boolean =>
			overwrite[column.index] === undefined && !column.identity && !column.default?.startsWith('nextval(');
		return this.relation.columns.filter(column => resets(column) && !fixed.includes(column));
	}

	/** The changes that stay pending. Those to `settled` never do, since the stored row decides them. */
	#kept({pending}: RowState, settled: readonly Column[] = []): Cells | undefined {
		if (!pending || this.#excluded.length === 0) return undefined;
		const columns = this.relation.columns;
		return without(pending, settled).map((cell, index) =>
			this.#excluded.includes(columns[index]!) && !columns[index]!.generated ? cell : undefined,
		);
	}

	/** The key that the record was loaded with, and then its `tableoid` and the version that it claims. */
	#match(before: RowState, verb: string): Cells {
		const {relation, key} = this;
		if (key.length === 0) {
			const advice = `Name the columns that find its row with {on: [...]}, or use from('${relation.name}').where(…).${verb}(…).`;
			throw new UsageError(
				`Cannot ${verb} a record of "${relation.name}", a ${relation.kind} with no primary key. ${advice}`,
			);
		}

		if (hasUnknownSourceTable(before.stored)) {
			throw new UsageError(
				`Cannot ${verb} this record of "${relation.name}": its statement may have read it from another table. Load it from its own.`,
			);
		}

		const match = cellsOf(key, before.stored ?? valued(before.pending) ?? []);
		if (match.some(missing)) {
			const absent = key.filter((_, index) => missing(match[index]));
			const why = before.stored ? 'was not selected, or is NULL' : 'is not set';
			throw new UsageError(`Cannot ${verb} this record of "${relation.name}": its key ${namesOf(absent)} ${why}.`);
		}

		const {version} = relation.facts;
		if (this.#tableOid) (match as Cell[]).push(tableOidOf(before.stored));
		if (!version) return match;
		const claimed = wanted(before, version.index);
		if (isComputed(claimed))
			throw new UsageError(`${relation.name}.${version.name} is the version column, which SQL cannot compute.`);
		if (missing(claimed)) {
			throw new UsageError(
				`Cannot ${verb} this record of "${relation.name}": it has no value for the version column ${version.name}.`,
			);
		}

		return [...match, claimed];
	}
}
