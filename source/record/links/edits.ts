// What `new`, `relate` and their kin are given for a link, checked.
import {
	type Cells,
	type Column,
	type Hop,
	type Link,
	LinkDirectory,
	type Relation,
	type Shape,
	findLink,
	sameKey,
	sameRelation,
	whyReadOnly,
} from '../../catalog/index.js';
import {UsageError, ValueError, describeValue} from '../../errors/index.js';
import {cellFrom, cellsFrom} from '../intake.js';
import {isPlainObject, keyParts} from '../key-parts.js';
import type {Row} from '../row.js';
import {RecordValue} from '../value.js';
import {Nested} from './nested.js';

/** A record, or the cells of a key that `keyColumnsOf` has the columns of. */
export type LinkTarget = Row | Cells;

/** A change to a link that waits to be written. */
export interface LinkEdit {
	readonly name: string;
	readonly link: Link;
	/** `replace` makes the targets the whole of the link. */
	readonly action: 'add' | 'remove' | 'replace';
	readonly targets: readonly LinkTarget[];
}

/** Makes the record for one nested object. `via` is the link that it is put in. */
export type NestedMaker = (data: unknown, via: Link) => Row;

export const isKey = (target: LinkTarget): target is Cells => Array.isArray(target);

/** The columns by which a link's targets are given. */
export function keyColumnsOf({target, hops}: Link): readonly Column[] {
	const {many, targetColumns} = hops.at(-1)!;
	return target.facts.identifier.length > 0 || many ? target.facts.identifier : targetColumns;
}

export function writableLink(relation: Relation, name: string): Link {
	const link = findLink(relation, name);
	const reason = whyReadOnly(link);
	if (reason) throw new UsageError(`The link "${name}" of "${relation.name}" is read-only: ${reason}.`);
	return link;
}

/** Refuses columns that are given beside the link which fills them in. One that another key shares may be. */
export function checkNotGiven(name: string, {key}: Hop, cells: Cells): void {
	const {source, columns} = key;
	const isShared = (column: string): boolean =>
		source.primaryKey.includes(column) ||
		source.foreignKeys.some(other => !sameKey(other, key) && other.columns.includes(column));
	const given = columns.filter(column => cells[source.column(column).index] !== undefined);
	const twice = given.length === columns.length ? given.at(-1) : given.find(column => !isShared(column));
	if (twice !== undefined)
		throw new UsageError(
			`${source.name}.${twice} is given, and so is the link "${name}", which sets it. Give one of them.`,
		);
}

function recordFor(name: string, {target}: Link, value: unknown): Row | undefined {
	if (!(value instanceof RecordValue)) return undefined;
	const own = value.relation as Relation | undefined;
	if (own && sameRelation(own, target) && own.facts.owner === target.facts.owner) return value as Row;
	const other = own && sameRelation(own, target) ? 'another Database' : own ? `"${own.name}"` : 'no relation';
	throw new UsageError(`The link "${name}" takes records of "${target.name}", and got one of ${other}.`);
}

function keyFor(name: string, link: Link, value: unknown): Cells {
	const {target} = link;
	const columns = keyColumnsOf(link);
	if (columns.length === 0) throw new UsageError(`The link "${name}" takes no key, since "${target.name}" has none.`);
	return keyParts(target, columns, value).map((part, at) => {
		const {index} = columns[at]!;
		if (part === null || part === undefined) throw target.shape.misfit(index, `a key cannot be ${String(part)}`);
		return cellFrom(target.shape, index, part);
	});
}

/** Whether an array is several targets, and not the parts of one key. */
function isList(link: Link, items: readonly unknown[]): boolean {
	const columns = keyColumnsOf(link);
	const isTarget = (item: unknown): boolean =>
		item instanceof RecordValue || item instanceof Nested || Array.isArray(item) || isPlainObject(item);
	return items.every(isTarget) || (columns.length < 2 && !columns[0]?.codec.listLike);
}

/** Keys count only with `takesKeys`, since parsed JSON could hold them. */
export function editOf(
	{name, link, action}: Omit<LinkEdit, 'targets'>,
	given: readonly unknown[],
	make: NestedMaker,
	takesKeys: boolean,
): LinkEdit {
	const one = (value: unknown): LinkTarget[] => {
		if (value instanceof Nested && action !== 'remove')
			return [value.rows].flat().map(data => recordFor(name, link, data) ?? make(data, link));
		const record = recordFor(name, link, value);
		if (record ?? takesKeys) return [record ?? keyFor(name, link, value)];
		throw new ValueError(`expected a record of "${link.target.name}" or nested(…), got ${describeValue(value)}`, {
			path: `${link.hops[0]!.many ? link.hops[0]!.key.target.name : link.hops[0]!.key.source.name}.${name}`,
		});
	};

	const targets = given.flatMap(value =>
		Array.isArray(value) && (!takesKeys || isList(link, value)) ? Array.from(value).flatMap(one) : one(value),
	);
	if (link.many || action === 'remove') return {name, link, action, targets};
	if (targets.length > 1)
		throw new UsageError(`The link "${name}" leads to one ${link.target.name}, and got ${targets.length}.`);
	return {name, link, targets, action: targets.length > 0 ? 'replace' : action};
}

/** Reads the data of a new record, in which the name of a link may stand beside those of the columns. */
export function readNewData(
	shape: Shape,
	data: unknown,
	make: NestedMaker,
): {cells: Cells; edits: LinkEdit[] | undefined} {
	let edits: LinkEdit[] | undefined;
	const {relation} = shape;
	const cells = cellsFrom(shape, data, (name, value) => {
		if (
			!relation ||
			(!LinkDirectory.of(relation).has(name) && !(value instanceof Nested || value instanceof RecordValue))
		)
			return false;
		if (value === undefined) return true;
		const link = writableLink(relation, name);
		const action = link.many ? 'add' : 'replace';
		(edits ??= []).push(editOf({name, link, action}, value === null && !link.many ? [] : [value], make, false));
		return true;
	});
	for (const {name, link} of edits ?? []) if (!link.many) checkNotGiven(name, link.hops[0]!, cells);
	return {cells, edits};
}
