import {readFileSync} from 'node:fs';
import path from 'node:path';
import {readExtras} from '../../source/generate/index.js';
import {type Database, UsageError, ValueError} from '../../source/index.js';
import {relvar} from '../cli/support.js';
import {everyEngine, mysqlEngines, testOn} from '../helpers/engines.js';
import {folderOf, put} from '../migrate/support.js';

const tables = `CREATE TABLE a (id integer PRIMARY KEY, name varchar(9) NOT NULL, note varchar(9)); CREATE TABLE b (id integer PRIMARY KEY, a_id integer NOT NULL);
	CREATE TABLE c (id integer PRIMARY KEY); CREATE VIEW v AS SELECT a.id, b.id AS b_id FROM a LEFT JOIN b ON b.a_id = a.id;
	INSERT INTO a VALUES (1, 'x', NULL), (2, 'y', 'n'); INSERT INTO b VALUES (1, 1), (9, 9)`;

const describe = async (db: Database, texts: string[]) =>
	(
		await readExtras(
			db,
			texts.map((text, at) => ({path: `${at}.sql`, name: `q${at}`, text})),
		)
	).queries!;

/** Each with a mark for each column: `!` where it is certain, and `?` where it is not. */
const everywhere = [
	['SELECT * FROM a', '!!?'],
	['SELECT DISTINCT a.id AS x, name y, note, id + 1 AS z FROM a', '!!??'],
	['SELECT a.*, b.a_id FROM a LEFT JOIN b ON b.a_id = a.id', '!!??'],
	['SELECT name, a_id FROM a RIGHT OUTER JOIN b ON b.a_id = a.id', '?!'],
	['SELECT name, a_id, c.id FROM a LEFT JOIN (b JOIN c ON true) ON true', '!??'],
	['SELECT name, a_id, c.id FROM a LEFT JOIN b JOIN c ON true ON true', '!??'],
	['SELECT name, c.id, a_id FROM a LEFT JOIN c ON true JOIN b ON true', '!?!'],
	['SELECT id, b_id FROM v', '??'],
	['SELECT s.* FROM (SELECT name, a_id FROM a LEFT JOIN b ON false) s', '!?'],
	['SELECT s.n FROM a LEFT JOIN (SELECT count(*) AS n FROM b) s ON false', '?'],
	['SELECT id, name FROM a UNION ALL SELECT id, note FROM a', '!?'],
	['(SELECT id FROM a) UNION (SELECT NULL)', '?'],
	['WITH b AS (SELECT note AS a_id, id FROM a) SELECT a_id, id FROM b', '?!'],
	['WITH w (note, name) AS (SELECT name, note FROM a) SELECT name FROM w', '?'],
	[
		'WITH RECURSIVE r AS (SELECT id, id AS up FROM a UNION ALL SELECT r.id + 5, c.id FROM r LEFT JOIN c ON true WHERE r.id < 5) SELECT up FROM r',
		'?',
	],
	['SELECT count(*) AS n, max(id) AS top, (SELECT id FROM c) AS sub FROM c', '!??'],
];

const onPostgres = [
	['SELECT name, count(note) OVER (PARTITION BY id) n FROM a', '!!'],
	['SELECT name, a_id FROM a FULL JOIN b ON false', '??'],
	['SELECT name, count(*) FILTER (WHERE id > 1)::int AS n FROM a GROUP BY GROUPING SETS ((name), ())', '?!'],
	['SELECT id, name FROM a GROUP BY ROLLUP (id, name)', '??'],
	['SELECT s.name FROM a AS s (id, note, name)', '?'],
	['SELECT l.id FROM a LEFT JOIN LATERAL (SELECT id FROM c) l ON true', '?'],
	['SELECT * FROM a FULL JOIN b USING (id)', '????'],
	['SELECT DISTINCT ON (note) id, note FROM a', '!?'],
	["WITH u AS (UPDATE a SET name = 'z' RETURNING id, note) SELECT * FROM u", '!?'],
	['INSERT INTO c SELECT id FROM v WHERE id = 1 RETURNING id', '!'],
];

const onMysql = [['SELECT name, count(*) AS n FROM a GROUP BY name WITH ROLLUP', '?!']];

testOn(
	everyEngine,
	'a column is certain only where no row can have NULL, and has the type that comes',
	async (t, {db, pick, engine}) => {
		await db.exec(tables);
		const cases = [
			...everywhere,
			...pick(onPostgres, onMysql),
			...(engine === 'mariadb' ? [['SELECT id, count(*) AS n FROM c', '?!']] : []),
		];
		const described = await describe(
			db,
			cases.map(([text]) => text),
		);
		t.deepEqual([await db.from('a').orderBy('id').pluck('name'), await db.from('c').count()], [['x', 'y'], 0]);
		for (const [at, {text, columns}] of described.entries()) {
			t.is(columns!.map(({certain}) => (certain ? '!' : '?')).join(''), cases[at][1], text);
			const records = await db.query(text);
			t.true(records.length > 0, text);
			for (const {name, certain, codec} of columns!) {
				t.false(certain && records.some(record => record.get(name) === null), text);
				t.is(records[0].valueBy(name).type.codec.kind, codec!.kind, `${name} of ${text}`);
			}
		}
	},
);

testOn(mysqlEngines, "a column whose type follows a value's has none", async (t, {db}) => {
	await db.exec(tables);
	const [{columns}] = await describe(db, [
		'SELECT id, $x AS x, id + $x AS y FROM a WHERE name = $name AND id IN ($ids[:]) LIMIT $most',
	]);
	t.deepEqual(
		columns!.map(({codec}) => codec?.kind),
		['integer', undefined, undefined],
	);
});

testOn(everyEngine, 'each file that is refused is named, with its line and column', async (t, {db}) => {
	await db.exec(tables);
	const texts = [
		'-- Why.\nSELECT id FROM a\nWHERE id = $the_key AND nmae = 1',
		'SELECT id\nFROM a WHERE id = $key OR OR',
		'SELECT 1;\n SELECT 2',
		'-- not null: nope\nSELECT id FROM a',
		'SELECT id, id FROM a',
		"SELECT\n 'open",
	];
	const {message} = await t.throwsAsync(describe(db, texts), {instanceOf: UsageError});
	t.deepEqual(message.match(/^\d\.sql:\d+:\d+/gm), [
		'0.sql:3:25',
		'1.sql:2:27',
		'2.sql:2:2',
		'3.sql:1:1',
		'4.sql:1:1',
		'5.sql:2:2',
	]);
});

testOn(everyEngine, 'rows and columns, and a "not null" that proves wrong', async (t, {db}) => {
	await db.exec(tables);
	const [file] = await describe(db, ['-- not null: note\nSELECT id, note FROM a WHERE id > $from']);
	const statement = db.prepare({text: file.text, notNull: file.notNull});
	t.deepEqual(await statement.rows({from: 1}), [{id: 2, note: 'n'}]);
	await t.throwsAsync(statement.rows({from: 0}), {instanceOf: ValueError, message: /^note: got NULL/});
	const empties = [
		await statement.rows({from: 9}),
		await statement.fetch({from: 9}),
		await db.query('SELECT id, note FROM a WHERE false'),
	];
	for (const empty of empties) t.deepEqual([empty.columns, Object.keys(empty)], [['id', 'note'], []]);
	const records = await db.prepare('SELECT &a.*, 1 = 1 AS yes FROM a WHERE id = 1', {relations: {a: 'a'}}).rows();
	t.deepEqual([records.columns, records[0].a], [['yes', 'a'], {id: 1, name: 'x', note: null}]);
});

testOn(['pglite'], 'the command types queries from a folder of migrations, and checks them', async t => {
	const folder = folderOf(t, {
		'migrations/1.sql': tables,
		'queries/by name.sql': Buffer.from('\uFEFFSELECT id\r\nFROM a WHERE name = $name', 'utf16le'),
	});
	const [migrations, queries, out] = ['migrations', 'queries', 'schema.ts'].map(name => path.join(folder, name));
	const command = ['types', '--migrations', migrations, '--queries', queries, '--out', out];
	t.is((await relvar(command)).status, 0);
	t.regex(readFileSync(out, 'utf8'), /byName: \{text: "SELECT id\\nFROM[^]*\[values: \{name: string \| null}]/);
	put(folder, {'queries/more.sql': 'SELECT 1 AS n'});
	t.like(await relvar([...command, '--check']), {status: 1});
});

testOn(mysqlEngines, 'a column is read as it was described, whatever the plan makes of it', async (t, {db}) => {
	await db.exec(
		"CREATE TABLE e (n smallint, flag boolean, day date, tags set('a', 'b')); INSERT INTO e VALUES (1, true, '2031-11-01', 'a,b'), (2, false, '2031-10-01', 'a')",
	);
	const texts = [
		'SELECT year(day) y, month(day) m, count(*) c FROM e GROUP BY y, m',
		'SELECT DISTINCT n + 1 AS a, n > 1 AS b, flag FROM e',
		'SELECT n, max(tags) s, max(flag) f FROM e GROUP BY n',
		'SELECT n > 1 AS b, tags, rank() OVER (ORDER BY n) r FROM e',
	];
	for (const {text, reads, columns} of await describe(db, texts)) {
		const [row] = await db.prepare({text, reads}).rows();
		for (const {name, codec} of columns!)
			t.is(
				typeof row[name],
				{integer: 'number', text: 'string', set: 'object'}[codec!.kind] ?? codec!.kind,
				`${name} of ${text}`,
			);
	}
});

testOn(['postgres'], 'arrays that may nest claim nothing', async (t, {db}) => {
	await db.exec('CREATE TABLE g (id integer, tags text[], grid integer[][])');
	const lists = [
		'array_agg(id)',
		'tags',
		'ARRAY[id, 2]',
		'array_agg(tags)',
		'ARRAY[[id]]',
		'array_agg(ARRAY[id])',
		'grid',
	];
	const described = await describe(
		db,
		lists.map(list => `-- A heading\n-- not null: x\nSELECT ${list} AS x FROM g`),
	);
	t.deepEqual(
		described.map(({nests}) => nests),
		[false, false, false, true, true, true, true],
	);
	t.deepEqual(described[0].notNull, ['x']);
});
