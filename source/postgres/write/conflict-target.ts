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

const beneath = `WITH RECURSIVE beneath (oid) AS (
		SELECT $1::pg_catalog.regclass::pg_catalog.oid
		UNION SELECT next.oid FROM beneath b, LATERAL (
			SELECT inhrelid FROM pg_catalog.pg_inherits WHERE inhparent = b.oid
			UNION ALL SELECT d.refobjid FROM pg_catalog.pg_rewrite r JOIN pg_catalog.pg_depend d ON d.objid = r.oid
			WHERE r.ev_class = b.oid AND d.refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass) AS next (oid))
	SELECT FROM pg_catalog.pg_constraint WHERE contype = 'x' AND conrelid IN (TABLE beneath)`;

const excluding = new WeakMap<Relation, boolean>();

/** Whether a table under a view, or a partition, has an exclusion constraint. */
export async function hidesExclusion(connection: Connection, relation: Relation): Promise<boolean> {
	if (!excluding.has(relation)) {
		const {rowCount} = await connection.runQuietly({text: beneath, values: [relation.facts.quoted], once: true});
		excluding.set(relation, rowCount > 0);
	}

	return excluding.get(relation)!;
}
