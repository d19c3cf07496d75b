import {once} from 'node:events';
import {createServer, type AddressInfo, type Socket} from 'node:net';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {setTimeout as delay} from 'node:timers/promises';
import type {ExecutionContext} from 'ava';
import type {PoolOptions} from '../../source/engine/options.js';

export const pool: PoolOptions = {max: 4, acquireTimeoutMs: 10_000, idleTimeoutMs: 30_000, maxLifetimeMs: 60_000};

/** Hides the developer's own variables and files, which describe servers that no test may reach. */
export function clearEnvironment(): void {
	for (const name of Object.keys(process.env)) if (name.startsWith('PG')) delete process.env[name];
	process.env.HOME = join(tmpdir(), `relvar-no-home-${process.pid}`);
}

/** Runs synchronous work, so that tests side by side never see each other's variables. */
export function withVariables<T>(variables: Record<string, string>, work: () => T): T {
	Object.assign(process.env, variables);
	try {
		return work();
	} finally {
		for (const name of Object.keys(variables)) delete process.env[name];
	}
}

/** The port of a server that accepts connections and never speaks. */
export async function silentPort(t: ExecutionContext): Promise<number> {
	const sockets: Socket[] = [];
	const server = createServer(socket => sockets.push(socket.on('error', () => {}))).listen(0, '127.0.0.1');
	await once(server, 'listening');
	t.teardown(() => {
		for (const socket of sockets) socket.destroy();
		server.close();
	});
	return (server.address() as AddressInfo).port;
}

export async function until(condition: () => Promise<boolean> | boolean): Promise<void> {
	const deadline = Date.now() + 20_000;
	while (!(await condition())) {
		if (Date.now() > deadline) throw new Error(`Never true: ${String(condition)}`);
		await delay(20);
	}
}
