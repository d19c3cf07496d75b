// What a test may need of a server, for the option `needs` of `testOn`.
import {withMysql, withPostgres} from '../../scripts/servers/clients.js';
import {serverTitles} from '../../scripts/servers/engines.js';
import {type Need, need} from './engines.js';
import {type ServerName, serverUrl} from './servers.js';

async function versionOf(engine: ServerName): Promise<string> {
	const url = serverUrl(engine);
	if (engine === 'postgres')
		return (await withPostgres(url, client => client.query('SHOW server_version'))).rows[0].server_version;
	const [rows] = await withMysql(url, connection => connection.query('SELECT @@version AS version'));
	return (rows as {version: string}[])[0].version;
}

/** Whether the server has this version, such as `9` or `11.7`, or a later one. */
export const isAtLeast = async (engine: ServerName, version: string): Promise<boolean> =>
	(await versionOf(engine)).localeCompare(version, 'en', {numeric: true}) >= 0;

/** Whether `CREATE EXTENSION` can find it on the PostgreSQL server. */
export const hasExtension = (name: string): Promise<boolean> =>
	withPostgres(
		serverUrl('postgres'),
		async client => (await client.query('SELECT FROM pg_available_extensions WHERE name = $1', [name])).rowCount === 1,
	);

/** The oldest version of each server that a test runs on: `{mysql: '9', mariadb: '11.7'}`. Any version of the others will do. */
export function minimumVersion(versions: Partial<Record<ServerName, string>>): Promise<Need> {
	const engines = Object.keys(versions) as ServerName[];
	const name = engines.map(engine => `${serverTitles[engine]} ${versions[engine]}`).join(' or ');
	return need(`${name} or later`, engines, engine => isAtLeast(engine, versions[engine]!));
}
