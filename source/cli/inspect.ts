import {
	type Catalog,
	type Column,
	type ForeignKey,
	type Relation,
	type Routine,
	signatureOf,
} from '../catalog/index.js';
import {namedRoutines, readRoutines} from '../generate/index.js';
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

function routineJson({schema, name, kind, parameters, returns, comment}: Routine): object {
	const listed = parameters.map(({name: own, codec, mode, variadic, optional}) => ({
		name: own ?? null,
		type: codec.name,
		mode,
		variadic,
		optional,
	}));
	return {schema, name, kind, parameters: listed, returns: returns ?? null, comment: comment ?? null};
}

function routinesTable(terminal: Terminal, named: readonly (readonly [string, readonly Routine[]])[]): string {
	const rows = named.flatMap(([name, all]) =>
		all.map(routine => [routine.kind, signatureOf(routine, name), routine.comment?.split('\n', 1)[0] ?? '']),
	);
	return rows.length > 0 ? terminal.table(['Kind', 'Routine', 'Comment'], rows)! : 'The database has no routines.';
}

export const inspectCommand: Command = {
	summary: 'List the relations and routines, or describe one',
	operand: 'relation',
	options: {json: {help: 'Print JSON'}, routines: {help: 'List only the functions and procedures'}, ...catalogOptions},
	async run({operand, options, terminal, connect}) {
		const db = await connect();
		const {catalog} = db.context;
		const isRelation = operand !== undefined && !options.has('routines') && catalog.find(operand);
		const routines = isRelation
			? []
			: [...namedRoutines(await readRoutines(db), catalog)].filter(([name]) => name === (operand ?? name));
		if (options.has('routines') && operand !== undefined && routines.length === 0)
			throw new Error(`The database has no function or procedure "${operand}".`);
		if (options.has('routines') || (operand !== undefined && routines.length > 0)) {
			terminal.print(
				options.has('json')
					? JSON.stringify(
							routines.flatMap(([, all]) => all.map(routineJson)),
							undefined,
							2,
						)
					: routinesTable(terminal, routines),
			);
			return 0;
		}

		const relation = operand === undefined ? undefined : catalog.relation(operand);
		if (options.has('json')) {
			const json = relation ? relationJson(relation) : catalog.relations.map(relationJson);
			terminal.print(JSON.stringify(json, undefined, 2));
		} else {
			terminal.print(relation ? details(terminal, catalog, relation) : overview(terminal, catalog));
			if (routines.length > 0) terminal.print(`\n${routinesTable(terminal, routines)}`);
		}

		return 0;
	},
};
