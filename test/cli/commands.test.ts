import {readFileSync, readdirSync, statSync, writeFileSync} from 'node:fs';
import path from 'node:path';
import {type Fixture, serverEngines, testOn} from '../helpers/engines.js';
import {built} from '../helpers/programs.js';
import {folderOf, noTransaction, put} from '../migrate/support.js';
import {relvar} from './support.js';

async function shop({db, serial}: Fixture): Promise<void> {
	await db.exec(`CREATE TABLE maker (id ${serial});
		CREATE TABLE candy (id ${serial}, name varchar(20) NOT NULL UNIQUE, maker_id integer, stock bigint,
			CONSTRAINT made FOREIGN KEY (maker_id) REFERENCES maker (id));
		CREATE VIEW names AS SELECT name FROM candy`);
}

testOn(serverEngines, 'inspect lists the relations and describes one', async (t, fixture) => {
	await shop(fixture);
	const inspect = (...args: string[]) => relvar(['--url', fixture.url, 'inspect', ...args]);
	const lines = [
		'Relation  Kind   Columns  Primary key',
		'candy     table  4        id',
		'maker     table  1        id',
		'names     view   1',
		'',
	];
	t.deepEqual(await inspect(), {status: 0, out: lines.join('\n'), err: ''});
	t.regex(
		(await inspect('candy')).out,
		/\nname +\S.*\(20\) +not null\n.*Foreign keys\n {2}\(maker_id\) -> maker \(id\)\n$/s,
	);
	const candy = JSON.parse((await inspect('candy', '--json')).out);
	t.like(candy, {
		name: 'candy',
		comment: null,
		uniqueKeys: [['name']],
		foreignKeys: [{name: 'made', target: {name: 'maker'}}],
	});
	t.deepEqual(JSON.parse((await inspect('--json')).out)[0], candy);
	t.like(await inspect('cnady'), {
		status: 1,
		err: 'relvar: The database has no relation "cnady". Did you mean "candy"?\n',
	});
});

testOn(serverEngines, 'diagram draws tables and foreign keys', async (t, fixture) => {
	await shop(fixture);
	const {out} = await relvar(['diagram', '--url', fixture.url]);
	t.regex(out, /^erDiagram\n\tt_candy\["candy"] {\n\t\t\S+ id PK\n\t\tvarchar\(20\) name UK\n\t\t\S+ maker_id FK\n/);
	t.true(out.endsWith('\tt_maker |o..o{ t_candy : "maker_id"\n'));
	t.notRegex(out, /names/);
});

testOn(['postgres'], 'odd names stay text in a diagram and on a terminal', async (t, {db, url}) => {
	await db.exec('CREATE TABLE "a""] <b>" (pk numeric(5, 2), "1 }\n\u001B" text)');
	const lines = [
		'erDiagram',
		'\tt_a____b_["a#34;#93; #60;b#62;"] {',
		'\t\tnumeric(5-2) pk_ "pk"',
		'\t\ttext _1____ "1 #125;#65533;#65533;"',
		'\t}',
		'',
	];
	t.is((await relvar(['diagram', '--url', url])).out, lines.join('\n'));
	t.true((await relvar(['inspect', 'a"] <b>', '--url', url])).out.includes(String.raw`1 }\n\x1b`));
});

testOn(serverEngines, 'types writes a module only when it changes, and checks one', async (t, fixture) => {
	await shop(fixture);
	const file = path.join(folderOf(t), 'new', 'schema.ts');
	const types = (...args: string[]) => relvar(['types', '--url', fixture.url, '--out', file, ...args]);
	t.regex((await types('--check')).err, /does not exist/);
	t.like(await types(), {status: 0, out: `Wrote ${file}.\n`});
	const text = readFileSync(file, 'utf8');
	t.is((await relvar(['types', '--url', fixture.url])).out, text);
	writeFileSync(file, text.replaceAll('\n', '\r\n'));
	const {ino, mtimeMs} = statSync(file);
	t.like(await types(), {status: 0, out: `${file} is up to date.\n`});
	t.like(await types('--check'), {status: 0});
	await fixture.db.exec('ALTER TABLE candy DROP COLUMN stock');
	const stale = await types('--check');
	t.is(stale.status, 1);
	t.regex(stale.out, /stock/);
	t.like(statSync(file), {ino, mtimeMs});
	await types();
	writeFileSync(file, `// Edited.\n${readFileSync(file, 'utf8')}`);
	t.like(await types('--check'), {status: 1, out: ''});
	t.deepEqual(readdirSync(path.dirname(file)), ['schema.ts']);
});

testOn(['postgres'], 'types follows the schemas, the naming and the config file', async (t, fixture) => {
	await shop(fixture);
	await fixture.db.exec('CREATE SCHEMA other; CREATE TABLE other.hidden (n integer)');
	const library = built('source/index.ts');
	const folder = folderOf(t, {
		'good.mjs': `import {types} from '${library}'; export default {types: {'candy.stock': types.safeInteger}};`,
		'bare.mjs': 'export const naming = "camel";',
		'throws.mjs': 'throw new Error("Bad postgres://me:secret@host/db")',
	});
	const types = (config: string, ...args: string[]) =>
		relvar(['types', '--url', fixture.url, '--config', path.join(folder, config), ...args]);
	const {out} = await types('good.mjs', '--schema', 'public', '--naming', 'camel');
	t.regex(out, /makerId: number \| null;\n\t\tstock: number \| null;/);
	t.notRegex(out, /hidden/);
	t.regex((await types('bare.mjs')).err, /default export/);
	t.regex((await types('none.mjs')).err, /does not exist/);
	t.regex((await types('throws.mjs')).err, /cannot be loaded\. Bad postgres:\/\/me:\*\*\*@host/);
});

testOn(serverEngines, 'migrate shows a line for each file, and how to go on after a failure', async (t, {url}) => {
	const folder = folderOf(t, {
		'1.sql': 'CREATE TABLE a (n integer)',
		'2.sql': `${noTransaction}DROP TABLE a;\nNONSENSE`,
	});
	const migrate = (...args: string[]) => relvar(['migrate', folder, '--url', url, ...args]);
	t.is((await migrate('--dry-run')).out, 'Would apply 1.sql\nWould apply 2.sql\n');
	const failed = await migrate();
	t.is(failed.status, 1);
	t.regex(failed.out, /^Applying 1\.sql \.{3} done \(.+s\)\nApplying 2\.sql \.{3} failed\n$/);
	t.regex(failed.err, /^relvar: 2\.sql:3: .*--retry 2\.sql/s);
	const status = await migrate('--status');
	t.is(status.status, 1);
	t.regex(status.out, /\n1\.sql +applied +\d{4}-.* UTC\n2\.sql +unfinished \(line 3\)\n$/);
	put(folder, {'2.sql': 'DROP TABLE IF EXISTS a'});
	t.regex((await migrate('--retry', '2.sql')).out, /Applied 1 migration\.\n$/);
	t.deepEqual(await migrate(), {status: 0, out: 'Nothing to apply.\n', err: ''});
});
