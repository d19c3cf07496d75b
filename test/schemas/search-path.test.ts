import {mkdtemp, rm, writeFile} from 'node:fs/promises';
import {tmpdir} from 'node:os';
import type {ExecutionContext} from 'ava';
import mysql from 'mysql2/promise';
import pg from 'pg';
import {type Database, SchemaError, contains, gt, like, not, sql} from '../../source/index.js';
import {migrate} from '../../source/migrate/index.js';
import {type Fixture, mysqlEngines, postgresEngines, serverEngines, testOn} from '../helpers/engines.js';
import {scratchDatabase} from '../helpers/servers.js';
import {range} from '../write/support.js';

/** Makes `note` in the fixture's own schema and in a second one, and gives their names. */
async function tenants(t: ExecutionContext, {db, url, engine, isPostgres}: Fixture): Promise<[string, string]> {
	const other = isPostgres ? undefined : await scratchDatabase(engine);
	t.teardown(() => other?.drop());
	const names: [string, string] = other ? [new URL(url).pathname.slice(1), other.name] : ['public', 'north'];
	if (isPostgres) await db.exec('CREATE SCHEMA north');
	for (const [n, name] of names.entries())
		await db.exec(
			`CREATE TABLE ${name}.note (id integer PRIMARY KEY, body text); INSERT INTO ${name}.note VALUES (1, '${n ? 'north' : 'common'}')`,
		);
	await db.exec('CREATE TABLE plan (id integer PRIMARY KEY)');
	return names;
}

/** What `note` means to each way of reading it. */
async function meanings(db: Database): Promise<unknown[]> {
	const prepared = await db.prepare('SELECT &n.* FROM note n WHERE id = $1', {relations: {n: 'note'}}).fetchOne(1);
	const bodies = [
		(await db.from('note').getOrThrow(1)).get('body'),
		(await db.query('SELECT body FROM note WHERE id = $1', 1))[0].get('body'),
		(
			await db
				.from('note')
				.select(sql`(SELECT body FROM note WHERE id = 1) AS b`)
				.rows()
		)[0].b,
		prepared!.n.get('body'),
		(await db.from(prepared!.n.relation).getOrThrow(1)).get('body'),
	];
	return [...new Set(bodies)];
}

const everywhere = async (db: Database) => [...new Set((await Promise.all(range(4).map(() => meanings(db)))).flat())];

testOn(
	serverEngines,
	'the option schemas decides for plain SQL too, and migrations stay where they were',
	async (t, f) => {
		const [own, north] = await tenants(t, f);
		const pool = f.isPostgres
			? new pg.Pool({connectionString: f.url, max: 1})
			: mysql.createPool({uri: f.url, connectionLimit: 1});
		t.teardown(() => pool.end());
		for (const [n, db] of [await f.open({schemas: [north]}), await f.open({schemas: [north, own]}, pool)].entries()) {
			t.deepEqual([await everywhere(db), await db.transaction(() => meanings(db))], [['north'], ['north']]);
			await db.exec(`INSERT INTO note (id) VALUES (${n + 2}); ALTER TABLE note ADD c${n} integer; DELETE FROM plan`);
			t.deepEqual([await db.from('note').count(), db.relation('note').columns.length], [n + 2, n + 3]);
			const folder = await mkdtemp(`${tmpdir()}/relvar-`);
			t.teardown(() => rm(folder, {recursive: true}));
			await writeFile(`${folder}/1.sql`, 'INSERT INTO note (id) VALUES (9)');
			t.is((await migrate(db, folder)).length, 1 - n);
			t.deepEqual(await everywhere(db), ['north']);
		}

		t.deepEqual(await f.db.from('note').orderBy('id').pluck('id'), [1, 9]);
		t.regex(JSON.stringify(await (pool as pg.Pool).query('SELECT body FROM note')), /common/);
	},
);

testOn(serverEngines, 'a path that a transaction sets holds for all of it, and no longer', async (t, f) => {
	const [own, north] = await tenants(t, f);
	const changes = f.pick(
		[
			'SET LOCAL search_path TO north',
			'SET search_path = north',
			"SELECT set_config('search_path', 'north', true)",
			'SELECT go_north()',
		],
		[`USE ${north}`],
	);
	if (f.isPostgres)
		await f.db.exec(
			'CREATE FUNCTION go_north() RETURNS void LANGUAGE plpgsql AS $$ BEGIN SET LOCAL search_path = north; END $$',
		);
	for (const schemas of [undefined, [own]]) {
		const db = await f.open({schemas, pool: {max: 1}, defaults: {note: {body: () => 'supplied'}}});
		for (const change of changes.filter(text => !schemas || !text.includes('go_north'))) {
			const record = await db.transaction(async () => {
				await db.exec(change);
				t.deepEqual(await meanings(db), ['north'], change);
				await t.throwsAsync(db.from('plan').count(), {instanceOf: SchemaError, message: /not on the search path/});
				return (await db.insert(db.new('note', {id: 2})))[0];
			});
			t.deepEqual([record.relation.schema, record.get('body'), await meanings(db)], [north, 'supplied', ['common']]);
			await db.delete(record);
		}
	}
});

testOn(postgresEngines, 'a savepoint takes back its path, and a temporary table hides its namesake', async (t, f) => {
	const {db} = f;
	await tenants(t, f);
	await db.transaction(async () => {
		await t.throwsAsync(
			db.transaction(() => db.exec('SET LOCAL search_path TO north').then(() => Promise.reject(new Error('undo')))),
		);
		t.deepEqual(await meanings(db), ['common']);
		await db.exec(
			"CREATE TEMP TABLE note ON COMMIT DROP AS SELECT 1 AS id, 'temp' AS body; ALTER TABLE note ADD PRIMARY KEY (id)",
		);
		t.deepEqual(await meanings(db), ['temp']);
	});
	t.deepEqual(await meanings(db), ['common']);
});

testOn(serverEngines, 'a path that is set outside a transaction holds for every connection', async (t, f) => {
	const [own, north] = await tenants(t, f);
	const db = await f.open();
	t.deepEqual(await everywhere(db), ['common']);
	await db.exec(f.pick('SET search_path TO north', `USE ${north}`));
	t.deepEqual(await everywhere(db), ['north']);
	await db.exec(f.pick('RESET search_path', `USE ${own}`));
	if (f.isPostgres) await db.exec("SELECT set_config('search_path', '', false); CREATE TABLE public.dumped ()");
	t.deepEqual(await everywhere(db), ['common']);
});

testOn(['postgres'], 'the names of types do not depend on what relvar adds to the path', async (t, {db, open}) => {
	await db.exec(`CREATE SCHEMA north; CREATE SCHEMA extras; CREATE EXTENSION citext SCHEMA extras;
		CREATE TYPE north.mood AS ENUM ('a'); CREATE TABLE north.t (m north.mood, c extras.citext)`);
	const other = await open({schemas: ['north']});
	const names = () => other.relation('t').columns.map(column => column.type.name);
	await other.refresh();
	t.deepEqual(
		[names(), await other.transaction(() => other.refresh().then(names))],
		range(2).map(() => ['north.mood', 'extras.citext']),
	);
});

testOn(postgresEngines, 'types of extensions off the search path compare as themselves', async (t, {db}) => {
	await db.exec(`CREATE SCHEMA "Extras"; ${['citext', 'hstore', 'ltree'].map(name => `CREATE EXTENSION ${name} SCHEMA "Extras";`).join('')}
		CREATE DOMAIN handle AS "Extras".citext;
		CREATE TABLE member (name handle PRIMARY KEY, facts "Extras".hstore, path "Extras".ltree);
		CREATE TABLE post (id integer PRIMARY KEY, author "Extras".citext REFERENCES member);
		INSERT INTO member VALUES ('Otter', 'a=>1', 'x.y'), ('heron', 'b=>2', 'x'), ('Tern', '', 'z'); INSERT INTO post VALUES (1, 'OTTER')`);
	const check = async (note: string) => {
		const names = (filter: object) =>
			db
				.from('member')
				.where(filter as never)
				.orderBy('name')
				.pluck('name');
		for (const filter of [
			{name: 'oTTer'},
			{name: ['OTTER', 'x']},
			{name: like('ot%')},
			{facts: contains('a')},
			{facts: {a: '1'}},
			{path: ['x.y']},
		])
			t.deepEqual(await names(filter), ['Otter'], JSON.stringify(filter));
		t.deepEqual(
			[await names({name: gt('i')}), await names({name: not(['OTTER'])})],
			[
				['Otter', 'Tern'],
				['heron', 'Tern'],
			],
		);
		t.is((await Promise.all(['OTTER', 'TERN'].map(name => db.from('member').getOrThrow(name)))).length, 2);
		t.is(((await db.from('member').with('post').getOrThrow('otter')).related('post') as unknown[]).length, 1);
		const {next} = await db.from('member').page({size: 1});
		t.deepEqual(
			(await db.from('member').page({size: 2, after: next})).records.map(record => record.get('name')),
			['Otter', 'Tern'],
		);
		await db.update(['HERON', 'tern'].map(name => db.new('member', {name, path: note})));
	};

	await check('outside');
	t.is((await db.query('SELECT 1 FROM member WHERE name = $1', 'otter')).length, 1);
	await db.transaction(async () => {
		await db.exec('SET LOCAL search_path TO public');
		t.is(await db.from('member').where('name = $1', 'otter').count(), 1);
		await db.exec(
			'CREATE FUNCTION narrow() RETURNS void LANGUAGE plpgsql AS $$ BEGIN SET LOCAL search_path = public; END $$',
		);
		// SQL that relvar does not take for a change of the path.
		await db
			.from('post')
			.select(sql`narrow()`)
			.rows();
		await check('inside');
	});
});

testOn(
	mysqlEngines,
	'under the option schemas, a new name and a trigger stay in the database of their table',
	async (t, f) => {
		const [, north] = await tenants(t, f);
		const db = await f.open({schemas: [north]});
		await db.exec("CREATE TRIGGER stamp BEFORE INSERT ON note FOR EACH ROW SET NEW.body = 'stamped'");
		await db.exec('ALTER TABLE note RENAME TO memo');
		await db.exec('RENAME TABLE memo TO draft, draft TO note');
		await db.exec('INSERT INTO note (id) VALUES (2); DELETE note FROM note WHERE id = 1');
		t.deepEqual(
			[await db.from('note').pluck('body'), await f.db.from('note').pluck('body')],
			[['stamped'], ['common']],
		);
	},
);

testOn(postgresEngines, 'a get by a qualified name is not misled by an earlier one by the bare name', async (t, f) => {
	const {db} = f;
	await tenants(t, f);
	const bodyOf = async (name: string) => (await db.from(name).getOrThrow(1)).get('body');
	t.is(await db.transaction(() => bodyOf('note'), {settings: {search_path: 'north'}}), 'north');
	t.deepEqual([await bodyOf('north.note'), await bodyOf('note')], ['north', 'common']);
});
