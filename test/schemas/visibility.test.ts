import {randomBytes} from 'node:crypto';
import type {ExecutionContext} from 'ava';
import {withMysql, withPostgres} from '../../scripts/servers/index.js';
import {DatabaseError, SchemaError} from '../../source/index.js';
import {type Fixture, mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';
import {scratchDatabase, serverUrl} from '../helpers/servers.js';

/** The fixture's own schema and a second one, which on MySQL is a database. */
async function twoSchemas(t: ExecutionContext, {db, url, engine, isPostgres}: Fixture): Promise<[string, string]> {
	if (isPostgres) {
		await db.exec('CREATE SCHEMA shop');
		return ['public', 'shop'];
	}

	const shop = await scratchDatabase(engine);
	t.teardown(() => shop.drop());
	return [new URL(url).pathname.slice(1), shop.name];
}

function urlAs(url: string, user: string): string {
	return Object.assign(new URL(url), {username: user, password: 'sesame'}).href;
}

const uniqueName = () => `relvar_${randomBytes(5).toString('hex')}`;

testOn(serverEngines, 'a bare name goes by the order of the schemas, and all stay reachable', async (t, fixture) => {
	const [own, shop] = await twoSchemas(t, fixture);
	await fixture.db.exec(`
		CREATE TABLE t (a integer, b integer, PRIMARY KEY (b, a));
		CREATE TABLE ${shop}.t (x integer UNIQUE, y integer, FOREIGN KEY (y, x) REFERENCES ${own}.t (b, a))`);
	const db = await fixture.open({schemas: [shop, own, shop]});
	t.deepEqual([db.relation('t').schema, db.relation('t').columns.length], [shop, 2]);
	const [key] = db.relation('t').foreignKeys;
	t.is(key.target, db.relation(`${own}.t`));
	t.deepEqual([key.columns, key.targetColumns, key.target.referencedBy], [['y', 'x'], ['b', 'a'], [key]]);
	await db.insert(db.new(`${own}.t`, {a: 1, b: 2}), db.new('t', {x: 1, y: 2}));
	t.deepEqual(await db.from('t').rows(), [{x: 1, y: 2}]);

	const narrow = await fixture.open({schemas: [shop]});
	t.deepEqual([narrow.relations().length, narrow.relation('t').foreignKeys], [1, []]);
	t.throws(() => narrow.relation(`${own}.t`), {instanceOf: SchemaError});
	await t.throwsAsync(fixture.open({schemas: ['absent']}), {instanceOf: SchemaError, message: /"absent"/});
});

testOn(['postgres'], "without the option, a bare name goes by the server's search path", async (t, {db, url, open}) => {
	await db.exec(`
		CREATE SCHEMA shop; CREATE SCHEMA attic; CREATE TABLE t (); CREATE TABLE shop.t (); CREATE TABLE attic.old ();
		ALTER DATABASE ${new URL(url).pathname.slice(1)} SET search_path = shop, public`);
	const other = await open();
	t.deepEqual([other.relation('t').schema, other.relation('public.t').schema], ['shop', 'public']);
	t.throws(() => other.relation('old'), {message: /Did you mean "attic\.old"/});
});

testOn(['postgres'], 'a role with few privileges opens, and finds what its group may use', async (t, fixture) => {
	const [user, group] = [uniqueName(), uniqueName()];
	await fixture.db.exec(`
		CREATE ROLE ${group}; CREATE ROLE ${user} LOGIN PASSWORD 'sesame' IN ROLE ${group};
		CREATE SCHEMA secret; CREATE TYPE secret.pair AS (a integer, b text); CREATE TABLE secret.s (id integer PRIMARY KEY);
		CREATE SCHEMA shop; CREATE TABLE shop.t (id integer PRIMARY KEY, s_id integer REFERENCES secret.s, v secret.pair);
		CREATE TABLE partly (id integer PRIMARY KEY, hidden text); INSERT INTO partly VALUES (1, 'x');
		GRANT USAGE ON SCHEMA shop TO ${group}; GRANT ALL ON shop.t TO ${group}; GRANT SELECT (id) ON partly TO ${user}`);
	try {
		const db = await fixture.open({}, urlAs(fixture.url, user));
		t.deepEqual(
			db.relations().map(({name}) => name),
			['partly', 't'],
		);
		t.deepEqual(db.relation('shop.t').foreignKeys, []);
		const v = {a: 1, b: 'x'};
		await db.insert(db.new('shop.t', {id: 1, v}));
		t.deepEqual(await db.from('shop.t').pluck('v'), [v]);
		t.deepEqual(await db.from('partly').select('id').rows(), [{id: 1}]);
		await t.throwsAsync(db.from('partly').fetch(), {instanceOf: DatabaseError, message: /permission denied/});
		await db.close();
	} finally {
		await fixture.db.exec(`DROP OWNED BY ${user}, ${group}`);
		await withPostgres(serverUrl('postgres'), client => client.query(`DROP ROLE ${user}, ${group}`));
	}
});

testOn(mysqlEngines, 'a user with few privileges opens, and finds what its role may use', async (t, fixture) => {
	const [user, role] = [uniqueName(), uniqueName()];
	const to = fixture.engine === 'mysql' ? 'TO' : 'FOR';
	const accounts = `${user}@'%', ${user}@localhost`;
	t.teardown(() =>
		withMysql(serverUrl(fixture.engine), async connection => {
			await connection.query(`DROP USER IF EXISTS ${accounts}`);
			await connection.query(`DROP ROLE IF EXISTS ${role}`);
		}),
	);
	await fixture.db.exec(`
		CREATE TABLE secret (id int PRIMARY KEY);
		CREATE TABLE t (id int PRIMARY KEY, s_id int REFERENCES secret (id), doc json, mood enum('a', '🍬'));
		CREATE TABLE partly (id int PRIMARY KEY, doc json, hidden json); INSERT INTO partly VALUES (1, '[1]', '2');
		CREATE TABLE doomed (doc json); CREATE VIEW broken AS SELECT doc FROM doomed; DROP TABLE doomed;
		CREATE ROLE ${role}; GRANT SELECT, INSERT, UPDATE ON t TO ${role};
		CREATE USER ${user}@'%' IDENTIFIED BY 'sesame', ${user}@localhost IDENTIFIED BY 'sesame';
		GRANT ${role} TO ${accounts}; GRANT SELECT (id, doc) ON partly TO ${accounts};
		SET DEFAULT ROLE ${role} ${to} ${user}@'%'; SET DEFAULT ROLE ${role} ${to} ${user}@localhost`);
	const db = await fixture.open({}, urlAs(fixture.url, user));
	t.deepEqual(
		db.relations().map(({name}) => name),
		['partly', 't'],
	);
	t.deepEqual(db.relation('t').primaryKey, ['id']);
	const [record] = await db.insert(db.new('t', {id: 1, doc: {a: 1}, mood: '🍬'}));
	await db.update(record.set('doc', '7'));
	t.deepEqual(await db.from('t').rows(), [{id: 1, s_id: null, doc: '7', mood: '🍬'}]);
	t.throws(() => record.set('mood', '🍭'), {message: /expected one of the labels/});
	t.deepEqual(await db.from('partly').rows(), [{id: 1, doc: [1]}]);
	t.deepEqual(db.relation('partly').primaryKey, ['id']);
});
