import {type Link, StaleRecordError, UsageError, sql} from '../../source/index.js';
import {everyEngine, postgresEngines, serverEngines, testOn} from '../helpers/engines.js';
import {collect, column, series} from '../query/support.js';
import {assertRows, createSamples, sampleRows} from '../record/table.js';
import {blog, many, one, pairs} from './support.js';

const aliases = {
	tags: (link: Link) => link('tag').orderBy('name').pluck('name'),
	votes: (link: Link) => link('vote').count(),
	voted: (link: Link) => link('vote').where({member_id: 1}).exists(),
	latest: (link: Link) =>
		link('comment')
			.orderBy('id', 'desc')
			.limit(2)
			.select('body')
			.with({by: own => own('author').pluck('name')}),
	size: sql<number>`char_length(title) + ${0}`,
};

const expected = [
	{
		title: 'two',
		author: {id: 2, name: 'bo', boss_id: 1},
		tags: ['sql'],
		votes: 3,
		voted: true,
		latest: [{body: 'd', by: 'ann'}],
		size: 3,
	},
	{
		title: 'one',
		author: {id: 1, name: 'ann', boss_id: null},
		tags: ['js', 'sql'],
		votes: 1,
		voted: false,
		latest: [
			{body: 'c', by: null},
			{body: 'b', by: 'bo'},
		],
		size: 3,
	},
	{title: 'three', author: null, tags: [], votes: 0, voted: false, latest: [], size: 5},
];

testOn(everyEngine, 'each way of reading gives the same aliases', async (t, fixture) => {
	const db = await blog(fixture);
	const post = db.from('post').select('title').with('author', aliases);
	const sorted = post.orderBy('votes', 'desc');
	const plain = (rows: object[]) => rows.map(row => ({...row, size: Number((row as {size: number}).size)}));
	const objects = (records: {toObject(options: object): object}[]) =>
		plain(records.map(record => record.toObject({links: true})));
	t.deepEqual(plain(await sorted.rows()), expected);
	t.deepEqual(plain(await sorted.limit(5).rows()), expected);
	t.deepEqual(objects(await collect(sorted.stream())), expected);
	t.deepEqual(objects(await db.transaction(() => sorted.lock().fetch())), expected);
	t.deepEqual(objects([await post.getOrThrow(2)]), [expected[0]]);
	const bare = await db.from('post').select('id', 'title').orderBy('title', 'desc').fetch();
	const withIds = [
		{id: 2, ...expected[0]},
		{id: 3, ...expected[2]},
		{id: 1, ...expected[1]},
	];
	t.deepEqual(objects(await db.load(bare, 'author', aliases)), withIds);
	const first = await post.orderBy('title', 'desc').page({size: 1});
	t.deepEqual(
		objects([...first.records, ...(await post.orderBy('title', 'desc').page({size: 2, after: first.next})).records]),
		withIds,
	);
	t.deepEqual([first.records[0].related('tags'), first.records[0].related('votes')], [['sql'], 3]);
	const staff = db
		.from('member')
		.where({id: 1})
		.select('id')
		.with({
			staff: link =>
				link('member')
					.orderBy(sql`member.name DESC`)
					.pluck('name'),
			n: link => link('post').count(),
		});
	for (const query of [staff, staff.limit(1)])
		t.is(JSON.stringify(await query.rows()), '[{"id":1,"staff":["cy","bo"],"n":1}]');
	t.deepEqual([await sorted.limit(1).pluck('id'), await sorted.limit(2).count()], [[2], 2]);
});

testOn(serverEngines, 'what with cannot do is refused', async (t, fixture) => {
	const db = await blog(fixture);
	const post = db.from('post').with('author', aliases);
	const refused = [
		() => post.orderBy('votes').page({size: 1}),
		() => post.orderBy('tags').fetch(),
		() => post.orderBy('author').fetch(),
		() => post.with({a: 'tag'} as never).fetch(),
		() => post.with({a: () => db.from('tag')} as never).fetch(),
		() => post.with({a: link => link('tag').limit(-1)}).fetch(),
		() => post.with({title: link => link('tag').count()}).rows(),
		() => post.rows({json: 'yes'} as never),
		() => db.load(db.new('post'), 'comment'),
	];
	for (const call of refused) await t.throwsAsync(call, {instanceOf: UsageError});
	t.deepEqual(fixture.sent, []);
	const record = await db.from('post').getOrThrow(3);
	await db.from('post').where({id: 3}).delete();
	await t.throwsAsync(db.load(record, 'comment', {size: aliases.size}), {instanceOf: StaleRecordError});
	t.throws(() => record.related('comment'), {message: /not loaded/});
});

testOn(serverEngines, 'linked records are ordinary, and one row is one record', async (t, fixture) => {
	const db = await blog(fixture);
	for (const post of [db.from('post'), db.from('post').limit(9)]) {
		const [a, b] = await post
			.with('tag', 'comment.author', {comment2: link => link('comment').first()})
			.orderBy('id')
			.fetch();
		t.is(many(a, 'tag')[0], many(b, 'tag')[0]);
		t.is(one(many(a, 'comment')[0], 'author'), one(many(a, 'comment')[1], 'author'));
		await db.update(many(a, 'tag')[1].set('name', 'ts'), one(b, 'comment2').set('n', 8));
		t.deepEqual(column(many(await db.load(a, {tag: link => link('tag').where({name: 'ts'})}), 'tag')), [2]);
		const rows = await post.with('tag').orderBy('id').rows();
		t.not(rows[0].tag[0], rows[1].tag[0]);
	}

	t.deepEqual(await pairs(db, 'comment', 'n'), ['2', '5', '8', 'null']);
});

testOn(serverEngines, 'the number of statements depends on the query alone', async (t, fixture) => {
	const db = await blog(fixture);
	const post = db.from('post').with('author', 'comment.author', 'post_tag.tag', {votes: aliases.votes});
	const counts = async () => {
		const all = [];
		for (const read of [() => post.get(1), () => post.limit(2000).rows(), () => post.rows()]) {
			fixture.sent.length = 0;
			await read();
			all.push(fixture.sent.length);
		}

		return all;
	};

	t.deepEqual(await counts(), fixture.pick([1, 1, 6], [3, 3, 6]));
	await db.exec(
		`INSERT INTO post (title, author_id) SELECT 'p', 1 FROM ${series(fixture, 1500)}; INSERT INTO comment (body, post_id, author_id) SELECT 'c', id, 2 FROM post`,
	);
	t.deepEqual(await counts(), fixture.pick([1, 1, 6], [3, 3, 6]));
});

testOn(everyEngine, 'every type comes through links as it does directly', async (t, {db, pick}) => {
	await createSamples(db);
	await db.exec(`CREATE TABLE hub (id integer PRIMARY KEY); INSERT INTO hub VALUES (1);
		CREATE TABLE spoke (hub_id integer, sample_id integer, PRIMARY KEY (hub_id, sample_id), FOREIGN KEY (hub_id) REFERENCES hub (id), FOREIGN KEY (sample_id) REFERENCES sample (id));
		INSERT INTO spoke SELECT 1, id FROM sample; ${pick('CREATE INDEX ON spoke (sample_id)', '')}`);
	for (const bound of [undefined, 9]) {
		const from = (name: string) => (bound ? db.from(name).limit(bound) : db.from(name));
		const hub = (
			await from('hub')
				.with('sample', 'spoke.sample', {some: link => link('sample').limit(7)})
				.fetch()
		)[0];
		const spokes = await from('spoke').with('sample', 'hub.sample').orderBy('sample_id').fetch();
		assertRows(
			t,
			db,
			spokes.map(spoke => one(spoke, 'sample')),
			'a parent',
		);
		assertRows(t, db, many(hub, 'sample'), 'across a junction');
		assertRows(t, db, many(hub, 'some'), 'under a limit');
		assertRows(
			t,
			db,
			many(hub, 'spoke').map(spoke => one(spoke, 'sample')),
			'the parents of children',
		);
		assertRows(t, db, many(one(spokes[0], 'hub'), 'sample'), 'the children of a parent');
		const rows = sampleRows(db);
		const names = Object.keys(rows[0]);
		const [plucked] = await from('hub')
			.with(Object.fromEntries(names.map(name => [`of ${name}`, (link: Link) => link('sample').pluck(name)])))
			.rows();
		for (const name of names)
			t.deepEqual(
				plucked[`of ${name}`],
				rows.map(row => row[name]),
				name,
			);
		const [json] = await from('hub').with('sample').rows({json: true});
		t.deepEqual(
			json.sample,
			(await db.from('sample').orderBy('id').fetch()).map(record => record.toJSON()),
		);
		t.deepEqual(hub.toObject({links: true, json: true}).sample, json.sample);
	}
});

testOn(serverEngines, 'aggregates of a link are those of a query', async (t, {db, pick}) => {
	await db.exec(`${pick("CREATE TYPE size AS ENUM ('small', 'big');", '')} CREATE TABLE box (id int PRIMARY KEY);
		CREATE TABLE part (id int PRIMARY KEY, box_id int, big bigint, price decimal(30, 10), f ${pick('real', 'float')}, at ${pick('timestamptz', 'datetime(6)')},
			size ${pick('size', "enum('small', 'big')")}, note text, FOREIGN KEY (box_id) REFERENCES box (id)); ${pick('CREATE INDEX ON part (box_id);', '')}
		INSERT INTO box VALUES (1), (2), (3);
		INSERT INTO part VALUES (1, 1, 9007199254740993, 12345678901234567890.0000000001, 0.1, '2024-03-10 02:30:00.000001', 'big', concat(repeat('x', 2000), 'b')),
			(2, 1, 9007199254740995, 1, 0.7, '2024-03-10 02:30:00.000002', 'small', concat(repeat('x', 2000), 'a')), (3, 2, 1, NULL, NULL, NULL, 'small', 'z')`);
	const numbers = ['big', 'price', 'f'];
	const cases = [
		...numbers.flatMap(name => [
			['sum', name],
			['avg', name],
		]),
		...[...numbers, 'at', 'size', 'note'].flatMap(name => [
			['min', name],
			['max', name],
		]),
	] as ['sum', string][];
	const all = Object.fromEntries(
		cases.map(([method, name]) => [`${method} ${name}`, (link: Link) => link('part')[method](name)]),
	);
	const boxes = await db.from('box').orderBy('id').fetch();
	const direct = await Promise.all(
		boxes.map(async box => ({
			id: box.get('id'),
			...Object.fromEntries(
				await Promise.all(
					cases.map(async ([method, name]) => [`${method} ${name}`, await db.from('part').for(box)[method](name)]),
				),
			),
		})),
	);
	const box = db.from('box').with(all);
	t.deepEqual(await box.orderBy('id').rows(), direct);
	t.deepEqual(await box.orderBy('id').limit(3).rows(), direct);
	t.deepEqual(
		(await db.load(boxes, all)).map(record => record.toObject({links: true})),
		direct,
	);
	t.deepEqual(
		await box
			.where({id: [1, 2]})
			.orderBy('max size')
			.pluck('id'),
		[2, 1],
	);
});

testOn(serverEngines, 'links follow a change of their columns', async (t, fixture) => {
	const db = await blog(fixture);
	const post = db
		.from('post')
		.with('author', {ns: link => link('comment').pluck('n'), total: link => link('comment').sum('n')});
	const read = async () => (await post.getOrThrow(2)).toObject({links: true});
	t.like(await read(), {ns: [7], total: 7n});
	await fixture.db.exec(
		`ALTER TABLE comment ${fixture.pick('ALTER n TYPE', 'MODIFY n')} decimal(5, 2); UPDATE comment SET n = 7.25; ALTER TABLE member RENAME COLUMN name TO nick`,
	);
	t.like(await read(), {ns: ['7.25'], total: '7.25', author: {nick: 'bo'}});
});

testOn(
	postgresEngines.slice(0, 1),
	'children that are too long for one cell come by their keys',
	async (t, fixture) => {
		const db = await blog(fixture);
		await db.exec("ALTER TABLE comment ALTER body TYPE text; UPDATE comment SET body = repeat('x', 12000000)");
		const post = await db.from('post').with('comment').getOrThrow(1);
		t.deepEqual(
			many(post, 'comment').map(comment => (comment.get('body') as string).length),
			[12e6, 12e6, 12e6],
		);
	},
);
