import {execFileSync} from 'node:child_process';
import {createRequire} from 'node:module';
import {generateTypes} from '../../source/generate/index.js';
import {open} from '../../source/index.js';
import {createScratchDatabase} from '../servers/index.js';
import {createWorkspace, strictOptions} from '../workspace.js';
import {manyTables} from './catalog.js';
import {serverUrl} from './clients.js';
import {milliseconds, ratio, table} from './report.js';
import {median} from './work.js';

const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');

const program = `
import {gt, open} from 'relvar';
import {type Schema, schema} from './schema.js';

const db = await open<Schema>(undefined, {expect: schema});
${[1, 2, 3, 4, 5, 6, 7, 8]
	.map(
		n => `
for (const record of await db.from('t${n}').where({qty: gt(1)}).with('parent.t${n}').orderBy('name').fetch()) {
	await db.update(record.set('qty', record.related('parent')?.get('qty') ?? 0));
	await db.transaction(tx => tx.insert(tx.new('t${n}', {id: 1, code: record.get('code')})));
	console.log(await db.from('t${n}').select('id', 'name').rows(), await db.from('t${n}').sum('price'));
}`,
	)
	.join('')}
`;

/** Parsing alone, in a process of its own so that it starts as cold as the compiler does. */
function parseTime(file: string): number {
	const script = `
		const ts = require(process.argv[1]);
		const text = fs.readFileSync(process.argv[2], 'utf8');
		const started = performance.now();
		ts.createSourceFile('schema.ts', text, ts.ScriptTarget.Latest);
		console.log(String(performance.now() - started));`;
	return Number(
		execFileSync(process.execPath, ['-e', script, createRequire(import.meta.url).resolve('typescript'), file], {
			encoding: 'utf8',
		}),
	);
}

/** How long `tsc` takes over one program, with a schema of 10 tables and one of 1,000. */
export async function compileTimes(): Promise<string> {
	const {url, drop} = await createScratchDatabase(await serverUrl('postgres'));
	const db = await open(url);
	const workspace = await createWorkspace();
	const sizes = [10, 1000];
	for (const [index, size] of sizes.entries()) {
		const made = sizes[index - 1] ?? 0;
		await db.exec(manyTables(size - made, made));
		await workspace.write(`${size}/schema.ts`, generateTypes(db));
		await workspace.write(`${size}/program.ts`, program);
		await workspace.write(`${size}/tsconfig.json`, JSON.stringify({compilerOptions: strictOptions}));
	}

	const times: number[][] = [[], [], []];
	for (let round = 0; round < 5; round++) {
		for (const [index, size] of sizes.entries()) {
			const started = performance.now();
			// A process of its own starts as cold as a user's does.
			execFileSync(process.execPath, [compiler, '--project', `${workspace.directory}/${size}`], {stdio: 'inherit'});
			times[index].push(performance.now() - started);
		}

		times[2].push(parseTime(`${workspace.directory}/1000/schema.ts`));
	}

	await Promise.all([db.close(), workspace.remove()]);
	await drop();
	const [small, large, parsing] = times.map(median);
	return table(
		['10 tables', '1,000 tables', 'Parsing the large module', 'Ratio, less the parsing'],
		[[...[small, large, parsing].map(milliseconds), ratio((large - parsing) / small)]],
	);
}
