// Process: own
import {once} from 'node:events';
import {readFileSync} from 'node:fs';
import test from 'ava';
import {serverEngines, testOn} from '../helpers/engines.js';
import {folderOf, valuesOf} from '../migrate/support.js';
import {relvar, start} from './support.js';

test('help and the version go to standard output', async t => {
	const {version} = JSON.parse(readFileSync('package.json', 'utf8'));
	t.deepEqual(await relvar(['--version']), {status: 0, out: `${version}\n`, err: ''});
	const {out: help} = await relvar(['-h']);
	t.deepEqual(await relvar([]), {status: 2, out: '', err: help});
	for (const command of ['types', 'inspect', 'diagram', 'migrate', 'console']) {
		t.true(help.includes(`\n  ${command} `));
		const own = await relvar([command, '--help']);
		t.regex(own.out, new RegExp(`^Usage: relvar ${command}.*--url URL`, 's'));
		t.deepEqual(await relvar(['help', command]), {...own, status: 0});
	}
});

test('misuse exits with 2, says what is wrong, and shows no password', async t => {
	const url = 'postgres://me:secret@127.0.0.1/shop';
	const cases: [string[], RegExp][] = [
		[['migarte'], /Did you mean "migrate"/],
		[['migrate', '--dryrun'], /Did you mean "--dry-run"/],
		[['migrate', '--constructor'], /no option/],
		[['migrate', '--status', '--dry-run'], /cannot go with/],
		[['diagram', '--json'], /diagram has no option --json/],
		[['inspect', '--json=no'], /takes no value/],
		[['inspect', '--url', ''], /needs a value/],
		[['inspect', '--url', '--json'], /needs a value/],
		[['inspect', '--url', url, '--url', url], /given twice/],
		[['inspect', `--uri=${url}`], /Did you mean "--url"/],
		[['inspect', url], /goes after --url/],
		[['diagram', 'password=secret'], /no further argument/],
		[[url], /no command/],
		[['types', '--check'], /needs --out/],
		[['types', '--naming', 'snake'], /only "camel"/],
	];
	for (const [args, message] of cases) {
		const {status, out, err} = await relvar(args);
		t.deepEqual([status, out], [2, ''], args.join(' '));
		t.regex(err, message);
		t.notRegex(err, /secret/);
	}
});

test('colour is for terminals, and NO_COLOR turns it off', async t => {
	const coloured = async (host: object) => (await relvar(['nothing'], host)).err.includes('\u001B');
	t.true(await coloured({isTTY: true}));
	t.false(await coloured({isTTY: false}));
	t.false(await coloured({isTTY: true, env: {NO_COLOR: '1'}}));
});

test('with no database named, the process says how to name one', async t => {
	const {status, err} = await start(['inspect']).ended;
	t.is(status, 2);
	t.regex(err, /^relvar: No database is named\. Give --url/);
});

testOn(serverEngines, 'a refused login is one line, without the password', async (t, {url}) => {
	const wrong = Object.assign(new URL(url), {username: 'stranger', password: 'hunter2'});
	const {status, out, err} = await relvar(['inspect', '--url', wrong.href]);
	t.deepEqual([status, out], [1, '']);
	t.regex(err, /^relvar: [^\n]+\n$/);
	t.notRegex(err, /hunter2/);
});

testOn(['postgres'], 'a closed pipe is passed over in silence, and stops no migration', async (t, {db, url}) => {
	const folder = folderOf(t, {'1.sql': 'CREATE TABLE a (n integer)', '2.sql': 'INSERT INTO a VALUES (1)'});
	const {child, ended} = start(['migrate', folder], {DATABASE_URL: url});
	child.stdout.destroy();
	t.like(await ended, {status: 0, err: ''});
	t.deepEqual(await valuesOf(db, 'SELECT n FROM a'), [1]);
});

testOn(['postgres'], 'Ctrl-C cancels the running file', async (t, {url}) => {
	const {child, ended} = start(['migrate', folderOf(t, {'1.sql': 'SELECT pg_sleep(600)'}), '--url', url]);
	await once(child.stdout, 'data');
	child.kill('SIGINT');
	const {status, out, err} = await ended;
	t.deepEqual([status, out], [130, 'Applying 1.sql ... failed\n']);
	t.regex(err, /stopped by SIGINT/);
});

testOn(['postgres'], 'the console runs piped lines in turn, and stops at an error', async (t, {url}) => {
	const {child, ended} = start(['console', '--url', url]);
	child.stdin.end(`void await db.exec('CREATE TABLE candy (id serial PRIMARY KEY, name text)')
		const records = await db.insert(
			db.new('candy', {name: '飴'}), db.new('candy'))
		await db.from('candy').where({id: gt(0)}).fetch()
		records[0]
		await db.from('cnady').fetch()
		'not reached'`);
	const {status, out} = await ended;
	t.is(status, 1);
	t.deepEqual(out.split('\n'), [
		'id  name',
		"1   '飴'",
		'2   null',
		'(2 records)',
		"candy { id: 1, name: '飴' }",
		'Uncaught SchemaError: The database has no relation "cnady". Did you mean "candy"?',
		'',
	]);
});
