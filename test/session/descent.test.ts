import {TransactionError} from '../../source/index.js';
import {serverEngines, testOn} from '../helpers/engines.js';
import {candies, failure, gate, names} from '../write/support.js';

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

testOn(['postgres'], 'a handler belongs to no transaction in which its connection was opened', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture);
	const handled: Promise<unknown>[] = [];
	const heard = gate();
	const store = (name: string) => handled.push(db.insert(db.new('candy', {name})));
	const undone = db.transaction(async () => {
		const other = await fixture.open({onNotice: ({message}) => store(message)});
		await other.listen('news', payload => (store(payload), heard.open()));
		await other.exec("DO $$ BEGIN RAISE NOTICE 'notice'; END $$; NOTIFY news, 'news'");
		await heard.opened;
		await Promise.all(handled);
		throw new Error('undo');
	});
	await t.throwsAsync(undone, {message: 'undo'});
	t.deepEqual(await names(db), ['news', 'notice']);
});
