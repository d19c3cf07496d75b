import {UniqueViolationError, UsageError, ValueError, nested, sql} from '../../source/index.js';
import {everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {column, range} from '../query/support.js';
import {blog, everything, many, one, pairs} from './support.js';

testOn(everyEngine, 'a graph is written in order, and its records get their keys', async (t, fixture) => {
	const db = await blog(fixture);
	const [ann, tag] = [await db.from('member').getOrThrow(1), await db.from('tag').getOrThrow(1)];
	const post = await db.create('post', {
		title: 'Hi',
		author: ann.set('name', 'later'),
		comment: nested([
			{body: 'First', author: nested({name: 'Di'})},
			{body: 'Second', author: null},
		]),
		tag: [tag, nested({name: 'new'})],
	});
	t.deepEqual(post.toObject({links: true}), {
		...{id: 4, title: 'Hi', n: null, author_id: 1, editor_id: null, author: {id: 1, name: 'later', boss_id: null}},
		comment: [
			{id: 5, body: 'First', n: null, post_id: 4, author_id: 4, author: {id: 4, name: 'Di', boss_id: null}},
			{id: 6, body: 'Second', n: null, post_id: 4, author_id: null, author: null},
		],
		tag: [
			{id: 1, name: 'sql'},
			{id: 4, name: 'new'},
		],
	});
	t.deepEqual(
		[ann.changed(), await pairs(db, 'member', 'name'), (await pairs(db, 'post_tag')).slice(3)],
		[['name'], ['Di', 'ann', 'bo', 'cy'], ['4 1', '4 4']],
	);
	fixture.sent.length = 0;
	await db.save(post);
	t.deepEqual(fixture.sent, []);
});

testOn(serverEngines, 'the statements of a graph depend on its shape alone', async (t, fixture) => {
	const db = await blog(fixture);
	const [ann, tag] = [await db.from('member').getOrThrow(1), await db.from('tag').getOrThrow(1)];
	const counts = [];
	for (const size of [4, 200]) {
		const shared = db.new('tag', {name: `shared ${size}`});
		fixture.sent.length = 0;
		const posts = await db.create(
			'post',
			range(size).map(n => ({
				title: 'p',
				n,
				author: n % 2 ? ann : nested({name: `${size} ${n}`}),
				tag: [tag, shared],
				comment: nested([{body: 'x'}, {body: 'y'}]),
			})),
		);
		counts.push(fixture.sent.length);
		t.is(fixture.sent.filter(text => text.startsWith('INSERT')).length, 5);
		t.deepEqual(column(posts), range(size, posts[0].get('id') as number));
		t.true(posts.every(post => many(post, 'comment').every(comment => comment.get('post_id') === post.get('id'))));
		for (const post of posts)
			post
				.relateOnly('tag', [2, shared])
				.relateOnly('comment', many(post, 'comment'))
				.relate('voters', 1, 2)
				.relate('author', 3);
		fixture.sent.length = 0;
		await db.save(posts);
		counts.push(fixture.sent.length);
	}

	t.deepEqual(counts.slice(2), counts.slice(0, 2));
});

testOn(
	everyEngine,
	'a graph that fails or is rolled back leaves all as it was, and can be tried again',
	async (t, fixture) => {
		const db = await blog(fixture);
		const before = await everything(db);
		const [moved, clash] = [await db.from('comment').getOrThrow(4), db.new('tag', {name: 'sql'})];
		const post = db.new('post', {
			title: 'Hi',
			author: nested({name: 'Di'}),
			comment: [moved.set('n', 0), nested({body: 'x'})],
			tag: [clash],
		});
		const look = () => [post.toObject({links: true}), post.isNew, one(post, 'author').isNew, moved.changed()];
		let was = look();
		const error = await t.throwsAsync(db.insert(db.new('post', {title: 'x'}), post), {
			instanceOf: UniqueViolationError,
		});
		t.deepEqual([look(), error.recordIndex], [was, 1]);
		clash.set('name', 'free');
		was = look();
		const undone = db.transaction(async () => {
			await db.insert(post);
			t.is(moved.get('post_id'), post.get('id'));
			throw new RangeError('undo');
		});
		await t.throwsAsync(undone, {instanceOf: RangeError});
		t.deepEqual([look(), await everything(db)], [was, before]);
		await db.transaction(async () => {
			await t.throwsAsync(db.insert(db.new('post', {title: 'x', tag: nested({name: 'x'})}).relate('comment', 99)), {
				message: /id = 99/,
			});
			await db.insert(post);
		});
		const stored = await db
			.from('post')
			.with({c: link => link('comment').pluck('n'), t: link => link('tag').pluck('name')})
			.getOrThrow(post.get('id'));
		t.deepEqual(
			[stored.related('c'), stored.related('t'), moved.changed(), await db.from('tag').count()],
			[[7, null], ['free'], ['n'], 4],
		);
	},
);

testOn(serverEngines, 'a cycle goes by way of a nullable key, or is refused before any write', async (t, fixture) => {
	const db = await blog(fixture);
	const [a, b, c, self] = ['a', 'b', 'c', 'self'].map(name => db.new('member', {name}));
	await db.insert(a.relate('boss', b.relate('boss', a)).relate('member', c), self.relate('boss', self));
	t.deepEqual(column([a, b, c, self], 'boss_id'), column([b, a, a, self]));
	t.deepEqual(await db.from('member').for(a, 'member').orderBy('name').pluck('name'), ['b', 'c']);
	t.throws(() => a.toObject({links: true}), {instanceOf: UsageError});
	await db.exec(`CREATE TABLE hen (id ${fixture.serial}, egg_id int NOT NULL); CREATE TABLE egg (id ${fixture.serial}, hen_id int NOT NULL, FOREIGN KEY (hen_id) REFERENCES hen (id));
		ALTER TABLE hen ADD CONSTRAINT hatched FOREIGN KEY (egg_id) REFERENCES egg (id)`);
	const hen = db.new('hen');
	fixture.sent.length = 0;
	await t.throwsAsync(db.insert(hen.relate('hatched', db.new('egg').relate('hen_id', hen))), {
		instanceOf: UsageError,
		message: /circle.*hen_id/,
	});
	t.deepEqual(fixture.sent, []);
});

testOn(serverEngines, 'new refuses what is unclear or unsafe', async (t, fixture) => {
	const db = await blog(fixture);
	const [ann, tag] = [await db.from('member').getOrThrow(1), await db.from('tag').getOrThrow(1)];
	const cyclic: Record<string, unknown> = {name: 'x'};
	cyclic.boss = nested(cyclic);
	const refused: [object, RegExp][] = [
		[{author: {name: 'x'}}, /post\.author.*nested/],
		[{author: ann, author_id: 1}, /author_id is given/],
		[{comment: nested({post_id: 1})}, /post_id is given/],
		[{author: tag}, /records of "member"/],
		[{author: [ann, ann]}, /one member/],
		[{author: fixture.db.new('member')}, /another Database/],
		[{commenters: [ann]}, /read-only/],
		[{title: nested({})}, /for a link/],
		[{autor: ann}, /no link "autor".*"author"/],
		[{comment: nested([1] as never)}, /expected an object/],
		[{author: nested(cyclic)}, /24 links deep/],
	];
	for (const [data, message] of refused) t.throws(() => db.new('post', data), {message});
	t.throws(() => db.new('post').set('author', ann), {message: /no column/});
	await t.throwsAsync(db.copy('post', [db.new('post', {title: 'x', author: ann})]), {instanceOf: UsageError});
	await t.throwsAsync(db.create('post', {title: 'x'.repeat(99)}), {instanceOf: ValueError});
	const torn = db.new('comment', {body: 'x'});
	await t.throwsAsync(
		db.create('post', [
			{title: 'a', comment: torn},
			{title: 'b', comment: torn},
		]),
		{message: /two records/},
	);
	t.is(await db.from('post').count(), 3);
});

testOn(serverEngines, 'options are for the records that are given', async (t, fixture) => {
	const db = await blog(fixture);
	const data = (name: string) => ({name, boss: nested({name: `over ${name}`}), post: nested({title: name})});
	t.deepEqual(column(await db.create('member', [data('ann'), data('di')], {onConflict: 'ignore'}), 'name'), ['di']);
	t.is(await db.create('member', {name: 'ann'}, {onConflict: 'ignore'}), undefined);
	await db.upsert([db.new('member', data('bo'))], {on: ['name']});
	await db.create('member', data('ed'), {returning: false});
	const rows = await db
		.from('member')
		.select('name')
		.with({boss: link => link('boss').pluck('name'), posts: link => link('post').pluck('title')})
		.orderBy('name')
		.rows();
	t.deepEqual(
		rows.map(row => Object.values(row).join(' ').trim()),
		['ann  one', 'bo over bo two,bo', 'cy ann', 'di over di di', 'ed over ed ed', 'over bo', 'over di', 'over ed'],
	);
	const post = (await db.from('post').getOrThrow(3)).set('n', 0).relate('tag', 3);
	await db.update([post], {only: ['n']});
	t.is(await db.from('tag').for(post).count(), 0);
	await db.update(post, db.new('post', {id: 1}).relate('tag', 3));
	t.is(await db.from('post_tag').where({tag_id: 3}).count(), 2);
});

testOn(serverEngines, 'writes that share a new record insert it once', async (t, fixture) => {
	const db = await blog(fixture);
	const author = db.new('member', {name: 'di'});
	const post = db.new('post', {title: 'x', author, comment: nested({body: 'x', n: sql`1 + ${2}`})});
	await Promise.all([db.save(post), db.save(post), db.create('post', {title: 'y', author})]);
	t.deepEqual([await db.from('post').for(author).count(), await db.from('comment').for(post).pluck('n')], [2, [3]]);
});

testOn(
	serverEngines,
	'composite keys that share a column, and keys that are not the primary',
	async (t, {db, pick, open}) => {
		const code = pick('citext', 'varchar(9)');
		await db.exec(`${pick('CREATE EXTENSION citext;', '')}
		CREATE TABLE shop (id bigint PRIMARY KEY, code ${code} NOT NULL UNIQUE);
		CREATE TABLE shelf (shop ${code} NOT NULL, n int, PRIMARY KEY (shop, n), CONSTRAINT owner FOREIGN KEY (shop) REFERENCES shop (code));
		CREATE TABLE item (shop ${code} NOT NULL, id int, n int, PRIMARY KEY (shop, id), FOREIGN KEY (shop, n) REFERENCES shelf (shop, n));
		CREATE TABLE near (shop ${code}, item int, n int, UNIQUE (shop, item, n), CONSTRAINT what FOREIGN KEY (shop, item) REFERENCES item (shop, id), FOREIGN KEY (shop, n) REFERENCES shelf (shop, n));
		INSERT INTO shop VALUES (9007199254740993, 'North'), (2, 'south')`);
		const [a, b] = await db.insert(
			[1, 2].map(n =>
				db.new('shelf', {n, item: nested([{id: n}, {id: n + 2}])}).relate('owner', 9_007_199_254_740_993n),
			),
		);
		await db.save(a.relateOnly('item', [['NORTH', 1], {shop: 'north', id: 2}]));
		t.deepEqual(await pairs(db, 'item'), ['North 1 1', 'North 2 1', 'North 3 null', 'North 4 2']);
		t.deepEqual(column(many(await db.from('shelf').with('item').getOrThrow(['north', 1]), 'item')), [1, 2]);
		const far = await db.create('shelf', {shop: 'south', n: 1});
		for (const record of [
			(await db.from('item').getOrThrow(['north', 1])).relate('shelf', far),
			db.new('shelf', far).relate('item', ['north', 1]),
		])
			await t.throwsAsync(db.update(record), {message: /differ in item\.shop/});
		await db.delete(far);
		await t.throwsAsync(db.create('item', {shop: 'south', id: 5, shelf: b}), {message: /differs/});
		await t.throwsAsync(db.insert(db.new('shelf', {n: 1}).relate('owner', 7)), {message: /id = 7/});
		const named = await open({links: {shelf: {nearby: 'near.what'}}});
		const shelf = await named.from('shelf').getOrThrow(['north', 2]);
		await named.save(shelf.relate('nearby', ['north', 1], ['NORTH', 3], ['North', 4]).unrelate('nearby', ['nORTH', 4]));
		await named.save(
			shelf.relateOnly('nearby', [
				['north', 3],
				['north', 2],
			]),
		);
		t.deepEqual(await pairs(db, 'near'), ['North 2 2', 'North 3 2']);
		for (const query of [named.from('shelf'), named.from('shelf').limit(2)])
			t.deepEqual(
				(
					await query
						.with({ids: link => link('nearby').pluck('id')})
						.orderBy('n')
						.rows()
				).map(row => row.ids),
				[[], [2, 3]],
			);
	},
);
