import {setFlagsFromString} from 'node:v8';
import {runInNewContext} from 'node:vm';
import {StaleRecordError, UniqueViolationError} from '../../source/index.js';
import {collect, createItems, sessions} from '../connection/support.js';
import {serverEngines, testOn} from '../helpers/engines.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc') as () => void;

const rounds = 10;
const operationsPerRound = 10_000;
const workers = 8;
/** A leak of 25 bytes for each operation would exceed this. */
const allowedGrowth = 1_000_000;

async function liveBytes(): Promise<number> {
	// What a finalizer frees goes only in the collection after it.
	for (let pass = 0; pass < 3; pass++) {
		await new Promise(resolve => setTimeout(resolve, 10));
		collectGarbage();
	}

	const {heapUsed, arrayBuffers} = process.memoryUsage();
	return heapUsed + arrayBuffers;
}

testOn(serverEngines, '100,000 mixed operations leave memory flat', async (t, f) => {
	await createItems(f.db, 100);
	const db = await f.open({onQuery: () => undefined, pool: {max: 4, maxLifetimeMs: 3000}});
	const {signal} = new AbortController();
	const items = db.from('item');
	const expecting = (kind: new (message: string) => Error) => (error: unknown) => {
		if (!(error instanceof kind)) throw error;
	};

	const operations: ((n: number, own: number) => Promise<unknown>)[] = [
		n => items.get(1 + (n % 100)),
		n =>
			items
				.where('id > $1', n % 100)
				.limit(5)
				.signal(signal)
				.fetch(),
		(_, own) => db.insert(db.new('item', {id: own})),
		(n, own) => db.update(db.new('item', {id: own, name: `name ${n}`})),
		n => db.query(`SELECT ${n} AS n`),
		(n, own) => db.transaction(tx => tx.upsert(db.new('item', {id: own, name: `again ${n}`}))),
		() => items.timeout(60_000).exists(),
		(_, own) => db.insert(db.new('item', {id: own})).catch(expecting(UniqueViolationError)),
		(_, own) => items.where({id: own}).delete(),
		(n, own) =>
			[
				() => collect(items.where('id <= 10').stream()),
				() => db.transaction(() => db.update(db.new('item', {id: own, name: ''}))).catch(expecting(StaleRecordError)),
				() => db.copy('item', [{id: -own}]).then(() => items.where({id: -own}).delete()),
				() => items.page({size: 5}),
			][Math.floor(n / 80) % 4]!(),
	];
	let done = 0;
	const sizes: number[] = [];
	for (let round = 0; round < rounds; round++) {
		await Promise.all(
			Array.from({length: workers}, async (_, worker) => {
				for (let turn = 0; turn < operationsPerRound / workers; turn++)
					await operations[turn % operations.length]!(done++, 1000 + worker);
			}),
		);
		sizes.push(await liveBytes());
	}

	t.log(`Live MB after each round: ${sizes.map(size => (size / 1e6).toFixed(1)).join(' ')}`);
	t.is(done, 100_000);
	// The first rounds fill the caches, and the least of three evens out how full the connections' own are.
	t.true(Math.min(...sizes.slice(-3)) - Math.min(...sizes.slice(3, 6)) < allowedGrowth);
	t.is(await items.count(), 100);
	t.like(db.stats(), {active: 0, waiting: 0});
	t.true((await sessions(f.db)) <= 8);
});
