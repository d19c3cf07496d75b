// Runs ava, with this script's arguments, against throwaway servers or the ones that the environment names.
// `--engine=mysql,pglite` leaves out the other engines.
import {type ChildProcess, spawn} from 'node:child_process';
import {once} from 'node:events';
import {constants} from 'node:os';
import {fileURLToPath} from 'node:url';
import {
	type Server,
	type ServerName,
	serverNames,
	serverTitles,
	startServer,
	UnavailableError,
} from './servers/index.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const env = {...process.env};
const everyEngine = [...serverNames, 'pglite'];
const isEngineFlag = (argument: string) => argument.startsWith('--engine=');
const avaArguments = process.argv.slice(2).filter(argument => !isEngineFlag(argument));
const engines = process.argv.findLast(isEngineFlag)?.slice('--engine='.length).split(',') ?? everyEngine;
const servers: Server[] = [];
const missing = new Map<ServerName, UnavailableError>();
let ava: ChildProcess | undefined;
let interruption: NodeJS.Signals | undefined;

const variableOf = (name: ServerName) => `RELVAR_TEST_${name.toUpperCase()}_URL`;

async function provide(name: ServerName): Promise<void> {
	if (env[variableOf(name)]) return;
	try {
		const server = await startServer(name);
		servers.push(server);
		env[variableOf(name)] = server.url;
	} catch (error) {
		if (!(error instanceof UnavailableError)) throw error;
		missing.set(name, error);
	}
}

async function startServers(): Promise<void> {
	const unknown = engines.find(name => !everyEngine.includes(name));
	if (unknown !== undefined) throw new Error(`There is no engine "${unknown}". There are ${everyEngine.join(', ')}.`);
	// All are awaited even when one fails, so that the others are known and get stopped.
	const outcomes = await Promise.allSettled(serverNames.filter(name => engines.includes(name)).map(provide));
	for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
	env.RELVAR_TEST_ENGINES = engines.filter(name => !missing.has(name as ServerName)).join();
}

function reportSkipped(name: ServerName, reason: Error): void {
	const rule = '!'.repeat(100);
	const title = serverTitles[name];
	const lines = [
		env.CI ? `FAILED: ${title} is missing, and CI is set.` : `SKIPPED: every ${title} test.`,
		reason.message,
		`Install ${title}, or set ${variableOf(name)} to a server on which the tests may create databases.`,
	];
	console.error(['', rule, ...lines, rule, ''].join('\n'));
}

async function runAva(): Promise<number> {
	ava = spawn(process.execPath, ['node_modules/.bin/ava', ...avaArguments], {
		cwd: root,
		env,
		stdio: 'inherit',
	});
	const [code] = await once(ava, 'exit');
	return code ?? 1;
}

async function main(): Promise<number> {
	await startServers();
	if (interruption) {
		return 1;
	}

	const code = missing.size > 0 && env.CI ? 1 : await runAva();
	for (const [name, reason] of missing) reportSkipped(name, reason);
	return code;
}

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
	process.on(signal, () => {
		// SIGINT is the signal on which ava ends its workers. A second signal does not wait for that.
		ava?.kill(interruption ? 'SIGKILL' : 'SIGINT');
		interruption = signal;
	});
}

try {
	process.exitCode = await main();
} catch (error) {
	console.error(error);
	process.exitCode = 1;
} finally {
	await Promise.all(servers.map(server => server.stop()));
}

if (interruption) {
	process.exitCode = 128 + constants.signals[interruption];
}
