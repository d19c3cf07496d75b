// Process: own
import {inspect} from 'node:util';
import test, {type ExecutionContext} from 'ava';
import mysql from 'mysql2';
import pg from 'pg';
import {freePort} from '../../scripts/servers/system/ports.js';
import {ConnectionError, type OpenOptions, type RelvarError, UsageError, open} from '../../source/index.js';
import {serverEngines, testOn} from '../helpers/engines.js';
import {clearEnvironment, silentPort} from '../helpers/targets.js';
import {withHosts} from './support.js';

clearEnvironment();

const password = 'hunter2-very-secret';
const schemes = ['postgres', 'mysql'];
const urlAt = (scheme: string, port: number) => `${scheme}://ann:${password}@127.0.0.1:${port}/shop`;
/** Nothing listens here, so a check that lets something through shows as a ConnectionError. */
let closedPort: number;
test.before(async () => {
	closedPort = await freePort();
});

async function refused(
	t: ExecutionContext,
	opening: Promise<unknown>,
	instanceOf: new (message: string) => RelvarError,
	message: RegExp,
	secret = password,
): Promise<void> {
	const error = await t.throwsAsync(opening, {instanceOf, message});
	const shown = `${inspect(error, {depth: Infinity, showHidden: true})} ${JSON.stringify(error)}`;
	t.false(shown.includes(secret), shown);
}

for (const scheme of schemes) {
	test(`${scheme}: a server that is down is named`, async t => {
		const named = new RegExp(`127.0.0.1:${closedPort}.*refused`);
		await refused(t, open(urlAt(scheme, closedPort)), ConnectionError, named);
	});

	test(`${scheme}: a server that never answers runs out of time`, async t => {
		const opening = open(urlAt(scheme, await silentPort(t)), {pool: {acquireTimeoutMs: 200}});
		await refused(t, opening, ConnectionError, /timed out/);
	});

	test(`${scheme}: each of several hosts that are down is named`, async t => {
		const other = await freePort();
		const opening = open(withHosts(urlAt(scheme, closedPort), urlAt(scheme, other)));
		await refused(t, opening, ConnectionError, new RegExp(`${closedPort}[^]*${other}`));
	});

	test(`${scheme}: a malformed URL is refused`, async t => {
		const url = urlAt(scheme, closedPort);
		const cases: [string, RegExp][] = [
			[url.replace(String(closedPort), '99999'), /port/],
			[url.replace(String(closedPort), 'http'), /port/],
			[url.replace('127.0.0.1', '[::1'), /./],
			[url.replace('@', '%zz@'), /./],
			[`${url}?sslmod=require`, /sslmod.*sslmode/],
			[`${url}?sslmode=sometimes`, /ssl-?mode/],
			[url.replace('://', 'x://'), /unknown scheme.*Did you mean/],
			[url.replace(`${scheme}://`, ''), /not a URL/],
		];
		for (const [target, message] of cases) await refused(t, open(target), UsageError, message);
	});

	test(`${scheme}: a replica must be a URL of the same engine`, async t => {
		const foreign = urlAt(scheme === 'mysql' ? 'postgres' : 'mysql', closedPort);
		for (const replica of [foreign, `//ann:${password}@`, ''])
			await refused(t, open(urlAt(scheme, closedPort), {replicas: [replica]}), UsageError, /replica/);
	});
}

test('a malformed key=value string is refused', async t => {
	for (const rest of [`password='${password}`, `password=${password} hots=x`, `password=two ${password}`])
		await refused(t, open(`host=127.0.0.1 port=${closedPort} ${rest}`), UsageError, /./);
});

test('what is neither a URL nor a pool is refused', async t => {
	const config = {host: '127.0.0.1', port: closedPort, password};
	const url = urlAt('postgres', closedPort);
	for (const target of [config, {url}, [url], new pg.Client(config), null, 5, ''])
		await refused(t, open(target as never), UsageError, /URL|empty/);
	const cluster = mysql.createPoolCluster();
	await refused(t, open(cluster as never), UsageError, /cluster/i);
});

test('an unknown or ill-typed option is refused before anything connects', async t => {
	const url = urlAt('postgres', closedPort);
	const cases: [unknown, RegExp][] = [
		[{replica: [url]}, /"replica".*"replicas"/],
		[{pool: {maximum: 3}}, /"maximum"/],
		[{pool: {max: 0}}, /"max".*1 or more/],
		[{pool: {max: '5'}}, /"max"/],
		[{pool: {acquireTimeoutMs: Number.NaN}}, /"acquireTimeoutMs"/],
		[{pool: {idleTimeoutMs: -1}}, /"idleTimeoutMs"/],
		[{pool: 5}, /"pool"/],
		[{replicas: url}, /"replicas"/],
		[{ssl: 'sometimes'}, /ssl/],
		[{ssl: 1}, /"ssl"/],
		[{prepare: 'no'}, /"prepare"/],
		[{onQuery: true}, /"onQuery"/],
		[{schemas: []}, /"schemas"/],
		[{naming: 'snake'}, /"naming"/],
		[null, /options/],
		[url, /options/],
	];
	for (const [options, message] of cases) await refused(t, open(url, options as OpenOptions), UsageError, message);
});

testOn(serverEngines, 'a wrong password and a missing database are named', async (t, {url, pick}) => {
	const wrong = Object.assign(new URL(url), {password}).href;
	await refused(t, open(wrong), ConnectionError, /Check the user name and the password/);
	const missing = Object.assign(new URL(url), {pathname: '/no_such_database'});
	await refused(t, open(missing), ConnectionError, /no_such_database/, missing.password);
	const pool = pick<() => pg.Pool | mysql.Pool>(
		() => new pg.Pool({connectionString: wrong}),
		() => mysql.createPool(wrong),
	)();
	t.teardown(() => pool.end());
	await refused(t, open(pool), ConnectionError, /Check the user name and the password/);
});

testOn(serverEngines, 'a database does not show the password when it is printed', async (t, {db, url}) => {
	t.false(inspect(db, {depth: Infinity, showHidden: true}).includes(new URL(url).password));
});
