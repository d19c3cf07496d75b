import {execFile} from 'node:child_process';
import {pathToFileURL} from 'node:url';
import {promisify} from 'node:util';
import {startServer} from '../../scripts/servers/index.js';
import {ConnectionError, open} from '../../source/index.js';
import {testOn} from '../helpers/engines.js';
import {built} from '../helpers/programs.js';
import {one} from '../query/support.js';

testOn(['postgres'], 'a value that is too large for Node fails its call alone', async (t, fixture) => {
	const db = await fixture.open({}, (await fixture.open()).pool);
	await t.throwsAsync(db.query("SELECT repeat(repeat('x', 1000), 540000)"), {
		instanceOf: ConnectionError,
		message: /too large/,
	});
	t.is(await one(db, 'SELECT 7'), 7);
});

testOn(['mariadb'], 'so does one from MariaDB', async t => {
	const server = await startServer('mariadb', {settings: {max_allowed_packet: '1G'}});
	t.teardown(() => server.stop());
	await using db = await open(server.url);
	await t.throwsAsync(db.query("SELECT repeat(repeat('x', 1000), 540000)"), {
		instanceOf: ConnectionError,
		message: /too large|longer than/,
	});
	t.is(await one(db, "SELECT 'up'"), 'up');
});

testOn(['postgres'], 'a stream whose rows suddenly grow needs little memory', async (t, {url}) => {
	const program = `import {open} from '${pathToFileURL(built('source/index.ts'))}';
		const db = await open(process.argv[1]);
		const rows = db.prepare("SELECT repeat('x', CASE WHEN n > 100 THEN 1000000 ELSE 1 END) AS body FROM generate_series(1, 400) n");
		let [size, count] = [0, 0];
		for await (const row of rows.stream()) size += row.get('body').length;
		await db.transaction(async () => {
			for await (const row of rows.stream()) if (++count === 101) break;
			console.log(size, (await db.query('SELECT 7 AS n'))[0].get('n'));
		});`;
	const {stdout} = await promisify(execFile)(process.execPath, [
		'--max-old-space-size=100',
		'--input-type=module',
		'-e',
		program,
		url,
	]);
	t.is(stdout, '300000100 7\n');
});
