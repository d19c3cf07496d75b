import {
	DatabaseError,
	ForeignKeyViolationError,
	StaleRecordError,
	type Transaction,
	TransactionError,
	UniqueViolationError,
	UsageError,
} from '../../source/index.js';
import {everyEngine, mysqlEngines, postgresEngines, serverEngines, testOn} from '../helpers/engines.js';
import {candies, failure, gate, make, names} from '../write/support.js';

const broken = new Error('Broken');
const add = (session: Pick<Transaction, 'insert' | 'new'>, name: string) =>
	session.insert(session.new('candy', {name}));
const fail = (): never => {
	throw broken;
};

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

testOn(everyEngine, 'a server error dooms the transaction, caught or not', async (t, fixture) => {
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
		const doomed = db.transaction(async () => {
			await add(db, 'b');
			cause = await failure(statement());
			await t.throwsAsync(names(db), {instanceOf: TransactionError});
		});
		t.is((await t.throwsAsync(doomed, {instanceOf: TransactionError})).cause, cause);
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

testOn(everyEngine, 'with a pool of one, calls on the database join the transaction', async (t, fixture) => {
	await candies(fixture);
	const db = await fixture.open({pool: {max: 1}});
	const joined = db.transaction(async () => {
		await Promise.all([add(db, 'a'), add(db, 'b')]);
		t.deepEqual(await names(db), ['a', 'b']);
		fail();
	});
	await t.throwsAsync(joined, {is: broken});
	t.deepEqual(await names(db), []);
});

testOn(
	serverEngines,
	'outside steps out, begin never captures, and another database never joins',
	async (t, fixture) => {
		const {db, open} = fixture;
		await candies(fixture);
		const other = await open();
		const work = db.transaction(async () => {
			await add(db, 'a');
			await db.outside(() => add(db, 'b'));
			await add(other, 'c');
			await t.throwsAsync(db.begin(), {instanceOf: TransactionError});
			fail();
		});
		await t.throwsAsync(work, {is: broken});
		{
			await using tx = await db.begin();
			await add(tx, 'd');
			await add(db, 'e');
		}

		t.deepEqual(await names(db), ['b', 'c', 'e']);
		t.like(db.stats(), {waiting: 0});
	},
);

testOn(
	everyEngine,
	'work left over is refused after a rollback, and runs outside after a commit',
	async (t, fixture) => {
		const {db} = fixture;
		await candies(fixture);
		const ended = gate();
		const late: Promise<unknown>[] = [];
		const leave = (name: string, session: Parameters<typeof add>[0] = db) =>
			late[late.push(failure(ended.opened.then(() => add(session, name)))) - 1];
		await t.throwsAsync(
			db.transaction(() => Promise.all([leave('a'), add(db, 'b').then(fail)])),
			{is: broken},
		);
		await db.transaction(tx => void [leave('c', tx), leave('d')]);
		ended.open();
		t.deepEqual(
			(await Promise.all(late)).map(error => error instanceof TransactionError),
			[true, true, false],
		);
		t.deepEqual(await names(db), ['d']);
	},
);

testOn(
	everyEngine,
	'of two nested transactions started together, only the one that returns keeps its row',
	async (t, fixture) => {
		const {db} = fixture;
		await candies(fixture);
		await db.transaction(() =>
			Promise.allSettled([
				db.transaction(() => add(db, 'a').then(fail)),
				db.transaction(() => add(db, 'b')),
				add(db, 'c'),
			]),
		);
		t.deepEqual(await names(db), ['b', 'c']);
	},
);

testOn(everyEngine, 'hooks run once the fate of their work is settled', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture);
	const log: string[] = [];
	const watch = (tx: Transaction, name: string) => {
		tx.afterCommit(() => log.push(`${name} stays`));
		tx.afterRollback(() => log.push(`${name} goes`));
		tx.afterTransaction(outcome => log.push(`${name} ${outcome}`));
	};

	await db.transaction(async tx => {
		await tx.transaction(inner => watch(inner, 'a'));
		await failure(tx.transaction(inner => [watch(inner, 'b'), fail()]));
		tx.afterCommit(() => add(db, 'hook'));
		log.push('end');
	});
	await failure(db.transaction(tx => tx.transaction(inner => watch(inner, 'c')).then(fail)));
	t.deepEqual(log, ['b goes', 'b rolled back', 'end', 'a stays', 'a committed', 'c goes', 'c rolled back']);
	t.deepEqual(await names(db), ['hook']);
});

testOn(['postgres'], 'a hook that throws is a warning, and the commit stands', async (t, {db}) => {
	// Node's own listener would print the warning.
	const printers = process.listeners('warning');
	process.removeAllListeners('warning');
	t.teardown(() => printers.forEach(printer => process.on('warning', printer)));
	const warned = new Promise<Error>(resolve => process.once('warning', resolve));
	let ran = false;
	await db.transaction(tx => [tx.afterCommit(fail), tx.afterCommit(() => (ran = true))]);
	t.true(ran);
	t.regex((await warned).message, /hook failed.*Broken/);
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

testOn(postgresEngines, 'DDL in a transaction shows in its catalog, and is rolled back with it', async (t, {db}) => {
	const listed = () => db.relations().map(relation => relation.name);
	const create = async (name: string) => {
		await db.exec(`CREATE TYPE ${name}_mood AS ENUM ('glad'); CREATE TABLE ${name} (mood ${name}_mood)`);
		await db.insert(make(db, name, [['glad'], ['glad']]));
	};

	await db.transaction(async () => {
		await create('a');
		await t.throwsAsync(
			db.transaction(() => create('b').then(fail)),
			{is: broken},
		);
		t.deepEqual([listed(), db.outside(listed)], [['a'], []]);
	});
	await t.throwsAsync(
		db.transaction(() => create('c').then(fail)),
		{is: broken},
	);
	t.deepEqual([listed(), await db.from('a').count()], [['a'], 2]);
});

testOn(mysqlEngines, 'a statement that commits by itself is refused, or else reported', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture);
	await db.exec('CREATE PROCEDURE settle() COMMIT');
	const work = db.transaction(async () => {
		await add(db, 'a');
		for (const text of [
			'CREATE TABLE other (id integer)',
			'/* empty it */ truncate candy',
			'SELECT 1; DROP TABLE candy',
		])
			await t.throwsAsync(db.exec(text), {instanceOf: TransactionError});
		await t.throwsAsync(db.from('candy').truncate(), {instanceOf: TransactionError});
		await db.exec('CREATE TEMPORARY TABLE scratch (id integer)');
		fail();
	});
	await t.throwsAsync(work, {is: broken});
	t.deepEqual(await names(db), []);
	await t.throwsAsync(
		db.transaction(() => failure(db.exec('CALL settle()'))),
		{message: /ended the transaction by itself/},
	);
});

testOn(everyEngine, 'a rollback takes back what the server gave, and keeps later edits', async (t, fixture) => {
	const {db} = fixture;
	const [changed, deleted] = await candies(fixture, 'a', 'b');
	const fresh = db.new('candy', {name: 'c'});
	const work = db.transaction(async () => {
		await db.save(fresh, changed.set('weight', 2));
		await db.delete(deleted);
		await failure(db.transaction(() => db.update(fresh.set('weight', 3)).then(fail)));
		t.deepEqual([fresh.isNew, fresh.changed()], [false, ['weight']]);
		changed.set('note', 'later');
		fail();
	});
	await t.throwsAsync(work, {is: broken});
	t.deepEqual([fresh.isNew, fresh.toObject()], [true, {name: 'c', weight: 3}]);
	t.deepEqual(changed.changed(), ['weight', 'note']);
	t.deepEqual([deleted.isNew, deleted.changed()], [false, []]);
	await db.save(fresh, changed, deleted);
	t.deepEqual(await db.from('candy').orderBy('name').pluck('weight'), [2, 1, 3]);
});

testOn(serverEngines, 'a query runs again in a transaction after another session adds a column', async (t, fixture) => {
	await candies(fixture, 'a');
	const db = await fixture.open({pool: {max: 1}});
	const run = async (name: string) => {
		await add(db, name);
		await db.from('candy').fetch();
		return (await db.query('SELECT * FROM candy WHERE id = $1', 1))[0].toObject();
	};

	await run('b');
	await fixture.db.exec('ALTER TABLE candy ADD extra integer DEFAULT 5');
	t.like(await db.transaction(() => run('c')), {extra: 5});
});
