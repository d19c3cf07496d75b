import {existsSync, statSync} from 'node:fs';
import path from 'node:path';
import {pathToFileURL} from 'node:url';
import {messageOf} from '../errors/index.js';
import {type Database, type OpenOptions, UsageError, open} from '../index.js';
import {type Call, Misuse, type Option} from './command.js';
import {urlIn} from './env-file.js';

export const connectionOptions = {
	url: {value: 'URL', help: 'The database. Default: DATABASE_URL, the PG* variables, then .env'},
	'env-file': {value: 'FILE', help: 'A file of variables to take DATABASE_URL from'},
	config: {value: 'FILE', help: 'An ES module whose default export is the options for open()'},
} satisfies Record<string, Option>;

export const catalogOptions = {
	schema: {value: 'NAME', repeats: true, help: 'Read only this schema. May be repeated'},
	naming: {value: 'camel', help: 'Name columns in camel case'},
} satisfies Record<string, Option>;

async function readConfig(file: string): Promise<OpenOptions> {
	if (!existsSync(file)) throw new Error(`The config file ${file} does not exist.`);
	const module = (await import(pathToFileURL(path.resolve(file)).href).catch((cause: unknown) => {
		const advice =
			(cause as NodeJS.ErrnoException | undefined)?.code === 'ERR_UNKNOWN_FILE_EXTENSION' && /\.[cm]?ts$/.test(file)
				? `Node ${process.versions.node} does not load TypeScript by itself. Use a .mjs file, or set NODE_OPTIONS=--import=tsx.`
				: messageOf(cause);
		throw new Error(`The config file ${file} cannot be loaded. ${advice}`, {cause});
	})) as {default?: unknown};
	if (typeof module.default === 'object' && module.default !== null) return module.default;
	throw new Error(`The config file ${file} must have the options for open() as its default export.`);
}

function urlFrom(file: string): string {
	if (!existsSync(file)) throw new Error(`The file ${file} does not exist.`);
	const url = urlIn(file);
	if (url === undefined) throw new Error(`The file ${file} does not set DATABASE_URL.`);
	return url;
}

/** Opens the database that the command line describes. Its options win over those of the config file. */
export async function connect(options: Call['options']): Promise<Database> {
	const [url, envFile, file, naming] = ['url', 'env-file', 'config', 'naming'].map(name => options.get(name)?.[0]);
	if (naming !== undefined && naming !== 'camel') throw new Misuse('--naming takes only "camel".');
	const config = file === undefined ? {} : await readConfig(file);
	const settings: OpenOptions = {
		...config,
		schemas: options.get('schema') ?? config.schemas,
		naming: naming ?? config.naming,
		// The command is how a database and its types come to match again.
		expect: undefined,
	};
	try {
		return await open(url ?? (envFile && urlFrom(envFile)), settings);
	} catch (error) {
		if (!(error instanceof UsageError && error.message.startsWith('open got no target'))) throw error;
		// A Python environment is often a folder of that name.
		const saved = statSync('.env', {throwIfNoEntry: false})?.isDirectory() === false ? urlIn('.env') : undefined;
		if (saved !== undefined) return open(saved, settings);
		throw new Misuse('No database is named. Give --url, or set DATABASE_URL or the PG* variables.');
	}
}
