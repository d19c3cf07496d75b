import {type Database, Interval, Range, type RecordValue, RelvarError} from '../../source/index.js';
import {everyEngine, hasType, serverEngines, testOn} from '../helpers/engines.js';
import {make, range} from './support.js';

/** A type, and three values that are close to one another or awkward. */
type Case = [type: string, ...values: unknown[]];

const bytes = (...hex: string[]) => hex.map(text => Buffer.from(text, 'hex'));
const moments = ['2024-03-10 02:30:00.000001', '2024-03-10 02:30:00.000002', '1999-12-31 23:59:59'];
const uuids = range(3).map(n => `123e4567-e89b-12d3-a456-42661417400${n}`);

const common: Case[] = [
	['smallint', 0, -32_768, 32_767],
	['bigint', 2n ** 63n - 1n, 2n ** 63n - 2n, -(2n ** 63n)],
	['decimal(40, 20)', '1.00000000000000000001', '1.00000000000000000002', '-99999999999999999999.5'],
	['double precision', 0.1 + 0.2, 0.3, 1.797_693_134_862_315_7e308],
	['varchar(9)', '', 'NULL', '\\"\'🍬\n'],
	['char(3)', 'abc', 'abd', 'é'],
	['date', '2024-02-29', '2024-03-01', '1000-01-01'],
	['time(6)', '00:00:00.000001', '00:00:00.000002', '23:59:59'],
	['uuid', ...uuids],
];

const postgresKeys: Case[] = [
	...common,
	['real', 0.1, Number.NaN, -Infinity],
	['timestamp', ...moments],
	['timestamptz', ...moments],
	['interval', new Interval({months: 1}), new Interval({days: 1}), new Interval({microseconds: 1n})],
	['bytea', ...bytes('', '005cff', '00')],
	['bit(3)', '101', '100', '001'],
	['inet', '10.0.0.1', '10.0.0.0/8', '::1'],
	['jsonb', {a: 1}, [1], 'text'],
	[
		'integer[]',
		[],
		[
			[1, 2],
			[3, null],
		],
		[1],
	],
	['varchar(3)[]', ['a,b'], ['', null], ['"']],
	['int4range', ...range(3).map(n => new Range({lower: n, upper: 9}))],
	['mood', 'sad', 'so so', 'glad'],
	['feeling', 'sad', 'so so', 'glad'],
	['code', 'abc', 'abd', ''],
	['pair', {a: 1, b: ''}, {a: 1, b: null}, {a: null, b: 'x,"y")'}],
	['pair[]', [], [{a: 1, b: '"'}], [null]],
	['money', '1.00', '1.01', '-5.00'],
];

const postgresOthers: Case[] = [
	['boolean', true, false, true],
	['json', {b: 1, a: 2}, [], 7],
	['point', {x: 1, y: 2}, {x: 0.1, y: 0}, {x: -1, y: 1e30}],
	['box', '(1,1),(0,0)', '(2,2),(0,0)', '(3,3),(0,0)'],
];

const mysqlKeys: Case[] = [
	...common,
	['bigint unsigned', 2n ** 64n - 1n, 2n ** 64n - 2n, 0n],
	['float', 0.1, 16_777_216, 1.000_000_1],
	['tinyint(1)', true, false, 2],
	['datetime(6)', moments[0], moments[1], '0000-00-00 00:00:00'],
	['timestamp(6)', ...moments],
	['year', 0, 1901, 2155],
	['varbinary(4)', ...bytes('', '005cff', '00')],
	['binary(2)', ...bytes('0000', '5cff', '2000')],
	['bit(12)', 0n, 49n, 4095n],
	['bit(64)', 2n ** 64n - 1n, 2n ** 64n - 2n, 1n],
	["enum('2', '1', 'so so')", '1', '2', 'so so'],
	["set('a', 'b')", [], ['a', 'b'], ['b']],
	['varchar(3) CHARACTER SET latin1', 'é', '?', 'ÿx'],
	['varchar(3) COLLATE utf8mb4_bin', 'a', 'A', 'á'],
	['inet6', '::1', '::2', '2001:db8::1'],
];

const mysqlOthers: Case[] = [
	['bit(1)', true, false, true],
	['json', {b: 1, a: 2}, '7', 7],
	['mediumtext', 'x'.repeat(70_000), '\0', ''],
	['mediumblob', Buffer.alloc(70_000, 0xff), ...bytes('00', '')],
	[
		'point',
		...['f03f', '0040', '0840'].map(x => Buffer.from(`000000000101000000000000000000${x}0000000000000000`, 'hex')),
	],
];

const postgresTypes = `CREATE TYPE mood AS ENUM ('sad', 'so so', 'glad'); CREATE DOMAIN feeling AS mood;
	CREATE DOMAIN code AS varchar(3); CREATE TYPE pair AS (a integer, b text)`;

const literals = (records: RecordValue[], column: string) => records.map(record => record.valueBy(column).toString());

testOn(everyEngine, 'every type serves as a key on the bulk paths', async (t, {db, engine, isPostgres, pick}) => {
	if (isPostgres) await db.exec(postgresTypes);
	const cases = pick(postgresKeys, mysqlKeys).filter(([type]) => hasType(engine, type));
	await db.exec(cases.map(([type], n) => `CREATE TABLE k${n} (k ${type} PRIMARY KEY, n integer)`).join(';'));
	for (const [index, [type, ...keys]] of cases.entries()) {
		const relation = `k${index}`;
		const fresh = (add: number) => keys.map((k, n) => db.new(relation, {k, n: n + add}));
		await t.notThrowsAsync(async () => {
			const records = await db.insert(fresh(0));
			const spelt = literals(records, 'k');
			await db.update(records.map((record, n) => record.set('n', n + 10)));
			await db.update(records[0].set('n', 9));
			await db.update(fresh(20));
			t.deepEqual(await db.insert(fresh(0), {onConflict: 'ignore'}), [], type);
			const upserted = await db.upsert(fresh(30));
			const loaded = await db.from(relation).orderBy('n').fetch();
			for (const some of [records, upserted, loaded]) t.deepEqual(literals(some, 'k'), spelt, type);
			t.deepEqual(literals(loaded, 'n'), ['30', '31', '32'], type);
			await db.delete(loaded.slice(0, 2));
			t.deepEqual(await db.from(relation).pluck('n'), [32], type);
		}, type);
	}
});

testOn(
	everyEngine,
	'every type is stored alike by one insert, a masked update, an upsert and a copy',
	async (t, {db, engine, isPostgres, pick}) => {
		if (isPostgres) await db.exec(postgresTypes);
		const cases = pick([...postgresKeys, ...postgresOthers], [...mysqlKeys, ...mysqlOthers]).filter(([type]) =>
			hasType(engine, type),
		);
		await db.exec(
			`CREATE TABLE wide (id integer PRIMARY KEY, ${cases.map(([type], n) => `c${n} ${type} NULL`).join(', ')})`,
		);
		const row = (id: number, choose: (column: number) => number) => ({
			id,
			...Object.fromEntries(cases.map(([, ...values], n) => [`c${n}`, values[choose(n) % 4] ?? null])),
		});
		// Each row changes another set of columns, which makes too many sets for a statement each.
		const changes = (id: number, column: number) => (column + id) % 13 < 4;
		const before = range(13).map(id => row(id, () => id));
		const after = range(13).map(id => row(id, column => id + Number(changes(id, column))));
		const contents = async () => {
			const records = await db.from('wide').orderBy('id').fetch();
			await db.from('wide').all().delete();
			return Object.fromEntries(cases.map(([type], n) => [type, literals(records, `c${n}`)]));
		};

		for (const values of after) await db.insert(db.new('wide', values));
		const expected = await contents();
		const records = await db.insert(make(db, 'wide', before));
		for (const [id, record] of records.entries()) {
			record.assign(Object.fromEntries(Object.entries(after[id]).filter((_, at) => changes(id, at - 1))));
		}

		await db.update(records);
		t.deepEqual(await contents(), expected);
		await db.insert(make(db, 'wide', before.slice(0, 6)));
		await db.upsert(make(db, 'wide', after));
		t.deepEqual(await contents(), expected);
		await db.copy('wide', after);
		t.deepEqual(await contents(), expected);
	},
);

testOn(serverEngines, 'no bulk path cuts a value short, even where the catalog is out of date', async (t, fixture) => {
	const {isPostgres, pick} = fixture;
	const narrow = pick(
		['varchar(3)', 'char(3)', 'code', 'varchar(3)[]', 'code[]'],
		['varchar(3)', 'char(3)', 'tinytext', 'varchar(300) CHARACTER SET latin1'],
	);
	const create = (types: string[]) =>
		fixture.db.exec(`CREATE TABLE cut (id integer PRIMARY KEY, ${types.map((type, n) => `c${n} ${type}`).join(', ')})`);
	if (isPostgres) await fixture.db.exec(postgresTypes);
	await create(narrow.map(type => (type.endsWith('[]') ? 'text[]' : 'text')));
	// The first failure has a catalog read again, so each write gets one of its own.
	const stale = await Promise.all(range(narrow.length * 5).map(() => fixture.open({pool: {max: 1}})));
	await fixture.db.exec('DROP TABLE cut');
	await create(narrow);
	await fixture.db.exec('INSERT INTO cut (id) VALUES (1), (2)');
	for (const [n, type] of narrow.entries()) {
		const long = '🍬'.repeat(100);
		const rows = (...ids: number[]) => ids.map(id => ({id, [`c${n}`]: type.endsWith('[]') ? [long] : long}));
		let db: Database;
		for (const write of [
			() => db.insert(make(db, 'cut', rows(3, 4))),
			() => db.insert(make(db, 'cut', [...rows(3), {id: 4}]), {onConflict: 'ignore'}),
			() => db.update(make(db, 'cut', rows(1, 2))),
			() => db.upsert(make(db, 'cut', rows(1, 3))),
			() => db.copy('cut', rows(3, 4)),
		]) {
			db = stale.pop()!;
			await t.throwsAsync(
				write,
				{instanceOf: RelvarError, message: /too long|Incorrect string|latin1/},
				`${type} ${String(write)}`,
			);
		}
	}
});
