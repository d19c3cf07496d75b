import {PassThrough} from 'node:stream';
import {pipeline} from 'node:stream/promises';
import {TimeoutError} from '../../source/index.js';
import {serverEngines, testOn} from '../helpers/engines.js';
import {collect} from '../query/support.js';

testOn(serverEngines, 'a stream can be piped into a copy in the same transaction', async (t, {db}) => {
	await db.exec('CREATE TABLE a (n integer); CREATE TABLE b (n integer)');
	await db.copy(
		'a',
		Array.from({length: 2500}, (_, n) => ({n})),
	);
	await db.transaction(async tx => {
		const pass = new PassThrough({objectMode: true});
		await Promise.all([pipeline(tx.from('a').stream(), pass), tx.copy('b', pass)]);
	});
	t.is(await db.from('b').count(), 2500);
});

testOn(serverEngines, 'a timeout covers the wait for a turn, and giving up aborts nothing', async (t, {db}) => {
	await db.exec('CREATE TABLE a (n integer UNIQUE)');
	await db.transaction(async tx => {
		let finish;
		const finished = new Promise(resolve => (finish = resolve));
		const nested = tx.transaction(() => finished);
		await t.throwsAsync(tx.from('a').timeout(20).fetch(), {instanceOf: TimeoutError});
		finish();
		await nested;
		await tx.insert(tx.new('a', {n: 1}));
	});
	t.is(await db.from('a').count(), 1);
});

testOn(serverEngines, 'a stream sees the writes before it, though a copy is waiting', async (t, {db}) => {
	await db.exec('CREATE TABLE a (n integer); CREATE TABLE b (n integer)');
	const [, , , first] = await db.transaction(tx =>
		Promise.all([
			tx.from('b').count(),
			tx.exec('INSERT INTO a VALUES (1)'),
			tx.copy('b', [{n: 2}]),
			collect(tx.from('a').stream()),
		]),
	);
	t.is(first.length, 1);
});
