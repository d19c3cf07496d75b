import type {Cells, Column, Relation} from '../../catalog/index.js';
import type {Writer} from '../../engine/index.js';
import {type DatabaseError, UniqueViolationError, UsageError, reword} from '../../errors/index.js';
import {type Step, type Target, entriesOf} from './steps.js';

/** Names the culprit in the message too, which is all that most logs keep. */
export function pointAt(error: DatabaseError, noun: 'record' | 'row', index: number): void {
	error.recordIndex = index;
	reword(error, `${error.message} (in the ${noun} at index ${index})`);
}

/** Says which record a server's error is about, where that can be known. */
export function blame(error: DatabaseError, writer: Writer, {run, targets}: Step, isLone: boolean): void {
	const {relation, key} = run.reader;
	// The key tells apart rows that make the same change, but a key that stays as it is collides with nothing.
	const keyed = (run.action === 'update' || run.action === 'delete') && !(error instanceof UniqueViolationError);
	const withKey = ({cells, match}: Target): Cells =>
		relation.columns.map(column =>
			cells[column.index] === undefined ? match[key.indexOf(column)] : cells[column.index],
		);
	const rows = targets.map(target => (keyed ? withKey(target) : target.cells));
	const index = rows.length === 1 ? 0 : writer.blame(error, relation, rows);
	if (index === undefined) return;
	const {position} = entriesOf(targets[index]!).at(-1)!;
	if (isLone) error.recordIndex = position;
	else pointAt(error, 'record', position);
}

/** The error for columns that were to find one row, and found several. */
export function notUnique(relation: Relation, columns: readonly Column[], cause?: unknown): UsageError {
	const {tableOid} = relation.facts;
	const names = columns.flatMap(column => (column === tableOid ? [] : column.name)).join(', ');
	const advice =
		tableOid && !columns.includes(tableOid)
			? ' Other tables inherit from it: load the record, or write to its own table.'
			: '';
	return new UsageError(
		`Several rows of "${relation.name}" have one record's ${names}, so nothing was changed.${advice}`,
		cause === undefined ? undefined : {cause},
	);
}
