// Runs ava, with this script's arguments, against throwaway servers or the ones that the environment names.
// It takes files and folders of tests, and `--engine=mysql,pglite`, which leaves out the other engines.
import {type ChildProcess, spawn} from 'node:child_process';
import {once} from 'node:events';
import {existsSync, readdirSync, readFileSync} from 'node:fs';
import {constants} from 'node:os';
import path from 'node:path';
import {fileURLToPath} from 'node:url';
import {setFlagsFromString} from 'node:v8';
import {loadEngine} from '../source/postgres/embedded/start.js';
import {readTemplate} from '../source/postgres/embedded/template.js';
import {
	type Server,
	type ServerName,
	serverNames,
	serverTitles,
	startServer,
	UnavailableError,
	withPostgres,
} from './servers/index.js';
import {buildTests} from './test-build.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const env = {...process.env};
const everyEngine = [...serverNames, 'pglite'];
const isEngineFlag = (argument: string) => argument.startsWith('--engine=');
const isPath = (argument: string) => existsSync(path.resolve(root, argument));
const avaArguments = process.argv.slice(2).filter(argument => !isEngineFlag(argument) && !isPath(argument));
const engines = process.argv.findLast(isEngineFlag)?.slice('--engine='.length).split(',') ?? everyEngine;
const servers: Server[] = [];
const missing = new Map<ServerName, UnavailableError>();
let build: Awaited<ReturnType<typeof buildTests>> | undefined;
let ava: ChildProcess | undefined;
let interruption: NodeJS.Signals | undefined;

const variableOf = (name: ServerName) => `RELVAR_TEST_${name.toUpperCase()}_URL`;

/** The files that the arguments name. The slow tests run only if they, or their folder, are named. */
function testFiles(): string[] {
	const given = process.argv.slice(2).filter(isPath);
	const pattern = given.length > 0 ? /\.(?:test|slow)\.ts$/ : /\.test\.ts$/;
	const files = (given.length > 0 ? given : ['test']).flatMap(name => {
		const file = path.resolve(root, name);
		if (pattern.test(file)) return [file];
		const inside = readdirSync(file, {recursive: true, encoding: 'utf8'});
		return inside.filter(other => pattern.test(other)).map(other => path.join(file, other));
	});
	return [...new Set(files)];
}

/** A file that is of no use without some engines says so in its first line: `// Needs: pglite, mariadb or mysql`. */
function canRun(file: string): boolean {
	const needs = /^\/\/ Needs: (.*)/.exec(readFileSync(file, 'utf8'))?.[1].split(', ') ?? [];
	return needs.every(need => need.split(' or ').some(name => env.RELVAR_TEST_ENGINES!.split(',').includes(name)));
}

async function provide(name: ServerName): Promise<void> {
	if (env[variableOf(name)]) return;
	try {
		const server = await startServer(name);
		servers.push(server);
		env[variableOf(name)] = server.url;
		if (env.CI && name === 'postgres' && !env.RELVAR_TEST_POSTGRES_VERSION) await requireExtensions(server.url);
	} catch (error) {
		if (!(error instanceof UnavailableError)) throw error;
		missing.set(name, error);
	}
}

/** The first embedded database leaves a template, which each test process would otherwise make for itself at the same time. */
async function warmEmbedded(): Promise<void> {
	if (!engines.includes('pglite') || (await readTemplate())) return;
	// As in the tests, optimising its WebAssembly would take longer than running it.
	setFlagsFromString('--liftoff-only');
	const engine = await (await loadEngine())(undefined);
	await engine.close();
}

async function startServers(): Promise<void> {
	const unknown = engines.find(name => !everyEngine.includes(name));
	if (unknown !== undefined) throw new Error(`There is no engine "${unknown}". There are ${everyEngine.join(', ')}.`);
	// All are awaited even when one fails, so that the others are known and get stopped.
	const outcomes = await Promise.allSettled([
		...serverNames.filter(name => engines.includes(name)).map(provide),
		warmEmbedded(),
	]);
	for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
	env.RELVAR_TEST_ENGINES = engines.filter(name => !missing.has(name as ServerName)).join();
}

/** The default PostgreSQL comes with pgvector and PostGIS, so in CI their tests may not be skipped. */
async function requireExtensions(url: string): Promise<void> {
	const {rows} = await withPostgres(url, client =>
		client.query("SELECT unnest('{vector,postgis}'::name[]) AS name EXCEPT SELECT name FROM pg_available_extensions"),
	);
	if (rows.length === 0) return;
	throw new Error(
		`CI is set, and PostgreSQL lacks these extensions: ${rows.map(row => row.name).join(', ')}. ` +
			`Put micromamba on PATH, or set ${variableOf('postgres')} to a server of your own.`,
	);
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
	env.RELVAR_TEST_BUILD = (build = await buildTests(
		testFiles().filter(canRun),
		env.RELVAR_TEST_ENGINES!.split(','),
	)).path;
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
	await Promise.all([...servers.map(server => server.stop()), build?.remove()]);
}

if (interruption) {
	process.exitCode = 128 + constants.signals[interruption];
}
