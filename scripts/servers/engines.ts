import {startMariadb} from './mysql/mariadb.js';
import {startMysql} from './mysql/mysql.js';
import {startPostgres} from './postgres/server.js';
import type {Server, ServerOptions} from './server.js';

export type ServerName = 'postgres' | 'mariadb' | 'mysql';

export const serverTitles: Record<ServerName, string> = {postgres: 'PostgreSQL', mariadb: 'MariaDB', mysql: 'MySQL'};

export const serverNames = Object.keys(serverTitles) as ServerName[];

/** Starts a throwaway server on loopback. It rejects with an `UnavailableError` where that server cannot be had. */
export const startServer = (name: ServerName, options?: ServerOptions): Promise<Server> =>
	({postgres: startPostgres, mariadb: startMariadb, mysql: startMysql})[name](options);
