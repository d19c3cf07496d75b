import {startServer} from '../../scripts/servers/index.js';
import {UniqueViolationError, ValueError} from '../../source/index.js';
import {everyEngine, mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';
import {candies, make, objects, proxied, range, stored} from './support.js';

testOn(everyEngine, '10,000 records that differ in values and in columns take few statements', async (t, fixture) => {
	const {db, sent, serial} = fixture;
	const optional = ['a', 'b', 'c', 'd'];
	await db.exec(`CREATE TABLE wide (id ${serial}, ${optional.map(name => `${name} integer DEFAULT -1`).join(', ')})`);
	const some = (bits: number, value: number) =>
		Object.fromEntries(optional.filter((_, bit) => bits & (1 << bit)).map(name => [name, value]));
	const expected = range(10_000).map(n => ({id: n + 1, a: -1, b: -1, c: -1, d: -1, ...some(n, n)}));
	const check = async (most: number, write: () => Promise<unknown>) => {
		sent.length = 0;
		await write();
		t.true(sent.length <= most, `${sent.length} statements`);
	};

	let records = range(10_000).map(n => db.new('wide', some(n, n)));
	await check(32, () => db.insert(records));
	t.is(JSON.stringify(records), JSON.stringify(expected));
	for (const [n, record] of records.entries()) record.assign(some(n >> 1, n + 1));
	for (const [n, row] of expected.entries()) Object.assign(row, some(n >> 1, n + 1));
	await check(4, () => db.update(records));
	t.is(JSON.stringify(records), JSON.stringify(expected));
	records = range(10_000).map(n => db.new('wide', {id: n + 1, ...some(n % 4, n + 2)}));
	for (const [n, row] of expected.entries()) Object.assign(row, some(n % 4, n + 2));
	await check(18, () => db.upsert(records));
	t.is(JSON.stringify(records), JSON.stringify(expected));
	t.is(JSON.stringify(await stored(db, 'wide')), JSON.stringify(expected));
	await check(4, () => db.delete(records));
	t.is(await db.from('wide').count(), 0);
});

testOn(everyEngine, 'parents and children given in turns take few statements', async (t, {db, sent}) => {
	await db.exec(`CREATE TABLE box (id integer PRIMARY KEY, label varchar(9) UNIQUE);
		CREATE TABLE item (id integer PRIMARY KEY, box_id integer NOT NULL, FOREIGN KEY (box_id) REFERENCES box (id))`);
	const pairs = (ids: number[]) =>
		ids.flatMap(id => [db.new('box', {id, label: `b${id}`}), db.new('item', {id, box_id: id})]);
	const records = pairs(range(300));
	const relabel = (n: number) => (n % 2 ? {box_id: 0} : {label: `c${n}`});
	for (const write of [
		() => db.insert(records),
		() => db.upsert(pairs(range(600))),
		() => db.update(records.map((record, n) => record.assign(relabel(n)))),
		() => db.update(records.map((record, n) => (n % 2 ? record.set('box_id', record.get('id')) : record))),
		() => db.delete(records.toReversed()),
	]) {
		sent.length = 0;
		await write();
		t.true(sent.length <= 8, `${String(write)}: ${sent.length} statements`);
	}

	t.deepEqual([await db.from('box').count(), await db.from('item').count()], [300, 300]);
});

testOn(everyEngine, 'new and loaded records given in turns take few statements', async (t, fixture) => {
	const {db, sent} = fixture;
	const loaded = await candies(fixture, ...range(200).map(n => `a${n}`));
	await db.save(loaded.flatMap((record, n) => [record.set('name', `b${n}`), db.new('candy', {name: `a${n}`})]));
	t.true(sent.length <= 8, `${sent.length} statements`);
	sent.length = 0;
	await db.upsert(loaded.flatMap((record, n) => [db.new('candy', {name: `c${n}`}), record.set('weight', 2)]));
	t.true(sent.length <= 12, `${sent.length} statements`);
	t.is(await db.from('candy').count(), 600);
});

testOn(serverEngines, '200,000 records in one call are all stored, or none', async (t, {db, serial}) => {
	await db.exec(`CREATE TABLE big (id ${serial}, n integer UNIQUE)`);
	const records = range(200_000).map(n => db.new('big', {n}));
	await t.throwsAsync(db.insert([...records.slice(0, 5000), db.new('big', {n: 0})]), {
		instanceOf: UniqueViolationError,
	});
	t.is(await db.from('big').count(), 0);
	t.true(records.every(record => record.isNew));
	await db.insert(records);
	t.true(records.every((record, n) => !record.isNew && record.get('n') === n));
	t.is(await db.from('big').count(), 200_000);
});

testOn(everyEngine, 'a wide table stays within the limit on parameters', async (t, {db}) => {
	const columns = range(150).map(n => `c${n}`);
	await db.exec(`CREATE TABLE wide (id integer PRIMARY KEY, ${columns.map(name => `${name} integer`).join(', ')})`);
	const records = range(500).map(id => db.new('wide', [id, ...range(150).map(n => (n === id ? undefined : n))]));
	await db.insert(records);
	t.deepEqual([records[7].get('c7'), records[499].get('c149'), await db.from('wide').count()], [null, 149, 500]);
});

testOn(serverEngines, 'a write of one record is one round trip', async (t, fixture) => {
	await candies(fixture);
	const {db, proxy} = await proxied(t, fixture);
	const trips = async (name: string) => {
		const record = db.new('candy', {name});
		const counts = [];
		for (const write of [
			() => db.insert(record),
			() => db.upsert(record.set('weight', 2)),
			() => db.update([record.set('weight', 3)], {returning: false}),
			() => db.update(record.set('weight', 4)),
			() => db.delete(record),
		]) {
			const before = proxy.roundTrips;
			await write();
			counts.push(proxy.roundTrips - before);
		}

		return counts;
	};

	// MariaDB prepares a statement in a round trip of its own, and has no UPDATE … RETURNING. MySQL has none at all.
	await trips('First');
	t.deepEqual(await trips('Second'), fixture.engine === 'mysql' ? [2, 4, 1, 2, 1] : [1, 1, 1, fixture.pick(1, 2), 1]);
});

testOn(mysqlEngines, 'chunks respect a small max_allowed_packet', async (t, {open, engine}) => {
	const server = await startServer(engine, {settings: {max_allowed_packet: '64K'}});
	const db = await open({}, server.url);
	t.teardown(() => db.close().then(() => server.stop()));
	await db.exec('CREATE TABLE page (id varchar(100) PRIMARY KEY, body mediumtext, scan mediumblob)');
	const row = (n: number, filler: string) => ({
		id: String(n).padStart(100, '0'),
		body: filler.repeat(300),
		scan: Buffer.alloc(300, n),
	});
	const rows = (filler: string) => range(700).map(n => row(n, filler));
	const records = await db.insert(make(db, 'page', rows('🍬')));
	await db.update(records.map(record => record.set('body', '\u0001'.repeat(300))));
	t.deepEqual(objects(records), rows('\u0001'));
	t.deepEqual(objects(await db.upsert(make(db, 'page', rows('"')))), rows('"'));
	t.deepEqual(await db.insert(make(db, 'page', rows('x')), {onConflict: 'ignore'}), []);
	await db.delete(records);
	t.is(await db.copy('page', rows('é')), 700);
	await t.throwsAsync(db.insert(make(db, 'page', [{id: 'a'}, {id: 'b', body: 'x'.repeat(70_000)}])), {
		instanceOf: ValueError,
		message: /max_allowed_packet/,
	});
	t.is(await db.from('page').count(), 700);
});
