import {Socket} from 'node:net';
import {text as textOf} from 'node:stream/consumers';
import type {ExecutionContext} from 'ava';
import fc from 'fast-check';
import pg from 'pg';
import copyStreams from 'pg-copy-streams';
import {ConnectionError, type Database, type OpenOptions, ValueError, types} from '../../source/index.js';
import {type Fixture, postgresEngines, testOn} from '../helpers/engines.js';
import {randomType} from '../types/arbitraries.js';
import {seed} from '../types/helpers.js';
import {range} from '../write/support.js';

/** A database of one connection, whose socket hands on what `pass` makes of each chunk from the server. */
async function over(
	t: ExecutionContext,
	{url, open}: Fixture,
	pass: (chunk: Buffer) => Buffer[],
	options?: OpenOptions,
) {
	const stream = () => {
		const socket = new Socket();
		const emit = socket.emit.bind(socket);
		socket.emit = (name, ...values) =>
			name === 'data' ? pass(values[0]).every(piece => emit(name, piece)) : emit(name, ...values);
		return socket;
	};

	const pool = new pg.Pool({connectionString: url, max: 1, stream}).on('error', () => undefined);
	t.teardown(() => pool.end());
	return {db: await open(options, pool), pool};
}

/** A database whose rows pg's own parser reads, since a second listener leaves it unknown which is pg's. */
async function slower(t: ExecutionContext, {url, open}: Fixture): Promise<{db: Database; parsed: () => number}> {
	let count = 0;
	const pool = new pg.Pool({connectionString: url, max: 1}).on('connect', ({connection}) => {
		connection.stream.on('data', () => undefined);
		connection.on('dataRow', () => count++);
	});
	t.teardown(() => pool.end());
	return {db: await open({}, pool), parsed: () => count};
}

const inPieces = (size: () => number) => (chunk: Buffer) => {
	const pieces: Buffer[] = [];
	for (let at = 0; at < chunk.length; at += pieces.at(-1).length) pieces.push(chunk.subarray(at, at + size()));
	return pieces;
};

/** A table by every way of reading it. */
async function readings(db: Database, table: string) {
	const query = db.from(table).orderBy('id');
	const names = db.relation(table).columns.map(({name}) => name);
	const records = await query.fetch();
	const owner = db.from('owner').with(table).limit(1);
	return {
		rows: await query.rows(),
		// The second time, the statement is prepared and is not described.
		again: await query.rows(),
		some: await query.select(...names.toReversed().slice(0, 3)).rows(),
		values: records.map(record => names.map(name => record.get(name))),
		objects: (await query.fetch()).map(record => record.toObject()),
		texts: (await query.fetch()).map(String),
		linked: (await owner.rows())[0][table],
		related: (await owner.fetchOne()).toObject({links: true})[table],
	};
}

testOn(
	['postgres'],
	'rows from bytes are those from text, for any type and wherever a message is cut',
	async (t, f) => {
		await f.db.exec(
			'CREATE EXTENSION hstore; CREATE TABLE owner (id integer PRIMARY KEY); INSERT INTO owner VALUES (1)',
		);
		// The longest intervals need PostgreSQL 15.
		const anyType = fc
			.oneof(randomType(0), randomType(0), randomType(2))
			.filter(({definitions, name}) => !/interval/.test(name + definitions));
		const tables = range(10).map(number => {
			const kinds = fc.sample(anyType, {seed: seed + number, numRuns: 12});
			const columns = kinds.map(({samples}) => fc.sample(fc.option(samples), {seed, numRuns: 12}));
			return {name: `t${number}`, kinds, rows: range(12).map(row => columns.map(column => column[row]))};
		});
		for (const {name, kinds, rows} of tables) {
			const values = rows.map((row, id) => `(${id}, 1, ${row.map(sample => sample?.sql ?? 'NULL').join()})`);
			await f.db.exec(`${[...new Set(kinds.flatMap(({definitions}) => definitions))].join(';')};
			CREATE TABLE ${name} (id integer PRIMARY KEY, owner_id integer REFERENCES owner, ${kinds.map((kind, at) => `c${at} ${kind.name}`)});
			INSERT INTO ${name} VALUES ${values.join()}`);
		}

		const sizes = fc.sample(fc.integer({min: 1, max: 40}), {seed, numRuns: 101});
		let turn = 0;
		let size = () => Infinity;
		const cut = await over(
			t,
			f,
			inPieces(() => size()),
		);
		const [plain, own] = [await slower(t, f), await f.open()];
		for (const {name, rows} of tables) {
			const expected = await readings(plain.db, name);
			t.deepEqual(
				expected.values,
				rows.map((row, id) => [id, 1, ...row.map(sample => sample?.value ?? null)]),
			);
			for (const other of [expected.again, expected.objects, expected.linked, expected.related])
				t.deepEqual(other, expected.rows);
			t.deepEqual(await readings(own, name), expected);
			for (size of [() => 1, () => sizes[turn++ % sizes.length]]) t.deepEqual(await readings(cut.db, name), expected);
		}

		t.true(plain.parsed() > 700);
	},
);

testOn(
	postgresEngines,
	'a number or a time in binary is what its text decodes to, to the ends of its range',
	async (t, {db}) => {
		const microseconds = fc.oneof(
			fc.bigInt(-211_813_488_000_000_000n, 9_223_371_331_199_999_999n),
			fc.bigInt(-(2n ** 54n), 2n ** 54n),
			fc.bigInt(-2000n, 2000n),
			fc.constantFrom(2n ** 53n, -(2n ** 53n), 2n ** 53n - 1n, -211_813_488_000_000_000n, 9_223_371_331_199_999_999n),
		);
		const time = fc.oneof(
			{
				weight: 20,
				arbitrary: microseconds.map(
					count =>
						`'2000-01-01'::timestamp + '${count / 86_400_000_000n} days' + ${count % 86_400_000_000n} * interval '1 microsecond'`,
				),
			},
			fc.constantFrom("'infinity'::timestamp", "'-infinity'::timestamp"),
		);
		const integer = (bits: bigint) => fc.bigInt(-(2n ** bits), 2n ** bits - 1n).map(value => `'${value}'`);
		const double = fc.double().map(value => `'${Object.is(value, -0) ? '-0' : value}'`);
		const row = fc.tuple(
			integer(15n),
			integer(31n),
			fc.oneof(integer(63n), integer(54n)),
			double,
			fc.boolean(),
			time,
			time,
		);
		await db.exec(`CREATE TABLE edge (a int2, b int4, c int8, d float8, e bool, f timestamp, g timestamptz, id serial);
		INSERT INTO edge VALUES ${fc.sample(row, {seed, numRuns: 600}).map(cells => `(${cells})`)}, (${range(7).map(() => 'NULL')})`);
		const query = db.from('edge').orderBy('id');
		t.deepEqual(
			await query.rows(),
			(await query.fetch()).map(record => record.toObject()),
		);
	},
);

testOn(
	['postgres'],
	'a column that has become another type of the same size is not read as the old one',
	async (t, f) => {
		await f.db.exec('CREATE TABLE gauge (level integer); INSERT INTO gauge VALUES (3)');
		const [fresh, warm] = [await f.open(), await f.open()];
		for (let run = 0; run < 2; run++) t.deepEqual(await warm.from('gauge').rows(), [{level: 3}]);
		await f.db.exec('ALTER TABLE gauge ALTER level TYPE real USING 1.5');
		for (const db of [fresh, warm]) t.deepEqual(await db.from('gauge').rows(), [{level: 1.5}]);
	},
);

testOn(postgresEngines, 'a custom type gets text, and a cell that it refuses fails only its own get', async (t, f) => {
	await f.db.exec(
		"CREATE TABLE clock (id integer, at timestamptz); INSERT INTO clock VALUES (1, '2024-03-10 02:30Z'), (13, NULL)",
	);
	const given: unknown[] = [];
	const decode = (text: string) => {
		given.push(text);
		if (text === '13') throw new ValueError('unlucky');
		return text;
	};

	const custom = types.custom({decode, encode: String});
	const db = await f.open({types: {int4: custom, 'clock.at': custom}});
	t.deepEqual(await db.from('clock').limit(1).rows(), [{id: '1', at: '2024-03-10 02:30:00+00'}]);
	t.deepEqual(given, ['1', '2024-03-10 02:30:00+00']);
	const [, unlucky] = await db.from('clock').fetch();
	t.is(unlucky.get('at'), null);
	t.throws(() => unlucky.get('id'), {instanceOf: ValueError, message: /clock\.id.*unlucky/});
	await t.throwsAsync(db.from('clock').rows(), {instanceOf: ValueError, message: /clock\.id.*unlucky/});
});

const message = (tag: string, body: string, length = body.length + 4) => {
	const bytes = Buffer.from(`${tag}0000${body}`, 'latin1');
	bytes.writeInt32BE(length, 1);
	return bytes;
};

const malformed: Record<string, Buffer> = {
	'an unknown tag': message('?', ''),
	'a request to sign in': message('R', '\0\0\0c'),
	'a length under four': message('D', '', 3),
	'a negative length': message('D', '', -1),
	'a length past what the server can send': message('D', '', 2 ** 31 - 1),
	'a long message of a short kind': message('C', '', 2 ** 20),
	'a row with no count': message('D', ''),
	'a row with too few fields': message('D', '\0\u0001\0\0\0\u0001x'),
	'a field that runs past its row': message('D', '\0\u0002\0\0\0\u0004\0\0\0\u0001\0\0\0\u0009x'),
	'a field of a negative length': message('D', '\0\u0002\0\0\0\u0004\0\0\0\u0001\u00FF\u00FF\u00FF\u00FE'),
	'bytes after the last field': message('D', '\0\u0002\0\0\0\u0004\0\0\0\u0001\0\0\0\u0001xy'),
	'an error with no end': message('E', 'SERROR'),
	'a notice with no fields': message('N', ''),
	'a description that is cut short': message('T', '\0\u0009name\0'),
	'a ReadyForQuery with no status': message('Z', ''),
};

testOn(['postgres'], 'a malformed or oversized message ends its connection, and only that', async (t, fixture) => {
	await fixture.db.exec("CREATE TABLE note (id integer, body text); INSERT INTO note VALUES (1, 'the mark')");
	let instead: Buffer | undefined;
	const {db} = await over(t, fixture, chunk => {
		const at = chunk.indexOf('the mark');
		if (!instead || at < 0) return [chunk];
		return [Buffer.concat([chunk.subarray(0, chunk.lastIndexOf('D\0\0\0', at)), instead])];
	});
	for (const [title, bytes] of Object.entries(malformed)) {
		for (const read of [() => db.from('note').rows(), () => db.from('note').fetch()]) {
			instead = bytes;
			await t.throwsAsync(read, {instanceOf: ConnectionError, message: /answer is malformed/}, title);
			instead = undefined;
			t.is((await read()).length, 1);
		}
	}
});

testOn(
	['postgres'],
	"pg goes on getting notices, notifications and the rows of the program's own queries",
	async (t, f) => {
		await f.db
			.exec(`CREATE FUNCTION loud(n integer) RETURNS integer LANGUAGE plpgsql AS $$ BEGIN RAISE NOTICE '%', n; RETURN n; END $$;
		CREATE VIEW noisy AS SELECT loud(n) AS n FROM generate_series(1, 3) n`);
		const heard: string[] = [];
		const {db, pool} = await over(
			t,
			f,
			inPieces(() => 7),
			{onNotice: notice => heard.push(notice.message)},
		);
		for (const own of [pool, (await f.open({pool: {max: 1}})).pool as pg.Pool]) {
			const client = await own.connect();
			client.on('notification', ({payload}) => heard.push(payload));
			await client.query("LISTEN news; NOTIFY news, 'a'");
			t.is((await client.query('SELECT n FROM generate_series(1, 5000) n')).rows.at(-1).n, 5000);
			const copied = await textOf(client.query(copyStreams.to('COPY (SELECT generate_series(1, 20000)) TO STDOUT')));
			t.is(copied, `${range(20_000, 1).join('\n')}\n`);
			await client.query('UNLISTEN news');
			client.release();
		}

		t.deepEqual(await db.from('noisy').rows(), [{n: 1}, {n: 2}, {n: 3}]);
		t.deepEqual(heard, ['a', 'a', '1', '2', '3']);
	},
);

testOn(['postgres'], 'a client is taken over only between two messages', async (t, fixture) => {
	await fixture.db.exec('CREATE TABLE lamp (id integer); INSERT INTO lamp VALUES (1)');
	const pool = new pg.Pool({connectionString: fixture.url, max: 1});
	t.teardown(() => pool.end());
	const client = await pool.connect();
	// Each row is full of what looks like the end of an answer, and the client goes back while they are still coming.
	const text = "SELECT decode(repeat('5a0000000549', 5000), 'hex') FROM generate_series(1, 300)";
	const running = client.query({text, binary: true, name: 'lookalike'} as pg.QueryConfig);
	client.release();
	const db = await fixture.open({}, pool);
	t.deepEqual(await db.from('lamp').rows(), [{id: 1}]);
	t.is((await running).rowCount, 300);
});
