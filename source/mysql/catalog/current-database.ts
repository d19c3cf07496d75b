import type {RelationDefinition} from '../../catalog/index.js';
import {LruCache, longestCached} from '../../connection/index.js';
import {quoteIdentifier, tablesIn} from '../../sql/internal.js';

/** What a bare name means on all the sessions of one `Database`. */
export class CurrentDatabase {
	/** The option `schemas`. */
	readonly given: readonly string[] | undefined;
	/** The database that each session uses: that of the first, until the program chooses another. */
	name: string | null | undefined;
	#original: string | null | undefined;
	/** The names that `schemas` finds in another database than the one in use, each with that database. */
	#elsewhere = new Map<string, string>();
	readonly #qualified = new LruCache<string>(500);

	constructor(given: readonly string[] | undefined) {
		this.given = given && [...new Set(given)];
	}

	/** The search path as it was at first. */
	get opened(): readonly string[] {
		return this.given ?? (this.#original ? [this.#original] : []);
	}

	get searchPath(): readonly string[] {
		return this.name && this.name !== this.#original ? [this.name] : this.opened;
	}

	meet(name: string | null): void {
		if (this.name === undefined) this.name = this.#original = name;
	}

	learn(relations: readonly RelationDefinition[]): void {
		const found = new Map<string, string>();
		for (const schema of this.given ? this.searchPath.toReversed() : [])
			for (const relation of relations) if (relation.schema === schema) found.set(relation.name, schema);
		this.#elsewhere = new Map([...found].filter(([, schema]) => schema !== this.name));
		this.#qualified.clear();
	}

	/** A session has one database and no search path, so the names that `schemas` finds in another are given theirs. */
	qualify(text: string): string {
		if (this.#elsewhere.size === 0) return text;
		let qualified = this.#qualified.get(text);
		if (qualified !== undefined) return qualified;
		qualified = text;
		for (const {name, schema, start} of tablesIn(text, 'mysql').sort((a, b) => b.start - a.start)) {
			const database = schema === undefined ? this.#elsewhere.get(name) : undefined;
			if (database)
				qualified = `${qualified.slice(0, start)}${quoteIdentifier(database, 'mysql')}.${qualified.slice(start)}`;
		}

		return text.length > longestCached ? qualified : this.#qualified.set(text, qualified);
	}
}
