import {execFile} from 'node:child_process';
import {createRequire} from 'node:module';
import {pathToFileURL} from 'node:url';
import {promisify} from 'node:util';
import {startPgbouncer, startPgpool, startPostgres, withPostgres} from '../../scripts/servers/index.js';
import {debianBinaries} from '../../scripts/servers/postgres/binaries.js';
import {run} from '../../scripts/servers/system/command.js';
import {cached} from '../../scripts/servers/system/folders.js';
import {installedRelease} from '../../scripts/servers/system/npm-releases.js';
import {
	ConnectionError,
	type Database,
	DatabaseError,
	TimeoutError,
	UniqueViolationError,
	UsageError,
	open,
} from '../../source/index.js';
import {mysqlEngines, need, serverEngines, testOn} from '../helpers/engines.js';
import {built} from '../helpers/programs.js';
import {collect, one, range} from '../query/support.js';
import {ownersSeen, tenants} from '../schemas/support.js';

const driver = async (release: string, name: string) => createRequire(`${await installedRelease(release)}/`)(name);

/** It is compiled as it is installed, which takes a compiler and libpq. */
async function nativeDriver() {
	const folder = await cached(
		'npm-pg-native',
		async staging => void (await run('npm', ['install', '--prefix', staging, 'pg', 'pg-native'])),
	);
	return createRequire(`${folder}/`)('pg').native;
}

const pgNative = await need('a build of pg-native', ['postgres'], () => nativeDriver().then(Boolean, () => false));
const debianPostgres = await need("Debian's PostgreSQL", ['postgres'], () => debianBinaries() !== undefined);

/** What an application does, in short. */
async function everyday(db: Database): Promise<unknown> {
	await db.exec('CREATE TABLE note (id integer PRIMARY KEY, body json)');
	await db.transaction(() =>
		db.create('note', [
			{id: 1, body: {n: 2n ** 60n}},
			{id: 2, body: 'text'},
		]),
	);
	await db.copy('note', [{id: 3}]);
	await db.update((await db.from('note').getOrThrow(3)).set('body', [1]));
	const failure = await db.transaction(() => db.create('note', {id: 1})).catch(error => error.code);
	const streamed = await collect(db.from('note').orderBy('id').stream());
	return [
		failure,
		await one(db, 'SELECT body FROM note WHERE id = $1', 2),
		...streamed.map(note => String(note.valueBy('body')).replace(' ', '')),
	];
}

const asUsual = ['UNIQUE_VIOLATION', 'text', `{"n":${2n ** 60n}}`, '"text"', '[1]'];

testOn(['postgres'], 'a pool of pg 8.18 with a query_timeout works', async (t, fixture) => {
	const pool = new (await driver('pg@8.18.0', 'pg')).Pool({connectionString: fixture.url, query_timeout: 1500});
	t.teardown(() => pool.end());
	const db = await fixture.open({}, pool);
	t.deepEqual(await everyday(db), asUsual);
	await t.throwsAsync(db.query('SELECT pg_sleep(3)'), {instanceOf: ConnectionError, message: /timeout/});
	t.is(await one(db, 'SELECT 7'), 7);
});

testOn(mysqlEngines, 'a pool of mysql2 3.24 works', async (t, fixture) => {
	const pool = (await driver('mysql2@3.24.0', 'mysql2/promise')).createPool(fixture.url);
	t.teardown(() => pool.end());
	t.deepEqual(await everyday(await fixture.open({}, pool)), asUsual);
});

testOn(['postgres'], 'a pool of pg-native is refused', {needs: pgNative}, async (t, fixture) => {
	const native = await nativeDriver();
	const pool = new native.Pool({connectionString: fixture.url});
	t.teardown(() => pool.end());
	t.is((await pool.query('SELECT 7 AS n')).rows[0].n, 7);
	await t.throwsAsync(fixture.open({}, pool), {instanceOf: UsageError, message: /pg-native/});
});

testOn(['postgres'], 'it works behind Pgpool-II', async (t, fixture) => {
	const pgpool = await startPgpool(fixture);
	t.teardown(() => pgpool.stop());
	await using db = await open(pgpool.url);
	t.deepEqual(await everyday(db), asUsual);
	await t.throwsAsync(db.timeout(200).exec('SELECT pg_sleep(60)'), {instanceOf: TimeoutError});
	t.is(await db.from('note').count(), 3);
});

testOn(['postgres'], 'behind PgBouncer, no path or setting reaches another client', async (t, fixture) => {
	const names = await tenants(t, fixture, 3);
	const pooler = await startPgbouncer(fixture, {settings: {default_pool_size: 2}});
	t.teardown(() => pooler.stop());
	await using db = await open(pooler.url, {schemas: ['public']});
	const request = async (name: string) => {
		const tenant = await db.inSchema(name);
		await tenant.exec("UPDATE item SET plan_id = 1; SELECT 'script'");
		const own = () => one(db, "SELECT current_setting('app.tenant')");
		t.deepEqual(
			[
				await ownersSeen(tenant),
				await tenant.transaction(own, {settings: {'app.tenant': name, role: 'pg_read_all_data'}}),
			],
			[[name], name],
		);
		const {rows} = await withPostgres(pooler.url, client =>
			client.query(
				"SELECT owner, current_user AS who, nullif(current_setting('app.tenant', true), '') AS own FROM item",
			),
		);
		t.deepEqual(rows, [{owner: 'home', who: 'postgres', own: null}]);
	};

	await Promise.all(range(12).map(n => request(names[n % 3])));
	await t.throwsAsync((await db.inSchema(names[0])).exec('BEGIN; COMMIT; DELETE FROM item'), {instanceOf: UsageError});
});

testOn(['postgres'], 'errors are told apart on a server that speaks German', {needs: debianPostgres}, async t => {
	const locales = await cached(
		'locales',
		async folder => void (await run('localedef', ['-i', 'de_DE', '-f', 'UTF-8', `${folder}/de_DE.UTF-8`])),
	);
	const server = await startPostgres({
		binaries: debianBinaries(),
		env: {LOCPATH: `${locales}:/usr/lib/locale`},
		settings: {lc_messages: 'de_DE.UTF-8'},
	});
	t.teardown(() => server.stop());
	await using limited = await open(`${server.url}?statement_timeout=300`);
	await using db = await open(server.url);
	await t.throwsAsync(limited.query('SELECT pg_sleep(60)'), {instanceOf: TimeoutError, message: /Zeitüberschreitung/});
	await t.throwsAsync(db.query('SELECT pg_cancel_backend(pg_backend_pid()), pg_sleep(60)'), {
		instanceOf: DatabaseError,
	});
	await t.throwsAsync(
		db.transaction(() => db.query('SELECT pg_sleep(60)'), {settings: {statement_timeout: 50}}),
		{instanceOf: TimeoutError},
	);
	await t.throwsAsync(db.exec('SET LOCAL statement_timeout = 50; SELECT pg_sleep(60)'), {instanceOf: TimeoutError});
	await db.exec('CREATE TABLE t9 (id integer PRIMARY KEY)');
	const rows = [{id: 1}, {id: 2}, {id: 1}];
	for (const write of [() => db.create('t9', rows), () => db.copy('t9', rows)])
		t.like(await t.throwsAsync(write, {instanceOf: UniqueViolationError}), {column: 'id', recordIndex: 2});
});

testOn(
	serverEngines,
	"OpenTelemetry's instrumentation sees each statement's text, end and error",
	async (t, {db, url}) => {
		await db.exec('CREATE TABLE note (id integer PRIMARY KEY)');
		const program = `const {BasicTracerProvider} = require('@opentelemetry/sdk-trace-base');
		const spans = [];
		const provider = new BasicTracerProvider({spanProcessors: [{onStart: span => spans.push(span), onEnd() {}}]});
		new (require('@opentelemetry/instrumentation-pg').PgInstrumentation)().setTracerProvider(provider);
		new (require('@opentelemetry/instrumentation-mysql2').MySQL2Instrumentation)().setTracerProvider(provider);
		require('pg'), require('mysql2');
		import('${pathToFileURL(built('source/index.ts'))}').then(async ({open}) => {
			const db = await open(process.argv[1]);
			spans.length = 0;
			await db.transaction(() => db.create('note', {id: 1}));
			await db.from('note').rows();
			await db.from('note').where('missing = 1').rows().catch(() => {});
			for await (const _ of db.from('note').orderBy('id').stream());
			await db.close();
			console.log(JSON.stringify(spans.map(({attributes: own, ended, status}) => [own['db.query.text'] ?? own['db.statement'], ended, status.code])));
		});`;
		const {stdout} = await promisify(execFile)(process.execPath, ['-e', program, url]);
		const spans: [string | null, boolean, number][] = JSON.parse(stdout);
		const statusOf = (pattern: RegExp) => spans.find(([text]) => pattern.test(text ?? ''))?.[2];
		t.deepEqual(
			spans.filter(([, ended]) => !ended),
			[],
		);
		t.deepEqual([/^INSERT/, /^COMMIT/, /note.$/, /missing/, /ORDER BY .id/].map(statusOf), [0, 0, 0, 2, 0]);
	},
);
