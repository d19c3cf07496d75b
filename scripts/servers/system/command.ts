import {spawn, type SpawnOptions} from 'node:child_process';
import {accessSync, constants} from 'node:fs';
import path from 'node:path';

export type RunOptions = SpawnOptions & {input?: string | Buffer};

/** Runs a program to its end and gives its standard output. A failure carries all that it printed. */
export function run(program: string, args: string[], {input, ...options}: RunOptions = {}): Promise<string> {
	return new Promise((resolve, reject) => {
		const child = spawn(program, args, {...options, stdio: 'pipe'});
		let output = '';
		let errors = '';
		child.stdout.setEncoding('utf8').on('data', text => (output += text));
		child.stderr.setEncoding('utf8').on('data', text => (errors += text));
		// A program that fails stops reading, and its exit code says more than the broken pipe does.
		child.stdin.on('error', () => {}).end(input);
		child.on('error', reject);
		child.on('close', (code, signal) => {
			if (code === 0) {
				resolve(output);
			} else {
				reject(new Error(`${path.basename(program)} ended with ${signal ?? code}:\n${output}${errors}`.trimEnd()));
			}
		});
	});
}

/** The folders of PATH, and the ones for daemons, which an ordinary user's PATH leaves out. */
export function systemFolders(): string[] {
	return [...(process.env.PATH ?? '').split(path.delimiter).filter(Boolean), '/usr/sbin', '/usr/local/sbin'];
}

export function findProgram(name: string, folders = systemFolders()): string | undefined {
	return folders.map(folder => path.resolve(folder, name)).find(isExecutable);
}

function isExecutable(file: string): boolean {
	try {
		accessSync(file, constants.X_OK);
		return true;
	} catch {
		return false;
	}
}
