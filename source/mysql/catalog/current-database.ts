import type {RelationDefinition} from '../../catalog/index.js';
import {LruCache, longestCached} from '../../connection/index.js';
import {type Token, codeOf, nameIn, quoteIdentifier, tablesIn} from '../../sql/internal.js';

/** The index of the name that ALTER TABLE or RENAME TABLE gives to the table at an offset, or -1. */
function newNameAfter(code: readonly Token[], start: number): number {
	const word = (at: number): string => code[at]?.text.toLowerCase() ?? '';
	const table = code.findIndex(token => token.start === start);
	if (word(0) === 'rename') return word(table + 1) === 'to' ? table + 2 : -1;
	if (word(0) !== 'alter' || !/^(?:table|exists)$/.test(word(table - 1))) return -1;
	const at = code.findIndex((_, index) => word(index) === 'rename' && !/^(?:column|index|key)$/.test(word(index + 1)));
	const name = at + (/^(?:to|as)$/.test(word(at + 1)) ? 2 : 1);
	return at >= 0 && name < code.length ? name : -1;
}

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

	learnFromFirstSession(name: string | null): void {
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
		for (const [start, database] of [...this.#places(text)].sort(([a], [b]) => b - a))
			qualified = `${qualified.slice(0, start)}${quoteIdentifier(database, 'mysql')}.${qualified.slice(start)}`;
		return text.length > longestCached ? qualified : this.#qualified.set(text, qualified);
	}

	/** The offsets of the bare names that need a database, each with that database. */
	#places(text: string): Map<number, string> {
		const places = new Map<number, string>();
		const renamed = new Map<string, string | undefined>();
		const code = /^\W*(?:alter|rename|create)\b/i.test(text) ? codeOf(text, 'mysql') : [];
		const word = (at: number): string => code[at]?.text.toLowerCase() ?? '';
		const trigger =
			word(0) === 'create'
				? code.findIndex((_, at) => /^(?:before|after)$/.test(word(at)) && word(at + 2) === 'on')
				: -1;
		for (const [index, {name, schema, start}] of tablesIn(text, 'mysql').entries()) {
			const database = schema === undefined ? (renamed.has(name) ? renamed : this.#elsewhere).get(name) : undefined;
			if (database) places.set(start, database);
			// A table's new name and its trigger's belong in the table's database.
			const own = trigger > 0 && index === 0 ? trigger - 1 : newNameAfter(code, start);
			if (!code[own] || word(own - 1) === '.' || word(own + 1) === '.') continue;
			renamed.set(nameIn(code[own], 'mysql'), database);
			if (database) places.set(code[own].start, database);
		}

		return places;
	}
}
