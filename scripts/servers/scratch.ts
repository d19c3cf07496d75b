import {randomBytes} from 'node:crypto';
import type {RowDataPacket} from 'mysql2/promise';
import {withMysql, withPostgres} from './clients.js';

export type ScratchDatabase = {
	url: string;
	name: string;
	/** Drops the database, ending any connection that is still in it. */
	drop(): Promise<void>;
};

function dropMysql(serverUrl: string, name: string): Promise<void> {
	return withMysql(serverUrl, async connection => {
		// A transaction left open holds metadata locks, for which DROP DATABASE waits a day.
		const [sessions] = await connection.query<RowDataPacket[]>('SHOW PROCESSLIST');
		for (const {Id: id} of sessions.filter(({db}) => db === name)) {
			// The session may have ended by itself in the meantime.
			await connection.query(`KILL ${id}`).catch(() => {});
		}

		await connection.query(`DROP DATABASE IF EXISTS ${name}`);
	});
}

/** Makes an empty UTF-8 database with a name of its own on the server that the URL names. */
export async function createScratchDatabase(serverUrl: string): Promise<ScratchDatabase> {
	const name = `relvar_${randomBytes(6).toString('hex')}`;
	const url = new URL(serverUrl);
	url.pathname = `/${name}`;

	if (url.protocol.startsWith('postgres')) {
		const execute = async (text: string) => void (await withPostgres(serverUrl, client => client.query(text)));
		await execute(`CREATE DATABASE ${name} TEMPLATE template0 ENCODING 'UTF8'`);
		return {url: url.href, name, drop: () => execute(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`)};
	}

	await withMysql(serverUrl, connection => connection.query(`CREATE DATABASE ${name} CHARACTER SET utf8mb4`));
	return {url: url.href, name, drop: () => dropMysql(serverUrl, name)};
}
