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
// A mistake must be blamed on itself, and not on whichever overload comes last.
const mistakes = [
	"db.from('candy').where({colour: 'red'})",
	"db.from('candy').with({n: link => link('stock').where({colour: 1})})",
	"db.new('candy', {name: 'a', colour: 1})",
	"db.create('candy', {name: 'a', colour: 1})",
	"db.from('colour')",
	"db.from('candy').select('colour')",
	"db.from('candy').all().update({colour: 1})",
	"db.call('colour')",
	"db.from('candy').orderBy('colour')",
];
await workspace.write(
	'wrong/mistakes.ts',
	`import type {Database} from 'relvar';\nimport type {Schema} from '../logic.js';\ndeclare const db: Database<Schema>;\n${mistakes.join(';\n')};\n`,
);
await workspace.write('wrong/tsconfig.json', JSON.stringify({compilerOptions: strictOptions, files: ['mistakes.ts']}));

async function misblamed(compiler: string): Promise<string> {
	const printed = await run(process.execPath, [compiler, '-p', 'wrong'], {cwd: workspace.directory}).catch(String);
	const errors = printed.split(/^(?=wrong)/m);
	const errorOf = (at: number) => errors.find(error => error.includes(`mistakes.ts(${at + 4},`)) ?? 'No error.';
	return mistakes
		.flatMap((code, at) =>
			/colour/.test(errorOf(at)) && !/type 'QualifiedName'/.test(errorOf(at).split('\n').findLast(Boolean)!)
				? []
				: `${code}\n${errorOf(at)}`,
		)
		.join('\n');
}

const tally = {passed: 0, failed: 0};
for (const version of ['5.9.3', (await run('npm', ['view', 'typescript', 'version'])).trim()]) {
	const compiler = path.join(await installedRelease(`typescript@${version}`), 'node_modules/typescript/bin/tsc');
	const errors = await run(process.execPath, [compiler], {cwd: workspace.directory}).then(
		() => misblamed(compiler),
		String,
	);
	console.log(errors ? `✘ TypeScript ${version}\n${errors}` : `✔ TypeScript ${version}`);
	tally[errors ? 'failed' : 'passed']++;
}

await Promise.all([db.close(), workspace.remove()]);
console.log(`${tally.passed} passed, ${tally.failed} failed`);
process.exitCode = tally.failed > 0 ? 1 : 0;
