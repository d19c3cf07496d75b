import {randomBytes} from 'node:crypto';
import {
	CheckViolationError,
	DatabaseError,
	NotNullViolationError,
	SchemaError,
	StaleRecordError,
	UniqueViolationError,
	UsageError,
} from '../../source/index.js';
import {everyEngine, postgresEngines, serverEngines, testOn} from '../helpers/engines.js';
import {candies, make, names, objects, range, stored, trigger} from './support.js';

testOn(everyEngine, 'only writes the columns that it names, and the others stay pending', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture);
	const [record] = await db.insert([db.new('candy', {name: 'a', weight: 2, note: 'n'})], {only: ['name']});
	t.deepEqual(record.changed(), ['weight', 'note']);
	await db.update([record], {only: ['weight']});
	t.deepEqual(record.changed(), ['note']);
	await db.upsert([record.set('weight', 3)], {only: ['weight']});
	t.deepEqual([record.get('note'), record.changed()], ['n', ['note']]);
	t.deepEqual(await stored(db, 'candy'), [{id: 1, name: 'a', weight: 3, note: null}]);
	await t.throwsAsync(db.update([record], {only: ['nots']}), {instanceOf: SchemaError, message: /"note"/});
});

testOn(everyEngine, 'onConflict skips the records that collide, and hides no other error', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture, 'a');
	const ignore = {onConflict: 'ignore'} as const;
	const records = make(db, 'candy', [
		{name: 'a'},
		{id: 1, name: 'b'},
		{name: 'b', weight: 2},
		{name: 'b'},
		{name: 'c'},
	]);
	const written = await db.insert(records, ignore);
	t.deepEqual(
		records.map(record => record.isNew),
		[true, true, false, true, false],
	);
	t.deepEqual(objects(written), (await stored(db, 'candy', 'name')).slice(1));
	t.deepEqual(await db.transaction(() => db.insert([records[0]], ignore)), []);
	await t.throwsAsync(db.insert(make(db, 'candy', [{name: 'd'}, {name: 'e', weight: 0}]), ignore), {
		instanceOf: CheckViolationError,
	});
	await t.throwsAsync(db.insert([db.new('candy', {weight: 1})], ignore), {instanceOf: NotNullViolationError});
	t.deepEqual(await names(db), ['a', 'b', 'c']);
});

testOn(everyEngine, 'onConflict does not hide a collision in what a trigger writes', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture, 'a');
	await db.exec('CREATE TABLE audit (id integer PRIMARY KEY); INSERT INTO audit VALUES (7)');
	const body = 'INSERT INTO audit VALUES (NEW.id)';
	await trigger(fixture, 'AFTER INSERT ON candy', body, body);
	const insert = (...ids: number[]) =>
		db.insert(
			ids.map(id => db.new('candy', {id, name: `n${id}`})),
			{onConflict: 'ignore'},
		);
	await t.throwsAsync(insert(6, 7), {instanceOf: UniqueViolationError});
	t.like(objects(await insert(1, 8)), [{id: 8}]);
	t.deepEqual(await names(db), ['a', 'n8']);
});

testOn(everyEngine, 'upsert never overwrites a row that collides on another key', async (t, fixture) => {
	const {db} = fixture;
	const before = objects(await candies(fixture, 'a', 'b'));
	for (const rows of [
		[{id: 9, name: 'a', weight: 5}],
		[
			{id: 8, name: 'c'},
			{id: 9, name: 'a'},
		],
		[{id: 2, name: 'a'}],
	]) {
		const error = await t.throwsAsync(db.upsert(make(db, 'candy', rows)), {instanceOf: UniqueViolationError});
		t.like(error, {constraint: 'candy_name', table: 'candy', column: 'name'});
	}

	await t.throwsAsync(db.upsert([db.new('candy', {id: 1, name: 'z'})], {on: ['name']}), {
		instanceOf: UniqueViolationError,
	});
	await t.throwsAsync(db.upsert([db.new('candy', {name: 'z'})], {on: ['weight']}), {instanceOf: SchemaError});
	t.deepEqual(await stored(db, 'candy'), before);
});

testOn(everyEngine, 'upsert keeps unset columns, and with replace resets them', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture);
	await db.upsert(
		make(
			db,
			'candy',
			['a', 'b'].map(name => ({name, weight: 5, note: 'old'})),
		),
	);
	const again = (replace: boolean) =>
		db.upsert(make(db, 'candy', [{name: 'a'}, {name: 'b', note: 'new'}]), {on: ['name'], replace});
	t.deepEqual(objects(await again(false)), [
		{id: 1, name: 'a', weight: 5, note: 'old'},
		{id: 2, name: 'b', weight: 5, note: 'new'},
	]);
	t.deepEqual(objects(await again(true)), [
		{id: 1, name: 'a', weight: 1, note: null},
		{id: 2, name: 'b', weight: 1, note: 'new'},
	]);
});

testOn(serverEngines, 'upserts of the same keys from many connections all succeed', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture);
	const records = await Promise.all(
		range(8, 1).map(weight => db.upsert(db.new('candy', {id: 1, name: `n${weight}`, weight}))),
	);
	t.deepEqual(
		records.map(([record]) => record.get('weight')),
		range(8, 1),
	);
	t.is(await db.from('candy').count(), 1);
});

testOn(serverEngines, 'with returning off, a role that may not read can write', async (t, fixture) => {
	const {db, pick, url, open, isPostgres} = fixture;
	await candies(fixture, 'a', 'b');
	const [username, password] = [`writer_${randomBytes(4).toString('hex')}`, randomBytes(9).toString('hex')];
	await db.exec(
		pick(`CREATE ROLE ${username} LOGIN PASSWORD '${password}'`, `CREATE USER ${username} IDENTIFIED BY '${password}'`),
	);
	t.teardown(() => db.exec(pick(`DROP OWNED BY ${username}; DROP ROLE ${username}`, `DROP USER ${username}`)));
	await db.exec(`GRANT INSERT, UPDATE, DELETE ON candy TO ${username}`);
	const blind = await open({}, Object.assign(new URL(url), {username, password}).href);
	const off = {returning: false};
	await t.throwsAsync(blind.insert(blind.new('candy', {name: 'c'})), {instanceOf: DatabaseError, message: /denied/});
	const [one] = await blind.insert([blind.new('candy', {name: 'c'})], off);
	t.deepEqual([one.isNew, one.toObject()], [false, {name: 'c'}]);
	t.throws(() => one.get('id'), {instanceOf: UsageError, message: /not loaded/});
	await blind.insert(make(blind, 'candy', [{name: 'd'}, {name: 'e'}]), off);
	const some = await blind.insert(make(blind, 'candy', [{name: 'a'}, {name: 'f'}]), {...off, onConflict: 'ignore'});
	t.deepEqual(objects(some), [{name: 'f'}]);
	t.is(await blind.copy('candy', [{name: 'g'}]), 1);

	// Finding a row takes the right to read its key.
	await db.exec(`GRANT SELECT (id) ON candy TO ${username}`);
	const keyed = await blind.update(
		make(blind, 'candy', [
			{id: 1, weight: 2},
			{id: 2, weight: 3},
		]),
		off,
	);
	t.deepEqual(await db.from('candy').orderBy('id').limit(2).pluck('weight'), [2, 3]);
	await blind.delete(keyed);
	t.deepEqual(await names(db), ['c', 'd', 'e', 'f', 'g']);
	if (isPostgres) await t.throwsAsync(blind.from('candy').fetch(), {message: /denied/});
});

testOn(postgresEngines, 'an identity that is always generated takes a value only when asked to', async (t, {db}) => {
	await db.exec('CREATE TABLE ticket (id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY, n integer)');
	await t.throwsAsync(db.insert(db.new('ticket', {id: 5})), {instanceOf: UsageError, message: /overrideIdentity/});
	await db.insert(make(db, 'ticket', [{id: 5}, {n: 1}]), {overrideIdentity: true});
	await db.save(make(db, 'ticket', [{id: 6}, {id: 7}]), {overrideIdentity: true});
	await db.upsert(make(db, 'ticket', [{id: 5, n: 2}, {id: 8, n: 3}, {id: 6}]));
	await db.copy('ticket', [{id: 9}]);
	await db.copy('ticket', [{id: 10}, {n: 4}]);
	t.deepEqual(await db.from('ticket').orderBy('id').pluck('id'), [1, 2, 5, 6, 7, 8, 9, 10]);
});

testOn(everyEngine, 'a lost race on the version column is a StaleRecordError', async (t, fixture) => {
	await fixture.db.exec(`CREATE TABLE doc (id ${fixture.serial}, n integer, version integer NOT NULL)`);
	const db = await fixture.open({versionColumn: 'version'});
	const mine = await db.insert(make(db, 'doc', [{n: 0}, {n: 0}]));
	const theirs = await db.from('doc').getOrThrow(2);
	await db.update(theirs.set('n', 1));
	t.is(theirs.get('version'), 2);
	for (const record of mine) record.set('n', 5);
	for (const method of ['update', 'save', 'upsert', 'delete'] as const) {
		t.like(await t.throwsAsync(db[method](mine), {instanceOf: StaleRecordError}), {recordIndex: 1});
		await t.throwsAsync(db[method](mine[1]), {instanceOf: StaleRecordError, message: /no longer at version 1/});
	}

	t.deepEqual(await db.from('doc').orderBy('id').pluck('n'), [0, 1]);
	await db.upsert(db.new('doc', {id: 9}), theirs.set('n', 2), db.new('doc', {id: 2, n: 3}));
	await t.throwsAsync(db.update(db.new('doc', {id: 2, n: 4})), {instanceOf: UsageError, message: /version/});
	await db.update(db.new('doc', {id: 2, n: 4, version: 4}));
	t.deepEqual((await db.from('doc').getOrThrow(2)).toObject(), {id: 2, n: 4, version: 5});
});

testOn(
	serverEngines,
	'the defaults option fills what is unset at insert, and displaces nothing',
	async (t, fixture) => {
		await candies(fixture, 'a');
		const db = await fixture.open({defaults: {candy: {note: () => 'filled'}}});
		await db.insert(make(db, 'candy', [{name: 'b'}, {name: 'c', note: null}]));
		await db.upsert(make(db, 'candy', [{name: 'a'}, {name: 'd'}]), {on: ['name']});
		await db.copy('candy', [{name: 'e'}]);
		t.deepEqual(await db.from('candy').orderBy('name').pluck('note'), [null, 'filled', null, 'filled', 'filled']);
	},
);

testOn(
	serverEngines,
	'bad arguments and an aborted signal stop a write before it sends anything',
	async (t, fixture) => {
		const {db, sent, open} = fixture;
		const [record] = await candies(fixture, 'a');
		const other = await open();
		sent.length = 0;
		const refused = (write: Promise<unknown>, message: RegExp) =>
			t.throwsAsync(write, {instanceOf: UsageError, message});
		await refused(db.insert({name: 'b'} as never), /db\.new/);
		await refused(db.insert(other.new('candy')), /another Database/);
		await refused(db.insert([record], {onconflict: 'ignore'} as never), /"onConflict"/);
		await refused(db.update([record], {only: 'name'} as never), /array of column names/);
		await refused(db.update(db.new('candy', {name: 'b'})), /id is not set/);
		await refused(db.copy('candy', [], {onProgress: 1} as never), /function/);
		await refused(db.copy('candy', 'rows' as never), /iterable/);
		await t.throwsAsync(db.delete([record], {signal: AbortSignal.abort(new Error('Stop'))}), {message: 'Stop'});
		t.deepEqual(await db.insert([]), []);
		t.deepEqual(sent, []);
	},
);
