import {MigrationError, SchemaError, Timestamp, UsageError, types} from '../../source/index.js';
import {type TableDefinition, ensure} from '../../source/migrate/index.js';
import {everyEngine, postgresEngines, serverEngines, testOn} from '../helpers/engines.js';
import {available, scratchDatabase} from '../helpers/servers.js';
import {tablesOf} from './support.js';

const nothing = {statements: [], differences: []};
const id = {name: 'id', type: types.integer, identity: 'by default'} as const;
const shop: TableDefinition[] = [
	{
		name: 'candy',
		comment: "It's sweet",
		columns: [
			id,
			{name: 'name', type: types.text, nullable: false, comment: 'On the wrapper'},
			{name: 'maker_id', type: types.integer},
			{name: 'note', type: types.text, default: "'none'"},
			{name: 'made_at', type: types.timestamptz, nullable: false, default: 'now()'},
		],
		primaryKey: ['id'],
		uniqueKeys: [['name']],
		indexes: [['made_at', 'name']],
		foreignKeys: [{columns: ['maker_id'], target: 'maker', onDelete: 'cascade'}],
	},
	{
		name: 'maker',
		columns: [id, {name: 'best', type: types.text}],
		primaryKey: ['id'],
		foreignKeys: [{columns: ['best'], target: 'candy', targetColumns: ['name']}],
	},
];

testOn(everyEngine, 'tables that refer to each other are made once, as the dry run says', async (t, {db}) => {
	const planned = await ensure(db, shop, {dryRun: true});
	await db.refresh();
	t.deepEqual(tablesOf(db), []);
	t.deepEqual(await ensure(db, shop), planned);
	t.deepEqual(await ensure(db, shop), nothing);
	t.deepEqual(await ensure(db, db.relations()), nothing);
	t.like(db.relation('candy'), {comment: "It's sweet", primaryKey: ['id'], uniqueKeys: [['name']]});
	t.is(db.relation('candy').column('name').comment, 'On the wrapper');
	const [maker] = await db.insert(db.new('maker'));
	const [candy] = await db.insert(db.new('candy', {name: 'Gougat', maker_id: 1}));
	t.like(candy.toObject(), {id: 1, note: 'none'});
	await db.delete(maker);
	t.is(await db.from('candy').count(), 0);
});

testOn(everyEngine, 'each hand-made type holds its values', async (t, {db, isPostgres}) => {
	const moment = new Timestamp('2100-01-02T03:04:05.678901Z');
	const samples = {
		small: [types.smallint, -32_768],
		big: [types.bigint, 2n ** 63n - 1n],
		real: [types.real, 1.5],
		double: [types.double, 0.1],
		flag: [types.boolean, true],
		text: [types.text, '🍬'.repeat(20_000)],
		uuid: [types.uuid, '6ba7b810-9dad-11d1-80b4-00c04fd430c8'],
		bytes: [types.bytea, Buffer.from([0, 255])],
		date: [types.date, '2024-03-10'],
		local: [types.timestamp, moment],
		zoned: [types.timestamptz, moment],
		json: [types.json, {a: [1]}],
		hstore: [types.hstore, {a: 'b'}],
		price: [types.numeric(30, 2), '12345678901234567890.12'],
		varchar: [types.varchar(3), 'abc'],
		char: [types.char(2), 'ab'],
		mood: [types.enum("it's", 'b\\'), "it's"],
		moods: [types.array(types.enum('x', 'y')), ['y']],
		grid: [types.array(types.array(types.integer)), [[1], [2]]],
		['long'.repeat(15)]: [types.record({n: types.integer, e: types.enum('z')}), {n: 1, e: 'z'}],
		...(isPostgres && {span: [types.range(types.integer), null] as const}),
	} as const;
	const entries = Object.entries(samples);
	const tables = [
		{name: 'odd "`name', uniqueKeys: [['small']], columns: entries.map(([name, [type]]) => ({name, type}))},
	];
	await ensure(db, tables);
	t.deepEqual(await ensure(db, tables), nothing);
	const row = Object.fromEntries(entries.map(([name, [, value]]) => [name, value]));
	await db.insert(db.new(tables[0].name, row));
	t.deepEqual(await db.from(tables[0].name).rows(), [row]);
});

testOn(everyEngine, 'what is missing is added, and what differs is reported and left', async (t, {db, pick}) => {
	await db.exec('CREATE TABLE a (k integer PRIMARY KEY, n varchar(5), old integer); INSERT INTO a (k) VALUES (1)');
	const tables: TableDefinition[] = [
		{
			name: 'a',
			columns: [
				{name: 'k', type: types.integer, nullable: false, default: '1'},
				{name: 'n', type: types.varchar(9), nullable: false},
				{name: 'fresh', type: types.integer, nullable: false, default: '3 + 4'},
				{name: 'strict', type: types.integer, nullable: false},
			],
			primaryKey: ['n'],
			uniqueKeys: [['fresh'], ['strict']],
			indexes: [['n']],
		},
	];
	const {differences} = await ensure(db, tables);
	const varchar = pick('character varying', 'varchar');
	t.deepEqual(differences, [
		'a.k is a column with no default, and is defined as a column with a default.',
		`a.n is ${varchar}(5), and is defined as ${varchar}(9).`,
		'a.n is nullable, and is defined as NOT NULL.',
		'a.strict is missing, and needs a default: it is NOT NULL, and the table has rows.',
		'a.old is not in the definition.',
		'The primary key of a is (k), and is defined as (n).',
		'A key or index on a (strict) is missing, for want of strict.',
	]);
	t.deepEqual(await db.from('a').rows(), [{k: 1, n: null, old: null, fresh: 7}]);
	t.deepEqual(db.relation('a').uniqueKeys, [['fresh']]);
	t.deepEqual(await ensure(db, tables), {statements: [], differences});
});

testOn(serverEngines, 'an identity need not lead the primary key', async (t, {db}) => {
	await ensure(db, [{name: 'a', columns: [{name: 'day', type: types.date}, id], primaryKey: ['day', 'id']}]);
	const [record] = await db.insert(db.new('a', {day: '2024-03-10'}));
	t.is(record.get('id'), 1);
});

testOn(serverEngines, 'camel-case names become snake-case columns', async (t, {db, open}) => {
	const camel = await open({naming: 'camel'});
	await db.exec('CREATE TABLE a (line_2 integer)');
	const columns = ['line2', 'madeBy'].map(name => ({name, type: types.integer}));
	t.deepEqual((await ensure(camel, [{name: 'a', columns, uniqueKeys: [['line2', 'madeBy']]}])).differences, []);
	await ensure(db, [{...camel.relation('a'), name: 'b'}]);
	t.deepEqual(db.relation('b').uniqueKeys, [['line_2', 'made_by']]);
});

for (const origin of available(serverEngines)) {
	testOn(serverEngines, `the relations of another ${origin} database are definitions`, async (t, {db, open}) => {
		const scratch = await scratchDatabase(origin);
		const source = await open({}, scratch.url);
		const [prelude, key, mood, year] =
			origin === 'postgres'
				? ["CREATE TYPE mood AS ENUM ('sad', 'glad'); CREATE DOMAIN year AS integer;", 'serial', 'mood', 'year']
				: ['', 'integer AUTO_INCREMENT', "enum('sad', 'glad')", 'year'];
		await source.exec(`${prelude} CREATE TABLE z (id ${key} PRIMARY KEY);
			CREATE TABLE a (id ${key} PRIMARY KEY, z_id integer, mood ${mood} DEFAULT 'glad', born ${year}, ok boolean DEFAULT true,
				price decimal(5, 2) DEFAULT 1.5, at timestamp DEFAULT CURRENT_TIMESTAMP, FOREIGN KEY (z_id) REFERENCES z (id));
			CREATE VIEW v AS SELECT id FROM z`);
		await source.close();
		await scratch.drop();
		const differences = ['The view v is missing, and only tables are made.'];
		const first = (await ensure(db, source.relations())).differences;
		t.deepEqual(
			first.filter(text => !text.startsWith('a.mood is made with the collation utf8mb4_unicode_520_ci')),
			differences,
		);
		t.deepEqual(await ensure(db, source.relations()), {statements: [], differences});
		t.is(db.relation('a').foreignKeys[0].target, db.relation('z'));
		const [record] = await db.insert(db.new('a'));
		t.like(record.toObject(), {id: 1, mood: 'glad', ok: true, price: '1.50'});
		t.true(record.get('at') instanceof Date);
	});
}

testOn(postgresEngines, 'a failure adds nothing, and a schema is made if need be', async (t, {db}) => {
	const good = {schema: 'shop', name: 'a', columns: [id]};
	const bad = {name: 'b', columns: [{name: 'n', type: types.integer, default: 'nonsense()'}]};
	await t.throwsAsync(ensure(db, [good, bad]), {instanceOf: MigrationError, message: /In: CREATE TABLE "public"."b"/});
	t.deepEqual(tablesOf(db), []);
	await ensure(db, [good]);
	t.is(db.relation('shop.a').schema, 'shop');
});

testOn(serverEngines, 'a faulty definition is refused before anything is made', async (t, {db}) => {
	const custom = types.custom({decode: String, encode: String});
	const cases: [object, typeof UsageError | typeof SchemaError, RegExp][] = [
		[{primarykey: ['id']}, UsageError, /Did you mean "primaryKey"/],
		[{name: 'candy'}, UsageError, /defined twice/],
		[{name: 'x'.repeat(64)}, UsageError, /63 bytes/],
		[{columns: [{name: 'n', type: 7}]}, UsageError, /a\.n takes a type/],
		[{columns: [{name: 'n', type: custom}]}, UsageError, /knows no column type/],
		[{columns: [{...id, default: 0}]}, UsageError, /SQL in a string/],
		[{indexes: ['id']}, UsageError, /array of column names/],
		[{primaryKey: ['di']}, SchemaError, /Did you mean "id"/],
		[{foreignKeys: [{columns: ['id'], target: 'makr'}]}, SchemaError, /Did you mean "maker"/],
		[{foreignKeys: [{columns: ['id'], target: 'maker', targetColumns: ['no']}]}, SchemaError, /"maker" lacks/],
	];
	for (const [fault, instanceOf, message] of cases) {
		await t.throwsAsync(ensure(db, [...shop, {name: 'a', columns: [id], ...fault}]), {instanceOf, message});
	}

	t.deepEqual(tablesOf(db), []);
});
