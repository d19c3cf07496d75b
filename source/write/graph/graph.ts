import {type Link, sameLink} from '../../catalog/index.js';
import {type LinkEdit, type LinkTarget, type Row, isKey} from '../../record/index.js';
import type {Operation, WriteOptions} from '../arguments.js';

/** What a record's edits come to for one link. A later edit of one record takes back an earlier. */
export interface LinkChange {
	readonly name: string;
	readonly link: Link;
	/** Whether whatever is not added leaves. */
	readonly replaces: boolean;
	/** Each target, in order, with whether it is added. */
	readonly targets: Map<LinkTarget, boolean>;
}

export function changesOf(edits: readonly LinkEdit[]): LinkChange[] {
	const changes: LinkChange[] = [];
	for (const {name, link, action, targets} of edits) {
		let at = changes.findIndex(change => sameLink(change.link, link));
		if (at < 0 || action === 'replace') {
			at = at < 0 ? changes.length : at;
			changes[at] = {name, link, replaces: action === 'replace', targets: new Map()};
		}

		const own = changes[at]!.targets;
		for (const target of targets) {
			own.delete(target);
			own.set(target, action !== 'remove');
		}
	}

	return changes;
}

/** With `only`, the links stay pending, except for a parent whose columns it names. */
function editsToWrite(record: Row, operation: Operation, {only}: WriteOptions): readonly LinkEdit[] {
	const edits = record.links?.edits ?? [];
	if (!only || operation === 'upsert') return [...edits];
	return edits.filter(({link}) => !link.many && link.columns.every(({name}) => only.includes(name)));
}

/** The records that one call writes or changes by way of links, with their edits at the moment of the call. */
export class Graph {
	/** Those that the call was given come first, as they were. */
	readonly records: Row[];
	readonly edits = new Map<Row, readonly LinkEdit[]>();

	private constructor(operation: Operation, roots: readonly Row[], options: WriteOptions) {
		for (const root of roots) this.edits.set(root, editsToWrite(root, operation, options));
		this.records = [...roots];
		for (const edits of this.edits.values()) {
			for (const {link, targets} of changesOf(edits)) {
				for (const [target, isAdded] of targets) {
					if (isKey(target) || this.edits.has(target)) continue;
					const isChild = link.kind === 'key' && link.many;
					if (target.isNew ? !isAdded : !isChild) continue;
					this.edits.set(target, target.isNew ? [...(target.links?.edits ?? [])] : []);
					this.records.push(target);
				}
			}
		}
	}

	/** There is none for a call that is rows and no more. */
	static of(operation: Operation, roots: readonly Row[], options: WriteOptions): Graph | undefined {
		if (operation === 'delete') return undefined;
		const mayInsert = (record: Row): boolean => operation !== 'update' && (operation !== 'save' || record.isNew);
		const needsSteps = (record: Row): boolean =>
			Boolean(record.links?.edits.length) || (record.computes && mayInsert(record));
		return roots.some(needsSteps) ? new Graph(operation, roots, options) : undefined;
	}
}
