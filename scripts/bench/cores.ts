/*
A round trip takes half as long when the kernel happens to run both ends on one core, and it keeps a connection that way
for long stretches. So the servers are kept off the core that the contenders run on. Without `taskset` nothing is pinned.
*/
import {spawnSync} from 'node:child_process';

function taskset(...cores: string[]) {
	return spawnSync('taskset', ['--pid', '--cpu-list', ...cores, String(process.pid)], {encoding: 'utf8'});
}

/** The cores that this process may use, from a list such as `0-2,6`. */
function allowed(): number[] {
	const {status, stdout} = taskset();
	if (status !== 0) return [];
	return [...stdout.slice(stdout.lastIndexOf(':')).matchAll(/(\d+)(?:-(\d+))?/g)].flatMap(([, first, last = first]) =>
		Array.from({length: Number(last) - Number(first) + 1}, (_, index) => Number(first) + index),
	);
}

const all = allowed();

export const pinned = all.length > 1;

/** Keeps the main thread, and each process that it starts meanwhile, on the client's core or on the servers'. */
export async function onCores<T>(side: 'client' | 'servers' | 'any', work: () => Promise<T>): Promise<T> {
	if (!pinned || side === 'any') return work();
	taskset((side === 'client' ? all.slice(0, 1) : all.slice(1)).join());
	try {
		return await work();
	} finally {
		taskset(all.join());
	}
}
