// The option `links`.
import {RelvarError, SchemaError} from '../../errors/index.js';
import type {RelationName} from '../catalog.js';
import {type Column, areComparable, bySqlName} from '../column.js';
import {type ForeignKey, type Relation, sameRelation} from '../relation.js';

/** A key that the database has no foreign key for. */
interface DeclaredKey {
	readonly columns: readonly string[];
	readonly target: RelationName;
	/** Default: the target's primary key. */
	readonly targetColumns?: readonly string[] | undefined;
}

/** By relation and name, a path of links or a declared key. */
export type LinksOption = Readonly<Record<string, Readonly<Record<string, string | DeclaredKey>>>>;

/** What the option says of one relation. */
export interface Declared {
	readonly from: ForeignKey[];
	readonly onto: ForeignKey[];
	/** Each name's path or key, or why it has none. */
	readonly names: Map<string, string | ForeignKey | SchemaError>;
}

type Find = (name: RelationName) => Relation;

function columnsNamed(relation: Relation, names: readonly string[]): Column[] {
	return names.map(name => bySqlName(relation.columns, name) ?? relation.column(name));
}

function keyFor(source: Relation, name: string, given: DeclaredKey, find: Find): ForeignKey {
	const target = find(given.target);
	const own = columnsNamed(source, given.columns);
	const referred = given.targetColumns ? columnsNamed(target, given.targetColumns) : target.facts.identifier;
	if (referred.length === 0) throw new SchemaError(`"${target.name}" has no primary key, so give targetColumns.`);
	const [columns, targetColumns] = [own, referred].map(all => all.map(column => column.name)) as [string[], string[]];
	if (own.length !== referred.length || own.some((column, at) => !areComparable(column, referred[at]!))) {
		const describe = (all: readonly Column[]): string => all.map(one => `${one.name} ${one.type.name}`).join(', ');
		throw new SchemaError(`(${describe(own)}) cannot refer to (${describe(referred)}) of "${target.name}".`);
	}

	const isSame = (key: ForeignKey): boolean =>
		sameRelation(key.target, target) &&
		[key.columns, key.targetColumns].join(';') === [columns, targetColumns].join(';');
	const known = [...source.foreignKeys, ...source.facts.declared.from].find(isSame);
	if (known) return known;
	const key = {name, source, columns, target, targetColumns};
	source.facts.declared.from.push(key);
	target.facts.declared.onto.push(key);
	return key;
}

/** Says which entry of the option an error is about. */
export function inEntry(relation: string, name: string, error: unknown): SchemaError {
	if (!(error instanceof RelvarError)) throw error;
	return new SchemaError(`The option links is wrong at ${relation}.${name}: ${error.message}`);
}

/** Enters what the option says of one relation. An entry that is wrong fails alone, when it is used. */
export function declareLinks(relation: Relation, entries: LinksOption[string], find: Find): void {
	const {names} = relation.facts.declared;
	for (const [name, given] of Object.entries(entries)) {
		try {
			names.set(name, typeof given === 'string' ? given : keyFor(relation, name, given, find));
		} catch (error) {
			names.set(name, inEntry(relation.name, name, error));
		}
	}
}
