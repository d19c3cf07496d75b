import {
	type Cell,
	type Cells,
	type Column,
	type Hop,
	type Link,
	type Relation,
	bySqlName,
	sameKey,
} from '../../catalog/index.js';
import {UsageError} from '../../errors/index.js';
import {
	type LinkEdit,
	type LinkTarget,
	type Row,
	type RowState,
	isKey,
	keyColumnsOf,
	sameProvenance,
	textOf,
	valued,
} from '../../record/index.js';
import type {Operation} from '../arguments.js';
import type {Asked} from '../plan.js';

/** One record of a graph while that is written. The record itself learns nothing until all is stored. */
export class Draft {
	readonly record: Row;
	/** That of the record, among those given, from which it was reached. */
	readonly position: number;
	readonly before: RowState;
	readonly edits: readonly LinkEdit[];
	/** What is done with its own changes. A loaded record that is only linked keeps them pending. */
	readonly operation: Operation | undefined;
	readonly isGiven: boolean;
	/** The parents whose keys it takes. */
	readonly bindings: Binding[] = [];
	state: RowState;
	isWritten = false;

	constructor(
		{record, position, state}: Asked,
		edits: readonly LinkEdit[],
		operation: Operation | undefined,
		isGiven: boolean,
	) {
		this.record = record;
		this.position = position;
		this.before = this.state = state;
		this.edits = edits;
		this.operation = operation === 'save' ? (state.stored ? 'update' : 'insert') : operation;
		this.isGiven = isGiven;
	}

	get relation(): Relation {
		return this.state.shape.relation!;
	}

	/** Whether its row may not be there until it is written. */
	get adds(): boolean {
		return this.operation === 'insert' || this.operation === 'upsert';
	}

	/** Takes in what its row was found to have, in place of any change to those columns. */
	learn(columns: readonly Column[], cells: Cells): void {
		const {shape, stored} = this.state;
		const row = withCells({shape, stored, pending: stored}, columns, cells).pending!;
		this.state = {...withCells(this.state, columns, []), stored: sameProvenance(stored, row)};
		this.isWritten = true;
	}

	/** What its row has in these columns, as far as that is known. An update with no read knows the key that it was given. */
	cellsIn(columns: readonly Column[]): Cells {
		const {stored, pending} = this.state;
		return cellsBy(columns, this.relation, stored ?? (this.adds ? undefined : valued(pending)));
	}
}

/** That a record's row is to refer to a parent, or with `null` to none. `hop` leads to that. */
export interface Binding {
	readonly name: string;
	readonly hop: Hop;
	readonly parent: Reference | null;
	/** Whether it must wait for a second write, since the parent's row needs this one's key. */
	isLate?: boolean;
}

/** A row that a link is to lead to, by what is known of it. */
export interface Reference {
	readonly draft?: Draft | undefined;
	/** Whether it is a key as the caller has spelt it. */
	readonly isTyped?: boolean;
	cellsIn(columns: readonly Column[]): Cells;
}

/** The cells of columns in a row that may be of an older or a newer catalog. */
export function cellsBy(columns: readonly Column[], relation: Relation, row: Cells | undefined): Cells {
	return columns.map(column => {
		const own = relation.columns[column.index] === column ? column : bySqlName(relation.columns, column.sqlName);
		return own && row?.[own.index];
	});
}

export const isKnown = (cells: Cells): boolean => !cells.includes(undefined);

export function referenceTo(link: Link, target: LinkTarget, drafts: ReadonlyMap<Row, Draft>): Reference {
	if (isKey(target)) {
		const key = keyColumnsOf(link).map(({sqlName}) => sqlName);
		return {isTyped: true, cellsIn: columns => columns.map(({sqlName}) => target[key.indexOf(sqlName)])};
	}

	const draft = drafts.get(target);
	if (draft) return {draft, cellsIn: columns => draft.cellsIn(columns)};
	const {stored, shape} = target.lenientState();
	return {cellsIn: columns => cellsBy(columns, shape.relation!, stored)};
}

/** The columns of a key that are NULL in a row with no parent. One that the row needs for another key stays. */
export function nulledColumns({key}: Hop): Column[] {
	const {source} = key;
	const nullable = key.columns.map(name => source.column(name)).filter(column => column.nullable);
	const isShared = ({name}: Column): boolean =>
		source.foreignKeys.some(other => !sameKey(other, key) && other.columns.includes(name));
	const own = nullable.filter(column => !isShared(column));
	return own.length > 0 ? own : nullable;
}

export function cannotLeave({key: {source, columns, target}}: Hop): UsageError {
	return new UsageError(
		`A ${source.name} cannot be without its ${target.name}, since ${source.name}.${columns.join(', ')} is NOT NULL. Delete it, or relate it to another.`,
	);
}

export const describeKey = (columns: readonly Column[], cells: Cells): string =>
	columns.map(({name}, at) => `${name} = ${textOf(cells[at])}`).join(' and ');

export function twoParents({key: {source, columns}}: Hop): UsageError {
	return new UsageError(
		`One ${source.name} is linked to two records that differ in what its ${columns.join(', ')} must be.`,
	);
}

/** A state with these cells pending. */
export function withCells(state: RowState, columns: readonly Column[], cells: Cells): RowState {
	const pending = state.pending?.slice() ?? [];
	for (const [at, {sqlName}] of columns.entries())
		pending[bySqlName(state.shape.relation!.columns, sqlName)!.index] = cells[at];
	return {...state, pending};
}

/** Refuses a parent that would move a stored row to another part of its own key, such as another tenant. */
export function checkStays({key: {source, columns: names}}: Hop, stored: Cells, cells: Cells): void {
	if (names.every(name => source.primaryKey.includes(name))) return;
	const folded = (cell: Cell): string => textOf(cell).toLowerCase();
	const moved = names.find(
		(name, at) =>
			source.primaryKey.includes(name) && stored[at] !== undefined && folded(stored[at]) !== folded(cells[at]),
	);
	if (moved !== undefined)
		throw new UsageError(
			`The two records differ in ${source.name}.${moved}, which is part of its primary key, so they cannot be linked.`,
		);
}
