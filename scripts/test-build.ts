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
	'test/transactions/hooks-probe.ts',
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
 * The process that a file runs in, which it declares at its top. `// Process: own` gives it one to itself, and
 * `// Process: units` is for one that needs no server, has no hooks and leaves the process alone. With neither, it has
 * only tests by `testOn`, which join those of each engine.
 */
async function processOf(file: string): Promise<'own' | 'units' | 'engines'> {
	const declared = /^\/\/ Process: (.*)/m.exec(await readFile(file, 'utf8'))?.[1];
	if (declared === undefined) return 'engines';
	if (declared === 'own' || declared === 'units') return declared;
	throw new Error(`${path.relative(root, file)}: there is no process "${declared}". There are own and units.`);
}

/** Tests and hooks that these files gave to ava itself would run once for each engine, among those of other files. */
const refuseAvaIn = (files: string[]): Plugin => ({
	name: 'refuse-ava',
	setup(bundler) {
		const text = 'A test file that imports ava must start with "// Process: own" or "// Process: units".';
		bundler.onResolve({filter: /^ava$/}, ({importer}) => (files.includes(importer) ? {errors: [{text}]} : undefined));
	},
});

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
		const place = await processOf(file);
		if (place === 'own') entryPoints.push(entry(file));
		else (place === 'units' ? units : shared).push(file);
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
		plugins: [ownUrls, refuseAvaIn(shared)],
		logLevel: 'error',
	});
	return folder;
}
