import type {Key, Relation} from '../../catalog/index.js';
import type {Connection} from '../../engine/index.js';
import {SchemaError} from '../../errors/index.js';
import {quotedNames} from '../../record/index.js';

const question = `SELECT pg_catalog.pg_get_expr(x.indpred, x.indrelid), (
		SELECT pg_catalog.string_agg('(' || pg_catalog.pg_get_indexdef(x.indexrelid, part, false) || ')', ', ')
		FROM pg_catalog.generate_series(1, x.indnkeyatts) AS part)
	FROM pg_catalog.pg_index x JOIN pg_catalog.pg_class i ON i.oid = x.indexrelid
	WHERE x.indrelid = $1::pg_catalog.regclass AND i.relname = $2`;

const targets = new WeakMap<Key, string>();

/** What follows ON CONFLICT. Printing an expression takes a lock on its table, so it is asked for at first use. */
export async function conflictTarget(connection: Connection, relation: Relation, key: Key): Promise<string> {
	if (!key.partial && !key.computed) return `(${quotedNames(key.columns).join(', ')})`;
	if (!targets.has(key)) {
		const {rows} = await connection.runQuietly({text: question, values: [relation.facts.quoted, key.name], once: true});
		const [condition, parts] = (rows[0] ?? []) as (string | null | undefined)[];
		if (!parts) throw new SchemaError(`"${relation.name}" no longer has the index "${key.name}".`);
		targets.set(key, `(${parts})${condition ? ` WHERE ${condition}` : ''}`);
	}

	return targets.get(key)!;
}
