import type {Catalog, Column, ForeignKey, Relation} from '../catalog/index.js';
import type {Command} from './command.js';
import {catalogOptions} from './connect.js';
import {type Terminal, printable} from './terminal.js';

const nameJson = ({schema, name}: Relation): object => ({schema, name});

function keyJson({name, source, columns, target, targetColumns}: ForeignKey): object {
	return {name, source: nameJson(source), columns, target: nameJson(target), targetColumns};
}

/** The fields of a `Relation`, with null for what is absent, so that every object has the same keys. */
function relationJson(relation: Relation): object {
	return {
		...nameJson(relation),
		kind: relation.kind,
		comment: relation.comment ?? null,
		columns: relation.columns.map(column => ({
			name: column.name,
			type: column.type.name,
			nullable: column.nullable,
			default: column.default ?? null,
			identity: column.identity ?? null,
			generated: column.generated,
			comment: column.comment ?? null,
		})),
		primaryKey: relation.primaryKey,
		uniqueKeys: relation.uniqueKeys,
		foreignKeys: relation.foreignKeys.map(keyJson),
		referencedBy: relation.referencedBy.map(keyJson),
		links: relation.links.map(({name, target, many}) => ({name, target: nameJson(target), many})),
	};
}

function overview(terminal: Terminal, catalog: Catalog): string {
	if (catalog.relations.length === 0) return 'The database has no relations.';
	const rows = catalog.relations.map(relation => [
		catalog.nameOf(relation),
		relation.kind,
		String(relation.columns.length),
		relation.primaryKey.join(', '),
		relation.comment?.split('\n', 1)[0] ?? '',
	]);
	return terminal.table(['Relation', 'Kind', 'Columns', 'Primary key', 'Comment'], rows)!;
}

function filling({generated, identity, default: fallback = ''}: Column): string {
	return generated ? 'generated' : identity ? `identity (${identity})` : fallback;
}

function details(terminal: Terminal, catalog: Catalog, relation: Relation): string {
	const list = (names: readonly string[]): string => `(${names.join(', ')})`;
	const section = (title: string, lines: string[]): string[] =>
		lines.length > 0 ? [[terminal.paint('bold', title), ...lines.map(line => `  ${printable(line)}`)].join('\n')] : [];
	const {schema, name, kind, comment, columns, primaryKey, uniqueKeys, foreignKeys, referencedBy} = relation;
	const title = `${terminal.paint('bold', printable(`${schema}.${name}`))} (${kind})`;
	const rows = columns.map(column => [
		column.name,
		column.type.name,
		column.nullable ? 'null' : 'not null',
		filling(column),
		column.comment ?? '',
	]);
	return [
		[title, ...(comment?.split(/\r?\n/).map(printable) ?? [])].join('\n'),
		terminal.table(['Column', 'Type', 'Null', 'Default', 'Comment'], rows)!,
		...section(
			'Links',
			relation.links.map(link => `${link.name} -> ${link.many ? 'many' : 'one'} ${catalog.nameOf(link.target)}`),
		),
		...section('Primary key', primaryKey.length > 0 ? [list(primaryKey)] : []),
		...section('Unique keys', uniqueKeys.map(list)),
		...section(
			'Foreign keys',
			foreignKeys.map(key => `${list(key.columns)} -> ${catalog.nameOf(key.target)} ${list(key.targetColumns)}`),
		),
		...section(
			'Referenced by',
			referencedBy.map(key => `${catalog.nameOf(key.source)} ${list(key.columns)}`),
		),
	].join('\n\n');
}

export const inspectCommand: Command = {
	summary: 'List the relations, or describe one',
	operand: 'relation',
	options: {json: {help: 'Print JSON'}, ...catalogOptions},
	async run({operand, options, terminal, connect}) {
		const {catalog} = (await connect()).executor;
		const relation = operand === undefined ? undefined : catalog.relation(operand);
		if (options.has('json')) {
			const json = relation ? relationJson(relation) : catalog.relations.map(relationJson);
			terminal.print(JSON.stringify(json, undefined, 2));
		} else {
			terminal.print(relation ? details(terminal, catalog, relation) : overview(terminal, catalog));
		}

		return 0;
	},
};
