import {readFile, readdir} from 'node:fs/promises';
import type {Workspace} from '../../scripts/workspace.js';
import {generateTypes, readExtras} from '../../source/generate/index.js';
import type {Database, OpenOptions} from '../../source/index.js';
import {links} from '../links/support.js';

const here = new URL('.', import.meta.url);
const read = (name: string) => readFile(new URL(name, here), 'utf8');

const queryTexts = {
	byMaker:
		'SELECT m.name, c.price, count(*) AS n FROM maker m LEFT JOIN candy c ON c.maker_id = m.id WHERE c.made_at > $since AND c.mood IN ($moods[:]) GROUP BY 1, 2',
	numbered: '-- not null: top\nSELECT max(qty) AS top FROM stock WHERE shop = $1',
	records: 'SELECT &c.*, &m.name FROM candy c LEFT JOIN maker m ON m.id = c.maker_id',
	add: 'INSERT INTO maker (*) VALUES ($m.*)',
};

/** Writes the assertions and their modules, by way of an empty PostgreSQL database, and gives the files to compile. */
export async function writeTypeChecks(
	workspace: Workspace,
	db: Database,
	open: (options: OpenOptions) => Promise<Database>,
): Promise<string[]> {
	await db.exec(await read('shop.sql'));
	await workspace.write('shop.ts', generateTypes(db));
	await db.exec(await read('routines.sql'));
	const queries = Object.entries(queryTexts).map(([name, text]) => ({name, path: name, text}));
	await workspace.write('logic.ts', generateTypes(db, await readExtras(db, queries)));
	await db.exec(`DROP SCHEMA archive, public CASCADE; CREATE SCHEMA public; ${await read('blog.sql')}`);
	await using named = await open({links});
	await workspace.write('blog.ts', generateTypes(named));
	// The programs of the first release compile with the module that it wrote, too.
	await workspace.write('released/shop.ts', await read('../released/shop.ts.txt'));
	const own = (await readdir(here)).filter(name => name.endsWith('.check.ts'));
	const files = [...own, 'released/schema.check.ts', 'released/released.check.ts'];
	for (const name of files) await workspace.write(name, await read(name.replace('released/', '')));
	return files;
}
