import {type Filter, ValueError, not, sql} from '../../source/index.js';
import {mysqlEngines, testOn} from '../helpers/engines.js';

testOn(mysqlEngines, 'a list of times finds its rows, whatever the precision of the column', async (t, {db}) => {
	await db.exec(`CREATE TABLE ferry (id int PRIMARY KEY, whole time, milli time(3), micro time(6), KEY (whole));
		INSERT INTO ferry SELECT id, v, v, v FROM (SELECT 1 AS id, '07:30' AS v UNION SELECT 2, '12:10:10'
			UNION SELECT 3, '-100:00:00' UNION SELECT 4, '18:45' UNION SELECT 5, NULL) AS given`);
	// The last would match the fourth row if it were rounded to the column's precision.
	const times = ['07:30', '12:10:10', '-100:00:00.000', '18:45:00.000001'];
	const ids = (filter: Filter) => db.from('ferry').where(filter).orderBy('id').pluck('id');
	for (const name of ['whole', 'milli', 'micro']) {
		t.deepEqual(await ids({[name]: times}), [1, 2, 3], name);
		t.deepEqual(await ids({[name]: not(times)}), [4], name);
		for (const left of [sql.id(name), sql`TIME(${sql.id(name)})`]) {
			t.deepEqual(await ids(sql`${left} IN (${sql.list(times)})`), [1, 2, 3], name);
			t.deepEqual(await ids(sql`${left} NOT IN (${sql.list(times)})`), [4], name);
		}
	}
});

testOn(mysqlEngines, 'labels with a question mark are known, and never taken for their numbers', async (t, {db}) => {
	await db.exec(`CREATE TABLE reply (id int PRIMARY KEY, answer enum('yes', 'who knows?', '1', '🐝') NOT NULL,
		tags set('why?', '🐝', 'b'), wide enum('a?', '🐝') CHARACTER SET utf16)`);
	const row = {id: 1, answer: 'who knows?', tags: ['why?', '🐝'], wide: '🐝'};
	await db.create('reply', row);
	t.deepEqual(await db.from('reply').rows(), [row]);
	for (const answer of ['2', '?', '🐜'])
		await t.throwsAsync(async () => db.create('reply', {id: 2, answer}), {instanceOf: ValueError}, answer);
});

testOn(mysqlEngines, 'a time with more decimals than its indexed column equals no row', async (t, {db}) => {
	await db.exec(`CREATE TABLE tide (high datetime PRIMARY KEY, low datetime(3), lag_ time, KEY (low), KEY (lag_));
		INSERT INTO tide VALUES ('2031-05-06 07:08:09', '2031-05-06 07:08:09.001', '07:08:09')`);
	const near = {high: '2031-05-06 07:08:09.2', low: '2031-05-06 07:08:09.0012', lag_: '07:08:09.2'};
	const tide = db.from('tide');
	for (const [name, value] of Object.entries(near)) {
		for (const given of [value, [value]])
			t.deepEqual(
				[await tide.where({[name]: given}).count(), await tide.where({[name]: not(given)}).count()],
				[0, 1],
				name,
			);
	}

	for (const key of [near.high, '2031-05-06 07:08:09', near.high])
		t.is((await tide.get(key)) === undefined, key === near.high);
});
