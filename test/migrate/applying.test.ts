import {createHash} from 'node:crypto';
import {renameSync, rmSync} from 'node:fs';
import path from 'node:path';
import {pathToFileURL} from 'node:url';
import {DatabaseError, type Database, MigrationError, TransactionError, UsageError} from '../../source/index.js';
import {ensure, migrate, migrationStatus} from '../../source/migrate/index.js';
import {everyEngine, mysqlEngines, postgresEngines, serverEngines, testOn} from '../helpers/engines.js';
import {folderOf, noTransaction, put, tablesOf, valuesOf} from './support.js';

const states = async (db: Database, folder: string) =>
	(await migrationStatus(db, folder)).map(({name, state}) => `${name} ${state}`);

testOn(everyEngine, 'files apply once, in natural order, and the catalog follows', async (t, {db}) => {
	const folder = folderOf(t, {
		'10_more.SQL': 'INSERT INTO a VALUES (10) -- no semicolon',
		'2_fill.sql': 'INSERT INTO a VALUES (2);',
		'1_a.sql': 'CREATE TABLE a (n integer);',
		"3_it's empty é.sql": '-- nothing yet',
		'1_a.down.sql': 'DROP TABLE a;',
		'._1_a.sql': '\0\0',
		'notes.txt': 'not SQL',
	});
	const names = ['1_a.sql', '2_fill.sql', "3_it's empty é.sql", '10_more.SQL'];
	t.deepEqual(await migrate(db, folder, {dryRun: true}), names);
	t.deepEqual(
		await states(db, folder),
		names.map(name => `${name} pending`),
	);
	await db.refresh();
	t.deepEqual(tablesOf(db), []);
	const steps: string[] = [];
	const applied = await migrate(db, pathToFileURL(folder), {
		onProgress: progress => steps.push(`${progress.step} ${'name' in progress && progress.name}`),
	});
	t.deepEqual(applied, names);
	t.deepEqual(
		steps,
		names.flatMap(name => [`applying ${name}`, `applied ${name}`]),
	);
	t.deepEqual(await migrate(db, folder), []);
	t.deepEqual(await db.from('a').pluck('n'), [2, 10]);
	put(folder, {'5_merged_late.sql': 'DELETE FROM a'});
	t.deepEqual(await migrate(db, folder), ['5_merged_late.sql']);
});

testOn(everyEngine, 'the migrations table keeps its stored format', async (t, {db, pick}) => {
	const folder = folderOf(t, {'1.sql': '\uFEFFSELECT\r\n1;\r\n'});
	await migrate(db, folder);
	const [text, hash, time] = [
		pick('text', 'varchar(255)'),
		pick('text', 'char(64)'),
		pick('timestamp with time zone', 'datetime(6)'),
	];
	const {columns, primaryKey} = db.relation('_migration');
	t.deepEqual(
		columns.map(({name, type, nullable}) => [name, type.name.replace(/int\(\d+\)/, 'int'), nullable]),
		[
			['name', text, false],
			['checksum', hash, false],
			['started_at', time, false],
			['finished_at', time, true],
			['failed_line', pick('integer', 'int'), true],
			['format', 'smallint', false],
		],
	);
	t.deepEqual(primaryKey, ['name']);
	const [row] = await db.from('_migration').rows();
	t.like(row, {
		name: '1.sql',
		checksum: createHash('sha256').update('SELECT\n1;').digest('hex'),
		failed_line: null,
		format: 1,
	});
	const [status] = await migrationStatus(db, folder);
	t.true(Math.abs(status.appliedAt!.getTime() - (row.finished_at as Date).getTime()) <= 1);
	await db.exec('UPDATE _migration SET format = 2');
	await t.throwsAsync(migrate(db, folder), {instanceOf: MigrationError, message: /format 2.*Upgrade relvar/});
});

testOn(serverEngines, 'a changed or renamed file stops the run, and a missing one does not', async (t, {db}) => {
	const text = 'CREATE TABLE a (\nn integer);\n';
	const folder = folderOf(t, {'1.sql': text});
	await migrate(db, folder);
	put(folder, {'1.sql': Buffer.from(`\uFEFF${text.trim().replace('\n', '\r\n')}`, 'utf16le')});
	t.deepEqual(await migrate(db, folder), []);
	put(folder, {'1.sql': `-- why\n${text}`, '2.sql': 'CREATE TABLE b (n integer)'});
	await t.throwsAsync(migrate(db, folder), {instanceOf: MigrationError, message: /^1\.sql has changed/});
	t.deepEqual(await states(db, folder), ['1.sql changed', '2.sql pending']);
	t.deepEqual(await migrate(db, folder, {markApplied: ['1.sql']}), ['2.sql']);
	renameSync(path.join(folder, '2.sql'), path.join(folder, '2_b.sql'));
	await t.throwsAsync(migrate(db, folder), {message: /^2_b\.sql has the text of 2\.sql/});
	t.deepEqual(await migrate(db, folder, {markApplied: ['2_b.sql']}), []);
	rmSync(path.join(folder, '1.sql'));
	t.deepEqual(await migrate(db, folder), []);
	t.deepEqual(await states(db, folder), ['1.sql missing', '2.sql missing', '2_b.sql applied']);
});

testOn(everyEngine, 'a syntax error gives its file and line, and the mended file then applies', async (t, {db}) => {
	const folder = folderOf(t, {'1.sql': '-- 🍬\r\n\r\nCREATE TABLE a (\r\nn integer,,\r\nm integer);'});
	const error = await t.throwsAsync(migrate(db, folder), {
		instanceOf: MigrationError,
		message: /^1\.sql:4: .*\nNothing/s,
	});
	t.like(error, {file: '1.sql', line: 4});
	t.true(error.cause instanceof DatabaseError);
	put(folder, {'1.sql': 'CREATE\u00A0TABLE a (n integer)'});
	await t.throwsAsync(migrate(db, folder), {message: /Line 1, column 7 holds U\+00A0/});
	put(folder, {'1.sql': 'CREATE TABLE a (n integer)'});
	t.deepEqual(await migrate(db, folder), ['1.sql']);
});

testOn(postgresEngines, 'a file and its bookkeeping are one transaction', async (t, {db}) => {
	const folder = folderOf(t, {
		'1.sql': 'CREATE TABLE a (n integer UNIQUE DEFERRABLE INITIALLY DEFERRED)',
		'2.sql': 'BEGIN;\nCREATE TABLE b (n integer);\nSELECT 1 / 0;\nCOMMIT;',
	});
	await t.throwsAsync(migrate(db, folder), {message: /^2\.sql:3: division by zero/});
	t.deepEqual(tablesOf(db), ['_migration', 'a']);
	put(folder, {'2.sql': 'INSERT INTO a VALUES (1), (1)'});
	await t.throwsAsync(migrate(db, folder), {instanceOf: MigrationError, message: /^2\.sql: duplicate key/});
	put(folder, {'2.sql': 'CREATE INDEX CONCURRENTLY i ON a (n)'});
	await t.throwsAsync(migrate(db, folder), {message: /put "-- relvar: no-transaction" at its top/});
	t.deepEqual(await states(db, folder), ['1.sql applied', '2.sql pending']);
	put(folder, {
		'2.sql': `${noTransaction}CREATE INDEX CONCURRENTLY i ON a (n); BEGIN; INSERT INTO a VALUES (1); COMMIT`,
	});
	t.deepEqual(await migrate(db, folder), ['2.sql']);
});

testOn(
	everyEngine,
	'a file that fails halfway outside a transaction stops later runs until it is settled',
	async (t, {db}) => {
		const broken = `${noTransaction}CREATE TABLE a (n integer);\nINSERT INTO nowhere VALUES (1);`;
		const folder = folderOf(t, {'1.sql': broken, '2.sql': broken.replace(' a ', ' b ')});
		await t.throwsAsync(migrate(db, folder), {message: /^1\.sql:3: .*half applied.*--retry 1\.sql/s});
		t.deepEqual(tablesOf(db), ['_migration', 'a']);
		t.like(await migrationStatus(db, folder), [{state: 'unfinished', failedLine: 3}, {state: 'pending'}]);
		for (const dryRun of [true, false]) {
			await t.throwsAsync(migrate(db, folder, {dryRun}), {message: /^1\.sql is half applied.*line 3.*--mark-applied/});
		}

		await t.throwsAsync(migrate(db, folder, {markApplied: ['1.sql']}), {message: /^2\.sql:3/});
		put(folder, {'2.sql': 'DROP TABLE b; CREATE TABLE c (n integer)'});
		t.deepEqual(await migrate(db, folder, {retry: '2.sql'}), ['2.sql']);
		t.deepEqual(await migrate(db, folder, {retry: '2.sql'}), []);
		t.deepEqual(tablesOf(db), ['_migration', 'a', 'c']);
	},
);

testOn(['postgres'], 'an index that fails to build concurrently counts as half applied', async (t, {db}) => {
	await db.exec('CREATE TABLE a AS VALUES (1), (1)');
	const folder = folderOf(t, {
		'1.sql': `${noTransaction}CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS i ON a (column1)`,
	});
	await t.throwsAsync(migrate(db, folder), {message: /half applied/});
});

testOn(serverEngines, 'a transaction that a file leaves open is rolled back', async (t, {db}) => {
	const folder = folderOf(t, {
		'1.sql': `${noTransaction}CREATE TABLE a (n integer);\nBEGIN;\nINSERT INTO a VALUES (1);`,
	});
	await t.throwsAsync(migrate(db, folder), {message: /^1\.sql:4: The file ends with a transaction open/});
	t.is(await db.from('a').count(), 0);
});

testOn(serverEngines, 'a run that loses its connection is found unfinished', async (t, {db, pick}) => {
	const end = pick('SELECT pg_terminate_backend(pg_backend_pid())', 'KILL CONNECTION_ID()');
	const folder = folderOf(t, {'1.sql': `${noTransaction}CREATE TABLE a (n integer);\n${end}`});
	await t.throwsAsync(migrate(db, folder), {message: /^1\.sql:3: .*half applied/s});
	await t.throwsAsync(migrate(db, folder), {message: /its run was cut off/});
});

testOn(postgresEngines, 'settings and roles end with their file', async (t, {db}) => {
	await db.exec("SET work_mem = '5MB'");
	const folder = folderOf(t, {
		'1.sql':
			"\\restrict abc\nCREATE SCHEMA s; SET search_path = s; CREATE TABLE a (); SET TimeZone = 'Asia/Tokyo'; SET ROLE pg_monitor;\n\\unrestrict abc",
		'2.sql': `${noTransaction}CREATE TABLE b (); SELECT pg_catalog.set_config('search_path', '', false)`,
		'3.sql': "CREATE TABLE c AS SELECT current_setting('TimeZone') || current_setting('work_mem') AS v",
		'4.sql': 'CREATE SCHEMA AUTHORIZATION CURRENT_USER; CREATE TEMP TABLE c (v text)',
	});
	await migrate(db, folder);
	t.deepEqual(
		db.relations().map(({schema, name}) => `${schema}.${name}`),
		['public._migration', 'public.b', 'public.c', 's.a'],
	);
	t.regex(String(await valuesOf(db, 'SELECT v FROM c')), /^UTC/);
	t.deepEqual(await migrate(db, folder), []);
});

testOn(mysqlEngines, 'a dump applies, and its session ends with it', async (t, {open}) => {
	const db = await open({pool: {max: 1}});
	const folder = folderOf(t, {
		'1.sql': `/*!40014 SET FOREIGN_KEY_CHECKS=0 */;
			CREATE TABLE a (n integer);
			DELIMITER ;;
			CREATE TRIGGER twice BEFORE INSERT ON a FOR EACH ROW BEGIN SET NEW.n = NEW.n * 2; END;;
			DELIMITER ;
			LOCK TABLES a WRITE; INSERT INTO a VALUES (1); USE information_schema`,
		'2.sql': 'INSERT INTO a VALUES (@@foreign_key_checks * 5)',
	});
	await migrate(db, folder);
	t.deepEqual(await valuesOf(db, 'SELECT n FROM a'), [2, 10]);
});

testOn(['postgres'], 'the table may be named, in a schema of its own', async (t, {db}) => {
	const folder = folderOf(t, {'1.sql': 'CREATE TABLE other (n integer)'});
	await migrate(db, folder, {table: 'meta.Log'});
	t.deepEqual(await migrate(db, folder, {table: {schema: 'meta', name: 'Log'}}), []);
	await t.throwsAsync(migrate(db, folder, {table: 'other'}), {message: /is not a migrations table/});
});

testOn(serverEngines, 'misuse is refused before anything runs', async (t, {db}) => {
	const folder = folderOf(t, {'1_a.sql': 'CREATE TABLE a (n integer)', '2.sql': "\nSELECT 'open"});
	await db.transaction(async () => {
		await t.throwsAsync(migrate(db, folder), {instanceOf: TransactionError});
		await t.throwsAsync(ensure(db, []), {instanceOf: TransactionError});
	});
	await t.throwsAsync(migrate(db, folder), {message: /^2\.sql:2: The string .* never closed/});
	await t.throwsAsync(migrate(db, path.join(folder, 'none')), {message: /none cannot be read: it does not exist/});
	await t.throwsAsync(migrate(db, folder, {dryrun: true} as never), {instanceOf: UsageError, message: /"dryRun"/});
	await t.throwsAsync(migrate(db, folder, {retry: '1_a'}), {message: /no migration "1_a"/});
	await t.throwsAsync(migrate('postgres://u:secret@h' as never, folder), {message: /got a string\.$/});
	t.deepEqual(tablesOf(db), []);
});
