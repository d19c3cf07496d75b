import {once} from 'node:events';
import {createServer} from 'node:net';
import {setTimeout as delay} from 'node:timers/promises';
import {ConnectionError, type Session, UsageError, types} from '../../source/index.js';
import {everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {startProxy} from '../helpers/proxy.js';
import {until} from '../helpers/targets.js';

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

testOn(everyEngine, 'a key of types that names nothing gives a warning', async (t, {db, open, pick}) => {
	await db.exec('CREATE TABLE note (id bigint PRIMARY KEY)');
	const warnings: string[] = [];
	const hear = ({message}: Error) => warnings.push(/"(.*?)"/.exec(message)![1]);
	process.on('warning', hear);
	t.teardown(() => process.off('warning', hear));
	const keys = ['bigint', 'note.id', pick('pg_catalog.int2', 'tinyint(1)'), 'bigitn', 'nota.id'];
	await open({types: Object.fromEntries(keys.map(key => [key, types.safeInteger]))});
	await delay(1);
	t.deepEqual(warnings.sort(), ['bigitn', 'nota.id']);
});

testOn(everyEngine, 'ref updates and deletes with no read', async (t, {db, sent}) => {
	await db.exec(
		'CREATE TABLE stock (shop integer, candy integer, qty integer NOT NULL, PRIMARY KEY (shop, candy)); INSERT INTO stock VALUES (1, 2, 3), (1, 4, 5)',
	);
	sent.length = 0;
	await db.delete(db.ref('stock', {shop: 1, candy: 4}));
	t.false(sent.some(text => text.startsWith('SELECT')));
	await db.update(db.ref('stock', [1, 2]).set('qty', 9));
	t.deepEqual(await db.from('stock').rows(), [{shop: 1, candy: 2, qty: 9}]);
	t.throws(() => db.ref('stock', 1), {instanceOf: UsageError});
});

testOn(['postgres'], 'sslsni decides whether TLS is told the name of the host', async (t, {open}) => {
	const hellos: boolean[] = [];
	const server = createServer(socket => {
		socket.once('data', () =>
			socket
				.once('data', hello => socket.destroy(void hellos.push(/db\.example|localhost/.test(hello.toString('latin1')))))
				.write('S'),
		);
	}).listen(0, '127.0.0.1');
	await once(server, 'listening');
	t.teardown(() => server.close());
	const {port} = server.address() as {port: number};
	for (const sslsni of [1, 0])
		await t.throwsAsync(
			open({}, `host=db.example hostaddr=127.0.0.1 port=${port} user=a sslmode=require sslsni=${sslsni}`),
		);
	for (const sslsni of [1, 0])
		await t.throwsAsync(open({}, `postgres://a@localhost:${port}/a?sslmode=require&sslsni=${sslsni}`));
	t.deepEqual(hellos, [true, false, true, false]);
});
