import {rm} from 'node:fs/promises';
import path from 'node:path';
import {run} from './command.js';
import {cached} from './folders.js';

/** The highest version of a package, or the highest of one major version. */
export async function newestPublished(name: string, major?: string): Promise<string> {
	const versions: string[] = JSON.parse(await run('npm', ['view', name, 'versions', '--json']));
	const newest = versions
		.filter(version => major === undefined || version.startsWith(`${major}.`))
		.sort((a, b) => a.localeCompare(b, 'en', {numeric: true}))
		.at(-1);
	if (newest === undefined) {
		throw new Error(`${name} has no version ${major}. Give a major version, or "latest".`);
	}

	return newest;
}

/** Unpacks a release, such as `name@1.2.3`, into a folder, and runs none of its scripts. */
export async function unpackRelease(release: string, folder: string): Promise<void> {
	console.error(`Fetching ${release}, once.`);
	const tarball = (await run('npm', ['pack', '--silent', '--pack-destination', folder, release])).trim();
	await run('tar', ['-xzf', tarball, '--strip-components=1', '--no-same-owner'], {cwd: folder});
	await rm(path.join(folder, tarball));
}

/** A cached folder whose `node_modules` holds a release with all that it depends on. */
export function installedRelease(release: string): Promise<string> {
	return cached(`npm-${release.replaceAll(/[^\w.]/g, '-')}`, async staging => {
		console.error(`Fetching ${release}, once.`);
		await run('npm', ['install', '--prefix', staging, '--no-audit', '--no-fund', '--ignore-scripts', release]);
	});
}
