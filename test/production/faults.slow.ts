import type {ExecutionContext} from 'ava';
import {CommitUnknownError, ConnectionError, type Database, TimeoutError} from '../../source/index.js';
import {collect, createItems, proxyFor, sessions, until} from '../connection/support.js';
import {type Fixture, serverEngines, testOn} from '../helpers/engines.js';
import type {Action, Fault, Point, Proxy} from '../helpers/proxy.js';
import {type Entry, Ledger} from './ledger.js';

const breaks: Action[] = ['cut', 'reset', 'half-close'];
const points: Point[] = ['before-request', 'after-request', 'before-reply', 'after-reply'];
const reason = new TimeoutError('The caller gave up.');

type Rig = {db: Database; proxy: Proxy; ledger: Ledger; insert(rows: Entry[], signal?: AbortSignal): Promise<unknown>};

/** Runs the faults on a database behind a proxy, and then checks what is stored and that no connection is left. */
async function underFaults(t: ExecutionContext, f: Fixture, run: (rig: Rig) => Promise<void>): Promise<void> {
	const ledger = await Ledger.create(f.db);
	const proxy = await proxyFor(t, f.url);
	const db = await f.open({ssl: false, pool: {max: 2}}, proxy.url);
	const insert: Rig['insert'] = (rows, signal) =>
		db.insert(
			rows.map(row => db.new('entry', row)),
			{signal},
		);
	await run({db, proxy, ledger, insert});
	proxy.resume();
	t.is(await ledger.attempt(2, insert), undefined);
	t.like(db.stats(), {active: 0, waiting: 0});
	await until(() => proxy.open === db.stats().total);
	await db.close();
	// Once the server has seen every session end, nothing more can be committed.
	await until(async () => proxy.open === 0 && (await sessions(f.db)) === 0);
	await ledger.check(t, f.db);
}

/** Gives the error of a write that the fault strikes, and waits until the pool has seen its connection go. */
async function strike(rig: Rig, fault: Fault, size: number, write: (rows: Entry[]) => Promise<unknown>) {
	await rig.db.ping();
	const struck = rig.proxy.inject(fault);
	const error = await rig.ledger.attempt(size, write);
	await struck;
	await until(() => rig.db.stats().total === 0);
	return error;
}

/** Stalls a write, and aborts it once it is stuck. */
async function stallAndAbort(
	rig: Rig,
	fault: Fault,
	size: number,
	write: (rows: Entry[], signal: AbortSignal) => Promise<unknown>,
) {
	const controller = new AbortController();
	void rig.proxy.inject(fault).then(() => controller.abort(reason));
	const error = await rig.ledger.attempt(size, rows => write(rows, controller.signal));
	// What was held back now reaches the server, late.
	rig.proxy.resume();
	return error;
}

const nameOf = (error: unknown) => (error as Error | undefined)?.name;

testOn(serverEngines, 'a connection that breaks before COMMIT stores nothing', (t, f) =>
	underFaults(t, f, async rig => {
		const inTransaction = (rows: Entry[]) =>
			rig.db.transaction(async () => {
				await rig.insert(rows.slice(0, 1));
				await rig.db.query('SELECT 424242');
				await rig.insert(rows.slice(1));
			});
		for (const action of breaks) {
			for (const when of ['BEGIN', '424242']) {
				for (const at of points) {
					const error = await strike(rig, {when, at, action}, 3, inTransaction);
					t.is(nameOf(error), 'ConnectionError', `${action} ${at} of ${when}`);
				}
			}
		}
	}),
);

testOn(serverEngines, 'a connection that breaks during COMMIT leaves it unknown, and after it stored', (t, f) =>
	underFaults(t, f, async rig => {
		for (const action of breaks) {
			for (const at of points) {
				let runs = 0;
				const retried = (rows: Entry[]) => rig.db.transaction(() => (runs++, rig.insert(rows)), {retries: 3});
				// An insert opens a transaction only for more than one statement.
				for (const [size, write] of [
					[3, retried],
					[1001, (rows: Entry[]) => rig.insert(rows)],
				] as const) {
					const error = await strike(rig, {when: 'COMMIT', at, action}, size, write);
					// A reset may overtake the reply.
					const acknowledged = at === 'after-reply' && (action !== 'reset' || !error);
					t.is(nameOf(error), acknowledged ? undefined : 'CommitUnknownError', `${action} ${at}`);
				}

				t.is(runs, 1);
			}
		}
	}),
);

testOn(serverEngines, 'a lone statement that loses its connection is never called refused if it is stored', (t, f) =>
	underFaults(t, f, async rig => {
		const byHand = ([row]: Entry[]) =>
			rig.db.exec('INSERT INTO entry (batch, part, filler) VALUES ($1, 0, $2)', row!.batch, row!.filler);
		for (const action of breaks) {
			for (const at of points) {
				for (const write of [byHand, (rows: Entry[]) => rig.insert(rows)])
					await strike(rig, {when: 'xxxxxxxx', at, action}, 1, write);
				await strike(rig, {when: 'xxxxxxxx', at, action}, 3, rows => rig.insert(rows));
			}
		}

		t.true(rig.ledger.counts.unknown >= breaks.length * 3);
	}),
);

testOn(serverEngines, 'a batch or a copy that breaks part-way stores nothing', (t, f) =>
	underFaults(t, f, async rig => {
		const copy = (rows: Entry[]) => rig.db.copy('entry', rows);
		for (const action of breaks) {
			for (const write of [(rows: Entry[]) => rig.insert(rows), copy]) {
				for (const afterBytes of [2000, 290_000]) {
					const error = await strike(rig, {direction: 'up', afterBytes, action}, 7000, write);
					t.is(nameOf(error), 'ConnectionError', `${action} after ${afterBytes} bytes`);
				}
			}

			const error = await strike(rig, {direction: 'down', afterBytes: 5000, action}, 7000, rows => rig.insert(rows));
			t.is(nameOf(error), 'ConnectionError', `${action} in the reply`);
		}
	}),
);

testOn(serverEngines, 'a stream that breaks fails, and never just ends early', (t, f) =>
	underFaults(t, f, async rig => {
		await createItems(f.db, 5000);
		await rig.db.refresh();
		const read = () => collect(rig.db.from('item').stream());
		for (const action of breaks) {
			for (const afterBytes of [300, 60_000]) {
				for (const work of [read, () => rig.db.transaction(read)]) {
					const error = await strike(rig, {direction: 'down', afterBytes, action}, 0, work);
					t.true(error instanceof ConnectionError, `${action} after ${afterBytes} bytes: ${String(error)}`);
				}
			}
		}

		t.is((await read()).length, 5000);
	}),
);

testOn(serverEngines, 'a stall that passes changes nothing', (t, f) =>
	underFaults(t, f, async rig => {
		const faults: Fault[] = [
			...points.map(at => ({when: 'COMMIT', at, action: 'stall'}) as const),
			{direction: 'up', afterBytes: 100_000, action: 'stall'},
		];
		for (const fault of faults) {
			for (const write of [(rows: Entry[]) => rig.insert(rows), (rows: Entry[]) => rig.db.copy('entry', rows)]) {
				const resumed = rig.proxy.inject(fault).then(async () => {
					await f.db.ping();
					rig.proxy.resume();
				});
				t.is(await rig.ledger.attempt(3000, write), undefined);
				await resumed;
			}
		}
	}),
);

testOn(serverEngines, 'a signal ends a stall before and during COMMIT, in a batch, a copy and a stream', (t, f) =>
	underFaults(t, f, async rig => {
		await createItems(f.db, 5000);
		await rig.db.refresh();
		const action = 'stall';
		const insert = (rows: Entry[], signal: AbortSignal) => rig.insert(rows, signal);
		const copy = (rows: Entry[], signal: AbortSignal) => rig.db.copy('entry', rows, {signal});
		const stream = (_: unknown, signal: AbortSignal) => collect(rig.db.from('item').signal(signal).stream());
		t.is(await stallAndAbort(rig, {direction: 'up', afterBytes: 100_000, action}, 5000, insert), reason);
		t.is(await stallAndAbort(rig, {direction: 'up', afterBytes: 100_000, action}, 5000, copy), reason);
		t.is(await stallAndAbort(rig, {direction: 'down', afterBytes: 60_000, action}, 0, stream), reason);
		for (const at of ['before-request', 'before-reply'] as const)
			t.true((await stallAndAbort(rig, {when: 'COMMIT', at, action}, 1001, insert)) instanceof CommitUnknownError);
	}),
);

testOn(serverEngines, 'a connection that breaks while it is being made fails the call, and leaks nothing', (t, f) =>
	underFaults(t, f, async rig => {
		for (const action of breaks) {
			for (const when of f.pick(['user', 'pg_backend_pid', 'set_config'], ['relvar_', 'CONNECTION_ID', 'SET @@'])) {
				rig.proxy.strikeAll('cut');
				await until(() => rig.db.stats().total === 0);
				void rig.proxy.inject({when, at: 'before-reply', action});
				t.is(nameOf(await rig.ledger.attempt(1, rows => rig.insert(rows))), 'ConnectionError', `${action} at ${when}`);
			}
		}
	}),
);

testOn(['postgres'], 'a listener notices a connection that has gone silent', async (t, f) => {
	const proxy = await proxyFor(t, f.url);
	const db = await f.open({ssl: false}, proxy.url);
	let reconnected!: () => void;
	const done = new Promise<void>(resolve => (reconnected = resolve));
	await db.listen('news', () => undefined, {onReconnect: () => reconnected()});
	t.timeout(60_000);
	proxy.strikeAll('stall');
	await t.notThrowsAsync(done);
});
