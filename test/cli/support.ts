import {spawn} from 'node:child_process';
import {once} from 'node:events';
import {PassThrough, Writable} from 'node:stream';
import {main} from '../../source/cli/main.js';
import {built, nodeFlags} from '../helpers/programs.js';

export interface Outcome {
	status: number;
	out: string;
	err: string;
}

/** Runs the command in this process. */
export async function relvar(args: string[], {isTTY = false, env = {}} = {}): Promise<Outcome> {
	const written = {out: '', err: ''};
	const sink = (name: 'out' | 'err') => {
		const write = (chunk: Buffer, _: string, done: () => void) => {
			written[name] += chunk;
			done();
		};

		return Object.assign(new Writable({write}), {isTTY});
	};

	const status = await main(args, {stdin: new PassThrough(), stdout: sink('out'), stderr: sink('err'), env});
	return {status, ...written};
}

/** Starts the command as a process, whose environment names no database but the given one. */
export function start(args: string[], env: NodeJS.ProcessEnv = {}, cwd?: string) {
	const bin = built('source/cli/bin.ts');
	const child = spawn(process.execPath, [...nodeFlags, bin, ...args], {cwd, env: {PATH: process.env.PATH, ...env}});
	const written = {out: '', err: ''};
	child.stdout.on('data', chunk => (written.out += chunk));
	child.stderr.on('data', chunk => (written.err += chunk));
	return {child, ended: once(child, 'close').then(([status]): Outcome => ({status, ...written}))};
}
