import {
	type Cells,
	type Link,
	type Relation,
	describeLinks,
	findLink,
	linksNamed,
	linksOf,
	sameRelation,
} from '../catalog/index.js';
import {type Connection, type Engine, lookUp} from '../engine/index.js';
import {SchemaError, UsageError, describeValue} from '../errors/index.js';
import {Row, cellsOf, keyText} from '../record/index.js';
import {type FilterCompiler, type Predicate, allOf} from './filters/filter.js';

/** The links to load, each with those to load from its records in turn. */
export type LinkTree = Map<Link, LinkTree>;

export function linkTree(relation: Relation, paths: readonly string[]): LinkTree {
	const root: LinkTree = new Map();
	for (const path of paths) {
		if (typeof path !== 'string')
			throw new UsageError(`with takes the names of links, and got ${describeValue(path)}.`);
		let [from, tree] = [relation, root];
		for (const steps = path.split('.'); steps.length > 0;) {
			// A link's own name may have dots, so the longest name that is known wins.
			const known = (_: string, last: number): boolean =>
				linksNamed(linksOf(from), steps.slice(0, last + 1).join('.')).length > 0;
			const link = findLink(from, steps.splice(0, Math.max(1, steps.findLastIndex(known) + 1)).join('.'));
			if (!tree.has(link)) tree.set(link, new Map());
			[from, tree] = [link.target, tree.get(link)!];
		}
	}

	return root;
}

function keyOf(record: Row, link: Link): Cells {
	const key = cellsOf(link.columns, record.cells());
	const absent = link.columns[key.indexOf(undefined)];
	if (!absent) return key;
	const why = record.isNew ? 'is not set' : 'was not selected';
	throw new UsageError(`The link ${link.key.name} needs ${record.relation.name}.${absent.name}, which ${why}.`);
}

/** Loads each link with one query. Records that refer to one parent share its record. */
export async function loadLinks(
	engine: Engine,
	connection: Connection,
	records: readonly Row[],
	tree: LinkTree,
): Promise<void> {
	for (const [link, further] of tree) {
		const {target, many} = link;
		const keys: Cells[] = [];
		const places = new Map<string, number>();
		const placeOf = records.map(record => {
			const key = keyOf(record, link);
			if (key.includes(null)) return -1;
			const text = keyText(key);
			if (!places.has(text)) places.set(text, keys.push(key) - 1);
			return places.get(text)!;
		});
		const found = keys.map((): Row[] => []);
		const orderBy = many ? target.facts.identifier : [];
		const lookup = {
			relation: target,
			columns: link.targetColumns,
			keyColumns: link.columns,
			keys,
			orderBy,
			only: !many,
		};
		await lookUp(engine, connection, lookup, (index, cells) => found[index]!.push(new Row(target.shape, cells)));
		for (const [index, record] of records.entries()) {
			const linked = found[placeOf[index]!] ?? [];
			record.setLink(link, many ? linked : (linked[0] ?? null));
		}

		if (further.size > 0) await loadLinks(engine, connection, found.flat(), further);
	}
}

/** The link from a record's relation to `relation`. A name is read as the record sees it, else as `relation` does. */
function linkTo(own: Relation, relation: Relation, name: string | undefined): Link {
	const links = linksOf(own).filter(link => sameRelation(link.target, relation));
	let found = name === undefined ? links : linksNamed(links, name);
	if (name !== undefined && found.length === 0) {
		const reverse = linksNamed(linksOf(relation), name);
		const mirrors = (link: Link, other: Link): boolean =>
			other.key.name === link.key.name && other.many !== link.many && sameRelation(other.target, own);
		found = links.filter(link => reverse.some(other => mirrors(link, other)));
	}

	if (found.length === 1) return found[0]!;
	const pair = `"${own.name}" and "${relation.name}"`;
	if (links.length === 0) throw new SchemaError(`No foreign key joins ${pair}.`);
	const problem =
		found.length > 0 ? `The link between ${pair} is ambiguous` : `No link between ${pair} is named "${name!}"`;
	throw new SchemaError(`${problem}. Name one of ${describeLinks(own, found.length > 0 ? found : links)}.`);
}

/** The filter for the rows that a foreign key joins to a record. */
export function linkedTo({engine, relation}: FilterCompiler, record: unknown, name: string | undefined): Predicate {
	if (!(record instanceof Row) || !record.shape.relation) {
		throw new UsageError(`for takes a record of a relation, and got ${describeValue(record)}.`);
	}

	const link = linkTo(record.relation, relation, name);
	const key = keyOf(record, link);
	const {origin, definition} = relation.facts;
	return allOf([
		...link.targetColumns.map(
			(column, index) => key[index] !== null && engine.syntax.compare(column, '=', key[index]!, link.columns[index]),
		),
		// A foreign key refers to a table's own rows, and not to those that it has by inheritance.
		link.many || !origin || engine.syntax.compare(origin, '=', definition.origin!.own),
	]);
}
