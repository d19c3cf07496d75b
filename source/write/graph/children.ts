// Moves rows that are there into and out of a link to children. New ones come with their parent's key.
import type {Cells, Column, Hop, Link} from '../../catalog/index.js';
import {UsageError} from '../../errors/index.js';
import {cellsOf, keyText, sameValue} from '../../record/index.js';
import {ascending} from '../sending/lock-order.js';
import {type Draft, cannotLeave, checkStays, nulledColumns, twoParents} from './draft.js';
import {type LinkRequest, type Member, membersOf, ownerKeys} from './members.js';
import {type Sender, type Sending, notFound} from './sender.js';

/** A child whose key is to change. */
interface Move {
	readonly row: Draft | Sending;
	readonly columns: readonly Column[];
	readonly cells: Cells;
}

/** The changes to one link, for all the records of a graph. */
export class Children {
	readonly #sender: Sender;
	readonly #link: Link;
	readonly #hop: Hop;
	readonly #requests: readonly LinkRequest[];

	constructor(sender: Sender, link: Link, requests: readonly LinkRequest[]) {
		this.#sender = sender;
		this.#link = link;
		this.#hop = link.hops[0]!;
		this.#requests = requests;
	}

	get #key(): readonly Column[] {
		const {name, facts} = this.#link.target;
		if (facts.identifier.length > 0) return facts.identifier;
		throw new UsageError(`Rows of "${name}" cannot be moved into or out of a link, since it has no primary key.`);
	}

	/** Takes out the children that these owners let go. That comes first, since a new one may need their place in a unique key. */
	async release(isDue: (owner: Draft) => boolean): Promise<void> {
		const lets = ({owner, replaces, targets}: LinkRequest): boolean =>
			isDue(owner) && owner.operation !== 'insert' && (replaces || targets.some(([, isAdded]) => !isAdded));
		if (!this.#requests.some(lets)) return;
		const [sender, link, key] = [this.#sender, this.#link, this.#key];
		const {target, targetColumns} = this.#hop;
		const isThere = ([{draft}]: LinkRequest['targets'][number]): boolean =>
			!draft?.adds || draft.state.stored !== undefined;
		const all = this.#requests.map(request => ({...request, targets: request.targets.filter(isThere)}));
		const members = await membersOf(sender, link, all, key);
		const staying = new Set(members.flatMap(own => [...own].flatMap(([text, {isAdded}]) => (isAdded ? text : []))));
		const due = [...all.keys()].filter(at => lets(this.#requests[at]!));
		const owners = await ownerKeys(
			sender,
			link,
			due.map(at => all[at]!),
		);
		const named = due.flatMap((at, index) =>
			[...members[at]!.values()]
				.filter(({isAdded}) => !isAdded)
				.map(member => ({...member, at, owner: owners[index]!})),
		);
		const replacing = [...due.keys()].filter(index => all[due[index]!]!.replaces);
		const [one, whole] = [
			await sender.find(
				target,
				[...key, ...targetColumns],
				named.map(member => [...member.key, ...member.owner]),
				true,
			),
			await sender.find(
				target,
				targetColumns,
				replacing.map(index => owners[index]!),
				true,
			),
		];
		const leaving = new Map<string, Draft | Sending>();
		const leave = (cells: Cells, at: number, draft?: Draft): void => {
			const text = keyText(cellsOf(key, cells));
			if (!staying.has(text) && !leaving.has(text)) leaving.set(text, draft ?? this.#rowOf(cells, all[at]!));
		};

		for (const [index, {at, reference}] of named.entries())
			for (const cells of one[index]!) leave(cells, at, reference.draft);
		for (const [index, rows] of whole.entries()) for (const cells of rows) leave(cells, due[replacing[index]!]!);
		const columns = nulledColumns(this.#hop);
		if (leaving.size > 0 && columns.length === 0) throw cannotLeave(this.#hop);
		await sender.assign([...leaving.values()].map(row => ({row, columns, cells: columns.map(() => null)})));
	}

	/** Gives the children that were there already their parent's key. One that has it is left as it is. */
	async adopt(): Promise<void> {
		const isLoose = ([{draft}, isAdded]: LinkRequest['targets'][number]): boolean => isAdded && !draft?.operation;
		const requests = this.#requests
			.filter(({targets}) => targets.some(isLoose))
			.map(request => ({...request, targets: request.targets.filter(own => !own[0].draft?.operation)}));
		if (requests.length === 0) return;
		const [sender, link, key] = [this.#sender, this.#link, this.#key];
		const {target, targetColumns: columns} = this.#hop;
		const owners = await ownerKeys(sender, link, requests);
		const wanted = new Map<string, Member & {at: number}>();
		for (const [at, own] of (await membersOf(sender, link, requests, key)).entries()) {
			for (const [text, member] of own) {
				const other = wanted.get(text);
				if (member.isAdded && other && keyText(owners[other.at]!) !== keyText(owners[at]!)) throw twoParents(this.#hop);
				if (member.isAdded) wanted.set(text, {...member, at});
			}
		}

		const given = [...wanted.values()];
		const members = ascending(
			key,
			given.map(member => member.key),
		).places.map(place => given[place]!);
		const found = await sender.find(
			target,
			key,
			members.map(member => member.key),
			true,
		);
		const moves = members.flatMap(({reference, at}, index): Move[] => {
			const [[row], cells] = [found[index]!, owners[at]!];
			if (!row && !reference.draft) throw notFound(link, reference);
			const holds = (own: Cells): boolean =>
				own.every((cell, part) => sameValue(columns[part]!.codec, cell, cells[part]));
			if (row) checkStays(this.#hop, cellsOf(columns, row), cells);
			const isThere = row && holds(cellsOf(columns, row));
			if (isThere && reference.draft) reference.draft.learn(columns, cells);
			return isThere ? [] : [{row: reference.draft ?? this.#rowOf(row!, requests[at]!), columns, cells}];
		});
		await sender.assign(moves);
	}

	#rowOf(stored: Cells, {owner}: LinkRequest): Sending {
		return {position: owner.position, state: {shape: this.#link.target.shape, stored, pending: undefined}};
	}
}
