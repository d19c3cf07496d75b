import {SchemaError, didYouMean} from '../errors/index.js';
import type {Column} from './column.js';
import type {ForeignKey, Relation} from './relation.js';

/** A foreign key as one of its ends sees it. */
export interface Link {
	readonly key: ForeignKey;
	/** Whether it leads to children. */
	readonly many: boolean;
	readonly columns: readonly Column[];
	readonly target: Relation;
	readonly targetColumns: readonly Column[];
	/** Its names from the most to the least preferred. A name belongs to the links that rank it highest. */
	readonly names: readonly (string | undefined)[];
}

const known = new WeakMap<Relation, Link[]>();

function linkOf(key: ForeignKey, many: boolean): Link {
	const {source, target} = key;
	const {rename} = source.facts;
	const referring = key.columns.map(name => source.column(name));
	const referred = key.targetColumns.map(name => target.column(name));
	const byColumns = key.columns.join(',');
	if (many) {
		const qualified = `${source.schema}.${source.name}`;
		const names = [
			rename(source.name),
			undefined,
			key.name,
			source.name,
			`${source.name}:${byColumns}`,
			qualified,
			`${qualified}:${byColumns}`,
		];
		return {key, many, columns: referred, target: source, targetColumns: referring, names};
	}

	const stem = referring.length === 1 ? /^(.+)_id$/is.exec(referring[0]!.sqlName)?.[1] : undefined;
	const names = [rename(stem ?? target.name), key.name, undefined, target.name, byColumns];
	return {key, many, columns: referring, target, targetColumns: referred, names};
}

export function linksOf(relation: Relation): readonly Link[] {
	let links = known.get(relation);
	if (!links) {
		const parents = relation.foreignKeys.map(key => linkOf(key, false));
		links = [...parents, ...relation.referencedBy.map(key => linkOf(key, true))];
		known.set(relation, links);
	}

	return links;
}

/** The links, among these, that a name could mean. */
export function linksNamed(links: readonly Link[], name: string): Link[] {
	const ranks = links.map(link => link.names.indexOf(name));
	const best = Math.min(...ranks.filter(rank => rank >= 0));
	return links.filter((_, index) => ranks[index] === best);
}

/** The names that mean this link of a relation and no other, the most preferred first. */
export function namesOf(relation: Relation, link: Link): string[] {
	const means = (name: string): boolean => linksNamed(linksOf(relation), name).every(other => other === link);
	return [...new Set(link.names)].filter(name => name !== undefined).filter(means);
}

export function describeLinks(relation: Relation, links: readonly Link[]): string {
	const describe = (link: Link): string => {
		const {source, columns, target, name} = link.key;
		const what = link.many ? `the ${source.name} rows that refer to it by` : `the ${target.name} it refers to by`;
		return `"${namesOf(relation, link)[0] ?? name}" (${what} ${columns.join(', ')}; constraint ${name})`;
	};

	return links.map(describe).join(', ');
}

export function findLink(relation: Relation, name: string): Link {
	const links = linksOf(relation);
	const found = linksNamed(links, name);
	if (found.length === 1) return found[0]!;
	if (found.length > 1) {
		const choices = describeLinks(relation, found);
		throw new SchemaError(`The link "${name}" of "${relation.name}" is ambiguous. Choose one of ${choices}.`);
	}

	const names = links.flatMap(link => namesOf(relation, link).slice(0, 1));
	const help = names.length > 0 ? ` Its links are ${names.join(', ')}.` : ' No foreign key leads from it or to it.';
	throw new SchemaError(`Relation "${relation.name}" has no link "${name}".${didYouMean(name, names) || help}`);
}
