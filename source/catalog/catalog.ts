import {SchemaError, UsageError, describeValue, didYouMean} from '../errors/index.js';
import {type Dialect, quoteIdentifier} from '../sql/internal.js';
import {type Codec, replace} from '../types/index.js';
import {Column} from './column.js';
import type {CatalogDefinition, ColumnDefinition, RelationDefinition} from './definition.js';
import {type ForeignKey, type RecordMaker, Relation} from './relation.js';

/** A relation by its name on the search path, by `'schema.name'`, or by both parts, which may hold any character. */
export type RelationName = string | {readonly schema: string; readonly name: string};

/** The options of `open` that shape the catalog. */
export interface CatalogSettings {
	readonly dialect: Dialect;
	readonly records: RecordMaker;
	readonly rename: (name: string) => string;
	/** The `types` option, of which the catalog uses the keys that name columns. */
	readonly types: ReadonlyMap<string, Codec>;
	readonly defaults: ReadonlyMap<string, Readonly<Record<string, () => unknown>>>;
	readonly versionColumn: string | undefined;
	/** Fits a codec from the `types` option to what the engine sends and takes for a column. */
	readonly adapt: (given: Codec, column: ColumnDefinition) => Codec;
}

/** The relations of a database at one moment. */
export class Catalog {
	readonly relations: readonly Relation[];
	readonly searchPath: readonly string[];
	readonly settings: CatalogSettings;
	readonly #bySchema = new Map<string, Map<string, Relation>>();
	readonly #byText = new Map<string, Relation>();
	/** Relations that cannot be used as the options ask. Each fails alone, so that a `refresh` never does. */
	readonly #faults = new Map<Relation, SchemaError>();

	constructor(definition: CatalogDefinition, settings: CatalogSettings) {
		this.settings = settings;
		this.searchPath = definition.searchPath;
		const visible = new Map<string, RelationDefinition>();
		for (const schema of definition.searchPath.toReversed()) {
			for (const relation of definition.relations) if (relation.schema === schema) visible.set(relation.name, relation);
		}

		this.relations = definition.relations.map(relation => {
			const qualified = `${relation.schema}.${relation.name}`;
			return this.#add(relation, visible.get(relation.name) === relation ? [qualified, relation.name] : [qualified]);
		});
		for (const relation of this.relations) this.#link(relation);
	}

	/** Throws for the first relation that cannot be used as the options ask. */
	check(): void {
		for (const fault of this.#faults.values()) throw fault;
	}

	/** The shortest name that leads to a relation. */
	nameOf(relation: Relation): string {
		return this.#byText.get(relation.name) === relation ? relation.name : `${relation.schema}.${relation.name}`;
	}

	find(name: RelationName): Relation | undefined {
		return typeof name === 'string' ? this.#byText.get(name) : this.#bySchema.get(name.schema)?.get(name.name);
	}

	relation(name: RelationName): Relation {
		const parts = name as {schema?: unknown; name?: unknown} | null | undefined;
		if (typeof name !== 'string' && (typeof parts?.schema !== 'string' || typeof parts.name !== 'string')) {
			throw new UsageError(`A relation is named by a string or by {schema, name}, not by ${describeValue(name)}.`);
		}

		const relation = this.find(name);
		if (!relation) throw this.#unknown(typeof name === 'string' ? name : `${name.schema}.${name.name}`);
		if (this.#faults.size > 0 && this.#faults.has(relation)) throw this.#faults.get(relation)!;
		return relation;
	}

	#unknown(name: string): SchemaError {
		const elsewhere = this.relations.find(relation => relation.name === name);
		const help = elsewhere
			? ` Did you mean "${this.nameOf(elsewhere)}"? Its schema is not on the search path.`
			: didYouMean(name, this.#byText.keys()) ||
				' If it is new, call refresh(); if it is in a schema that was not read, see the "schemas" option.';
		return new SchemaError(`The database has no relation "${name}".${help}`);
	}

	#add(definition: RelationDefinition, aliases: string[]): Relation {
		const {dialect, records, rename, types, defaults, versionColumn, adapt} = this.settings;
		const columns = definition.columns.map((column, index) => {
			const name = rename(column.name);
			const given =
				types.size > 0 &&
				aliases.map(alias => types.get(`${alias}.${name}`) ?? types.get(`${alias}.${column.name}`)).find(Boolean);
			const own = column.codec.replaced ?? column.codec;
			const codec = given ? replace(own, adapt(given, {...column, codec: own})) : column.codec;
			return new Column(column, {name, type: records.typeOf(codec), index, dialect});
		});
		const named = (name: string | undefined): Column | undefined =>
			columns.find(column => column.name === name) ?? columns.find(column => column.sqlName === name);
		const keys = definition.keys
			.toSorted((a, b) => Number(b.primary) - Number(a.primary))
			.map(key => ({name: key.name, columns: key.columns.map(name => bySqlName(columns, name)!)}));
		const suppliers = aliases.flatMap(alias => Object.entries(defaults.get(alias) ?? {}));
		const identifier = keys.find(key => key.columns.every(column => !column.nullable))?.columns ?? [];
		const version = versionColumn === undefined ? undefined : named(versionColumn);
		const relation = new Relation(columns, {
			definition,
			quoted: `${quoteIdentifier(definition.schema, dialect)}.${quoteIdentifier(definition.name, dialect)}`,
			keys,
			identifier,
			// In a relation with no key, a column of that name which is no integer is just data.
			version: version && (identifier.length > 0 || isInteger(version)) ? version : undefined,
			defaults: suppliers.flatMap(([name, supply]) => (named(name) ? [[named(name)!, supply] as const] : [])),
			rename,
			owner: this.settings,
			records,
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
		if (fault) this.#faults.set(relation, new SchemaError(fault));

		const siblings = this.#bySchema.get(relation.schema) ?? new Map<string, Relation>();
		this.#bySchema.set(relation.schema, siblings.set(relation.name, relation));
		for (const alias of aliases) {
			if (alias === relation.name || !this.#byText.has(alias)) this.#byText.set(alias, relation);
		}

		return relation;
	}

	#link(source: Relation): void {
		for (const definition of source.facts.definition.foreignKeys) {
			const target = this.find(definition.target);
			const columns = definition.columns.map(name => bySqlName(source.columns, name)?.name);
			const targetColumns = definition.targetColumns.map(name => bySqlName(target?.columns ?? [], name)?.name);
			// The role may not see the target, or all of its columns.
			if (!target || columns.includes(undefined) || targetColumns.includes(undefined)) continue;
			const key = {name: definition.name, source, columns, target, targetColumns} as ForeignKey;
			(source.foreignKeys as ForeignKey[]).push(key);
			if (!definition.inherited) (target.referencedBy as ForeignKey[]).push(key);
		}
	}
}

const isInteger = ({native}: Column): boolean => native.kind === 'integer' || native.kind === 'bigint';

function bySqlName(columns: readonly Column[], name: string): Column | undefined {
	return columns.find(column => column.sqlName === name);
}

function faultIn(relation: Relation, unknownColumn: string | undefined): string | undefined {
	const {columns, name, facts} = relation;
	if (unknownColumn !== undefined) {
		const help = didYouMean(unknownColumn, relation.shape.names);
		return `The options name the column "${unknownColumn}" of "${name}", which has no such column.${help}`;
	}

	for (const column of columns) {
		const twin =
			column.name !== column.sqlName && columns.find(other => other !== column && other.name === column.name);
		if (twin) {
			const both = `"${column.sqlName}" and "${twin.sqlName}"`;
			return `The columns ${both} of "${name}" are both "${column.name}" in camel case. Rename one, or drop "naming".`;
		}
	}

	return facts.version && !isInteger(facts.version)
		? `The version column ${name}.${facts.version.name} must be an integer, and is ${facts.version.type.name}.`
		: undefined;
}
