import {SchemaError, didYouMean} from '../../errors/index.js';
import {snakeCase} from '../../sql/internal.js';
import type {Relation} from '../relation.js';
import {inEntry} from './declared.js';
import {crossings, hopsOf} from './junctions.js';
import {type Link, checkDepth, hopOf, linkOver, sameLink} from './link.js';
import {junctionNames, keyNames, keyRanks, stemRank} from './names.js';

/** One link of a path, with the name that it has there. */
export interface LinkStep {
	readonly name: string;
	readonly link: Link;
}

const directories = new WeakMap<Relation, LinkDirectory>();

/** The links of one relation, and what each name means. */
export class LinkDirectory {
	/** Those that its keys and junctions give it. */
	readonly natural: readonly Link[];
	readonly #relation: Relation;
	readonly #byName = new Map<string, Link[]>();
	readonly #given = new Map<string, Link>();
	/** A path in the option may start with the name that it takes over. */
	readonly #resolving = new Set<string>();

	private constructor(relation: Relation) {
		const children = hopsOf(relation, true);
		this.#relation = relation;
		this.natural = [
			...[...hopsOf(relation, false), ...children].map(hop => linkOver('key', [hop], keyNames(hop))),
			...children.flatMap(crossings).map(hops => linkOver('junction', hops, junctionNames(hops[1]!))),
		];
		const ranks = new Map<string, number>();
		for (const link of this.natural) {
			for (const [rank, name] of link.names.entries()) {
				if (!name || rank > (ranks.get(name) ?? rank)) continue;
				if (rank !== ranks.get(name)) this.#byName.set(name, []);
				ranks.set(name, rank);
				this.#byName.get(name)!.push(link);
			}
		}
	}

	static of(relation: Relation): LinkDirectory {
		let directory = directories.get(relation);
		if (!directory) directories.set(relation, (directory = new LinkDirectory(relation)));
		return directory;
	}

	/** The links of a path such as `inventory.film`. */
	static steps(relation: Relation, path: string): LinkStep[] {
		const steps: LinkStep[] = [];
		const words = path.split('.');
		for (let from = relation; words.length > 0; from = steps.at(-1)!.link.target) {
			checkDepth('The path', steps.length + 1);
			const directory = LinkDirectory.of(from);
			// A link's own name may have dots, so the longest name that is known wins.
			const last = words.slice(0, 8).findLastIndex((_, at) => directory.has(words.slice(0, at + 1).join('.')));
			const name = words.splice(0, Math.max(1, last + 1)).join('.');
			steps.push({name, link: directory.find(name)});
		}

		return steps;
	}

	/** The names that the option gives. */
	get givenNames(): string[] {
		return [...this.#relation.facts.declared.names.keys()];
	}

	has(name: string): boolean {
		return this.#byName.has(name) || this.#entryFor(name) !== undefined;
	}

	/** The links that a name could mean. */
	named(name: string): readonly Link[] {
		const entry = this.#entryFor(name);
		return entry === undefined ? (this.#byName.get(name) ?? []) : [this.#resolve(entry)];
	}

	find(name: string): Link {
		const found = this.named(name);
		if (found.length === 1) return found[0]!;
		throw found.length > 1 ? this.#ambiguous(name, found) : this.#unknown(name);
	}

	/** The names that mean this link and no other, by rank. */
	namesOf(link: Link): string[] {
		const means = (name: string): boolean =>
			this.#entryFor(name) === undefined && this.#byName.get(name)!.every(other => other === link);
		return [...new Set(link.names)].filter(name => name !== undefined).filter(means);
	}

	/** The name that reads best. */
	nameOf(link: Link): string | undefined {
		const names = this.namesOf(link);
		return names.find(name => link.names.indexOf(name) % keyRanks === stemRank) ?? names[0];
	}

	/** Each link that has a name, under those that the option gives it, or else its best. */
	list(): LinkStep[] {
		// The error of an entry that is wrong lists the links in its turn.
		const given = this.givenNames.flatMap(name => {
			try {
				return this.#resolving.size > 0 ? [] : {name, link: this.#resolve(name)};
			} catch {
				return [];
			}
		});
		const others = this.natural.filter(link => !given.some(step => step.link === link));
		const named = others.map(link => ({name: this.nameOf(link), link}));
		return [...named.filter((step): step is LinkStep => step.name !== undefined), ...given];
	}

	describe(links: readonly Link[]): string {
		const describe = (link: Link): string => {
			const {source, columns, target, name} = link.hops.at(-1)!.key;
			if (link.kind !== 'key') return `"${this.#pathOf(link)}" (the ${target.name} rows by way of ${source.name})`;
			const what = link.many ? `the ${source.name} rows that refer to it by` : `the ${target.name} it refers to by`;
			return `"${this.#pathOf(link)}" (${what} ${columns.join(', ')}; constraint ${name})`;
		};

		return links.map(describe).join(', ');
	}

	/** A path that means a link, whether or not it has a name. */
	#pathOf({hops}: Link): string {
		const names = hops.map((hop, at) => {
			const directory = at === 0 ? this : LinkDirectory.of(hops[at - 1]!.target);
			const own = directory.natural.find(link => sameLink(link, linkOver('key', [hop])))!;
			return directory.nameOf(own) ?? hop.key.name;
		});
		return names.join('.');
	}

	#entryFor(name: string): string | undefined {
		const {declared, rename} = this.#relation.facts;
		if (declared.names.size === 0) return undefined;
		const alike = (given: string): boolean => rename(given) === name && !this.#byName.has(name);
		const entry = declared.names.has(name) ? name : this.givenNames.find(alike);
		return entry === undefined || this.#resolving.has(entry) ? undefined : entry;
	}

	#resolve(name: string): Link {
		const entry = this.#relation.facts.declared.names.get(name)!;
		if (entry instanceof SchemaError) throw entry;
		if (this.#given.has(name)) return this.#given.get(name)!;
		this.#resolving.add(name);
		try {
			const hops =
				typeof entry === 'string'
					? LinkDirectory.steps(this.#relation, entry).flatMap(({link}) => link.hops)
					: [hopOf(entry, false)];
			checkDepth('The path', hops.length);
			const path = linkOver('path', hops);
			this.#given.set(name, this.natural.find(link => sameLink(link, path)) ?? path);
			return this.#given.get(name)!;
		} catch (error) {
			throw inEntry(this.#relation.name, name, error);
		} finally {
			this.#resolving.delete(name);
		}
	}

	#option(name: string, entry: string): string {
		const key = (word: string): string => (/^[a-z_]\w*$/i.test(word) ? word : JSON.stringify(word));
		return `{links: {${key(this.#relation.name)}: {${key(name)}: ${entry}}}}`;
	}

	#ambiguous(name: string, found: readonly Link[]): SchemaError {
		const option = this.#option(name, `'${this.#pathOf(found[0]!)}'`);
		return new SchemaError(
			`The link "${name}" of "${this.#relation.name}" is ambiguous. Choose one of ${this.describe(found)}, or settle it in open, as by ${option}.`,
		);
	}

	#unknown(given: unknown): SchemaError {
		const {name: own, columns} = this.#relation;
		const name = String(given).slice(0, 200);
		const listed = this.list();
		const names = listed.map(step => step.name);
		const choices = names.length > 0 ? `Its links are ${names.join(', ')}.` : 'No foreign key leads from it or to it.';
		const column = columns.find(({sqlName}) => snakeCase(sqlName) === `${snakeCase(name)}_id`);
		const unnamed = column ? undefined : this.natural.find(link => !listed.some(step => step.link === link));
		const entry = unnamed ? `'${this.#pathOf(unnamed)}'` : `{columns: ['${column?.name ?? '…'}'], target: '…'}`;
		return new SchemaError(
			`Relation "${own}" has no link "${name}".${didYouMean(name, names)} ${choices} To add it, give open an option such as ${this.#option(name, entry)}.`,
		);
	}
}

export const findLink = (relation: Relation, name: string): Link => LinkDirectory.of(relation).find(name);
