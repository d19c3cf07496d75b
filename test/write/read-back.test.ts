import {randomBytes} from 'node:crypto';
import {type Database, UsageError} from '../../source/index.js';
import {urlWithOnly} from '../helpers/accounts.js';
import {everyEngine, mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';
import {failure, make, objects, range, stored} from './support.js';

const crates = 'CREATE TABLE crate (id int PRIMARY KEY, n int); INSERT INTO crate VALUES (1, 0), (2, 0), (3, 0)';

async function changeInBulk(db: Database, crate = 'crate'): Promise<unknown> {
	const records = await db.from(crate).orderBy('id').fetch();
	await db.update(records.map(record => record.set('n', 1)));
	await db.upsert(
		make(db, crate, [
			{id: 3, n: 2},
			{id: 4, n: 2},
		]),
	);
	await db.insert(make(db, crate, [{id: 4}, {id: 5}, {id: 6}]), {onConflict: 'ignore'});
	await db.delete(records.slice(0, 2));
	await db
		.from(crate)
		.where({id: range(20, 5)})
		.update({n: 3});
	await db
		.from(crate)
		.where({id: range(20, 6)})
		.delete();
	return (await stored(db, crate)).map(({id, n}) => `${id}:${n}`).join(' ');
}

testOn(mysqlEngines, 'bulk writes need only the four privileges, and no current database', async (t, fixture) => {
	await fixture.db.exec(crates);
	const url = new URL(await urlWithOnly(t, fixture, 'SELECT, INSERT, UPDATE, DELETE'));
	const name = url.pathname.slice(1);
	const db = await fixture.open({schemas: [name]}, Object.assign(url, {pathname: '/'}).href);
	t.is(await changeInBulk(db, `${name}.crate`), '3:2 4:2 5:3');
});

testOn(mysqlEngines, 'bulk writes go by key under sql_safe_updates, which still guards the rest', async (t, {open}) => {
	const db = await open({pool: {max: 1}});
	await db.exec(`${crates}; SET sql_safe_updates = 1`);
	t.is(await changeInBulk(db), '3:2 4:2 5:3');
	await t.throwsAsync(
		db
			.from('crate')
			.where({n: range(20)})
			.delete(),
		{message: /safe update mode/},
	);
	await t.throwsAsync(db.exec('DELETE FROM crate'), {message: /safe update mode/});
});

testOn(mysqlEngines, 'a record holds the ON UPDATE time that is stored, changed or not', async (t, {db}) => {
	await db.exec(`
		CREATE TABLE t (id int PRIMARY KEY, n int, at datetime NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP);
		INSERT INTO t VALUES (1, 0, '2001-01-01'), (2, 0, '2001-01-01'), (3, 0, '2001-01-01')`);
	for (const method of ['upsert', 'update'] as const) {
		for (const rows of [[{id: 1, n: 0}], range(3).map(n => ({id: n + 1, n: n % 2}))]) {
			const records = await db[method](make(db, 't', rows));
			t.deepEqual(objects(records), (await stored(db, 't')).slice(0, rows.length));
			t.is((records[0].get('at') as Date).getUTCFullYear(), 2001);
		}
	}
});

testOn(mysqlEngines, 'a trigger that the user cannot see never gives a record the row of another', async (t, f) => {
	await f.db.exec(`CREATE TABLE locker (code varchar(20) PRIMARY KEY, holds varchar(20));
		CREATE TRIGGER prefix BEFORE INSERT ON locker FOR EACH ROW SET NEW.code = CONCAT('new-', NEW.code)`);
	const db = await f.open({}, await urlWithOnly(t, f, 'SELECT, INSERT, UPDATE'));
	const writes = [db.insert, db.upsert, (records: never) => db.insert(records, {onConflict: 'ignore'})];
	for (const write of writes) {
		for (const codes of [['a'], ['a', 'b']]) {
			await f.db.exec(`DELETE FROM locker; INSERT INTO locker VALUES ('a', 'skates'), ('b', 'skates');
				UPDATE locker SET code = RIGHT(code, 1)`);
			const records = codes.map(code => db.new('locker', {code, holds: 'boots'}));
			const error = await failure(write.call(db, records as never));
			t.is(error instanceof UsageError, f.engine === 'mysql', String(error));
			const added = (await stored(db, 'locker', 'code')).slice(2);
			t.deepEqual(objects(records), error ? codes.map(code => ({code, holds: 'boots'})) : added);
			t.is(added.length, error ? 0 : codes.length);
		}
	}
});

testOn(everyEngine, 'a key that the server rounds is found again by every write', async (t, {db, pick}) => {
	const moment = (second: number) => new Date(Date.UTC(2024, 4, 6, 7, 8, second, 250));
	const keys: [type: string, given: (n: number) => unknown][] = [
		[pick('timestamp(0)', 'datetime'), moment],
		[pick('timestamptz(1)', 'timestamp(1)'), moment],
		['time(0)', n => `10:00:${10 + n}.75`],
		['decimal(5, 1)', n => `${n}.26`],
		[pick('decimal(5, 2)', 'double(5, 2)'), n => n + 0.126],
	];
	for (const [index, [type, given]] of keys.entries()) {
		const name = `t${index}`;
		await db.exec(`CREATE TABLE ${name} (id ${type} PRIMARY KEY, n integer)`);
		const fresh = (...ns: number[]) => ns.map(n => db.new(name, {id: given(n), n}));
		const records = [...(await db.insert(fresh(1))), ...(await db.insert(fresh(2, 3)))];
		t.deepEqual(objects(await db.upsert(fresh(1))), objects(records.slice(0, 1)), type);
		records.push((await db.upsert(fresh(3, 4)))[1], ...(await db.insert(fresh(4, 5), {onConflict: 'ignore'})));
		await db.update(records[4].set('id', given(6)));
		t.deepEqual(objects(records), await stored(db, name), type);
	}
});

testOn(everyEngine, 'a key may be left to its default, in whole or in part', async (t, {db, pick}) => {
	await db.exec(`
		CREATE TABLE bin (depot integer NOT NULL DEFAULT 7, wing varchar(9) NOT NULL DEFAULT 'it''s 🐝', slot integer, PRIMARY KEY (depot, wing, slot));
		INSERT INTO bin VALUES (1, 'a', 2);
		CREATE TABLE token (id ${pick('uuid DEFAULT gen_random_uuid()', "binary(16) DEFAULT (UNHEX(REPLACE(UUID(), '-', '')))")} PRIMARY KEY, n integer)`);
	const bins = await db.insert(make(db, 'bin', [{slot: 2}, {depot: 8, slot: 2}]));
	t.deepEqual(objects(bins), (await stored(db, 'bin', 'depot')).slice(1));
	t.like(bins[0].toObject(), {depot: 7, wing: "it's 🐝"});
	const tokens = [
		...(await db.insert(make(db, 'token', [{n: 1}, {n: 2}]))),
		...(await db.upsert(db.new('token', {n: 3}))),
	];
	t.deepEqual(objects(tokens), await stored(db, 'token', 'n'));
});

testOn(['mysql'], 'a key whose default needs the rest of its row is refused before any write', async (t, {db}) => {
	await db.exec('CREATE TABLE t (n int, id int DEFAULT (n + 1) PRIMARY KEY)');
	await t.throwsAsync(db.insert(db.new('t', {n: 5})), {instanceOf: UsageError, message: /could not be found again/});
	t.is(await db.from('t').count(), 0);
});

testOn(mysqlEngines, 'a user who may not see triggers loses nothing where there are none', async (t, fixture) => {
	await fixture.db.exec(crates);
	const db = await fixture.open({}, await urlWithOnly(t, fixture, 'SELECT, INSERT, UPDATE, DELETE'));
	const same = range(4, 1).map(id => ({id, n: 0}));
	for (const rows of [same.slice(0, 1), same, same])
		t.deepEqual(objects(await db.upsert(make(db, 'crate', rows))), rows);
	const many = () =>
		db.insert(
			range(400, 1).map(id => db.new('crate', {id})),
			{onConflict: 'ignore'},
		);
	t.is((await many()).length, 396);
	fixture.sent.length = 0;
	t.deepEqual(await many(), []);
	t.true(fixture.sent.length < 10);
	for (const write of [db.insert, db.upsert]) {
		await db.transaction(async () => {
			// With this, which is on from MariaDB 11.6, the server itself refuses the write.
			await db.exec('SET @none = 0 /*M!101108 , innodb_snapshot_isolation = OFF */');
			await db.from('crate').count();
			await fixture.db.from('crate').where({id: 1}).delete();
			t.deepEqual(objects(await write.call(db, db.new('crate', {id: 1, n: 7}))), [{id: 1, n: 7}]);
		});
	}
});

testOn(mysqlEngines, 'a trigger that exchanges keys exchanges no records', async (t, {db}) => {
	await db.exec(
		'CREATE TABLE t (id int PRIMARY KEY, n int); CREATE TRIGGER swap BEFORE INSERT ON t FOR EACH ROW SET NEW.id = 3 - NEW.id',
	);
	const records = make(db, 't', [
		[1, 10],
		[2, 20],
	]);
	const error = await failure(db.insert(records));
	t.deepEqual(
		records.map(record => record.get('n')),
		[10, 20],
	);
	t.is(await db.from('t').count(), error ? 0 : 2);
});

testOn(
	serverEngines,
	'a role that may not read a column writes records that lack it',
	async (t, {db: owner, url, open, pick}) => {
		const user = `relvar_${randomBytes(5).toString('hex')}`;
		await owner.exec(`CREATE TABLE clerk (id integer PRIMARY KEY, pay integer, desk varchar(9)); INSERT INTO clerk VALUES (1, 900, 'a'), (2, 800, 'b');
		CREATE USER ${user} ${pick('PASSWORD', 'IDENTIFIED BY')} 'sesame'; GRANT SELECT (id, desk), INSERT, UPDATE ON clerk TO ${user}`);
		try {
			const db = await open({}, Object.assign(new URL(url), {username: user, password: 'sesame'}).href);
			const clerks = await db.from('clerk').select('id', 'desk').orderBy('id').fetch();
			await db.update(clerks[0].set('desk', 'c'));
			await db.transaction(() =>
				db.save([...clerks.map(clerk => clerk.set('desk', 'd')), db.new('clerk', {id: 3, pay: 1})]),
			);
			t.deepEqual(clerks[0].toObject(), {id: 1, desk: 'd'});
			t.throws(() => clerks[0].get('pay'), {message: /not loaded/});
			t.deepEqual(await owner.from('clerk').orderBy('id').pluck('pay'), [900, 800, 1]);
			await db.close();
		} finally {
			await owner.exec(`${pick(`DROP OWNED BY ${user};`, '')} DROP USER ${user}`);
		}
	},
);
