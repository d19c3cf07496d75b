import {setTimeout as delay} from 'node:timers/promises';
import pg from 'pg';
import {ConnectionError, type Database, TimeoutError, TransactionError, UsageError} from '../../source/index.js';
import {serverEngines, testOn} from '../helpers/engines.js';
import {
	collect,
	createItems,
	endSession,
	forever,
	proxyFor,
	runProgram,
	sessionId,
	sessions,
	until,
	untilRunning,
} from './support.js';

/** Long enough to connect on a busy machine, since the limit covers that too. */
const acquireTimeoutMs = 2500;

testOn(serverEngines, 'the acquire timeout says what holds each connection', async (t, {db: observer, open}) => {
	await createItems(observer, 2000);
	const db = await open({pool: {max: 3, acquireTimeoutMs}});
	const tx = await db.begin();
	await tx.query('SELECT 12345');
	const stream = db.from('item').stream()[Symbol.asyncIterator]();
	await stream.next();
	const controller = new AbortController();
	const slow = db.from('item').select('id').where(forever(db)).signal(controller.signal).fetch();
	const starved = t.throwsAsync(db.ping(), {instanceOf: TimeoutError});
	await untilRunning(observer, '%sleep%');
	const {message} = await starved;
	t.regex(message, /a transaction from begin\(\), for \d+ ms, idle after: SELECT 12345/);
	t.regex(message, /a stream, for \d+ ms, idle after: SELECT/);
	t.regex(message, /a query, for \d+ ms, running: SELECT/);
	controller.abort();
	await Promise.all([t.throwsAsync(slow, {any: true}), tx.rollback(), stream.return?.()]);
	await db.ping();
	t.like(db.stats(), {active: 0, waiting: 0});
});

testOn(serverEngines, 'calls wait their turn in order, and stats counts them', async (t, {open}) => {
	const db = await open({pool: {max: 1}});
	t.deepEqual(db.stats(), {total: 1, active: 0, idle: 1, waiting: 0});
	const tx = await db.begin();
	const order: number[] = [];
	const waiting = [0, 1, 2].map(index => db.ping().then(() => order.push(index)));
	t.deepEqual(db.stats(), {total: 1, active: 1, idle: 0, waiting: 3});
	await tx.commit();
	await Promise.all(waiting);
	t.deepEqual(order, [0, 1, 2]);
	await db.close();
	t.deepEqual(db.stats(), {total: 0, active: 0, idle: 0, waiting: 0});
});

testOn(serverEngines, 'a burst of calls uses no more connections than max', async (t, {open}) => {
	const db = await open({pool: {max: 3}});
	t.true(new Set(await Promise.all(Array.from({length: 200}, () => sessionId(db)))).size <= 3);
});

testOn(serverEngines, 'a connection is replaced at the end of its life, but never under its holder', async (t, f) => {
	const db = await f.open({pool: {max: 1, maxLifetimeMs: 20}});
	const held = await db.transaction(async () => {
		const id = await sessionId(db);
		await delay(40);
		t.is(await sessionId(db), id);
		return id;
	});
	t.not(await sessionId(db), held);
	await until(async () => (await sessions(f.db)) <= 1);
});

testOn(serverEngines, 'idle connections are closed, and opened again on demand', async (t, {db: observer, open}) => {
	const db = await open({pool: {idleTimeoutMs: 30}});
	await Promise.all([db.ping(), db.ping(), db.ping()]);
	await until(async () => db.stats().total === 0 && (await sessions(observer)) === 0);
	await t.notThrowsAsync(db.ping());
});

testOn(serverEngines, 'the server may end a connection, idle or in use', async (t, {db: observer, open}) => {
	await createItems(observer);
	const db = await open({pool: {max: 1}});
	await endSession(observer, await sessionId(db));
	await until(() => db.stats().total === 0);
	const id = await sessionId(db);
	const slow = t.throwsAsync(db.from('item').where(forever(db)).fetch(), {instanceOf: ConnectionError});
	await untilRunning(observer, '%sleep%');
	await endSession(observer, id);
	await slow;
	const ended = db.transaction(async () => {
		await db.insert(db.new('item', {id: 2}));
		await endSession(observer, await sessionId(db));
		await until(async () => (await sessions(observer)) === 0);
		// Were the COMMIT the first to meet the loss, its outcome would be unknown.
		await db.ping();
	});
	await t.throwsAsync(ended, {instanceOf: ConnectionError});
	t.is(await db.from('item').count(), 1);
});

testOn(serverEngines, 'a write in a read-only transaction does not cost the pool its connections', async (t, f) => {
	await createItems(f.db);
	const db = await f.open({pool: {max: 1}});
	const id = await sessionId(db);
	await t.throwsAsync(db.transaction(() => db.exec('DELETE FROM item'), {readOnly: true}));
	t.is(await sessionId(db), id);
});

testOn(serverEngines, 'ping fails while the server is away, and works once it is back', async (t, {url, open}) => {
	const proxy = await proxyFor(t, url);
	const db = await open({ssl: false}, proxy.url);
	proxy.refuse();
	proxy.strikeAll('reset');
	await t.throwsAsync(db.ping(), {instanceOf: ConnectionError});
	await proxy.accept();
	await db.ping();
	t.like(db.stats(), {active: 0, waiting: 0});
});

testOn(serverEngines, 'close refuses new calls, and lets those in flight finish', async (t, {db: observer, open}) => {
	await createItems(observer, 2500);
	const db = await open({pool: {max: 2}});
	let proceed!: () => void;
	const gate = new Promise<void>(resolve => (proceed = resolve));
	const inFlight = Promise.all([
		db.transaction(async () => {
			await gate;
			return (await db.insert(db.new('item', {id: -1}))).length;
		}),
		collect(db.from('item').where('id > 0').stream()).then(records => records.length),
		db
			.from('item')
			.get(7)
			.then(record => record?.get('id')),
		db.exec('CREATE TABLE late (id integer)').then(() => db.relation('late').name),
	]);
	const closing = db.close();
	await t.throwsAsync(db.ping(), {instanceOf: ConnectionError, message: /closed/});
	proceed();
	t.deepEqual(await inFlight, [1, 2500, 7, 'late']);
	await Promise.all([closing, db.close()]);
	t.truthy(await observer.from('item').get(-1));
	await until(async () => (await sessions(observer)) === 0);
});

testOn(serverEngines, 'close cuts off a transaction that was forgotten', async (t, {db: observer, open}) => {
	await createItems(observer);
	const db = await open({pool: {acquireTimeoutMs}});
	const tx = await db.begin();
	await tx.insert(db.new('item', {id: 2}));
	await db.close();
	await t.throwsAsync(tx.commit(), {instanceOf: ConnectionError});
	t.is(await observer.from('item').count(), 1);
});

testOn(serverEngines, 'await using closes, and close is refused inside a transaction', async (t, {open}) => {
	let kept: Database;
	{
		await using db = (kept = await open());
		await t.throwsAsync(
			db.transaction(() => db.close()),
			{instanceOf: TransactionError},
		);
	}

	await t.throwsAsync(kept.ping(), {instanceOf: ConnectionError, message: /closed/});
});

testOn(serverEngines, 'the process exits after close, and after an open that failed', async (t, {db, url}) => {
	await createItems(db, 3000);
	const program = `
		const pool = {acquireTimeoutMs: 600000, idleTimeoutMs: 600000};
		await open(process.env.TARGET + '_missing', {pool}).catch(() => {});
		const db = await open(process.env.TARGET, {pool, replicas: [process.env.TARGET]});
		if (db.dialect === 'postgres') await db.listen('news', () => {});
		await Promise.all([1, 2, 3].map(() => db.from('item').replica().timeout(600000).count()));
		await db.from('item').where('${forever(db)}').timeout(50).fetch().catch(() => {});
		for await (const item of db.from('item').stream()) break;
		await db.transaction(() => db.ping());
		await db.close();
		console.log('closed');`;
	t.is(await runProgram(program, {TARGET: url}), 'closed');
});

testOn(['postgres'], "the driver's pool has every idle connection when the program asks for it", async (t, {open}) => {
	const db = await open({pool: {max: 1}});
	await db.ping();
	const pool = db.pool as pg.Pool;
	t.is(pool.idleCount, 1);
	for (let turn = 0; turn < 3; turn++) {
		t.deepEqual((await pool.query('SELECT 1 AS one')).rows, [{one: 1}]);
		await db.ping();
	}
});

testOn(
	serverEngines,
	'a server that turns read-only takes even a just-released connection out of use',
	async (t, f) => {
		const {servers} = (await f.open()).context.engine;
		const [idle, refused] = [await servers.acquire('a test'), await servers.acquire('a test')];
		refused.connection.demoted = true;
		await Promise.all([idle.pool.release(idle), refused.pool.release(refused)]);
		const next = await servers.acquire('a test');
		await next.pool.release(next);
		t.false([idle.connection, refused.connection].includes(next.connection));
	},
);

testOn(serverEngines, 'a password function is asked for each new connection', async (t, {url, open}) => {
	const target = new URL(url);
	const right = decodeURIComponent(target.password);
	target.password = 'stale';
	let [asked, token] = [0, right];
	const db = await open({password: () => delay(1, token).finally(() => asked++)}, target.href);
	const held = [await db.begin(), await db.begin()];
	t.is(asked, 2);
	token = 'expired-token';
	const refusal = await t.throwsAsync(db.ping(), {instanceOf: ConnectionError});
	t.notRegex(refusal.message, /expired-token/);
	token = right;
	await db.ping();
	for (const tx of held) await tx.rollback();
	await (await open({password: right}, target.href)).ping();
	await t.throwsAsync(open({password: () => Promise.reject(new Error('No vault.'))}, target.href), {
		instanceOf: ConnectionError,
		message: /No vault/,
	});
	await t.throwsAsync(open({password: () => undefined as never}, target.href), {message: /gave undefined/});
	await t.throwsAsync(open({password: right}, db.pool), {instanceOf: UsageError});
});
