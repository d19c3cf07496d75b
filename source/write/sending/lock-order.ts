// Two writes deadlock if they take the same rows in different orders, so each takes them in the order of their keys.
import type {Cell, Cells, Column, Key} from '../../catalog/index.js';
import {type Connection, type Engine, lookUp} from '../../engine/index.js';
import {cellsOf, keyText} from '../../record/index.js';
import type {EntryReader} from '../entry.js';
import {type Run, refersTo} from '../runs.js';
import type {Step, Target} from './steps.js';

type Rank = number | bigint | string;

let collator: Intl.Collator | undefined;

/** Text that a collation may take for the same is a tie, and so stays in the order given, in which the right row wins. */
function compareText(a: Rank, b: Rank): number {
	return (collator ??= new Intl.Collator('en', {sensitivity: 'base'})).compare(a as string, b as string);
}

const compareRanks = (a: Rank, b: Rank): number => (a < b ? -1 : a > b ? 1 : 0);

function rankOf({native: {kind}}: Column, cell: Cell): Rank {
	if (typeof cell === 'object' && cell !== null) return keyText([cell]);
	if (kind === 'bigint') return BigInt(cell ?? 0);
	if (kind === 'integer' || kind === 'numeric' || kind === 'float') return Number(cell) || 0;
	return keyText([cell]).trimEnd();
}

/** The places of the keys in ascending order, and whether any two tie. */
export function ascending(columns: readonly Column[], keys: readonly Cells[]): {places: number[]; hasTies(): boolean} {
	const ranks = columns.map((column, at) => keys.map(key => rankOf(column, key[at])));
	const comparers = columns.map(({native}) => (native.kind === 'text' ? compareText : compareRanks));
	const compare = (a: number, b: number): number => {
		let order = 0;
		for (let at = 0; order === 0 && at < ranks.length; at++) order = comparers[at]!(ranks[at]![a]!, ranks[at]![b]!);
		return order;
	};

	const places = keys.map((_, index) => index);
	if (places.some(at => at > 0 && compare(at - 1, at) > 0)) places.sort(compare);
	return {places, hasTies: () => places.some((place, at) => at > 0 && compare(places[at - 1]!, place) === 0)};
}

const isSet = (cells: Cells): boolean => cells.every(cell => cell !== undefined && cell !== null);

/** The columns by which new rows can be sorted, where that leaves the same rows stored. */
function conflictColumns({reader, action}: Run, rows: readonly Cells[]): readonly Column[] | undefined {
	const {keys, indexes} = reader.relation.facts;
	const counted = reader.conflicts ?? [...keys, ...indexes];
	const complete = ({columns}: Key): Cells[] => rows.map(row => cellsOf(columns, row)).filter(isSet);
	if (counted.some(key => key.computed)) return undefined;
	if (action === 'upsert') return counted[0]!.columns;
	const chosen = counted.find(key => complete(key).length > 0);
	// Of two rows with one value in another key, the first is stored.
	return counted.some(key => key !== chosen && ascending(key.columns, complete(key)).hasTies())
		? undefined
		: chosen?.columns;
}

const isNumbered = (column: Column): boolean =>
	column.identity !== undefined || /^nextval\(/i.test(column.default ?? '');

/**
 * The rows of a run in the order of their keys, or `undefined` if a trigger, a row's parent or a table with no rollback
 * needs the order given. Generated numbers follow that too, unless a call that cannot run again asks for `lockInKeyOrder`.
 */
export function inKeyOrder<T extends Target>(
	run: Run,
	targets: readonly T[],
	lockInKeyOrder: boolean,
): readonly T[] | undefined {
	const {relation, key} = run.reader;
	const {insertTriggered, nonTransactional} = relation.facts.definition;
	// Rows that are not there yet cannot be locked ahead, so only a trigger that sees them keeps them from being sorted.
	const adds = run.action === 'insert' || run.action === 'upsert';
	const triggered = lockInKeyOrder && adds ? insertTriggered : relation.facts.definition.triggered;
	if (targets.length === 1) return targets;
	if (triggered || nonTransactional || relation.kind === 'view' || refersTo(relation, relation)) return undefined;
	let [columns, keys]: [readonly Column[] | undefined, Cells[]] = [key, targets.map(target => target.match)];
	if (adds) {
		const rows = targets.map(target => target.cells);
		const generates = (column: Column): boolean =>
			isNumbered(column) && rows.some(row => row[column.index] === undefined);
		columns = !lockInKeyOrder && relation.columns.some(generates) ? undefined : conflictColumns(run, rows);
		keys = rows.map(row => cellsOf(columns ?? [], row));
	}

	const places = columns && ascending(columns, keys).places;
	return places?.every((place, at) => place === at) ? targets : places?.map(place => targets[place]!);
}

/** Locks, in one order, the rows that a call will change, where its statements would take them in another. */
export async function lockAhead(engine: Engine, connection: Connection, steps: readonly Step[]): Promise<void> {
	const {joinsInOrder, lockJoined, readsBind} = engine.syntax;
	const changing = steps.filter(({run: {action, reader}}) => {
		const {kind, facts} = reader.relation;
		// On InnoDB an upsert's rows are looked for before they are locked.
		if (action === 'upsert' && readsBind) return false;
		return action !== 'insert' && kind !== 'view' && kind !== 'foreign table' && !facts.definition.nonTransactional;
	});
	const [first, second] = changing;
	if (!first) return;
	const keepsOrder =
		first.targets.length === 1 || (first.order !== 'given' && (joinsInOrder || first.run.action === 'upsert'));
	if (!second && keepsOrder) return;
	const byReader = new Map<EntryReader, Step[]>();
	for (const step of changing) byReader.set(step.run.reader, [...(byReader.get(step.run.reader) ?? []), step]);
	const nameOf = ([{relation}]: [EntryReader, unknown]): string => relation.facts.quoted;
	for (const [reader, own] of [...byReader].sort((a, b) => compareRanks(nameOf(a), nameOf(b)))) {
		const {relation} = reader;
		const upserts = own.every(({run}) => run.action === 'upsert');
		const columns = upserts ? reader.sought : reader.key;
		if (columns.length === 0) continue;
		const deletes = own.every(({run}) => run.action === 'delete');
		if (deletes && (await engine.writer.mayLock?.(connection, relation)) === false) continue;
		const given = own.flatMap(({targets}) =>
			targets.map(({cells, match}) => (upserts ? cellsOf(columns, cells) : match.slice(0, columns.length))),
		);
		let keys = given.filter(isSet);
		const lookup = {relation, columns, joined: true, keysOnly: true};
		if (joinsInOrder && own.some(({run}) => run.action === 'upsert')) {
			// InnoDB would lock the gap where a missing row belongs, and so keep another write from inserting it.
			const found = new Set<number>();
			await lookUp(engine, connection, {...lookup, keys}, index => found.add(index));
			keys = keys.filter((_, index) => found.has(index));
		}

		const sorted = ascending(columns, keys).places.map(place => keys[place]!);
		await lookUp(engine, connection, {...lookup, keys: sorted, lock: lockJoined}, () => undefined);
	}
}
