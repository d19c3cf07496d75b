import {type Database, SchemaError, UsageError, has} from '../../source/index.js';
import {serverEngines, testOn} from '../helpers/engines.js';
import {ids} from '../query/support.js';
import {blog, one} from './support.js';

const listed = (db: Database, name: string) =>
	db
		.relation(name)
		.links.map(link => `${link.name} ${link.many ? '*' : '1'} ${link.target.name}`)
		.sort();

testOn(
	serverEngines,
	'keys, junctions and the option each give links, and take no name that is in use',
	async (t, fixture) => {
		const db = await blog(fixture);
		t.deepEqual(listed(db, 'post'), [
			'author 1 member',
			'comment * comment',
			'commenters * member',
			'editor 1 member',
			'post_tag * post_tag',
			'tag * tag',
			'vote * vote',
			'voters * member',
		]);
		t.deepEqual(listed(db, 'tag'), ['post * post', 'post_tag * post_tag']);
		t.deepEqual(await ids(db.from('post').where({member: has({name: 'ann'})})), [1]);
		const member = db.from('member');
		t.deepEqual(
			[await ids(member.where({post: has({id: 1})})), await ids(member.where({'post:editor_id': has({id: 1})}))],
			[[1], [2]],
		);
		t.deepEqual(
			[await ids(member.where({leader: has({name: 'bo'})})), await ids(member.where({follower: has({name: 'bo'})}))],
			[[1, 3], [1]],
		);
		const post = await db.from('post').getOrThrow(1);
		t.deepEqual(
			[await ids(db.from('tag').for(post)), await ids(member.for(post)), await ids(member.for(post, 'voters'))],
			[[1, 2], [1], [3]],
		);
		t.deepEqual(await ids(db.from('post').for(await member.getOrThrow(2), 'commenters')), [1]);
	},
);

testOn(
	serverEngines,
	'a parent goes by its column less each usual suffix, in camel case too',
	async (t, {db, pick, open}) => {
		const columns = ['aId', 'bID', 'c_ID', 'big_d_uuid', 'e_fk', 'f_code', 'Id'].map(name => pick(`"${name}"`, name));
		await db.exec(`CREATE TABLE top_dog (k int PRIMARY KEY);
		CREATE TABLE kid (${columns.map((name, at) => `${name} int, CONSTRAINT key_${at} FOREIGN KEY (${name}) REFERENCES top_dog (k)`)})`);
		const names = (own: Database) => own.relation('kid').links.map(link => link.name);
		t.deepEqual(names(db), ['a', 'b', 'c', 'big_d', 'e', 'f', 'key_6']);
		const camel = await open({naming: 'camel', links: {kid: {old_one: 'key_6'}}});
		t.deepEqual(await camel.from('kid').with('bigD', 'key0', 'key_1', 'oldOne').fetch(), []);
	},
);

testOn(serverEngines, 'an unclear name lists the choices, and the entry that would settle it', async (t, fixture) => {
	await blog(fixture);
	const error = await t.throwsAsync(fixture.db.from('member').with('follow').fetch(), {
		instanceOf: SchemaError,
		message: /follower_id.*leader_id/,
	});
	const entry = /\{links: \{member: \{follow: '(.*)'\}\}\}/.exec(error.message)![1];
	t.is((await (await fixture.open({links: {member: {follow: entry}}})).from('member').with('follow').rows()).length, 3);
	const post = fixture.db.from('post');
	await t.throwsAsync(post.with('voters').fetch(), {
		message: /Its links are .*author.*\{links: \{post: \{voters: 'vote.member'/,
	});
	await t.throwsAsync(post.with('editor').fetch(), {message: /\{editor: \{columns: \['editor_id'\]/});
	await t.throwsAsync(post.where({author: 1}).fetch(), {instanceOf: SchemaError, message: /has\(\)/});
});

testOn(serverEngines, 'open refuses an entry that is wrong', async (t, fixture) => {
	await t.notThrowsAsync(fixture.open({links: {later: {x: 'y'}}}), 'an empty database is yet to be migrated');
	await blog(fixture);
	const wrong: [object, RegExp][] = [
		[{psot: {a: 'tag'}}, /at psot.*"post"/],
		[{post: {a: 'vote.membr'}}, /post\.a.*"member"/],
		[{post: {a: 'b', b: 'a'}}, /post\.a/],
		[{post: {a: {columns: ['nope'], target: 'member'}}}, /no column "nope"/],
		[{post: {a: {columns: ['n'], target: 'nope'}}}, /no relation "nope"/],
		[{post: {a: {columns: ['n'], target: 'vote'}}}, /targetColumns/],
		[{post: {a: {columns: ['title'], target: 'member'}}}, /cannot refer/],
		[{post: {a: {columns: ['n', 'id'], target: 'member'}}}, /cannot refer/],
	];
	for (const [links, message] of wrong)
		await t.throwsAsync(fixture.open({links: links as never}), {instanceOf: SchemaError, message});
	for (const a of [1, {columns: []}, {columns: ['n'], target: 'member', many: true}])
		await t.throwsAsync(fixture.open({links: {post: {a}} as never}), {instanceOf: UsageError});
});

testOn(serverEngines, 'views have the links that are declared for them', async (t, fixture) => {
	await blog(fixture);
	await fixture.db.exec(
		'CREATE VIEW score AS SELECT post_id, count(*) AS votes FROM vote GROUP BY post_id; CREATE VIEW ballot AS SELECT * FROM vote',
	);
	const key = (target: string) => ({columns: ['id'], target, targetColumns: ['post_id']});
	const db = await fixture.open({
		links: {post: {score: key('score'), odd: key('ballot')}, ballot: {about: {columns: ['post_id'], target: 'post'}}},
	});
	for (const post of [db.from('post'), db.from('post').limit(9)]) {
		const rows = await post
			.select('id')
			.with({votes: link => link('score').pluck('votes'), n: link => link('ballot').count()})
			.orderBy('id')
			.rows();
		t.deepEqual(rows, [
			{id: 1, votes: 1n, n: 1},
			{id: 2, votes: 3n, n: 3},
			{id: 3, votes: null, n: 0},
		]);
		await t.throwsAsync(post.with('odd').fetch(), {instanceOf: SchemaError, message: /several/});
	}

	t.is(one(await db.from('ballot').where({post_id: 1}).with('about').fetchOneOrThrow(), 'about').get('title'), 'one');
	t.is(await db.from('post').where({ballot: has()}).update({n: 0}), 2);
});

testOn(serverEngines, 'columns that clash in camel case fail only their own table', async (t, {db, open}) => {
	await db.exec(
		'CREATE TABLE odd (a_b integer, "aB" integer); CREATE TABLE fine (a_b integer PRIMARY KEY)'.replaceAll(
			'"',
			db.dialect === 'mysql' ? '`' : '"',
		),
	);
	const camel = await open({naming: 'camel'});
	t.deepEqual((await camel.create('fine', {aB: 1})).toObject(), {aB: 1});
	await t.throwsAsync(camel.from('odd').fetch(), {message: /are both "aB" in camel case/});
});
