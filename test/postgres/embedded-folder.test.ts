// Needs: pglite
// Process: own
import {spawn} from 'node:child_process';
import {once} from 'node:events';
import {mkdtempSync, readdirSync, rmSync, writeFileSync} from 'node:fs';
import {hostname, tmpdir} from 'node:os';
import {join} from 'node:path';
import test, {type ExecutionContext} from 'ava';
import {ConnectionError} from '../../source/errors/index.js';
import {embeddedEndpoint} from '../../source/postgres/embedded/index.js';
import {lockFolder} from '../../source/postgres/embedded/lock.js';
import {built, nodeFlags} from '../helpers/programs.js';

function folder(t: ExecutionContext): string {
	const directory = mkdtempSync(join(tmpdir(), 'relvar-embedded-'));
	t.teardown(() => rmSync(directory, {recursive: true, force: true}));
	return directory;
}

/** Runs `body` in another process, with the folder open as `endpoint`. */
function holder(t: ExecutionContext, directory: string, body: string) {
	const module = built('source/postgres/embedded/index.ts');
	const program = `const {embeddedEndpoint} = await import(${JSON.stringify(module)});
		const endpoint = await embeddedEndpoint(process.argv[1]); ${body}`;
	const child = spawn(process.execPath, [...nodeFlags, '--input-type=module', '-e', program, directory], {
		stdio: ['pipe', 'pipe', 'inherit'],
	});
	t.teardown(() => void child.kill('SIGKILL'));
	return child;
}

test('a folder has one holder at a time, and outlives one that is killed', async t => {
	const directory = join(folder(t), 'new', 'shop');
	const first = holder(
		t,
		directory,
		"await endpoint.pool.query('CREATE TABLE t AS SELECT 7 a'); console.log('open'); process.stdin.resume();",
	);
	await once(first.stdout, 'data');
	await t.throwsAsync(embeddedEndpoint(directory), {
		instanceOf: ConnectionError,
		message: RegExp(`process ${first.pid}`),
	});
	first.kill('SIGKILL');
	await once(first, 'exit');

	const second = await embeddedEndpoint(directory);
	t.deepEqual((await second.pool.query('TABLE t')).rows, [{a: 7}]);
	await t.throwsAsync(embeddedEndpoint(directory), {instanceOf: ConnectionError, message: /this process/});
	await second.close();

	const third = holder(
		t,
		directory,
		"process.exitCode = 3; await endpoint.pool.query('TABLE t'); await endpoint.close();",
	);
	t.deepEqual(await once(third, 'exit'), [3, null]);
	t.false(readdirSync(directory).some(name => name.endsWith('.lock')));
});

test('a folder that holds something else is refused, untouched', async t => {
	const directory = folder(t);
	writeFileSync(join(directory, 'notes.txt'), '');
	await t.throwsAsync(embeddedEndpoint(directory), {instanceOf: ConnectionError, message: /holds no database/});
	await t.throwsAsync(embeddedEndpoint(join(directory, 'notes.txt')), {instanceOf: ConnectionError});
	t.deepEqual(readdirSync(directory), ['notes.txt']);
});

test('a claim from another host is never taken over', async t => {
	const directory = folder(t);
	writeFileSync(join(directory, 'relvar.1.1.ab.elsewhere.lock'), '');
	await t.throwsAsync(lockFolder(directory), {message: /process 1 on elsewhere.*delete/});
});

(process.platform === 'linux' ? test : test.skip)('a claim whose process id was reused is taken over', async t => {
	const directory = folder(t);
	writeFileSync(join(directory, `relvar.${process.pid}.1.ab.${encodeURIComponent(hostname())}.lock`), '');
	(await lockFolder(directory))();
	t.deepEqual(readdirSync(directory), []);
});
