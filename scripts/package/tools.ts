// Uses the packed package with the tools that projects have.
import assert from 'node:assert/strict';
import {mkdir, stat, writeFile} from 'node:fs/promises';
import path from 'node:path';
import {type Server, createScratchDatabase} from '../servers/index.js';
import {run} from '../servers/system/command.js';
import {condaPrograms, ifAvailable} from '../servers/system/conda-forge.js';
import {nodeBinary} from '../servers/system/node-binaries.js';
import {installedRelease} from '../servers/system/npm-releases.js';
import {files} from './programs.js';

interface Trial {
	tarball: string;
	cwd: string;
	env: NodeJS.ProcessEnv;
	servers: Map<string, Server>;
	locked(name: string): string;
	check(title: string, body: () => Promise<unknown>): Promise<boolean>;
}

/** The manual says about half a megabyte. The MySQL engine and its driver would more than double that. */
const heaviestBundle = 544 * 1024;

export async function checkTools({tarball, cwd, env, servers, locked, check}: Trial): Promise<void> {
	const start = (program: string, args: string[], more = {}) =>
		run(program, args, {cwd, env: {...env, ...more}, timeout: 180_000});
	const tool = (name: string, args: string[], more = {}) =>
		start(path.join(cwd, 'node_modules/.bin', name), args, more);
	const scratch = (...titles: string[]) =>
		Promise.all(
			titles
				.filter(title => servers.has(title))
				.map(async title => (await createScratchDatabase(servers.get(title)!.url)).url),
		);
	const urls = () => scratch('PostgreSQL', 'MariaDB');

	await mkdir(path.join(cwd, 'by-pnpm'), {recursive: true});
	for (const [name, text] of Object.entries(files)) await writeFile(path.join(cwd, name), text);
	const packages = [
		...['typescript', '@types/node', 'esbuild', '@electric-sql/pglite'].map(locked),
		'jest@30',
		'ts-jest@29',
		'@types/jest@30',
		'vitest@4',
	];
	if (
		!(await check('installs beside Jest, Vitest and esbuild', () =>
			start('npm', ['install', '--no-audit', '--no-fund', tarball, ...packages]),
		))
	)
		return;

	for (const version of ['20', '22', '24', 'latest']) {
		await check(`require and import give one package on Node ${version}`, async () => {
			// Node 20 and 22 began without that.
			const flags = ['20', '22'].includes(version) ? ['--no-experimental-require-module'] : [];
			await start(await nodeBinary(version), [...flags, 'both.cjs', ...(await urls())]);
		});
	}

	const modes = {
		commonjs: ['node10', '--ignoreDeprecations', '6.0'],
		node16: ['node16'],
		nodenext: ['nodenext'],
		preserve: ['bundler'],
	};
	for (const [module, resolution] of Object.entries(modes)) {
		const options = [
			'--ignoreConfig',
			'--noEmit',
			'--strict',
			'--skipLibCheck',
			'--target',
			'es2022',
			'--module',
			module,
			'--moduleResolution',
			...resolution,
		];
		await check(`every entry has its types under ${resolution[0]}`, () =>
			tool('tsc', [...options, 'entries.ts', ...(module.startsWith('node') ? ['mixed.mts'] : [])]),
		);
	}

	await check('Jest with ts-jest runs, under fake timers too', async () =>
		tool('jest', ['--runInBand', '--preset', 'ts-jest', 'shop.test'], {URLS: [...(await urls()), 'pglite:'].join(' ')}),
	);
	await check('Jest runs with timers that are faked before relvar is loaded', async () =>
		tool('jest', ['--runInBand', '--preset', 'ts-jest', '--fakeTimers={"enableGlobally": true}', 'shop.test'], {
			URLS: [...(await urls()), 'pglite:'].join(' '),
		}),
	);
	await check('Vitest runs', async () =>
		tool('vitest', ['run', '--globals', 'shop.test'], {URLS: (await urls()).join(' ')}),
	);

	await check('a bundle by esbuild runs', async () => {
		await tool('esbuild', [
			'app.mjs',
			'--bundle',
			'--platform=node',
			'--format=esm',
			'--outfile=../whole.mjs',
			"--banner:js=import {createRequire} from 'node:module'; const require = createRequire(import.meta.url);",
		]);
		await start(process.execPath, ['../whole.mjs', ...(await urls())]);
	});
	await check('one for PostgreSQL alone is small', async () => {
		await tool('esbuild', [
			'app.mjs',
			'--bundle',
			'--platform=node',
			'--minify',
			'--conditions=relvar-postgres',
			'--outfile=../small.cjs',
		]);
		const {size} = await stat(path.join(cwd, '../small.cjs'));
		console.log(`  ${Math.round(size / 1024)} KiB`);
		assert.ok(size < heaviestBundle, `${size} bytes`);
		await start(process.execPath, ['../small.cjs', ...(await scratch('PostgreSQL'))]);
	});

	await check('it runs as pnpm installs it', async () => {
		await start(path.join(await installedRelease('pnpm@10'), 'node_modules/.bin/pnpm'), [
			'--dir',
			'by-pnpm',
			'add',
			tarball,
		]);
		await start(process.execPath, ['by-pnpm/app.mjs', ...(await urls())]);
	});
	for (const [name, ...args] of [['bun'], ['deno', 'run', '--allow-all']]) {
		const programs = await condaPrograms(name).catch(ifAvailable);
		if (programs)
			await check(`it runs on ${name}`, async () =>
				start(path.join(programs, name), [...args, 'app.mjs', ...(await urls())], {
					DENO_NO_UPDATE_CHECK: '1',
					DO_NOT_TRACK: '1',
				}),
			);
		else console.log(`SKIPPED: ${name}, which needs micromamba.`);
	}
}
