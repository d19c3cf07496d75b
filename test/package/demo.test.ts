import {execFile} from 'node:child_process';
import {promisify} from 'node:util';
import {everyEngine, testOn} from '../helpers/engines.js';
import {built, nodeFlags} from '../helpers/programs.js';

const demo = built('scripts/demo.ts');

testOn(everyEngine, 'the demo runs, shows its SQL, and leaves nothing behind', async (t, {db, url}) => {
	const {stdout} = await promisify(execFile)(process.execPath, [...nodeFlags, demo, ...(url ? [url] : [])]);
	t.regex(stdout, /sql> UPDATE .* SET .weight. = (\$1|\?), .flavours. = (\$2|\?) WHERE/);
	t.regex(stdout, /name: 'Gougat', flavours: \[ 'mint', 'lime' \]/);
	t.regex(stdout, /ValueError: candy\.flavours\[1\]/);
	const [, schema] = /INSERT INTO .(\w+).\./.exec(stdout);
	const left = await db.query('SELECT 1 FROM information_schema.schemata WHERE schema_name = $1', schema);
	t.is(left.length, url ? 0 : 1);
});
