import path from 'node:path';
import {setTimeout as delay} from 'node:timers/promises';
import {writeServerFile} from '../system/account.js';
import {baseBackup} from './base-backup.js';
import {withPostgres} from '../clients.js';
import {type PostgresServer, servePostgres} from './server.js';
import {inNewFolder, type ServerOptions} from '../server.js';

export type Replica = PostgresServer & {
	/** Resolves once the replica shows all that the primary has committed so far. */
	catchUp(): Promise<void>;
	/** Resolves once the replica takes writes. The old primary is left as it is. */
	promote(): Promise<void>;
};

const catchUpTimeoutMs = 30_000;

async function catchUp(primaryUrl: string, url: string): Promise<void> {
	const {rows} = await withPostgres(primaryUrl, client => client.query('SELECT pg_current_wal_flush_lsn() AS lsn'));
	const deadline = Date.now() + catchUpTimeoutMs;
	await withPostgres(url, async client => {
		while (!(await client.query('SELECT pg_last_wal_replay_lsn() >= $1 AS done', [rows[0].lsn])).rows[0].done) {
			if (Date.now() > deadline) {
				throw new Error(`The replica has not reached ${rows[0].lsn}. Is its replay paused?`);
			}

			await delay(10);
		}
	});
}

async function promote(url: string): Promise<void> {
	const {rows} = await withPostgres(url, client => client.query('SELECT pg_promote() AS done'));
	if (!rows[0].done) {
		throw new Error('The replica was not promoted within a minute.');
	}
}

/** Starts an asynchronous streaming replica, which has the primary's settings, roles and passwords. */
export function startReplica(primary: PostgresServer, options: ServerOptions = {}): Promise<Replica> {
	const {hostname, port, username, password} = new URL(primary.url);
	return inNewFolder('replica', async folder => {
		const data = path.join(folder.path, 'data');
		await baseBackup(primary.url, data);
		writeServerFile(path.join(data, 'standby.signal'), '');
		const settings = {
			primary_conninfo: `host=${hostname} port=${port} user=${username} password=${password}`,
			wal_retrieve_retry_interval: '200ms',
			...options.settings,
		};
		const server = await servePostgres(folder, {...options, settings, binaries: primary.binaries, password});
		return {...server, catchUp: () => catchUp(primary.url, server.url), promote: () => promote(server.url)};
	});
}
