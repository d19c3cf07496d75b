import {SchemaError, UsageError, ValueError, every, gt, has, ilike, not, oneOf, or, sql} from '../../source/index.js';
import {everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {ids} from '../query/support.js';
import {blog, pairs} from './support.js';

testOn(everyEngine, 'has and every nest, combine, and repeat no row', async (t, fixture) => {
	const post = (await blog(fixture)).from('post');
	const cases: [object, number[]][] = [
		[{tag: has({name: 'sql'}), author: has({name: ilike('A%')})}, [1]],
		[{comment: not(has())}, [3]],
		[{voters: has()}, [1, 2]],
		[{editor: has()}, [1]],
		[{comment: every({n: gt(1)})}, [2, 3]],
		[{comment: every(or())}, [3]],
		[{author: every({name: 'ann'})}, [1, 3]],
		[{commenters: has({boss: has({member: has({name: 'cy'})})})}, [1]],
		[or({tag: has({name: 'js'})}, {author: or(has({id: 2}), not(has()))}), [1, 2, 3]],
		[{comment: has(sql`comment.n = ${5} AND body = ${'a'}`)}, [1]],
	];
	for (const [filter, expected] of cases) t.deepEqual(await ids(post.where(filter as never)), expected);
	for (const inner of [undefined, 'id = 1', null])
		await t.throwsAsync(ids(post.where({tag: has(inner)})), {instanceOf: UsageError});
	await t.throwsAsync(ids(post.where({tag: has({name: undefined})})), {instanceOf: ValueError});
});

testOn(serverEngines, 'link filters choose the rows of a write, even by its own table', async (t, fixture) => {
	const db = await blog(fixture);
	const member = db.from('member');
	t.is(await member.where({boss: has({name: 'ann'})}).update({name: sql`concat(name, '!')`}), 2);
	t.is(
		await db
			.from('comment')
			.where({post: has({comment: has({n: null})})})
			.delete(),
		3,
	);
	t.is(
		await db
			.from('post')
			.where({id: oneOf(db.from('post').select('id').orderBy('id', 'desc').limit(2))})
			.update({n: 9}),
		2,
	);
	t.is(
		await db
			.from('post')
			.where(sql`id IN ${db.from('post').select('id').where({n: 1})}`)
			.update({n: sql`${db.from('post').select(sql`max(n)`)} + 1`}),
		1,
	);
	t.deepEqual(
		[await pairs(db, 'member', 'name'), await pairs(db, 'post', 'n')],
		[
			['ann', 'bo!', 'cy!'],
			['10', '9', '9'],
		],
	);
	await t.throwsAsync(member.where({post: every({})}).delete(), {message: /no filter/});
});

testOn(everyEngine, 'oneOf a query is oneOf its plucked list', async (t, fixture) => {
	const db = await blog(fixture);
	const [post, comment] = [db.from('post'), db.from('comment')];
	const lists = [
		comment,
		comment.where({id: 3}),
		comment.where({id: 9}),
		comment.where({id: 1}),
		comment.where({id: 8}),
		comment.orderBy('id').limit(2),
		comment.orderBy('id').offset(3),
		comment.distinct(),
	];
	for (const list of lists) {
		for (const column of ['id', 'author_id']) {
			for (const wrap of [<T>(term: T) => term, not]) {
				const expected = await ids(post.where({[column]: wrap(oneOf(await list.pluck('author_id')))}));
				t.deepEqual(await ids(post.where({[column]: wrap(oneOf(list.select('author_id')))})), expected);
			}
		}
	}

	t.deepEqual(await ids(post.where({id: oneOf(comment.select(sql`max(post_id) AS top`))})), [2]);
	await t.throwsAsync(ids(post.where({id: oneOf(comment)})), {instanceOf: ValueError, message: /one column/});
	await t.throwsAsync(ids(post.where({title: oneOf(comment.select('n'))})), {
		instanceOf: ValueError,
		message: /cannot compare/,
	});
	await t.throwsAsync(ids(post.where({id: oneOf(fixture.db.from('post').select('id'))})), {
		message: /another Database/,
	});
});

testOn(everyEngine, 'a query is a subquery in SQL', async (t, fixture) => {
	const db = await blog(fixture);
	const first = db
		.from('comment')
		.select('post_id')
		.where({body: ['a', 'd']})
		.orderBy('id', 'desc')
		.limit(1);
	const post = db.from('post');
	for (const query of [
		post.where(sql`id IN ${first}`),
		post.where(sql`id IN (${first})`),
		post.where('id = $1 AND id = $1', first),
	])
		t.deepEqual(await ids(query), [2]);
	t.deepEqual(await ids(post.where(sql`NOT EXISTS ${db.from('comment').where(sql`post_id = post.id`)}`)), [3]);
	const [[a], [b]] = [
		await db.query(sql`SELECT title FROM post WHERE id = ${first}`),
		await db.query('SELECT title FROM post WHERE id = $1', first),
	];
	t.deepEqual([a.get('title'), b.get('title')], ['two', 'two']);
});

testOn(
	serverEngines,
	'beside a column of its name, has means the link and a value the column',
	async (t, {db, pick}) => {
		const text = pick('citext', 'varchar(9) COLLATE utf8mb4_general_ci');
		await db.exec(`${pick('CREATE EXTENSION citext;', '')}
		CREATE TABLE tag (name ${text} PRIMARY KEY, n int);
		CREATE TABLE post (id int PRIMARY KEY, tag ${text}, exact ${pick('text', 'varchar(9) COLLATE utf8mb4_bin')}, FOREIGN KEY (tag) REFERENCES tag (name));
		INSERT INTO tag VALUES ('Mint', 1); INSERT INTO post VALUES (1, 'MINT', 'mint'), (2, NULL, 'Mint')`);
		const post = db.from('post');
		t.deepEqual(
			[await ids(post.where({tag: has({n: 1})})), await ids(post.where({tag: or(has({n: 2}), null)}))],
			[[1], [2]],
		);
		t.deepEqual(await ids(post.where({tag: oneOf(post.select('exact'))})), [1]);
		t.deepEqual(await ids(post.where({exact: oneOf(db.from('tag').select('name'))})), [2]);
		await t.throwsAsync(post.where({id: 9}).with('tag').rows(), {instanceOf: UsageError, message: /alias/});
		t.deepEqual(await post.select('id').with('tag').orderBy('id').limit(1).rows(), [
			{id: 1, tag: {name: 'Mint', n: 1}},
		]);
	},
);

testOn(serverEngines, 'parsed JSON reaches no other table, and depth has a limit', async (t, fixture) => {
	const db = await blog(fixture);
	const post = db.from('post');
	const look = JSON.parse('{"name": "has", "filter": {}, "rows": {"name": "x"}}');
	const noColumn = (name: string) => ({
		instanceOf: SchemaError,
		message: (text: string) => text.startsWith(`Relation "post" has no column "${name}".`),
	});
	for (const data of [{author: look}, {author: {name: 'x'}}, {comment: [{body: 'x'}]}, {tag: [1]}, {author: 1}]) {
		const [link] = Object.keys(data);
		t.throws(() => db.new('post', data), {
			instanceOf: ValueError,
			message: new RegExp(`^post\\.${link}: expected a record of`),
		});
		t.throws(() => db.new('post').assign(data), noColumn(link));
		await t.throwsAsync(post.where(data).fetch(), {
			instanceOf: SchemaError,
			message: new RegExp(`no column "${link}"\\. It is a link`),
		});
	}

	for (const key of ['author', 'author.name', look])
		await t.throwsAsync(post.orderBy(key).fetch(), noColumn(String(key)));
	await t.throwsAsync(post.whereUntrusted('author = $1', [1], {allow: ['author']}).fetch(), noColumn('author'));
	let filter: object = {};
	for (let depth = 0; depth < 5000; depth++) filter = {boss: has(filter)};
	const tree = (link: (name: string) => {with(aliases: object): never}) => link('member').with({tree});
	const member = db.from('member');
	for (const query of [
		member.where(filter as never),
		member.with({tree} as never),
		member.with('boss.'.repeat(9999) + 'boss'),
	])
		await t.throwsAsync(query.fetch(), {instanceOf: UsageError, message: /more than 24 links deep/});
	t.deepEqual(fixture.sent, []);
	filter = {};
	for (let depth = 0; depth < 24; depth++) filter = {[depth % 2 ? 'boss' : 'member']: has(filter)};
	t.deepEqual(await ids(member.where(filter as never)), [2, 3]);
	t.is((await member.with('boss.member.'.repeat(12).slice(0, -1)).limit(3).fetch()).length, 3);
});
