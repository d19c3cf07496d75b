import {execFile} from 'node:child_process';
import {promisify} from 'node:util';
import {serverEngines, testOn} from '../helpers/engines.js';
import {built} from '../helpers/programs.js';

testOn(
	serverEngines,
	'async hooks are off unless a callback, or work left over from one, is alive',
	async (t, {url}) => {
		const probe = built('test/transactions/hooks-probe.ts');
		const {stdout} = await promisify(execFile)(process.execPath, ['--expose-gc', probe, url]);
		t.deepEqual(JSON.parse(stdout), {
			opened: false,
			committed: false,
			begun: false,
			leftover: 'TransactionError',
			rolledBack: false,
		});
	},
);
