import {copyFile, mkdir, readdir} from 'node:fs/promises';
import path from 'node:path';
import {handOver, writeServerFile} from '../system/account.js';
import {withPostgres} from '../clients.js';

/** What belongs to the running server alone. The copy gets its write-ahead log by streaming. */
const leftEmpty = new Set(['pg_wal', 'pg_dynshmem', 'pg_replslot', 'pg_stat_tmp', 'pgsql_tmp']);
const leftOut = new Set(['postmaster.pid', 'postmaster.opts', 'pg_internal.init']);

/** The server removes files while they are being copied, and replaying its log makes up for that. */
function ignoreVanished(error: NodeJS.ErrnoException): undefined {
	if (error.code !== 'ENOENT') {
		throw error;
	}
}

async function copyLive(source: string, target: string): Promise<void> {
	await mkdir(target, {mode: 0o700});
	handOver(target);
	if (leftEmpty.has(path.basename(source))) {
		return;
	}

	const entries = (await readdir(source, {withFileTypes: true}).catch(ignoreVanished)) ?? [];
	for (const entry of entries.filter(({name}) => !leftOut.has(name))) {
		const from = path.join(source, entry.name);
		const to = path.join(target, entry.name);
		await (entry.isDirectory() ? copyLive(from, to) : copyFile(from, to).then(() => handOver(to), ignoreVanished));
	}
}

/** Copies a running server's data through the low-level backup functions, since npm's build has no pg_basebackup. */
export function baseBackup(url: string, target: string): Promise<void> {
	return withPostgres(url, async client => {
		const {rows} = await client.query(
			`SELECT current_setting('data_directory') AS source, current_setting('server_version_num')::int AS version`,
		);
		const [start, stop] =
			rows[0].version >= 150_000
				? [`pg_backup_start('replica', true)`, 'pg_backup_stop(false)']
				: [`pg_start_backup('replica', true, false)`, 'pg_stop_backup(false, false)'];

		await client.query(`SELECT ${start}`);
		await copyLive(rows[0].source, target);
		const label = await client.query(`SELECT labelfile FROM ${stop}`);
		writeServerFile(path.join(target, 'backup_label'), label.rows[0].labelfile);
	});
}
