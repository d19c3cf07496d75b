// Adds and deletes the rows of a junction.
import {
	type Cells,
	type Column,
	type Hop,
	type Link,
	type Relation,
	pairColumns,
	pairKey,
} from '../../catalog/index.js';
import {UsageError} from '../../errors/index.js';
import {cellsOf, keyText, sameValue} from '../../record/index.js';
import {ascending} from '../sending/lock-order.js';
import {hasOneSpelling} from '../sending/order.js';
import {type Draft, withCells} from './draft.js';
import {type LinkRequest, membersOf, ownerKeys} from './members.js';
import {type Sender, passKey} from './sender.js';

/** The cells of `pairColumns`. A column that both keys have must get one value. */
function pairOf({hops}: Link, own: Cells, key: Cells): Cells {
	const [near, far] = hops as [Hop, Hop];
	const other = passKey(key, far.targetColumns, far.columns);
	return pairColumns(hops).map(column => {
		const [a, b] = [own[near.targetColumns.indexOf(column)], other[far.columns.indexOf(column)]];
		if (a === undefined || b === undefined || sameValue(column.codec, a, b)) return a ?? b;
		throw new UsageError(`The two records differ in ${column.name}, so "${near.target.name}" cannot link them.`);
	});
}

/** The pairs that these owners have beyond those that are wanted. */
async function surplusPairs(
	sender: Sender,
	{hops}: Link,
	owners: readonly Cells[],
	wanted: readonly Cells[],
): Promise<Cells[]> {
	const [{target: junction, targetColumns}] = hops as [Hop];
	const pair = pairColumns(hops);
	// The owners are locked, so the pairs need be only if a plain read might not see the latest.
	const locks = sender.engine.syntax.readsSnapshot;
	const pairsIn = (found: Cells[][]): Cells[] => found.flat().map(row => cellsOf(pair, row));
	const present = pairsIn(await sender.find(junction, targetColumns, owners, locks));
	const kept =
		hasOneSpelling(pair) || present.length === 0 ? wanted : pairsIn(await sender.find(junction, pair, wanted, locks));
	const texts = new Set(kept.map(keyText));
	return present.filter(cells => !cells.includes(null) && !texts.has(keyText(cells)));
}

/** Which pairs are there. A lock on one that is not would keep others from adding its neighbours. */
async function stillThere(
	sender: Sender,
	junction: Relation,
	pair: readonly Column[],
	pairs: readonly Cells[],
): Promise<boolean[]> {
	const found = (await sender.find(junction, pair, pairs, false)).map(rows => rows.length > 0);
	const seen = sender.engine.syntax.readsSnapshot ? [...found.keys()].filter(at => found[at]) : [];
	for (const [index, rows] of (
		await sender.find(
			junction,
			pair,
			seen.map(at => pairs[at]!),
			true,
		)
	).entries())
		found[seen[index]!] = rows.length > 0;
	return found;
}

async function addPairs(
	sender: Sender,
	{hops}: Link,
	pairs: readonly {position: number; cells: Cells}[],
	areNew: boolean,
): Promise<void> {
	const junction = hops[0]!.target;
	const [pair, key] = [pairColumns(hops), pairKey(hops)];
	const all = pairs.map(({cells}) => cells);
	const found =
		areNew || (key && !sender.engine.syntax.readsSnapshot) ? [] : await stillThere(sender, junction, pair, all);
	const blank = {shape: junction.shape, stored: undefined, pending: undefined};
	const rows = pairs
		.filter((_, at) => !found[at])
		.map(({position, cells}) => ({position, state: withCells(blank, pair, cells)}));
	await sender.store('insert', rows, {returning: false, ...(key && !areNew && {on: key.name, onConflict: 'ignore'})});
}

/** `made` holds the pairs that this call has added already, as it may from the other side. */
export async function writeJunction(
	sender: Sender,
	link: Link,
	requests: readonly LinkRequest[],
	made: Set<string>,
): Promise<void> {
	const {hops} = link;
	const junction = hops[0]!.target;
	const pair = pairColumns(hops);
	const owners = await ownerKeys(sender, link, requests);
	const members = await membersOf(sender, link, requests, hops[1]!.targetColumns);
	const all = requests.flatMap(({owner}, at) =>
		[...members[at]!.values()].map(({key, isAdded}) => ({
			owner,
			isAdded,
			position: owner.position,
			cells: pairOf(link, owners[at]!, key),
		})),
	);
	const added = all.filter(({isAdded}) => isAdded);
	const isFresh = ({owner}: {owner: Draft}): boolean => owner.operation === 'insert';
	const textOf = (cells: Cells): string =>
		junction.facts.quoted + keyText(junction.columns.map(column => cells[pair.indexOf(column)] ?? null));
	const replacing = owners.filter((_, at) => requests[at]!.replaces && !isFresh(requests[at]!));
	const rows = [
		...all.filter(item => !item.isAdded && !isFresh(item)).map(({cells}) => cells),
		...(await surplusPairs(
			sender,
			link,
			replacing,
			added.map(({cells}) => cells),
		)),
	].filter(cells => !made.has(textOf(cells)));
	if (rows.length > 0) {
		sender.written.add(junction);
		const sorted = ascending(pair, rows).places.map(at => rows[at]!);
		await sender.engine.writer
			.delete({relation: junction, match: pair, rows: sorted, unique: false, lenient: true})
			.run(sender.connection, false);
	}

	const unmade = added.filter(({cells}) => made.size < made.add(textOf(cells)).size);
	// A trigger or a declared key may have put rows there that the new owner's insert knows nothing of.
	const areNew =
		unmade.every(item => isFresh(item) && !item.owner.relation.facts.definition.insertTriggered) && !hops[0]!.declared;
	await addPairs(sender, link, unmade, areNew);
}
