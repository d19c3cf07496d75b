import {readFile, readdir} from 'node:fs/promises';
import type {Workspace} from '../../scripts/workspace.js';
import {generateTypes} from '../../source/generate/index.js';
import type {Database, OpenOptions} from '../../source/index.js';
import {links} from '../links/support.js';

const here = new URL('.', import.meta.url);
const read = (name: string) => readFile(new URL(name, here), 'utf8');

/** Writes the assertions and their modules, by way of an empty PostgreSQL database, and gives the files to compile. */
export async function writeTypeChecks(
	workspace: Workspace,
	db: Database,
	open: (options: OpenOptions) => Promise<Database>,
): Promise<string[]> {
	await db.exec(await read('shop.sql'));
	await workspace.write('shop.ts', generateTypes(db));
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
