import {mkdtempSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {urlIn} from '../../source/cli/env-file.js';
import {testOn} from '../helpers/engines.js';
import {relvar, start} from './support.js';

testOn(['postgres'], 'the command finds its database in .env, however that was saved', async (t, {db, url}) => {
	await db.exec('CREATE TABLE lamp (id integer)');
	const folder = mkdtempSync(join(tmpdir(), 'relvar-env-'));
	t.teardown(() => rmSync(folder, {recursive: true}));
	const file = join(folder, '.env');
	const wide = (text: string) => Buffer.from(text, 'utf16le');
	for (const lines of [
		[`DATABASE_URL=${url}`],
		[`export DATABASE_URL = "${url}" # the shop`, '# DATABASE_URL=pglite:', 'OTHER_DATABASE_URL=pglite:'],
		['DATABASE_URL=pglite:', `DATABASE_URL='${url}'`, 'NOTE="two', 'DATABASE_URL=lines"', ''],
		[`OWN=${url}  # here`, 'DATABASE_URL=${OWN} '],
	]) {
		const [unix, windows] = [lines.join('\n'), lines.join('\r\n')];
		for (const saved of [
			unix,
			lines.join('\r'),
			`\uFEFF${windows}`,
			wide(windows),
			wide(`\uFEFF${windows}`),
			wide(`\uFEFF${unix}`).swap16(),
		]) {
			writeFileSync(file, saved);
			t.is(urlIn(file), url, unix);
		}
	}

	t.regex((await start(['inspect'], {}, folder).ended).out, /lamp/);
	t.regex((await start(['inspect', '--env-file', file], {DATABASE_URL: 'nonsense'}).ended).out, /lamp/);
	t.like(await start(['inspect'], {DATABASE_URL: 'nonsense'}, folder).ended, {status: 1, out: ''});
	writeFileSync(file, 'PORT=1');
	t.regex((await relvar(['inspect', '--env-file', file])).err, /does not set DATABASE_URL/);
});
