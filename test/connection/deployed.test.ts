import {execFile} from 'node:child_process';
import {pathToFileURL} from 'node:url';
import {promisify} from 'node:util';
import vm from 'node:vm';
import pg from 'pg';
import {oneOf} from '../../source/index.js';
import {quoteLiteral} from '../../source/sql/index.js';
import {type Fixture, everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {built, nodeFlags} from '../helpers/programs.js';
import {series} from '../query/support.js';
import {createItems, scalar} from './support.js';

/** What a program prints that has `db`, and never closes it. */
async function printed({url}: Fixture, code: string, flags: string[] = []): Promise<string> {
	const head = `import {open} from '${pathToFileURL(built('source/index.ts'))}';
		const db = await open(process.argv[1], {pool: {max: 1, idleTimeoutMs: 600_000}});`;
	const args = [...nodeFlags, ...flags, '--input-type=module', '-e', head + code, url];
	return (await promisify(execFile)(process.execPath, args)).stdout.trim();
}

testOn(serverEngines, 'a thawed process takes a new connection, and ends with no close', async (t, fixture) => {
	await createItems(fixture.db, 2);
	const code = `await db.exec("SET ${fixture.pick("idle_session_timeout = '1s'", 'SESSION wait_timeout = 1')}");
		await db.from('item').count();
		Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2500);
		console.log(await db.from('item').count());`;
	t.is(await printed(fixture, code), '2');
});

testOn(serverEngines, 'get and copy answer while timers and ticks are faked', async (t, fixture) => {
	await fixture.db.exec('CREATE TABLE lamp (id integer PRIMARY KEY)');
	const code = `(await import('node:test')).mock.timers.enable();
		await db.ping();
		const real = process;
		globalThis.process = Object.create(real, {nextTick: {value() {}}});
		await db.copy('lamp', [{id: 7}]);
		real.stdout.write(String((await db.from('lamp').get(7)).get('id')), () => real.exit());`;
	t.is(await printed(fixture, code), '7');
});

testOn(serverEngines, 'a stream of large rows needs little memory', async (t, fixture) => {
	await fixture.db.exec(
		`CREATE VIEW scan AS SELECT concat(seq % 10, repeat('x', 499999)) AS body FROM ${series(fixture, 200)}`,
	);
	const code = `let size = 0;
		for await (const scan of db.from('scan').stream()) size += scan.get('body').length;
		console.log(size);`;
	t.is(await printed(fixture, code, ['--max-old-space-size=80']), '100000000');
});

testOn(everyEngine, 'the objects of another realm are values like any other', async (t, {db, pick}) => {
	await db.exec(
		`CREATE TABLE visit (id integer PRIMARY KEY, seen ${pick('timestamp', 'datetime')}, data ${pick('bytea', 'blob')})`,
	);
	const made = (code: string) => vm.runInNewContext(`(${code})`);
	const [seen, data] = [made("new Date('2031-05-06T07:08:09Z')"), made('new Uint8Array([1, 2])')];
	await db.create('visit', Object.assign(made('{id: 1}'), {seen, data}));
	await db.exec('INSERT INTO visit VALUES (2, $1, $2)', seen, data);
	t.is(await db.from('visit').where(made('{id: [1, 2]}')).where({seen, data}).update(made('{data: null}')), 2);
	t.is((await db.from('visit').getOrThrow(made('{id: 2}'))).get('data'), null);
	t.is(
		await db
			.from('visit')
			.where({id: oneOf(made('new Set([1, 9])'))})
			.count(),
		1,
	);
	t.is(quoteLiteral(seen), quoteLiteral(new Date(seen.getTime())));
});

testOn(['postgres'], "a URL's server settings and Prisma's parameters hold", async (t, {db, open, url}) => {
	await db.exec('CREATE SCHEMA "My App"; CREATE TABLE "My App".lamp (id integer)');
	const own = await open({}, `"${url}?schema=My%20App&statement_timeout=7s&client_encoding=utf_8&connection_limit=1"`);
	t.deepEqual(await Promise.all([scalar(own, 'SHOW statement_timeout'), scalar(own, 'SELECT count(*) FROM lamp')]), [
		'7s',
		0n,
	]);
	t.deepEqual([await own.from('lamp').count(), own.stats().total], [0, 1]);
});

testOn(
	['postgres'],
	"a tracer that patches pg's query sees each statement's text, end and error",
	async (t, {open, url}) => {
		const spans: {text: string; end?: string}[] = [];
		class Client extends pg.Client {
			query(config) {
				const span: (typeof spans)[number] = {text: config.text};
				const {callback} = config;
				config.callback = (error, result) => {
					span.end = error?.code ?? 'ok';
					callback(error, result);
				};

				spans.push(span);
				return super.query(config);
			}
		}

		const pool = new pg.Pool({connectionString: url, Client});
		const db = await open({}, pool as never);
		spans.length = 0;
		await db.query('SELECT 1');
		await t.throwsAsync(db.query('SELECT 1 / 0'));
		await db.close();
		await pool.end();
		t.deepEqual(
			spans.filter(({text}) => text.startsWith('SELECT 1')),
			[
				{text: 'SELECT 1', end: 'ok'},
				{text: 'SELECT 1 / 0', end: '22012'},
			],
		);
		t.true(spans.every(({text, end}) => text && end));
	},
);
