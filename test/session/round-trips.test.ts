import {withPostgres} from '../../scripts/servers/index.js';
import {CommitUnknownError, type Database, DatabaseError, UniqueViolationError} from '../../source/index.js';
import {type Fixture, everyEngine, mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';
import {startProxy} from '../helpers/proxy.js';
import {emptyBlog} from '../links/support.js';
import {column, range} from '../query/support.js';

async function relayed(t: {teardown(work: () => unknown): void}, fixture: Fixture) {
	const proxy = await startProxy(fixture.url);
	t.teardown(() => proxy.close());
	return {proxy, db: await fixture.open({ssl: false, pool: {max: 1}}, proxy.url)};
}

const notes = ({db, serial, pick}: Fixture) =>
	db.exec(
		`CREATE TABLE note (id ${serial}, body varchar(20) UNIQUE, price decimal(8, 2) DEFAULT 1, at ${pick('timestamptz', 'datetime(6)')})`,
	);

testOn(serverEngines, 'a request takes few round trips', async (t, fixture) => {
	await emptyBlog(fixture);
	await notes(fixture);
	const {proxy, db} = await relayed(t, fixture);
	await db.exec("INSERT INTO post (title) VALUES ('a'), ('b'), ('c'), ('d'), ('e')");
	const post = await db.from('post').getOrThrow(1);
	let n = 0;
	const three = () => db.insert(range(3).map(() => db.new('note', {body: `n${n++}`, price: 2, at: new Date()})));
	const works: [string, () => Promise<unknown>, postgres: number, mariadb: number, mysql: number][] = [
		['get with links', () => db.from('post').with('author', 'comment.author', 'post_tag.tag').get(1), 1, 3, 3],
		['insert three', three, 1, 1, 2],
		['the same in a transaction', () => db.transaction(three), 2, 3, 4],
		['update one', () => db.update(post.set('n', n++)), 1, 2, 2],
		[
			'get and update',
			() => db.transaction(async () => db.update((await db.from('post').getOrThrow(2)).set('n', n++))),
			3,
			5,
			5,
		],
		['five gets', () => db.transaction(() => Promise.all(range(5).map(id => db.from('post').get(id)))), 2, 3, 3],
	];
	for (const [name, work, ...most] of works) {
		await work();
		await work();
		const before = proxy.roundTrips;
		await work();
		t.is(proxy.roundTrips - before, most[['postgres', 'mariadb', 'mysql'].indexOf(fixture.engine)], name);
	}
});

testOn(everyEngine, 'gets in a transaction share a statement, but pass no other call', async (t, fixture) => {
	const {db, sent} = fixture;
	await notes(fixture);
	await db.create('note', [{body: 'a'}, {body: 'b'}]);
	const note = db.from('note');
	const bodyOf = async (id: number) => (await note.get(id))?.get('body');
	sent.length = 0;
	const seen = await db.transaction(() =>
		Promise.all([bodyOf(1), bodyOf(2), bodyOf(9), note.where({id: 1}).update({body: 'c'}), bodyOf(1), bodyOf(2)]),
	);
	t.deepEqual(
		[seen, sent.map(text => text.split(' ')[0])],
		[
			['a', 'b', undefined, 1, 'c', 'b'],
			['BEGIN', 'SELECT', 'UPDATE', 'SELECT', 'COMMIT'],
		],
	);
});

testOn(everyEngine, 'several rows in one statement are stored whole or not at all', async (t, fixture) => {
	const {db} = fixture;
	await notes(fixture);
	const records = ['a', 'b', 'a'].map(body => db.new('note', {body}));
	const error = await t.throwsAsync(db.insert(records), {instanceOf: UniqueViolationError});
	t.deepEqual(
		[error.recordIndex, records.map(record => record.isNew), await db.from('note').count()],
		[2, [true, true, true], 0],
	);
	await db.insert(records[0], records[1].set('price', '2.5'), records[2].set('body', 'c'));
	t.deepEqual(
		records.map(record => record.toObject()),
		await db.from('note').orderBy('id').rows(),
	);
});

testOn(['postgres'], 'a trigger that was added elsewhere may drop some of those rows', async (t, fixture) => {
	await notes(fixture);
	const db = await fixture.open();
	await fixture.db.exec(`CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
		CREATE TRIGGER pass BEFORE INSERT ON note FOR EACH ROW WHEN (NEW.body = 'b') EXECUTE FUNCTION pass()`);
	const stored = await db.create(
		'note',
		['a', 'b', 'c'].map(body => ({body})),
	);
	t.deepEqual(
		[column(stored, 'body'), column(stored)],
		[
			['a', 'c'],
			[1, 3],
		],
	);
});

testOn(['postgres'], 'a statement never runs without the BEGIN that it goes with', async (t, fixture) => {
	await notes(fixture);
	const {proxy, db} = await relayed(t, fixture);
	proxy.rewrite('BEGIN', 'BEGUN');
	const writing = db.transaction(async () => {
		await t.throwsAsync(db.create('note', {body: 'a'}), {instanceOf: DatabaseError, message: /BEGUN/});
		await db.create('note', {body: 'b'});
	});
	await t.throwsAsync(writing, {message: /can only be rolled back/});
	t.is(await fixture.db.from('note').count(), 0);
});

testOn(
	['postgres'],
	"a transaction's first statement is repeated with its BEGIN when a type has changed",
	async (t, fixture) => {
		await notes(fixture);
		const db = await fixture.open({pool: {max: 1}});
		const work = () =>
			db.transaction(
				async () => [
					(await db.from('note').get(1))?.get('price'),
					(await db.query('SHOW transaction_isolation'))[0].valueAt(0).val(),
				],
				{isolation: 'serializable'},
			);
		await db.create('note', {});
		t.deepEqual(await work(), ['1.00', 'serializable']);
		await fixture.db.exec('ALTER TABLE note ALTER price TYPE integer');
		t.deepEqual(await work(), [1, 'serializable']);
	},
);

/** Runs a write, and has another session act between it and its reading back. */
async function interleaved<T>(
	t: never,
	fixture: Fixture,
	write: (db: Database) => Promise<T>,
	meanwhile: string,
): Promise<T> {
	const {proxy, db} = await relayed(t, fixture);
	const stalled = proxy.inject({action: 'stall', when: /SELECT .*`note`/s, at: 'before-request'});
	const writing = write(db);
	await stalled;
	await fixture.db.exec(meanwhile);
	proxy.resume();
	return writing;
}

testOn(
	mysqlEngines,
	'a write that is read back after its commit survives what comes in between',
	async (t, fixture) => {
		await notes(fixture);
		await fixture.db.create('note', [{body: 'a'}, {body: 'b'}]);
		const update = (id: number) => async (db: Database) =>
			(await db.update(db.new('note', {id, price: '2.5'})))[0].toObject();
		t.deepEqual(await interleaved(t as never, fixture, update(1), 'DELETE FROM note WHERE id = 1'), {
			id: 1,
			price: '2.50',
		});
		t.deepEqual(await interleaved(t as never, fixture, update(2), 'ALTER TABLE note DROP at'), {
			id: 2,
			body: 'b',
			price: '2.50',
		});
	},
);

testOn(['mysql'], 'an insert that is read back after its commit survives a delete in between', async (t, fixture) => {
	await notes(fixture);
	await fixture.db.create('note', [{body: 'a'}, {body: 'b'}]);
	await fixture.db.exec('ALTER TABLE note DROP at');
	const made = await interleaved(
		t as never,
		fixture,
		db => db.create('note', [{body: 'c'}, {body: 'd'}]),
		"DELETE FROM note WHERE body = 'c'",
	);
	t.deepEqual(
		made.map(record => record.toObject()),
		[
			{id: 3, body: 'c'},
			{id: 4, body: 'd', price: '1.00'},
		],
	);
});

testOn(
	serverEngines,
	'a connection that is cut under a write with no transaction leaves its outcome open',
	async (t, fixture) => {
		await notes(fixture);
		const {proxy, db} = await relayed(t, fixture);
		const three = (mark: string) => range(3).map(n => db.new('note', {body: mark + n}));
		await db.insert(three('warm'));
		const records = three('cut');
		void proxy.inject({action: 'cut', when: 'cut1', at: 'before-reply'});
		await t.throwsAsync(db.insert(records), {instanceOf: CommitUnknownError});
		t.deepEqual([await fixture.db.from('note').count(), records[0].isNew], [6, true]);
	},
);

testOn(
	mysqlEngines,
	'a connection that is cut before a write is read back leaves its outcome open',
	async (t, fixture) => {
		await notes(fixture);
		await fixture.db.create('note', {body: 'old'});
		const {proxy, db} = await relayed(t, fixture);
		void proxy.inject({action: 'cut', when: /SELECT .*`note`/s, at: 'before-request'});
		await t.throwsAsync(db.update(db.new('note', {id: 1, body: 'new'})), {instanceOf: CommitUnknownError});
	},
);

testOn(['postgres'], 'the first session takes one round trip for its settings and the catalog', async (t, fixture) => {
	await notes(fixture);
	const proxy = await startProxy(fixture.url);
	t.teardown(() => proxy.close());
	await withPostgres(proxy.url, async () => undefined);
	const login = proxy.roundTrips;
	await fixture.open({ssl: false}, proxy.url);
	t.is(proxy.roundTrips - 2 * login, 1);
});
