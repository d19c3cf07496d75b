import {DatabaseError, SchemaError, UniqueViolationError, UsageError} from '../../source/index.js';
import {type Fixture, everyEngine, postgresEngines, serverEngines, testOn} from '../helpers/engines.js';
import {startProxy} from '../helpers/proxy.js';
import {one} from '../query/support.js';
import {ownersSeen, tenants} from './support.js';

const narrow = ({db, open}: Fixture, max = 1) => open({schemas: [db.relation('plan').schema], pool: {max}});

testOn(everyEngine, 'bare names mean the schema, and no call leaves its path behind', async (t, fixture) => {
	const [a, b] = await tenants(t, fixture);
	const db = await narrow(fixture);
	const [first, second] = [await db.inSchema(a), await db.inSchema(b)];
	const everyone = () => Promise.all([first, db, second, first, db].map(ownersSeen));
	const wanted = [[a], ['home'], [b], [a], ['home']];
	t.deepEqual(await everyone(), wanted);
	t.deepEqual(await db.transaction(everyone), wanted);
	t.deepEqual(await first.transaction(everyone), wanted);
	t.deepEqual(await second.transaction(ownersSeen), [b]);
	await first.exec("INSERT INTO item (owner) VALUES ('script'); INSERT INTO item (owner) VALUES ('more')");
	await t.throwsAsync(first.exec('SELECT 1; SELECT missing FROM item'), {instanceOf: DatabaseError});
	await first.copy('item', [{owner: 'copied'}]);
	await first.create('item', {owner: 'made'});
	t.deepEqual(await Promise.all([first, second, db].map(own => own.from('item').count())), [5, 1, 1]);
	await ownersSeen(first);
	const pool = db.pool as {promise?(): unknown};
	const found = await (pool.promise?.() ?? pool).query('SELECT owner FROM item');
	t.is((found.rows ?? found[0])[0].owner, 'home');
});

testOn(
	everyEngine,
	"a tenant's path follows savepoints, and SQL cannot move it for later calls",
	async (t, fixture) => {
		const [a, b] = await tenants(t, fixture);
		const db = await narrow(fixture);
		const [first, second] = [await db.inSchema(a), await db.inSchema(b)];
		const undone = (work: () => Promise<unknown>) =>
			t.throwsAsync(
				db.transaction(() => work().then(() => Promise.reject(new Error('Undo.')))),
				{message: 'Undo.'},
			);
		const move = fixture.pick(`SET search_path = "${b}"`, `USE \`${b}\``);
		await db.transaction(async () => {
			await ownersSeen(first);
			await undone(() => ownersSeen(db));
			t.deepEqual(await ownersSeen(db), ['home']);
			await undone(() => ownersSeen(second));
			t.deepEqual(await ownersSeen(second), [b]);
			await first.exec(move);
			t.deepEqual([await ownersSeen(first), await ownersSeen(db)], [[a], ['home']]);
		});
		await first.exec(move);
		t.deepEqual([await ownersSeen(first), await ownersSeen(db)], [[a], ['home']]);
	},
);

testOn(everyEngine, 'a tenant links to shared tables, but its bare names never fall back', async (t, fixture) => {
	const [a] = await tenants(t, fixture, 1);
	const db = await narrow(fixture);
	const tenant = await db.inSchema(a);
	t.like(await tenant.from('item').with('plan').rows(), [{owner: a, plan: {id: 1}}]);
	await t.throwsAsync(tenant.from('plan').count(), {instanceOf: SchemaError, message: /not on the search path/});
	t.is(await tenant.from(`${db.relation('plan').schema}.plan`).count(), 1);
	t.like(await t.throwsAsync(tenant.create('item', {owner: a}), {instanceOf: UniqueViolationError}), {column: 'owner'});
	await t.throwsAsync(db.inSchema('nobody'), {instanceOf: SchemaError, message: /"nobody"/});
	await t.throwsAsync(db.inSchema(undefined as never), {instanceOf: UsageError});
});

testOn(serverEngines, "a tenant's catalog is read once, and follows changes and its own DDL", async (t, fixture) => {
	const [a] = await tenants(t, fixture, 1);
	const db = await narrow(fixture, 2);
	const [tenant] = await Promise.all([db.inSchema(a), db.inSchema(a)]);
	fixture.sent.length = 0;
	await db.inSchema(a);
	t.deepEqual(fixture.sent, []);
	await tenant.exec('ALTER TABLE item ADD extra integer');
	t.like(await tenant.from('item').rows(), [{extra: null}]);
	await (await fixture.db.inSchema(a)).exec('ALTER TABLE item DROP COLUMN extra');
	t.deepEqual(await tenant.from('item').rows(), [{id: 1, owner: a, plan_id: 1}]);
	t.deepEqual(
		db.relation('item').columns.map(({name}) => name),
		['id', 'owner'],
	);
});

testOn(postgresEngines, 'tenants have their own types, and the extensions of all', async (t, {db}) => {
	await db.exec('CREATE EXTENSION pg_trgm');
	await t.throwsAsync(
		db.transaction(async () => {
			await db.exec('CREATE SCHEMA gone');
			const gone = await db.inSchema('gone');
			await gone.exec('CREATE TABLE note (body text)');
			t.is(await gone.from('note').count(), 0);
			throw new Error('Undo.');
		}),
		{message: 'Undo.'},
	);
	await t.throwsAsync(db.inSchema('gone'), {instanceOf: SchemaError});
	await db.exec('CREATE SCHEMA a CREATE TABLE note (body text); CREATE SCHEMA b CREATE TABLE note (body jsonb)');
	const both = [await db.inSchema('a'), await db.inSchema('b')];
	for (const own of [...both, ...both]) {
		t.is(await one(own, 'INSERT INTO note VALUES ($1) RETURNING body', '7'), '7');
		t.is(await one(own, "SELECT similarity('a', 'a')"), 1);
	}

	await both[1].exec('CREATE INDEX CONCURRENTLY ON note (body)');
	t.is(await one(db, "SELECT schemaname FROM pg_indexes WHERE tablename = 'note'"), 'b');
});

testOn(['postgres'], "a tenant's path and a transaction's settings cost no round trip", async (t, fixture) => {
	const [a] = await tenants(t, fixture, 1);
	const proxy = await startProxy(fixture.url);
	t.teardown(() => proxy.close());
	const tenant = await (await fixture.open({ssl: false, pool: {max: 1}}, proxy.url)).inSchema(a);
	const request = async () => {
		await tenant.from('item').get(1);
		await tenant.transaction(tx => tx.from('item').get(1), {settings: {role: 'pg_read_all_data', 'app.tenant': 7}});
	};

	await request();
	const before = proxy.roundTrips;
	await request();
	t.is(proxy.roundTrips - before, 3);
});

testOn(serverEngines, "a caller's pool is as it was after a tenant's call", async (t, fixture) => {
	const [a] = await tenants(t, fixture, 1);
	const owner = await fixture.open({pool: {max: 1}});
	const tenant = await (await fixture.open({}, owner.pool)).inSchema(a);
	t.deepEqual(await ownersSeen(tenant), [a]);
	await tenant.exec("UPDATE item SET owner = 'x'; UPDATE item SET owner = 'y'");
	const pool = owner.pool as {promise?(): unknown};
	const found = await (pool.promise?.() ?? pool).query('SELECT owner FROM item');
	t.deepEqual([(found.rows ?? found[0])[0].owner, await ownersSeen(tenant)], ['home', ['y']]);
});

testOn(serverEngines, "a tenant's script keeps the path that it sets, until it ends", async (t, fixture) => {
	const [a, b] = await tenants(t, fixture);
	const db = await narrow(fixture);
	const [first, second] = [await db.inSchema(a), await db.inSchema(b)];
	await first.exec(`${fixture.pick(`SET search_path = "${b}"`, `USE \`${b}\``)}; DELETE FROM item`);
	t.deepEqual(
		[await first.from('item').count(), await second.from('item').count(), await ownersSeen(first)],
		[1, 0, [a]],
	);
});

testOn(['postgres'], "a tenant's procedure never goes on under another path after a commit", async (t, fixture) => {
	const [a] = await tenants(t, fixture, 1);
	await fixture.db.exec(
		`CREATE PROCEDURE "${a}".p(name text, commits boolean) LANGUAGE plpgsql AS 'BEGIN IF commits THEN COMMIT; END IF; INSERT INTO item (owner) VALUES (name); END'`,
	);
	const db = await narrow(fixture);
	const [own, guest] = [await db.inSchema(a), await (await fixture.open({}, (await fixture.open()).pool)).inSchema(a)];
	await own.exec('-- A note\nCALL p($1, true)', 'x');
	await t.throwsAsync(guest.call('p', ['y', true]), {instanceOf: DatabaseError});
	await guest.call('p', ['z', false]);
	t.deepEqual([await own.from('item').orderBy('id').pluck('owner'), await db.from('item').count()], [[a, 'x', 'z'], 1]);
});

testOn(serverEngines, 'tenants share a table, but no get of it, and they follow its changes', async (t, fixture) => {
	const names = await tenants(t, fixture);
	const {db: owner, pick} = fixture;
	await owner.exec('CREATE TABLE shared (id integer PRIMARY KEY, spare integer); INSERT INTO shared VALUES (1, 1)');
	const texts: string[] = [];
	const {schema} = owner.relation('shared');
	const db = await fixture.open({schemas: [schema], onQuery: ({text}) => texts.push(text)});
	const sessions = await Promise.all(names.map(name => db.inSchema(name)));
	texts.length = 0;
	await Promise.all(sessions.map(own => own.from(`${schema}.shared`).get(1)));
	t.is(texts.filter(text => text.includes(pick('"shared"', '`shared`'))).length, 2);
	await owner.exec('ALTER TABLE shared DROP COLUMN spare');
	t.deepEqual(await sessions[0].from(`${schema}.shared`).rows(), [{id: 1}]);
});

testOn(
	['mariadb', 'mysql'],
	'a column after TRUNCATE( or LIKE is not taken for a table of another database',
	async (t, fixture) => {
		const [a] = await tenants(t, fixture, 1);
		await fixture.db.exec(`CREATE TABLE \`${a}\`.owner (n integer)`);
		const db = await fixture.open({schemas: [fixture.db.relation('plan').schema, a]});
		t.is((await db.query("SELECT SUM(TRUNCATE(owner IS NULL, 2)) AS n FROM item WHERE ('home' LIKE owner)")).length, 1);
	},
);
