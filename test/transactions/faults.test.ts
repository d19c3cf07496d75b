import {
	CommitUnknownError,
	ConnectionError,
	type Database,
	SerializationError,
	TransactionError,
} from '../../source/index.js';
import {untilRunning} from '../connection/support.js';
import {mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';
import {candies, failure, gate, make, names, proxied, range} from '../write/support.js';

const add = (db: Database, name: string) => db.insert(db.new('candy', {name}));

testOn(
	serverEngines,
	'when BEGIN or ROLLBACK fails, the first error surfaces and the next query works',
	async (t, fixture) => {
		await candies(fixture);
		const {db, proxy} = await proxied(t, fixture);
		void proxy.inject({when: 'BEGIN', at: 'before-reply', action: 'cut'});
		await t.throwsAsync(
			db.transaction(() => add(db, 'a')),
			{instanceOf: ConnectionError},
		);
		t.deepEqual(await names(db), []);
		const failing = () => db.transaction(() => add(db, 'b').then(() => Promise.reject(new Error('First'))));
		void proxy.inject({when: 'ROLLBACK', at: 'before-request', action: 'cut'});
		await t.throwsAsync(failing, {message: 'First'});
		void proxy.inject({when: 'ROLLBACK TO', at: 'before-request', action: 'cut'});
		await t.throwsAsync(
			db.transaction(() => t.throwsAsync(failing, {message: 'First'})),
			{instanceOf: TransactionError},
		);
		t.deepEqual(await names(db), []);
	},
);

testOn(
	serverEngines,
	'a connection lost at a commit is a CommitUnknownError, and is never retried',
	async (t, fixture) => {
		await candies(fixture);
		const {db, proxy} = await proxied(t, fixture);
		const log: string[] = [];
		void proxy.inject({when: 'COMMIT', at: 'before-reply', action: 'cut'});
		const work = db.transaction(
			async tx => {
				tx.afterCommit(() => log.push('commit'));
				tx.afterRollback(() => log.push('rollback'));
				tx.afterTransaction(outcome => log.push(outcome));
				await add(db, 'a');
			},
			{retries: 3},
		);
		await t.throwsAsync(work, {instanceOf: CommitUnknownError});
		void proxy.inject({when: 'COMMIT', at: 'before-request', action: 'cut'});
		const many = range(1500).map(n => ({name: `n${n}`}));
		await t.throwsAsync(db.insert(make(db, 'candy', many)), {instanceOf: CommitUnknownError});
		t.deepEqual([log, await names(db)], [['unknown'], ['a']]);
	},
);

testOn(serverEngines, 'a connection lost in the middle of a large write stores none of it', async (t, fixture) => {
	await candies(fixture);
	const {db, proxy} = await proxied(t, fixture);
	const records = range(3000).map(n => db.new('candy', {name: `n${n}`}));
	for (const write of [() => db.insert(records), () => db.copy('candy', records)]) {
		void proxy.inject({when: 'n2500', at: 'after-request', action: 'cut'});
		await t.throwsAsync(write, {instanceOf: ConnectionError});
		t.deepEqual(await names(db), []);
	}

	t.true(records.every(record => record.isNew));
});

testOn(serverEngines, 'the server ends a connection, in use or idle, and the next query works', async (t, fixture) => {
	const {pick, db: admin} = fixture;
	await candies(fixture);
	const {db, proxy} = await proxied(t, fixture);
	const end = async () => {
		const id = (await db.query(pick('SELECT pg_backend_pid() AS id', 'SELECT CONNECTION_ID() AS id')))[0].get('id');
		await admin.exec(pick(`SELECT pg_terminate_backend(${id})`, `KILL ${id}`));
		while (proxy.open > 0) await admin.ping();
	};

	const work = db.transaction(async () => {
		await add(db, 'a');
		await end();
		await add(db, 'b');
	});
	await t.throwsAsync(work, {instanceOf: ConnectionError});
	await t.throwsAsync(
		db.transaction(() => add(db, 'c').then(end)),
		{instanceOf: ConnectionError},
	);
	await end();
	t.deepEqual(await names(db), []);
});

testOn(serverEngines, 'a signal cancels a write that waits for a lock', async (t, fixture) => {
	const records = await candies(fixture, 'a', 'b');
	const {db, isPostgres} = fixture;
	await using holder = await db.begin();
	await holder.from('candy').where({id: 2}).lock().fetch();
	const controller = new AbortController();
	const updating = db.update(
		records.map(record => record.set('weight', 2)),
		{signal: controller.signal},
	);
	const waiting = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
	if (isPostgres) while ((await db.query(waiting)).length === 0);
	else await untilRunning(db, '%UPDATE %');
	controller.abort(new Error('Stop'));
	await t.throwsAsync(updating, {message: 'Stop'});
	t.deepEqual([await db.from('candy').pluck('weight'), records[0].changed()], [[1, 1], ['weight']]);
});

/** Runs two transactions that each take one row, and then want the other's. */
function deadlock(db: Database, cross: (take: () => Promise<unknown>) => Promise<unknown>, retries = 0) {
	const holding = [gate(), gate()];
	const take = (side: number) => db.exec('UPDATE candy SET weight = weight + 1 WHERE id = $1', side + 1);
	const run = async (side: number) => {
		await take(side);
		holding[side].open();
		await holding[1 - side].opened;
		await cross(() => take(1 - side));
	};

	return Promise.all([0, 1].map(side => failure(db.transaction(() => run(side), {retries}))));
}

testOn(mysqlEngines, 'a deadlock that is caught around a savepoint leaves the transaction dead', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture, 'a', 'b');
	const errors = await deadlock(db, async take => {
		if (await failure(db.transaction(take))) await add(db, 'after');
	});
	const [error, ...others] = errors.filter(Boolean);
	t.true(error instanceof TransactionError && error.cause instanceof SerializationError && others.length === 0);
	t.deepEqual(await db.from('candy').pluck('weight'), [2, 2]);
});

testOn(serverEngines, 'a deadlock is a SerializationError, and retries run the callback again', async (t, fixture) => {
	await candies(fixture, 'a', 'b');
	const {db, isPostgres} = fixture;
	const impatient = async (take: () => Promise<unknown>) => {
		if (isPostgres) await db.exec("SET LOCAL deadlock_timeout = '20ms'");
		await take();
	};

	t.deepEqual(
		(await deadlock(db, impatient)).filter(Boolean).map(error => error instanceof SerializationError),
		[true],
	);
	t.deepEqual(await deadlock(db, take => failure(impatient(take)), 20), [undefined, undefined]);
	t.deepEqual(await db.from('candy').pluck('weight'), [4, 4]);
	let runs = 0;
	await t.throwsAsync(db.transaction(() => add(db, 'a').finally(() => runs++), {retries: 3}));
	t.is(runs, 1);
});

testOn(serverEngines, 'concurrent serializable transfers keep the total', async (t, {db, isPostgres}) => {
	await db.exec('CREATE TABLE account (id integer PRIMARY KEY, balance integer NOT NULL)');
	await db.copy(
		'account',
		range(5).map(id => ({id, balance: 100})),
	);
	const expected = [100, 100, 100, 100, 100];
	const transfer = async (from: number, to: number, amount: number) => {
		const move = async () => {
			if (isPostgres) await db.exec("SET LOCAL deadlock_timeout = '20ms'");
			const [source, target] = [await db.from('account').getOrThrow(from), await db.from('account').getOrThrow(to)];
			source.set('balance', (source.get('balance') as number) - amount);
			target.set('balance', (target.get('balance') as number) + amount);
			await db.update(source, target);
		};

		await db.transaction(move, {isolation: 'serializable', retries: 100});
		expected[from] -= amount;
		expected[to] += amount;
	};

	await Promise.all(
		range(5).map(async worker => {
			for (const n of range(8)) await transfer((worker + n) % 5, (worker + n + 1 + (n % 4)) % 5, worker * 8 + n + 1);
		}),
	);
	t.deepEqual(await db.from('account').orderBy('id').pluck('balance'), expected);
	t.is(Number(await db.from('account').sum('balance')), 500);
});
