import {setTimeout as delay} from 'node:timers/promises';
import {Range, SchemaError, ValueError, gt, types} from '../../source/index.js';
import {everyEngine, mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';

const cents = types.custom({
	decode: text => ({cents: Math.round(Number(text) * 100)}),
	encode: (money: {cents: number}) => (money.cents / 100).toFixed(2),
});
const tag = types.custom({decode: text => new URL(`tag:${text}`), encode: (url: URL) => url.pathname});

testOn(everyEngine, 'a replaced mapping holds in reads, writes, filters and keys', async (t, fixture) => {
	await fixture.db.exec(
		'CREATE TABLE t (code varchar(9) PRIMARY KEY, n bigint, price decimal(6, 2), other decimal(6, 2))',
	);
	const db = await fixture.open({types: {bigint: types.safeInteger, 't.price': cents, 't.code': tag}});
	const [a, b] = [new URL('tag:a'), new URL('tag:b')];
	const records = await db.insert([a, b].map((code, n) => db.new('t', {code, n, price: {cents: 150}, other: 1})));
	for (const record of records) record.get('price').cents += record.get('n') + 1;
	await db.update(records);
	await db.upsert(records.map(record => record.set('n', record.get('n') + 10)));
	t.deepEqual((await db.from('t').getOrThrow(b)).toJSON(), {code: 'tag:b', n: 11, price: {cents: 152}, other: '1.00'});
	t.deepEqual(
		await db
			.from('t')
			.where({price: gt({cents: 151})})
			.pluck('n'),
		[11],
	);
	t.deepEqual(
		await db
			.from('t')
			.where({code: a, price: {cents: 151}})
			.pluck('n'),
		[10],
	);
	t.is((await db.query('SELECT n FROM t ORDER BY n'))[0].get('n'), 10);
	t.is((await fixture.db.from('t').getOrThrow('a')).get('n'), 10n, 'another database keeps its own mapping');
	await db.delete(records[0]);

	await db.exec('UPDATE t SET n = 9007199254740993');
	const [large] = await db.from('t').fetch();
	t.throws(() => large.get('n'), {instanceOf: ValueError, message: /t\.n.*2\^53/});
	t.throws(() => large.set('price', 'x' as never).set('code', 5), {instanceOf: ValueError, message: /t\.(price|code)/});
});

testOn(['postgres'], 'a type is replaced at any depth, by any of its names', async (t, fixture) => {
	await fixture.db.exec(`
		CREATE DOMAIN price AS numeric(6, 2); CREATE TYPE item AS (ids bigint[], span int8range, prices price[]);
		CREATE TABLE t (items item[], plain numeric)`);
	const row = {items: [{ids: [1], span: new Range({lower: 2}), prices: [{cents: 5}]}], plain: '1.5'};
	for (const [integer, domain] of [
		['int8', 'price'],
		['bigint', 'public.price'],
	]) {
		const db = await fixture.open({types: {[integer]: types.safeInteger, [domain]: cents}});
		t.deepEqual((await db.insert(db.new('t', row)))[0].toObject(), row);
		t.deepEqual((await db.query('SELECT $1::item[] AS v', row.items))[0].get('v'), row.items);
	}
});

testOn(mysqlEngines, "the built-in types fit MySQL's columns, and a column's own wins", async (t, fixture) => {
	await fixture.db
		.exec(`CREATE TABLE t (id int PRIMARY KEY, flag tinyint(1), yes int, doc text, at datetime, bits bit(9),
		word varbinary(9), raw varbinary(9), hex blob, price float)`);
	const hex = types.custom({decode: text => text.slice(2), encode: (digits: string) => `\\x${digits}`});
	const byColumn = {'t.yes': types.boolean, 't.doc': types.json, 't.raw': types.bytea, 't.price': cents};
	const db = await fixture.open({
		types: {
			'tinyint(1)': types.integer,
			datetime: types.text,
			bit: types.integer,
			varbinary: types.text,
			blob: hex,
			...byColumn,
		},
	});
	const row = {
		flag: 1,
		yes: true,
		doc: {a: 1},
		at: '2024-03-10 02:30:00',
		bits: 257,
		word: 'é',
		raw: Buffer.from([255]),
		hex: '00ff',
		price: {cents: 110},
	};
	await db.insert(db.new('t', {id: 1, ...row}), db.new('t', {id: 2}), db.new('t', {id: 3}));
	await db.update([2, 3].map(id => db.new('t', {id, ...row})));
	t.deepEqual(
		await db.from('t').where(row).orderBy('id').rows(),
		[1, 2, 3].map(id => ({id, ...row})),
	);
	t.like((await fixture.db.from('t').getOrThrow(3)).toObject(), {yes: 1, raw: Buffer.from([255]), price: 1.1});
});

testOn(serverEngines, 'an option that names an unknown column is refused at open', async (t, {db, open}) => {
	await db.exec('CREATE TABLE t (name text)');
	const expected = {instanceOf: SchemaError, message: /"nme".*Did you mean "name"/};
	await t.throwsAsync(open({types: {'t.nme': types.text}}), expected);
	await t.throwsAsync(open({defaults: {t: {nme: () => 1}}}), expected);
});

testOn(everyEngine, 'camel naming holds for columns, keys, results and composite fields', async (t, fixture) => {
	const {pick} = fixture;
	await fixture.db.exec(`${pick('CREATE TYPE full_name AS (first_name text);', '')}
		CREATE TABLE sweet_shop (shop_id integer PRIMARY KEY, main_shop_id integer,
			owner_name ${pick('full_name', 'json')}, raw_doc json, FOREIGN KEY (main_shop_id) REFERENCES sweet_shop (shop_id))`);
	const db = await fixture.open({naming: 'camel'});
	const row = {shopId: 1, mainShopId: null, ownerName: {firstName: 'Ann'}, rawDoc: {snake_key: 1}};
	const [shop] = await db.insert(db.new('sweet_shop', row));
	await db.update(shop.set('mainShopId', 1));
	t.deepEqual(await db.from('sweet_shop').where({mainShopId: 1}).orderBy('shopId').rows(), [{...row, mainShopId: 1}]);
	t.deepEqual((await db.query('SELECT shop_id FROM sweet_shop'))[0].toObject(), {shopId: 1});
	const {primaryKey, foreignKeys} = db.relation('sweet_shop');
	t.deepEqual([primaryKey, foreignKeys[0].columns], [['shopId'], ['mainShopId']]);
	t.throws(() => shop.get('shop_id'), {instanceOf: SchemaError, message: /Did you mean "shopId"/});

	await db.exec(`CREATE TABLE clash (a_b integer, ${pick('"aB"', 'aB')} integer)`);
	const clash = {instanceOf: SchemaError, message: /"a_b" and "aB"/};
	t.throws(() => db.relation('clash'), clash);
	const again = await fixture.open({naming: 'camel'});
	await t.throwsAsync(again.from('clash').rows(), clash);
	t.is(await again.from('sweet_shop').where({mainShopId: 1}).count(), 1);
});

testOn(serverEngines, 'defaults supply only what is unset, and only for a new row', async (t, fixture) => {
	await fixture.db.exec('CREATE TABLE t (id integer PRIMARY KEY, note varchar(3), n integer DEFAULT 7)');
	let next = 0;
	let note = 'new';
	const db = await fixture.open({defaults: {t: {id: () => ++next, note: () => note, n: () => undefined}}});
	const blank = db.new('t');
	t.is(blank.get('id'), undefined);
	await db.insert(blank, db.new('t', {id: 10, note: null}));
	t.deepEqual(blank.toObject(), {id: 1, note: 'new', n: 7});
	await db.save(db.new('t'));
	await db.copy('t', [{}]);
	await db.upsert(db.new('t', {id: 10, n: 1}), db.new('t', {id: 11, n: 1}));
	const query = db.from('t').orderBy('id');
	t.deepEqual(await query.pluck('id'), [1, 2, 3, 10, 11]);
	t.deepEqual(await query.pluck('note'), ['new', 'new', 'new', null, 'new']);
	note = 'too long';
	await t.throwsAsync(db.insert(db.new('t')), {instanceOf: ValueError, message: /t\.note/});
});

testOn(everyEngine, 'a key of types that names nothing gives a warning', async (t, {db, open, pick}) => {
	await db.exec('CREATE TABLE note (id bigint PRIMARY KEY)');
	const warnings: string[] = [];
	const hear = ({message}: Error) => warnings.push(/"(.*?)"/.exec(message)![1]);
	process.on('warning', hear);
	t.teardown(() => process.off('warning', hear));
	const keys = ['bigint', 'note.id', pick('pg_catalog.int2', 'tinyint(1)'), 'bigitn', 'nota.id'];
	await open({types: Object.fromEntries(keys.map(key => [key, types.safeInteger]))});
	await delay(1);
	t.deepEqual(warnings.sort(), ['bigitn', 'nota.id']);
});
