import * as relvar from '../../source/index.js';
import {everyEngine, testOn} from '../helpers/engines.js';
import {candies, make, names, range} from './support.js';

const {DatabaseError, StaleRecordError} = relvar;

testOn(everyEngine, 'a violation has the same class, constraint, table and column everywhere', async (t, fixture) => {
	const {db, pick} = fixture;
	const [first] = await candies(fixture, 'a');
	await db.exec(`CREATE TABLE sale (id integer PRIMARY KEY, candy_id integer,
		CONSTRAINT sold FOREIGN KEY (candy_id) REFERENCES candy (id)); INSERT INTO sale VALUES (1, 1)`);
	const insert = (relation: string, row: object) => () => db.insert(db.new(relation, row));
	const cases: [() => Promise<unknown>, typeof DatabaseError, object][] = [
		[
			insert('candy', {name: 'a'}),
			relvar.UniqueViolationError,
			{constraint: 'candy_name', table: 'candy', column: 'name'},
		],
		[
			insert('sale', {id: 1}),
			relvar.UniqueViolationError,
			{constraint: pick('sale_pkey', 'PRIMARY'), table: 'sale', column: 'id'},
		],
		[
			insert('sale', {id: 2, candy_id: 9}),
			relvar.ForeignKeyViolationError,
			{constraint: 'sold', table: 'sale', column: 'candy_id'},
		],
		[() => db.delete(first), relvar.ForeignKeyViolationError, {constraint: 'sold', table: 'sale'}],
		[insert('candy', {}), relvar.NotNullViolationError, {table: 'candy', column: 'name'}],
		[() => db.exec('UPDATE candy SET name = NULL'), relvar.NotNullViolationError, {table: 'candy', column: 'name'}],
		[insert('candy', {name: 'b', weight: 0}), relvar.CheckViolationError, {constraint: 'positive', table: 'candy'}],
		[() => db.query('SELECT nothing FROM candy'), DatabaseError, {code: 'DATABASE', sql: 'SELECT nothing FROM candy'}],
	];
	for (const [write, instanceOf, place] of cases) {
		const error = await t.throwsAsync(write, {instanceOf});
		t.like(error, place);
		t.regex(error.sqlState!, /^\w{5}$/);
		t.true(error.cause instanceof Error && typeof error.sql === 'string');
	}
});

testOn(everyEngine, 'an error says which record of a batch failed, where the server shows it', async (t, fixture) => {
	const {db, pick} = fixture;
	await candies(fixture, 'a', 'b', 'c');
	await db.exec(`CREATE TABLE sale (id integer PRIMARY KEY, candy_id integer, FOREIGN KEY (candy_id) REFERENCES candy (id));
		INSERT INTO sale VALUES (1, 2)`);
	const loaded = await db.from('candy').orderBy('id').fetch();
	const indexOf = async (write: Promise<unknown>) =>
		(await t.throwsAsync(write, {instanceOf: DatabaseError})).recordIndex;
	const batch = (bad: object) => range(1500).map(n => (n === 1200 ? bad : {name: `n${n}`}));
	for (const write of [
		(rows: object[]) => db.insert(make(db, 'candy', rows)),
		(rows: object[]) => db.copy('candy', rows),
	]) {
		t.is(await indexOf(write(batch({name: 'a'}))), 1200);
		t.is(await indexOf(write(batch({name: 'n3'}))), 1200);
		t.is(await indexOf(write(batch({}))), 1200);
		t.is(await indexOf(write(batch({name: 'x', weight: 0}))), pick(1200, undefined));
	}

	t.is(
		await indexOf(
			db.insert(
				make(db, 'sale', [
					[2, 1],
					[3, 99],
				]),
			),
		),
		pick(1, undefined),
	);
	t.is(await indexOf(db.delete(loaded)), pick(1, undefined));
	await t.throwsAsync(db.update(loaded[0].set('name', 'z'), loaded[2].set('name', 'b')), {
		message: /record at index 1\)$/,
	});
	t.deepEqual(await names(db), ['a', 'b', 'c']);
});

testOn(everyEngine, 'a row that is gone fails the whole call, and no record changes', async (t, fixture) => {
	const {db} = fixture;
	const records = await candies(fixture, 'a', 'b', 'c');
	await db.from('candy').where({name: 'b'}).delete();
	for (const record of records) record.set('weight', 2);
	for (const method of ['update', 'delete'] as const) {
		t.like(await t.throwsAsync(db[method](records), {instanceOf: StaleRecordError, message: /id = 2/}), {
			recordIndex: 1,
		});
	}

	t.true(records.every(record => !record.isNew && record.changed().length === 1));
	t.deepEqual(await db.from('candy').pluck('weight'), [1, 1]);
});

testOn(['postgres', 'mysql'], 'a violation of a key on an expression names the key and its table', async (t, {db}) => {
	await db.exec(`CREATE TABLE boat (id integer PRIMARY KEY, title varchar(20)); CREATE UNIQUE INDEX one_title ON boat ((lower(title)));
		INSERT INTO boat VALUES (1, 'Heron'), (2, 'Tern'), (3, 'Gull')`);
	const boats = (...ids: number[]) => ids.map(id => db.new('boat', {id, title: 'HERON'}));
	for (const write of [() => db.insert(boats(4)), () => db.update(boats(2, 3))])
		t.like(await t.throwsAsync(write), {
			code: 'UNIQUE_VIOLATION',
			constraint: 'one_title',
			table: 'boat',
			column: undefined,
		});
});
