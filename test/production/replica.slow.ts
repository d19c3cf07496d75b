// Needs: postgres
// Process: own
import test from 'ava';
import {startPostgres, startReplica, withPostgres} from '../../scripts/servers/index.js';
import {ConnectionError, type Database, open} from '../../source/index.js';
import {collect, createItems, forever, scalar, until, untilRunning, withHosts} from '../connection/support.js';
import {Ledger, startLoad} from './ledger.js';
import {serverForFile} from './support.js';

const primary = serverForFile(startPostgres);
const replica = serverForFile(() => startReplica(primary(), {settings: {max_standby_streaming_delay: 0}}));

const onReplica = (db: Database) => db.from('item').replica().where('pg_is_in_recovery()').exists();
const askReplica = (text: string) => withPostgres(replica().url, client => client.query(text));

test.serial.before(async () => {
	await using db = await open(primary().url);
	await createItems(db, 1500);
	await replica().catchUp();
});

test.serial('replica() reads from the replica, lag and all, and everything else from the primary', async t => {
	await using db = await open(primary().url, {replicas: [replica().url]});
	await askReplica('SELECT pg_wal_replay_pause()');
	await until(async () => (await askReplica('SELECT pg_get_wal_replay_pause_state() AS s')).rows[0].s === 'paused');
	await db.insert(db.new('item', {id: 0}));
	const items = db.from('item').replica();
	t.is(await items.count(), 1500);
	t.is(await items.get(0), undefined);
	t.is((await collect(items.stream())).length, 1500);
	t.is(await db.from('item').count(), 1501);
	t.is(await db.transaction(() => items.count()), 1501);
	await db.update((await items.getOrThrow(1)).set('name', 'changed'));
	t.is(await items.where({id: 0}).delete(), 1);
	await askReplica('SELECT pg_wal_replay_resume()');
	await replica().catchUp();
	t.is((await items.getOrThrow(1)).get('name'), 'changed');
});

test.serial('a read that the replica cancels for a conflict with recovery runs on the primary', async t => {
	await using db = await open(primary().url, {replicas: [replica().url]});
	await using observer = await open(replica().url);
	const reading = db
		.from('item')
		.replica()
		.where(`CASE WHEN pg_is_in_recovery() THEN ${forever(db)} ELSE true END`);
	const counting = reading.count();
	await untilRunning(observer, '%sleep%');
	await db.exec('ALTER TABLE item ADD COLUMN note text');
	t.is(await counting, 1500);
});

test.serial('reads fall back while the replica is lost, and return to it afterwards', async t => {
	await using db = await open(primary().url, {replicas: [replica().url]});
	t.true(await onReplica(db));
	let reading = true;
	const readers = Array.from({length: 4}, async () => {
		for (let turn = 0; turn < 20_000 && reading; turn++) t.is(await db.from('item').replica().count(), 1500);
	});
	await replica().kill();
	t.false(await onReplica(db));
	reading = false;
	await Promise.all(readers);
	await using late = await open(primary().url, {replicas: [replica().url]});
	t.false(await onReplica(late));
	await replica().start();
	await until(() => onReplica(db));
});

test.serial('a URL with several hosts finds the primary, and the new one after a promotion', async t => {
	await using db = await open(withHosts(replica().url, primary().url));
	const port = () => scalar(db, 'SELECT inet_server_port()');
	t.is(await port(), primary().port);
	const heard: string[] = [];
	await db.listen('news', payload => heard.push(payload), {onReconnect: () => db.notify('news', 'again')});
	const ledger = await Ledger.create(db);
	// Only with a synchronous replica is an acknowledged write sure to outlive the primary.
	await db.exec("ALTER SYSTEM SET synchronous_standby_names = '*'");
	await db.query('SELECT pg_reload_conf()');
	await until(async () => (await scalar(db, 'SELECT sync_state FROM pg_stat_replication')) === 'sync');
	const load = startLoad(db, ledger);
	t.teardown(() => load.stop());
	await ledger.more('acknowledged', 100);
	await primary().kill();
	await ledger.more('refused', 20);
	await t.throwsAsync(db.ping(), {instanceOf: ConnectionError, message: /None of the hosts takes writes[^]*read-only/});
	await replica().promote();
	await ledger.more('acknowledged', 100);
	await load.stop();
	t.is(await port(), replica().port);
	await ledger.check(t, db);
	await until(() => heard.length > 0);
	t.like(db.stats(), {active: 0, waiting: 0});
});
