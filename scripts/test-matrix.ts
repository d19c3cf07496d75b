// Runs `npm test`, with this script's arguments, at both ends of the versions that relvar supports.
import {spawn} from 'node:child_process';
import {once} from 'node:events';
import path from 'node:path';
import {createInterface} from 'node:readline';
import {fileURLToPath} from 'node:url';
import {run} from './servers/system/command.js';
import {nodeBinary} from './servers/system/node-binaries.js';
import {postgresBinaries} from './servers/postgres/binaries.js';

type Pair = {node: string; postgres: string; mariadb: string};

/** Pairing the oldest with the oldest and the newest with the newest covers them all in two runs. */
const pairs: Pair[] = [
	{node: '20', postgres: '14', mariadb: ''},
	{node: 'latest', postgres: 'latest', mariadb: 'latest'},
];

const root = fileURLToPath(new URL('..', import.meta.url));
const totals = {passed: 0, failed: 0};

async function runSuite(pair: Pair): Promise<void> {
	const node = await nodeBinary(pair.node);
	const postgres = path.join(await postgresBinaries(pair.postgres), 'postgres');
	const versions = await Promise.all([run(node, ['--version']), run(postgres, ['--version'])]);
	console.log(`\n== Node ${versions.map(version => version.trim()).join(', ')}`);
	const child = spawn(node, ['--import=tsx', 'scripts/test.ts', ...process.argv.slice(2)], {
		cwd: root,
		env: {
			...process.env,
			PATH: `${path.dirname(node)}${path.delimiter}${process.env.PATH}`,
			FORCE_COLOR: '0',
			RELVAR_TEST_POSTGRES_URL: '',
			RELVAR_TEST_POSTGRES_VERSION: pair.postgres,
			RELVAR_TEST_MARIADB_URL: '',
			RELVAR_TEST_MARIADB_VERSION: pair.mariadb,
		},
		stdio: ['ignore', 'pipe', 'inherit'],
	});
	const closed = once(child, 'close');
	let failed = 0;
	for await (const line of createInterface(child.stdout)) {
		console.log(line);
		// After a failure ava's summary leaves out the passes, so their marks are counted instead.
		if (/^ {2}[✔√] /.test(line) && !line.includes('[expected fail]')) totals.passed++;
		failed = Number(/^ *(\d+) tests? failed$/.exec(line)?.[1] ?? failed);
	}

	const [code] = await closed;
	totals.failed += code === 0 ? failed : Math.max(failed, 1);
}

for (const pair of pairs) {
	await runSuite(pair).catch((error: unknown) => {
		console.error(error);
		totals.failed++;
	});
}

console.log(`\n${totals.passed} passed, ${totals.failed} failed`);
process.exitCode = totals.failed === 0 ? 0 : 1;
