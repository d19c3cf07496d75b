import {SchemaError, didYouMean} from '../errors/index.js';
import {type Dialect, quoteIdentifier} from '../sql/internal.js';
import {type Codec, replace} from '../types/index.js';
import {Column, bySqlName} from './column.js';
import type {ColumnDefinition, KeyDefinition, RelationDefinition} from './definition.js';
import type {LinksOption} from './links/declared.js';
import {LinkDirectory, type LinkStep} from './links/directory.js';
import {type ForeignKey, type Key, type RecordMaker, Relation} from './relation.js';

/** The options of `open` that shape the catalog. */
export interface CatalogSettings {
	readonly dialect: Dialect;
	readonly records: RecordMaker;
	readonly rename: (name: string) => string;
	/** The `types` option, of which the catalog uses the keys that name columns. */
	readonly types: ReadonlyMap<string, Codec>;
	readonly defaults: ReadonlyMap<string, Readonly<Record<string, () => unknown>>>;
	readonly versionColumn: string | undefined;
	readonly links: LinksOption;
	/** Fits a codec from the `types` option to what the engine sends and takes for a column. */
	readonly adapt: (given: Codec, column: ColumnDefinition) => Codec;
}

const linksOf = (relation: Relation): LinkStep[] => LinkDirectory.of(relation).list();

/** Makes a relation with the options that name it by any of `aliases`. `fault` says why it cannot be used as they ask. */
export function buildRelation(
	definition: RelationDefinition,
	aliases: readonly string[],
	settings: CatalogSettings,
): {relation: Relation; fault: SchemaError | undefined} {
	const {dialect, records, rename, types, defaults, versionColumn, adapt} = settings;
	const columns = definition.columns.map((column, index) => {
		const name = rename(column.name);
		const given =
			types.size > 0 &&
			aliases.map(alias => types.get(`${alias}.${name}`) ?? types.get(`${alias}.${column.name}`)).find(Boolean);
		const own = column.codec.replaced ?? column.codec;
		const codec = given ? replace(own, adapt(given, {...column, codec: own})) : column.codec;
		return new Column(column, {name, type: records.typeOf(codec), index, dialect});
	});
	const named = (name: string): Column | undefined =>
		columns.find(column => column.name === name) ?? bySqlName(columns, name);
	const keyOf = (key: KeyDefinition): Key => ({...key, columns: key.columns.map(name => bySqlName(columns, name)!)});
	const keys = definition.keys.toSorted((a, b) => Number(b.primary) - Number(a.primary)).map(keyOf);
	const hidden = definition.tableOid?.column;
	const suppliers = aliases.flatMap(alias => Object.entries(defaults.get(alias) ?? {}));
	const identifier = keys.find(key => key.columns.every(column => !column.nullable))?.columns ?? [];
	const version = versionColumn === undefined ? undefined : named(versionColumn);
	const relation = new Relation(columns, {
		definition,
		quoted: `${quoteIdentifier(definition.schema, dialect)}.${quoteIdentifier(definition.name, dialect)}`,
		keys,
		indexes: definition.indexes.map(keyOf),
		tableOid:
			hidden && !hidden.unreadable
				? new Column(hidden, {name: hidden.name, type: records.typeOf(hidden.codec), index: columns.length, dialect})
				: undefined,
		identifier,
		// In a relation with no key, a column of that name which is no integer is just data.
		version: version && (identifier.length > 0 || isInteger(version)) ? version : undefined,
		defaults: suppliers.flatMap(([name, supply]) => (named(name) ? [[named(name)!, supply] as const] : [])),
		rename,
		declared: {from: [], onto: [], names: new Map()},
		owner: settings,
		records,
		linksOf,
	});

	const typed = [...types.keys()].flatMap(key =>
		aliases.filter(alias => key.startsWith(`${alias}.`)).map(alias => key.slice(alias.length + 1)),
	);
	// With a schema of the same name as the relation, a key that starts with that name may mean something else.
	const mentioned = [...suppliers.map(([name]) => name), ...typed.filter(name => !name.includes('.'))];
	const fault = faultIn(
		relation,
		mentioned.find(name => !named(name)),
	);
	return {relation, fault: fault === undefined ? clashIn(relation) : new SchemaError(fault)};
}

/** Enters a relation's foreign keys at both their ends. */
export function linkRelation(
	source: Relation,
	find: (name: {schema: string; name: string}) => Relation | undefined,
): void {
	for (const definition of source.facts.definition.foreignKeys) {
		const target = find(definition.target);
		const columns = definition.columns.map(name => soleName(source, name));
		const targetColumns = definition.targetColumns.map(name => soleName(target, name));
		// The role may not see the target, or all of its columns.
		if (!target || columns.includes(undefined) || targetColumns.includes(undefined)) continue;
		const key = {name: definition.name, source, columns, target, targetColumns} as ForeignKey;
		(source.foreignKeys as ForeignKey[]).push(key);
		if (!definition.inherited) (target.referencedBy as ForeignKey[]).push(key);
	}
}

const isInteger = ({native}: Column): boolean => native.kind === 'integer' || native.kind === 'bigint';

/** Two columns have one name in camel case. That is no mistake in the options, so it fails only the use of their relation. */
export class Clash extends SchemaError {}

function twinOf({columns}: Relation, column: Column): Column | undefined {
	return columns.find(other => other !== column && other.name === column.name);
}

function clashIn(relation: Relation): Clash | undefined {
	const column = relation.columns.find(own => own.name !== own.sqlName && twinOf(relation, own));
	if (!column) return undefined;
	const both = `"${column.sqlName}" and "${twinOf(relation, column)!.sqlName}"`;
	return new Clash(
		`The columns ${both} of "${relation.name}" are both "${column.name}" in camel case. Rename one, or drop "naming".`,
	);
}

/** The program's name for a column, if the relation has it and no other has that name. */
function soleName(relation: Relation | undefined, sqlName: string): string | undefined {
	const column = relation && bySqlName(relation.columns, sqlName);
	return column && !twinOf(relation, column) ? column.name : undefined;
}

function faultIn(relation: Relation, unknownColumn: string | undefined): string | undefined {
	const {name, facts} = relation;
	if (unknownColumn !== undefined) {
		const help = didYouMean(unknownColumn, relation.shape.names);
		return `The options name the column "${unknownColumn}" of "${name}", which has no such column.${help}`;
	}

	return facts.version && !isInteger(facts.version)
		? `The version column ${name}.${facts.version.name} must be an integer, and is ${facts.version.type.name}.`
		: undefined;
}
