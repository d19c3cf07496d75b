// Writes the records of a graph, each with the keys of its parents.
import {type Cell, type Cells, type Column, type ForeignKey, type Hop, linkOver} from '../../catalog/index.js';
import {UsageError} from '../../errors/index.js';
import {type RowState, cellsOf, overlay, sameValue} from '../../record/index.js';
import {evaluate} from '../computing.js';
import type {Call} from '../plan.js';
import {
	type Binding,
	type Draft,
	type Reference,
	cannotLeave,
	cellsBy,
	checkStays,
	isKnown,
	nulledColumns,
	twoParents,
	withCells,
} from './draft.js';
import {type Sender, notFound, passKey} from './sender.js';

/** The cells that each binding gives. */
async function keysOf(sender: Sender, bindings: readonly Binding[]): Promise<Map<Binding, Cells>> {
	const byKey = new Map<ForeignKey, Binding[]>();
	for (const binding of bindings.filter(({parent}) => parent)) {
		if (!byKey.has(binding.hop.key)) byKey.set(binding.hop.key, []);
		byKey.get(binding.hop.key)!.push(binding);
	}

	const keys = new Map<Binding, Cells>();
	for (const own of byKey.values()) {
		const {hop} = own[0]!;
		const link = linkOver('key', [hop]);
		for (const [at, cells] of (
			await sender.resolve(
				link,
				own.map(({parent}) => parent!),
				hop.targetColumns,
			)
		).entries()) {
			if (!cells) throw notFound(link, own[at]!.parent!);
			keys.set(own[at]!, passKey(cells, hop.targetColumns, hop.columns));
		}
	}

	return keys;
}

/** The columns that bindings set, and their cells. */
interface Parents {
	readonly columns: readonly Column[];
	readonly cells: Cells;
}

/** A binding that has no key sets NULL. */
function settingOf(bindings: readonly Binding[], keys: ReadonlyMap<Binding, Cells>): Parents {
	const cells = new Map<Column, Cell>();
	for (const binding of bindings)
		if (!keys.has(binding)) for (const column of nulledColumns(binding.hop)) cells.set(column, null);
	for (const binding of bindings) {
		for (const [at, cell] of keys.get(binding)?.entries() ?? []) {
			const column = binding.hop.columns[at]!;
			if (!sameValue(column.codec, cells.get(column) ?? cell, cell)) throw twoParents(binding.hop);
			cells.set(column, cell);
		}
	}

	return {columns: [...cells.keys()], cells: [...cells.values()]};
}

/** A record's state with those cells. A column that its key shares with another must agree with what was given for it. */
function withParents({state, adds, bindings}: Draft, {columns, cells}: Parents): RowState {
	const [stored, pending] = [state.stored, state.pending].map(row => cellsBy(columns, state.shape.relation!, row)) as [
		Cells,
		Cells,
	];
	const isWhole = ({hop}: Binding): boolean => isKnown(cellsBy(hop.columns, state.shape.relation!, state.pending));
	for (const [at, column] of columns.entries()) {
		const partly = bindings.find(binding => binding.hop.columns.includes(column) && !isWhole(binding));
		if (partly && cells[at] !== null && pending[at] !== undefined && !sameValue(column.codec, pending[at], cells[at]))
			throw new UsageError(
				`${state.shape.relation!.name}.${column.name} is given, and differs from that of the link "${partly.name}".`,
			);
	}

	for (const {hop, parent} of adds ? [] : bindings) {
		const places = hop.columns.map(column => columns.indexOf(column));
		if (parent && !places.includes(-1))
			checkStays(
				hop,
				places.map(at => stored[at]),
				places.map(at => cells[at]),
			);
	}

	return withCells(state, columns, cells);
}

/** Drops the changes of loaded records that give them the parents which they have. A record may be out of date, so the server is asked. */
async function dropRepeats(sender: Sender, settings: ReadonlyMap<Draft, Parents>): Promise<void> {
	const holds = ({relation}: Draft, row: Cells | undefined, {columns, cells}: Parents): boolean =>
		cellsBy(columns, relation, row).every((cell, at) => sameValue(columns[at]!.codec, cell, cells[at]));
	const keyOf = (draft: Draft): Cells => draft.cellsIn(draft.relation.facts.identifier);
	const repeats = [...settings].filter(
		([draft, parents]) =>
			!draft.adds && keyOf(draft).length > 0 && isKnown(keyOf(draft)) && holds(draft, draft.state.stored, parents),
	);
	const relation = repeats[0]?.[0].relation;
	if (!relation) return;
	const found = await sender.find(
		relation,
		relation.facts.identifier,
		repeats.map(([draft]) => keyOf(draft)),
		true,
	);
	for (const [at, [draft, parents]] of repeats.entries())
		if (holds(draft, found[at]![0], parents)) draft.state = withCells(draft.state, parents.columns, []);
}

/** Writes a batch of one table, and gives those of its records that were skipped. */
export async function writeBatch(
	sender: Sender,
	batch: readonly Draft[],
	{operation, options}: Call,
	needed: ReadonlySet<Draft>,
): Promise<Draft[]> {
	const keys = await keysOf(
		sender,
		batch.flatMap(({bindings}) => bindings.filter(({isLate}) => !isLate)),
	);
	const settings = new Map<Draft, Parents>();
	for (const draft of batch) {
		const due = draft.bindings.filter(({isLate}) => !isLate || draft.adds);
		if (due.length > 0) settings.set(draft, settingOf(due, keys));
	}

	for (const [draft, setting] of settings) draft.state = withParents(draft, setting);
	await dropRepeats(sender, settings);

	const adding = batch.filter(({adds}) => adds);
	for (const [at, state] of (
		await evaluate(
			sender.engine,
			sender.connection,
			adding.map(draft => draft.state),
		)
	).entries())
		adding[at]!.state = state;
	const {on, only, onConflict} = options;
	const isApart = operation === 'update' || operation === 'upsert' || (on ?? only ?? onConflict) !== undefined;
	const skipped: Draft[] = [];
	for (const part of isApart ? [true, false].map(given => batch.filter(({isGiven}) => isGiven === given)) : [batch]) {
		if (part.length === 0) continue;
		const isOwn = !isApart || part[0]!.isGiven;
		const own = isOwn && isApart ? {...options, signal: undefined} : sender.options;
		// Others need the keys that the server gives.
		const reads =
			own.returning === false &&
			part.some(
				draft =>
					needed.has(draft) &&
					!isKnown(cellsOf(draft.relation.facts.identifier, overlay(draft.state.stored, draft.state.pending))),
			);
		const states = await sender.store(isOwn ? operation : 'insert', part, reads ? {...own, returning: true} : own);
		for (const [at, draft] of part.entries()) {
			const state = states[at];
			if (state) [draft.state, draft.isWritten] = [state, true];
			else skipped.push(draft);
		}
	}

	return skipped;
}

/** Gives the rows of a cycle the keys that they had to go without. */
export async function writeLateKeys(sender: Sender, drafts: readonly Draft[]): Promise<void> {
	const lateOf = ({bindings}: Draft): Binding[] => bindings.filter(({isLate}) => isLate);
	const late = drafts.filter(draft => lateOf(draft).length > 0);
	const keys = await keysOf(sender, late.flatMap(lateOf));
	await sender.assign(late.map(row => ({row, ...settingOf(lateOf(row), keys)})));
}

export interface Departure {
	readonly child: Draft;
	readonly hop: Hop;
	readonly parents: readonly Reference[];
}

/** Takes rows from their parents. Only the server knows which parent a row has now. */
export async function writeDepartures(sender: Sender, all: readonly Departure[]): Promise<void> {
	for (const key of new Set(all.map(({hop}) => hop.key))) {
		const pairs = all
			.filter(({hop}) => hop.key === key)
			.flatMap(({child, hop, parents}) => parents.map(parent => ({child, hop, parent})));
		const {hop} = pairs[0]!;
		const {identifier} = key.source.facts;
		const keys = await sender.resolve(
			linkOver('key', [hop]),
			pairs.map(({parent}) => parent),
			hop.targetColumns,
		);
		const known = pairs.flatMap(({child}, at) =>
			keys[at]
				? {child, cells: [...child.cellsIn(identifier), ...passKey(keys[at], hop.targetColumns, hop.columns)]}
				: [],
		);
		if (identifier.length === 0 || known.some(({cells}) => !isKnown(cells)))
			throw new UsageError(`unrelate needs the primary key of each ${key.source.name}.`);
		const found = await sender.find(
			key.source,
			[...identifier, ...hop.columns],
			known.map(({cells}) => cells),
			true,
		);
		const leaving = new Set(known.filter((_, at) => found[at]!.length > 0).map(({child}) => child));
		const columns = nulledColumns(hop);
		if (leaving.size > 0 && columns.length === 0) throw cannotLeave(hop);
		await sender.assign([...leaving].map(row => ({row, columns, cells: columns.map(() => null)})));
	}
}
