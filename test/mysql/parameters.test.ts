import {JsonNumber, ValueError, contains, gt, lt, not, sql, types} from '../../source/index.js';
import {scalar} from '../connection/support.js';
import {everyEngine, mysqlEngines, testOn} from '../helpers/engines.js';
import {ids, pagedIds, range} from '../query/support.js';

testOn(mysqlEngines, 'BIGINT UNSIGNED keys from 2^63 are found by every call', async (t, {db}) => {
	const keys = [2n ** 63n - 1n, 2n ** 63n, 2n ** 63n + 1n, 2n ** 64n - 1n];
	await db.exec(
		`CREATE TABLE t (id bigint unsigned PRIMARY KEY, n int, up bigint unsigned, FOREIGN KEY (up) REFERENCES t (id))`,
	);
	const table = db.from('t');
	for (const [n, id] of keys.entries()) await db.exec('INSERT INTO t VALUES ($1, $2, $1)', id, n);
	for (const [n, id] of keys.entries()) {
		const record = await table.getOrThrow(id);
		t.is(record.get('n'), n);
		t.deepEqual(await ids(table.where({id: [id, 5n]})), [id]);
		t.deepEqual(await ids(table.where({id: [id, ...range(1000).map(BigInt)]})), [id]);
		t.deepEqual(await ids(table.where({id: gt(id)})), keys.slice(n + 1));
		t.deepEqual(await ids(table.where('id = $1', id)), [id]);
		t.deepEqual(await ids(table.where('id + 0 = $1 + 0', id)), [id]);
		t.deepEqual(await ids(table.where('id = CAST($1 AS UNSIGNED)', id)), [id]);
		await db.update(record.set('n', n + 10));
	}

	t.is(await table.get(2n ** 63n + 5n), undefined);
	t.deepEqual(await pagedIds(table.orderBy('id'), 1), keys);
	t.deepEqual(await table.orderBy('id').pluck('n'), [10, 11, 12, 13]);
});

testOn(mysqlEngines, 'a SET with 64 labels is paged in order, or not at all', async (t, {db, engine}) => {
	await db.exec(`CREATE TABLE t (id int PRIMARY KEY, s set(${range(64).map(n => `'l${n}'`)}));
		INSERT INTO t VALUES (1, 'l63'), (2, 'l64'), (3, 'l1,l64')`);
	const paged = pagedIds(db.from('t').orderBy('s'), 1);
	if (engine === 'mysql') await t.throwsAsync(paged, {message: /MySQL does not sort a SET of 64/});
	else t.deepEqual(await paged, [1, 2, 3]);
});

testOn(mysqlEngines, 'a value given to a JSON function keeps its JSON type', async (t, {db}) => {
	await db.exec("CREATE TABLE t (id int PRIMARY KEY, doc json); INSERT INTO t VALUES (1, '{}')");
	const big = 2n ** 64n - 1n;
	for (const value of [5, '5', -2.5, 1e300, true, false, null, {a: [1]}, ['b'], new JsonNumber(String(big))]) {
		await db.exec("UPDATE t SET doc = JSON_SET('{}', '$.v', $1)", value);
		t.deepEqual(await db.from('t').pluck('doc'), [{v: value}]);
		await db
			.from('t')
			.all()
			.update({doc: sql`JSON_OBJECT(${7}, JSON_ARRAY(${value}, (${value})))`});
		t.deepEqual(await db.from('t').pluck('doc'), [{7: [value, value]}]);
	}

	await db.exec("UPDATE t SET doc = JSON_ARRAY_APPEND('[]', '$', COALESCE($1, 0), '$', $2)", 3, 4n);
	t.deepEqual(await db.from('t').pluck('doc'), [[3, 4]]);
	await db.exec('UPDATE t SET doc = JSON_ARRAY(GREATEST($1, $2), NULLIF($1, 0), (SELECT $2))', 5, 10);
	t.deepEqual(await db.from('t').pluck('doc'), [[10, 5, 10]]);
	for (const value of [5, true]) {
		await db.exec('UPDATE t SET doc = $1', value);
		t.deepEqual(await db.from('t').pluck('doc'), [value]);
	}
});

testOn(mysqlEngines, 'a value is compared with what a JSON function gives as its own type', async (t, {db, engine}) => {
	await db.exec(`CREATE TABLE t (id int PRIMARY KEY, doc json);
		INSERT INTO t VALUES (1, '{"n": 10, "ok": true, "s": "x"}'), (2, '{"n": 3, "ok": false, "s": "y"}'), (3, '{"n": 7.5, "s": 0}')`);
	const found = (text: string, ...values: unknown[]) => ids(db.from('t').where(text, ...values));
	const readers = [
		'JSON_EXTRACT(doc, #)',
		'JSON_VALUE(doc, #)',
		'(JSON_EXTRACT(doc, #))',
		'JSON_UNQUOTE(JSON_EXTRACT(t.doc, #))',
	];
	for (const reader of engine === 'mysql' ? [...readers, '(doc->#)', 'doc->#', 't.`doc`->>#'] : readers) {
		const [n, ok, s] = ['n', 'ok', 's'].map(key => reader.replace('#', () => `'$.${key}'`));
		t.deepEqual(await found(`${n} > $1`, 5), [1, 3], n);
		t.deepEqual(await found(`$1 >= ${n}`, 7.5), [2, 3], n);
		t.deepEqual(await found(`${n} BETWEEN $1 AND $2`, 4, 10n), [1, 3], n);
		t.deepEqual(await found(`${n} = $1`, 10), [1], n);
		t.deepEqual(await found(`${n} NOT IN ($1, $2)`, 3, 7.5), [1], n);
		t.deepEqual(await found(`${ok} = $1`, true), [1], ok);
		t.deepEqual(await found(`${s} = $1`, 0), [3], s);
	}

	t.deepEqual(await found("COALESCE(JSON_EXTRACT(doc, '$.n'), 0) > $1", 5), [1, 3]);
	t.deepEqual(await found("JSON_CONTAINS(doc, $1, '$.ok')", false), [2]);
	t.deepEqual(await found('JSON_CONTAINS(doc, $1)', {n: 3}), [2]);
});

testOn(everyEngine, 'a number inside JSON keeps every digit, or is refused by its column', async (t, fixture) => {
	const {db, engine} = fixture;
	await db.exec(
		'CREATE TABLE t (id integer PRIMARY KEY, doc json); CREATE TABLE twin (id integer PRIMARY KEY, doc json)',
	);
	const table = db.from('t');
	const kept = [new JsonNumber('18446744073709551615'), new JsonNumber('-9223372036854775807'), 1e21, 0.1 + 0.2, -0];
	await db.insert(db.new('t', {id: 1, doc: [...kept, '0.12345678901234567890123 " 1e999']}));
	t.deepEqual(((await table.getOrThrow(1)).get('doc') as unknown[]).slice(0, -1), kept);
	const plain = await fixture.open({types: {'twin.doc': types.json}});
	let copies = 0;
	for (const digits of ['0.12345678901234567890123', '18446744073709551617', '-9223372036854775809', '1e-400']) {
		const doc = {a: [new JsonNumber(digits)]};
		const writes = [
			() => db.upsert(db.new('t', {id: 1, doc})),
			() => table.all().update({doc}),
			() => db.exec('UPDATE t SET doc = $1', doc),
			() => db.exec('UPDATE t SET doc = $1', engine === 'mysql' ? `{"a": [${digits}]}` : doc),
			() => db.copy('twin', [{id: ++copies, doc}]),
			() => plain.upsert(plain.new('twin', {id: 0, doc})),
		];
		for (const write of writes) {
			if (engine !== 'mysql') await write();
			else await t.throwsAsync(async () => write(), {instanceOf: ValueError, message: /(?:doc|\$1).*would round/});
		}

		if (engine !== 'mysql') t.deepEqual(await table.pluck('doc'), [doc]);
	}
});

testOn(['mysql'], 'a decimal that the server put into JSON is not rounded by a copy or a filter', async (t, {db}) => {
	await db.exec(`CREATE TABLE t (id int PRIMARY KEY, doc json, n int);
		INSERT INTO t VALUES (1, JSON_ARRAY(0.12345678901234567890123), 0)`);
	const record = await db.from('t').getOrThrow(1);
	const doc = [new JsonNumber('0.12345678901234567890123')];
	t.deepEqual(record.get('doc'), doc);
	await db.update(record.set('n', 1));
	t.deepEqual(await db.from('t').pluck('doc'), [doc]);
	const refusal = {instanceOf: ValueError, message: /t\.doc: MySQL would round/};
	await t.throwsAsync(db.insert(db.new('t', record).set('id', 2)), refusal);
	await t.throwsAsync(db.upsert(record), refusal);
	await t.throwsAsync(
		db
			.from('t')
			.where({doc: contains(doc)})
			.count(),
		refusal,
	);
});

testOn(everyEngine, 'setting JSON to the value that it was given is no change', async (t, {db, pick}) => {
	await db.exec(`CREATE TABLE t (id integer PRIMARY KEY, doc ${pick('jsonb', 'json')})`);
	const doc = {weave: 'twill', ply: {z: 1, a: [2]}};
	await db.insert(db.new('t', {id: 1, doc}));
	const record = await db.from('t').getOrThrow(1);
	t.deepEqual(record.set('doc', doc).changed(), []);
	t.deepEqual(record.set('doc', {...doc, weave: 'satin'}).changed(), ['doc']);
});

testOn(mysqlEngines, 'a number in plain SQL is stored in a BIT or a YEAR as that number', async (t, {db}) => {
	await db.exec('CREATE TABLE t (id int PRIMARY KEY, bits bit(64), era year)');
	for (const bits of [5n, 49, 2n ** 64n - 1n]) {
		for (const text of [
			'REPLACE t VALUES (1, $1, $2)',
			'REPLACE t (era, id, bits) SELECT $2, 1, $1',
			'UPDATE t SET bits = COALESCE($1, bits), era = CASE WHEN id = 1 THEN $2 END',
		]) {
			await db.exec('REPLACE t VALUES (1, 0, 1999)');
			await db.exec(text, bits, 0);
			t.deepEqual(await db.from('t').rows(), [{id: 1, bits: BigInt(bits), era: 0}], text);
		}
	}
});

testOn(mysqlEngines, 'the year 0 is not the year 2000 to any filter', async (t, {db}) => {
	await db.exec('CREATE TABLE t (id int PRIMARY KEY, era year); INSERT INTO t VALUES (1, 0), (2, 2000), (3, 1999)');
	const table = db.from('t');
	for (const others of [[1999], [1999, ...range(1000).map(() => 1901)]]) {
		t.deepEqual(await ids(table.where({era: [0, ...others]})), [1, 3]);
		t.deepEqual(await ids(table.where({era: not([0, ...others])})), [2]);
	}

	t.deepEqual(await ids(table.where({era: lt(1901)})), [1]);
	t.deepEqual(await ids(table.where('era = $1', 0)), [1]);
	t.deepEqual(await ids(table.where('era IN ($1, $2)', 0, 1999)), [1, 3]);
});

testOn(mysqlEngines, 'a parameter does not take the type that it had the time before', async (t, {open}) => {
	const db = await open({pool: {max: 1}});
	await db.exec('CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, word varchar(30))');
	const bytes = Buffer.from([0xff, 0, 0x80, 0x41]);
	for (const value of [5, '007', 1.5, '1e3', 10 ** 15]) await db.exec('INSERT INTO t (word) VALUES ($1)', value);
	t.deepEqual(await db.from('t').orderBy('id').pluck('word'), ['5', '007', '1.5', '1e3', '1000000000000000']);
	for (const value of ['é', bytes, 'é'])
		for (const text of ['SELECT $1', 'SELECT IF(1, $1, $1)']) t.deepEqual(await scalar(db, text, value), value);
});

testOn(
	mysqlEngines,
	'a number in plain SQL names a label, finds a BIT key, and stays whole in text',
	async (t, {db}) => {
		await db.exec("CREATE TABLE t (bits bit(16) PRIMARY KEY, grade enum('3', '2', '1'), doc text)");
		const doc = {n: 10n ** 30n + 1n};
		await db.exec('INSERT INTO t VALUES ($1, $2, $3)', 5, 1n, doc);
		await db.exec('INSERT INTO t SELECT $1, IF(1, $2, $2), NULL', 6n, 1);
		const found = db.from('t').where('bits IN ($1, $2)', 5, 6n).orderBy('bits');
		t.deepEqual(await found.rows(), [
			{bits: 5n, grade: '1', doc: `{"n":${doc.n}}`},
			{bits: 6n, grade: '1', doc: null},
		]);
	},
);
