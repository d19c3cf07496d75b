// Needs: postgres
// Process: own
import {chmodSync, writeFileSync} from 'node:fs';
import {Socket} from 'node:net';
import {inspect} from 'node:util';
import test, {type ExecutionContext} from 'ava';
import pg from 'pg';
import {startPostgres} from '../../scripts/servers/index.js';
import {freePort} from '../../scripts/servers/system/ports.js';
import type {SslOption} from '../../source/engine/options.js';
import {ConnectionError, UsageError} from '../../source/errors/index.js';
import {borrowedEndpoint, cancelStatement, openClient, postgresEndpoints} from '../../source/postgres/target/index.js';
import {startProxy} from '../helpers/proxy.js';
import {serverUrl} from '../helpers/servers.js';
import {makeCertificates} from '../../scripts/servers/system/certificates.js';
import {clearEnvironment, pool, silentPort, until, withVariables} from '../helpers/targets.js';

const closedPort = await freePort();
const password = 'p@ss:w/rd#?\\';
const certificates = makeCertificates('IP:127.0.0.1,DNS:db.example');
const server = await startPostgres({
	files: {
		...certificates.serverFiles,
		hba: [
			'local all all scram-sha-256',
			'hostssl all carol all cert',
			'hostssl all trusted all trust',
			'hostssl all secure all scram-sha-256',
			'hostnossl all plain all scram-sha-256',
			'host all postgres,either all scram-sha-256',
		].join('\n'),
	},
	settings: {
		ssl: true,
		ssl_ca_file: 'ca.crt',
		ssl_cert_file: 'server.crt',
		ssl_key_file: 'server.key',
		hba_file: 'hba',
	},
});
clearEnvironment();

const admin = new pg.Pool({connectionString: server.url, max: 2});
for (const role of ['carol', 'trusted', 'secure', 'plain', 'either']) {
	await admin.query(`CREATE ROLE ${role} LOGIN PASSWORD ${pg.escapeLiteral(password)}`);
}

test.after.always(async () => {
	await admin.end();
	await server.stop();
	certificates.remove();
});

const url = (user: string, query = '', host = '127.0.0.1') =>
	`postgres://${user}:${encodeURIComponent(password)}@${host}:${server.port}/postgres?${query}`;
const trusting = `sslrootcert=${certificates.path('ca.crt')}`;
const mistrusting = `sslrootcert=${certificates.path('stranger.crt')}`;
const carol = (key: string) => `sslcert=${certificates.path('carol.crt')}&sslkey=${certificates.path(key)}`;

function endpoint(t: ExecutionContext, target: string | undefined, ssl?: SslOption) {
	const [first] = postgresEndpoints(target, {ssl, pool});
	t.teardown(() => first.close());
	return first;
}

/** "tls", "plain", or the message of the failure, which is checked for the password. */
async function outcome(t: ExecutionContext, {pool, explain}: ReturnType<typeof endpoint>): Promise<string> {
	try {
		const {rows} = await pool.query('SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()');
		return rows[0].ssl ? 'tls' : 'plain';
	} catch (error) {
		const explained = explain(error);
		t.true(explained instanceof ConnectionError);
		t.notRegex(inspect(explained, {depth: null}), /p@ss|p%40ss/);
		return explained.message;
	}
}

const cases: [string, string, RegExp, SslOption?][] = [
	['prefer, the default, takes TLS', url('either'), /^tls/],
	['prefer falls back when TLS is refused', url('plain'), /^plain/],
	['allow starts plain', url('either', 'sslmode=allow'), /^plain/],
	['allow falls back to TLS', url('secure', 'sslmode=allow'), /^tls/],
	['disable never takes TLS', url('secure', 'sslmode=disable'), /no encryption.*pg_hba/],
	['require never falls back', url('plain', 'sslmode=require'), /SSL encryption/],
	['require trusts anyone', url('either', 'sslmode=require'), /^tls/],
	['require with a root checks it', url('either', `sslmode=require&${mistrusting}`), /trusted authority/],
	['verify-ca skips the name', url('either', `sslmode=verify-ca&${trusting}`, 'localhost'), /^tls/],
	['verify-ca checks the authority', url('either', `sslmode=verify-ca&${mistrusting}`), /trusted authority/],
	['verify-full takes a listed address', url('either', `sslmode=verify-full&${trusting}`), /^tls/],
	['verify-full checks the name', url('either', `sslmode=verify-full&${trusting}`, 'localhost'), /another host name/],
	[
		'hostaddr keeps the name',
		url('either', `sslmode=verify-full&${trusting}&hostaddr=127.0.0.1`, 'db.example'),
		/^tls/,
	],
	[
		'verify-full checks an address',
		url('either', `sslmode=verify-full&${trusting}&hostaddr=127.0.0.1`, '192.0.2.1'),
		/another host name/,
	],
	['the system roots verify', url('either', 'sslrootcert=system'), /trusted authority/],
	['a client certificate logs in', url('carol', carol('carol.key')), /^tls/],
	['sslpassword opens the key', url('carol', `${carol('locked.key')}&sslpassword=sesame`), /^tls/],
	['a missing client certificate is named', url('carol'), /valid client certificate/],
	['true verifies', url('either', 'sslmode=disable'), /trusted authority/, true],
	['false wins over the URL', url('either', 'sslmode=require'), /^plain/, false],
	['an object verifies', url('either', '', 'localhost'), /another host name/, {ca: certificates.read('ca.crt')}],
	['an object may name the server', url('either', trusting, 'localhost'), /^tls/, {servername: 'db.example'}],
	['an object may trust anyone', url('either', mistrusting), /^tls/, {rejectUnauthorized: false}],
	['channel binding works', url('either', 'channel_binding=require'), /^tls/],
	['channel binding needs TLS', url('plain', 'channel_binding=require'), /channel_binding/],
	['channel binding needs SCRAM', url('trusted', 'channel_binding=require'), /channel_binding/],
	['require_auth takes the method that it names', url('either', 'require_auth=md5,scram-sha-256'), /^tls/],
	['require_auth refuses another', url('either', 'require_auth=md5'), /require_auth.*scram-sha-256/],
	['require_auth refuses one by name', url('either', 'require_auth=!scram-sha-256'), /require_auth/],
	['require_auth refuses a server that asks nothing', url('trusted', 'require_auth=!none'), /require_auth.*none/],
	['a socket ignores sslmode', url('either', 'sslmode=verify-ca', encodeURIComponent(server.directory)), /^plain/],
	['a wrong password is named', url('either', 'password=p%40ssed'), /authentication failed.*Check the user/],
	['a missing password is named', url('either', 'password='), /none was given/],
	['an unknown database is named', url('either', 'dbname=gone'), /"gone" does not exist.*create it/],
	['a missing socket is named', url('either', `host=${certificates.path('')}`), /no such socket/],
	['a closed port is named', url('either', `port=${closedPort}`), /refused/],
];

for (const [title, target, expected, ssl] of cases) {
	test.serial(title, async t => {
		t.regex(await outcome(t, endpoint(t, target, ssl)), expected);
	});
}

test('a wrong passphrase is refused before connecting', t => {
	t.throws(() => endpoint(t, url('carol', `${carol('locked.key')}&sslpassword=no`)), {instanceOf: UsageError});
});

test('on a server without TLS, prefer falls back and require says why not', async t => {
	const preferring = endpoint(t, serverUrl('postgres'), 'prefer');
	const outcomes = await Promise.all(Array.from({length: 8}, () => outcome(t, preferring)));
	t.deepEqual([...new Set(outcomes)], ['plain']);
	await (await openClient(endpoint(t, serverUrl('postgres'), 'prefer'))).end();
	t.regex(await outcome(t, endpoint(t, serverUrl('postgres'), 'require')), /does not offer TLS/);
});

test('the variables alone are enough', async t => {
	const variables = {
		PGHOST: '127.0.0.1',
		PGPORT: String(server.port),
		PGUSER: 'secure',
		PGPASSWORD: password,
		PGDATABASE: 'postgres',
		PGSSLMODE: 'verify-full',
		PGSSLROOTCERT: certificates.path('ca.crt'),
		PGAPPNAME: 'till',
		PGOPTIONS: '-c work_mem=77kB',
	};
	const {pool} = withVariables(variables, () => endpoint(t, undefined));
	const {rows} = await pool.query("SELECT current_setting('application_name') a, current_setting('work_mem') w");
	t.deepEqual(rows, [{a: 'till', w: '77kB'}]);
});

test('the password file is read, unless others can read it too', async t => {
	const file = certificates.path('pgpass');
	const escaped = password.replaceAll(/[:\\]/g, '\\$&');
	writeFileSync(file, `# note\n*:*:*:secure:no\r\n127.0.0.1:${server.port}:*:either:${escaped}\n*:*:*:*:no\n`);
	const target = url('either', `password=&passfile=${file}`);
	chmodSync(file, 0o600);
	t.is(await outcome(t, endpoint(t, target)), 'tls');
	chmodSync(file, 0o644);
	t.regex(await outcome(t, endpoint(t, target)), /chmod 600/);
});

test('connecting times out', async t => {
	t.regex(await outcome(t, endpoint(t, url('either', `port=${await silentPort(t)}&connect_timeout=0.2`))), /timed out/);
});

test('an idle connection may die', async t => {
	const {pool} = endpoint(t, url('either'));
	const {rows} = await pool.query('SELECT pg_backend_pid() pid');
	await admin.query('SELECT pg_terminate_backend($1)', [rows[0].pid]);
	await until(() => pool.totalCount === 0);
	await t.notThrowsAsync(pool.query('SELECT 1'));
});

test('close outlasts neither a stalled server nor a client that is never released', async t => {
	const proxy = await startProxy(server.url);
	t.teardown(() => proxy.close());
	const stalled = endpoint(t, proxy.url);
	const client = await stalled.pool.connect();
	proxy.strikeAll('stall');
	const failed = t.throwsAsync(client.query('SELECT 1'));
	await stalled.close();
	await failed;
});

async function cancelSleep(t: ExecutionContext, client: pg.Client): Promise<void> {
	const {rows} = await client.query('SELECT pg_backend_pid() pid');
	const cancelled = t.throwsAsync(client.query('SELECT pg_sleep(60)'), {code: '57014'});
	const sleeping = "SELECT FROM pg_stat_activity WHERE pid = $1 AND wait_event = 'PgSleep'";
	await until(async () => (await admin.query(sleeping, [rows[0].pid])).rowCount === 1);
	await cancelStatement(client);
	await cancelled;
	await t.notThrowsAsync(client.query('SELECT 1'));
}

for (const [way, target] of Object.entries({
	'plain text': url('plain'),
	TLS: url('carol', `sslmode=verify-full&${trusting}&${carol('carol.key')}`),
	'a socket': url('either', `host=${server.directory}`),
})) {
	test(`a dedicated client is cancelled over ${way}`, async t => {
		const owner = endpoint(t, target);
		const client = await openClient(owner);
		t.is(owner.pool.totalCount, 0);
		await cancelSleep(t, client);
		await client.end();
	});
}

test('a cancel that is never acknowledged rejects', async t => {
	const proxy = await startProxy(server.url);
	t.teardown(() => proxy.close());
	const client = await openClient(endpoint(t, proxy.url, false));
	void proxy.inject({action: 'stall', when: chunk => chunk.length === 16, at: 'before-request'});
	await t.throwsAsync(cancelStatement(client), {instanceOf: ConnectionError, message: /no answer/});
	await client.end();
});

test("a caller's pool keeps its stream and password, and is left as it was", async t => {
	class Tunnel extends Socket {
		override connect(): this {
			return super.connect(server.port, '127.0.0.1');
		}
	}

	const port = await freePort();
	const login = {host: '127.0.0.1', port, user: 'either', password, database: 'postgres'};
	const own = new pg.Pool({...login, stream: () => new Tunnel()});
	t.teardown(() => own.end());
	const borrowed = borrowedEndpoint(own);
	t.is(borrowed.label, `127.0.0.1:${port}`);
	const pooled = await own.connect();
	await cancelSleep(t, pooled);
	pooled.release();
	const dedicated = await openClient({pool: own});
	await cancelSleep(t, dedicated);
	await dedicated.end();
	await borrowed.close();
	t.deepEqual(own.eventNames(), []);
	await t.notThrowsAsync(own.query('SELECT 1'));
});
