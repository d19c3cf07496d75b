import {spawn} from 'node:child_process';
import type {Socket} from 'node:net';

/**
 * Runs a shell command once this process has gone, unless the returned function is called first.
 *
 * The shell waits on a pipe that the kernel closes however the process ends. That covers SIGKILL, which no handler
 * sees, and it leaves the signals to the test runner.
 */
export function unlessDismissed(command: string, ...args: string[]): () => void {
	const shell = spawn('/bin/sh', ['-c', `read -r _ || { ${command}; }`, 'watchdog', ...args], {
		cwd: '/',
		detached: true,
		stdio: ['pipe', 'ignore', 'ignore'],
	});
	shell.unref();
	(shell.stdin as Socket).on('error', () => {}).unref();
	return () => {
		if (shell.stdin.writable) {
			shell.stdin.end('\n');
		}
	};
}
