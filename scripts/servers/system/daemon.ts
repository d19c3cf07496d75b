import {type ChildProcess, spawn} from 'node:child_process';
import {once} from 'node:events';
import {closeSync, fstatSync, openSync, readFileSync} from 'node:fs';
import path from 'node:path';
import {setTimeout as delay} from 'node:timers/promises';
import {account} from './account.js';
import {killTree} from './processes.js';
import {unlessDismissed} from './watchdog.js';

export type DaemonOptions = {
	program: string;
	args: string[];
	env: NodeJS.ProcessEnv;
	/** The working folder, which also gets `server.log`. */
	directory: string;
	/** The quickest way out that leaves nothing behind outside the folder. */
	stopSignal: 'SIGQUIT' | 'SIGKILL';
	/** Rejects until the server takes work. */
	probe(): Promise<unknown>;
};

const startTimeoutMs = 120_000;
const stopTimeoutMs = 30_000;

/** A server's process, which can be started many times and never outlives this one. */
export class Daemon {
	readonly #options: DaemonOptions;
	readonly #log: string;
	#child: ChildProcess | undefined;

	constructor(options: DaemonOptions) {
		this.#options = options;
		this.#log = path.join(options.directory, 'server.log');
	}

	/** Resolves once the server takes work. It does nothing to a server that is running. */
	async start(extraArgs: string[] = []): Promise<void> {
		if (this.#child) {
			return;
		}

		const {program, args, env, directory, stopSignal} = this.#options;
		const log = openSync(this.#log, 'a');
		const logStart = fstatSync(log).size;
		const child = spawn(program, [...args, ...extraArgs], {
			...account,
			env,
			cwd: directory,
			detached: true,
			stdio: ['ignore', log, log],
		});
		closeSync(log);
		await once(child, 'spawn');

		this.#child = child;
		const dismiss = unlessDismissed('kill -s "$1" -- "-$2"', stopSignal.slice('SIG'.length), String(child.pid));
		child.unref();
		child.once('exit', () => {
			this.#child = undefined;
			dismiss();
		});

		try {
			await this.#untilReady();
		} catch (error) {
			await this.kill();
			const tail = readFileSync(this.#log).subarray(logStart).toString().split('\n').slice(-40).join('\n');
			throw new Error(`${path.basename(program)} did not start:\n${tail}`, {cause: error});
		}
	}

	async stop(signal: NodeJS.Signals = this.#options.stopSignal): Promise<void> {
		const timer = setTimeout(() => void this.kill(), stopTimeoutMs);
		await this.#end(signal === 'SIGKILL' ? killTree : pid => process.kill(pid, signal));
		clearTimeout(timer);
	}

	async kill(): Promise<void> {
		await this.#end(killTree);
	}

	async #end(signal: (pid: number) => void): Promise<void> {
		const child = this.#child;
		if (child?.pid !== undefined) {
			child.ref();
			signal(child.pid);
			await once(child, 'exit');
		}
	}

	async #untilReady(): Promise<void> {
		const deadline = Date.now() + startTimeoutMs;
		while (true) {
			try {
				await this.#options.probe();
				return;
			} catch (error) {
				if (!this.#child || Date.now() > deadline) {
					throw error;
				}
			}

			await delay(50);
		}
	}
}
