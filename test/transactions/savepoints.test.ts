import {TransactionError} from '../../source/index.js';
import {everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {candies, failure, gate, names} from '../write/support.js';
import {add, fail} from './support.js';

testOn(
	everyEngine,
	'of two nested transactions started together, only the one that returns keeps its row',
	async (t, fixture) => {
		const {db} = fixture;
		await candies(fixture);
		await db.transaction(() =>
			Promise.allSettled([
				db.transaction(() => add(db, 'a').then(fail)),
				db.transaction(() => add(db, 'b')),
				add(db, 'c'),
			]),
		);
		t.deepEqual(await names(db), ['b', 'c']);
	},
);

testOn(serverEngines, 'work left over from a released savepoint shares the fate of its begin()', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture);
	for (const end of ['rollback', 'commit'] as const) {
		const [early, late] = [gate(), gate()];
		const tx = await db.begin();
		const [during, after] = await tx.transaction(() =>
			[early, late].map(({opened}, n) => failure(opened.then(() => db.insert(db.new('candy', {name: `${end} ${n}`}))))),
		);
		early.open();
		t.is(await during, undefined);
		await tx[end]();
		late.open();
		t.is((await after) instanceof TransactionError, end === 'rollback');
	}

	t.deepEqual(await names(db), ['commit 0', 'commit 1']);
});
