import {type Catalog, type Hop, type Link, LinkDirectory, type Relation, hopOf, sameLink} from '../../catalog/index.js';
import {SchemaError} from '../../errors/index.js';
import {type Row, isKey, keyText, reshape} from '../../record/index.js';
import type {Operation} from '../arguments.js';
import type {Asked, Call} from '../plan.js';
import {Draft, type Reference, cannotLeave, nulledColumns, referenceTo} from './draft.js';
import {type Graph, type LinkChange, changesOf} from './graph.js';
import type {LinkRequest} from './members.js';
import type {Departure} from './rows.js';

/** What one attempt at a graph is to write. */
export class Outline {
	readonly drafts = new Map<Row, Draft>();
	/** The changes to each link that leads to many. */
	readonly requests = new Map<Link, LinkRequest[]>();
	/** Records that leave their parent, if that is one of these. */
	readonly departures: Departure[] = [];
	/** The records whose keys others take. */
	readonly needed = new Set<Draft>();
	readonly #graph: Graph;
	readonly #catalog: Catalog;
	readonly #claims: ReadonlyMap<Row, Asked>;

	/** The records in `skipped` are left out, with all that only they lead to. */
	constructor(graph: Graph, catalog: Catalog, {operation, records, claims}: Call, skipped: ReadonlySet<Row>) {
		this.#graph = graph;
		this.#catalog = catalog;
		this.#claims = new Map(claims.map(claim => [claim.record, claim]));
		for (const record of records)
			if (!this.drafts.has(record) && !skipped.has(record)) this.#add(this.#claims.get(record)!, operation, true);
		for (const draft of this.drafts.values()) for (const change of changesOf(draft.edits)) this.#enter(draft, change);
	}

	/** Every relation that it may write. */
	get relations(): Relation[] {
		const own = [...this.drafts.values()].map(({relation}) => relation);
		return [...new Set([...own, ...[...this.requests.keys()].map(({hops}) => hops[0]!.target)])];
	}

	#add(claim: Asked, operation: Operation | undefined, isGiven: boolean): Draft {
		const {record, state} = claim;
		// An earlier write that this one has waited for may have written some of them.
		const pending = new Set(record.links?.edits);
		const edits = operation ? this.#graph.edits.get(record)!.filter(edit => pending.has(edit)) : [];
		const {shape} = this.#catalog.latest(state.shape.relation!);
		const draft = new Draft(
			{...claim, state: reshape(state, shape, operation !== undefined)},
			edits,
			operation,
			isGiven,
		);
		this.drafts.set(record, draft);
		return draft;
	}

	/** The same link in the catalog as it is now. */
	#current(relation: Relation, {name, link}: LinkChange): Link {
		const {natural} = LinkDirectory.of(this.#catalog.find(relation) ?? relation);
		const found = natural.find(other => sameLink(other, link));
		if (found) return found;
		throw new SchemaError(`Relation "${relation.name}" no longer has the link "${name}".`);
	}

	#request(link: Link, request: LinkRequest): void {
		if (!this.requests.has(link)) this.requests.set(link, []);
		this.requests.get(link)!.push(request);
		this.needed.add(request.owner);
	}

	#enter(owner: Draft, change: LinkChange): void {
		const {name, replaces} = change;
		const link = this.#current(owner.relation, change);
		const [hop] = link.hops as [Hop];
		const isChild = link.kind === 'key' && link.many;
		const targets = [...change.targets].flatMap(([target, isAdded]) => {
			const claim = isKey(target) || this.drafts.has(target) ? undefined : this.#claims.get(target);
			const isNew =
				!isKey(target) && !(claim?.state ?? this.drafts.get(target)?.before ?? target.lenientState()).stored;
			if (isNew && !isAdded) return [];
			if (claim && (isNew || isChild))
				this.#add({...claim, position: owner.position}, isNew ? 'insert' : undefined, false);
			const reference = referenceTo(change.link, target, this.drafts);
			if (reference.draft) this.needed.add(reference.draft);
			return [[reference, isAdded] as const];
		});
		if (!link.many) return this.#enterParent(owner, name, hop, replaces, targets);
		this.#request(link, {owner, replaces, targets});
		const up = hopOf(hop.key, false, hop.declared);
		const parent: Reference = {draft: owner, cellsIn: columns => owner.cellsIn(columns)};
		for (const [{draft}, isAdded] of isChild ? targets : [])
			if (isAdded && draft?.operation) draft.bindings.push({name, hop: up, parent});
	}

	#enterParent(child: Draft, name: string, hop: Hop, replaces: boolean, targets: LinkRequest['targets']): void {
		const keyOf = (reference: Reference): string => keyText(reference.cellsIn(hop.targetColumns));
		const leaving = targets.filter(([, isAdded]) => !isAdded).map(([reference]) => reference);
		let parent = targets.find(([, isAdded]) => isAdded)?.[0] ?? null;
		if (parent && !parent.draft?.adds && leaving.some(other => keyOf(other) === keyOf(parent!))) parent = null;
		if (!replaces && leaving.length > 0) {
			if (child.operation !== 'insert') this.departures.push({child, hop, parents: leaving});
			return;
		}

		if (!parent && nulledColumns(hop).length === 0) throw cannotLeave(hop);
		child.bindings.push({name, hop, parent});
	}
}
