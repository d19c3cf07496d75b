import {type Session, TimeoutError, TransactionError, UsageError} from '../../source/index.js';
import {type Fixture, everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {collect} from '../query/support.js';

const forever = ({pick}: Fixture) => pick('SELECT pg_sleep(600)', 'SELECT SLEEP(600)');
const notes = ({db}: Fixture) => db.exec('CREATE TABLE note (id integer PRIMARY KEY, n integer)');

testOn(serverEngines, 'a session bounds every kind of call', async (t, fixture) => {
	await notes(fixture);
	const db = await fixture.open();
	const note = await db.create('note', {id: 1});
	const other = await db.from('note').getOrThrow(1);
	await using holder = await db.begin();
	await holder.from('note').where({id: 1}).update({n: 1});
	// A reload waits for the write of its record, which waits for the holder.
	const waiting = db.update(other.set('n', 3));
	const stalled = async function* () {
		yield {id: 2};
		await new Promise(() => undefined);
	};

	const calls: ((own: Session) => Promise<unknown>)[] = [
		own => own.exec(forever(fixture)),
		own => collect(own.prepare(forever(fixture)).stream()),
		own => own.from('note').lock().timeout(600_000).fetch(),
		own => own.update([note.set('n', 2)], {signal: new AbortController().signal}),
		own => own.reload([other]),
		own => own.copy('note', stalled()),
		own => own.transaction(() => db.query(forever(fixture))),
	];
	await Promise.all(
		calls.map(call => t.throwsAsync(call(db.timeout(150)), {instanceOf: TimeoutError, message: /150 ms/})),
	);
	const signal = AbortSignal.timeout(150);
	for (const error of await Promise.all(calls.map(call => call(db.signal(signal).timeout(600_000)).catch(own => own))))
		t.is(error, signal.reason);
	await holder.rollback();
	await waiting;
	t.deepEqual(await db.timeout(600_000).from('note').rows(), [{id: 1, n: 3}]);
	t.deepEqual(note.changed(), ['n']);
});

testOn(everyEngine, "one caller's signal does not reach another's get", async (t, fixture) => {
	await notes(fixture);
	const {db} = fixture;
	const outcomes = await Promise.allSettled(
		[db, db.signal(AbortSignal.abort()), db].map(own => own.from('note').get(1)),
	);
	t.deepEqual(
		outcomes.map(({status}) => status),
		['fulfilled', 'rejected', 'fulfilled'],
	);
	for (const bad of [0, -1, '5', undefined]) t.throws(() => db.timeout(bad as never), {instanceOf: UsageError});
	t.throws(() => db.signal({} as never), {instanceOf: UsageError});
});

testOn(
	everyEngine,
	'a transaction ends at its limit, even while its callback waits for something else',
	async (t, fixture) => {
		await notes(fixture);
		const {db} = fixture;
		const [controller, reason] = [new AbortController(), new Error('Gone.')];
		const note = db.new('note', {id: 1});
		let resume;
		let late;
		const work = async () => {
			await db.insert(note);
			controller.abort(reason);
			await new Promise(resolve => (resume = resolve));
			await db.create('note', {id: 2});
		};

		await t.throwsAsync(
			db.transaction(() => (late = work()), {signal: controller.signal}),
			{is: reason},
		);
		resume();
		await t.throwsAsync(late, {instanceOf: TransactionError});
		await t.throwsAsync(
			db.transaction(() => t.fail(), {signal: controller.signal}),
			{is: reason},
		);
		await t.throwsAsync(
			db.transaction(() => new Promise(() => undefined), {timeoutMs: 20}),
			{instanceOf: TimeoutError, message: /transaction was cancelled after 20 ms/},
		);
		t.deepEqual([note.isNew, await db.from('note').count(), db.stats().active], [true, 0, 0]);
	},
);

testOn(serverEngines, 'a savepoint that runs out of time leaves its transaction whole', async (t, fixture) => {
	await notes(fixture);
	const db = await fixture.open();
	await db.transaction(async () => {
		await db.create('note', {id: 1});
		const slow = () => db.create('note', {id: 2}).then(() => db.exec(forever(fixture)));
		await t.throwsAsync(db.transaction(slow, {timeoutMs: 300}), {instanceOf: TimeoutError});
		await db.timeout(600_000).create('note', {id: 3});
	});
	t.deepEqual(await db.from('note').orderBy('id').pluck('id'), [1, 3]);
});
