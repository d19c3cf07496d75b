import {type Database, MigrationError} from '../../source/index.js';
import {migrate, migrationStatus} from '../../source/migrate/index.js';
import {relvar} from '../cli/support.js';
import {everyEngine, mysqlEngines, postgresEngines, testOn} from '../helpers/engines.js';
import {folderOf, noTransaction, tablesOf, valuesOf} from './support.js';

const start = "CREATE TABLE trail (steps varchar(60));\nINSERT INTO trail VALUES ('a');\n";
const step = (letter: string) => `UPDATE trail SET steps = concat(steps, '${letter}');\n`;
const undo = step('-undone');
const trail = async (db: Database) => (await valuesOf(db, 'SELECT steps FROM trail'))[0];
const journal = (...tags: string[]) => JSON.stringify({entries: tags.map((tag, at) => ({tag, when: 100 + at}))});

/** For each tool: a folder with `second` as its second file, what it records for the first, and that one's version. */
const tools = (second: string): Record<string, [files: Record<string, string>, history: string, version: string]> => ({
	Prisma: [
		{'0_init/migration.sql': start, '20240105_b/migration.sql': second, 'migration_lock.toml': ''},
		"CREATE TABLE _prisma_migrations (migration_name text, finished_at date, rolled_back_at date); INSERT INTO _prisma_migrations VALUES ('0_init', '2024-01-01', NULL), ('20240105_b', NULL, NULL)",
		'0_init',
	],
	Drizzle: [
		{
			'0001_z.sql': start.replace(';\n', ';--> statement-breakpoint\n'),
			'0000_b.sql': second,
			'meta/_journal.json': journal('0001_z', '0000_b'),
		},
		'CREATE TABLE __drizzle_migrations (created_at bigint); INSERT INTO __drizzle_migrations VALUES (100)',
		'0001_z',
	],
	Flyway: [
		{'V1_1__a.sql': start, 'V1_10__b.sql': second, 'U1_10__b.sql': undo},
		"CREATE TABLE flyway_schema_history (installed_rank integer, version text, type text, success boolean); INSERT INTO flyway_schema_history VALUES (1, '1.1', 'SQL', true), (2, '1.10', 'SQL', false)",
		'1_1',
	],
	'golang-migrate': [
		{'0009_a.up.sql': start, '0010_b.up.sql': second, '0010_b.down.sql': undo},
		'CREATE TABLE schema_migrations (version bigint, dirty boolean); INSERT INTO schema_migrations VALUES (9, false)',
		'0009',
	],
	goose: [
		{
			'9_a.sql': `-- +goose Up\n${start}-- +goose Down\n${undo}`,
			'10_b.sql': `-- +goose NO TRANSACTION\n-- +goose Up\n-- +goose StatementBegin\n${second}-- +goose StatementEnd\n-- +goose Down\nit's ${undo}`,
		},
		'CREATE TABLE goose_db_version (id integer, version_id bigint, is_applied boolean); INSERT INTO goose_db_version VALUES (1, 0, true), (2, 9, true), (3, 10, true), (4, 10, false)',
		'9',
	],
	dbmate: [
		{
			'10_a.sql': `-- migrate:up\n${start}-- migrate:down\n${undo}`,
			'9_b.sql': `-- migrate:up transaction:false\r\n${second}-- migrate:down\r\n${undo}`,
		},
		"CREATE TABLE schema_migrations (version varchar(20)); INSERT INTO schema_migrations VALUES ('10')",
		'10',
	],
	Diesel: [
		{
			'2024-01-05-090000_a/up.sql': start,
			'20240106090000_b/up.sql': second,
			'20240106090000_b/down.sql': undo,
			'20240106090000_b/metadata.toml': 'run_in_transaction = false',
		},
		"CREATE TABLE __diesel_schema_migrations (version varchar(50)); INSERT INTO __diesel_schema_migrations VALUES ('20240105090000')",
		'20240105090000',
	],
});

for (const tool of Object.keys(tools(''))) {
	testOn(
		['postgres', 'mysql'],
		`a folder of ${tool} applies, and a database that it has migrated is taken over`,
		async (t, {db, url, pick}) => {
			const [files, history, version] = tools(step('b') + pick('CREATE INDEX CONCURRENTLY ON trail (steps);\n', ''))[
				tool
			];
			const folder = folderOf(t, files);
			t.is((await migrate(db, folder)).length, 2);
			t.deepEqual([await migrate(db, files), await trail(db)], [[], 'ab']);

			await db.exec(`DROP TABLE _migration; UPDATE trail SET steps = 'a'; ${history}`);
			const refused = await relvar(['migrate', folder, '--url', url]);
			t.true(
				refused.err.startsWith(`relvar: ${tool} has migrated`) &&
					refused.err.endsWith(`relvar migrate ${folder} --url URL --baseline ${version}\n`),
				refused.err,
			);
			await t.throwsAsync(migrationStatus(db, folder), {message: /--baseline/});
			t.is((await relvar(['migrate', folder, '--url', url, '--baseline', version])).status, 0);
			t.deepEqual([await migrate(db, folder), await trail(db)], [[], 'ab']);
		},
	);
}

testOn(everyEngine, 'a repeatable file runs last, and again when it changes', async (t, {db}) => {
	const files = {'V1__a.sql': start, 'R__r.sql': step('r')};
	await migrate(db, files);
	const later = {...files, 'R__r.sql': step('s'), 'V2__b.sql': step('b')};
	t.deepEqual(
		(await migrationStatus(db, later)).map(({state}) => state),
		['applied', 'pending', 'pending'],
	);
	t.deepEqual(
		[await migrate(db, later), await migrate(db, later), await trail(db)],
		[['V2__b.sql', 'R__r.sql'], [], 'arbs'],
	);
	await t.throwsAsync(migrate(db, later, {baseline: '7'}), {message: /no migration with the version "7"/});
	await t.throwsAsync(migrate(db, {...later, 'V3__c.sql': step('${letter}')}), {
		message: /^V3__c.sql:1: Flyway would replace/,
	});
});

testOn(everyEngine, 'what cannot be applied is refused before anything runs', async (t, {db, pick}) => {
	const folders: [Record<string, string>, RegExp][] = [
		[{'1_a.sql': start, '2_b.sql': pick('\n\\connect other', '\nsource other.sql;')}, /^2_b.sql:2: .* is a command/],
		[
			{'1_a.sql': start, '2_dump.sql': 'DROP TABLE IF EXISTS _migration;'},
			/^2_dump.sql:1: This would replace _migration/,
		],
		[{'1_a.sql': `-- +goose Up\n${start}`, '2_b.go': ''}, /^2_b.go:1: It is a migration in Go/],
		[
			{'0001_a.sql': start, '0001_b.sql': start, 'meta/_journal.json': journal('0001_a')},
			/^0001_b.sql:1: It is not in meta/,
		],
		[{'20240105_users.js': ''}, /never be applied/],
	];
	for (const [files, message] of folders)
		await t.throwsAsync(migrate(db, folderOf(t, files)), {instanceOf: MigrationError, message});
	t.deepEqual(tablesOf(db), []);
});

testOn(postgresEngines, 'the rows of a COPY load, and a bad one is blamed on its line', async (t, {db}) => {
	const dump = (row: string) =>
		`\\set ON_ERROR_STOP on\nCREATE TABLE jar (id integer, label text);\nCOPY jar FROM stdin;\n1\tit's; -- Down\n${row}\n\\.\nCOPY jar (label, id) FROM STDIN (FORMAT csv);\n"a\r\nb",3\n\\.\n`;
	await t.throwsAsync(migrate(db, {'1.sql': dump('x\t\\N')}), {message: /^1.sql:5: invalid input/});
	await migrate(db, {'1.sql': dump('2\t\\N')});
	t.deepEqual(await db.from('jar').orderBy('id').pluck('label'), ["it's; -- Down", null, 'a\r\nb']);
});

testOn(
	['postgres'],
	"a file has the database's own settings, and the program keeps relvar's",
	async (t, {db: owner, url, open}) => {
		const name = new URL(url).pathname.slice(1);
		await owner.exec(
			`ALTER DATABASE ${name} SET timezone = 'Asia/Tokyo'; ALTER DATABASE ${name} SET datestyle = 'SQL, DMY'`,
		);
		const db = await open({pool: {max: 1}});
		const insert = "INSERT INTO sale VALUES ('01/03/2024 12:00')";
		await migrate(db, {'1.sql': `CREATE TABLE sale (at timestamptz); ${insert}`, '2.sql': noTransaction + insert});
		t.deepEqual(await valuesOf(db, 'SELECT at::text FROM sale'), ['2024-03-01 03:00:00+00', '2024-03-01 03:00:00+00']);
	},
);

testOn(mysqlEngines, "a file has the server's own time zone and mode", async (t, {db}) => {
	await migrate(db, {
		'1.sql': 'CREATE TABLE seen AS SELECT @@time_zone = @@global.time_zone AND @@sql_mode = @@global.sql_mode AS same',
	});
	t.is(Number((await valuesOf(db, 'SELECT same FROM seen'))[0]), 1);
});

testOn(everyEngine, 'a baseline stands for no file that has not run', async (t, {db}) => {
	const files = Object.fromEntries(
		['V1__a', 'V1_1__b', 'V3__c'].map((name, at) => [`${name}.sql`, `CREATE TABLE t${at} (n integer)`]),
	);
	await db.exec(
		"CREATE TABLE flyway_schema_history (installed_rank integer, version text, type text, success boolean); INSERT INTO flyway_schema_history VALUES (1, '1', 'SQL', true), (2, '3', 'SQL', true)",
	);
	await t.throwsAsync(migrate(db, files), {message: /--baseline 1 --mark-applied V3__c\.sql$/});
	await db.exec("UPDATE flyway_schema_history SET type = 'BASELINE'");
	await t.throwsAsync(migrate(db, files), {message: /--baseline 3$/});
	t.deepEqual(await migrate(db, files, {baseline: 'V1'}), ['V1_1__b.sql', 'V3__c.sql']);
	const later = {...files, 'V2__d.sql': 'SELECT 1', 'R__e.sql': 'SELECT 1'};
	t.deepEqual(await migrate(db, later, {baseline: '3'}), ['V2__d.sql', 'R__e.sql']);
	await t.throwsAsync(migrate(db, {'./1_a.sql': '', '../2_b.sql': ''}), {message: /never be applied/});
});
