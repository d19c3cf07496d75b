import {createHash} from 'node:crypto';
import {existsSync, readdirSync} from 'node:fs';
import {mkdir, readdir, rm} from 'node:fs/promises';
import path from 'node:path';
import {findProgram, run, systemFolders} from './command.js';
import {cached} from './folders.js';

/** A program is neither installed nor to be had, as opposed to one that is there and fails. */
export class UnavailableError extends Error {
	override name = 'UnavailableError';
}

export type Programs = {
	/** Where the packages are unpacked, or `undefined` for the system's own programs. */
	root: string | undefined;
	/** The folder that holds their `bin`, `lib` and `share`, or `undefined` for the system's own programs. */
	prefix: string | undefined;
	/** All that the programs need of the environment. */
	env: NodeJS.ProcessEnv;
	path(name: string): string;
};

/** Downloads the packages, with those of their dependencies that the system lacks, into the working folder. */
export async function download(packages: string[], cwd: string, aptOptions: string[] = []): Promise<void> {
	const apt = (...args: string[]) =>
		run('apt-get', [...aptOptions, ...args], {cwd, env: {...process.env, LC_ALL: 'C'}});
	const plan = await apt('install', '--simulate', '--no-install-recommends', ...packages);
	const missing = [...plan.matchAll(/^Inst (\S+)/gm)].map(match => match[1]!);
	await apt('download', ...new Set([...packages, ...missing]));
}

/** The system's package lists may be absent or stale, and only root can renew them; anyone can keep a private set. */
async function downloadWithFreshLists(packages: string[], cwd: string): Promise<void> {
	const lists = path.join(cwd, 'lists');
	await mkdir(path.join(lists, 'partial'), {recursive: true});
	const aptOptions = ['-o', `Dir::State::Lists=${lists}`, '-o', `Dir::Cache=${cwd}`];
	await run('apt-get', [...aptOptions, 'update']);
	await download(packages, cwd, aptOptions);
}

/** A way to come by packages. */
export type Archive = {
	name: string;
	download(packages: string[], cwd: string): Promise<void>;
	/** Makes what was unpacked fit to run. */
	finish?(root: string): Promise<void>;
};

const systemArchive: Archive = {
	name: "the system's package archive",
	download: (packages, cwd) => download(packages, cwd).catch(() => downloadWithFreshLists(packages, cwd)),
};

/** Unpacking runs none of a package's scripts, so it installs nothing and starts no service. */
export async function unpack(packages: string[], archive: Archive, wanted: string): Promise<string> {
	const digest = createHash('sha256')
		.update([archive.name, ...packages].join(' '))
		.digest('hex')
		.slice(0, 8);
	return cached(`${packages[0]}-${process.arch}-${digest}`, async root => {
		if (!findProgram('apt-get') || !findProgram('dpkg-deb')) {
			throw new Error('this system has no apt-get and dpkg-deb');
		}

		console.error(`Unpacking ${packages.join(', ')} from ${archive.name}, once.`);
		const downloads = path.join(root, 'downloads');
		await mkdir(downloads);
		await archive.download(packages, downloads);
		for (const file of (await readdir(downloads)).filter(name => name.endsWith('.deb'))) {
			await run('dpkg-deb', ['--extract', path.join(downloads, file), root]);
		}

		await rm(downloads, {recursive: true});
		await archive.finish?.(root);
	}).catch((cause: Error) => {
		throw new UnavailableError(`Found no ${wanted}, and cannot unpack Debian's packages: ${cause.message}`, {cause});
	});
}

export function libraryFolders(root: string): string[] {
	return [path.join(root, 'usr/lib'), path.join(root, 'lib')]
		.filter(folder => existsSync(folder))
		.flatMap(folder => [
			folder,
			...readdirSync(folder)
				.filter(name => name.includes('-linux-'))
				.map(name => path.join(folder, name)),
		]);
}

/** `libraries` are the folders in which the programs must seek theirs first. */
export function programsIn(root?: string, libraries: string[] = []): Programs {
	const unpacked = root ? ['usr/sbin', 'usr/bin', 'sbin', 'bin'].map(folder => path.join(root, folder)) : [];
	const folders = [...unpacked, ...systemFolders()];
	return {
		root,
		prefix: root && path.join(root, 'usr'),
		env: {
			PATH: folders.join(path.delimiter),
			LC_ALL: 'C',
			TZ: 'UTC',
			...(libraries.length > 0 && {LD_LIBRARY_PATH: libraries.join(path.delimiter)}),
		},
		path: name => findProgram(name, folders) ?? name,
	};
}

/** The system's own programs if it has all that are `needed` (names, or absolute paths), else Debian's packages. */
export async function obtainPrograms(needed: string[], packages: string[]): Promise<Programs> {
	const missing = needed.filter(name => !(path.isAbsolute(name) ? existsSync(name) : findProgram(name)));
	if (missing.length === 0) {
		return programsIn();
	}

	const root = await unpack(packages, systemArchive, missing.join(', '));
	return programsIn(root, libraryFolders(root));
}
