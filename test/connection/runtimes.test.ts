import {execFile} from 'node:child_process';
import {pathToFileURL} from 'node:url';
import {promisify} from 'node:util';
import vm from 'node:vm';
import {oneOf} from '../../source/index.js';
import {quoteLiteral} from '../../source/sql/index.js';
import {type Fixture, everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {built, nodeFlags} from '../helpers/programs.js';
import {series} from '../query/support.js';
import {createItems} from './support.js';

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

testOn(everyEngine, 'no call needs a timer, where they were faked before relvar was loaded', async (t, {url}) => {
	const code = `import {mock} from 'node:test';
		import {syncBuiltinESMExports} from 'node:module';
		mock.timers.enable();
		syncBuiltinESMExports();
		const {open, SerializationError} = await import('${pathToFileURL(built('source/index.ts'))}');
		const db = await open(process.argv[1], {pool: {max: 1}});
		await db.exec('CREATE TABLE lamp (id integer PRIMARY KEY)');
		const rows = start => Array.from({length: 6000}, (_, n) => ({id: start + n}));
		await db.create('lamp', rows(0));
		await db.copy('lamp', rows(6000));
		let runs = 0;
		await db.transaction(() => runs++ || Promise.reject(new SerializationError('Again.')), {retries: 1});
		if (process.argv[1] !== 'pglite:') {
			const controller = new AbortController();
			const slow = db.signal(controller.signal).query(db.dialect === 'mysql' ? 'SELECT SLEEP(600)' : 'SELECT pg_sleep(600)');
			await new Promise(resolve => process.stdout.write('', resolve)).then(() => controller.abort());
			await slow.catch(() => undefined);
		}
		for await (const _ of db.from('lamp').stream()) runs++;
		await db.close();
		process.stdout.write(String(runs), () => process.exit());`;
	const args = [...nodeFlags, '--input-type=module', '-e', code, url || 'pglite:'];
	t.is((await promisify(execFile)(process.execPath, args, {timeout: 60_000})).stdout, '12002');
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
