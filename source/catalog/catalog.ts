import {SchemaError, UsageError, describeValue, didYouMean} from '../errors/index.js';
import {type CatalogSettings, Clash, buildRelation, linkRelation} from './build.js';
import {stillHolds} from './changes.js';
import type {CatalogDefinition, RelationDefinition} from './definition.js';
import {declareLinks} from './links/declared.js';
import {findLink} from './links/directory.js';
import type {ForeignKey, Relation} from './relation.js';

/** A relation by its name on the search path, by `'schema.name'`, or by both parts, which may hold any character. */
export type RelationName = string | {readonly schema: string; readonly name: string};

/** What the views of one catalog under different search paths have in common. */
interface Contents {
	readonly definition: CatalogDefinition;
	readonly relations: readonly Relation[];
	readonly bySchema: Map<string, Map<string, Relation>>;
	readonly qualified: Map<string, Relation>;
	/** The relations that were made with the options for their bare names. */
	readonly named: Map<RelationDefinition, Relation>;
	/** Relations that cannot be used as the options ask. Each fails alone, so that a `refresh` never does. */
	readonly faults: Map<Relation, SchemaError>;
	readonly hasNamesakes: boolean;
}

function contentsOf(definition: CatalogDefinition, settings: CatalogSettings): Contents {
	const visible = new Map<string, RelationDefinition>();
	for (const schema of definition.searchPath.toReversed()) {
		for (const relation of definition.relations) if (relation.schema === schema) visible.set(relation.name, relation);
	}

	const contents: Omit<Contents, 'relations' | 'hasNamesakes'> = {
		definition,
		bySchema: new Map(),
		qualified: new Map(),
		named: new Map(),
		faults: new Map(),
	};
	const {bySchema, qualified, named, faults} = contents;
	const relations = definition.relations.map(own => {
		const {schema, name} = own;
		const [full, isVisible] = [`${schema}.${name}`, visible.get(name) === own];
		const {relation, fault} = buildRelation(own, isVisible ? [full, name] : [full], settings);
		if (fault) faults.set(relation, fault);
		if (isVisible) named.set(own, relation);
		if (!qualified.has(full)) qualified.set(full, relation);
		bySchema.set(schema, (bySchema.get(schema) ?? new Map<string, Relation>()).set(name, relation));
		return relation;
	});
	for (const relation of relations) linkRelation(relation, ({schema, name}) => bySchema.get(schema)?.get(name));
	return {...contents, relations, hasNamesakes: new Set(relations.map(({name}) => name)).size < relations.length};
}

/** The relations of a database at one moment, under one search path. */
export class Catalog {
	readonly relations: readonly Relation[];
	readonly searchPath: readonly string[];
	readonly settings: CatalogSettings;
	/** For the catalog of one schema, the database's own, in which a qualified name is sought too. */
	beside: (() => Catalog) | undefined;
	readonly #contents: Contents;
	readonly #found = new Map<string, Relation>();
	readonly #latest = new WeakMap<Relation, Relation>();

	/** With `under`, it is a view of that catalog with another search path. */
	constructor(
		definition: CatalogDefinition,
		settings: CatalogSettings,
		under?: {catalog: Catalog; searchPath: readonly string[]},
	) {
		this.settings = settings;
		this.searchPath = under?.searchPath ?? definition.searchPath;
		this.#contents = under ? under.catalog.#contents : contentsOf(definition, settings);
		this.relations = this.#contents.relations;
		for (const [name, entries] of under ? [] : Object.entries(settings.links)) {
			const relation = this.find(name);
			if (relation) declareLinks(relation, entries, target => this.relation(target));
		}
	}

	get definition(): CatalogDefinition {
		return this.#contents.definition;
	}

	/** Whether relations of different schemas share a name. */
	get hasNamesakes(): boolean {
		return this.#contents.hasNamesakes;
	}

	/** The same relations as a session sees them that has this search path, and any temporary tables that were read. */
	under(path: readonly string[] | undefined): Catalog {
		const {definition} = this.#contents;
		const {temporary} = definition;
		if (path === undefined && temporary === undefined) return this;
		const searchPath = [...(temporary === undefined ? [] : [temporary]), ...(path ?? this.searchPath)];
		const catalog = new Catalog(definition, this.settings, {catalog: this, searchPath});
		catalog.beside = this.beside;
		return catalog;
	}

	hasSchema(name: string): boolean {
		return this.#contents.bySchema.has(name);
	}

	/** A database with no tables yet is opened in order to migrate it, so options may name what it lacks. */
	get isEmpty(): boolean {
		return this.relations.every(({name}) => name === '_migration');
	}

	/** Throws for the first relation that cannot be used as the options ask. */
	check(): void {
		for (const fault of this.#contents.faults.values()) if (!(fault instanceof Clash)) throw fault;
		if (this.isEmpty) return;
		for (const [name, entries] of Object.entries(this.settings.links)) {
			if (!this.find(name))
				throw new SchemaError(`The option links is wrong at ${name}: ${this.#unknown(name).message}`);
			for (const link of Object.keys(entries)) findLink(this.relation(name), link);
		}
	}

	/** Whether two of a relation's columns have one name, so that it cannot be used. */
	clashes(relation: Relation): boolean {
		return this.#contents.faults.get(relation) instanceof Clash;
	}

	/** The shortest name that leads to a relation. */
	nameOf(relation: Relation): string {
		return this.find(relation.name) === relation ? relation.name : `${relation.schema}.${relation.name}`;
	}

	find(name: RelationName): Relation | undefined {
		const {bySchema, qualified} = this.#contents;
		if (typeof name !== 'string')
			return (bySchema.get(name.schema) ?? (this.beside && this.beside().#contents.bySchema.get(name.schema)))?.get(
				name.name,
			);
		let relation = this.#found.get(name);
		if (relation) return relation;
		const schema = this.searchPath.find(own => bySchema.get(own)?.has(name));
		relation = schema === undefined ? qualified.get(name) : this.#byBareName(bySchema.get(schema)!.get(name)!);
		if (relation) this.#found.set(name, relation);
		return relation ?? (this.beside && this.beside().#contents.qualified.get(name));
	}

	relation(name: RelationName): Relation {
		const parts = name as {schema?: unknown; name?: unknown} | null | undefined;
		if (typeof name !== 'string' && (typeof parts?.schema !== 'string' || typeof parts.name !== 'string')) {
			throw new UsageError(`A relation is named by a string or by {schema, name}, not by ${describeValue(name)}.`);
		}

		const relation = this.find(name);
		if (!relation) throw this.#unknown(typeof name === 'string' ? name : `${name.schema}.${name.name}`);
		const fault = this.#contents.faults.get(relation) ?? (this.beside && this.beside().#contents.faults.get(relation));
		if (fault) throw fault;
		return relation;
	}

	/** A relation that may be from an older catalog, if it is still true of its table, and otherwise this catalog's. */
	latest(relation: Relation): Relation {
		let latest = this.#latest.get(relation);
		if (!latest) {
			const own = this.find(relation);
			const successor = own && this.find(own.name)?.schema === own.schema ? this.find(own.name) : own;
			this.#latest.set(relation, (latest = !successor || stillHolds(relation, successor) ? relation : successor));
		}

		return latest;
	}

	/** An option that gives a bare name is for whichever relation that name means. */
	#byBareName(relation: Relation): Relation {
		const {named, faults} = this.#contents;
		const {schema, name, facts} = relation;
		const {types, defaults} = this.settings;
		const known = named.get(facts.definition);
		if (known) return known;
		if (!defaults.has(name) && ![...types.keys()].some(key => key.startsWith(`${name}.`))) return relation;
		const {relation: own, fault} = buildRelation(facts.definition, [`${schema}.${name}`, name], this.settings);
		(own.foreignKeys as ForeignKey[]).push(...relation.foreignKeys);
		(own.referencedBy as ForeignKey[]).push(...relation.referencedBy);
		own.facts.declared = facts.declared;
		if (fault) faults.set(own, fault);
		named.set(facts.definition, own);
		return own;
	}

	#unknown(name: string): SchemaError {
		const elsewhere = this.relations.find(relation => relation.name === name);
		const bare = this.relations.filter(({schema}) => this.searchPath.includes(schema)).map(relation => relation.name);
		const help = elsewhere
			? ` Did you mean "${this.nameOf(elsewhere)}"? Its schema is not on the search path.`
			: didYouMean(name, [...bare, ...this.#contents.qualified.keys()]) ||
				' If it is new, call refresh(); if it is in a schema that was not read, see the "schemas" option.';
		return new SchemaError(`The database has no relation "${name}".${help}`);
	}
}
