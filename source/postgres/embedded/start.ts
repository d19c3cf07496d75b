import {existsSync} from 'node:fs';
import {join} from 'node:path';
import {fileURLToPath} from 'node:url';
import vm from 'node:vm';
import type {Extension, PGlite} from '@electric-sql/pglite';
import {readFailure} from '../../connection/index.js';
import {UsageError} from '../../errors/index.js';
import {readTemplate, writeTemplate} from './template.js';

const extensionNames = [
	'btree_gin',
	'btree_gist',
	'citext',
	'cube',
	'earthdistance',
	'fuzzystrmatch',
	'hstore',
	'intarray',
	'isn',
	'lo',
	'ltree',
	'moddatetime',
	'pg_trgm',
	'pgcrypto',
	'tablefunc',
	'unaccent',
	'uuid_ossp',
];

/** A test runner's sandbox, such as Jest's, may have no `import`. PGlite needs that itself, so it is loaded outside. */
async function load(name: string): Promise<unknown> {
	try {
		return await import(name);
	} catch (error) {
		if (!readFailure(error).code?.startsWith('ERR_VM_DYNAMIC_IMPORT_CALLBACK_MISSING')) throw error;
		const options = {
			filename: fileURLToPath(import.meta.url),
			importModuleDynamically: vm.constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
		};
		return (vm.runInThisContext('name => import(name)', options) as typeof load)(name);
	}
}

async function loadExtension(name: string): Promise<[string, Extension]> {
	const module = (await load(`@electric-sql/pglite/contrib/${name}`)) as Record<string, Extension>;
	return [name, module[name]!];
}

/** Loads PGlite, and gives the function that starts it on a folder or in memory. */
export async function loadEngine(): Promise<(directory: string | undefined) => Promise<PGlite>> {
	const {PGlite: Embedded} = (await load('@electric-sql/pglite').catch((error: unknown) => {
		if (!readFailure(error).code?.endsWith('MODULE_NOT_FOUND')) throw error;
		throw new UsageError(
			'A pglite: target needs PGlite, which is not installed. Run: npm install @electric-sql/pglite',
		);
	})) as typeof import('@electric-sql/pglite');
	const extensions = Object.fromEntries(await Promise.all(extensionNames.map(loadExtension)));
	// Under the default limit, runaway recursion overflows JavaScript's stack before PostgreSQL can raise an error.
	const startParams = [...Embedded.defaultStartParams, '-c', 'max_stack_depth=350kB'];
	return async directory => {
		const isNew = directory === undefined || !existsSync(join(directory, 'PG_VERSION'));
		const template = isNew ? await readTemplate() : undefined;
		const engine = await Embedded.create({dataDir: directory, loadDataDir: template, extensions, startParams});
		// A folder would bring its lock into the copy.
		if (directory === undefined && !template) await writeTemplate(engine);
		return engine;
	};
}
