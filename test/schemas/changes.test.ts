import {expectationOf} from '../../source/generate/expectation.js';
import {type Database, SchemaError, Timestamp, ValueError, sql} from '../../source/index.js';
import {collect} from '../connection/support.js';
import {type Fixture, everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {add} from '../transactions/support.js';
import {candies, make} from '../write/support.js';

const one = {pool: {max: 1}};
const retype = ({db, pick}: Fixture, table: string, column: string, type: string) =>
	db.exec(
		pick(
			`ALTER TABLE ${table} ALTER ${column} TYPE ${type} USING ${column}::text::${type}`,
			`ALTER TABLE ${table} MODIFY ${column} ${type}`,
		),
	);
const parcels = `CREATE TABLE parcel (id integer PRIMARY KEY, code integer, note varchar(9)); INSERT INTO parcel VALUES (1, 7, 'a');
	CREATE TABLE scan (id integer PRIMARY KEY, parcel_id integer, FOREIGN KEY (parcel_id) REFERENCES parcel (id)); INSERT INTO scan VALUES (1, 1)`;

testOn(serverEngines, 'every kind of read follows a type that has changed elsewhere', async (t, fixture) => {
	await fixture.db.exec(parcels);
	const relations = {p: 'parcel'};
	const readers: ((db: Database) => () => Promise<unknown>)[] = [
		db => async () => (await db.from('parcel').getOrThrow(1)).get('code'),
		db => async () => (await Promise.all([1, 2].map(id => db.from('parcel').get(id))))[0]!.get('code'),
		db => async () =>
			(
				await db
					.from('parcel')
					.select('code', sql`1 AS n`)
					.rows()
			)[0].code,
		db => async () => (await db.from('parcel').pluck('code'))[0],
		db => () => db.from('parcel').max('code'),
		db => async () => (await db.from('parcel').page({size: 1})).records[0].get('code'),
		db => async () => (await collect(db.from('parcel').stream()))[0].get('code'),
		db => async () =>
			((await db.from('scan').with('parcel').getOrThrow(1)).related('parcel') as never as Map<string, unknown>).get(
				'code',
			),
		db => {
			const statement = db.prepare('SELECT &p.* FROM parcel p WHERE id = $1', {relations});
			return async () => (await statement.fetchOne(1))!.p.get('code');
		},
		db => async () => (await collect(db.prepare('SELECT &p.* FROM parcel p', {relations}).stream()))[0].p.get('code'),
	];
	const cases: [string, () => Promise<unknown>][] = [];
	for (const reader of readers) {
		const [warm, cold] = [await fixture.open(one), await fixture.open(one)];
		const [again, first] = [reader(warm), reader(cold)];
		t.is(await again(), 7);
		cases.push([String(reader), again], [String(reader), () => cold.transaction(first)]);
	}

	await retype(fixture, 'parcel', 'code', 'text');
	await fixture.db.exec("UPDATE parcel SET code = '007'");
	for (const [name, read] of cases) t.is(await read(), '007', name);
});

testOn(serverEngines, 'no write rounds a value for a column that has been widened elsewhere', async (t, fixture) => {
	await fixture.db.exec('CREATE TABLE probe (id integer PRIMARY KEY, depth float4)');
	const rows = (id: number, depth: number) => [
		{id, depth},
		{id: id + 1, depth},
	];
	const writers: ((db: Database, id: number, depth: number) => Promise<unknown>)[] = [
		(db, id, depth) => db.upsert(make(db, 'probe', rows(id, depth))),
		(db, id, depth) => db.upsert(db.new('probe', {id, depth})),
		(db, id, depth) => db.update(make(db, 'probe', rows(id, depth))),
		(db, id, depth) => db.update([db.new('probe', {id, depth})], {returning: false}),
		(db, id, depth) => db.transaction(() => db.update([db.new('probe', {id, depth})], {returning: false})),
		(db, id, depth) => db.from('probe').where({id}).update({depth}),
		(db, id, depth) => db.exec('UPDATE probe SET depth = $2 WHERE id = $1', id, depth),
		(db, id, depth) =>
			db.exec('DELETE FROM probe WHERE id = $1', id).then(() => db.insert(db.new('probe', {id, depth}))),
		(db, id, depth) =>
			fixture.db
				.from('probe')
				.where({id})
				.delete()
				.then(() => db.copy('probe', [{id, depth}])),
	];
	const stale: Database[] = [];
	for (const [n, write] of writers.entries()) {
		await fixture.db.insert(make(fixture.db, 'probe', rows(n * 2, 0)));
		await write((stale[n] = await fixture.open(one)), n * 2, 1.5);
	}

	await retype(fixture, 'probe', 'depth', 'float8');
	for (const [n, write] of writers.entries()) {
		await write(stale[n], n * 2, 1.234_567_890_123_45);
		t.is((await fixture.db.from('probe').getOrThrow(n * 2)).get('depth'), 1.234_567_890_123_45, String(write));
	}
});

testOn(serverEngines, 'a parameter of plain SQL takes the new type, in a transaction too', async (t, fixture) => {
	await fixture.db.exec('CREATE TABLE visit (id integer PRIMARY KEY, seen date)');
	const [a, b] = [await fixture.open(one), await fixture.open(one)];
	const add = (db: Database, id: number, seen: unknown) => db.exec('INSERT INTO visit VALUES ($1, $2)', id, seen);
	await Promise.all([add(a, 1, '2031-05-06'), add(b, 2, new Date('2031-05-06'))]);
	await retype(fixture, 'visit', 'seen', fixture.pick('timestamptz', 'datetime'));
	await add(a, 3, '2031-05-06 07:08:09');
	await b.transaction(() => add(b, 4, new Date('2031-05-06T07:08:09Z')));
	const seen = new Timestamp('2031-05-06 07:08:09');
	t.deepEqual(await a.from('visit').where('id > 2').pluck('seen'), [seen, seen]);
});

testOn(
	serverEngines,
	'a record from before a change is written by the new types, and a rollback restores it',
	async (t, fixture) => {
		await fixture.db.exec(parcels);
		const db = await fixture.open(one);
		const [first, second, third] = await Promise.all([1, 1, 1].map(id => db.from('parcel').getOrThrow(id)));
		const fresh = db.new('parcel', {id: 2, code: 8});
		await retype(fixture, 'parcel', 'code', 'text');
		await db.insert(fresh);
		t.deepEqual(fresh.toObject(), {id: 2, code: '8', note: null});
		await fixture.db.exec("UPDATE parcel SET code = '007'");
		await t.throwsAsync(
			db.transaction(() => db.update(first.set('note', 'b')).then(() => Promise.reject(new Error('undo')))),
			{message: 'undo'},
		);
		t.deepEqual(first.changed(), ['note']);
		await db.update(first);
		t.deepEqual(first.toObject(), {id: 1, code: '007', note: 'b'});
		await fixture.db.exec('ALTER TABLE parcel DROP note');
		await t.throwsAsync(db.update(second.set('note', 'c')), {
			instanceOf: SchemaError,
			message: /no longer has the column "note"/,
		});
		await db.update(third.set('code', 9));
		t.deepEqual(third.toObject(), {id: 1, code: '9'});
	},
);

testOn(
	serverEngines,
	'a value is refused that a column would cut since it was narrowed elsewhere',
	async (t, fixture) => {
		const time = fixture.pick('timestamptz', 'datetime');
		await fixture.db.exec(
			`CREATE TABLE visit (id integer PRIMARY KEY, seen ${time}, fee decimal(5, 2), size float8); INSERT INTO visit (id) VALUES (1)`,
		);
		const writers: ((db: Database, row: object) => Promise<unknown>)[] = [
			(db, row) => db.insert(db.new('visit', {id: 2, ...row})),
			(db, row) => db.upsert(db.new('visit', {id: 1, ...row})),
			(db, row) => db.update([db.new('visit', {id: 1, ...row})], {returning: false}),
			(db, row) => db.from('visit').where({id: 1}).update(row),
		];
		for (const [column, type, value] of [
			['seen', 'date', '2031-05-06 07:08:09'],
			['fee', 'integer', '1.50'],
			['size', 'integer', 1.5],
		] as const) {
			const stale = await Promise.all(writers.map(() => fixture.open(one)));
			await retype(fixture, 'visit', column, type);
			for (const [n, write] of writers.entries())
				await t.throwsAsync(write(stale[n], {[column]: value}), {instanceOf: ValueError}, `${column} ${write}`);
		}

		t.deepEqual(await fixture.db.from('visit').rows(), [{id: 1, seen: null, fee: null, size: null}]);
	},
);

testOn(
	serverEngines,
	'a transaction that a change aborts is repeated by retries, and a mistake is not',
	async (t, fixture) => {
		await fixture.db.exec(parcels);
		const db = await fixture.open(one);
		await fixture.db.exec('ALTER TABLE parcel DROP note');
		let runs = 0;
		const rows = await db.transaction(() => (runs++, db.ping().then(() => db.from('parcel').rows())), {retries: 3});
		t.deepEqual([rows, runs], [[{id: 1, code: 7}], 2]);
		const relation = db.relation('parcel');
		await t.throwsAsync(
			db.transaction(() => (runs++, db.from('parcel').where('colour = 1').rows()), {retries: 3}),
			{message: /colour/},
		);
		t.deepEqual([runs, db.relation('parcel') === relation], [3, true]);
	},
);

testOn(serverEngines, 'a change that a snapshot hides is not misread', async (t, fixture) => {
	await fixture.db.exec(parcels);
	const db = await fixture.open();
	let altered = false;
	const code = await db.transaction(
		async () => {
			await db.query('SELECT 1');
			if (!altered) await retype(fixture, 'parcel', 'code', 'text');
			altered = true;
			return (await db.insert(db.new('parcel', {id: 2, code: 8})))[0].get('code');
		},
		{isolation: 'repeatable read'},
	);
	t.is(code, '8');
});

testOn(
	serverEngines,
	'under expect, just the calls that use a changed column fail, until it is changed back',
	async (t, fixture) => {
		await fixture.db.exec(parcels);
		const db = await fixture.open({expect: expectationOf(fixture.db.context.catalog)});
		const parcel = db.from('parcel');
		await retype(fixture, 'parcel', 'note', 'varchar(30)');
		await db.update((await parcel.getOrThrow(1)).set('note', 'much longer than nine'));
		const record = await parcel.getOrThrow(1);
		await retype(fixture, 'parcel', 'code', 'text');
		for (const call of [
			() => parcel.get(1),
			() => parcel.rows(),
			() => parcel.pluck('code'),
			() => db.update(record.set('note', 'x')),
		])
			await t.throwsAsync(call, {instanceOf: SchemaError, message: /parcel\.code was int.*, and is now text/});
		t.deepEqual(
			[await parcel.count(), await parcel.pluck('note'), await db.from('scan').count()],
			[1, ['much longer than nine'], 1],
		);
		await retype(fixture, 'parcel', 'code', 'integer');
		t.is((await parcel.getOrThrow(1)).get('code'), 7);
	},
);

testOn(serverEngines, 'a number that has become text is neither matched nor stored as a number', async (t, fixture) => {
	await fixture.db.exec(parcels);
	const calls: [(db: Database) => Promise<unknown>, unknown][] = [
		[db => db.from('parcel').where({code: '7'}).count(), 1],
		[db => db.from('parcel').where({code: '7'}).select('id').rows(), [{id: 1}]],
		[
			db =>
				db
					.from('parcel')
					.where({code: ['7', '8']})
					.pluck('id'),
			[1],
		],
		[db => db.from('parcel').where({code: '7'}).update({note: 'b'}), 1],
		[
			db =>
				db
					.from('parcel')
					.where({id: 2})
					.update({code: '008'})
					.then(() => db.from('parcel').where({code: '008'}).count()),
			1,
		],
		[db => db.insert(db.new('parcel', {id: 4, code: '009'})).then(([record]) => record.get('code')), '009'],
		[db => db.from('parcel').where({code: '9'}).delete(), 0],
	];
	const stale = await Promise.all(calls.map(() => fixture.open(one)));
	await retype(fixture, 'parcel', 'code', 'text');
	await fixture.db.exec("INSERT INTO parcel (id, code) VALUES (2, '007'), (3, '7 dwarfs')");
	for (const [n, [call, expected]] of calls.entries()) t.deepEqual(await call(stale[n]), expected, String(call));
});

testOn(
	['postgres'],
	'a composite whose fields have changed is read by the new ones, at any depth',
	async (t, {db: other, open}) => {
		await other.exec(`CREATE TYPE pair AS (a integer, b text); CREATE TYPE nest AS (pairs pair[], doc json);
		CREATE TABLE box (id integer PRIMARY KEY, nest nest); INSERT INTO box VALUES (1, NULL)`);
		const readers = [
			(db: Database) => db.from('box').getOrThrow(1),
			(db: Database) => db.transaction(() => db.from('box').select('nest').fetchOneOrThrow()),
			async (db: Database) => (await collect(db.from('box').stream()))[0],
		];
		const stale = await Promise.all(readers.map(async read => open(one).then(async db => (await read(db), db))));
		const changes: [string, string, object][] = [
			['DROP ATTRIBUTE a, ADD ATTRIBUTE c text', "'007', 'x'", {b: '007', c: 'x'}],
			['ADD ATTRIBUTE d integer', "'007', 'x', 1", {b: '007', c: 'x', d: 1}],
		];
		for (const [change, values, pair] of changes) {
			await other.exec(`ALTER TYPE pair ${change}; UPDATE box SET nest.pairs = ARRAY[(${values})::pair]`);
			for (const [n, read] of readers.entries())
				t.deepEqual((await read(stale[n])).get('nest'), {pairs: [pair], doc: null});
		}
	},
);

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

testOn(
	everyEngine,
	'DDL through exec refreshes the catalog, and other DDL waits for refresh',
	async (t, {db, open}) => {
		await db.exec('CREATE TABLE t (id integer PRIMARY KEY)');
		const [early] = await db.insert(db.new('t', {id: 1}));
		const other = await open();
		await db.exec('ALTER TABLE t ADD n integer DEFAULT 7');
		t.deepEqual(await db.from('t').rows(), [{id: 1, n: 7}]);
		t.deepEqual(await other.from('t').rows(), [{id: 1}]);
		await other.refresh();
		t.deepEqual(await other.from('t').rows(), [{id: 1, n: 7}]);
		await db.update(early.set('id', 2));
		t.deepEqual(await db.from('t').rows(), [{id: 2, n: 7}]);
		await db.exec('DROP TABLE t');
		t.throws(() => db.relation('t'), {instanceOf: SchemaError});
	},
);

testOn(serverEngines, 'an INTO in a string or a comment does not read the catalog again', async (t, {db, sent}) => {
	await db.query("SELECT 'log into' AS a /* into */");
	t.is(sent.length, 1);
});

testOn(['postgres'], 'SELECT INTO reads the catalog again', async (t, {db}) => {
	await db.exec('WITH one AS (SELECT 1 AS n) SELECT n INTO made FROM one');
	t.deepEqual(await db.from('made').rows(), [{n: 1}]);
});
