import type {Cells, Column} from '../../catalog/index.js';
import type {Outcomes} from '../../engine/index.js';
import {type DatabaseError, ForeignKeyViolationError, UniqueViolationError} from '../../errors/index.js';
import {cellsOf, isComputed, keyText, textOf} from '../../record/index.js';
import {isLoose} from '../keys.js';
import {type Run, refersTo} from '../runs.js';
import type {Step} from './steps.js';

/** Whether one record may take a value that an earlier one gives up. Case is ignored, as an index may ignore it. */
function handsOver({reader, entries}: Run): boolean {
	return reader.relation.columns.some(({index}) => {
		const freed = new Set<string>();
		let unknown = false;
		for (const {cells, before} of entries) {
			if (cells[index] === undefined) continue;
			if (unknown || freed.has(textOf(cells[index]).toLowerCase())) return true;
			unknown = before.stored?.[index] === undefined;
			freed.add(textOf(before.stored?.[index]).toLowerCase());
		}

		return false;
	});
}

/** Whether an error may come only of the order in which a batch met its rows, and not of the order given. */
export function mayBeDisorder(error: DatabaseError, {run, targets, order}: Step): boolean {
	const {relation} = run.reader;
	const regrouped = run.action === 'upsert' && (targets.length < run.entries.length || order === 'sorted');
	if (!regrouped && (run.action !== 'update' || run.entries.length === 1)) return false;
	if (error instanceof UniqueViolationError) return regrouped || handsOver(run);
	return error instanceof ForeignKeyViolationError && refersTo(relation, relation);
}

const oneSpelling = new Set(['integer', 'bigint', 'uuid']);

/** Whether keys in these columns are equal to the server just when their text is. */
export const hasOneSpelling = (columns: readonly Column[]): boolean =>
	columns.every(({native}) => oneSpelling.has(native.kind));

/**
 * Keys that differ as text may be one key to the server. This gives each such record the row as the last one left it,
 * and says whether there were any.
 */
export function shareLastRows(steps: readonly Step[], outcomes: readonly Outcomes[]): boolean {
	const last = new Map<Run['reader'], Map<string, readonly [row: Cells, spelling: Cells]>>();
	let shared = false;
	for (let at = steps.length - 1; at >= 0; at--) {
		const {run, targets} = steps[at]!;
		const {reader, action, entries} = run;
		// These are not folded into one row beforehand.
		const computes = reader.merge !== undefined || (action === 'update' && entries[0]!.cells.some(isComputed));
		if (!computes && action !== 'upsert' && (action !== 'update' || entries.every(entry => entry.before.stored)))
			continue;
		const isOpen = action === 'upsert' && isLoose(reader.conflicts![0]!);
		if (reader.key.length === 0) continue;
		if (!isOpen && !computes && hasOneSpelling(reader.key) && !reader.key.some(({generated}) => generated)) continue;
		const rows = last.get(reader) ?? new Map<string, readonly [Cells, Cells]>();
		last.set(reader, rows);
		const own = outcomes[at]!;
		for (let index = own.length - 1; index >= 0; index--) {
			const cells = cellsOf(reader.key, own[index] ?? []);
			if (cells.some(cell => cell === undefined || cell === null)) continue;
			const key = keyText(cells);
			const [row, spelling] = rows.get(key) ?? [];
			const {match} = targets[index]!;
			if (row) own[index] = row;
			else rows.set(key, [own[index]!, match]);
			if (spelling) shared ||= !computes || isOpen || keyText(spelling) !== keyText(match);
		}
	}

	return shared;
}
