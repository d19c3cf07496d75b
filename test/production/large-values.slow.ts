import {ConnectionError} from '../../source/index.js';
import {scalar} from '../connection/support.js';
import {testOn} from '../helpers/engines.js';

testOn(['postgres'], 'a value that is too large for Node fails its call alone', async (t, {open}) => {
	const db = await open();
	await t.throwsAsync(db.query("SELECT repeat(repeat('x', 1000), 540000)"), {
		instanceOf: ConnectionError,
		message: /too large/,
	});
	t.is(await scalar(db, 'SELECT 7'), 7);
});
