// Builds dist: the declarations file by file, and the code as a few modules, since Node pays for each that it loads.
// Both are CommonJS, in dist/lib and dist/parts. The ES modules only pass them on, so `require` and `import` give the same classes.
import {execFileSync} from 'node:child_process';
import {mkdirSync, readdirSync, rmSync, writeFileSync} from 'node:fs';
import {createRequire} from 'node:module';
import path from 'node:path';
import {fileURLToPath} from 'node:url';
import {transform} from 'esbuild';
import {rollup} from 'rollup';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = path.join(root, 'dist');
const lib = path.join(dist, 'lib');
const entries = ['index', 'sql/index', 'migrate/index', 'cli/bin'];

/** An engine is loaded only when it is used, and `relvar/sql` needs none of the rest. */
function chunkOf(file) {
	const [folder, inner] = path.relative(lib, file).split(path.sep);
	if (/(?:statements.(?!statement-fragments)[\w-]+|format-sql)\.js$/.test(file)) return undefined;
	if (folder === 'errors' || (folder === 'sql' && inner !== 'index.js')) return 'text';
	if (folder === 'postgres' || folder === 'mysql') return inner === 'embedded' ? 'embedded' : folder;
	const isApart = ['sql', 'cli', 'migrate', 'index.js'].includes(folder);
	return isApart || (folder === 'generate' && /^(?:index|module|diagram|routines|queries)\b/.test(inner))
		? undefined
		: 'core';
}

/** Without its comments the code is ASCII, which Node reads faster. The second pass lays it out again for stack traces. */
async function withoutComments(code) {
	const dense = await transform(code, {minifyWhitespace: true});
	return (await transform(dense.code)).code;
}

/** The command seeks the package's manifest two folders up, and dist/lib makes that three. So it gets its folder's URL. */
const ownUrl = file => `require('node:url').pathToFileURL(${chunkOf(file) ? '__filename' : '__dirname'}).href`;

rmSync(dist, {recursive: true, force: true});
execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc'), '--outDir', lib], {
	cwd: root,
	stdio: 'inherit',
});
const bundle = await rollup({
	input: Object.fromEntries(entries.map(entry => [entry, path.join(lib, `${entry}.js`)])),
	external: name => !name.startsWith('.') && !path.isAbsolute(name),
	// The package has no side effects for its users, but its own modules rely on theirs.
	treeshake: {moduleSideEffects: true},
});
for (const file of readdirSync(lib, {recursive: true})) if (file.endsWith('.js')) rmSync(path.join(lib, file));
const {output} = await bundle.write({
	dir: dist,
	entryFileNames: 'lib/[name].js',
	format: 'cjs',
	manualChunks: chunkOf,
	chunkFileNames: 'parts/[name].cjs',
	minifyInternalExports: true,
	hoistTransitiveImports: false,
	externalLiveBindings: false,
	generatedCode: 'es2015',
	plugins: [
		{
			name: 'bare',
			// By way of the manifest's `imports`, a bundler's condition keeps one engine, and leaves the other out.
			renderChunk: code =>
				withoutComments(code.replace(/require\('\.\/(mysql|postgres|embedded)\.cjs'\)\)(?=[.;])/g, "require('#$1'))")),
			resolveImportMeta: (_, {moduleId}) => ownUrl(moduleId),
		},
	],
});

// The nearest manifest decides what kind of module a file is.
writeFileSync(path.join(lib, 'package.json'), JSON.stringify({type: 'commonjs'}));
writeFileSync(
	path.join(dist, 'parts/absent.cjs'),
	"throw new Error('This bundle was made without the engine for that target. Leave out its relvar-… condition.');\n",
);

for (const {fileName, exports} of output.filter(chunk => chunk.isEntry)) {
	const file = path.join(dist, path.relative('lib', fileName));
	const inner = `./${path.relative(path.dirname(file), path.join(dist, fileName)).replaceAll(path.sep, '/')}`;
	mkdirSync(path.dirname(file), {recursive: true});
	if (exports.length === 0) {
		writeFileSync(file, `#!/usr/bin/env node\nimport '${inner}';\n`, {mode: 0o755});
	} else {
		writeFileSync(file, `export {${exports.join(', ')}} from '${inner}';\n`);
		writeFileSync(file.replace(/\.js$/, '.d.ts'), `export * from '${inner}';\n`);
	}
}
