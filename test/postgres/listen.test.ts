import {once} from 'node:events';
import type {ExecutionContext} from 'ava';
import pg from 'pg';
import {ConnectionError, type Database, UsageError} from '../../source/index.js';
import {createItems, proxyFor, sessions, until} from '../connection/support.js';
import {mysqlEngines, postgresEngines, testOn} from '../helpers/engines.js';
import {startProxy} from '../helpers/proxy.js';

/** Listens until the end of the test, which the embedded database outlives. */
async function listen(t: ExecutionContext, db: Database, channel: string, handler: (payload: string) => unknown) {
	const subscription = await db.listen(channel, handler);
	t.teardown(() => subscription[Symbol.asyncDispose]());
}

testOn(postgresEngines, 'each handler hears its own channel, until it is closed', async (t, {db}) => {
	const heard: string[] = [];
	const odd = 'Odd "name"; é';
	const first = await db.listen(odd, payload => heard.push(`first ${payload}`));
	await listen(t, db, odd, payload => heard.push(`second ${payload}`));
	await listen(t, db, 'other', payload => heard.push(`other ${payload}`));
	await db.notify(odd, "it's 🍬");
	await until(() => heard.length === 2);
	await first.close();
	await first.close();
	await db.notify(odd, 'again');
	await db.notify('other');
	await until(() => heard.length === 4);
	t.deepEqual(heard, ["first it's 🍬", "second it's 🍬", 'second again', 'other ']);
});

testOn(postgresEngines, 'a notification in a transaction is delivered only on commit', async (t, {db}) => {
	const heard: string[] = [];
	await listen(t, db, 'news', payload => heard.push(payload));
	const tx = db.transaction(async () => {
		await db.notify('news', 'rolled back');
		throw new Error('No.');
	});
	await t.throwsAsync(tx, {message: 'No.'});
	await db.transaction(() => db.notify('news', 'committed'));
	await until(() => heard.length > 0);
	t.deepEqual(heard, ['committed']);
});

testOn(postgresEngines, 'a handler may use the database, and one that fails only warns', async (t, {db}) => {
	await createItems(db);
	const warned = once(process, 'warning');
	let count: number | undefined;
	await listen(t, db, 'news', () => Promise.reject(new Error('Broken.')));
	await listen(t, db, 'news', async () => (count = await db.from('item').count()));
	await db.notify('news');
	t.regex(String((await warned)[0]), /The handler of "news" failed: Error: Broken/);
	await until(() => count === 1);
});

testOn(['postgres'], 'subscriptions share one connection outside the pool, which ends with the last', async (t, f) => {
	const db = await f.open({pool: {max: 1}});
	const subscriptions = await Promise.all(['a', 'b', 'c'].map(channel => db.listen(channel, () => undefined)));
	await db.ping();
	t.is(await sessions(f.db), 2);
	await Promise.all(subscriptions.map(subscription => subscription.close()));
	await until(async () => (await sessions(f.db)) === 1);
	await db.listen('a', () => undefined);
	await db.close();
	await until(async () => (await sessions(f.db)) === 0);
	await t.throwsAsync(
		db.listen('a', () => undefined),
		{instanceOf: ConnectionError},
	);
});

testOn(['postgres'], 'a lost connection is opened again, and onReconnect says so once it listens', async (t, f) => {
	const proxy = await proxyFor(t, f.url);
	const db = await f.open({ssl: false}, proxy.url);
	const heard: string[] = [];
	for (const channel of ['a', 'b']) {
		const onReconnect = () => f.db.notify(channel, `${channel} again`);
		await db.listen(channel, payload => heard.push(payload), {onReconnect});
	}

	for (const action of ['cut', 'reset', 'half-close'] as const) {
		// The first attempt to listen again fails too.
		const struck = proxy.inject({when: 'LISTEN', at: 'before-reply', action: 'cut'});
		proxy.strikeAll(action);
		await struck;
		await until(() => heard.length === 2);
		t.deepEqual(heard.splice(0).sort(), ['a again', 'b again']);
	}

	proxy.refuse();
	proxy.strikeAll('cut');
	await t.throwsAsync(
		db.listen('c', () => undefined),
		{instanceOf: ConnectionError},
	);
	await proxy.accept();
	await until(() => heard.length === 2);
	await db.close();
	await until(() => proxy.open === 0);
});

testOn(['postgres'], "listening over a caller's pool takes none of its connections", async (t, {url, open}) => {
	const pool = new pg.Pool({connectionString: url, max: 1});
	t.teardown(() => pool.end());
	const db = await open({}, pool);
	let heard: string | undefined;
	await db.listen('news', payload => (heard = payload));
	await db.notify('news', 'hello');
	await until(() => heard !== undefined);
	t.is(heard, 'hello');
});

testOn(['pglite'], 'listening again and again leaves no listeners behind', async (t, {db}) => {
	const count = async () => {
		await (await db.listen('news', () => undefined)).close();
		const client = await (db.pool as pg.Pool).connect();
		client.release();
		return client.listenerCount('error') + client.listenerCount('end') + client.listenerCount('notification');
	};

	t.is(await count(), await count());
});

testOn(['postgres'], 'a bad channel, handler or payload is refused', async (t, {db}) => {
	const ignore = () => undefined;
	for (const call of [
		() => db.listen('', ignore),
		() => db.listen('x'.repeat(64), ignore),
		() => db.listen('a', 'handler' as never),
		() => db.listen('a', ignore, {onReconect: ignore} as never),
		() => db.listen('a', ignore, {onReconnect: true} as never),
		() => db.notify('a', {} as never),
	])
		await t.throwsAsync(call, {instanceOf: UsageError});
	await t.throwsAsync(db.notify('a', 'x'.repeat(8000)), {message: /payload string too long/});
});

testOn(mysqlEngines, 'listen and notify say that they need PostgreSQL', async (t, {db}) => {
	for (const call of [() => db.listen('a', () => undefined), () => db.notify('a')])
		await t.throwsAsync(call, {instanceOf: UsageError, message: /need PostgreSQL/});
});

testOn(['postgres'], 'listen reports a lost connection, and each retry that fails', async (t, {url, open}) => {
	const proxy = await startProxy(url);
	t.teardown(() => proxy.close());
	const db = await open({ssl: false}, proxy.url);
	const errors: Error[] = [];
	let isBack = false;
	const subscription = await db.listen('news', () => undefined, {
		onError: error => errors.push(error),
		onReconnect: () => (isBack = true),
	});
	t.teardown(() => subscription.close());
	proxy.refuse();
	proxy.strikeAll('cut');
	await until(() => errors.length >= 3);
	await proxy.accept();
	await until(() => isBack);
	t.true(errors.every(error => error instanceof ConnectionError));
	t.regex(errors[0].message, /was lost/);
	t.regex(errors[2].message, /refused/);
});
