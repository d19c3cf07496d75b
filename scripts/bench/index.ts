// npm run bench -- [--write] [--pagila FILE] [--types-dump FILE] [--only PATTERN] [SECTION…]
import {readFile, writeFile} from 'node:fs/promises';
import {cpus, totalmem} from 'node:os';
import {parseArgs} from 'node:util';
import {format, resolveConfig} from 'prettier';
import {open} from 'relvar';
import {serverNames, serverTitles} from '../servers/index.js';
import {articleWorks} from './articles.js';
import {catalogWorks} from './catalog.js';
import {chart} from './chart.js';
import {serverUrl, stopServers} from './clients.js';
import {compileTimes} from './compiling.js';
import {pinned} from './cores.js';
import {exactness} from './exactness.js';
import {literalGrowth, memoryGrowth} from './growth.js';
import {mysqlWorks} from './mysql.js';
import {postgresReads} from './postgres-reads.js';
import {postgresWrites} from './postgres-writes.js';
import {type Measured, ratio, ratiosTable, table} from './report.js';
import {requestWorks, throughput} from './requests/index.js';
import {graphGrowth} from './requests/graphs.js';
import {measure, measureGrowth} from './work.js';

const {values: flags, positionals} = parseArgs({
	options: {write: {type: 'boolean'}, 'types-dump': {type: 'string'}, pagila: {type: 'string'}, only: {type: 'string'}},
	allowPositionals: true,
});
const page = new URL('../../docs/performance.md', import.meta.url);
const only = new RegExp(flags.only ?? '', 'i');
const {pagila} = flags;
const works = [
	...(pagila ? requestWorks(pagila) : []),
	...postgresReads,
	...postgresWrites,
	...mysqlWorks,
	...articleWorks,
	...catalogWorks,
].filter(({title}) => only.test(title));

async function speed() {
	const results: Measured[] = [];
	for (const work of works) {
		console.error(work.title);
		results.push({work, costs: await measure(work)});
	}

	if (flags.write) await writeFile(new URL('performance.svg', page), chart(results));
	return ratiosTable(results);
}

async function scaling() {
	const rows: string[][] = [];
	for (const work of works.filter(({heap, variant}) => !heap && !variant)) {
		console.error(`${work.title}, at ten times the size`);
		const {small, large} = await measureGrowth(work);
		rows.push([work.title, ratio(large / small)]);
	}

	return table(['Work', 'Time at ten times the size'], rows);
}

async function machine() {
	const versions = [`Node ${process.versions.node}`];
	for (const name of serverNames) {
		await using db = await open(await serverUrl(name));
		const [row] = await db.query<{v: string}>('SELECT version() AS v');
		versions.push(`${serverTitles[name]} ${/[\d.]+/.exec(row.get('v'))![0]}`);
	}

	for (const name of [
		'postgres',
		'pg',
		'pg-copy-streams',
		'mysql2',
		'kysely',
		'drizzle-orm',
		'drizzle-orm-rc',
		'typescript',
	]) {
		const {version} = JSON.parse(
			await readFile(new URL(`../../node_modules/${name}/package.json`, import.meta.url), 'utf8'),
		);
		versions.push(`${name === 'postgres' ? 'postgres.js' : name.replace(/-rc$/, '')} ${version}`);
	}

	const hardware = `${cpus().length} cores of ${cpus()[0].model.trim()}, ${Math.round(totalmem() / 2 ** 30)} GiB of memory, ${process.platform}${pinned ? '' : ', with no process pinned'}`;
	return `${hardware}. ${versions.join(', ')}.`;
}

const dump = flags['types-dump'];
const sections: Record<string, () => string | Promise<string>> = {
	machine,
	speed,
	...(pagila && {throughput: () => throughput(pagila)}),
	...(dump && {exactness: () => exactness(dump)}),
	graphs: graphGrowth,
	literals: literalGrowth,
	memory: () => memoryGrowth(only),
	compiling: compileTimes,
	scaling,
};

/** Replaces what stands between a section's two markers, in whichever page has them. */
async function publish(name: string, text: string) {
	const between = new RegExp(`(?<=<!-- bench:${name} -->)[^]*?(?=<!-- /bench -->)`);
	for (const file of [page, new URL('internals/growth.md', page)]) {
		const before = await readFile(file, 'utf8');
		if (!between.test(before)) continue;
		const updated = before.replace(between, () => `\n\n${text}\n\n`);
		return writeFile(file, await format(updated, {...(await resolveConfig(file)), parser: 'markdown'}));
	}

	throw new Error(`No page has the markers of the section "${name}".`);
}

const unknown = positionals.find(name => !Object.hasOwn(sections, name));
if (unknown)
	throw new Error(
		`There is no section "${unknown}". There are ${Object.keys(sections).join(', ')}; exactness needs --types-dump, and throughput --pagila.`,
	);
if (
	flags.write &&
	!pagila &&
	(positionals.length === 0 || positionals.some(name => ['speed', 'scaling'].includes(name)))
)
	throw new Error('--write publishes whole sections, so these need --pagila.');
if (flags.write && flags.only) throw new Error('--write publishes whole sections, so it cannot go with --only.');
if (!pagila) console.error('Without --pagila, the works of a web request are left out.');
try {
	for (const name of positionals.length > 0 ? positionals : Object.keys(sections)) {
		const text = await sections[name]();
		console.log(`\n## ${name}\n\n${await format(text, {parser: 'markdown'})}`);
		if (flags.write) await publish(name, text);
	}
} finally {
	await stopServers();
}
