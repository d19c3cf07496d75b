// Which table the rows of a record expression come from.
import {type Relation, sameRelation} from '../catalog/index.js';
import {type QueryBlock, type TableReference, nameIn} from '../sql/internal.js';
import type {Source} from './expressions.js';

/** The relation that a reference names, if the catalog has it. */
export function tableOf({catalog}: Source, {name, schema}: TableReference): Relation | undefined {
	return name === undefined ? undefined : catalog.find(schema === undefined ? name : {schema, name});
}

export function isTable(source: Source, table: TableReference, relation: Relation): boolean {
	const found = tableOf(source, table);
	return found !== undefined && sameRelation(found, relation);
}

/** The table that a query calls by a name. */
export function tableCalled({catalog}: Source, {tables}: QueryBlock, name: string): TableReference | undefined {
	const {dialect} = catalog.settings;
	const spelt = name.startsWith('"') || name.startsWith('`') ? 'quoted' : 'word';
	return tables.find(({alias}) => alias && nameIn(alias, dialect) === nameIn({kind: spelt, text: name}, dialect));
}

/** Whether rows that are read from there may be the relation's own. Of a view or a function, that is the caller's word. */
export function mayBeOf(
	source: Source,
	table: TableReference,
	relation: Relation,
	seen = new Set<QueryBlock>(),
): boolean {
	if (table.query) return rowBranches(table.query).every(block => blockMayBeOf(source, block, relation, seen));
	const found = tableOf(source, table);
	if (!found || sameRelation(found, relation)) return true;
	const isOpen = ({kind}: Relation): boolean => kind.endsWith('view') || kind === 'foreign table';
	const isPartitioned = ({kind}: Relation): boolean => kind.startsWith('partition');
	return isOpen(found) || isOpen(relation) || (isPartitioned(found) && isPartitioned(relation));
}

export function blockMayBeOf(
	source: Source,
	block: QueryBlock,
	relation: Relation,
	seen = new Set<QueryBlock>(),
): boolean {
	if (seen.has(block)) return true;
	if (block.tables.length === 0) return block.branches.length === 1;
	return block.tables.some(table => mayBeOf(source, table, relation, new Set(seen).add(block)));
}

/** The branches that give rows. Those after INTERSECT and EXCEPT only take some away. */
export const rowBranches = (branches: readonly QueryBlock[]): QueryBlock[] =>
	branches.filter(({operator}) => operator === undefined || operator === 'union');

/** Whether a column with no table before it could take the relation's key from another table of the query. */
export function hasKeyRival(source: Source, {tables}: QueryBlock, relation: Relation): boolean {
	if (tables.length < 2 || tables.some(table => isTable(source, table, relation))) return false;
	const key = relation.facts.identifier.map(column => column.sqlName);
	return tables.some(
		table =>
			!mayBeOf(source, table, relation) && tableOf(source, table)?.columns.some(({sqlName}) => key.includes(sqlName)),
	);
}
