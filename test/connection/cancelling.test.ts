import {getEventListeners} from 'node:events';
import {type Database, TimeoutError, TransactionError} from '../../source/index.js';
import {everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {collect, createItems, forever, proxyFor, scalar, until, untilRunning} from './support.js';

const reason = new Error('Enough.');
const one = {pool: {max: 1}};

/** Aborts the work once the server shows a statement like the pattern, and waits for that to stop. */
async function abortWhen(observer: Database, like: string, work: (signal: AbortSignal) => Promise<unknown>) {
	const controller = new AbortController();
	const outcome = work(controller.signal).catch((error: unknown) => error);
	await untilRunning(observer, like);
	controller.abort(reason);
	const result = await outcome;
	await untilRunning(observer, like, 0);
	return result;
}

testOn(serverEngines, 'a signal stops a read, a stream and a set-based write on the server', async (t, f) => {
	await createItems(f.db);
	const db = await f.open(one);
	const slow = (signal: AbortSignal) => db.from('item').where(forever(db)).signal(signal);
	for (const work of [
		(signal: AbortSignal) => slow(signal).fetch(),
		(signal: AbortSignal) => slow(signal).count(),
		(signal: AbortSignal) => collect(slow(signal).stream()),
		(signal: AbortSignal) => slow(signal).update({name: 'changed'}),
		(signal: AbortSignal) => slow(signal).deleteOne(),
	]) {
		t.is(await abortWhen(f.db, '%sleep%', work), reason);
		t.deepEqual(await db.from('item').pluck('name'), ['item 1']);
	}
});

testOn(serverEngines, 'a timeout stops a read and a stream on the server', async (t, {db: observer, open}) => {
	await createItems(observer);
	const db = await open(one);
	const slow = db.from('item').where(forever(db)).timeout(100);
	for (const work of [() => slow.fetch(), () => collect(slow.stream()), () => db.transaction(() => slow.fetch())]) {
		await t.throwsAsync(work, {instanceOf: TimeoutError, message: /100 ms/});
		await untilRunning(observer, '%sleep%', 0);
		t.is(await db.from('item').timeout(60_000).count(), 1);
	}
});

testOn(serverEngines, 'a signal stops a write that waits for a lock, and nothing of it is stored', async (t, f) => {
	await createItems(f.db, 2);
	const db = await f.open(one);
	const holder = await f.db.begin();
	await holder.from('item').where({id: 1}).update({name: 'held'});
	await holder.insert(f.db.new('item', {id: 9000}));
	const loaded = (await db.from('item').getOrThrow(1)).set('name', 'mine');
	const rows = Array.from({length: 6000}, (_, index) => ({id: 3001 + index}));
	const records = rows.map(row => db.new('item', row));
	const works: [string, (signal: AbortSignal) => Promise<unknown>][] = [
		['update%', signal => db.update([loaded], {signal})],
		['delete%', signal => db.delete([loaded], {signal})],
		['insert%', signal => db.upsert([db.new('item', {id: 9000, name: 'mine'})], {signal})],
		['insert%', signal => db.insert(records, {signal})],
		[f.pick('copy%', 'insert%'), signal => db.copy('item', rows, {signal})],
		['%for update%', signal => db.transaction(() => db.from('item').lock().signal(signal).fetch())],
	];
	for (const [like, work] of works) t.is(await abortWhen(f.db, like, work), reason, String(work));
	await holder.rollback();
	t.deepEqual(await db.from('item').orderBy('id').pluck('name'), ['item 1', 'item 2']);
	t.deepEqual(loaded.changed(), ['name']);
	t.true(records.every(record => record.isNew));
});

testOn(serverEngines, 'a signal or a timeout ends the wait for a connection', async (t, {db: maker, open, sent}) => {
	await createItems(maker);
	const db = await open({pool: {max: 1, acquireTimeoutMs: 600_000}});
	const holder = await db.begin();
	sent.length = 0;
	const controller = new AbortController();
	const {signal} = controller;
	const waiting = [
		db.from('item').signal(signal).fetch(),
		collect(db.from('item').signal(signal).stream()),
		db.insert([db.new('item', {id: 2})], {signal}),
		db.copy('item', [{id: 3}], {signal}),
	].map(call => t.throwsAsync(call, {is: reason}));
	await until(() => db.stats().waiting === waiting.length);
	controller.abort(reason);
	await Promise.all(waiting);
	await t.throwsAsync(db.from('item').timeout(20).fetch(), {instanceOf: TimeoutError});
	await t.throwsAsync(collect(db.from('item').timeout(20).stream()), {instanceOf: TimeoutError});
	t.deepEqual(sent, []);
	await holder.commit();
	t.is(await db.from('item').count(), 1);
	t.like(db.stats(), {active: 0, waiting: 0});
});

testOn(everyEngine, 'a signal that has aborted sends nothing', async (t, {db, sent}) => {
	await createItems(db);
	sent.length = 0;
	const signal = AbortSignal.abort(reason);
	await t.throwsAsync(db.from('item').signal(signal).timeout(1000).fetch(), {is: reason});
	await t.throwsAsync(collect(db.from('item').signal(signal).stream()), {is: reason});
	await t.throwsAsync(db.insert([db.new('item', {id: 2})], {signal}), {is: reason});
	await t.throwsAsync(db.copy('item', [{id: 2}], {signal}), {is: reason});
	t.deepEqual(sent, []);
});

testOn(serverEngines, 'a signal frees the connection of a stream whose loop has stopped asking', async (t, {db}) => {
	await createItems(db, 3000);
	const controller = new AbortController();
	const stream = db.from('item').signal(controller.signal).stream();
	const iterator = stream[Symbol.asyncIterator]();
	await iterator.next();
	controller.abort(reason);
	await until(() => db.stats().active === 0);
	await t.throwsAsync(collect({[Symbol.asyncIterator]: () => iterator}), {is: reason});
});

testOn(
	serverEngines,
	'a cancelled statement aborts its transaction, unless a nested one contains it',
	async (t, {db}) => {
		await createItems(db);
		const slow = () => db.from('item').where(forever(db)).timeout(50).fetch();
		const aborted = db.transaction(async () => {
			await db.insert(db.new('item', {id: 2}));
			await t.throwsAsync(slow, {instanceOf: TimeoutError});
		});
		await t.throwsAsync(aborted, {instanceOf: TransactionError});
		await db.transaction(async () => {
			await t.throwsAsync(db.transaction(slow), {instanceOf: TimeoutError});
			await db.insert(db.new('item', {id: 3}));
		});
		t.deepEqual(await db.from('item').orderBy('id').pluck('id'), [1, 3]);
	},
);

testOn(serverEngines, 'a cancel that races the end of its statement never meets a later one', async (t, f) => {
	await createItems(f.db);
	const db = await f.open(one);
	const nap = (seconds: number) => f.pick(`pg_sleep(${seconds}) IS NOT NULL`, `SLEEP(${seconds}) = 0`);
	const race = async (round: number) => {
		const racing = () =>
			db
				.from('item')
				.where(nap(0.003))
				.timeout(1 + (round % 6))
				.count();
		const outcome = await db.transaction(racing).catch((error: unknown) => error);
		t.true(outcome === 1 || outcome instanceof TimeoutError, String(outcome));
		t.is(await db.from('item').where(nap(0.01)).count(), 1);
	};

	for (let round = 0; round < 6; round++) await race(round);
	await db.transaction(async () => {
		for (let round = 0; round < 18; round++) await race(round);
	});
});

testOn(serverEngines, 'a write that is aborted as it runs is either acknowledged or absent', async (t, {db}) => {
	await createItems(db, 0);
	const acknowledged: number[] = [];
	for (let id = 0; id < 16; id++) {
		const record = db.new('item', {id});
		const controller = new AbortController();
		const writing = db.insert([record], {signal: controller.signal}).catch((error: unknown) => t.is(error, reason));
		for (let turn = 0; turn < id * 4; turn++) await new Promise(setImmediate);
		controller.abort(reason);
		await writing;
		if (!record.isNew) acknowledged.push(id);
		await db.ping();
	}

	t.deepEqual(await db.from('item').orderBy('id').pluck('id'), acknowledged);
});

testOn(serverEngines, 'where a cancel cannot get through, the connection is cut', async (t, {db: maker, open, url}) => {
	await createItems(maker);
	const proxy = await proxyFor(t, url);
	const db = await open({...one, ssl: false}, proxy.url);
	const controller = new AbortController();
	const slow = db.from('item').where(forever(db)).signal(controller.signal).fetch();
	await untilRunning(maker, '%sleep%');
	proxy.refuse();
	controller.abort(reason);
	await t.throwsAsync(slow, {is: reason});
	await until(() => proxy.open === 0);
	await proxy.accept();
	t.is(await db.from('item').count(), 1);
});

testOn(serverEngines, 'many calls may share a signal, which keeps one listener', async (t, {db}) => {
	await createItems(db);
	const {signal} = new AbortController();
	const calls = Array.from({length: 40}, () => db.from('item').signal(signal).count());
	t.is(getEventListeners(signal, 'abort').length, 1);
	t.deepEqual(new Set(await Promise.all(calls)), new Set([1]));
});

testOn(['pglite'], 'an abort leaves the one session as it was', async (t, {db}) => {
	await createItems(db);
	await db.exec("SET app.mark = 'kept'");
	const controller = new AbortController();
	const reading = db.from('item').signal(controller.signal).fetch();
	setImmediate(() => controller.abort(reason));
	await reading.catch((error: unknown) => t.is(error, reason));
	t.is(await scalar(db, "SELECT current_setting('app.mark', true)"), 'kept');
});

testOn(
	serverEngines,
	"the server's own time limit gives a TimeoutError, and never a part of a result",
	async (t, f) => {
		await createItems(f.db, 3);
		const db = await f.open({pool: {max: 1}});
		const limits = {
			postgres: 'statement_timeout = 100',
			mariadb: 'max_statement_time = 0.1',
			mysql: 'max_execution_time = 100',
		};
		await db.exec(`SET ${limits[f.engine]}`);
		const slow = db.from('item').where(`id = 1 OR ${forever(db)}`);
		for (const read of [() => slow.fetch(), () => slow.count(), () => collect(slow.stream())])
			await t.throwsAsync(read, {instanceOf: TimeoutError});
		t.is(await db.from('item').count(), 3);
	},
);
