// Checks the package as its users get it: packed, or from a git URL, and installed outside the checkout.
import assert from 'node:assert/strict';
import {existsSync} from 'node:fs';
import {mkdir, readFile, readdir, writeFile} from 'node:fs/promises';
import path from 'node:path';
import {fileURLToPath, pathToFileURL} from 'node:url';
import {checkTools} from './package/tools.js';
import {
	type Server,
	type ServerName,
	UnavailableError,
	createScratchDatabase,
	serverNames,
	serverTitles,
	startServer,
} from './servers/index.js';
import {run} from './servers/system/command.js';
import {temporaryFolder} from './servers/system/folders.js';

const root = path.resolve(fileURLToPath(new URL('..', import.meta.url)));
const lock = JSON.parse(await readFile(path.join(root, 'package-lock.json'), 'utf8'));
const locked = (name: string) => `${name}@${lock.packages[`node_modules/${name}`].version}`;
const tool = (name: string, ...args: string[]) => run(path.join(root, 'node_modules/.bin', name), args, {cwd: root});

/** `npm run` passes on its own project and tools, which a user's project does not have. */
const env = Object.fromEntries(
	Object.entries(process.env).filter(
		([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|NODE_PATH)/.test(name),
	),
);
env.PATH = (env.PATH ?? '')
	.split(path.delimiter)
	.filter(folder => !folder.endsWith('node_modules/.bin'))
	.join(path.delimiter);

const snippet = `
import assert from 'node:assert/strict';
import {open} from 'relvar';
import {sql} from 'relvar/sql';

const url = process.argv[2]!;
const rows = [{name: 'Gougat', weight: 1.5}, {name: 'Mint', weight: 0.5}];

const db = await open(url);
await db.exec('CREATE TABLE candy (id serial PRIMARY KEY, name varchar(40) NOT NULL, weight double precision)');
const records = rows.map(row => db.relation('candy').new(row));
await db.transaction(tx => tx.insert(...records));
const heavy = await db.from('candy').where('weight > $1', 1).fetch();

assert.deepEqual(heavy.map(candy => candy.get('name')), ['Gougat']);
assert.deepEqual(records.map(candy => Number(candy.get('id'))), [1, 2]);
assert.equal(await db.from('candy').where(sql\`weight < \${1}\`).count(), 1);
await db.close();

// This timer holds nothing open, so it fires only if something else does.
setTimeout(() => assert.fail(\`Still running after close(): \${process.getActiveResourcesInfo()}\`), 3000).unref();

export function isNotAny() {
	// @ts-expect-error A database has no such method.
	db.noSuchMethod();
	// @ts-expect-error Nor has a record.
	heavy[0]!.noSuchMethod();
}
`;

/** The drivers are CommonJS, so they show in the cache of `require` however they are loaded. */
const loadsNoDriver = `
import assert from 'node:assert/strict';
import {createRequire} from 'node:module';

await import('relvar/sql');
await import('relvar');
const loaded = Object.keys(createRequire(import.meta.url).cache);
assert.deepEqual(loaded.filter(file => /node_modules.(pg|pg-pool|mysql2)[\\\\/]/.test(file)), []);
`;

const namesInstallCommand = `
import assert from 'node:assert/strict';
import {open, RelvarError} from 'relvar';

await assert.rejects(open('pglite:'), error => {
	assert.ok(error instanceof RelvarError, error);
	assert.match(error.message, /npm (i|install) @electric-sql\\/pglite/);
	return true;
});
`;

const compilerOptions = {strict: true, skipLibCheck: false, target: 'es2022', module: 'nodenext', types: ['node']};

const projectFiles = {
	'package.json': JSON.stringify({name: 'shop', private: true, type: 'module'}),
	'tsconfig.json': JSON.stringify({compilerOptions, files: ['snippet.ts']}),
	'snippet.ts': snippet,
	'loads-no-driver.js': loadsNoDriver,
	'names-install-command.js': namesInstallCommand,
};

let passed = 0;
let failed = 0;

async function check(title: string, body: () => Promise<unknown>): Promise<boolean> {
	try {
		await body();
		passed++;
		console.log(`✔ ${title}`);
		return true;
	} catch (error) {
		failed++;
		console.log(`✘ ${title}\n${String(error).replaceAll(/^/gm, '    ')}`);
		return false;
	}
}

async function checkInstalled(source: string, specifier: string, cwd: string, servers: Map<string, Server>) {
	const node = (...args: string[]) => run(process.execPath, args, {cwd, env, timeout: 120_000});
	const install = (...names: string[]) => run('npm', ['install', '--no-audit', '--no-fund', ...names], {cwd, env});

	await mkdir(cwd);
	for (const [name, content] of Object.entries(projectFiles)) {
		await writeFile(path.join(cwd, name), content);
	}

	if (!(await check(`${source}: installs`, () => install(specifier, locked('typescript'), locked('@types/node'))))) {
		return;
	}

	await check(`${source}: brings neither PGlite nor the types of pg`, async () => {
		const unwanted = ['@electric-sql/pglite', '@types/pg'];
		assert.deepEqual(
			unwanted.filter(name => existsSync(path.join(cwd, 'node_modules', name))),
			[],
		);
	});
	await check(`${source}: the snippet type-checks`, () => node('node_modules/typescript/bin/tsc'));
	await check(`${source}: importing loads no driver`, () => node('loads-no-driver.js'));
	await check(`${source}: without PGlite, the error names the install command`, () => node('names-install-command.js'));

	for (const [engine, server] of servers) {
		await check(`${source}: the snippet runs and exits on ${engine}`, async () => {
			await node('snippet.js', (await createScratchDatabase(server.url)).url);
		});
	}

	await check(`${source}: the snippet runs and exits on PGlite`, async () => {
		await install(locked('@electric-sql/pglite'));
		await node('snippet.js', 'pglite:');
	});
}

async function addServer(servers: Map<string, Server>, name: ServerName): Promise<void> {
	try {
		servers.set(serverTitles[name], await startServer(name));
	} catch (error) {
		if (!(error instanceof UnavailableError) || process.env.CI) {
			throw error;
		}

		console.log(`SKIPPED: the checks on ${serverTitles[name]}. ${error.message}`);
	}
}

const work = temporaryFolder('package');
const servers = new Map<string, Server>();
try {
	for (const name of serverNames) await addServer(servers, name);

	if (await check('packs', () => run('npm', ['pack', '--pack-destination', work.path], {cwd: root}))) {
		const tarball = path.join(work.path, (await readdir(work.path))[0]!);
		await check('publint', () => tool('publint', 'run', tarball, '--strict'));
		await check('attw', () => tool('attw', tarball));
		await checkInstalled('tarball', tarball, path.join(work.path, 'from-tarball'), servers);
		await checkTools({tarball, cwd: path.join(work.path, 'with-tools'), env, servers, locked, check});
	}

	const head = (await run('git', ['rev-parse', 'HEAD'], {cwd: root})).trim();
	await checkInstalled('git', `git+${pathToFileURL(root)}#${head}`, path.join(work.path, 'from-git'), servers);
} finally {
	await Promise.all([...[...servers.values()].map(server => server.stop()), work.remove()]);
}

console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
