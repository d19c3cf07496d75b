// Process: units
import test from 'ava';
import {tablesIn} from '../../source/sql/internal.js';

const cases: ['postgres' | 'mysql', string, string][] = [
	[
		'postgres',
		'SELECT a, b FROM T x, "U" AS y LEFT JOIN s.v ON x.a = y.b, w WHERE x.from = 1 ORDER BY a, b',
		't U s.v w',
	],
	['postgres', "SELECT extract(year FROM at), substring(a FROM b), 'FROM c' FROM t WHERE a IS DISTINCT FROM b", 't'],
	['postgres', 'WITH t AS (SELECT * FROM t), u (a) AS MATERIALIZED (SELECT 1) SELECT * FROM t, u, v', 't v'],
	['postgres', 'WITH RECURSIVE r AS (SELECT 1 UNION SELECT * FROM r) SELECT (SELECT 1 FROM t) FROM r', 't'],
	['postgres', 'SELECT * FROM unnest($1) AS x(a), LATERAL (SELECT * FROM ONLY t) y, (u JOIN v USING (id, b))', 't u v'],
	[
		'postgres',
		'INSERT INTO t AS x (a, b) SELECT a, b FROM u ON CONFLICT (a) DO UPDATE SET a = 1, b = 2 RETURNING a, b',
		't u',
	],
	['postgres', 'UPDATE t SET a = 1, b = 2 FROM u WHERE a IN (TABLE v); DELETE FROM w USING x, y', 't u v w x y'],
	['postgres', '(SELECT a FROM t FOR UPDATE OF t, u) UNION ALL SELECT replace(a, b, c) FROM v GROUP BY a, b', 't v'],
	['postgres', 'MERGE INTO t x USING u ON x.a = u.a WHEN MATCHED THEN UPDATE SET a = 1, b = 2', 't u'],
	['mysql', 'SELECT STRAIGHT_JOIN a FROM `T` USE INDEX FOR ORDER BY (i), u STRAIGHT_JOIN v INTO @a, @b', 'T u v'],
	[
		'mysql',
		'INSERT IGNORE t (a) VALUES (1), (2) ON DUPLICATE KEY UPDATE a = 1, b = 2; REPLACE INTO u SET a = 1, b = 2',
		't u',
	],
	[
		'mysql',
		'UPDATE LOW_PRIORITY t, u SET a = 1, b = 2; DROP TABLE IF EXISTS v, w; TRUNCATE x; DESCRIBE y',
		't u v w x y',
	],
	[
		'mysql',
		'ALTER TABLE t ADD a int, ADD FOREIGN KEY (a) REFERENCES u (id) ON UPDATE CASCADE; CREATE INDEX i ON v (a)',
		't u v',
	],
	[
		'mysql',
		'CREATE TABLE t (a int REFERENCES u (id) ON DELETE CASCADE); CREATE TABLE v LIKE w; EXPLAIN UPDATE x SET a = 1',
		't u v w x',
	],
	['mysql', 'CREATE VIEW t AS SELECT a FROM u JOIN v ON b = c WHERE a LIKE d; SHOW COLUMNS FROM w', 't u v w'],
];

test('the tables of a statement are found, and nothing else', t => {
	for (const [dialect, text, expected] of cases) {
		const names = tablesIn(text, dialect).map(({schema, name}) => (schema ? `${schema}.${name}` : name));
		t.is(names.join(' '), expected, text);
	}
});

test('any part of a statement is read to its end', t => {
	for (const [dialect, text] of cases) {
		const words = text.split(' ').filter(word => !word.includes("'"));
		for (const at of words.keys())
			for (const part of [words.slice(0, at), words.slice(at)]) t.notThrows(() => tablesIn(part.join(' '), dialect));
	}
});
