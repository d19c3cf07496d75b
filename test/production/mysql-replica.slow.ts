// Needs: mysql
// Process: own
import test from 'ava';
import {type Server, startMysqlPair, withMysql} from '../../scripts/servers/index.js';
import {ConnectionError, type Database, open} from '../../source/index.js';
import {collect, createItems, scalar, until, withHosts} from '../connection/support.js';
import {Ledger, startLoad} from './ledger.js';
import {serverForFile} from './support.js';

const pair = serverForFile(startMysqlPair);

/** A superuser may write to a read-only server. */
const asApp = ({url}: Server) => Object.assign(new URL(url), {username: 'app', password: 'app'}).href;
const openBoth = () => open(asApp(pair().source), {replicas: [asApp(pair().replica)]});
const onReplica = (db: Database) => db.from('item').replica().where('@@server_id = 2').exists();
const tell = ({url}: Server, text: string) => withMysql(url, connection => connection.query(text));

test.serial.before(async () => {
	await using db = await open(pair().source.url);
	await db.exec("CREATE USER app IDENTIFIED BY 'app'; GRANT ALL ON test.* TO app");
	await createItems(db, 1500);
	await pair().catchUp();
});

test.serial('replica() reads from the replica, lag and all, and everything else from the source', async t => {
	await using db = await openBoth();
	await tell(pair().replica, 'STOP REPLICA SQL_THREAD');
	await db.insert(db.new('item', {id: 0}));
	const items = db.from('item').replica();
	t.is(await items.count(), 1500);
	t.is(await items.get(0), undefined);
	t.is((await collect(items.stream())).length, 1500);
	t.is(await db.from('item').count(), 1501);
	t.is(await db.transaction(() => items.count()), 1501);
	await db.update((await items.getOrThrow(1)).set('name', 'changed'));
	t.is(await items.where({id: 0}).delete(), 1);
	await tell(pair().replica, 'START REPLICA SQL_THREAD');
	await pair().catchUp();
	t.is((await items.getOrThrow(1)).get('name'), 'changed');
});

test.serial('reads fall back while the replica is lost, and return to it afterwards', async t => {
	await using db = await openBoth();
	t.true(await onReplica(db));
	let reading = true;
	const readers = Array.from({length: 4}, async () => {
		for (let turn = 0; turn < 20_000 && reading; turn++) t.is(await db.from('item').replica().count(), 1500);
	});
	await pair().replica.kill();
	t.false(await onReplica(db));
	reading = false;
	await Promise.all(readers);
	await using late = await openBoth();
	t.false(await onReplica(late));
	await pair().replica.start();
	await until(() => onReplica(db));
	await pair().catchUp();
});

test.serial('a promotion under load loses no acknowledged write', async t => {
	const {source, replica} = pair();
	await using db = await open(withHosts(asApp(replica), asApp(source)));
	const port = async () => Number(await scalar(db, 'SELECT @@port'));
	t.is(await port(), source.port);
	const ledger = await Ledger.create(db);
	await tell(source, 'SET GLOBAL rpl_semi_sync_source_enabled = 1');
	const load = startLoad(db, ledger);
	t.teardown(() => load.stop());
	await ledger.more('acknowledged', 100);
	await source.kill();
	await ledger.more('refused', 20);
	await t.throwsAsync(db.ping(), {instanceOf: ConnectionError, message: /None of the hosts takes writes[^]*read-only/});
	await pair().promote();
	await ledger.more('acknowledged', 100);
	await load.stop();
	t.is(await port(), replica.port);
	await ledger.check(t, db);
	t.log(JSON.stringify(ledger.counts));
	t.like(db.stats(), {active: 0, waiting: 0});
});
