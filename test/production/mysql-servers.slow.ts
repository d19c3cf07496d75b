// Needs: mariadb
// Process: own
import {once} from 'node:events';
import {type AddressInfo, connect, createServer} from 'node:net';
import {pipeline} from 'node:stream';
import test from 'ava';
import {startMariadb, startServer} from '../../scripts/servers/index.js';
import {ConnectionError, type QueryEvent, TimeoutError, ValueError, open} from '../../source/index.js';
import {createItems, forever, scalar, untilRunning, withHosts} from '../connection/support.js';
import {mysqlEngines} from '../helpers/engines.js';
import {available} from '../helpers/servers.js';
import {serverForFile} from './support.js';

const asApp = (url: string) => Object.assign(new URL(url), {username: 'app', password: 'app'}).href;

for (const engine of available(mysqlEngines)) {
	const first = serverForFile(() => startServer(engine, {settings: {max_allowed_packet: '1M'}}));
	const second = serverForFile(() => startServer(engine));

	test.serial.before(async () => {
		for (const server of [first(), second()]) {
			await using db = await open(server.url);
			await createItems(db);
			// A superuser may write to a read-only server.
			await db.exec("CREATE USER app@'%' IDENTIFIED BY 'app'; GRANT ALL ON test.* TO app@'%'");
		}
	});

	test.serial(
		`${engine}: writes follow a switch of the primary, in which the old one stays up as read-only`,
		async t => {
			await using a = await open(first().url);
			await using b = await open(second().url);
			await a.exec('SET GLOBAL read_only = 1');
			await using db = await open(withHosts(asApp(first().url), asApp(second().url)));
			await Promise.all([2, 3, 4].map(id => db.insert(db.new('item', {id}))));
			await b.exec('SET GLOBAL read_only = 1');
			await a.exec('SET GLOBAL read_only = 0');
			await t.throwsAsync(db.insert(db.new('item', {id: 5})), {message: /read.only/});
			await Promise.all([5, 6, 7].map(id => db.insert(db.new('item', {id}))));
			t.deepEqual(await a.from('item').orderBy('id').pluck('id'), [1, 5, 6, 7]);
			t.deepEqual(await b.from('item').orderBy('id').pluck('id'), [1, 2, 3, 4]);
		},
	);

	test.serial(`${engine}: a statement is held to the primary's packet limit, whatever a replica's is`, async t => {
		const events: QueryEvent[] = [];
		await using db = await open(first().url, {replicas: [second().url], onQuery: event => events.push(event)});
		await db.from('item').replica().count();
		t.is(events.at(-1)?.server, new URL(second().url).host);
		const outcomes = new Set<string>();
		for (let spare = 0; spare < 48; spare++) {
			const size = 2 ** 20 - spare;
			const outcome = await scalar(db, 'SELECT LENGTH($1)', 'x'.repeat(size)).catch((error: unknown) => error);
			outcomes.add(outcome instanceof ValueError ? 'refused' : String(Number(outcome) === size || outcome));
		}

		t.deepEqual([...outcomes], ['refused', 'true']);
	});

	test.serial(`${engine}: a server that has no room for more prepared statements gets some back`, async t => {
		await using db = await open(first().url, {pool: {max: 1}});
		await db.exec('SET GLOBAL max_prepared_stmt_count = 10');
		await db.transaction(async () => {
			for (let n = 0; n < 40; n++) t.is(Number(await scalar(db, `SELECT ${n}`)), n);
		});
		await db.exec('SET GLOBAL max_prepared_stmt_count = DEFAULT');
	});

	test.serial(
		`${engine}: behind a load balancer, a cancel stops its own statement and kills nothing elsewhere`,
		async t => {
			let turn = 0;
			const balancer = createServer(client => {
				const server = connect([first(), second()][turn++ % 2]!.port, '127.0.0.1');
				pipeline(client, server, client, () => undefined);
			}).listen(0, '127.0.0.1');
			await once(balancer, 'listening');
			t.teardown(() => void balancer.close());
			await using a = await open(first().url);
			await using b = await open(second().url);
			const {port} = balancer.address() as AddressInfo;
			await using db = await open(Object.assign(new URL(asApp(first().url)), {port}).href);
			const controller = new AbortController();
			const slow = db.from('item').where(forever(db)).signal(controller.signal).fetch();
			await untilRunning(a, '%sleep%');
			controller.abort(new TimeoutError('Enough.'));
			await t.throwsAsync(slow, {message: 'Enough.'});
			await untilRunning(a, '%sleep%', 0);
			t.is((await b.query("SHOW GLOBAL STATUS LIKE 'Com_kill'"))[0]?.get('Value'), '0');
		},
	);
}

test.serial('a server that is too old is refused by name', async t => {
	const old = await startMariadb({settings: {version: '5.7.44'}});
	t.teardown(() => old.stop());
	await t.throwsAsync(open(old.url), {instanceOf: ConnectionError, message: /runs 5\.7\.44.*MySQL 8\.0/});
});
