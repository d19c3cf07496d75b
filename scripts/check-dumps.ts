// Loads each dump of a folder into a throwaway server, then reads, queries and copies all of it through relvar.
import assert from 'node:assert/strict';
import {readdir} from 'node:fs/promises';
import path from 'node:path';
import {generateTypes} from '../source/generate/index.js';
import {type Database, open} from '../source/index.js';
import {copyByObject, copyByRecord} from './dumps/copiers.js';
import {type Copier, type Verdict, measureExactness, nonEmptyTables, rowCounts} from './dumps/exactness.js';
import {checkQueries} from './dumps/queries.js';
import {
	type Server,
	type ServerName,
	createScratchDatabase,
	dumpDialect,
	loadDump,
	serverTitles,
	startServer,
} from './servers/index.js';
import {createWorkspace} from './workspace.js';

const tally = {passed: 0, failed: 0};
const servers = new Map<string, Server>();
let workspace: Awaited<ReturnType<typeof createWorkspace>> | undefined;

async function report(title: string, check: () => Promise<void> | void): Promise<void> {
	try {
		await check();
		tally.passed++;
	} catch (error) {
		tally.failed++;
		console.log(`  FAILED ${title}: ${error instanceof Error ? error.message : String(error)}`);
	}
}

async function checkReading(db: Database, url: string): Promise<void> {
	const relations = await rowCounts(url);
	let total = 0;
	for (const relation of relations) {
		await report(`read ${relation.quoted}`, async () => {
			const objects = (await db.from(relation).fetch()).map(record => record.toObject());
			assert.equal(objects.length, relation.rows);
			total += objects.length;
		});
	}

	console.log(`  read: ${total} rows of ${relations.length} relations`);
}

async function checkNesting(db: Database, url: string): Promise<void> {
	const unparsed: string[] = [];
	let count = 0;
	for (const table of await nonEmptyTables(url)) {
		for (const {name} of table.columns.filter(column => column.nested)) {
			count++;
			const values = await db.from(table).pluck(name);
			if (values.some(value => typeof value === 'string')) unparsed.push(`${table.quoted}.${name}`);
		}
	}

	if (count === 0) return;
	console.log(`  nested: ${unparsed.length} of ${count} columns arrive as unparsed text`);
	await report('parse nested columns', () => assert.deepEqual(unparsed, []));
}

async function checkCopying(url: string, way: string, copy: Copier, allowed: Verdict[]): Promise<void> {
	const outcomes = await measureExactness(url, copy);
	const lost = outcomes.filter(({verdict}) => !allowed.includes(verdict));
	for (const table of new Set(outcomes.map(outcome => outcome.table))) {
		await report(`copy ${table.quoted} by ${way}`, () => {
			const faults = lost
				.filter(outcome => outcome.table === table)
				.map(({column, verdict, error}) => `${column.name} ${verdict}${error ? ` (${String(error as Error)})` : ''}`);
			assert.ok(faults.length === 0, faults.join('; '));
		});
	}

	const excepted = outcomes.filter(({verdict}) => verdict === 'same JSON' && allowed.includes(verdict));
	const names = excepted.map(({table, column}) => `${table.name}.${column.name}`).join(', ');
	const note = names ? `, ${excepted.length} of them but for json spacing or JSON null (${names})` : ', byte for byte';
	console.log(
		`  copy by ${way}: ${outcomes.length - lost.length} of ${outcomes.length} non-empty columns survive${note}`,
	);
}

async function checkTypes(db: Database, name: string): Promise<void> {
	workspace ??= await createWorkspace();
	await workspace.write(`${name}.ts`, generateTypes(db));
	assert.equal(await workspace.check([`${name}.ts`], {noUnusedLocals: true}), '');
}

async function checkDump(file: string, server: ServerName): Promise<void> {
	const name = path.basename(file).replace(/\.sql(\.gz)?$/, '');
	console.log(`${name} on ${serverTitles[server]}`);
	if (!servers.has(server)) servers.set(server, await startServer(server));
	const {url} = await createScratchDatabase(servers.get(server)!.url);
	await loadDump(file, url, server);
	const db = await open(url);
	try {
		await checkReading(db, url);
		await checkNesting(db, url);
		await report('compile the generated types', () => checkTypes(db, name));
		await checkCopying(url, 'toObject()', copyByObject(db), ['exact', 'same JSON']);
		await db.refresh();
		await checkCopying(url, 'record', copyByRecord(db), ['exact']);
		await db.refresh();
		await checkQueries(db, name, report);
	} finally {
		await db.close();
	}
}

async function dumpsIn(folder: string | undefined): Promise<string[]> {
	const usage = 'Usage: npm run check:dumps -- <folder of *-pg.sql or *-mysql.sql files, gzipped or not>';
	if (folder === undefined) throw new Error(usage);
	const files = (await readdir(folder)).filter(file => dumpDialect(file)).sort();
	if (files.length === 0) throw new Error(`${folder} holds no dump. ${usage}`);
	return files.map(file => path.join(folder, file));
}

/** Counts a failure of the work around the checks, whose success is no check of its own. */
const fail = (title: string) => (error: unknown) => report(title, () => Promise.reject(error as Error));

try {
	const files = await dumpsIn(process.argv[2]).catch(fail('find the dumps'));
	for (const file of files ?? []) {
		for (const server of dumpDialect(file) === 'postgres' ? (['postgres'] as const) : (['mariadb', 'mysql'] as const))
			await checkDump(file, server).catch(fail(path.basename(file)));
	}
} finally {
	await Promise.all([...servers.values()].map(server => server.stop()));
	await workspace?.remove();
}

console.log(`${tally.passed} passed, ${tally.failed} failed`);
process.exitCode = tally.failed > 0 ? 1 : 0;
