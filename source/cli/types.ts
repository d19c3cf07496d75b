import {chmod, mkdir, readFile, realpath, rename, rm, stat, writeFile} from 'node:fs/promises';
import path from 'node:path';
import {messageOf} from '../errors/index.js';
import {checkTypes, compareTypes, generateTypes} from '../generate/index.js';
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

export const typesCommand: Command = {
	summary: 'Write the TypeScript types of the database',
	options: {
		out: {short: 'o', value: 'FILE', help: 'Write to this file instead of standard output'},
		check: {help: 'Write nothing, and fail if the file of --out is out of date'},
		...catalogOptions,
	},
	async run({options, terminal, connect}) {
		const file = options.get('out')?.[0];
		if (options.has('check') && file === undefined) throw new Misuse('--check needs --out FILE, the module to check.');
		const db = await connect();
		const text = generateTypes(db);
		if (file === undefined) {
			terminal.write(text);
			return 0;
		}

		const old = await readText(file);
		if (old === text || (old !== undefined && options.has('check') && checkTypes(old, db))) {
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
		const differences = compareTypes(old, db);
		for (const difference of differences) terminal.print(printable(difference));
		const why = differences.length > 0 ? '' : ': its text differs, as after an edit or a change of comments or options';
		throw new Error(`${file} is out of date${why}. ${advice}`);
	},
};
