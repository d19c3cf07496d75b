import {type RecordValue, SchemaError, UsageError} from '../../source/index.js';
import {type Fixture, serverEngines, testOn} from '../helpers/engines.js';
import {scratchDatabase} from '../helpers/servers.js';
import {collect, column, ids, series} from './support.js';

const parent = (record: RecordValue, link: string) => record.related(link) as RecordValue;
const children = (record: RecordValue, link: string) => record.related(link) as RecordValue[];

async function office({db, sent, pick}: Fixture) {
	await db.exec(`
		CREATE TABLE team (id integer PRIMARY KEY, budget decimal(30, 10), founded ${pick('timestamptz', 'datetime(6)')}, share ${pick('real', 'float')});
		CREATE TABLE person (
			id integer PRIMARY KEY, team_id integer, boss_id integer,
			FOREIGN KEY (team_id) REFERENCES team (id), CONSTRAINT reports_to FOREIGN KEY (boss_id) REFERENCES person (id));
		CREATE TABLE letter (
			id integer PRIMARY KEY, sender_id integer, reader integer,
			CONSTRAINT sent_by FOREIGN KEY (sender_id) REFERENCES person (id), CONSTRAINT read_by FOREIGN KEY (reader) REFERENCES person (id));
		INSERT INTO team VALUES (1, 12345678901234567890.0000000001, '2024-03-10 02:30:00.000001', 1.2345678), (2, NULL, NULL, NULL);
		INSERT INTO person VALUES (1, 1, NULL), (3, 1, 1), (2, NULL, 1);
		INSERT INTO letter VALUES (1, 1, 2), (2, 3, 1)`);
	sent.length = 0;
	return {team: db.from('team'), person: db.from('person'), letter: db.from('letter')};
}

testOn(serverEngines, 'with loads each link in one query, with the values of a direct read', async (t, fixture) => {
	const {team, person, letter} = await office(fixture);
	const letters = await letter.with('sender.team', 'sender', 'reader.team').orderBy('id').fetch();
	t.is(fixture.sent.length, 5);
	t.deepEqual(parent(parent(letters[0], 'sender'), 'team').toObject(), (await team.getOrThrow(1)).toObject());
	t.is(parent(letters[0], 'read_by').related('team'), null);
	const teams = await team.with('person').orderBy('id').fetch();
	t.deepEqual(
		teams.map(one => column(children(one, 'person'))),
		[[1, 3], []],
	);
	const query = person.with('team').orderBy('id');
	const found = [
		await query.getOrThrow(1),
		await query.fetchOneOrThrow(),
		(await query.page({size: 1})).records[0],
		(await collect(query.stream()))[0],
	];
	t.deepEqual(
		found.map(one => parent(one, 'team').get('id')),
		[1, 1, 1, 1],
	);
	await fixture.db.update(parent(found[0], 'team').set('budget', '1'));
	t.is(await team.sum('budget'), '1.0000000000');
	t.throws(() => found[0].set('team_id', 2).related('team'), {instanceOf: UsageError, message: /with\('team'\)/});
});

testOn(serverEngines, 'with takes one query for 70,000 keys', async (t, fixture) => {
	const {team} = await office(fixture);
	await fixture.db.exec(`
		INSERT INTO team (id) SELECT seq + 2 FROM ${series(fixture, 70_000)}; INSERT INTO person VALUES (4, 70002, NULL)`);
	fixture.sent.length = 0;
	const teams = await team.select('id').with('person').orderBy('id').fetch();
	t.deepEqual([fixture.sent.length, column(children(teams.at(-1)!, 'person'))], [2, [4]]);
});

testOn(serverEngines, 'a relation that refers to itself', async (t, fixture) => {
	const {person} = await office(fixture);
	const [boss, clerk] = await person.with('boss', 'person').orderBy('id').fetch();
	t.deepEqual([boss.related('boss'), column(children(boss, 'person'))], [null, [2, 3]]);
	t.is(parent(clerk, 'reports_to').get('id'), 1);
	t.deepEqual(await ids(person.for(clerk, 'boss')), [1]);
	t.deepEqual(await ids(person.for(boss, 'person')), [2, 3]);
	t.deepEqual(await ids(person.for(boss, 'boss')), []);
	await t.throwsAsync(ids(person.for(boss)), {instanceOf: SchemaError, message: /ambiguous.*"boss".*"person"/});
});

testOn(serverEngines, 'for follows a key either way, and an unclear link lists the choices', async (t, fixture) => {
	const {team, person, letter} = await office(fixture);
	const [boss, clerk] = await person.orderBy('id').fetch();
	t.deepEqual(await ids(person.for(await team.getOrThrow(1))), [1, 3]);
	t.deepEqual([await ids(team.for(boss)), await ids(team.for(clerk))], [[1], []]);
	t.deepEqual([await ids(letter.for(boss, 'sender')), await ids(letter.for(boss, 'read_by'))], [[1], [2]]);
	const choices = {instanceOf: SchemaError, message: /ambiguous(?=.*sent_by)(?=.*read_by)/};
	await t.throwsAsync(ids(letter.for(boss)), choices);
	await t.throwsAsync(person.with('letter').fetch(), choices);
	await t.throwsAsync(person.with('taem').fetch(), {instanceOf: SchemaError, message: /"team"/});
	await t.throwsAsync(ids(letter.for(await team.getOrThrow(1))), {message: /No foreign key/});
	await t.throwsAsync(ids(person.for(fixture.db.new('team'))), {message: /team\.id, which is not set/});
	await t.throwsAsync(person.select('id').distinct().with('team').fetch(), {
		message: /team_id, which was not selected/,
	});
	await t.throwsAsync(ids(person.for({id: 1} as never)), {instanceOf: UsageError});
	t.is(await letter.for(boss, 'sender').delete(), 1);
});

testOn(serverEngines, 'composite keys across schemas, with children of one name in two of them', async (t, fixture) => {
	const scratch = fixture.isPostgres ? undefined : await scratchDatabase(fixture.engine);
	const far = scratch?.name ?? 'far';
	const near = fixture.pick('public', new URL(fixture.url).pathname.slice(1));
	const item = (schema: string) => `
		CREATE TABLE ${schema}.item (id int PRIMARY KEY, x int, y varchar(5), CONSTRAINT stands FOREIGN KEY (y, x) REFERENCES ${near}.shelf (b, a));`;
	t.teardown(() => scratch?.drop());
	await fixture.db.exec(`
		${fixture.pick('CREATE SCHEMA far;', '')}
		CREATE TABLE shelf (id int, a int, b varchar(5), PRIMARY KEY (b, a)); ${item(far)} ${item(near)}
		INSERT INTO shelf VALUES (1, 1, 'p'), (2, 2, 'p'), (3, 1, 'q');
		INSERT INTO ${far}.item VALUES (1, 2, 'p'), (2, 1, 'q'), (3, NULL, 'p'); INSERT INTO item VALUES (9, 1, 'p')`);
	const db = await fixture.open({schemas: [near, far]});
	const items = await db.from(`${far}.item`).with('shelf').orderBy('id').fetch();
	t.deepEqual(
		items.map(one => parent(one, 'shelf')?.get('id')),
		[2, 3, undefined],
	);
	t.deepEqual(await ids(db.from('shelf').for(items[0])), [2]);
	t.deepEqual(await ids(db.from(`${far}.item`).for(parent(items[1], 'shelf'))), [2]);
	await t.throwsAsync(db.from('shelf').with('item').fetch(), {message: new RegExp(`"${far}\\.item"`)});
	const shelves = await db.from('shelf').with(`${far}.item.shelf`, `${near}.item`).orderBy('id').fetch();
	t.deepEqual(
		shelves.map(shelf => column(children(shelf, `${near}.item`))),
		[[9], [], []],
	);
	t.is(parent(children(shelves[1], `${far}.item`)[0], 'shelf').get('id'), 2);
});

testOn(serverEngines, 'keys match as the server compares them', async (t, {db, pick}) => {
	const type = pick('citext', 'varchar(9)');
	await db.exec(`
		${pick('CREATE EXTENSION citext;', '')}
		CREATE TABLE tag (name ${type} PRIMARY KEY);
		CREATE TABLE post (id int PRIMARY KEY, tag ${type}, FOREIGN KEY (tag) REFERENCES tag (name));
		INSERT INTO tag VALUES ('Mint'); INSERT INTO post VALUES (1, 'MINT'), (2, 'mint')`);
	const posts = await db.from('post').with('tag').fetch();
	t.deepEqual(
		posts.map(post => parent(post, 'tag').get('name')),
		['Mint', 'Mint'],
	);
	const tag = await db.from('tag').with('post').getOrThrow('mINT');
	t.deepEqual(
		[column(children(tag, 'post')), await ids(db.from('post').for(tag))],
		[
			[1, 2],
			[1, 2],
		],
	);
});

testOn(['postgres'], 'a key of another type than the column that refers to it', async (t, {db}) => {
	await db.exec(`
		CREATE TABLE wide (id bigint PRIMARY KEY, code char(4) UNIQUE);
		CREATE TABLE narrow (id int PRIMARY KEY, wide_id smallint REFERENCES wide, code_id varchar(4) REFERENCES wide (code));
		INSERT INTO wide VALUES (1, 'a'), (5000000000, 'b'); INSERT INTO narrow VALUES (1, 1, 'b')`);
	const [small, large] = await db.from('wide').with('narrow:wide_id', 'narrow:code_id').orderBy('id').fetch();
	for (const [link, expected] of Object.entries({'narrow:wide_id': [[1], []], 'narrow:code_id': [[], [1]]})) {
		t.deepEqual(
			[small, large].map(wide => column(children(wide, link))),
			expected,
		);
		t.deepEqual(await Promise.all([small, large].map(wide => ids(db.from('narrow').for(wide, link)))), expected);
	}
});
