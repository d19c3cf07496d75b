import {execFileSync} from 'node:child_process';
import {chownSync, writeFileSync} from 'node:fs';

const idOfNobody = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], {encoding: 'utf8'})) | 0;

/** Who the servers run as, in the shape of `spawn` options. They refuse to run as root. */
export const account: {uid?: number; gid?: number} =
	process.getuid?.() === 0 ? {uid: idOfNobody('-u'), gid: idOfNobody('-g')} : {};

/** Makes the servers' account the owner of a file or folder. */
export function handOver(file: string): void {
	if (account.uid !== undefined && account.gid !== undefined) {
		chownSync(file, account.uid, account.gid);
	}
}

/** Writes a file that only the servers' account can read, as they demand of keys and passwords. */
export function writeServerFile(file: string, content: string | Buffer): string {
	writeFileSync(file, content, {mode: 0o600});
	handOver(file);
	return file;
}
