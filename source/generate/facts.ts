import {
	type Catalog,
	type Column,
	type Hop,
	type Link,
	LinkDirectory,
	type Relation,
	releasedRanks,
} from '../catalog/index.js';

/** How a column may be written: whether an insert needs it, may leave it out, or may be the only write to set it. */
type Writing = 'required' | 'optional' | 'insert only' | 'generated';

export function writingOf({facts}: Relation, column: Column): Writing {
	if (column.generated) return 'generated';
	if (column.identity === 'always') return 'insert only';
	const supplied = column === facts.version || facts.defaults.some(([other]) => other === column);
	return supplied || column.nullable || column.identity || column.default !== undefined ? 'optional' : 'required';
}

/** The relations that a string can name, by that string, in an order that depends on nothing but the names. */
export function namedRelations(catalog: Catalog): Map<string, Relation> {
	// The record of migrations is no part of a program's schema, and a database that was made otherwise has none.
	const named = catalog.relations
		.filter(relation => relation.name !== '_migration' && !catalog.clashes(relation))
		.map(relation => [catalog.nameOf(relation), relation] as const);
	return new Map(
		named.filter(([name, relation]) => catalog.find(name) === relation).sort(([a], [b]) => (a < b ? -1 : 1)),
	);
}

/** What a module is written with: all that there is, or just what the first release wrote. */
export type Edition = 'current' | 'first';

interface NamedLink {
	readonly name: string;
	readonly link: Link;
	readonly kind: 'one' | 'optional' | 'many';
}

function kindOf({many, hops}: Link): NamedLink['kind'] {
	const mayLack = (hop: Hop): boolean => hop.declared || hop.columns.some(column => column.nullable);
	return many ? 'many' : hops.some(mayLack) ? 'optional' : 'one';
}

/** Each link under its best names, and under that of its constraint. */
export function namedLinks(relation: Relation, edition: Edition = 'current'): NamedLink[] {
	const directory = LinkDirectory.of(relation);
	const links = new Map<string, Link>();
	for (const {name, link} of edition === 'first' ? [] : directory.list()) {
		const camel = relation.facts.rename(name);
		links.set(name, link);
		if (directory.givenNames.includes(name) && directory.named(camel).every(other => other === link))
			links.set(camel, link);
	}

	for (const link of directory.natural) {
		const names = directory.namesOf(link);
		const released = names.filter(name => link.names.indexOf(name) < releasedRanks);
		const constraint = link.hops[0]!.key.name;
		const first = released.filter((name, index) => index === 0 || name === constraint);
		const alike = first.map(relation.facts.rename).filter(name => names.includes(name));
		const later = [directory.nameOf(link) ?? [], alike].flat();
		for (const name of edition === 'first' ? first : [...first, ...later]) links.set(name, link);
	}

	return [...links]
		.map(([name, link]) => ({name, link, kind: kindOf(link)}))
		.sort((a, b) => (a.name < b.name ? -1 : 1));
}
