import {execFile} from 'node:child_process';
import {fileURLToPath} from 'node:url';
import {promisify} from 'node:util';
import {serverEngines, testOn} from '../helpers/engines.js';

testOn(
	serverEngines,
	'async hooks are off unless a callback, or work left over from one, is alive',
	async (t, {url}) => {
		const probe = fileURLToPath(new URL('hooks-probe.ts', import.meta.url));
		const {stdout} = await promisify(execFile)(process.execPath, ['--expose-gc', '--import=tsx', probe, url]);
		t.deepEqual(JSON.parse(stdout), {
			opened: false,
			committed: false,
			begun: false,
			leftover: 'TransactionError',
			rolledBack: false,
		});
	},
);
