import type {ForeignKeyDefinition, KeyDefinition, RelationDefinition} from '../../catalog/index.js';
import {nameIn, quoteIdentifier, tokenize} from '../../sql/internal.js';
import type {Server} from '../server.js';
import {type Reader, type Text, idOf} from './information-schema.js';

interface IndexPart {
	readonly sql: string;
	readonly columns: readonly Text[];
	readonly computed: boolean;
}

/** The columns that an expression names, as the server prints it. */
export function columnsIn(expression: string): string[] {
	const names = tokenize(expression, 'mysql').filter(token => token.kind === 'quoted');
	return [...new Set(names.map(token => nameIn(token, 'mysql')))];
}

/** MySQL shows an expression with a backslash before each quote and backslash. */
export const unescaped = (expression: string): string => expression.replaceAll(/\\(['\\])/g, '$1');

function partOf(column: Text, length: string | number | null, expression: Text): IndexPart {
	if (expression !== null)
		return {sql: unescaped(expression), columns: columnsIn(unescaped(expression)), computed: true};
	const quoted = column ? quoteIdentifier(column, 'mysql') : '';
	return {sql: length === null ? quoted : `LEFT(${quoted}, ${length})`, columns: [column], computed: false};
}

export async function readKeys(
	read: Reader,
	relations: Map<string, RelationDefinition>,
	server: Server,
): Promise<void> {
	const parts = await read<[string, string, string, Text, Text, Text, Text]>(
		'TABLE_NAME, CONSTRAINT_NAME, ORDINAL_POSITION, COLUMN_NAME, REFERENCED_TABLE_SCHEMA, REFERENCED_TABLE_NAME, REFERENCED_COLUMN_NAME',
		'KEY_COLUMN_USAGE',
		'TABLE_SCHEMA',
		'REFERENCED_TABLE_NAME IS NOT NULL',
	);
	const hasExpressions = !server.mariadb && server.version >= 80_013;
	const indexed = await read<[string, string, string, Text, string | number | null, Text]>(
		`TABLE_NAME, INDEX_NAME, SEQ_IN_INDEX, COLUMN_NAME, SUB_PART, ${hasExpressions ? 'EXPRESSION' : 'NULL'}`,
		'STATISTICS',
		'TABLE_SCHEMA',
		'NON_UNIQUE = 0',
	);
	const inOrder = (a: unknown[], b: unknown[]): number =>
		Number(a[3]) - Number(b[3]) || (String(a[2]) < String(b[2]) ? -1 : 1);
	// Column names ignore case, and a constraint keeps the spelling that it was written with.
	const spelt = (relation: RelationDefinition | undefined, name: Text): string =>
		relation?.columns.find(column => column.name.toLowerCase() === name?.toLowerCase())?.name ?? '';
	const indexes = new Map<string, {relation: RelationDefinition; name: string; parts: IndexPart[]}>();
	for (const [schema, table, name, , column, length, expression] of indexed.sort(inOrder)) {
		const relation = relations.get(idOf(schema, table));
		// MariaDB adds the end of a row's period to the keys of a system-versioned table.
		if (!relation || (column === 'row_end' && !spelt(relation, column))) continue;
		const index = indexes.get(idOf(schema, table, name)) ?? {relation, name, parts: []};
		indexes.set(idOf(schema, table, name), index);
		index.parts.push(partOf(column, length, expression));
	}

	for (const {relation, name, parts: own} of indexes.values()) {
		const columns = own.flatMap(part => part.columns).map(column => spelt(relation, column));
		const key: KeyDefinition = {
			name,
			primary: name === 'PRIMARY',
			columns,
			prefixed: own.some(part => part.sql.startsWith('LEFT(')),
		};
		// The user may not be shown all its columns.
		if (columns.includes('')) continue;
		if (!own.some(part => part.computed)) relation.keys.push(key);
		else
			relation.indexes.push({...key, columns: [...new Set(columns)], computed: true, parts: own.map(part => part.sql)});
	}

	for (const [schema, table, name, , column, targetSchema, targetName, targetColumn] of parts.sort(inOrder)) {
		const [relation, target] = [relations.get(idOf(schema, table)), relations.get(idOf(targetSchema!, targetName!))];
		if (!relation || !target) continue;
		const key: ForeignKeyDefinition = relation.foreignKeys.find(other => other.name === name) ?? {
			name,
			columns: [],
			target,
			targetColumns: [],
			inherited: false,
		};
		(key.targetColumns as string[]).push(spelt(target, targetColumn));
		if ((key.columns as string[]).push(spelt(relation, column)) > 1) continue;
		relation.foreignKeys.push(key);
		// InnoDB indexes each foreign key.
		relation.lookups.push(key.columns);
	}
}
