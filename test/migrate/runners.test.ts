import {types} from '../../source/index.js';
import {ensure, migrate, migrationStatus} from '../../source/migrate/index.js';
import {everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {indexWhileWaiting, on, race} from './races.js';
import {folderOf, noTransaction, signalled, tablesOf} from './support.js';

testOn(
	serverEngines,
	'runners that start together apply each file once, on pools of one',
	async (t, {db, open, url, isPostgres}) => {
		const name = new URL(url).pathname.slice(1);
		if (isPostgres) await db.exec(`ALTER DATABASE ${name} SET default_transaction_isolation = 'repeatable read'`);
		await race(t, await Promise.all([1, 2, 3, 4].map(() => open({pool: {max: 1}}))), noTransaction);
	},
);

testOn(everyEngine, 'runners may share one database', async (t, {db}) => race(t, [db, db, db], noTransaction));

testOn(serverEngines, "runners may use the caller's pool", async (t, {db, open}) => {
	await race(t, [await open({}, db.pool), await open({}, db.pool)], noTransaction);
});

testOn(['postgres'], 'CREATE INDEX CONCURRENTLY does not deadlock with a waiting runner', async (t, {db, open}) => {
	await indexWhileWaiting(t, db, await open({pool: {max: 1}}), await open());
});

testOn(
	serverEngines,
	'a signal ends the wait for the lock, and cancels a running file',
	async (t, {db, open, pick}) => {
		const folder = folderOf(t, {'1.sql': `CREATE TABLE a (n integer);\nSELECT ${pick('pg_sleep', 'SLEEP')}(600)`});
		const [running, waiting, sleeping] = [new AbortController(), new AbortController(), signalled()];
		const runner = await open({onQuery: ({text}) => text.startsWith('CREATE TABLE a') && sleeping.fire()});
		const run = migrate(runner, folder, {signal: running.signal});
		await sleeping.done;
		const impatient = {signal: waiting.signal, ...on('waiting', () => waiting.abort(new Error('Enough.')))};
		await t.throwsAsync(migrate(db, folder, impatient), {message: 'Enough.'});
		running.abort(new Error('Stop.'));
		await t.throwsAsync(run, {message: /^1\.sql:2: Stop\./});
		t.like(await migrationStatus(db, folder), [{state: pick('pending', 'unfinished')}]);
		t.deepEqual((await ensure(db, [])).statements, []);
	},
);

testOn(serverEngines, 'calls of ensure that start together make a table once', async (t, {open}) => {
	const runners = await Promise.all([1, 2, 3].map(() => open({pool: {max: 1}})));
	const results = await Promise.all(
		runners.map(db => ensure(db, [{name: 'a', columns: [{name: 'n', type: types.integer}]}])),
	);
	t.is(results.flatMap(result => result.statements).length, 1);
	for (const db of runners) t.deepEqual(tablesOf(db), ['a']);
});
