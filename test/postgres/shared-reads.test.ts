import {AsyncLocalStorage} from 'node:async_hooks';
import {setImmediate as nextTurn} from 'node:timers/promises';
import fc from 'fast-check';
import pg from 'pg';
import {type Database, DatabaseError, TimeoutError, sql} from '../../source/index.js';
import type {PoolExecutor} from '../../source/session/index.js';
import {createItems, proxyFor, scalar, until} from '../connection/support.js';
import {testOn} from '../helpers/engines.js';
import {seed} from '../types/helpers.js';
import {failure, range} from '../write/support.js';

const one = {pool: {max: 1}};
const nameOf = async (db: Pick<Database, 'from'>, id: number, table = 'item') =>
	(await db.from(table).where({id}).pluck('name'))[0];

/** Waiters in the queue of the pool, to which reads that will leave together are one. */
const queued = (db: Database) => (db.context.executor as PoolExecutor).engine.servers.primary.stats().waiting;

/**
 * Has reads wait behind a transaction on a pool of one, and lets them go in one flight after `meanwhile`. They share only
 * once they have been timed as quick, which on a busy machine may take several tries.
 */
async function together<T>(
	db: Database,
	reads: (() => Promise<T>)[],
	meanwhile?: () => unknown,
): Promise<Promise<T>[]> {
	for (let tries = 0; ; tries++) {
		for (const read of [...reads, ...reads]) await failure(read());
		const tx = await db.begin();
		const calls = reads.map(read => read());
		const settled = Promise.allSettled(calls);
		await nextTurn();
		const isShared = queued(db) === 1;
		if (isShared) await meanwhile?.();
		await tx.rollback();
		if (isShared) return calls;
		await settled;
		if (tries > 200) throw new Error('The reads never wait together.');
	}
}

testOn(['postgres'], 'reads that wait for a full pool leave together, and each gets its own rows', async (t, f) => {
	await createItems(f.db, 9);
	await f.db.exec("CREATE SCHEMA acme; CREATE TABLE acme.item (LIKE item); INSERT INTO acme.item VALUES (1, 'theirs')");
	const proxy = await proxyFor(t, f.url);
	const db = await f.open(one, proxy.url);
	const acme = await db.inSchema('acme');
	const reads = [
		() => nameOf(db, 1),
		() => nameOf(acme, 1),
		async () => (await db.from('item').get(2)).get('name'),
		async () => (await db.from('item').where('id > $1 AND id IN (4, 5)', 4).rows())[0].name,
		async () => (await db.timeout(60_000).from('item').orderBy('id', 'desc').fetchOne()).get('name'),
		() => db.from('item').count(),
	];
	let before = 0;
	const calls = await together<unknown>(db, reads, () => {
		before = proxy.roundTrips;
		t.like(db.stats(), {active: 1, waiting: 6});
	});
	t.deepEqual(await Promise.all(calls), ['item 1', 'theirs', 'item 2', 'item 5', 'item 9', 9]);
	// The ROLLBACK, and the flight.
	t.is(proxy.roundTrips - before, 2);
	await until(() => db.stats().active === 0);
});

testOn(['postgres'], 'a read that might do more than read never shares a connection', async (t, {db: owner, open}) => {
	await createItems(owner, 1);
	await owner.exec("CREATE SEQUENCE counter; CREATE VIEW counted AS SELECT nextval('counter') AS n");
	const db = await open(one);
	const reads = [
		() => db.from('counted').rows(),
		() => db.from('item').where("nextval ('counter') > 0").rows(),
		() => db.from('item').where("pg_catalog.nextval/**/('counter') > 0").count(),
		() => db.from('item').where('id < ANY (TABLE counted)').rows(),
		() =>
			db
				.from('item')
				.select(sql`"nextval"('counter')`)
				.rows(),
		() =>
			db
				.from('item')
				.with({n: sql`nextval('counter')`})
				.rows(),
		() => db.query("SELECT nextval('counter')"),
	];
	for (let run = 0; run < 5; run++) for (const read of reads) await read();
	const tx = await db.begin();
	const calls = [...reads, ...reads].map(read => read());
	await nextTurn();
	t.is(queued(db), calls.length);
	await tx.rollback();
	await Promise.all(calls);
	t.is(await scalar(db, "SELECT currval('counter')"), BigInt(7 * reads.length));
});

testOn(['postgres'], 'a read that fails in a shared flight fails alone, with its own error', async (t, f) => {
	await createItems(f.db, 3);
	await f.db.exec('CREATE TABLE gone (LIKE item)');
	const db = await f.open(one);
	let divisor = 1;
	const dividing = () => db.from('item').where('id / $1 > 2', divisor).pluck('name');
	const gone = () => nameOf(db, 1, 'gone');
	const reads = [gone, () => nameOf(db, 1), gone, dividing, gone, () => nameOf(db, 2)];
	let late: Promise<unknown>;
	const calls = await together<unknown>(db, reads, () => {
		divisor = 0;
		late = failure(dividing());
		return f.db.exec('DROP TABLE gone');
	});
	const outcomes = await Promise.all(
		calls.map(call => call.catch((error: Error) => (/"(public\.)?gone"/.test(error.message) ? 'gone' : error))),
	);
	t.deepEqual(outcomes, ['gone', 'item 1', 'gone', ['item 3'], 'gone', 'item 2']);
	t.true((await late) instanceof DatabaseError);
	t.like(await late, {sqlState: '22012'});
});

testOn(['postgres'], 'a read that is slow by surprise holds up no other', async (t, {db: owner, open}) => {
	await createItems(owner, 3);
	await owner.exec("CREATE TABLE busy (LIKE item); INSERT INTO busy VALUES (1, 'at last')");
	const db = await open({pool: {max: 2}});
	const spare = await db.begin();
	await using locker = await owner.begin();
	const reads = [() => nameOf(db, 1), () => nameOf(db, 1, 'busy'), () => nameOf(db, 2), () => nameOf(db, 3)];
	const [first, slow, ...behind] = await together(db, reads, () => locker.exec('LOCK busy'));
	await spare.rollback();
	t.deepEqual(await Promise.all([first, ...behind]), ['item 1', 'item 2', 'item 3']);
	await locker.rollback();
	t.is(await slow, 'at last');
});

testOn(['postgres'], 'nor does it hold up one that was asked for earlier, but left later', async (t, f) => {
	await createItems(f.db, 1);
	await f.db.exec("CREATE TABLE busy (LIKE item); INSERT INTO busy VALUES (1, 'at last')");
	const db = await f.open({pool: {max: 2}});
	const spare = await db.begin();
	await using locker = await f.db.begin();
	const reads = [async () => (await db.from('item').where('id = $1', 1).pluck('name'))[0], () => nameOf(db, 1, 'busy')];
	const [quick, slow] = await together(db, reads, () => locker.exec('LOCK busy'));
	await spare.rollback();
	t.is(await quick, 'item 1');
	await locker.rollback();
	t.is(await slow, 'at last');
});

testOn(['postgres'], 'a read does not overtake a write that was waiting before it', async (t, f) => {
	await createItems(f.db, 1);
	const db = await f.open(one);
	const read = () => nameOf(db, 1);
	let later: Promise<unknown[]>;
	const calls = await together(db, [read, read], async () => {
		later = Promise.all([db.query("UPDATE item SET name = 'new'"), read()]);
		await nextTurn();
	});
	t.deepEqual([...(await Promise.all(calls)), (await later)[1]], ['item 1', 'item 1', 'new']);
});

testOn(
	['postgres'],
	'an abort ends its own read at once, and cancels it on the server if that is stuck',
	async (t, f) => {
		await createItems(f.db, 3);
		await f.db.exec('CREATE TABLE busy (LIKE item)');
		const [db, observer] = [await f.open(one), await f.open()];
		const [early, late] = [new AbortController(), new AbortController()];
		await using locker = await f.db.begin();
		const reads = [
			() => nameOf(db, 1),
			() => nameOf(db.signal(early.signal), 2),
			() => nameOf(db.signal(late.signal), 1, 'busy'),
			() => nameOf(db, 3),
		];
		const calls = await together(db, reads, async () => {
			early.abort(new Error('Early'));
			t.is(db.stats().waiting, 3);
			await locker.exec('LOCK busy');
		});
		await t.throwsAsync(calls[1], {message: 'Early'});
		const blocked = () =>
			scalar(
				observer,
				"SELECT count(*) FROM pg_locks WHERE relation = 'busy'::regclass AND NOT granted AND database = (SELECT oid FROM pg_database WHERE datname = current_database())",
			);
		await until(async () => (await blocked()) === 1n);
		late.abort(new Error('Late'));
		await t.throwsAsync(calls[2], {message: 'Late'});
		t.deepEqual(await Promise.all([calls[0], calls[3]]), ['item 1', 'item 3']);
		await until(async () => (await blocked()) === 0n);
	},
);

testOn(['postgres'], 'reads that wait together in vain each get a TimeoutError', async (t, {db: owner, open}) => {
	await createItems(owner, 2);
	const db = await open({pool: {max: 1, acquireTimeoutMs: 1000}});
	const calls = await together(db, [() => nameOf(db, 1), () => nameOf(db, 2)], () => until(() => queued(db) === 0));
	for (const call of calls) await t.throwsAsync(call, {instanceOf: TimeoutError});
	t.is(db.stats().waiting, 0);
});

testOn(
	['postgres'],
	"a tracer and onQuery see each shared read in its own caller's context",
	async (t, {db: owner, url, open}) => {
		await createItems(owner, 3);
		const caller = new AsyncLocalStorage<number>();
		const [traced, heard] = [[], []] as unknown[][];
		class Client extends pg.Client {
			query(config) {
				if (config.text.includes('"item"')) traced.push(caller.getStore());
				return super.query(config);
			}
		}

		const pool = new pg.Pool({connectionString: url, max: 1, Client});
		t.teardown(() => pool.end().then(() => caller.disable()));
		const db = await open({onQuery: ({text}) => text.includes('"item"') && heard.push(caller.getStore())}, pool);
		const reads = [1, 2, 3].map(id => () => caller.run(id, () => nameOf(db, id)));
		const calls = await together(db, reads, () => (traced.length = heard.length = 0));
		t.deepEqual(await Promise.all(calls), ['item 1', 'item 2', 'item 3']);
		t.deepEqual({traced, heard}, {traced: [1, 2, 3], heard: [1, 2, 3]});
	},
);

testOn(['postgres'], 'wherever a shared flight is cut, each of its reads still gets its own rows', async (t, f) => {
	await createItems(f.db, 4);
	const proxy = await proxyFor(t, f.url);
	const db = await f.open(one, proxy.url);
	const reads = range(4, 1).map(id => () => nameOf(db, id));
	const when = (chunk: Buffer) => !chunk.includes('ROLLBACK');
	// Four requests, and four answers, take more bytes than this.
	for (const direction of ['up', 'down'] as const) {
		for (const afterBytes of fc.sample(fc.nat(150), {seed, numRuns: 6})) {
			let struck: Promise<void>;
			const calls = await together(
				db,
				reads,
				() => void (struck = proxy.inject({when, direction, afterBytes, action: 'cut'})),
			);
			t.deepEqual(await Promise.all(calls), ['item 1', 'item 2', 'item 3', 'item 4']);
			await struck;
		}
	}
});

testOn(
	['postgres'],
	"under load, no caller gets another's rows, error or abort while the schema changes",
	async (t, f) => {
		await f.db.exec(`CREATE TABLE pair (id integer PRIMARY KEY, double integer, spare integer);
		INSERT INTO pair SELECT n, 2 * n, n FROM generate_series(1, 500) n`);
		const db = await f.open({pool: {max: 2}});
		const plans = fc.sample(fc.tuple(fc.integer({min: 1, max: 500}), fc.noBias(fc.nat(19))), {seed, numRuns: 3000});
		const changes = new Map([
			[1000, 'bigint'],
			[2000, 'text'],
		]);
		const wrong: unknown[] = [];
		let [next, mostSaved] = [0, 0];
		async function call([id, kind]: [number, number]) {
			const [controller, reason] = [new AbortController(), new Error(`Abort ${id}`)];
			const query = db.from('pair').where(kind < 5 ? sql`id = ${id} AND id / ${kind} >= 0` : {id});
			const reading = (kind > 17 ? query.signal(controller.signal) : query).rows();
			if (kind === 19) void nextTurn().then(() => controller.abort(reason));
			mostSaved = Math.max(mostSaved, db.stats().waiting - queued(db));
			const outcome = await reading.catch(error => error);
			const [row] = Array.isArray(outcome) ? outcome : [];
			const isRight = row?.id === id && row.double === 2 * id && String(row.spare) === String(id);
			if (!(kind === 0 ? outcome.sqlState === '22012' : isRight || outcome === reason)) wrong.push([id, kind, outcome]);
		}

		await Promise.all(
			range(30).map(async () => {
				while (next < plans.length) {
					const at = next++;
					if (changes.has(at)) await f.db.exec(`ALTER TABLE pair ALTER spare TYPE ${changes.get(at)}`);
					await call(plans[at]);
				}
			}),
		);
		t.deepEqual(wrong, []);
		t.true(mostSaved > 0);
		await until(() => db.stats().active === 0);
	},
);
