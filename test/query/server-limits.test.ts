import {ilike, like, ne, not, sql} from '../../source/index.js';
import {scalar} from '../connection/support.js';
import {everyEngine, mysqlEngines, testOn} from '../helpers/engines.js';
import {collect, column, ids, pagedIds, range} from './support.js';

testOn(everyEngine, 'rows that hold large JSON values can be sorted by every call', async (t, {db}) => {
	await db.exec(`CREATE TABLE atlas (id integer PRIMARY KEY); INSERT INTO atlas VALUES (1), (2);
		CREATE TABLE chart (id integer PRIMARY KEY, atlas_id integer, n integer, doc json, FOREIGN KEY (atlas_id) REFERENCES atlas (id))`);
	const sizes = [10, 300_000, 3_000_000];
	await db.copy(
		'chart',
		sizes.map((size, at) => ({id: at + 1, atlas_id: at < 2 ? 1 : 2, n: -at, doc: {ink: 'x'.repeat(size)}})),
	);
	const atlases = await db.from('atlas').with('chart').orderBy('id').fetch();
	t.deepEqual(
		atlases.map(atlas => column(atlas.related('chart') as never)),
		[[1, 2], [3]],
	);
	const charts = db.from('chart').orderBy('n');
	t.deepEqual(column(await charts.fetch()), [3, 2, 1]);
	t.deepEqual(await db.transaction(() => pagedIds(charts, 2)), [3, 2, 1]);
	t.deepEqual(column(await collect(charts.stream())), [3, 2, 1]);
	t.deepEqual(column(await db.query('/* all */ SELECT * FROM chart ORDER BY n')), [3, 2, 1]);
});

testOn(everyEngine, 'a fragment that holds a value can be grouped by, selected and ordered by', async (t, {db}) => {
	await db.exec(
		"CREATE TABLE t (id integer PRIMARY KEY, word varchar(9)); INSERT INTO t VALUES (1, 'fern'), (2, 'fennel'), (3, 'moss')",
	);
	const start = sql`left(word, ${2})`;
	const rows = (query: {rows(): Promise<object[]>}) =>
		query.rows().then(all => all.map(row => Object.values(row).join(' ')));
	const groups = db.from('t').groupBy(start).orderBy(start, 'desc');
	t.deepEqual(await rows(groups.select(sql`upper(${start}) AS head`, sql`count(*) AS n`)), ['MO 1', 'FE 2']);
	t.deepEqual(await rows(groups.select(sql`count(*) AS n`)), ['1', '2']);
	t.deepEqual(await rows(groups), ['mo', 'fe']);
	t.is(await groups.count(), 2);
	t.deepEqual(
		await rows(
			db
				.from('t')
				.select(sql`${start} AS head`)
				.distinct()
				.orderBy(start),
		),
		['fe', 'mo'],
	);
});

testOn(mysqlEngines, 'an emoji equals nothing in a narrow character set, by any filter', async (t, {db}) => {
	for (const set of ['latin1', 'utf8mb3', 'koi8r']) {
		await db.exec(
			`CREATE TABLE ${set} (id varchar(9) CHARACTER SET ${set} PRIMARY KEY); INSERT INTO ${set} VALUES ('?'), ('a')`,
		);
		const table = db.from(set);
		for (const id of ['🐝', like('🐝%'), ilike('🐝'), ['🐝', 'b'], range(1001).map(n => '🐝'.repeat(n % 3))])
			t.deepEqual(await ids(table.where({id})), [], set);
		for (const id of [ne('🐝'), not(['🐝', 'b'])]) t.is(await table.where({id}).count(), 2, set);
		t.deepEqual(
			[await table.get('🐝'), ...(await Promise.all([table.get('🐝'), table.get('🐞')]))],
			[undefined, undefined, undefined],
		);
	}
});

testOn(mysqlEngines, "text that SQL makes has the database's collation", async (t, {db: first, open}) => {
	for (const collation of [
		await scalar(first, 'SELECT @@collation_database'),
		'utf8mb4_bin',
		'utf8mb4_unicode_520_ci',
	]) {
		await first.exec(`ALTER DATABASE COLLATE ${collation}`);
		const db = await open();
		await db.exec(`DROP TABLE IF EXISTS t; CREATE TABLE t (id int PRIMARY KEY, ref varchar(9)); INSERT INTO t VALUES (1, '1'), (2, 'x');
			CREATE OR REPLACE VIEW v AS SELECT 'open' AS state FROM t`);
		t.deepEqual(await ids(db.from('t').where('ref = CAST(id AS char)')), [1]);
		t.is(await scalar(db, 'SELECT COLLATION(state) FROM v'), collation);
	}
});

testOn(mysqlEngines, "a function's name can be a table's, and a space can follow a function's", async (t, {open}) => {
	const db = await open({pool: {max: 1}});
	await db.exec('CREATE TABLE position (id int PRIMARY KEY); CREATE TABLE tally (n int, KEY count (n))');
	for (const id of [1, 2]) await db.exec('INSERT INTO position (id) VALUES ($1)', id);
	t.is(await scalar(db, 'SELECT max (id) FROM position'), 2);
	await t.throwsAsync(db.exec('CREATE TABLE count (id int,)'), {message: /SQL syntax/});
	t.is(await scalar(db, 'SELECT count (*) FROM position'), 2n);
});
