import type {Relation} from '../../catalog/index.js';
import type {Connection} from '../../engine/index.js';
import {quoteIdentifier} from '../../sql/internal.js';

/** The sequences behind identities and defaults, whether or not their column owns them. */
const sequences = `SELECT a.attname, s.seqrelid::pg_catalog.regclass, s.seqrelid, s.seqincrement > 0
	FROM pg_catalog.pg_attribute a JOIN pg_catalog.pg_sequence s ON s.seqrelid = ANY (ARRAY(
		SELECT objid FROM pg_catalog.pg_depend
		WHERE refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass AND refobjid = a.attrelid AND refobjsubid = a.attnum AND deptype = 'i'
		AND classid = refclassid
		UNION ALL SELECT d.refobjid FROM pg_catalog.pg_attrdef f JOIN pg_catalog.pg_depend d
		ON d.classid = 'pg_catalog.pg_attrdef'::pg_catalog.regclass AND d.objid = f.oid AND d.refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass
		WHERE f.adrelid = a.attrelid AND f.adnum = a.attnum AND pg_catalog.pg_get_expr(f.adbin, f.adrelid) LIKE 'nextval(%)'))
	WHERE a.attrelid = $1::pg_catalog.regclass`;

export async function syncSequences(connection: Connection, {facts}: Relation): Promise<void> {
	const {rows} = await connection.run({text: sequences, values: [facts.quoted], once: true});
	for (const [column, name, oid, rises] of rows as [string, string, string, string][]) {
		const [edge, reaches] = rises === 't' ? ['max', '>='] : ['min', '<='];
		const text = `SELECT pg_catalog.setval(${oid}, t.edge) FROM ${name} AS s,
			(SELECT pg_catalog.${edge}(${quoteIdentifier(column)})::pg_catalog.int8 AS edge FROM ${facts.quoted}) AS t WHERE t.edge ${reaches} s.last_value`;
		await connection.run({text, values: [], once: true, writes: true});
	}
}
