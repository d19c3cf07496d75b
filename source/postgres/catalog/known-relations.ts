import type {Catalog, RelationDefinition} from '../../catalog/index.js';
import {LruCache, longestCached} from '../../connection/index.js';
import {tablesIn} from '../../sql/internal.js';

/** A relation, and the SQL by which a statement names it. */
export interface Mention {
	readonly relation: RelationDefinition;
	readonly sql: string;
}

const byCatalog = new WeakMap<Catalog, KnownRelations>();

/** Finds the relations of a call's catalog by the names that SQL and the server's errors give. */
export class KnownRelations {
	readonly #mentions = new LruCache<{readonly all: readonly Mention[] | undefined}>(500);
	readonly #catalog: Catalog;

	private constructor(catalog: Catalog) {
		this.#catalog = catalog;
	}

	static of(catalog: Catalog | undefined): KnownRelations | undefined {
		if (catalog && !byCatalog.has(catalog)) byCatalog.set(catalog, new KnownRelations(catalog));
		return catalog && byCatalog.get(catalog);
	}

	find(name: string | undefined, schema: string | undefined): RelationDefinition | undefined {
		const schemas = schema === undefined ? this.#catalog.searchPath : [schema];
		return schemas.map(own => this.#catalog.find({schema: own, name: name ?? ''})).find(Boolean)?.facts.definition;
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
