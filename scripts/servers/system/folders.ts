import {existsSync, lstatSync, mkdirSync, mkdtempSync, realpathSync, statSync} from 'node:fs';
import {rename, rm} from 'node:fs/promises';
import {tmpdir} from 'node:os';
import path from 'node:path';
import {account} from './account.js';
import {run} from './command.js';
import {unlessDismissed} from './watchdog.js';

export type Folder = {path: string; remove(): Promise<void>};

/** A Unix socket's path holds about a hundred bytes, and the servers add up to forty. */
const longestRoot = 60;

function isOpenToAll(folder: string): boolean {
	const parent = path.dirname(folder);
	return (statSync(folder).mode & 0o001) !== 0 && (parent === folder || isOpenToAll(parent));
}

function temporaryRoot(): string {
	const folder = realpathSync(tmpdir());
	return folder.length <= longestRoot && (account.uid === undefined || isOpenToAll(folder)) ? folder : '/tmp';
}

/** A new private folder, which goes when this process does at the latest. */
export function temporaryFolder(name: string, parent = temporaryRoot()): Folder {
	const folder = mkdtempSync(path.join(parent, `relvar-${name}-`));
	// The pause lets a server that is being stopped at the same moment finish writing.
	const dismiss = unlessDismissed('sleep 1; rm -rf "$1"', folder);
	return {
		path: folder,
		async remove() {
			await rm(folder, {recursive: true, force: true, maxRetries: 5});
			dismiss();
		},
	};
}

/** The cache lies outside the checkout and the home folder, either of which may be closed to the servers' account. */
function cacheRoot(): string {
	const uid = process.getuid?.();
	const root = path.join(temporaryRoot(), `relvar-test-cache-${uid}`);
	mkdirSync(root, {recursive: true, mode: 0o755});
	if (lstatSync(root).uid !== uid) {
		throw new Error(`${root} belongs to another user, so its programs are not run. Remove it, or set TMPDIR.`);
	}

	return root;
}

/** A folder that is filled once and then kept. It appears whole or not at all, so runs may race to fill it. */
export async function cached(name: string, fill: (folder: string, target: string) => Promise<void>): Promise<string> {
	const root = cacheRoot();
	const target = path.join(root, name);
	if (existsSync(target)) {
		return target;
	}

	const staging = temporaryFolder('staging', root);
	try {
		await fill(staging.path, target);
		await run('chmod', ['-R', 'a+rX', staging.path]);
		await run('chmod', ['755', root]);
		await rename(staging.path, target).catch(error => {
			if (!existsSync(target)) {
				throw error;
			}
		});
		return target;
	} finally {
		await staging.remove();
	}
}
