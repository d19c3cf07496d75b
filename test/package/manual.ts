import {existsSync, readFileSync, readdirSync} from 'node:fs';
import {join} from 'node:path';
import {fileURLToPath, pathToFileURL} from 'node:url';
import {format} from 'node:util';
import test from 'ava';
import {build} from 'esbuild';
import {generateTypes} from '../../source/generate/index.js';
import {relvar} from '../cli/support.js';
import {testOn} from '../helpers/engines.js';
import {scratchDatabase} from '../helpers/servers.js';
import {workspace} from './workspace.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const pages = [
	'README.md',
	...readdirSync(join(root, 'docs'), {recursive: true, encoding: 'utf8'})
		.filter(name => name.endsWith('.md'))
		.map(name => `docs/${name}`),
].map(path => {
	const text = readFileSync(join(root, path), 'utf8');
	const blocks = [...text.matchAll(/^```(ts|sql|sh)( .*)?\n([^]*?)^```$/gm)].map(([, language, marks = '', code]) => ({
		language,
		marks: marks.trim(),
		code,
	}));
	return {path, folder: path.replaceAll(/\W/g, '-'), text, blocks};
});

type Page = (typeof pages)[number];

/** A page's blocks continue one another, unless each opens its own imports. */
function programs({blocks}: Page, running: boolean): string[] {
	const found: string[] = [];
	for (const {language, marks, code} of blocks) {
		if (language !== 'ts' || marks.startsWith('file=') || (running && marks === 'no-run')) continue;
		const startsAnew =
			found.length === 0 ||
			(/^import .*'relvar/m.test(code) && (/\bdb = await open\b/.test(code) || !/\bdb\b/.test(found.at(-1))));
		found.push(startsAnew ? code : found.pop() + code);
	}

	return found.map(code => `${code}\n${/^const db = /m.test(code) ? 'await db.close();' : ''}\nexport {};\n`);
}

/** A block marked `file=NAME` is saved under that name, and one of shell marked `run` is run before the programs. */
async function prepare(page: Page, url: string) {
	await workspace.write(`${page.folder}/.keep`, '');
	process.chdir(join(workspace.directory, page.folder));
	process.env.DATABASE_URL = url;
	for (const {marks, code} of page.blocks) {
		if (marks.startsWith('file=')) await workspace.write(`${page.folder}/${marks.slice(5)}`, code);
		for (const line of marks === 'run' ? code.trim().split('\n') : []) {
			const words = line
				.replace(/\s*#.*/, '')
				.split(' ')
				.slice(2);
			const {status, err} = await relvar(words);
			if (status !== 0) throw new Error(`${line}: ${err}`);
		}
	}
}

/** Runs a program, and gives what it says on standard error. What it leaves open keeps the tests from ending. */
async function complaintsOf(program: string): Promise<unknown[]> {
	const complaints: unknown[] = [];
	const complain = (complaint: unknown) => void complaints.push(complaint);
	const {log, warn, error} = console;
	Object.assign(console, {log: (...values: unknown[]) => format(...values), warn: complain, error: complain});
	process.on('warning', complain);
	try {
		await import(pathToFileURL(program).href);
	} finally {
		Object.assign(console, {log, warn, error});
		process.off('warning', complain);
	}

	return complaints;
}

const checked: string[] = [];

for (const page of pages.filter(each => programs(each, false).length > 0)) {
	test.serial(`the examples of ${page.path} run`, async t => {
		for (const [index, code] of programs(page, true).entries()) {
			const {url, drop} = await scratchDatabase('postgres');
			t.teardown(drop);
			t.teardown(() => process.chdir(root));
			await prepare(page, url);
			const [source, program] = ['ts', 'js'].map(extension => join(process.cwd(), `run-${index}.${extension}`));
			await workspace.write(`${page.folder}/run-${index}.ts`, code);
			await build({
				entryPoints: [source],
				outfile: program,
				bundle: true,
				packages: 'external',
				platform: 'node',
				format: 'esm',
				target: 'node20',
			});
			t.deepEqual(await complaintsOf(program), []);
		}

		for (const [index, code] of programs(page, false).entries()) {
			checked.push(`${page.folder}/example-${index}.ts`);
			await workspace.write(checked.at(-1), code);
		}

		t.true(checked.some(file => file.startsWith(page.folder)));
	});
}

/** An example in a doc comment may take for granted every export, an open `db`, and a record of it. */
const preamble = ([
	main,
	statements,
	migrations,
]: string[][]) => `import {type Database, type Link, type RecordValue, ${main.filter(name => name !== 'RecordValue')}} from 'relvar';
import {${statements.filter(name => !main.includes(name))}} from 'relvar/sql';
import {${migrations}} from 'relvar/migrate';
import type {Schema} from './schema.js';
declare const db: Database<Schema>;
declare const candy: RecordValue<Schema['candy']>;
`;

testOn(['postgres'], 'the examples in doc comments compile', async (t, {db}) => {
	await db.exec(`CREATE TABLE maker (id serial PRIMARY KEY, name text NOT NULL);
		CREATE TABLE candy (id serial PRIMARY KEY, name text NOT NULL UNIQUE, weight real, maker_id integer REFERENCES maker)`);
	await workspace.write('comments/schema.ts', generateTypes(db));
	const entries = await Promise.all(
		['index', 'sql/index', 'migrate/index'].map(async entry =>
			Object.keys(await import(join(workspace.directory, `node_modules/relvar/dist/${entry}.js`))),
		),
	);
	const files: string[] = [];
	for (const name of readdirSync(join(root, 'source'), {recursive: true, encoding: 'utf8'}).filter(file =>
		file.endsWith('.ts'),
	)) {
		for (const [, text] of readFileSync(join(root, 'source', name), 'utf8').matchAll(/@example\n([^]*?)\*\//g)) {
			files.push(`comments/${name.replaceAll('/', '-').slice(0, -3)}-${files.length}.ts`);
			await workspace.write(files.at(-1), `${preamble(entries)}{\n${text.replaceAll(/^\s*\* ?/gm, '')}\n}`);
		}
	}

	t.true(files.length > 30);
	t.is(await workspace.check(files), '');
});

test.serial('the examples compile under strict', async t => {
	t.is(await workspace.check(checked), '');
});

test('every link between the pages leads somewhere', t => {
	const anchors = (text: string) =>
		[...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
			title
				.toLowerCase()
				.replaceAll(/[^\w -]/g, '')
				.replaceAll(' ', '-'),
		);
	const broken = pages.flatMap(({path, text}) =>
		[...text.replaceAll(/```[^]*?```|`.*?`/g, '').matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(
			([link, file, anchor]) => {
				const target = file ? join(root, path, '..', file) : join(root, path);
				return existsSync(target) && (!anchor || anchors(readFileSync(target, 'utf8')).includes(anchor))
					? []
					: [`${path}: ${link}`];
			},
		),
	);
	t.deepEqual(broken, []);
});
