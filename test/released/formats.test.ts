// What users stored with the release at b4d63a8. That commit wrote each file beside this one, over `migrations/1_shop.sql`,
// and `shop.ts.txt` over `../package/shop.sql`.
import {execFileSync} from 'node:child_process';
import {mkdtempSync, readFileSync, rmSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {brotliDecompressSync} from 'node:zlib';
import {isUpToDate, moduleDifferences} from '../../source/generate/module.js';
import {open} from '../../source/index.js';
import {migrate} from '../../source/migrate/index.js';
import {type Fixture, everyEngine, testOn} from '../helpers/engines.js';

const here = (name: string) => new URL(name, import.meta.url);
const read = (name: string) => readFileSync(here(name), 'utf8');

async function shop({db, pick}: Fixture) {
	await db.exec(read('migrations/1_shop.sql'));
	return JSON.parse(read(pick('postgres.json', 'mysql.json'))) as {cursor: string; module: string; history: string};
}

testOn(everyEngine, 'a cursor leads to the next page', async (t, fixture) => {
	const {cursor} = await shop(fixture);
	const {records} = await fixture.db.from('candy').orderBy('price', 'desc').page({size: 9, after: cursor});
	t.deepEqual(
		records.map(record => record.get('id')),
		[1, 3],
	);
});

testOn(everyEngine, 'a generated module passes expect, and has no differences', async (t, fixture) => {
	const {module} = await shop(fixture);
	const expect = JSON.parse(/ExpectedSchema = ([^]*);\n$/.exec(module)![1]);
	t.deepEqual(moduleDifferences(module, (await fixture.open({expect})).context.catalog), []);
});

testOn(
	['postgres'],
	'a generated module with links is still up to date, until the option names more',
	async (t, fixture) => {
		await fixture.db.exec(read('../package/shop.sql'));
		t.true(isUpToDate(read('shop.ts.txt'), fixture.db.context.catalog));
		t.false(isUpToDate(read('shop.ts.txt'), (await fixture.open({links: {candy: {by: 'maker'}}})).context.catalog));
	},
);

testOn(everyEngine, 'a migration that the table records is not run again', async (t, fixture) => {
	await fixture.db.exec((await shop(fixture)).history);
	t.deepEqual(await migrate(fixture.db, here('migrations')), []);
});

testOn(['pglite'], 'an embedded folder opens with its rows and its history', async t => {
	const folder = mkdtempSync(join(tmpdir(), 'relvar-released-'));
	t.teardown(() => rmSync(folder, {recursive: true}));
	execFileSync('tar', ['-xf', '-', '-C', folder], {input: brotliDecompressSync(readFileSync(here('pglite.tar.br')))});
	await using db = await open(`pglite:${folder}`);
	t.deepEqual([await db.from('candy').count(), await migrate(db, here('migrations'))], [3, []]);
});
