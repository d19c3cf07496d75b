// Runs, at both ends of the versions that relvar supports, those tests whose outcome a version can change.
import {spawn} from 'node:child_process';
import {once} from 'node:events';
import path from 'node:path';
import {createInterface} from 'node:readline';
import {fileURLToPath} from 'node:url';
import {postgresBinaries} from './servers/postgres/binaries.js';
import {run} from './servers/system/command.js';
import {nodeBinary} from './servers/system/node-binaries.js';

type Run = {node: string; postgres: string; mariadb: string; mysql: string; engines: string; tests: string[]};

const folders = (names: string) => names.split(' ').map(name => `test/${name}`);
/** What talks to a server, and what does not. The manual and the types depend on neither version. */
const served = [
	...folders(
		'catalog schemas connection record query links plain-sql write session transactions migrate postgres mysql generate',
	),
	...folders('main-job.test.ts types/server.test.ts'),
];
const unserved = folders('errors sql types cli');

/** `npm test` has PostgreSQL 18, MySQL 8.4, the system's MariaDB, and the Node that is running. */
const runs: Run[] = [
	{
		node: '20',
		postgres: '14',
		mariadb: '',
		mysql: '8.0',
		engines: 'postgres,mysql',
		tests: process.versions.node.startsWith('20.') ? served : [...served, ...unserved],
	},
	{
		node: 'latest',
		postgres: 'latest',
		mariadb: 'latest',
		mysql: '9',
		engines: 'postgres,mariadb,mysql',
		tests: [...served, ...unserved],
	},
	{
		node: 'latest',
		postgres: 'latest',
		mariadb: '',
		mysql: '',
		engines: 'pglite',
		tests: folders('main-job.test.ts postgres/embedded-folder.test.ts'),
	},
];

const root = fileURLToPath(new URL('..', import.meta.url));
const totals = {passed: 0, failed: 0};

async function runSuite({engines, tests, ...pair}: Run): Promise<void> {
	const node = await nodeBinary(pair.node);
	const postgres = path.join(await postgresBinaries(pair.postgres), 'postgres');
	const versions = await Promise.all([run(node, ['--version']), run(postgres, ['--version'])]);
	if (pair.mysql) versions.push(`MySQL ${pair.mysql}`);
	console.log(`\n== Node ${versions.map(version => version.trim()).join(', ')}: ${engines}`);
	const child = spawn(node, ['--import=tsx', 'scripts/test.ts', `--engine=${engines}`, ...tests], {
		cwd: root,
		env: {
			...process.env,
			PATH: `${path.dirname(node)}${path.delimiter}${process.env.PATH}`,
			FORCE_COLOR: '0',
			RELVAR_TEST_POSTGRES_URL: '',
			RELVAR_TEST_POSTGRES_VERSION: pair.postgres,
			RELVAR_TEST_MARIADB_URL: '',
			RELVAR_TEST_MARIADB_VERSION: pair.mariadb,
			RELVAR_TEST_MYSQL_URL: '',
			RELVAR_TEST_MYSQL_VERSION: pair.mysql,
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

for (const each of runs) {
	await runSuite(each).catch((error: unknown) => {
		console.error(error);
		totals.failed++;
	});
}

console.log(`\n${totals.passed} passed, ${totals.failed} failed`);
process.exitCode = totals.failed === 0 ? 0 : 1;
