import {type Catalog, type Column, type Relation, linksOf, namesOf} from '../catalog/index.js';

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
		.filter(relation => relation.name !== '_migration')
		.map(relation => [catalog.nameOf(relation), relation] as const);
	return new Map(
		named.filter(([name, relation]) => catalog.find(name) === relation).sort(([a], [b]) => (a < b ? -1 : 1)),
	);
}

interface NamedLink {
	readonly name: string;
	readonly target: Relation;
	readonly kind: 'one' | 'optional' | 'many';
}

/** Each link under its best name, and under that of its constraint. */
export function namedLinks(relation: Relation): NamedLink[] {
	const links = linksOf(relation).flatMap(link => {
		const kind = link.many ? 'many' : link.columns.some(column => column.nullable) ? 'optional' : 'one';
		const names = namesOf(relation, link).filter((name, index) => index === 0 || name === link.key.name);
		return names.map((name): NamedLink => ({name, target: link.target, kind}));
	});
	return links.sort((a, b) => (a.name < b.name ? -1 : 1));
}
