import {type Session, TransactionError} from '../../source/index.js';
import {everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {candies, failure, gate, names} from '../write/support.js';
import {add, broken, fail} from './support.js';

testOn(everyEngine, 'with a pool of one, calls on the database join the transaction', async (t, fixture) => {
	await candies(fixture);
	const db = await fixture.open({pool: {max: 1}});
	const joined = db.transaction(async () => {
		await Promise.all([add(db, 'a'), add(db, 'b')]);
		t.deepEqual(await names(db), ['a', 'b']);
		fail();
	});
	await t.throwsAsync(joined, {is: broken});
	t.deepEqual(await names(db), []);
});

testOn(
	serverEngines,
	'outside steps out, begin never captures, and another database never joins',
	async (t, fixture) => {
		const {db, open} = fixture;
		await candies(fixture);
		const other = await open();
		const work = db.transaction(async () => {
			await add(db, 'a');
			await db.outside(() => add(db, 'b'));
			await add(other, 'c');
			await t.throwsAsync(db.begin(), {instanceOf: TransactionError});
			fail();
		});
		await t.throwsAsync(work, {is: broken});
		{
			await using tx = await db.begin();
			await add(tx, 'd');
			await add(db, 'e');
		}

		t.deepEqual(await names(db), ['b', 'c', 'e']);
		t.like(db.stats(), {waiting: 0});
	},
);

testOn(
	everyEngine,
	'work left over is refused after a rollback, and runs outside after a commit',
	async (t, fixture) => {
		const {db} = fixture;
		await candies(fixture);
		const ended = gate();
		const late: Promise<unknown>[] = [];
		const leave = (name: string, session: Parameters<typeof add>[0] = db) =>
			late[late.push(failure(ended.opened.then(() => add(session, name)))) - 1];
		await t.throwsAsync(
			db.transaction(() => Promise.all([leave('a'), add(db, 'b').then(fail)])),
			{is: broken},
		);
		await db.transaction(tx => void [leave('c', tx), leave('d')]);
		ended.open();
		t.deepEqual(
			(await Promise.all(late)).map(error => error instanceof TransactionError),
			[true, true, false],
		);
		t.deepEqual(await names(db), ['d']);
	},
);

testOn(
	serverEngines,
	'with ambient off, only calls on the transaction are part of it',
	async (t, {db: maker, open}) => {
		await maker.exec('CREATE TABLE note (id integer PRIMARY KEY)');
		const db = await open({ambient: false});
		const work = async (tx: Session) => {
			await tx.create('note', {id: 1});
			await db.create('note', {id: 2});
			await tx.transaction(() => Promise.all([tx.create('note', {id: 3}), db.timeout(60_000).create('note', {id: 4})]));
			t.deepEqual([db.inTransaction, tx.inTransaction], [false, true]);
			throw new Error('Undo.');
		};

		await t.throwsAsync(db.transaction(work), {message: 'Undo.'});
		t.deepEqual(await db.from('note').orderBy('id').pluck('id'), [2, 4]);
	},
);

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

testOn(serverEngines, 'a copy does not make begin capture the database', async (t, {db}) => {
	await db.exec('CREATE TABLE a (n integer); CREATE TABLE progress (n integer UNIQUE)');
	const tx = await db.begin();
	await tx.copy('a', [{n: 7}], {onProgress: n => db.insert(db.new('progress', {n}))});
	await tx.rollback();
	t.deepEqual([await db.from('a').pluck('n'), await db.from('progress').pluck('n')], [[], [1]]);
});
