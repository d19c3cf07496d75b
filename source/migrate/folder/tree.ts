import {readFileSync, readdirSync, statSync} from 'node:fs';
import path from 'node:path';
import {fileURLToPath} from 'node:url';
import {isUint8Array} from 'node:util/types';
import {MigrationError, UsageError, describeValue, isDictionary} from '../../errors/index.js';
import {decode} from './decode.js';
import {naturalOrder} from './order.js';

/** A folder, or its files' texts by their paths in it. */
export type Migrations = string | URL | Readonly<Record<string, string | Uint8Array>>;

/** The files of a folder at any depth, by their paths with `/`. */
export interface Tree {
	readonly paths: readonly string[];
	text(file: string): string;
}

export const isSql = (file: string): boolean => /\.sql$/i.test(file);

export const isTop = (file: string): boolean => !file.includes('/');

/** Editors and macOS leave hidden files beside the real ones. */
const isHidden = (name: string): boolean => name.startsWith('.') || name === 'node_modules';

const deepest = 8;

function reasonOf(error: unknown): string {
	const {code, message} = error as NodeJS.ErrnoException;
	return code === 'ENOENT' ? 'it does not exist' : code === 'ENOTDIR' ? 'it is not a folder' : message;
}

function pathsIn(folder: string, depth = 0): string[] {
	return readdirSync(folder, {withFileTypes: true}).flatMap(entry => {
		const own = path.join(folder, entry.name);
		if (isHidden(entry.name)) return [];
		const isFolder = entry.isSymbolicLink()
			? statSync(own, {throwIfNoEntry: false})?.isDirectory()
			: entry.isDirectory();
		if (!isFolder) return [entry.name];
		try {
			return depth < deepest ? pathsIn(own, depth + 1).map(inner => `${entry.name}/${inner}`) : [];
		} catch (error) {
			// A mounted volume has such a folder, which only root may read.
			if (entry.name === 'lost+found' || readdirSync(folder).some(isSql)) return [];
			throw error;
		}
	});
}

/** File systems differ in how they spell an accented letter. */
function treeOf(
	names: readonly (readonly [file: string, key: string])[],
	read: (key: string) => Buffer | string,
): Tree {
	const keys = new Map(names.map(([file, key]) => [file.normalize(), key]));
	const texts = new Map<string, string>();
	const contentOf = (file: string): Buffer | string => {
		try {
			return read(keys.get(file)!);
		} catch (cause) {
			throw new MigrationError(`${file} cannot be read: ${reasonOf(cause)}.`, {file, cause});
		}
	};

	return {
		paths: [...keys.keys()].sort(naturalOrder),
		text: file => texts.get(file) ?? texts.set(file, decode(file, contentOf(file))).get(file)!,
	};
}

export function folderTree(given: string | URL): Tree {
	const folder = path.resolve(typeof given === 'string' ? given : fileURLToPath(given));
	try {
		return treeOf(
			pathsIn(folder).map(file => [file, path.join(folder, file)]),
			file => readFileSync(file),
		);
	} catch (cause) {
		throw new MigrationError(`The folder ${folder} cannot be read: ${reasonOf(cause)}.`, {cause});
	}
}

/** A bundler gives each file by its way from the program, so the folders that all have in common are taken off. */
function objectTree(files: Readonly<Record<string, unknown>>): Tree {
	const keys = Object.keys(files);
	for (const key of keys) {
		if (typeof files[key] !== 'string' && !isUint8Array(files[key]))
			throw new UsageError(`The migration "${key}" must be its text, and is ${describeValue(files[key])}.`);
		if (!/\.(?:sql|json|toml|conf)$/i.test(key))
			throw new MigrationError(`The name "${key}" does not end in .sql, so it would never be applied.`, {file: key});
	}

	let parts = keys.map(key => key.split(/[/\\]/));
	const isOwnFolder = (own: string[]): boolean =>
		own.length === 2 && /^(?:migration|up)\.sql$/.test(own[1]!) && !/^\.*$/.test(own[0]!);
	while (parts.length > 0 && parts.every(own => own.length > 1 && own[0] === parts[0]![0] && !isOwnFolder(own)))
		parts = parts.map(own => own.slice(1));
	const outside = keys.find((_, at) => parts[at]!.includes('..'));
	if (outside !== undefined)
		throw new MigrationError(`${outside} is not in the folder of the others, so it would never be applied.`, {
			file: outside,
		});
	const names = parts.flatMap((own, at) =>
		own.some(isHidden) && own[0] !== '.' ? [] : [[path.posix.join(...own), keys[at]!] as const],
	);
	return treeOf(names, key => (typeof files[key] === 'string' ? files[key] : Buffer.from(files[key] as Uint8Array)));
}

export function treeFor(given: Migrations): Tree {
	if (typeof given === 'string' || (given instanceof URL && given.protocol === 'file:')) return folderTree(given);
	if (isDictionary(given) && !(given instanceof URL)) return objectTree(given);
	throw new UsageError(
		`Migrations are a folder's path or file URL, or an object of names and texts, not ${describeValue(given)}.`,
	);
}
