import type {CatalogDefinition, RelationDefinition} from '../../catalog/index.js';
import {LruCache, longestCached} from '../../connection/index.js';
import {tablesIn} from '../../sql/internal.js';

/** A relation, and the SQL by which a statement names it. */
export interface Mention {
	readonly relation: RelationDefinition;
	readonly sql: string;
}

const ofTenants = new WeakMap<CatalogDefinition, KnownRelations>();

/** The relations as the engine last read them, for what it must know of them below the session. */
export class KnownRelations {
	readonly #mentions = new LruCache<{readonly all: readonly Mention[] | undefined}>(500);
	#catalog: CatalogDefinition = {searchPath: [], relations: []};

	/** Those of a tenant's catalog. */
	static of(catalog: CatalogDefinition): KnownRelations {
		if (!ofTenants.has(catalog)) ofTenants.set(catalog, new KnownRelations()).get(catalog)!.learn(catalog);
		return ofTenants.get(catalog)!;
	}

	learn(catalog: CatalogDefinition): void {
		this.#catalog = catalog;
		this.#mentions.clear();
	}

	find(name: string | undefined, schema: string | undefined): RelationDefinition | undefined {
		const {relations, searchPath} = this.#catalog;
		const namesakes = relations.filter(relation => relation.name === name);
		const schemas = schema === undefined ? searchPath : [schema];
		return schemas.map(own => namesakes.find(relation => relation.schema === own)).find(Boolean);
	}

	/** The relations that hand-written SQL names, or `undefined` if it names none, or one that is not known. */
	mentionedIn(text: string): readonly Mention[] | undefined {
		if (text.length > longestCached) return undefined;
		return (this.#mentions.get(text) ?? this.#mentions.set(text, {all: this.#scan(text)})).all;
	}

	#scan(text: string): Mention[] | undefined {
		const found = new Map<RelationDefinition, Mention>();
		for (const {name, schema, start, end} of tablesIn(text, 'postgres')) {
			const relation = this.find(name, schema);
			if (!relation) return undefined;
			found.set(relation, {relation, sql: text.slice(start, end)});
		}

		return found.size > 0 ? [...found.values()] : undefined;
	}
}
