import {randomBytes, randomInt} from 'node:crypto';
import {readFileSync, readdirSync, rmSync, writeFileSync} from 'node:fs';
import {hostname} from 'node:os';
import {join} from 'node:path';
import {readFailure} from '../../connection/index.js';
import {sleep} from '../../engine/index.js';
import {ConnectionError} from '../../errors/index.js';

/** The name says everything, so a claim is never seen half written. */
const claimPattern = /^relvar\.(\d+)\.(\d*)\.[\da-f]+\.(.*)\.lock$/;
const attempts = 5;

interface Claim {
	path: string;
	pid: number;
	started: string;
	host: string;
}

export const isClaim = (name: string): boolean => claimPattern.test(name);

const thisHost = (): string => encodeURIComponent(hostname());

/** When a process started, where the system tells. It sets a holder apart from a later process with the same id. */
function startTime(pid: number): string {
	try {
		const status = readFileSync(`/proc/${pid}/stat`, 'utf8');
		const fields = status.slice(status.lastIndexOf(')') + 2).split(' ');
		return fields[0] === 'Z' ? 'ended' : (fields[19] ?? '');
	} catch {
		return '';
	}
}

function isLive({pid, started, host}: Claim): boolean {
	if (host !== thisHost()) return true;
	try {
		process.kill(pid, 0);
	} catch (error) {
		if (readFailure(error).code === 'ESRCH') return false;
	}

	const actual = startTime(pid);
	return actual === '' || started === '' || actual === started;
}

/** Finds a live claim other than `own`, and clears away the dead ones. */
function findRival(directory: string, own: string): Claim | undefined {
	for (const name of readdirSync(directory)) {
		const match = claimPattern.exec(name);
		const path = join(directory, name);
		if (!match || path === own) continue;
		const claim = {path, pid: Number(match[1]), started: match[2]!, host: match[3]!};
		if (isLive(claim)) return claim;
		rmSync(path, {force: true});
	}

	return undefined;
}

function refusal(directory: string, {path, pid, host}: Claim): ConnectionError {
	const start = `The embedded database in ${directory} is already open in`;
	if (host !== thisHost()) {
		return new ConnectionError(`${start} process ${pid} on ${host}. If that process has ended, delete ${path}.`);
	}

	return new ConnectionError(
		pid === process.pid
			? `${start} this process (${pid}). Share that Database, or close it first.`
			: `${start} process ${pid}. Close it there first, or use a server, which many processes can share.`,
	);
}

/**
 * Locks a folder, and gives the function that frees it. Each contender writes a claim of its own and only then looks
 * for others, so two can never both miss each other; and no name is used twice, so removing a dead claim is no race.
 */
export async function lockFolder(directory: string): Promise<() => void> {
	const name = `relvar.${process.pid}.${startTime(process.pid)}.${randomBytes(6).toString('hex')}.${thisHost()}.lock`;
	const path = join(directory, name);
	const release = (): void => rmSync(path, {force: true});
	for (let attempt = 1; ; attempt++) {
		writeFileSync(path, '');
		const rival = findRival(directory, path);
		if (!rival) return release;
		release();
		if (attempt === attempts) throw refusal(directory, rival);
		// Two that arrive together both step back, and chance lets one of them go first.
		await sleep(randomInt(5, 40));
	}
}
