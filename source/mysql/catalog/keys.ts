import type {ForeignKeyDefinition, KeyDefinition, RelationDefinition} from '../../catalog/index.js';
import {type Reader, type Text, idOf} from './information-schema.js';

export async function readKeys(read: Reader, relations: Map<string, RelationDefinition>): Promise<void> {
	const parts = await read<[string, string, string, Text, Text, Text, Text]>(
		'TABLE_NAME, CONSTRAINT_NAME, ORDINAL_POSITION, COLUMN_NAME, REFERENCED_TABLE_SCHEMA, REFERENCED_TABLE_NAME, REFERENCED_COLUMN_NAME',
		'KEY_COLUMN_USAGE',
		'TABLE_SCHEMA',
		'REFERENCED_TABLE_NAME IS NOT NULL',
	);
	const indexed = await read<[string, string, string, Text]>(
		'TABLE_NAME, INDEX_NAME, SEQ_IN_INDEX, COLUMN_NAME',
		'STATISTICS',
		'TABLE_SCHEMA',
		'NON_UNIQUE = 0',
	);
	const inOrder = (a: unknown[], b: unknown[]): number =>
		Number(a[3]) - Number(b[3]) || (String(a[2]) < String(b[2]) ? -1 : 1);
	// Column names ignore case, and a constraint keeps the spelling that it was written with.
	const spelt = (relation: RelationDefinition | undefined, name: Text): string =>
		relation?.columns.find(column => column.name.toLowerCase() === name?.toLowerCase())?.name ?? '';
	for (const [schema, table, name, , column] of indexed.sort(inOrder)) {
		const relation = relations.get(idOf(schema, table));
		// MariaDB adds the end of a row's period to the keys of a system-versioned table.
		if (!relation || (column === 'row_end' && !spelt(relation, column))) continue;
		const key: KeyDefinition = relation.keys.find(other => other.name === name) ?? {
			name,
			primary: name === 'PRIMARY',
			columns: [],
		};
		if ((key.columns as string[]).push(spelt(relation, column)) === 1) relation.keys.push(key);
	}

	for (const relation of relations.values()) {
		// A part with no column is an expression.
		relation.keys.splice(0, Infinity, ...relation.keys.filter(key => !key.columns.includes('')));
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
		if ((key.columns as string[]).push(spelt(relation, column)) === 1) relation.foreignKeys.push(key);
	}
}
