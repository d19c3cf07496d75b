import {SchemaError, StaleRecordError, UniqueViolationError, UsageError} from '../../source/index.js';
import {everyEngine, mysqlEngines, postgresEngines, testOn} from '../helpers/engines.js';
import {candies, make, names, objects, range, stored, trigger} from './support.js';

testOn(everyEngine, 'a record with every column unset is one row of defaults', async (t, {db, serial}) => {
	await db.exec(`CREATE TABLE tick (id ${serial}, n integer DEFAULT 7)`);
	const records = [
		...(await db.insert(db.new('tick'))),
		...(await db.insert(db.new('tick'), db.new('tick'))),
		...(await db.insert(make(db, 'tick', [{}, {n: 7}, {}]), {onConflict: 'ignore'})),
	];
	t.deepEqual(
		objects(records),
		range(6, 1).map(id => ({id, n: 7})),
	);
});

testOn(everyEngine, 'each record of a mix of explicit and generated keys gets its own row', async (t, fixture) => {
	await candies(fixture);
	const db = await fixture.open({pool: {max: 1}});
	if (!fixture.isPostgres) await db.exec('SET auto_increment_increment = 3');
	const ids = [10, undefined, 5, undefined, 0, undefined, 100, -4];
	const records = await db.insert(ids.map((id, n) => db.new('candy', {id, name: `n${n}`})));
	t.deepEqual(objects(records), await stored(db, 'candy', 'name'));
	t.true(ids.every((id, n) => id === undefined || records[n].get('id') === id));
});

testOn(everyEngine, 'three rows on a composite key take three values in one statement', async (t, {db, sent}) => {
	await db.exec('CREATE TABLE cell (a integer, b varchar(5), v integer, PRIMARY KEY (b, a))');
	const cells = await db.insert(
		make(db, 'cell', [
			[1, 'x', 0],
			[1, 'y', 0],
			[2, 'x', 0],
		]),
	);
	sent.length = 0;
	await db.update(cells.map((cell, n) => cell.set('v', [5, null, 7][n])));
	t.is(sent.filter(text => text.startsWith('UPDATE')).length, 1);
	t.deepEqual(await db.from('cell').orderBy('a').orderBy('b').pluck('v'), [5, null, 7]);
});

testOn(everyEngine, 'records hold what triggers and generated columns made', async (t, fixture) => {
	const {db, serial} = fixture;
	await db.exec(
		`CREATE TABLE pair (id ${serial}, n integer, twice integer GENERATED ALWAYS AS (n * 2) STORED, later integer NOT NULL)`,
	);
	for (const event of ['INSERT', 'UPDATE'])
		await trigger(fixture, `BEFORE ${event} ON pair`, 'NEW.later := NEW.n + 1', 'SET NEW.later = NEW.n + 1');
	const records = await db.insert(
		make(db, 'pair', [
			{n: 1, twice: 99},
			{n: 2, later: 0},
		]),
	);
	await db.update(records[0].set('n', 5), records[1].assign({n: 6, twice: 0}));
	await db.upsert(records[1].set('n', 7));
	t.deepEqual(objects(records), [
		{id: 1, n: 5, twice: 10, later: 6},
		{id: 2, n: 7, twice: 14, later: 8},
	]);
	t.deepEqual(records[1].changed(), []);
});

testOn(everyEngine, 'a trigger that changes keys never gives a record the row of another', async (t, fixture) => {
	const {db, engine, isPostgres} = fixture;
	const [first, second] = await candies(fixture, 'a', 'b');
	await trigger(fixture, 'BEFORE INSERT ON candy', 'NEW.id := NEW.id + 100', 'SET NEW.id = NEW.id + 100');
	await trigger(fixture, 'BEFORE UPDATE ON candy', 'NEW.id := OLD.id', 'SET NEW.id = OLD.id');
	const lost = {instanceOf: UsageError, message: /could not be found again/};
	const records = make(db, 'candy', [
		{id: 1, name: 'c'},
		{id: 7, name: 'd'},
	]);
	if (engine === 'mysql') await t.throwsAsync(db.insert(records), lost);
	else t.deepEqual(objects(await db.insert(records)), (await stored(db, 'candy')).slice(2));

	for (const ids of [[2], [50, 51]]) {
		const moved = ids.map((id, n) => [first, second][n].set('id', id));
		if (isPostgres) t.deepEqual(objects(await db.update(moved)), (await stored(db, 'candy')).slice(0, ids.length));
		else await t.throwsAsync(db.update(moved), lost);
		t.is(first.get('name'), 'a');
	}
});

testOn(
	everyEngine,
	'a trigger that numbers some rows itself leaves each record with its own row',
	async (t, fixture) => {
		const {db} = fixture;
		await candies(fixture);
		const body = (assignment: string) => `IF NEW.weight > 1 THEN ${assignment} NEW.weight; END IF`;
		await trigger(fixture, 'BEFORE INSERT ON candy', body('NEW.id :='), `BEGIN ${body('SET NEW.id =')}; END`);
		for (const [round, weights] of [
			[1, 50, 1],
			[70, 60],
			[90, 1, 1],
		].entries()) {
			const records = await db.insert(weights.map((weight, n) => db.new('candy', {name: `${round}-${n}`, weight})));
			t.deepEqual(objects(records), (await stored(db, 'candy', 'name')).slice(-weights.length));
		}
	},
);

testOn(postgresEngines, 'a row that a trigger drops leaves its record new', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture);
	await trigger(fixture, 'BEFORE INSERT OR UPDATE ON candy', 'IF NEW.weight = 13 THEN RETURN NULL; END IF', '');
	const writes = [
		(records: Iterable<never>) => db.insert(records),
		(records: Iterable<never>) => db.insert(records, {onConflict: 'ignore'}),
		(records: Iterable<never>) => db.upsert(records, {on: ['name']}),
	];
	for (const [round, write] of writes.entries()) {
		const records = [12, 13, 14].map(weight => db.new('candy', {name: `${round}-${weight}`, weight}));
		t.deepEqual(await write(records as never), [records[0], records[2]]);
		t.deepEqual(
			records.map(record => [record.isNew, record.get('weight')]),
			[
				[false, 12],
				[true, 13],
				[false, 14],
			],
		);
		await t.throwsAsync(db.update(records[0].set('weight', 13)), {instanceOf: StaleRecordError});
	}
});

testOn(everyEngine, 'with one key twice in a call the later record wins, and both hold the row', async (t, fixture) => {
	const {db, isPostgres, pick} = fixture;
	if (isPostgres) await db.exec('CREATE EXTENSION citext');
	await db.exec(`CREATE TABLE tag (name ${pick('citext', 'varchar(9)')} PRIMARY KEY, a integer, b integer)`);
	const batches = [
		[
			{name: 'x', a: 1, b: 1},
			{name: 'x', a: 2},
		],
		[
			{name: 'y', a: 1, b: 1},
			{name: 'Y', a: 2, b: 1},
		],
		[
			{name: 'other', a: 0},
			{name: 'z', a: 1, b: 1},
			{name: 'Z', a: 2},
		],
	];
	for (const rows of batches) {
		const row = {name: rows.at(-2)!.name, a: 2, b: 1};
		t.deepEqual(objects(await db.upsert(make(db, 'tag', rows))).slice(-2), [row, row]);
		t.deepEqual((await db.from('tag').getOrThrow(row.name)).toObject(), row);
	}

	const row = {name: 'x', a: 4, b: 1};
	t.deepEqual(
		objects(
			await db.update(
				make(db, 'tag', [
					{name: 'x', a: 3},
					{name: 'X', a: 4},
				]),
			),
		),
		[row, row],
	);
	const twins = make(db, 'tag', [{name: 'q'}, {name: 'Q'}]);
	t.deepEqual(await db.insert(twins, {onConflict: 'ignore'}), [twins[0]]);
});

testOn(everyEngine, 'a unique value passes from one record to the next, in the order given', async (t, fixture) => {
	const {db} = fixture;
	const records = await candies(fixture, ...range(40, 10).map(String));
	await db.update(records.toReversed().map((record, n) => record.assign({name: String(50 - n), weight: (n % 2) + 1})));
	t.deepEqual(await names(db), range(40, 11).map(String));
	await db.transaction(() => db.update(records.toReversed().map((record, n) => record.set('id', 41 - n))));
	t.deepEqual(objects(records), await stored(db, 'candy'));
	await db.upsert(
		make(db, 'candy', [
			{id: 4, name: 'x'},
			{id: 2, name: 'y', weight: 5},
			{id: 3, name: '11'},
		]),
	);
	t.deepEqual(await db.from('candy').orderBy('id').limit(3).pluck('name'), ['y', '11', 'x']);
	await t.throwsAsync(db.update(records[5].set('name', '17'), records[6].set('name', '16')), {
		instanceOf: UniqueViolationError,
	});
});

testOn(
	everyEngine,
	'an insert takes a value that an earlier update frees in an index on an expression',
	async (t, fixture) => {
		const {db, pick, serial} = fixture;
		await db.exec(
			pick(
				`CREATE TABLE member (id ${serial}, mail text); CREATE UNIQUE INDEX ON member (lower(mail))`,
				`CREATE TABLE member (id ${serial}, mail varchar(9), folded varchar(9) AS (lower(mail)) STORED UNIQUE)`,
			),
		);
		const [old] = await db.insert(db.new('member', {mail: 'a'}));
		await db.save(db.new('member', {mail: 'b'}), old.set('mail', 'c'), db.new('member', {mail: 'a'}));
		t.deepEqual(await db.from('member').orderBy('id').pluck('mail'), ['c', 'b', 'a']);
	},
);

testOn(everyEngine, 'a delete does not overtake one that it would cascade to', async (t, {db}) => {
	const child = (name: string, parent: string) =>
		`CREATE TABLE ${name} (id integer PRIMARY KEY, up integer, FOREIGN KEY (up) REFERENCES ${parent} (id) ON DELETE CASCADE)`;
	await db.exec(`CREATE TABLE s (id integer PRIMARY KEY); ${child('t', 's')}; ${child('leaf', 't')}`);
	const [one, two, three] = await db.upsert(make(db, 's', [[1], [2], [3]]));
	const [, leaf] = await db.insert(db.new('t', [1, 2]), db.new('leaf', [1, 1]));
	await db.delete(one, leaf, two, three);
	t.is(await db.from('t').count(), 0);
});

testOn(everyEngine, 'a tree is written parents first, and deleted children first', async (t, {db, serial}) => {
	await db.exec(
		`CREATE TABLE node (id ${serial}, code integer UNIQUE, up integer, n integer, FOREIGN KEY (up) REFERENCES node (code))`,
	);
	const chain = (start: number, more: (n: number) => object) =>
		range(6, start).map(n => db.new('node', {code: n, up: n > 1 ? n - 1 : null, ...more(n)}));
	const records = [
		...(await db.insert(chain(1, n => (n % 2 ? {} : {id: n * 100})))),
		...(await db.upsert(chain(7, n => (n % 2 ? {id: n * 1000} : {id: n * 1000, n})))),
	];
	t.deepEqual(objects(records), await stored(db, 'node', 'code'));
	await db.delete(records.toReversed());
	t.is(await db.from('node').count(), 0);
});

testOn(everyEngine, 'changes made while a write is under way stay pending', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture);
	const records = make(db, 'candy', [{name: 'a'}, {name: 'b'}]);
	const inserting = db.insert(records);
	records[0].set('note', 'late');
	await inserting;
	t.deepEqual(records[0].changed(), ['note']);
	const updating = db.update(records[1].set('weight', 5));
	records[1].set('weight', 1);
	await updating;
	t.deepEqual([records[1].get('weight'), records[1].changed()], [1, ['weight']]);
	t.deepEqual(await db.from('candy').orderBy('id').select('weight', 'note').rows(), [
		{weight: 1, note: null},
		{weight: 5, note: null},
	]);
});

testOn(everyEngine, 'a view is written, and found by the columns that are named', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture, 'a');
	await db.exec('CREATE VIEW light AS SELECT id, name, weight FROM candy WHERE weight < 10');
	const on = {on: ['name']};
	const records = await db.insert(make(db, 'light', [{name: 'b'}, {name: 'c', weight: 2}]), on);
	await t.throwsAsync(db.update(records[0].set('weight', 3)), {instanceOf: UsageError, message: /a view.*\{on:/});
	await db.update([records[0], records[1].set('weight', 4)], on);
	t.deepEqual(
		objects(records),
		(await stored(db, 'candy')).slice(1).map(({id, name, weight}) => ({id, name, weight})),
	);
	t.is(await db.copy('light', [{name: 'd'}]), 1);
	await db.delete(records, on);
	t.deepEqual(await names(db), ['a', 'd']);
});

testOn(postgresEngines, 'a materialized view is refused', async (t, {db}) => {
	await db.exec('CREATE MATERIALIZED VIEW frozen AS SELECT 1 AS id');
	const refusal = {instanceOf: UsageError, message: /materialized view/};
	await t.throwsAsync(db.insert(db.new('frozen', {id: 2})), refusal);
	await t.throwsAsync(db.copy('frozen', [{id: 2}]), refusal);
});

testOn(everyEngine, 'rows of a partitioned table are routed, moved and blamed', async (t, {db, pick}) => {
	await db.exec(
		`CREATE TABLE log (id integer PRIMARY KEY, n integer) PARTITION BY RANGE (id) ${pick(
			'; CREATE TABLE low PARTITION OF log FOR VALUES FROM (0) TO (10); CREATE TABLE high PARTITION OF log DEFAULT',
			'(PARTITION low VALUES LESS THAN (10), PARTITION high VALUES LESS THAN MAXVALUE)',
		)}`,
	);
	const records = await db.insert(
		make(db, 'log', [
			[11, 0],
			[1, 1],
			[12, 2],
		]),
	);
	await db.update(records[0].set('id', 2), records[1].set('id', 13));
	await db.upsert(records[2].set('n', 3), db.new('log', [3, 4]));
	t.deepEqual(objects(records), [
		{id: 2, n: 0},
		{id: 13, n: 1},
		{id: 12, n: 3},
	]);
	t.like(
		await t.throwsAsync(
			db.insert(
				make(db, 'log', [
					[4, 0],
					[12, 0],
					[5, 0],
				]),
			),
		),
		{recordIndex: 1},
	);
	await db.delete(records);
	t.deepEqual(await stored(db, 'log'), [{id: 3, n: 4}]);
});

testOn(
	everyEngine,
	'a relation with no key takes inserts, and changes only by columns that find one row',
	async (t, {db, engine, sent}) => {
		await db.exec('CREATE TABLE heap (a integer, b integer)');
		const records = make(db, 'heap', [
			[1, 1],
			[1, 2],
			[2, 3],
		]);
		if (engine === 'mysql') {
			sent.length = 0;
			await t.throwsAsync(db.insert(records), {instanceOf: UsageError, message: /could not be found again/});
			t.deepEqual(sent, []);
		}

		await db.insert(records, {returning: engine !== 'mysql'});
		for (const record of records) record.set('b', 9);
		await t.throwsAsync(db.update(records[0]), {instanceOf: UsageError, message: /no primary key/});
		await t.throwsAsync(db.delete(records[0]), {instanceOf: UsageError, message: /no primary key/});
		await t.throwsAsync(db.upsert(records[0]), {instanceOf: SchemaError, message: /needs a key/});
		for (const some of [records.slice(0, 1), records.slice(1)]) {
			await t.throwsAsync(db.update(some, {on: ['a']}), {message: /Several rows/});
			await t.throwsAsync(db.delete(some, {on: ['a']}), {message: /Several rows/});
		}

		await db.update([records[2]], {on: ['a']});
		t.deepEqual(await db.from('heap').orderBy('b').pluck('b'), [1, 2, 9]);
	},
);

testOn(mysqlEngines, 'a masked update leaves ON UPDATE columns to the server', async (t, {db}) => {
	await db.exec(`CREATE TABLE page (id integer PRIMARY KEY, a integer, b integer, c integer,
		seen datetime DEFAULT '2001-01-01' ON UPDATE CURRENT_TIMESTAMP)`);
	const records = await db.insert(range(15, 1).map(id => db.new('page', {id})));
	const changes = Object.entries({a: 1, b: 1, c: 1, seen: '2002-01-01 00:00:00'});
	await db.update(
		records.map((record, n) => record.assign(Object.fromEntries(changes.filter((_, bit) => (n + 1) & (1 << bit))))),
	);
	t.deepEqual(
		records.map(record => (record.get('seen') as Date).getUTCFullYear() > 2002),
		range(15, 1).map(id => id < 8),
	);
});

testOn(everyEngine, 'ref updates and deletes with no read', async (t, {db, sent}) => {
	await db.exec(
		'CREATE TABLE stock (shop integer, candy integer, qty integer NOT NULL, PRIMARY KEY (shop, candy)); INSERT INTO stock VALUES (1, 2, 3), (1, 4, 5)',
	);
	sent.length = 0;
	await db.delete(db.ref('stock', {shop: 1, candy: 4}));
	t.false(sent.some(text => text.startsWith('SELECT')));
	await db.update(db.ref('stock', [1, 2]).set('qty', 9));
	t.deepEqual(await db.from('stock').rows(), [{shop: 1, candy: 2, qty: 9}]);
	t.throws(() => db.ref('stock', 1), {instanceOf: UsageError});
});

testOn(postgresEngines, 'single inserts that set different columns each store their own', async (t, {db, serial}) => {
	await db.exec(`CREATE TABLE t (id ${serial}, a integer DEFAULT 1, b integer DEFAULT 2)`);
	const rows = [{}, {a: 5}, {b: 6}, {a: null, b: 7}, {a: 8}, {}];
	for (const [index, row] of rows.entries()) await db.insert([db.new('t', row)], {returning: index % 2 === 0});
	t.deepEqual(
		await db.from('t').orderBy('id').rows(),
		rows.map((row, index) => ({id: index + 1, a: 1, b: 2, ...row})),
	);
});
