// Compiles the assertions on the public types with the oldest and the newest TypeScript. `npm test` has the locked one.
import path from 'node:path';
import {open} from '../source/index.js';
import {writeTypeChecks} from '../test/package/type-checks.js';
import {run} from './servers/system/command.js';
import {installedRelease} from './servers/system/npm-releases.js';
import {createWorkspace, strictOptions} from './workspace.js';

const workspace = await createWorkspace();
const db = await open('pglite:');
const files = await writeTypeChecks(workspace, db, options => open(db.pool as never, options));
await workspace.write(
	'tsconfig.json',
	JSON.stringify({compilerOptions: {...strictOptions, skipLibCheck: false}, files}),
);
const tally = {passed: 0, failed: 0};
for (const version of ['5.9.3', (await run('npm', ['view', 'typescript', 'version'])).trim()]) {
	const compiler = path.join(await installedRelease(`typescript@${version}`), 'node_modules/typescript/bin/tsc');
	const errors = await run(process.execPath, [compiler], {cwd: workspace.directory}).then(() => '', String);
	console.log(errors ? `✘ TypeScript ${version}\n${errors}` : `✔ TypeScript ${version}`);
	tally[errors ? 'failed' : 'passed']++;
}

await Promise.all([db.close(), workspace.remove()]);
console.log(`${tally.passed} passed, ${tally.failed} failed`);
process.exitCode = tally.failed > 0 ? 1 : 0;
