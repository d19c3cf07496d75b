import type {Socket} from 'node:net';
import type {Pool, PoolConnection} from 'mysql2';
import {clearTimeout, setTimeout} from '../../engine/index.js';

const socketOf = (connection: PoolConnection): Socket => (connection as unknown as {stream: Socket}).stream;

/** Closes connections that stay unused. mysql2's own sweep runs only if it may also close some that are in demand. */
export function closeWhenIdle(pool: Pool, idleTimeoutMs: number): void {
	if (idleTimeoutMs === 0) return;
	const timers = new WeakMap<PoolConnection, NodeJS.Timeout>();
	const idle = new WeakSet<PoolConnection>();
	pool.on('connection', (connection: PoolConnection) => {
		const timer = setTimeout(() => {
			if (idle.has(connection)) connection.end(() => undefined);
		}, idleTimeoutMs);
		timers.set(connection, timer.unref());
		// The timer would keep a closed connection, and all its prepared statements, in memory.
		socketOf(connection).once('close', () => clearTimeout(timer));
	});
	pool.on('acquire', (connection: PoolConnection) => idle.delete(connection));
	pool.on('release', (connection: PoolConnection) => {
		idle.add(connection);
		timers.get(connection)?.refresh();
	});
}

/** Lets the process end while connections are idle. */
export function exitWhenIdle(pool: Pool): void {
	pool.on('acquire', (connection: PoolConnection) => socketOf(connection).ref());
	pool.on('release', (connection: PoolConnection) => socketOf(connection).unref());
}
