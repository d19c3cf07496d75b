// Needs: postgres or mariadb or mysql
// Process: own
import {once} from 'node:events';
import {createServer} from 'node:net';
import test from 'ava';
import {type Server, startMariadb, startMysql, startPostgres} from '../../scripts/servers/index.js';
import {ConnectionError, TimeoutError, open} from '../../source/index.js';
import {makeCertificates} from '../../scripts/servers/system/certificates.js';
import {serverEngines, testOn} from '../helpers/engines.js';
import {available} from '../helpers/servers.js';
import {clearEnvironment} from '../helpers/targets.js';
import {createItems, forever, scalar, untilRunning} from './support.js';

clearEnvironment();

const certificates = makeCertificates('IP:127.0.0.1');
const files = certificates.serverFiles;
const servers: Server[] = [];

test.after.always(async () => {
	await Promise.all(servers.map(server => server.stop()));
	certificates.remove();
});

const settings = {ssl_cert: 'server.crt', ssl_key: 'server.key'};
const hasCipher = (schema: string) =>
	`SELECT count(*) FROM ${schema}.session_status WHERE variable_name = 'Ssl_cipher' AND variable_value <> ''`;

const engines = {
	postgres: {
		start: () => startPostgres({files, settings: {ssl: true, ssl_cert_file: 'server.crt', ssl_key_file: 'server.key'}}),
		encrypted: 'SELECT count(*) FROM pg_stat_ssl WHERE pid = pg_backend_pid() AND ssl',
	},
	mariadb: {start: () => startMariadb({files, settings}), encrypted: hasCipher('information_schema')},
	mysql: {
		start: () => startMysql({files, settings: {...settings, performance_schema: true}}),
		encrypted: hasCipher('performance_schema'),
	},
};

for (const name of available(serverEngines)) {
	const {start, encrypted} = engines[name];
	test(`${name}: open verifies the server as asked, and cancels over TLS too`, async t => {
		const server = await start();
		servers.push(server);
		const ca = certificates.read('ca.crt');
		await using secure = await open(server.url, {ssl: {ca}});
		await using byUrl = await open(`${server.url}?sslmode=verify-full&sslrootcert=${certificates.path('ca.crt')}`);
		await using clear = await open(`${server.url}?sslmode=require`, {ssl: false});
		t.deepEqual(await Promise.all([secure, byUrl, clear].map(db => scalar(db, encrypted))), [1n, 1n, 0n]);

		const refusal = (message: RegExp) => ({instanceOf: ConnectionError, message});
		await t.throwsAsync(open(server.url, {ssl: true}), refusal(/trusted authority/));
		await t.throwsAsync(open(server.url, {ssl: {ca: certificates.read('stranger.crt')}}), refusal(/trusted authority/));
		await t.throwsAsync(open(server.url, {ssl: {ca, servername: 'other.test'}}), refusal(/another host name/));

		await createItems(secure);
		const controller = new AbortController();
		const reading = secure.from('item').where(forever(secure)).signal(controller.signal).fetch();
		await untilRunning(clear, '%sleep%');
		controller.abort(new TimeoutError('Enough.'));
		await t.throwsAsync(reading, {message: 'Enough.'});
		await untilRunning(clear, '%sleep%', 0);
	});
}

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
