import type {RowDataPacket} from 'mysql2/promise';
import {withMysql} from '../clients.js';
import {startMysql} from './mysql.js';
import type {Server, Settings} from '../server.js';

export type MysqlPair = {
	source: Server;
	replica: Server;
	/** Resolves once the replica shows all that the source has committed so far. */
	catchUp(): Promise<void>;
	/** Has the replica apply all that it has received, and then take writes. The source is left as it is. */
	promote(): Promise<void>;
	stop(): Promise<void>;
};

/** Both wait for the replica's receipt of each transaction, without which a promotion may lose acknowledged writes. */
const replicating = (server_id: number): Settings => ({
	server_id,
	log_bin: 'binlog',
	sync_binlog: 0,
	gtid_mode: 'ON',
	enforce_gtid_consistency: 'ON',
	relay_log: 'relay',
	plugin_load: 'semisync_source.so;semisync_replica.so',
	rpl_semi_sync_replica_enabled: true,
	rpl_semi_sync_source_timeout: 3_600_000,
});

const ask = (server: Server, text: string, ...values: unknown[]) =>
	withMysql(server.url, async connection => (await connection.query<RowDataPacket[]>(text, values))[0]);

async function untilApplied(replica: Server, transactions: string): Promise<void> {
	const [{late}] = await ask(replica, 'SELECT WAIT_FOR_EXECUTED_GTID_SET(?, 60) AS late', transactions);
	if (Number(late) !== 0) throw new Error(`The replica has not reached ${transactions}. Is it stopped?`);
}

/**
 * Starts a MySQL source and a read-only replica of it. Replication is asynchronous until the source's
 * `rpl_semi_sync_source_enabled` is set.
 */
export async function startMysqlPair(): Promise<MysqlPair> {
	const source = await startMysql({settings: replicating(1)});
	const {hostname, password} = new URL(source.url);
	const replica = await startMysql({
		password,
		settings: {...replicating(2), relay_log_recovery: true, read_only: true},
	});
	await ask(
		replica,
		`CHANGE REPLICATION SOURCE TO SOURCE_HOST = ?, SOURCE_PORT = ?, SOURCE_USER = 'root', SOURCE_PASSWORD = ?,
			SOURCE_AUTO_POSITION = 1, SOURCE_SSL = 1, SOURCE_CONNECT_RETRY = 1`,
		hostname,
		source.port,
		password,
	);
	await ask(replica, 'START REPLICA');
	return {
		source,
		replica,
		catchUp: async () => untilApplied(replica, (await ask(source, 'SELECT @@gtid_executed AS done'))[0].done),
		async promote() {
			await ask(replica, 'STOP REPLICA IO_THREAD');
			await untilApplied(replica, (await ask(replica, 'SHOW REPLICA STATUS'))[0].Retrieved_Gtid_Set);
			await ask(replica, 'STOP REPLICA');
			await ask(replica, 'SET GLOBAL read_only = 0');
		},
		stop: async () => void (await Promise.all([source.stop(), replica.stop()])),
	};
}
