import {type Column, type Link, sameKey, sameLink} from '../../catalog/index.js';
import {keyText} from '../cells/cells.js';
import type {Row} from '../row.js';
import {type LinkEdit, type LinkTarget, isKey, keyColumnsOf} from './edits.js';

/** What `with` has loaded under one name. */
export interface Alias {
	readonly name: string;
	/** A fragment has none. */
	readonly link: Link | undefined;
	/** Whether it is all that the link leads to, and so answers to the link's other names too. */
	readonly whole: boolean;
}

type Linked = Row | Row[] | null;

/** A value that is no record is decoded anew for each reader. */
export type Loaded = Linked | (() => unknown);

/** A text that is the same for targets that are known to be one row. */
function identityOf(link: Link, target: LinkTarget): unknown {
	if (isKey(target)) return keyText(target);
	const {stored} = target.lenientState();
	const key = keyColumnsOf(link).map(({name}) => stored?.[target.shape.find(name) ?? -1]);
	return key.length === 0 || key.includes(undefined) ? target : keyText(key);
}

/** What a link holds after these edits, if that can be known without the server. */
function edited(link: Link, loaded: Linked | undefined, edits: readonly LinkEdit[]): Linked | undefined {
	let targets = loaded === undefined ? undefined : new Map<unknown, LinkTarget>();
	for (const record of [loaded ?? []].flat()) targets!.set(identityOf(link, record), record);
	for (const {action, targets: own} of edits) {
		const before = targets;
		if (action === 'replace') targets = new Map();
		for (const target of own) {
			const identity = identityOf(link, target);
			if (action === 'remove') targets?.delete(identity);
			else targets?.set(identity, isKey(target) ? (before?.get(identity) ?? target) : target);
		}
	}

	const all = targets && [...targets.values()];
	if (!all || all.some(isKey)) return undefined;
	return link.many ? (all as Row[]) : ((all[0] as Row | undefined) ?? null);
}

const sharesKey = (a: Link | undefined, b: Link): boolean =>
	a?.hops.some(({key}) => sameKey(key, b.hops[0]!.key)) === true;

/** What one record has loaded of its links, and its changes to them. */
export class RecordLinks {
	#aliases: Alias[] = [];
	#values: Loaded[] = [];
	#edits: LinkEdit[] | undefined;

	get edits(): readonly LinkEdit[] {
		return this.#edits ?? [];
	}

	get loaded(): (readonly [Alias, Loaded])[] {
		return this.#aliases.map((alias, at) => [alias, this.#values[at]!]);
	}

	load(alias: Alias, value: Loaded): void {
		let at = 0;
		while (at < this.#aliases.length && this.#aliases[at]!.name !== alias.name) at++;
		this.#aliases[at] = alias;
		this.#values[at] = value;
	}

	edit(edit: LinkEdit): void {
		(this.#edits ??= []).push(edit);
	}

	/** What a name has, with the edits that are pending. `find` gives the link, if no alias has the name. */
	read(name: string, find: () => Link, isNew: boolean): Loaded | undefined {
		const at = this.#aliases.findIndex(alias => alias.name === name);
		const alias = this.#aliases[at];
		if (alias && !(alias.whole && this.#edits)) return this.#values[at];
		return this.#view(alias?.link ?? find(), this.edits, isNew, at);
	}

	/** All that `read` would give. */
	each(isNew: boolean, take: (name: string, value: Loaded) => void): void {
		for (let at = 0; !this.#edits && at < this.#aliases.length; at++) take(this.#aliases[at]!.name, this.#values[at]!);
		if (!this.#edits) return;
		for (const [name, link] of new Map([...this.#aliases, ...this.#edits].map(own => [own.name, own.link]))) {
			const value = this.read(name, () => link!, isNew);
			if (value !== undefined) take(name, value);
		}
	}

	/** Drops what was loaded by way of a column. With `edits`, a pending parent in that column goes too. */
	forget(changed: Column, edits: boolean): void {
		const {sqlName} = changed;
		const uses = (link: Link | undefined): boolean => link?.columns.some(column => column.sqlName === sqlName) === true;
		this.#drop(({link}) => uses(link));
		if (edits) this.#edits = this.#edits?.filter(({link}) => link.many || link.columns.length > 1 || !uses(link));
	}

	dropEdits(): void {
		this.#edits = undefined;
	}

	/** Takes edits as written, with `settle` giving the record its row meanwhile. The result takes all that back. */
	settle(written: readonly LinkEdit[], wasInserted: boolean, settle: () => void): () => void {
		const [aliases, values, done] = [[...this.#aliases], [...this.#values], new Set(written)];
		const links = [...new Map(written.map(({name, link}) => [name, link]))];
		const results = links.map(([name, link]) => {
			const others = aliases.filter(alias => alias.whole && sameLink(alias.link!, link)).map(alias => alias.name);
			return {names: [name, ...others], link, value: this.#view(link, written, wasInserted)};
		});
		settle();
		this.#edits = this.#edits?.filter(edit => !done.has(edit));
		this.#drop(alias => links.some(([, link]) => sharesKey(alias.link, link)));
		for (const {names, link, value} of results)
			if (value !== undefined) for (const name of names) this.load({name, link, whole: true}, value);
		return () => {
			[this.#aliases, this.#values] = [aliases, values];
			this.#edits = [...written, ...this.edits];
		};
	}

	/** A new record has nothing in a link but what was put there. */
	#view(link: Link, edits: readonly LinkEdit[], isNew: boolean, known = -1): Linked | undefined {
		const at = known >= 0 ? known : this.#aliases.findLastIndex(alias => alias.whole && sameLink(alias.link!, link));
		const loaded = this.#values[at] as Linked | undefined;
		const own = edits.filter(edit => sameLink(edit.link, link));
		if (own.length === 0) return loaded;
		return edited(link, loaded === undefined && isNew && link.many ? [] : loaded, own);
	}

	#drop(test: (alias: Alias) => boolean): void {
		this.#values = this.#values.filter((_, at) => !test(this.#aliases[at]!));
		this.#aliases = this.#aliases.filter(alias => !test(alias));
	}
}
