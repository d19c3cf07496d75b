import {CommitUnknownError, DatabaseError, TimeoutError, ValueError} from '../../source/index.js';
import {everyEngine, mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';
import {startProxy} from '../helpers/proxy.js';

const trail = 'CREATE TABLE trail (n integer UNIQUE)';

testOn(everyEngine, 'a script with no DDL is stored whole or not at all', async (t, {db}) => {
	await db.exec(trail);
	await t.throwsAsync(db.exec('INSERT INTO trail VALUES (1); INSERT INTO trail VALUES (1)'), {
		instanceOf: DatabaseError,
	});
	t.is(await db.from('trail').count(), 0);
});

testOn(mysqlEngines, 'a script that fails after its DDL says that this stays', async (t, {db}) => {
	await t.throwsAsync(db.exec(`${trail}; SELECT absent FROM trail`), {message: /before this one are committed/});
	t.is(await db.from('trail').count(), 0);
});

testOn(
	serverEngines,
	'a cancelled procedure is a timeout only if it cannot have stored anything',
	async (t, {db, pick, open}) => {
		const waiting = 'SELECT n INTO seen FROM gate FOR UPDATE';
		const procedure = (name: string, body: string) =>
			pick(
				`CREATE PROCEDURE ${name}() LANGUAGE plpgsql AS 'DECLARE seen integer; BEGIN ${body}; END'`,
				`CREATE PROCEDURE ${name}() BEGIN DECLARE seen integer; ${body}; END`,
			);
		await db.exec(`${trail}; CREATE TABLE gate (n integer); INSERT INTO gate VALUES (1);
			${procedure('idle', waiting)}; ${procedure('busy', `INSERT INTO trail VALUES (2); COMMIT; ${waiting}`)}`);
		await using holder = await db.begin();
		await holder.from('gate').lock().fetch();
		// The wrong arguments have each procedure read, so that the time below is all its own.
		for (const name of ['idle', 'busy']) await t.throwsAsync(db.call(name, [1]));
		const [idle, busy] = await Promise.all(['idle', 'busy'].map(name => t.throwsAsync(db.timeout(400).call(name))));
		t.deepEqual(
			[idle instanceof TimeoutError, busy instanceof CommitUnknownError, busy.cause instanceof TimeoutError],
			[pick(true, false), true, true],
		);
		t.deepEqual(await db.from('trail').pluck('n'), [2]);
		await (await open()).exec(`DROP PROCEDURE idle; ${procedure('idle', 'INSERT INTO trail VALUES (3); COMMIT')}`);
		await db.timeout(600_000).call('idle');
		t.deepEqual(await db.from('trail').orderBy('n').pluck('n'), [2, 3]);
	},
);

testOn(['postgres', 'mariadb'], 'a write whose result is refused is not kept in silence', async (t, {db}) => {
	await db.exec(trail);
	const adding = db.prepare({text: 'INSERT INTO trail VALUES (NULL) RETURNING n', notNull: ['n']});
	await t.throwsAsync(
		db.transaction(() => t.throwsAsync(adding.fetch(), {instanceOf: ValueError})),
		{message: /rolled back/},
	);
	await t.throwsAsync(adding.stream().next(), {instanceOf: ValueError});
	t.is(await db.from('trail').count(), 0);
	t.true((await t.throwsAsync(adding.fetch(), {instanceOf: CommitUnknownError})).cause instanceof ValueError);
	const reading = db.prepare({text: 'WITH kept AS (SELECT n FROM trail) SELECT n FROM kept', notNull: ['n']});
	await t.throwsAsync(reading.fetch(), {instanceOf: ValueError});
});

testOn(
	['postgres', 'mariadb'],
	'a stream that writes says so if it is rolled back, though its loop has ended',
	async (t, {db}) => {
		await db.exec(trail);
		const controller = new AbortController();
		const stream = db.signal(controller.signal).prepare('INSERT INTO trail VALUES (1), (2) RETURNING n').stream();
		await stream.next();
		controller.abort(new Error('Gone.'));
		await t.throwsAsync(stream.return(), {message: 'Gone.'});
		t.is(await db.from('trail').count(), 0);
	},
);

testOn(serverEngines, 'a SELECT of a function that may write counts as a write', async (t, fixture) => {
	const {pick} = fixture;
	await fixture.db.exec('CREATE TABLE payment (amount integer)');
	for (const text of pick(
		[
			"CREATE FUNCTION pay(n integer) RETURNS integer LANGUAGE sql AS 'INSERT INTO payment VALUES (n) RETURNING 1'",
			"CREATE FUNCTION twice(n integer) RETURNS integer STABLE LANGUAGE sql AS 'SELECT 2 * n'",
		],
		[
			'CREATE FUNCTION pay(n integer) RETURNS integer DETERMINISTIC BEGIN INSERT INTO payment VALUES (n); RETURN 1; END',
			'CREATE FUNCTION twice(n integer) RETURNS integer NO SQL RETURN 2 * n',
		],
	))
		await fixture.db.exec(text);
	const proxy = await startProxy(fixture.url);
	t.teardown(() => proxy.close());
	const db = await fixture.open({ssl: false, pool: {max: 1}}, proxy.url);
	const cases = [
		['SELECT PAY(71)', 'COMMIT_UNKNOWN'],
		[pick('SELECT 1; SELECT pay(72)', 'SET @n = 1; SELECT pay(72)'), 'COMMIT_UNKNOWN'],
		['SELECT twice(73), abs(1)', 'CONNECTION'],
	];
	for (const [text, code] of cases) {
		await db.ping();
		void proxy.inject({action: 'cut', when: /\(7\d\)/, at: 'before-reply'});
		await t.throwsAsync(db.exec(text), {code}, text);
	}

	t.is(await fixture.db.from('payment').count(), 2);
});
