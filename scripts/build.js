// Builds dist: the declarations file by file, and the code as a few modules, since Node pays for each that it loads.
import {execFileSync} from 'node:child_process';
import {readdirSync, rmSync} from 'node:fs';
import {createRequire} from 'node:module';
import path from 'node:path';
import {fileURLToPath} from 'node:url';
import {transform} from 'esbuild';
import {rollup} from 'rollup';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = path.join(root, 'dist');
const entries = ['index', 'sql/index', 'migrate/index', 'cli/bin'];

/** An engine is loaded only when it is used, and `relvar/sql` needs none of the rest. */
function chunkOf(file) {
	const [folder, inner] = path.relative(dist, file).split(path.sep);
	if (folder === 'errors' || (folder === 'sql' && inner !== 'index.js')) return 'text';
	if (folder === 'postgres' || folder === 'mysql') return inner === 'embedded' ? 'embedded' : folder;
	const isApart = ['sql', 'cli', 'migrate', 'index.js'].includes(folder);
	return isApart || (folder === 'generate' && /^(?:index|module|diagram)\./.test(inner)) ? undefined : 'core';
}

/** Without its comments the code is ASCII, which Node reads faster. The second pass lays it out again for stack traces. */
async function withoutComments(code) {
	const dense = await transform(code, {minifyWhitespace: true});
	return (await transform(dense.code)).code;
}

rmSync(dist, {recursive: true, force: true});
execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')], {
	cwd: root,
	stdio: 'inherit',
});
const bundle = await rollup({
	input: Object.fromEntries(entries.map(entry => [entry, path.join(dist, `${entry}.js`)])),
	external: name => !name.startsWith('.') && !path.isAbsolute(name),
	// The package has no side effects for its users, but its own modules rely on theirs.
	treeshake: false,
});
for (const file of readdirSync(dist, {recursive: true})) if (file.endsWith('.js')) rmSync(path.join(dist, file));
await bundle.write({
	dir: dist,
	manualChunks: chunkOf,
	chunkFileNames: 'parts/[name].js',
	minifyInternalExports: false,
	hoistTransitiveImports: false,

	plugins: [{name: 'bare', renderChunk: withoutComments}],
});
