// Compiles the tests once for a run. Under a loader, each test process would compile all the source anew.
import {mkdir, readFile, writeFile} from 'node:fs/promises';
import path from 'node:path';
import {fileURLToPath, pathToFileURL} from 'node:url';
import {type Plugin, build} from 'esbuild';
import {type Folder, temporaryFolder} from './servers/system/folders.js';

const root = fileURLToPath(new URL('..', import.meta.url));

/** What the tests start as processes of their own, or import from one. */
const programs = [
	'source/index.ts',
	'source/cli/bin.ts',
	'source/postgres/embedded/index.ts',
	'scripts/demo.ts',
	'test/session/hooks-probe.ts',
];

/** A module goes on finding its neighbours from where its source lies. */
const ownUrls: Plugin = {
	name: 'own-urls',
	setup(bundler) {
		bundler.onLoad({filter: /\.ts$/}, async ({path: file}) => ({
			contents: (await readFile(file, 'utf8')).replaceAll('import.meta.url', JSON.stringify(pathToFileURL(file))),
			loader: 'ts',
		}));
	},
};

/**
 * Which process a file can share. One that declares its tests only by `testOn` has no hooks, and joins those of each
 * engine. One that needs no server, and leaves the process alone, joins the others like it.
 */
async function companyOf(file: string): Promise<'engines' | 'units' | undefined> {
	const text = await readFile(file, 'utf8');
	if (!/^import (?:test|ava|'ava')/m.test(text)) return 'engines';
	return /^\/\/ Needs|\/helpers\/|\/scripts\/|\bprocess\.|\btest\.(?:before|after)/.test(text) ? undefined : 'units';
}

/** The test file that runs one engine's tests of these files. */
function sharedFile(engine: string, files: string[]): string {
	const titleOf = (file: string) => path.relative(path.join(root, 'test'), file).replace(/\.\w+\.ts$/, '');
	const loaders = files.map(file => `${JSON.stringify(titleOf(file))}: () => import(${JSON.stringify(file)})`);
	const helper = JSON.stringify(path.join(root, 'test/helpers/engines.ts'));
	return `import {runOn} from ${helper};\nawait runOn('${engine}', {${loaders.join(',\n')}});\n`;
}

/** Builds these test files into a new folder, in which each keeps its path. It lies where `node_modules` can be found. */
export async function buildTests(files: string[], engines: string[]): Promise<Folder> {
	const parent = path.join(root, '.test-build');
	await mkdir(parent, {recursive: true});
	const folder = temporaryFolder('run', parent);
	const entry = (file: string) => ({in: file, out: path.relative(root, path.resolve(root, file)).replace(/\.ts$/, '')});
	const entryPoints = programs.map(entry);
	const shared: string[] = [];
	const units: string[] = [];
	for (const file of files) {
		const company = await companyOf(file);
		if (company) (company === 'engines' ? shared : units).push(file);
		else entryPoints.push(entry(file));
	}

	if (units.length > 0) {
		const file = path.join(folder.path, 'units.mjs');
		await writeFile(file, units.map(unit => `import ${JSON.stringify(unit)};\n`).join(''));
		entryPoints.push({in: file, out: 'test/all/units.test'});
	}

	for (const engine of shared.length > 0 ? engines : []) {
		const file = path.join(folder.path, `${engine}.mjs`);
		await writeFile(file, sharedFile(engine, shared));
		// These take longest, and ava starts files in the order of their names.
		entryPoints.push({in: file, out: `test/all/${engine}.test`});
	}

	await build({
		absWorkingDir: root,
		entryPoints,
		outdir: folder.path,
		bundle: true,
		splitting: true,
		packages: 'external',
		format: 'esm',
		platform: 'node',
		target: `node${process.versions.node}`,
		keepNames: true,
		// The package says that it has no side effects, but a file of tests is imported for them.
		ignoreAnnotations: true,
		sourcemap: 'linked',
		sourcesContent: false,
		plugins: [ownUrls],
		logLevel: 'error',
	});
	return folder;
}
