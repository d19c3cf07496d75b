import {
	type Catalog,
	type Column,
	type Hop,
	type Link,
	type Relation,
	type Routine,
	whyReadOnly,
} from '../catalog/index.js';
import type {ExpectedSchema} from '../session/index.js';
import {differences, expectationOf} from './expectation.js';
import {type Edition, namedLinks, namedRelations, writingOf} from './facts.js';
import {queriesDeclaration} from './queries/declare.js';
import type {DescribedQuery} from './queries/describe.js';
import {namedRoutines, routinesDeclaration} from './routines.js';
import {Names, docComment, literal, propertyName} from './text.js';
import {type Alias, type Writing, columnType, orNumbers, sumsType, withNull} from './value-types.js';

const imported = ['Interval', 'Range', 'Timestamp'];
const reserved = [...imported, 'Schema', 'ExpectedSchema', 'Buffer', 'Date', 'Omit', 'Partial', 'Record', 'Uint8Array'];
const valueStart = '\nexport const schema: ExpectedSchema = ';

/** What a module has besides the relations. */
export interface Extras {
	readonly routines?: readonly Routine[];
	readonly queries?: readonly DescribedQuery[] | undefined;
}

/** Writes the types of one catalog. */
class TypeWriter {
	readonly #catalog: Catalog;
	readonly #edition: Edition;
	readonly #relations: Map<string, Relation>;
	readonly #names = new Names(reserved);
	readonly #tables = new Map<Relation, string>();
	/** The enums and composites that have a name in the database, with their declarations. */
	readonly #aliases = new Map<string, {name: string; declaration: string}>();

	constructor(catalog: Catalog, edition: Edition) {
		this.#edition = edition;
		this.#catalog = catalog;
		this.#relations = namedRelations(catalog);
		for (const [name, relation] of this.#relations) this.#tables.set(relation, this.#names.take(name, 'Table'));
	}

	declarations({routines = [], queries}: Extras): string[] {
		const tables = [...this.#relations.values()].map(relation => this.#table(relation));
		const writing: Writing = {
			catalog: this.#catalog,
			alias: this.#alias,
			tableName: relation => this.#tables.get(relation),
		};
		const named = namedRoutines(routines, this.#catalog);
		const title = named.size > 0 ? this.#names.take('Routines') : undefined;
		const ofRoutines = title === undefined ? [] : [routinesDeclaration(title, named, writing)];
		const ofQueries = queries ? [queriesDeclaration(queries, writing)] : [];
		return [
			...[...this.#aliases.values()].map(alias => alias.declaration),
			...tables,
			...ofRoutines,
			this.#schema(title),
			...ofQueries,
		];
	}

	readonly #alias: Alias = (codec, direction, type) => {
		if (/^(?:enum|record)\b(?!\.)/.test(codec.name)) return type;
		const key = JSON.stringify([codec.name, type]);
		if (!this.#aliases.has(key)) {
			const name = this.#names.take(codec.name, direction === 'input' ? 'Input' : '');
			this.#aliases.set(key, {name, declaration: `export type ${name} = ${type};`});
		}

		return this.#aliases.get(key)!.name;
	};

	#schema(routines: string | undefined): string {
		// A MySQL database is called something else in each environment, so its name stays out of the module.
		const qualifies = this.#catalog.settings.dialect === 'postgres';
		const members = [...this.#relations].flatMap(([name, relation]) => {
			const qualified = `${relation.schema}.${relation.name}`;
			const names = qualifies && this.#catalog.find(qualified) === relation ? new Set([name, qualified]) : [name];
			return [...names].map(key => `\t${propertyName(key)}: ${this.#tables.get(relation)!};`);
		});
		if (routines !== undefined) members.push(`\t"~routines": ${routines};`);
		return ['/** The relations by name, for `open<Schema>`. */', `export type Schema = ${block(members, '')};`].join(
			'\n',
		);
	}

	#table(relation: Relation): string {
		const name = this.#tables.get(relation)!;
		const input = (column: Column): string =>
			columnType(relation, column, 'input', this.#alias) + (this.#edition === 'first' ? '' : orNumbers(column.codec));
		const member = (column: Column, mark: string, type: string): string[] => [
			...docComment(column.comment, '\t\t'),
			`\t\t${propertyName(column.name)}${mark}: ${withNull(type, column)}${mark && type !== 'unknown' ? ' | undefined' : ''};`,
		];
		const writable = relation.kind === 'materialized view' ? [] : relation.columns.filter(column => !column.generated);
		const fixed = writable
			.filter(column => writingOf(relation, column) === 'insert only')
			.map(column => literal(column.name));
		const read = relation.columns.flatMap(column =>
			member(column, '', columnType(relation, column, 'read', this.#alias)),
		);
		const insert = writable.flatMap(column =>
			member(column, writingOf(relation, column) === 'required' ? '' : '?', input(column)),
		);
		const links = namedLinks(relation, this.#edition)
			.filter(({link}) => this.#tables.has(link.target))
			.map(({name: own, link, kind}) => {
				const writing = this.#edition === 'first' ? '' : writingType(link);
				return `\t\t${propertyName(own)}: {target: ${this.#tables.get(link.target)!}; kind: '${kind}'${writing}};`;
			});
		const updatable = fixed.length > 0 ? `Omit<${name}['insert'], ${fixed.join(' | ')}>` : `${name}['insert']`;
		return [
			...docComment(relation.comment, ''),
			`export interface ${name} {`,
			`\tread: ${block(read, '\t')};`,
			`\tinsert: ${insert.length > 0 ? block(insert, '\t') : 'Record<string, never>'};`,
			`\tupdate: ${insert.length > 0 ? `Partial<${updatable}>` : 'object'};`,
			`\tkey: ${keyType(relation.facts.identifier, input)};`,
			`\tsums: ${sumsType(relation)};`,
			`\tlinks: ${block(links, '\t')};`,
			'}',
		].join('\n');
	}
}

/** The columns that a write through a link fills in, on the side that holds the key. */
function writingType(link: Link): string {
	const [{key}] = link.hops as [Hop];
	if (whyReadOnly(link)) return '; readOnly: true';
	return link.kind === 'key' ? `; ${link.many ? 'theirs' : 'own'}: ${key.columns.map(literal).join(' | ')}` : '';
}

function block(members: readonly string[], indent: string): string {
	return members.length > 0 ? `{\n${members.join('\n')}\n${indent}}` : 'object';
}

function keyType(key: readonly Column[], input: (column: Column) => string): string {
	if (key.length < 2) return key[0] ? input(key[0]) : 'never';
	return `readonly [${key.map(input).join(', ')}] | {${key.map(column => `${propertyName(column.name)}: ${input(column)}`).join('; ')}}`;
}

/** JSON with a line for each column and link, so that a change reads well in a diff. */
function expectationText({format, relations}: ExpectedSchema): string {
	const tuple = (items: readonly string[]): string => `[${items.map(literal).join(', ')}]`;
	const list = (items: readonly (readonly string[])[]): string =>
		items.length > 0 ? `[\n${items.map(item => `\t\t${tuple(item)}`).join(',\n')}\n\t]` : '[]';
	const entries = relations.map(
		({name, kind, key, columns, links}) =>
			`\t{"name": ${literal(name)}, "kind": ${literal(kind)}, "key": ${tuple(key)}, "columns": ${list(columns)}, "links": ${list(links)}}`,
	);
	return `{"format": ${format}, "relations": [\n${entries.join(',\n')}\n]}`;
}

/** The module that `relvar types` writes. The same catalog always gives the same text. */
export function moduleText(catalog: Catalog, extras: Extras, edition: Edition = 'current'): string {
	const declarations = new TypeWriter(catalog, edition).declarations(extras).join('\n\n');
	// An import that is not used is an error under `noUnusedLocals`, and a name in a comment or a string is no use.
	const code = declarations.replaceAll(/\/\*\*[^]*?\*\/|"(?:[^"\\]|\\.)*"/g, '');
	const uses = (name: string): boolean => new RegExp(String.raw`(?<![\w$.])${name}(?![\w$]|\??:)`).test(code);
	return [
		'// Written by `relvar types` from the catalog. Run it again instead of editing this file.',
		'/* eslint-disable */',
		...(uses('Buffer') ? ["import type {Buffer} from 'node:buffer';"] : []),
		`import type {${['ExpectedSchema', ...imported.filter(uses)].join(', ')}} from 'relvar';`,
		`\n${declarations}\n`,
		`/** What these types rely on, for the option \`expect\` of \`open\`. */${valueStart}${expectationText(expectationOf(catalog, edition))};\n`,
	].join('\n');
}

/** Whether a module is what this release, or the first, writes for the catalog. */
export function isUpToDate(text: string, catalog: Catalog, extras: Extras = {}): boolean {
	const knewAll = Object.keys(catalog.settings.links).length === 0 && !extras.queries;
	return text === moduleText(catalog, extras) || (knewAll && text === moduleText(catalog, {}, 'first'));
}

/** One sentence for each difference between a module that was written earlier and the catalog. */
export function moduleDifferences(text: string, catalog: Catalog, extras: Extras = {}): string[] {
	if (isUpToDate(text, catalog, extras)) return [];
	try {
		const expected = JSON.parse(
			text
				.slice(text.lastIndexOf(valueStart) + valueStart.length)
				.trimEnd()
				.slice(0, -1),
		) as ExpectedSchema;
		return differences(expected, catalog).map(difference => difference.text);
	} catch {
		return ['The file is not as `relvar types` wrote it, so it cannot be compared. Keep formatters away from it.'];
	}
}
