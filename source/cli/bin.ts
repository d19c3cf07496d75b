#!/usr/bin/env node
import {main} from './main.js';

// A reader that has seen enough closes the pipe. The work goes on, since a migration must not stop halfway for that.
for (const stream of [process.stdout, process.stderr]) {
	stream.on('error', (error: NodeJS.ErrnoException) => {
		if (error.code === 'EPIPE' || error.code === 'ERR_STREAM_DESTROYED' || process.exitCode === 1) return;
		process.exitCode = 1;
		process.stderr.write(`relvar: The output cannot be written: ${error.message}\n`);
	});
}

void main(process.argv.slice(2), process).then(status => {
	if (status !== 0) process.exitCode = status;
});
