import {availableParallelism} from 'node:os';
import path from 'node:path';

// `npm test` compiles the files that it is given, and names their folder here.
export default {
	files: [`${path.relative('.', process.env.RELVAR_TEST_BUILD ?? '')}/test/**/*.{test,slow}.js`],
	// Optimising PGlite's WebAssembly takes longer than the tests that run on it.
	nodeArguments: ['--liftoff-only'],
	workerThreads: false,
	// A test file spends much of its time waiting for a server or a timer.
	concurrency: availableParallelism() + 4,
	timeout: '3m',
};
