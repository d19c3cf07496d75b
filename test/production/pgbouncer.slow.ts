// Needs: postgres
// Process: own
import test, {type ExecutionContext} from 'ava';
import {createScratchDatabase, startPgbouncer, withPostgres} from '../../scripts/servers/index.js';
import {type OpenOptions, TimeoutError, UsageError, open} from '../../source/index.js';
import {collect, createItems, forever, scalar, untilRunning} from '../connection/support.js';
import {serverUrl} from '../helpers/servers.js';
import {Ledger, startLoad} from './ledger.js';
import {serverForFile} from './support.js';

// Fewer sessions than clients, so that each client keeps meeting another's.
const pooler = serverForFile(() => startPgbouncer({url: serverUrl('postgres')}, {settings: {default_pool_size: 3}}));

const hostile = {
	DateStyle: 'SQL, DMY',
	IntervalStyle: 'sql_standard',
	TimeZone: 'Asia/Kathmandu',
	extra_float_digits: '-10',
	bytea_output: 'escape',
	array_nulls: 'off',
};

async function behindPooler(t: ExecutionContext, options?: OpenOptions) {
	const scratch = await createScratchDatabase(serverUrl('postgres'));
	t.teardown(() => scratch.drop());
	await withPostgres(serverUrl('postgres'), async client => {
		for (const [name, value] of Object.entries(hostile))
			await client.query(`ALTER ROLE CURRENT_USER IN DATABASE ${scratch.name} SET ${name} = '${value}'`);
	});
	const url = Object.assign(new URL(scratch.url), {port: pooler().port}).href;
	const [db, direct] = [await open(url, options), await open(scratch.url)];
	t.teardown(async () => void (await Promise.all([db.close(), direct.close()])));
	return {db, direct, url};
}

test.serial('values are exact under hostile settings, by every way in and out, and no setting is left', async t => {
	const {db, direct, url} = await behindPooler(t);
	await db.exec(`CREATE TABLE exact (id integer PRIMARY KEY, at timestamptz, day date, span interval,
		size double precision, bytes bytea, tags text[])`);
	await direct.refresh();
	const row = {
		at: '2024-03-10T02:30:00.123456Z',
		day: '2024-03-04',
		span: 'P-1Y2DT3H',
		size: 0.1 + 0.2,
		bytes: Buffer.from([0, 92, 255]),
		tags: ['a', null, 'NULL'],
	};
	const reference = direct.new('exact', {id: 0, ...row});
	await direct.insert(reference);
	const records = [1, 2, 3, 4].map(id => db.new('exact', {id, ...row}));
	await db.insert(records.slice(0, 1));
	await db.insert(records.slice(1, 3));
	await db.transaction(tx => tx.upsert(records.slice(3)));
	await db.copy('exact', [{id: 5, ...row}]);
	const seen = [
		...records,
		...(await direct.from('exact').fetch()),
		...(await db.from('exact').where('at = $1', row.at).fetch()),
		...(await db.query('SELECT * FROM exact')),
		...(await collect(db.from('exact').stream())),
		...(await Promise.all([1, 2].map(id => db.from('exact').getOrThrow(id)))),
	];
	t.is(seen.length, 30);
	for (const record of seen) t.deepEqual({...record.toJSON(), id: 0}, reference.toJSON());

	const settingsOf = "SELECT current_setting('extra_float_digits') || current_setting('IntervalStyle') AS settings";
	const others = await Promise.all([1, 2, 3, 4].map(() => withPostgres(url, client => client.query(settingsOf))));
	for (const {rows} of others) t.deepEqual(rows, [{settings: '-10sql_standard'}]);
});

test.serial('links in one statement, and gets that travel with their BEGIN, are exact too', async t => {
	const {db, direct} = await behindPooler(t);
	await db.exec(`CREATE TABLE box (id integer PRIMARY KEY, at timestamptz);
		CREATE TABLE part (id integer PRIMARY KEY, box_id integer REFERENCES box, span interval, size float8, bytes bytea);
		INSERT INTO box VALUES (1, '2024-03-10 02:30:00.123456Z'), (2, NULL);
		INSERT INTO part VALUES (1, 1, 'P-1Y2DT3H', 0.30000000000000004, 'abc')`);
	await direct.refresh();
	const read = async (own: typeof db) => {
		const query = own.from('box').with('part.box');
		const gets = () => Promise.all([1, 2].map(id => own.from('box').getOrThrow(id)));
		const records = [
			await query.getOrThrow(1),
			await own.transaction(() => query.getOrThrow(1)),
			...(await own.transaction(gets)),
		];
		return records.map(record => record.toObject({links: true}));
	};

	const expected = await read(direct);
	for (const seen of await Promise.all([db, db, db, db, db].map(read))) t.deepEqual(seen, expected);
});

test.serial('many clients share few sessions, with nothing left prepared', async t => {
	const {db} = await behindPooler(t);
	const ledger = await Ledger.create(db);
	await createItems(db, 2500);
	const load = startLoad(db, ledger, 8);
	t.teardown(() => load.stop());
	for (let round = 0; round < 10; round++) t.is((await collect(db.from('item').stream())).length, 2500);
	await load.stop();
	t.like(ledger.counts, {refused: 0, unknown: 0});
	await ledger.check(t, db);
	t.is(await scalar(db, 'SELECT count(*) FROM pg_prepared_statements'), 0n);
});

test.serial('a cancel reaches the server, and no other client', async t => {
	const {db, direct} = await behindPooler(t);
	await createItems(db);
	const ledger = await Ledger.create(db);
	const load = startLoad(db, ledger, 3);
	t.teardown(() => load.stop());
	for (let round = 0; round < 5; round++) {
		const controller = new AbortController();
		const query = db.from('item').where(forever(db)).signal(controller.signal);
		const slow = round % 2 === 0 ? query.fetch() : collect(query.stream());
		await untilRunning(direct, '%sleep%');
		controller.abort(new TimeoutError('Enough.'));
		await t.throwsAsync(slow, {message: 'Enough.'});
		await untilRunning(direct, '%sleep%', 0);
	}

	await load.stop();
	t.like(ledger.counts, {refused: 0, unknown: 0});
});

test.serial('listen is refused with the reason, and notify works', async t => {
	const {db, direct} = await behindPooler(t);
	await t.throwsAsync(
		db.listen('news', () => undefined),
		{instanceOf: UsageError, message: /pooler/},
	);
	let hear!: (payload: string) => void;
	const heard = new Promise<string>(resolve => (hear = resolve));
	await direct.listen('news', hear);
	await db.notify('news', 'hello');
	t.is(await heard, 'hello');
});

test.serial('a pooler that is killed and restarted under load loses no acknowledged write', async t => {
	const {db} = await behindPooler(t);
	const ledger = await Ledger.create(db);
	const load = startLoad(db, ledger);
	t.teardown(() => load.stop());
	await ledger.more('acknowledged', 50);
	await pooler().kill();
	await ledger.more('refused', 10);
	await pooler().start();
	await ledger.more('acknowledged', 50);
	await load.stop();
	await ledger.check(t, db);
});
