import {DatabaseError, type Session, UsageError} from '../../source/index.js';
import {mysqlEngines, postgresEngines, testOn} from '../helpers/engines.js';
import {collect, one} from '../query/support.js';

const tenant = (session: Session) => one(session, "SELECT nullif(current_setting('app.tenant', true), '')");

testOn(postgresEngines, 'settings give row security, and end with their transaction', async (t, {db: owner, open}) => {
	await owner.exec(`CREATE TABLE note (id integer PRIMARY KEY, tenant text); INSERT INTO note VALUES (1, '7'), (2, 'it''s');
		ALTER TABLE note ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON note USING (tenant = current_setting('app.tenant'))`);
	const db = await open({pool: {max: 1}});
	const as = (name: string | number) => ({settings: {role: 'pg_read_all_data', 'app.tenant': name}});
	const firsts: ((tx: Session) => Promise<number>)[] = [
		tx => tx.from('note').count(),
		async tx => (await tx.query('SELECT * FROM note WHERE id > $1', 0)).length,
		async tx => (await tx.exec('SELECT 1; SELECT * FROM note')).rowCount,
		async tx => (await collect(tx.from('note').stream())).length,
		tx => tx.transaction(inner => inner.from('note').count()),
	];
	for (const first of firsts) {
		for (const name of [7, "it's"]) t.is(await db.transaction(first, as(name)), 1);
		t.deepEqual([await first(db), await tenant(db)], [2, null]);
	}

	await using tx = await db.begin(as(7));
	t.deepEqual(await tx.from('note').pluck('id'), [1]);
});

testOn(postgresEngines, "a savepoint's settings end with it, however it ends", async (t, {db}) => {
	const inner = {settings: {role: 'pg_read_all_data', 'app.tenant': 'inner'}};
	const seen = async () => [await tenant(db), await one(db, 'SELECT current_user')];
	await db.transaction(
		async () => {
			t.deepEqual(await db.transaction(seen, inner), ['inner', 'pg_read_all_data']);
			t.deepEqual(await seen(), ['outer', 'postgres']);
			await t.throwsAsync(db.transaction(() => db.exec('SELECT 1 / 0'), inner));
			t.deepEqual(await seen(), ['outer', 'postgres']);
		},
		{settings: {'app.tenant': 'outer'}},
	);
});

testOn(postgresEngines, 'a search path among the settings is what bare names follow', async (t, {db}) => {
	await db.exec('CREATE TABLE note AS SELECT 1 AS id; CREATE SCHEMA other CREATE TABLE note (id integer)');
	const counts = async () => [await db.from('note').count(), Number(await one(db, 'SELECT count(*) FROM note'))];
	const other = () => db.transaction(counts, {settings: {search_path: 'other'}});
	t.deepEqual(
		[await other(), await counts()],
		[
			[0, 0],
			[1, 1],
		],
	);
	t.deepEqual(await db.transaction(async () => [await other(), await counts()]), [
		[0, 0],
		[1, 1],
	]);
});

testOn(postgresEngines, 'nothing runs where a setting cannot be made', async (t, {db}) => {
	await db.exec('CREATE TABLE note (id integer)');
	const firsts = [
		() => db.create('note', {id: 1}),
		() => db.exec('INSERT INTO note VALUES (1); SELECT 1'),
		() => db.copy('note', [{id: 1}]),
	];
	for (const first of firsts) {
		for (const settings of [{role: 'nobody'}, {no_such_setting: 1}]) {
			await t.throwsAsync(db.transaction(first, {settings}), {
				instanceOf: DatabaseError,
				message: /nobody|no_such_setting/,
			});
			await t.throwsAsync(db.transaction(() => first().catch(first), {settings}));
		}
	}

	for (const settings of [{'app.tenant': undefined}, {role: null}, {DateStyle: 'SQL'}, ['role']])
		await t.throwsAsync(db.transaction(firsts[0], {settings} as never), {instanceOf: UsageError});
	t.is(await db.from('note').count(), 0);
});

testOn(mysqlEngines, 'settings are refused', async (t, {db}) => {
	await t.throwsAsync(
		db.transaction(() => t.fail(), {settings: {role: 'app'}}),
		{message: /needs PostgreSQL/},
	);
});

testOn(
	postgresEngines,
	'a transaction that starts as the one around it commits keeps its settings',
	async (t, {db}) => {
		const late: Promise<unknown>[] = [];
		await db.transaction(async () => {
			await tenant(db);
			const start = async (ticks: number) => {
				while (ticks-- > 0) await Promise.resolve();
				return db.transaction(tenant, {settings: {'app.tenant': '7'}});
			};

			late.push(start(0), start(20), start(200));
		});
		t.deepEqual(await Promise.all(late), ['7', '7', '7']);
	},
);
