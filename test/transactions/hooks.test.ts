import type {Transaction} from '../../source/index.js';
import {everyEngine, testOn} from '../helpers/engines.js';
import {candies, failure, names} from '../write/support.js';
import {add, fail} from './support.js';

testOn(everyEngine, 'hooks run once the fate of their work is settled', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture);
	const log: string[] = [];
	const watch = (tx: Transaction, name: string) => {
		tx.afterCommit(() => log.push(`${name} stays`));
		tx.afterRollback(() => log.push(`${name} goes`));
		tx.afterTransaction(outcome => log.push(`${name} ${outcome}`));
	};

	await db.transaction(async tx => {
		await tx.transaction(inner => watch(inner, 'a'));
		await failure(tx.transaction(inner => [watch(inner, 'b'), fail()]));
		tx.afterCommit(() => add(db, 'hook'));
		log.push('end');
	});
	await failure(db.transaction(tx => tx.transaction(inner => watch(inner, 'c')).then(fail)));
	t.deepEqual(log, ['b goes', 'b rolled back', 'end', 'a stays', 'a committed', 'c goes', 'c rolled back']);
	t.deepEqual(await names(db), ['hook']);
});

testOn(['postgres'], 'a hook that throws is a warning, and the commit stands', async (t, {db}) => {
	// Node's own listener would print the warning.
	const printers = process.listeners('warning');
	process.removeAllListeners('warning');
	t.teardown(() => printers.forEach(printer => process.on('warning', printer)));
	const warned = new Promise<Error>(resolve => process.once('warning', resolve));
	let ran = false;
	await db.transaction(tx => [tx.afterCommit(fail), tx.afterCommit(() => (ran = true))]);
	t.true(ran);
	t.regex((await warned).message, /hook failed.*Broken/);
});

testOn(everyEngine, 'afterCommit and inTransaction follow the ambient transaction', async (t, {db}) => {
	const heard: string[] = [];
	const bounded = db.timeout(60_000);
	db.afterCommit(() => heard.push('at once'));
	const ended = await db.transaction(async tx => {
		bounded.afterCommit(() => heard.push('committed'));
		await t.throwsAsync(
			db.transaction(() => Promise.reject(new Error(String(db.afterCommit(() => heard.push('undone')))))),
		);
		t.deepEqual(
			[heard, db.inTransaction, bounded.inTransaction, db.outside(() => db.inTransaction)],
			[['at once'], true, true, false],
		);
		return {tx};
	});
	t.deepEqual([heard, db.inTransaction, ended.tx.inTransaction], [['at once', 'committed'], false, false]);
});
