import fc from 'fast-check';
import {ForeignKeyViolationError, Timestamp, UniqueViolationError, ValueError} from '../../source/index.js';
import {scalar, sessions, untilRunning} from '../connection/support.js';
import {type Fixture, testOn} from '../helpers/engines.js';
import {awkwardText, seed} from '../types/helpers.js';
import {range} from '../write/support.js';

const copies = ({sent}: Fixture) =>
	sent.splice(0).flatMap(text => (text.startsWith('COPY') ? (text.endsWith('binary)') ? 'binary' : 'text') : []));

const date = fc.date({min: new Date('0001-01-01'), max: new Date('9999-12-30'), noInvalidDate: true});
const time = fc.oneof(
	date,
	date.map(own => new Timestamp(`${own.toISOString().slice(0, -1)}789Z`)),
	date.map(own => own.toISOString()),
);
const decimal = fc.stringMatching(/^-?(0|[1-9]\d{0,12})(\.\d{1,9})?$/);
const json = fc.jsonValue({maxDepth: 2}).filter(value => !/\\u/.test(JSON.stringify(value)));
const listOf = (member: fc.Arbitrary<unknown>) => fc.array(fc.option(member), {maxLength: 3});
const values: Record<string, fc.Arbitrary<unknown>> = {
	bool: fc.oneof(fc.boolean(), fc.constant('yes')),
	int2: fc.integer({min: -32_768, max: 32_767}),
	int4: fc.oneof(fc.integer(), fc.constant('007')),
	int8: fc.bigInt(-(10n ** 13n), 10n ** 13n),
	float4: fc.float({noNaN: true, noDefaultInfinity: true}),
	float8: fc.double({noNaN: true, noDefaultInfinity: true}),
	numeric: decimal,
	'numeric(20, 3)': decimal,
	text: fc.oneof(awkwardText, fc.constant('é🍬'.repeat(300))),
	'varchar(3)': fc.constantFrom('', 'a', '🍬🍬🍬'),
	'char(3)': fc.constantFrom('', 'é '),
	uuid: fc.oneof(fc.uuid(), fc.constant('A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11')).map(text => text.toLowerCase()),
	date: date.map(own => own.toISOString().slice(0, 10)),
	'timestamp(2)': time,
	timestamptz: time,
	bytea: fc.uint8Array({maxLength: 30}),
	json,
	jsonb: json,
	mood: fc.constantFrom('sad', 'so "so"'),
	positive: fc.integer({min: 1}),
	'text[]': listOf(awkwardText),
	'numeric(20, 3)[]': listOf(decimal),
	'timestamptz[]': listOf(time),
	'mood[]': listOf(fc.constantFrom('sad', 'so "so"')),
	'positive[]': listOf(fc.integer({min: 1})),
	'jsonb[]': listOf(fc.constantFrom({a: [1]}, 'b', 2)),
};

testOn(['postgres'], 'a binary COPY stores what an insert does, from objects and from records', async (t, fixture) => {
	const {db} = fixture;
	const columns = Object.keys(values).map((type, at) => `c${at} ${type}`);
	await db.exec(`CREATE TYPE mood AS ENUM ('sad', 'so "so"'); CREATE DOMAIN positive AS integer CHECK (VALUE > 0);
		CREATE TABLE inserted (id integer, ${columns}); CREATE TABLE copied (LIKE inserted); CREATE TABLE again (LIKE inserted)`);
	const samples = Object.values(values).map(own => fc.sample(fc.option(own), {seed, numRuns: 250}));
	const rows = range(3250).map(id => {
		const entries = [['id', id], ...samples.map((own, at) => [`c${at}`, own[id % 250]])];
		return Object.fromEntries(id % 7 === 0 ? entries.reverse() : entries);
	});
	await db.create('inserted', rows.slice(-250));
	copies(fixture);
	t.is(await db.copy('copied', rows), 3250);
	t.deepEqual(copies(fixture), ['binary']);
	await db.copy('again', await db.from('inserted').fetch());
	const texts = (table: string, start: number) =>
		scalar(
			db,
			`SELECT array_agg(regexp_replace(t::text, '^[^,]*', '') ORDER BY id) FROM ${table} t WHERE id BETWEEN ${start} AND ${start + 249}`,
		);
	const expected = await texts('inserted', 3000);
	t.deepEqual(await texts('again', 3000), expected);
	for (const start of [0, 3000]) t.deepEqual(await texts('copied', start), expected);
});

testOn(['postgres'], 'what has no binary form goes as text, in its place among the rest', async (t, fixture) => {
	const {db} = fixture;
	await db.exec('CREATE TABLE log (place serial, id integer, at timestamptz, grid integer[], note text DEFAULT 7)');
	const odd = {3500: {at: 'infinity'}, 5500: {grid: [[1], [2]]}, 7500: {note: undefined}};
	const rows = range(10_000).map(id => ({id, at: new Date(id), grid: [id], note: 'n', ...odd[id]}));
	t.is(await db.copy('log', rows), 10_000);
	t.deepEqual(new Set(copies(fixture)), new Set(['binary', 'text']));
	t.is(await db.from('log').where('place <> id + 1').count(), 0);
	t.deepEqual(
		await db
			.from('log')
			.where({id: [3500, 5500, 7500]})
			.select('at', 'grid', 'note')
			.orderBy('id')
			.rows({json: true}),
		[
			{at: 'infinity', grid: [3500], note: 'n'},
			{at: '1970-01-01T00:00:05.500Z', grid: [[1], [2]], note: 'n'},
			{at: '1970-01-01T00:00:07.500Z', grid: [7500], note: '7'},
		],
	);

	await db.exec('CREATE TABLE spot (at point)');
	await db.copy(
		'spot',
		range(4000).map(x => ({at: {x, y: 0}})),
	);
	t.deepEqual(copies(fixture), ['text']);
});

testOn(['postgres'], 'an error names its row, however far into one COPY that is', async (t, fixture) => {
	const {db} = fixture;
	await db.exec(
		`CREATE TABLE box (id integer PRIMARY KEY, tags varchar(3)[]); CREATE TABLE toy (id integer, box_id integer REFERENCES box)`,
	);
	const boxes = (last: object) => [...range(4321).map(id => ({id, tags: ['a']})), last, {id: -1, tags: []}];
	for (const [last, instanceOf] of [
		[{id: 5, tags: []}, UniqueViolationError],
		[{id: 0.5, tags: []}, ValueError],
		[{id: -2, tags: ['long']}, ValueError],
		[{id: -2, tags: [undefined]}, ValueError],
	] as const)
		await t.throwsAsync(db.copy('box', boxes(last)), {instanceOf, message: /index 4321/});
	await t.throwsAsync(db.copy('box', boxes({id: -2, tag: []})), {message: /no column "tag"/});
	t.is(await db.copy('box', boxes({id: -2, tags: null})), 4323);
	const toys = range(5000).map(id => ({id, box_id: id === 1234 ? -9 : 1}));
	await t.throwsAsync(db.copy('toy', toys), {instanceOf: ForeignKeyViolationError, message: /index 1234/});
	await db.exec(`CREATE TABLE seat (id integer UNIQUE DEFERRABLE);
		CREATE TABLE bin (id integer, box_id integer) PARTITION BY RANGE (id); CREATE TABLE any_bin PARTITION OF bin DEFAULT;
		ALTER TABLE any_bin ADD FOREIGN KEY (box_id) REFERENCES box`);
	const seats = range(5000).map(id => ({id: id === 1234 ? 0 : id}));
	await t.throwsAsync(db.copy('seat', seats), {instanceOf: UniqueViolationError, message: /index 1234/});
	copies(fixture);
	await t.throwsAsync(db.copy('bin', toys), {instanceOf: ForeignKeyViolationError});
	t.is(copies(fixture).length, 2);
});

testOn(['postgres'], 'a source may reuse its object, and query the transaction between batches', async (t, fixture) => {
	const {db} = fixture;
	await db.exec('CREATE TABLE log (id integer, tags integer[])');
	const seen: number[] = [];
	await db.transaction(async tx => {
		async function* source() {
			const row = {id: 0, tags: [0]};
			for (; row.id < 7000; row.tags[0] = ++row.id) {
				if (row.id === 3000) seen.push(await tx.from('log').count());
				yield row;
			}
		}

		await tx.copy('log', source(), {
			onProgress: async count => count === 5000 && seen.push(await tx.from('log').count()),
		});
	});
	t.deepEqual(seen, [3000, 6000]);
	t.is(await scalar(db, 'SELECT count(DISTINCT id) FROM log WHERE tags = ARRAY[id]'), 7000n);
});

testOn(
	['postgres'],
	'under a statement_timeout each batch is a statement, as it is for a trigger',
	async (t, fixture) => {
		const {db} = fixture;
		await db.exec('CREATE TABLE log (id integer)');
		const rows = range(3000).map(id => ({id}));
		copies(fixture);
		await (await fixture.open()).transaction(tx => tx.copy('log', rows), {settings: {statement_timeout: '1min'}});
		t.is(copies(fixture).length, 3);
		await db.exec(`CREATE FUNCTION odd() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN CASE WHEN new.id % 2 = 1 THEN new END; END $$;
		CREATE TRIGGER odd BEFORE INSERT ON log FOR EACH ROW EXECUTE FUNCTION odd()`);
		t.is(await db.copy('log', rows), 1500);
		t.is(copies(fixture).length, 3);
	},
);

testOn(
	['postgres'],
	'a column whose type has changed unseen gets text, and never the bytes of another type',
	async (t, f) => {
		await f.db.exec('CREATE TABLE gauge (level integer)');
		const db = await f.open();
		await db.transaction(
			async tx => {
				// From here on, the catalog's tables show this transaction the old type.
				await tx.query('SELECT 1');
				await f.db.exec('ALTER TABLE gauge ALTER level TYPE real');
				t.is(
					await tx.copy(
						'gauge',
						range(4000).map(() => ({level: 3})),
					),
					4000,
				);
			},
			{isolation: 'repeatable read'},
		);
		t.deepEqual(await f.db.from('gauge').distinct().pluck('level'), [3]);
	},
);

testOn(['postgres'], 'a signal cancels a COPY that waits for a lock after its first batch', async (t, {db, open}) => {
	await db.exec('CREATE TABLE log (id integer PRIMARY KEY)');
	const [observer, controller] = [await open(), new AbortController()];
	await using other = await db.begin();
	await other.create('log', {id: 2500});
	const copying = db.copy(
		'log',
		range(4000).map(id => ({id})),
		{signal: controller.signal},
	);
	await untilRunning(observer, 'COPY%');
	controller.abort(new Error('Enough'));
	await t.throwsAsync(copying, {message: 'Enough'});
	t.is(await sessions(observer, 'COPY%'), 0);
});
