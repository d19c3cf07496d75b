// Runs RealWorld's API tests against examples/conduit, on each engine.
import assert from 'node:assert/strict';
import {spawn} from 'node:child_process';
import {once} from 'node:events';
import {readFile} from 'node:fs/promises';
import path from 'node:path';
import {createInterface} from 'node:readline';
import {fileURLToPath} from 'node:url';
import {compareTypes} from '../source/generate/index.js';
import {open} from '../source/index.js';
import {createScratchDatabase, serverNames, serverTitles, startServer} from './servers/index.js';
import {run} from './servers/system/command.js';
import {temporaryFolder} from './servers/system/folders.js';
import {installedRelease} from './servers/system/npm-releases.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const example = path.join(root, 'examples/conduit');
const collection = process.argv[2];
if (collection === undefined) throw new Error('Usage: npm run check:conduit -- <Conduit.postman_collection.json>');
const newman = path.join(await installedRelease('newman@6.2.1'), 'node_modules/newman/bin/newman.js');
const work = temporaryFolder('conduit');
const tally = {passed: 0, failed: 0};

async function check(title: string, body: () => Promise<unknown>): Promise<void> {
	try {
		console.log(`✔ ${title}${(await body()) ?? ''}`);
		tally.passed++;
	} catch (error) {
		console.log(`✘ ${title}\n${String(error)}`);
		tally.failed++;
	}
}

async function runCollection(api: string): Promise<string> {
	const report = path.join(work.path, 'report.json');
	const variables = {APIURL: api, USERNAME: 'ann', EMAIL: 'ann@example.com', PASSWORD: 'a password'};
	const settings = Object.entries(variables).flatMap(entry => ['--global-var', entry.join('=')]);
	await run(process.execPath, [
		newman,
		'run',
		collection,
		...settings,
		'-r',
		'cli,json',
		'--reporter-json-export',
		report,
	]);
	const {stats, executions} = JSON.parse(await readFile(report, 'utf8')).run;
	// The collection passes over most of its checks when a request fails.
	for (const {item, response} of executions) assert.equal(response.code, 200, item.name);
	assert.ok(stats.assertions.total > 0);
	return `: ${stats.requests.total} requests, ${stats.assertions.total} checks`;
}

async function checkOn(title: string, url: string): Promise<void> {
	const server = spawn(process.execPath, ['--import=tsx', path.join(example, 'server.ts')], {
		cwd: root,
		env: {
			...process.env,
			DATABASE_URL: url,
			PORT: '0',
			LOG_SQL: '1',
			TSX_TSCONFIG_PATH: path.join(example, 'tsconfig.json'),
		},
		stdio: ['ignore', 'pipe', 'inherit'],
	});
	const closed = once(server, 'close');
	const lines: string[] = [];
	const api = new Promise<string>((resolve, reject) => {
		void closed.then(() => reject(new Error('The server has ended.')));
		createInterface(server.stdout).on('line', line =>
			line.startsWith('Conduit') ? resolve(line.split(' ').at(-1)!) : lines.push(line),
		);
	});
	await check(`${title}: the collection passes`, async () => runCollection(await api));
	if (!url.startsWith('mysql')) {
		await check(`${title}: listing articles takes two statements`, async () => {
			const call = async (route: string, body?: object, token = '') =>
				(
					await fetch(`${await api}/${route}`, {
						method: body ? 'POST' : 'GET',
						body: JSON.stringify(body),
						headers: {authorization: `Token ${token}`},
					})
				).json();
			const {user} = await call('users', {user: {username: 'bo', email: 'bo@example.com', password: 'x'}});
			for (const title of ['a', 'b'])
				await call('articles', {article: {title, description: 'd', body: 'b', tagList: ['x', title]}}, user.token);
			const {articles} = await call('articles?tag=x', undefined, user.token);
			server.kill();
			await closed;
			assert.deepEqual(
				articles.map(({tagList}: {tagList: string[]}) => tagList.join()),
				['b,x', 'a,x'],
			);
			assert.equal(lines.slice(lines.lastIndexOf('SQL COMMIT') + 1).filter(line => line.startsWith('SQL')).length, 2);
		});
	}

	server.kill('SIGKILL');
	await closed;
}

await check('it compiles', async () => void (await run(path.join(root, 'node_modules/.bin/tsc'), ['-p', example])));
await checkOn('PGlite', '');
for (const name of serverNames) {
	const server = await startServer(name);
	try {
		const {url} = await createScratchDatabase(server.url);
		await checkOn(serverTitles[name], url);
		if (name !== 'postgres') continue;
		await check('its types are those of its migrations', async () => {
			await using db = await open(url, {naming: 'camel'});
			assert.deepEqual(compareTypes(await readFile(path.join(example, 'schema.ts'), 'utf8'), db), []);
		});
	} finally {
		await server.stop();
	}
}

await work.remove();
console.log(`${tally.passed} passed, ${tally.failed} failed`);
process.exitCode = tally.failed > 0 ? 1 : 0;
