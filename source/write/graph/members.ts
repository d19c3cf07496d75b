import {type Cells, type Column, type Hop, type Link, hopOf, linkOver} from '../../catalog/index.js';
import {StaleRecordError} from '../../errors/index.js';
import {keyText} from '../../record/index.js';
import {ascending} from '../sending/lock-order.js';
import {type Draft, type Reference, describeKey, isKnown} from './draft.js';
import {type Sender, notFound, passKey} from './sender.js';

/** What one record asks of a link that leads to many. */
export interface LinkRequest {
	readonly owner: Draft;
	readonly replaces: boolean;
	/** Each in order, with whether it is added. */
	readonly targets: readonly (readonly [Reference, boolean])[];
}

/** The key of each owner, as the first table of the link holds it. */
export async function ownerKeys(sender: Sender, {hops}: Link, requests: readonly LinkRequest[]): Promise<Cells[]> {
	const [{key, columns, targetColumns, declared}] = hops as [Hop];
	const back = linkOver('key', [hopOf(key, false, declared)]);
	const owners = requests.map(({owner}): Reference => ({draft: owner, cellsIn: own => owner.cellsIn(own)}));
	return (await sender.resolve(back, owners, columns)).map((cells, at) => {
		if (!cells) throw notFound(back, owners[at]!);
		return passKey(cells, columns, targetColumns);
	});
}

/** Locks the owners that replace a link, so that of two such calls the later sees what the earlier has put there. */
export async function lockOwners(sender: Sender, {hops}: Link, requests: readonly LinkRequest[]): Promise<void> {
	const {target: relation} = hops[0]!.key;
	const {identifier} = relation.facts;
	const owners = requests.filter(({replaces, owner}) => replaces && !owner.adds).map(({owner}) => owner);
	const known = owners.filter(owner => identifier.length > 0 && isKnown(owner.cellsIn(identifier)));
	const keys = known.map(owner => owner.cellsIn(identifier));
	const order = ascending(identifier, keys).places;
	const found = await sender.find(
		relation,
		identifier,
		order.map(at => keys[at]!),
		true,
	);
	const gone = order.find((_, at) => found[at]!.length === 0);
	if (gone === undefined) return;
	const error = new StaleRecordError(
		`The ${relation.name} with ${describeKey(identifier, keys[gone]!)} does not exist, so nothing was written.`,
	);
	throw Object.assign(error, {recordIndex: known[gone]!.position});
}

/** One row that an owner adds or takes away. */
export interface Member {
	readonly reference: Reference;
	readonly key: Cells;
	readonly isAdded: boolean;
}

/** For each request, its targets by their cells in these columns. Of two that are one row, the later holds. */
export async function membersOf(
	sender: Sender,
	link: Link,
	requests: readonly LinkRequest[],
	columns: readonly Column[],
): Promise<Map<string, Member>[]> {
	const all = requests.flatMap(({targets}) => targets);
	const keys = await sender.resolve(
		link,
		all.map(([reference]) => reference),
		columns,
		true,
	);
	let next = 0;
	return requests.map(({targets}) => {
		const members = new Map<string, Member>();
		for (const [reference, isAdded] of targets) {
			const key = keys[next++];
			if (!key && isAdded) throw notFound(link, reference);
			if (key) members.set(keyText(key), {reference, key, isAdded});
		}

		return members;
	});
}
