import {StaleRecordError, UniqueViolationError, and, oneOf, sql} from '../../source/index.js';
import {mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';
import {series} from '../query/support.js';
import {make, range, stored} from './support.js';

testOn(mysqlEngines, 'a list of keys locks no other rows', async (t, fixture) => {
	const {db} = fixture;
	await db.exec(`CREATE TABLE seat (id int PRIMARY KEY, code varchar(9) UNIQUE, n int, m int);
		INSERT INTO seat SELECT seq, CONCAT('c', seq), 0, 0 FROM ${series(fixture, 3000)}`);
	const other = await fixture.open();
	for (const count of [900, 1001]) {
		const id = range(count, 1);
		for (const filter of [{id}, and({code: oneOf(id.map(n => `c${n}`))}, {n: 0})]) {
			const seats = db.from('seat').where(filter);
			const calls = [
				() => seats.update({m: 1, n: sql`mod(n + ${1}, 9)`}),
				() => seats.delete(),
				async () => (await seats.lock().fetch()).length,
			];
			for (const call of calls) {
				// A delete that is rolled back still lowers the server's count of the rows.
				await db.exec('ANALYZE TABLE seat');
				const undone = db.transaction(async () => {
					t.is(await call(), count);
					t.truthy(await other.from('seat').lock({noWait: true}).get(2900), String(call));
					throw new RangeError('Undo.');
				});
				await t.throwsAsync(undone, {instanceOf: RangeError}, `${count} ${Object.keys(filter)} ${call}`);
			}
		}
	}

	const some = db.from('seat').where({id: range(20, 1)});
	await some.update({m: 5, n: sql`m + 1`});
	t.is(await some.where('id IN (SELECT * FROM (SELECT id FROM seat WHERE n = 6) AS s)').delete(), 20);
	t.like(
		await t.throwsAsync(
			db
				.from('seat')
				.where({id: range(20, 21)})
				.update({code: 'same'}),
		),
		{table: 'seat', column: 'code'},
	);
});

testOn(serverEngines, 'calls that race for the same keys all succeed', async (t, {db, serial}) => {
	await db.exec(`CREATE TABLE badge (id ${serial}, code varchar(20) NOT NULL UNIQUE)`);
	const badges = (round: number, first: number) =>
		make(
			db,
			'badge',
			range(5, first).map(n => ({code: `${round} ${n}`})),
		);
	const ways = [
		(round: number) => db.insert(badges(round, 0), {onConflict: 'ignore'}),
		(round: number) => db.transaction(tx => tx.insert(badges(round, 0), {onConflict: 'ignore'})),
		(round: number, worker: number) => db.insert(badges(round, worker), {onConflict: 'ignore'}),
	];
	let added = 0;
	for (const round of range(15)) {
		const results = await Promise.all(range(6).map(worker => ways[round % 3](round, worker)));
		added += results.flat().length;
		await Promise.all(range(6).map(worker => db.upsert(badges(100 + round, worker), {on: ['code']})));
	}

	t.deepEqual([added, await db.from('badge').count()], [100, 250]);
});

testOn(
	mysqlEngines,
	'a list of keys is met in the order of the keys, and a limit locks only its own',
	async (t, fixture) => {
		const {db} = fixture;
		await db.exec(
			`CREATE TABLE job (id int PRIMARY KEY, place int UNIQUE); INSERT INTO job SELECT seq, seq FROM ${series(fixture, 500)}`,
		);
		const jobs = db.from('job').where({id: range(20, 1).reverse()});
		t.is(await jobs.update({place: sql`place - 1`}), 20);
		const claim = () => jobs.orderBy('id').limit(2).lock({skipLocked: true}).pluck('id');
		const claimed = await db.transaction(async () => [await claim(), await db.outside(() => db.transaction(claim))]);
		t.deepEqual(claimed, [
			[1, 2],
			[3, 4],
		]);
	},
);

const myisam = `CREATE TABLE crate (id int PRIMARY KEY, code int UNIQUE, n int) ENGINE = MyISAM;
	INSERT INTO crate VALUES (1, 1, 0), (2, 2, 0), (3, 3, 0)`;

testOn(mysqlEngines, 'a MyISAM table takes every bulk write', async (t, {db}) => {
	await db.exec(myisam);
	const [first, second, third] = await db.from('crate').orderBy('id').fetch();
	await db.update(second.set('code', 9), first.set('code', 2));
	await db.upsert(
		make(db, 'crate', [
			{id: 3, n: 1},
			{id: 4, n: 1},
		]),
	);
	const added = await db.insert(make(db, 'crate', [{id: 5}, {id: 4}, {id: 6}]), {
		onConflict: 'ignore',
		returning: false,
	});
	t.deepEqual(
		added.map(record => record.get('id')),
		[5, 6],
	);
	await db.delete(third, ...added);
	t.deepEqual((await stored(db, 'crate')).map(Object.values), [
		[1, 2, 0],
		[2, 9, 0],
		[4, null, 1],
	]);
});

testOn(mysqlEngines, 'a call that a MyISAM table cannot take writes nothing, or says what is left', async (t, {db}) => {
	await db.exec(myisam);
	const before = await stored(db, 'crate');
	const crates = (...rows: object[]) => make(db, 'crate', rows);
	const untouched = (instanceOf: typeof StaleRecordError | typeof UniqueViolationError) => ({
		instanceOf,
		message: /nothing was written/,
	});
	await t.throwsAsync(db.update(crates({id: 1, n: 1}, {id: 7, n: 1})), untouched(StaleRecordError));
	await t.throwsAsync(db.update(crates({id: 1, n: 1}, {id: 7, code: 8})), untouched(StaleRecordError));
	await t.throwsAsync(db.delete(crates({id: 1}, {id: 7})), untouched(StaleRecordError));
	await t.throwsAsync(db.insert(crates({id: 4}, {id: 5, code: 1})), untouched(UniqueViolationError));
	await t.throwsAsync(db.insert(crates({id: 4}, {id: 4})), untouched(UniqueViolationError));
	t.deepEqual(await stored(db, 'crate'), before);
	await t.throwsAsync(db.copy('crate', [{id: 8}, {id: 1}]), {message: /no rollback on "crate"/});
	await t.throwsAsync(db.update(crates({id: 1, code: 7}, {id: 2, code: 3})), {message: /no rollback on "crate"/});
});
