import {chmod, mkdir, readFile, realpath, rename, rm, stat, writeFile} from 'node:fs/promises';
import path from 'node:path';
import {messageOf} from '../errors/index.js';
import {type QueryFile, checkTypes, compareTypes, generateTypes, readExtras} from '../generate/index.js';
import {folderTree, isSql} from '../migrate/folder/tree.js';
import {migrate} from '../migrate/index.js';
import {camelCase} from '../sql/internal.js';
import {type Command, Misuse} from './command.js';
import {catalogOptions} from './connect.js';
import {printable} from './terminal.js';

/** The text of a file, whatever a checkout has done to its line ends. `undefined` if there is no such file. */
async function readText(file: string): Promise<string | undefined> {
	const stats = await stat(file).catch(() => undefined);
	if (!stats) return undefined;
	// Renaming onto a device or a pipe would replace it.
	if (!stats.isFile()) throw new Misuse(`--out needs a file, and ${file} is not one.`);
	return (await readFile(file, 'utf8')).replace(/^\uFEFF/, '').replaceAll('\r\n', '\n');
}

/** Writes beside the file and renames, so that a reader finds the old text or the new, and never half. */
async function replace(file: string, text: string): Promise<void> {
	const target = await realpath(file).catch(() => file);
	const draft = path.join(path.dirname(target), `.${path.basename(target)}.${process.pid}.tmp`);
	try {
		await mkdir(path.dirname(target), {recursive: true});
		await writeFile(draft, text);
		const old = await stat(target).catch(() => undefined);
		if (old) await chmod(draft, old.mode);
		await rename(draft, target);
	} catch (cause) {
		await rm(draft, {force: true}).catch(() => undefined);
		throw new Error(`${file} cannot be written: ${messageOf(cause)}`, {cause});
	}
}

/** The `.sql` files of a folder at any depth, each under its path in camel case. */
function queryFiles(folder: string): QueryFile[] {
	const tree = folderTree(folder);
	const files = tree.paths.filter(isSql).map(file => ({
		path: path.join(folder, file),
		name: camelCase(
			file
				.slice(0, -'.sql'.length)
				.replaceAll(/[^\p{L}\p{N}]+/gu, '_')
				.replaceAll(/^_|_$/g, ''),
		),
		text: tree.text(file),
	}));
	for (const file of files) {
		const first = files.find(other => other.name === file.name)!;
		if (first !== file)
			throw new Error(`${first.path} and ${file.path} would both be queries.${file.name}. Rename one.`);
	}

	return files;
}

export const typesCommand: Command = {
	summary: 'Write the TypeScript types of the database',
	options: {
		out: {short: 'o', value: 'FILE', help: 'Write to this file instead of standard output'},
		check: {help: 'Write nothing, and fail if the file of --out is out of date'},
		queries: {value: 'DIR', help: 'Also type the .sql files of this folder, as the server describes them'},
		migrations: {
			value: 'DIR',
			help: 'Apply this folder to an embedded PostgreSQL in memory, and take the types from that',
		},
		...catalogOptions,
	},
	async run({options, terminal, connect}) {
		const file = options.get('out')?.[0];
		if (options.has('check') && file === undefined) throw new Misuse('--check needs --out FILE, the module to check.');
		const [queries, migrations, url = 'pglite:'] = ['queries', 'migrations', 'url'].map(name => options.get(name)?.[0]);
		if (migrations !== undefined && (url !== 'pglite:' || options.has('env-file')))
			throw new Misuse('--migrations makes a database of its own, so it goes with no other.');
		if (
			migrations !== undefined &&
			!options.has('url') &&
			/^\W*(?:jdbc:)?(?:mysql|mariadb):/i.test(process.env.DATABASE_URL ?? '')
		)
			throw new Misuse(
				'--migrations is for PostgreSQL alone, and DATABASE_URL names MySQL. Migrate a scratch database there instead.',
			);
		const files = queries === undefined ? undefined : queryFiles(queries);
		const db = await connect(migrations && url);
		if (migrations !== undefined) await migrate(db, migrations);
		const extras = await readExtras(db, files);
		const text = generateTypes(db, extras);
		if (file === undefined) {
			terminal.write(text);
			return 0;
		}

		const old = await readText(file);
		if (old === text || (old !== undefined && options.has('check') && checkTypes(old, db, extras))) {
			terminal.print(`${file} is up to date.`);
			return 0;
		}

		if (!options.has('check')) {
			await replace(file, text);
			terminal.print(`Wrote ${file}.`);
			return 0;
		}

		const advice = 'Run the command without --check to write it.';
		if (old === undefined) throw new Error(`${file} does not exist. ${advice}`);
		const differences = compareTypes(old, db, extras);
		for (const difference of differences) terminal.print(printable(difference));
		const why =
			differences.length > 0
				? ''
				: ': its text differs, as after an edit or a change of routines, queries, comments or options';
		throw new Error(`${file} is out of date${why}. ${advice}`);
	},
};
