import {randomBytes} from 'node:crypto';
import type {ExecutionContext} from 'ava';
import {withMysql} from '../../scripts/servers/clients.js';
import type {Fixture} from './engines.js';
import {type ServerName, serverUrl} from './servers.js';

/** The URL of a new MySQL or MariaDB user with only these privileges on the fixture's database. */
export async function urlWithOnly(t: ExecutionContext, {url, engine}: Fixture, privileges: string): Promise<string> {
	const user = `relvar_${randomBytes(5).toString('hex')}`;
	const asRoot = (text: string) => withMysql(serverUrl(engine as ServerName), connection => connection.query(text));
	await asRoot(`CREATE USER ${user} IDENTIFIED BY 'sesame'`);
	t.teardown(() => asRoot(`DROP USER ${user}`));
	await asRoot(`GRANT ${privileges} ON ${new URL(url).pathname.slice(1)}.* TO ${user}`);
	return Object.assign(new URL(url), {username: user, password: 'sesame'}).href;
}
