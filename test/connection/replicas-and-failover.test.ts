import {ConnectionError, type OpenOptions, TimeoutError} from '../../source/index.js';
import {type Fixture, serverEngines, testOn} from '../helpers/engines.js';
import {collect, createItems, proxyFor, until, withHosts} from './support.js';

/** Proxies to one database stand for its hosts, and `served` tells which of them answered a call. */
async function openWatched({open}: Fixture, target: string, options: OpenOptions = {}) {
	let server = '';
	const db = await open({ssl: false, onQuery: event => (server = event.server), ...options}, target);
	const served = async (work: Promise<unknown>) => work.then(() => Number(server.split(':')[1]));
	return {db, served};
}

testOn(serverEngines, 'replicas take turns at the reads that ask for one, and at nothing else', async (t, f) => {
	await createItems(f.db);
	const [primary, a, b] = [await proxyFor(t, f.url), await proxyFor(t, f.url), await proxyFor(t, f.url)];
	const {db, served} = await openWatched(f, primary.url, {replicas: [a.url, b.url]});
	const items = db.from('item').replica();
	t.deepEqual(
		[await served(items.fetch()), await served(items.get(1)), await served(collect(items.stream()))],
		[a.port, b.port, a.port],
	);
	t.is(await served(db.from('item').fetch()), primary.port);
	t.is(await served(items.where({id: 1}).update({name: 'x'})), primary.port);
	t.is(await db.transaction(() => served(items.fetch())), primary.port);
});

testOn(serverEngines, 'a read falls back from a replica that is down or breaks off', async (t, f) => {
	await createItems(f.db);
	const [primary, down, a, b] = await Promise.all([1, 2, 3, 4].map(() => proxyFor(t, f.url)));
	down!.refuse();
	for (const replica of [a!, b!]) void replica.inject({when: /item/, at: 'before-reply', action: 'cut'});
	const {db, served} = await openWatched(f, primary!.url, {replicas: [down!.url, a!.url, b!.url]});
	t.is(await served(db.from('item').replica().fetch()), primary!.port);
	t.is((await collect(db.from('item').replica().stream())).length, 1);
	t.like(db.stats(), {active: 0, waiting: 0});
});

testOn(serverEngines, 'a host that is down is passed over, at first and later', async (t, f) => {
	const [a, b] = [await proxyFor(t, f.url), await proxyFor(t, f.url)];
	a.refuse();
	const {db, served} = await openWatched(f, withHosts(a.url, b.url));
	await a.accept();
	t.is(await served(db.ping()), b.port);
	b.refuse();
	b.strikeAll('cut');
	await until(() => db.stats().total === 0);
	t.is(await served(db.ping()), a.port);
	a.refuse();
	a.strikeAll('cut');
	await until(() => db.stats().total === 0);
	await t.throwsAsync(db.ping(), {instanceOf: ConnectionError, message: /None of the hosts/});
});

testOn(serverEngines, 'calls with a short timeout get past a host that has gone silent', async (t, f) => {
	await createItems(f.db);
	const [a, b] = [await proxyFor(t, f.url), await proxyFor(t, f.url)];
	const {db, served} = await openWatched(f, withHosts(a.url, b.url), {pool: {acquireTimeoutMs: 600_000}});
	a.strikeAll('cut');
	await until(() => db.stats().total === 0);
	void a.inject({direction: 'down', afterBytes: 0, action: 'stall'});
	await t.throwsAsync(db.from('item').timeout(50).count(), {instanceOf: TimeoutError});
	t.is(await served(db.from('item').count()), b.port);
	// The attempt that was given up is still under way, and close does not wait for it.
	await db.close();
});
