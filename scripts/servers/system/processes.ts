import {execFileSync} from 'node:child_process';
import {readdirSync, readFileSync} from 'node:fs';

function parentInProc(pid: number): number | undefined {
	try {
		const status = readFileSync(`/proc/${pid}/status`, 'utf8');
		return Number(/^PPid:\s*(\d+)/m.exec(status)?.[1]);
	} catch {
		return undefined;
	}
}

/** Small Linux images have no `ps`, and macOS has no /proc. */
function parents(): Array<[pid: number, parent: number | undefined]> {
	if (process.platform === 'linux') {
		const pids = readdirSync('/proc').map(Number).filter(Number.isInteger);
		return pids.map(pid => [pid, parentInProc(pid)]);
	}

	const table = execFileSync('ps', ['-A', '-o', 'pid=', '-o', 'ppid='], {encoding: 'utf8'});
	return [...table.matchAll(/(\d+) +(\d+)/g)].map(([, pid, parent]) => [Number(pid), Number(parent)]);
}

function signal(pid: number, name: NodeJS.Signals): void {
	try {
		process.kill(pid, name);
	} catch (error) {
		if ((error as NodeJS.ErrnoException).code !== 'ESRCH') {
			throw error;
		}
	}
}

/**
 * Kills a process and all below it. A process group does not do, since PostgreSQL's backends each lead their own.
 * Each parent is frozen first, so that it neither forks again nor reacts to the loss of a child.
 */
export function killTree(root: number): void {
	signal(root, 'SIGSTOP');
	const table = parents();
	const tree = [root];
	for (const member of tree) {
		tree.push(...table.filter(([, parent]) => parent === member).map(([pid]) => pid));
	}

	for (const name of ['SIGSTOP', 'SIGKILL'] as const) {
		for (const pid of tree) {
			signal(pid, name);
		}
	}
}
