// A relay that delays each way, as a network would. It has a process of its own, so that it costs no contender any time.
import {spawn} from 'node:child_process';
import {once} from 'node:events';
import {type AddressInfo, type Socket, connect, createServer} from 'node:net';
import {fileURLToPath} from 'node:url';

const delayMs = 1;
const own = fileURLToPath(import.meta.url);

/** A timer may fire early or late by about as much as the delay, so each chunk waits for the clock itself. */
function delay(from: Socket, to: Socket): void {
	const queue: {due: number; chunk: Buffer}[] = [];
	const poll = () => {
		while (queue.length > 0 && queue[0].due <= performance.now()) to.write(queue.shift()!.chunk);
		if (queue.length === 0) return;
		Atomics.wait(nap, 0, 0, Math.min(0.2, queue[0].due - performance.now()));
		setImmediate(poll);
	};

	from.on('data', (chunk: Buffer) => queue.push({due: performance.now() + delayMs, chunk}) === 1 && setImmediate(poll));
	from.on('error', () => undefined).on('close', () => setTimeout(() => to.destroy(), 10 * delayMs));
}

const nap = new Int32Array(new SharedArrayBuffer(4));

export async function startRelay(url: string): Promise<{url: string; stop(): void}> {
	const child = spawn(process.execPath, ['--import=tsx', own, new URL(url).port], {stdio: ['pipe', 'pipe', 'inherit']});
	const [port] = await once(child.stdout, 'data');
	return {url: Object.assign(new URL(url), {port: String(port).trim()}).href, stop: () => child.stdin.end()};
}

if (process.argv[1] === own) {
	const server = createServer({noDelay: true}, client => {
		const target = connect({host: '127.0.0.1', port: Number(process.argv[2]), noDelay: true});
		delay(client, target);
		delay(target, client);
	});
	server.listen(0, '127.0.0.1', () => console.log(String((server.address() as AddressInfo).port)));
	process.stdin.resume().on('end', () => process.exit());
}
