import {type Relation, type RelationDefinition, hasOtherColumns} from '../../catalog/index.js';
import {type Connection, plain} from '../../engine/index.js';
import {isInherited} from './queries.js';

const layout = `SELECT a.attname, a.atttypid || ' ' || a.atttypmod, ${isInherited}
	FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
	JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
	WHERE n.nspname = $1 AND c.relname = $2 ORDER BY a.attnum`;

const fieldLayout = `SELECT attname, atttypid FROM pg_catalog.pg_attribute
	WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;

/** Under a snapshot the server plans by the new schema, and its catalog tables show the old. */
export async function hasChanged(connection: Connection, relation: Relation): Promise<boolean | undefined> {
	if (await showsChange(connection, relation.facts.definition)) return true;
	if (!connection.session.inTransaction) return false;
	const {rows} = await connection.runQuietly(plain('SHOW transaction_isolation'));
	return String(rows[0]![0]).startsWith('read') ? false : undefined;
}

/** Whether a relation's columns, the fields of its composites or its heirs are no longer as it was read. */
async function showsChange(connection: Connection, relation: RelationDefinition): Promise<boolean> {
	const {rows} = await connection.runQuietly({text: layout, values: [relation.schema, relation.name], once: true});
	const columns = rows.map(row => row.slice(0, 2));
	if (hasOtherColumns(relation, columns) || rows.some(row => (row[2] === 't') !== (relation.tableOid !== undefined)))
		return true;
	const composites = new Map(
		relation.columns.flatMap(({native}) => native.composites ?? []).map(own => [own.relation, own.fields]),
	);
	for (const [oid, fields] of composites) {
		const found = await connection.runQuietly({text: fieldLayout, values: [oid], once: true});
		if (JSON.stringify(found.rows.map(([name, type]) => [name, Number(type)])) !== JSON.stringify(fields)) return true;
	}

	return false;
}
