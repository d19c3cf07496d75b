import {randomInt} from 'node:crypto';
import {createServer} from 'node:net';

export const loopback = '127.0.0.1';

const given = new Set<number>();

function isFree(port: number): Promise<boolean> {
	return new Promise(resolve => {
		const server = createServer().once('error', () => resolve(false));
		server.listen(port, loopback, () => server.close(() => resolve(true)));
	});
}

/** The port is below the range of outgoing connections, so that none takes it while its server is down. */
export async function freePort(): Promise<number> {
	for (let attempt = 0; attempt < 100; attempt++) {
		const port = randomInt(15_000, 32_000);
		if (!given.has(port)) {
			given.add(port);
			if (await isFree(port)) {
				return port;
			}
		}
	}

	throw new Error(`No port on ${loopback} can be listened on.`);
}

/** Tries again when another run takes a port between its being found free and the server's binding it. */
export async function retryingTakenPorts<T>(start: () => Promise<T>): Promise<T> {
	for (let attempt = 1; ; attempt++) {
		try {
			return await start();
		} catch (error) {
			if (attempt === 3 || !/address already in use/i.test(String(error))) {
				throw error;
			}
		}
	}
}
