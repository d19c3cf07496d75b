/**
 * The relations in the schemas named by `$1`, or with NULL in all those of the user's that the role may use, and with
 * `$2` the session's temporary ones. The other queries go by these too, since no index leads from a schema to its keys,
 * and a partition's may be in its parent's.
 */
const scanned = `
	pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
	AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND pg_catalog.has_schema_privilege(n.oid, 'USAGE')
	AND (COALESCE(n.nspname = ANY ($1::pg_catalog.name[]), n.nspname !~ '^pg_' AND n.nspname <> 'information_schema')
		OR $2 AND n.oid = pg_catalog.pg_my_temp_schema())`;

/** The same where the schemas are named, and are the user's. Among thousands of schemas, their dependants are found by an index. */
const sought = `${scanned} AND c.oid = ANY (ARRAY(
	SELECT objid FROM pg_catalog.pg_depend
	WHERE classid = 'pg_catalog.pg_class'::pg_catalog.regclass AND refclassid = 'pg_catalog.pg_namespace'::pg_catalog.regclass
	AND refobjid = ANY (ARRAY(SELECT oid FROM pg_catalog.pg_namespace WHERE nspname = ANY ($1::pg_catalog.name[])) || pg_catalog.pg_my_temp_schema())))`;

const chosenFor = (schemas: readonly string[] | undefined): string =>
	schemas?.every(name => !name.startsWith('pg_')) ? sought : scanned;

/** Whether other tables inherit from it. Partitions do not count, since a key covers them all. */
export const isInherited = "c.relhassubclass AND c.relkind IN ('r', 'f')";

export const typesInUse = (
	schemas: readonly string[] | undefined,
): string => `SELECT DISTINCT a.atttypid FROM pg_catalog.pg_attribute a
	WHERE a.attrelid = ANY (ARRAY(SELECT c.oid FROM ${chosenFor(schemas)})) AND a.attnum > 0 AND NOT a.attisdropped`;

/** Those of all schemas, since no index leads from a schema to its functions. PostgreSQL's own have the OIDs below 16384. */
const volatileFunctions = `ARRAY(SELECT DISTINCT proname FROM pg_catalog.pg_proc
	WHERE oid >= 16384 AND provolatile = 'v' AND prokind = 'f' AND prorettype <> 'pg_catalog.trigger'::pg_catalog.regtype)`;

export const queriesFor = (schemas: readonly string[] | undefined, isTenant: boolean): string[] => [
	`SELECT pg_catalog.current_schemas(false), ARRAY(
		SELECT nspname FROM pg_catalog.pg_namespace WHERE nspname = ANY ($1::pg_catalog.name[])),
		(SELECT nspname FROM pg_catalog.pg_namespace WHERE $2 AND oid = pg_catalog.pg_my_temp_schema()),
		ARRAY(SELECT nspname FROM pg_catalog.pg_namespace WHERE nspname <> 'pg_catalog' AND oid = ANY (ARRAY(SELECT extnamespace FROM pg_catalog.pg_extension)) ORDER BY 1),
		current_user, ${isTenant ? "'{}'" : volatileFunctions}`,
	`SELECT c.oid, n.nspname, c.relname, c.relkind, c.relispartition, c.relrowsecurity,
		c.relhasrules OR c.relhastriggers AND EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal),
		c.relhasrules OR c.relhastriggers AND EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal AND tgtype & 4 > 0),
		c.relhastriggers AND EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = c.oid AND tgtype & 4 > 0),
		${isInherited},
		CASE WHEN NOT pg_catalog.has_table_privilege(c.oid, 'SELECT') AND pg_catalog.has_any_column_privilege(c.oid, 'SELECT') THEN ARRAY(
			SELECT a.attnum FROM pg_catalog.pg_attribute a
			WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT pg_catalog.has_column_privilege(c.oid, a.attnum, 'SELECT')) END
	FROM ${chosenFor(schemas)} ORDER BY n.nspname, c.relname`,
	// Columns that are declared alike come as one row, with a list for each thing that tells them apart.
	// A NOT NULL that is NOT VALID or NO INHERIT, as PostgreSQL 18 has them, does not hold for every row that is read.
	`SELECT a.atttypid, a.atttypmod,
		a.attnotnull AND (a.attrelid, a.attnum) NOT IN (SELECT k.conrelid, k.conkey[1] FROM pg_catalog.pg_constraint k
			WHERE k.conrelid = ANY (ARRAY(SELECT c.oid FROM ${chosenFor(schemas)})) AND k.contype = 'n' AND (NOT k.convalidated OR k.connoinherit)),
		a.attidentity, a.attgenerated, a.attndims,
		CASE WHEN a.atttypmod >= 0 THEN pg_catalog.format_type(a.atttypid, a.atttypmod) END,
		pg_catalog.array_agg(a.attrelid), pg_catalog.array_agg(a.attnum), pg_catalog.json_agg(a.attname::pg_catalog.text),
		pg_catalog.json_agg(CASE WHEN a.atthasdef AND a.attgenerated = '' THEN (
			SELECT pg_catalog.pg_get_expr(d.adbin, 0) FROM pg_catalog.pg_attrdef d WHERE d.adrelid = a.attrelid AND d.adnum = a.attnum) END)
	FROM pg_catalog.pg_attribute a
	WHERE a.attrelid = ANY (ARRAY(SELECT c.oid FROM ${chosenFor(schemas)})) AND a.attnum > 0 AND NOT a.attisdropped
	GROUP BY 1, 2, 3, 4, 5, 6`,
	// An expression comes as its tree, since printing it would wait for a lock.
	// PostgreSQL 14 has no NULLS NOT DISTINCT, so there that name finds the fallback.
	`SELECT x.indrelid, i.relname, x.indisprimary, x.indkey, x.indnkeyatts, NOT x.indimmediate, x.indpred IS NOT NULL, x.indexprs,
		(SELECT (SELECT indnullsnotdistinct FROM (SELECT x.*) AS own) FROM (SELECT false AS indnullsnotdistinct) AS fallback), x.indisunique
	FROM pg_catalog.pg_index x JOIN pg_catalog.pg_class i ON i.oid = x.indexrelid
	WHERE x.indrelid = ANY (ARRAY(SELECT c.oid FROM ${chosenFor(schemas)}))
		AND x.indisvalid AND (x.indisunique OR x.indpred IS NULL AND x.indexprs IS NULL)
	ORDER BY i.relname`,
	// A key onto a partitioned table has a copy for each partition of the target, and these are left out.
	`SELECT k.conrelid, k.conname, k.conkey, k.confrelid, k.confkey, k.conparentid <> 0, k.contype
	FROM pg_catalog.pg_constraint k
	WHERE k.contype IN ('f', 'c', 'x') AND k.conrelid = ANY (ARRAY(SELECT c.oid FROM ${chosenFor(schemas)}))
		AND (k.conparentid = 0 OR k.confrelid = (SELECT p.confrelid FROM pg_catalog.pg_constraint p WHERE p.oid = k.conparentid))
	ORDER BY k.conname`,
	`SELECT d.objoid, d.objsubid, d.description FROM pg_catalog.pg_description d
	WHERE d.classoid = 'pg_catalog.pg_class'::pg_catalog.regclass AND d.objoid = ANY (ARRAY(SELECT c.oid FROM ${chosenFor(schemas)}))`,
];
