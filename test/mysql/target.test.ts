// Needs: mariadb or mysql
// Process: own
import {inspect} from 'node:util';
import ava, {type ExecutionContext} from 'ava';
import mysql, {type RowDataPacket} from 'mysql2';
import {type ServerName, startServer, withMysql} from '../../scripts/servers/index.js';
import {freePort} from '../../scripts/servers/system/ports.js';
import type {SslOption} from '../../source/engine/options.js';
import {ConnectionError} from '../../source/errors/index.js';
import {borrowedEndpoint, mysqlEndpoints, openConnection} from '../../source/mysql/target/index.js';
import {startProxy} from '../helpers/proxy.js';
import {available, mysqlEngines} from '../helpers/servers.js';
import {makeCertificates} from '../../scripts/servers/system/certificates.js';
import {pool, silentPort, until} from '../helpers/targets.js';

const closedPort = await freePort();
const password = 'p@ss:w/rd#?';

async function startServers(engine: ServerName) {
	// One certificate has only an address and the other only a name, since mysql2 by itself takes the one for the other.
	const [certificates, named] = [makeCertificates('IP:127.0.0.1'), makeCertificates('DNS:localhost')];
	const settings = {ssl_ca: 'ca.crt', ssl_cert: 'server.crt', ssl_key: 'server.key'};
	const [server, namedServer, plainServer] = await Promise.all([
		startServer(engine, {settings, files: certificates.serverFiles}),
		startServer(engine, {settings, files: named.serverFiles}),
		startServer(engine, {settings: engine === 'mysql' ? {tls_version: ''} : {ssl: false}}),
	]);
	await withMysql(server.url, async connection => {
		for (const [user, needs] of Object.entries({either: 'NONE', secure: 'SSL', carol: 'X509'}))
			await connection.query(`CREATE USER ${user} IDENTIFIED BY ? REQUIRE ${needs}`, [password]);
	});
	return {engine, certificates, named, server, namedServer, plainServer};
}

for (const started of await Promise.all(available(mysqlEngines).map(startServers))) defineTests(started);

function defineTests(started: Awaited<ReturnType<typeof startServers>>): void {
	const {engine, certificates, named, server, namedServer, plainServer} = started;
	const test = (title: string, run: (t: ExecutionContext) => Promise<void>) => ava.serial(`${engine}: ${title}`, run);
	const admin = mysql.createPool(server.url).promise();
	ava.after.always(async () => {
		await admin.end();
		await Promise.all([server.stop(), namedServer.stop(), plainServer.stop()]);
		certificates.remove();
		named.remove();
	});

	const url = (user: string, query = '', host = `127.0.0.1:${server.port}`) =>
		`mysql://${user}:${encodeURIComponent(password)}@${host}/?${query}`;
	const localhost = `localhost:${server.port}`;
	const trusting = `ssl-ca=${certificates.path('ca.crt')}`;
	const mistrusting = `ssl-ca=${certificates.path('stranger.crt')}`;
	const verifyingNamed = `?ssl-mode=verify_identity&ssl-ca=${named.path('ca.crt')}`;
	const carol = `ssl-cert=${certificates.path('carol.crt')}&ssl-key=${certificates.path('carol.key')}`;

	function endpoint(t: ExecutionContext, target: string, ssl?: SslOption, idleTimeoutMs = pool.idleTimeoutMs) {
		const [first] = mysqlEndpoints(target, {ssl, pool: {...pool, idleTimeoutMs}});
		t.teardown(() => first.close());
		return first;
	}

	/** "tls", "plain", or the message of the failure, which is checked for the password. */
	async function outcome(t: ExecutionContext, owner: ReturnType<typeof endpoint>): Promise<string> {
		try {
			const [rows] = await owner.pool.promise().query<RowDataPacket[]>("SHOW STATUS LIKE 'Ssl_cipher'");
			return rows[0].Value ? 'tls' : 'plain';
		} catch (error) {
			if (owner.retry?.(error)) return outcome(t, owner);
			const explained = owner.explain(error);
			t.true(explained instanceof ConnectionError);
			t.notRegex(inspect(explained, {depth: null}), /p@ss|p%40ss/);
			return explained.message;
		}
	}

	const cases: [string, string, RegExp, SslOption?][] = [
		['preferred, the default, takes TLS', url('either'), /^tls/],
		['preferred falls back on a server without TLS', plainServer.url, /^plain/],
		['required never falls back', `${plainServer.url}?ssl-mode=REQUIRED`, /does not offer TLS/],
		['disabled never takes TLS', url('secure', 'ssl-mode=DISABLED'), /Access denied.*needs TLS|without TLS/],
		['allow starts plain', url('either', 'sslmode=allow'), /^plain/],
		['allow falls back to TLS', url('secure', 'sslmode=allow'), /^tls/],
		['allow gives up on a wrong password', url('secure', 'sslmode=allow&password=p%40ssed'), /Access denied/],
		['required trusts anyone', url('either', 'ssl-mode=required'), /^tls/],
		['an authority alone is checked', url('either', mistrusting), /trusted authority/],
		['verify-ca skips the name', url('either', `ssl-mode=VERIFY_CA&${trusting}`, localhost), /^tls/],
		['verify-full checks the authority', url('either', `sslmode=verify-full&${mistrusting}`), /trusted authority/],
		['verify-full takes a listed address', url('either', `sslmode=verify-full&${trusting}`), /^tls/],
		['verify-full checks the name', url('either', `sslmode=verify-full&${trusting}`, localhost), /another host name/],
		['verify-full checks an address', namedServer.url + verifyingNamed, /another host name/],
		['verify-full takes a listed name', namedServer.url.replace('127.0.0.1', 'localhost') + verifyingNamed, /^tls/],
		['a client certificate logs in', url('carol', carol), /^tls/],
		['true verifies', url('either', 'ssl-mode=disabled'), /trusted authority/, true],
		['an object verifies', url('either'), /^tls/, {ca: certificates.read('ca.crt')}],
		['a socket is plain', url('either', `socket=${server.socket}`), /^plain/],
		['an unknown database is named', server.url.replace(/test$/, 'gone'), /Unknown database 'gone'.*create it/],
		['a closed port is named', url('either', '', `127.0.0.1:${closedPort}`), /refused/],
	];

	for (const [title, target, expected, ssl] of cases) {
		test(title, async t => {
			const owner = endpoint(t, target, ssl);
			// The second round may resume a TLS session, which must not skip a check.
			t.regex(await outcome(t, owner), expected);
			for (const each of await Promise.all([outcome(t, owner), outcome(t, owner)])) t.regex(each, expected);
		});
	}

	if (engine === 'mysql') {
		// caching_sha2_password needs the password itself once, so either TLS or the server's public key.
		const signIns: [way: string, query: string, cold: RegExp, warm: RegExp][] = [
			['with TLS', '', /^tls/, /^tls/],
			['without TLS', 'ssl-mode=disabled', /public key.*allowPublicKeyRetrieval=true/s, /^plain/],
			['with the public key', 'ssl-mode=disabled&allowPublicKeyRetrieval=true', /^plain/, /^plain/],
			['under allow', 'sslmode=allow', /^tls/, /^plain/],
			['by the socket', `socket=${server.socket}`, /^plain/, /^plain/],
		];
		for (const [index, [way, query, cold, warm]] of signIns.entries()) {
			test(`the default sign-in ${way}, with a cold and a warm cache`, async t => {
				const user = `fresh${index}`;
				await admin.query(`CREATE USER ${user} IDENTIFIED WITH caching_sha2_password BY ?`, [password]);
				t.regex(await outcome(t, endpoint(t, url(user, query))), cold);
				t.is(await outcome(t, endpoint(t, url(user))), 'tls');
				t.regex(await outcome(t, endpoint(t, url(user, query))), warm);
				t.regex(
					await outcome(t, endpoint(t, url(user, `${query}&password=wrong`))),
					/Check the user name and the password/,
				);
			});
		}
	}

	test('connecting times out', async t => {
		const target = url('either', 'connect_timeout=0.2', `127.0.0.1:${await silentPort(t)}`);
		t.regex(await outcome(t, endpoint(t, target)), /timed out/);
	});

	test('values arrive as text, one statement at a time, and no file is served', async t => {
		const client = endpoint(t, server.url).pool.promise();
		const [rows] = await client.query("SELECT 9007199254740993 n, DATE '2024-03-10' d, JSON_ARRAY(1) j, '🍬' s");
		t.deepEqual(rows, [{n: '9007199254740993', d: '2024-03-10', j: '[1]', s: '🍬'}]);
		await t.throwsAsync(client.query('SELECT 1; SELECT 2'), {code: 'ER_PARSE_ERROR'});
		await client.query('CREATE TABLE loaded (a TEXT)');
		await t.throwsAsync(client.query("LOAD DATA LOCAL INFILE 'none' INTO TABLE loaded"), {
			message: /not allowed|is disabled/,
		});
	});

	test('an idle connection closes, and one in use does not', async t => {
		const client = endpoint(t, server.url, undefined, 50).pool.promise();
		await client.query('SELECT 1');
		const [[{id}]] = await client.query<RowDataPacket[]>('SELECT CONNECTION_ID() id, SLEEP(0.2)');
		const find = 'SELECT 1 FROM information_schema.PROCESSLIST WHERE ID = ?';
		await until(async () => (await admin.query<RowDataPacket[]>(find, [id]))[0].length === 0);
		await t.notThrowsAsync(client.query('SELECT 1'));
	});

	test('close does not wait for a stalled server', async t => {
		const proxy = await startProxy(server.url);
		t.teardown(() => proxy.close());
		const stalled = endpoint(t, proxy.url);
		const connection = await stalled.pool.promise().getConnection();
		proxy.strikeAll('stall');
		const failed = t.throwsAsync(connection.query('SELECT 1'));
		await stalled.close();
		await failed;
	});

	test('a dedicated connection is made as the pool makes its own', async t => {
		for (const owner of [endpoint(t, url('carol', carol)), endpoint(t, plainServer.url), borrowedEndpoint(admin)]) {
			const connection = (await openConnection(owner)).promise();
			await t.notThrowsAsync(connection.query('SELECT 1'));
			await connection.end();
		}

		await t.throwsAsync(openConnection(endpoint(t, url('carol'))), {code: 'ER_ACCESS_DENIED_ERROR'});
	});

	test("a caller's pool stays open", async t => {
		const borrowed = borrowedEndpoint(admin.pool);
		t.is(borrowed.label, `127.0.0.1:${server.port}`);
		await borrowed.close();
		await t.notThrowsAsync(admin.query('SELECT 1'));
	});
}
