import {
	DatabaseError,
	ForeignKeyViolationError,
	StaleRecordError,
	TransactionError,
	UniqueViolationError,
	UsageError,
} from '../../source/index.js';
import {everyEngine, postgresEngines, serverEngines, testOn} from '../helpers/engines.js';
import {candies, failure, make, names} from '../write/support.js';
import {add, broken, fail} from './support.js';

testOn(
	everyEngine,
	'a callback commits on return and rolls back on a throw, and nests as a savepoint',
	async (t, fixture) => {
		const {db} = fixture;
		await candies(fixture);
		const result = await db.transaction(async tx => {
			await add(tx, 'a');
			await t.throwsAsync(
				tx.transaction(inner => inner.transaction(() => add(tx, 'b')).then(fail)),
				{is: broken},
			);
			await t.throwsAsync(
				db.transaction(() => add(db, 'a')),
				{instanceOf: UniqueViolationError},
			);
			await tx.transaction(inner => add(inner, 'c'));
			return 7;
		});
		await t.throwsAsync(
			db.transaction(tx => add(tx, 'd').then(fail)),
			{is: broken},
		);
		t.deepEqual([result, await names(db)], [7, ['a', 'c']]);
	},
);

testOn(everyEngine, 'a server error aborts the transaction, caught or not', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture, 'a');
	const statements = [
		() => add(db, 'a'),
		() => db.insert(make(db, 'candy', [{name: 'x'}, {name: 'a'}])),
		() => db.upsert(db.new('candy', {id: 99, name: 'a'})),
		() => db.query('SELECT nothing FROM candy'),
	];
	for (const statement of statements) {
		let cause: unknown;
		const aborted = db.transaction(async () => {
			await add(db, 'b');
			cause = await failure(statement());
			await t.throwsAsync(names(db), {instanceOf: TransactionError});
		});
		t.is((await t.throwsAsync(aborted, {instanceOf: TransactionError})).cause, cause);
	}

	await db.transaction(async () => {
		await t.throwsAsync(
			db.transaction(() => failure(add(db, 'a'))),
			{instanceOf: TransactionError},
		);
		await add(db, 'c');
	});
	const tx = await db.begin();
	await add(tx, 'd');
	await failure(add(tx, 'a'));
	await t.throwsAsync(tx.commit(), {instanceOf: TransactionError});
	await tx.rollback();
	t.deepEqual(await names(db), ['a', 'c']);
});

testOn(everyEngine, "an error of relvar's own undoes only its call", async (t, fixture) => {
	const {db} = fixture;
	const [first] = await candies(fixture, 'a');
	await db.transaction(async () => {
		await add(db, 'b');
		await t.throwsAsync(db.update(first.set('name', 'z'), db.new('candy', {id: 99, name: 'y'})), {
			instanceOf: StaleRecordError,
		});
		await add(db, 'c');
	});
	t.deepEqual(await names(db), ['a', 'b', 'c']);
});

testOn(everyEngine, 'a write that takes a second attempt keeps its place before later calls', async (t, fixture) => {
	const {db} = fixture;
	const [first, second] = await candies(fixture, 'a', 'b');
	const seen = await db.transaction(async () => {
		const writing = db.update(second.set('name', 'c'), first.set('name', 'b'));
		return (await Promise.all([writing, names(db)]))[1];
	});
	t.deepEqual(seen, ['b', 'c']);
});

testOn(postgresEngines, 'a deferred constraint that fails at COMMIT rejects the call', async (t, {db}) => {
	await db.exec('CREATE TABLE node (id integer PRIMARY KEY, up integer REFERENCES node DEFERRABLE INITIALLY DEFERRED)');
	const records = make(db, 'node', [
		[1, 9],
		[2, 9],
	]);
	for (const write of [
		() => db.transaction(() => db.insert(records)),
		() => db.insert(records),
		() => db.insert(records[0]),
	]) {
		await t.throwsAsync(write, {instanceOf: ForeignKeyViolationError});
		t.true(records.every(record => record.isNew));
	}
});

testOn(everyEngine, 'a read-only transaction refuses writes, and the mode ends with it', async (t, fixture) => {
	await candies(fixture);
	const db = await fixture.open({pool: {max: 1}});
	const error = await t.throwsAsync(
		db.transaction(() => add(db, 'a'), {readOnly: true}),
		{instanceOf: DatabaseError},
	);
	t.is(error.sqlState, '25006');
	await t.notThrowsAsync(db.transaction(() => add(db, 'b')));
});

testOn(serverEngines, 'the isolation decides whether a later commit is seen', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture);
	for (const [isolation, seen] of [
		['read committed', 1],
		['repeatable read', 0],
	] as const) {
		await using tx = await db.begin({isolation});
		const before = await tx.from('candy').count();
		await add(db, isolation);
		t.is((await tx.from('candy').count()) - before, seen);
	}
});

testOn(serverEngines, 'misuse is a clear error', async (t, {db}) => {
	const usage = {instanceOf: UsageError};
	await t.throwsAsync(
		db.transaction(() => 1, {isolation: 'snapshot' as never}),
		usage,
	);
	await t.throwsAsync(
		db.transaction(() => 1, {retries: -1}),
		usage,
	);
	await t.throwsAsync(db.begin({retries: 1} as never), usage);
	await db.transaction(async tx => {
		await t.throwsAsync(
			tx.transaction(() => 1, {isolation: 'serializable'}),
			usage,
		);
		await t.throwsAsync(
			tx.transaction(() => 1, {readOnly: true}),
			usage,
		);
		for (const end of [() => tx.commit(), () => tx.exec('COMMIT'), () => db.close()])
			await t.throwsAsync(end, {instanceOf: TransactionError});
	});
	const tx = await db.begin();
	await tx.commit();
	for (const call of [() => tx.commit(), () => tx.rollback(), () => tx.query('SELECT 1')])
		await t.throwsAsync(call, {instanceOf: TransactionError});
});
