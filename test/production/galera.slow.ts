// Needs: mariadb
// Process: own
import test, {type ExecutionContext} from 'ava';
import {createScratchDatabase, startGalera} from '../../scripts/servers/index.js';
import {type Database, SerializationError, open} from '../../source/index.js';
import {scalar, until, withHosts} from '../connection/support.js';
import {Ledger, startLoad} from './ledger.js';
import {serverForFile} from './support.js';

// A read waits for what the other nodes have committed, so that the tests can look on any node.
const cluster = serverForFile(() => startGalera({settings: {wsrep_sync_wait: 1}}));

/** The URLs of a new database on each node. */
async function newDatabase(...statements: string[]): Promise<string[]> {
	const {url} = await createScratchDatabase(cluster().nodes[0].url);
	await using db = await open(url);
	for (const text of statements) await db.exec(text);
	const urls = cluster().nodes.map(({port}) => Object.assign(new URL(url), {port}).href);
	for (const other of cluster().nodes.slice(1)) {
		await using node = await open(other.url);
		await node.query('SELECT count(*) FROM mysql.global_priv');
	}

	return urls;
}

async function opened(t: ExecutionContext, url: string): Promise<Database> {
	const db = await open(url);
	t.teardown(() => db.close());
	return db;
}

test.serial('a conflict at COMMIT is a SerializationError, which retries overcome', async t => {
	const urls = await newDatabase(
		'CREATE TABLE counter (id integer PRIMARY KEY, n integer)',
		'INSERT INTO counter VALUES (1, 0)',
	);
	const nodes = await Promise.all(urls.map(url => opened(t, url)));
	const [a, b] = nodes as [Database, Database];
	const increment = async (db: Database) => {
		const counter = await db.from('counter').lock().getOrThrow(1);
		await db.update(counter.set('n', Number(counter.get('n')) + 1));
	};

	let runs = 0;
	const overtaken = async () => {
		await increment(a);
		if (++runs <= 2) await b.transaction(() => increment(b));
	};

	await t.throwsAsync(a.transaction(overtaken), {instanceOf: SerializationError});
	await a.transaction(overtaken, {retries: 1});
	t.is(runs, 3);
	await Promise.all(
		nodes.map(async db => {
			for (let turn = 0; turn < 15; turn++) await db.transaction(() => increment(db), {retries: 50});
		}),
	);
	for (const db of nodes) t.is(await scalar(db, 'SELECT n FROM counter'), 48);
});

test.serial('each record gets its own key on every node, while a node leaves and the increment changes', async t => {
	const urls = await newDatabase('CREATE TABLE item (id integer AUTO_INCREMENT PRIMARY KEY, name varchar(40))');
	const writers = await Promise.all([0, 1, 0, 1].map(node => opened(t, urls[node]!)));
	const [first] = writers as [Database];
	const given = new Map<unknown, unknown>();
	let batches = 0;
	let writing = true;
	const running = Promise.all(
		writers.map(async (db, writer) => {
			for (let turn = 0; turn < 5000 && writing; turn++) {
				const names = [0, 1, 2, 3, 4].map(part => `${writer} ${turn} ${part}`);
				const insert = () => db.insert(names.map(name => db.new('item', {name})));
				// While the offsets change, two nodes may hand out one key, and the cluster then refuses one of them.
				const records = await insert().catch((error: Error) => {
					t.regex(error.name, /^(Serialization|UniqueViolation)Error$/);
					return [];
				});
				for (const [part, record] of records.entries()) given.set(record.get('id'), names[part]);
				batches++;
				await new Promise(resolve => setTimeout(resolve, 10));
			}
		}),
	);
	t.teardown(() => void (writing = false));
	const atIncrement = async (increment: number) => {
		await until(async () => Number(await scalar(first, 'SELECT @@GLOBAL.auto_increment_increment')) === increment);
		const wanted = batches + 40;
		await until(() => batches >= wanted);
	};

	await atIncrement(3);
	await cluster().nodes[2].kill();
	await atIncrement(2);
	await cluster().nodes[2].start();
	await atIncrement(3);
	writing = false;
	await running;
	t.deepEqual(
		Object.fromEntries(given),
		Object.fromEntries((await first.from('item').rows()).map(({id, name}) => [id, name])),
	);
});

test.serial('writes move on from a node that is not ready, and from one that is lost under load', async t => {
	const urls = await newDatabase();
	const {nodes} = cluster();
	const db = await opened(t, withHosts(...urls));
	const port = async () => Number(await scalar(db, 'SELECT @@port'));
	const ledger = await Ledger.create(db);
	const load = startLoad(db, ledger, 4);
	t.teardown(() => load.stop());
	await ledger.more('acknowledged', 50);
	t.is(await port(), nodes[0].port);
	await nodes[0].kill();
	await ledger.more('acknowledged', 50);
	t.is(await port(), nodes[1].port);
	await load.stop();

	// Leaving the cluster in good order keeps the last node's quorum, and this one still takes connections.
	const leaver = await opened(t, urls[1]!);
	await leaver.exec("SET GLOBAL wsrep_cluster_address = ''").catch(() => undefined);
	await until(async () => !(await ledger.attempt(1, rows => db.insert(db.new('entry', rows[0])))));
	t.is(await port(), nodes[2].port);
	await ledger.check(t, db);
});
