// Prints whether promises are tracked at each point. It needs a process of its own, since any async hook turns that on.
import {executionAsyncId} from 'node:async_hooks';
import {setImmediate as turn} from 'node:timers/promises';
import {open} from '../../source/index.js';

async function tracked(): Promise<boolean> {
	await turn();
	const first = executionAsyncId();
	await Promise.resolve();
	return executionAsyncId() !== first;
}

async function collect(): Promise<void> {
	for (let round = 0; round < 5; round++) {
		await turn();
		globalThis.gc!();
	}
}

const db = await open(process.argv[2]);
const fail = () => Promise.reject(new Error('Broken'));
const seen: Record<string, unknown> = {opened: await tracked()};
await db.transaction(() => db.transaction(() => db.ping()));
seen.committed = await tracked();
const tx = await db.begin();
seen.begun = await tracked();
await tx.rollback();

let go!: () => void;
const later = new Promise<void>(resolve => (go = resolve));
const leftovers: Promise<unknown>[] = [];
await db
	.transaction(async () => {
		await db.transaction(() => void leftovers.push(later.then(() => db.ping())));
		await fail();
	})
	.catch(() => undefined);
await collect();
go();
seen.leftover = await leftovers.pop()!.catch((error: Error) => error.name);
await collect();
seen.rolledBack = await tracked();
await db.close();
console.log(JSON.stringify(seen));
