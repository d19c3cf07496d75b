import {ForeignKeyViolationError, StaleRecordError, UsageError, nested} from '../../source/index.js';
import {everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {column, ids, range} from '../query/support.js';
import {blog, everything, many, pairs} from './support.js';

testOn(
	everyEngine,
	'a junction gains and loses rows with no load, and repeating changes nothing',
	async (t, fixture) => {
		const db = await blog(fixture);
		const [post, js] = [await db.from('post').getOrThrow(2), await db.from('tag').getOrThrow(2)];
		const fresh = db.new('tag', {name: 'new'});
		for (let round = 0; round < 2; round++) {
			await db.save(
				post.relate('tag', js, 3, fresh, js).unrelate('tag', 1, 99).relate('voters', [1, 2]).unrelate('voters', 3),
			);
			t.deepEqual(
				[await pairs(db, 'post_tag'), await pairs(db, 'vote')],
				[
					['1 1', '1 2', '2 2', '2 3', '2 4'],
					['1 3', '2 1', '2 2'],
				],
			);
		}

		t.false(fixture.sent.some(text => text.startsWith('UPDATE')));
		const dropped = db.new('tag', {name: 'dropped'});
		await db.save(post.relate('tag', dropped, 1).unrelate('tag', dropped).unrelate('tag', js).relate('tag', 2));
		t.deepEqual([await ids(db.from('tag').for(post)), dropped.isNew], [[1, 2, 3, 4], true]);
		await db.save(
			post.relateOnly('tag', new Set([js, nested({name: 'newer'})])).relateOnly('voters', []),
			js.relate('post', post),
		);
		t.deepEqual(
			[await pairs(db, 'post_tag'), await pairs(db, 'vote'), await db.from('tag').count()],
			[['1 1', '1 2', '2 2', '2 5'], ['1 3'], 5],
		);
		await t.throwsAsync(db.save(post.relate('tag', 99)), {instanceOf: ForeignKeyViolationError});
	},
);

testOn(
	serverEngines,
	'what is loaded follows the edits, and what may be out of date is dropped',
	async (t, fixture) => {
		const db = await blog(fixture);
		const post = await db
			.from('post')
			.with('tag', 'post_tag', 'comment', {n2: link => link('tag').count()})
			.getOrThrow(1);
		post.relate('tag', await db.from('tag').getOrThrow(3)).unrelate('tag', 1);
		t.deepEqual(column(many(post, 'tag')), [2, 3]);
		await db.save(post);
		t.deepEqual(
			[column(many(post, 'tag')), column(many(post, 'comment'))],
			[
				[2, 3],
				[1, 2, 3],
			],
		);
		for (const name of ['post_tag', 'n2']) t.throws(() => post.related(name));
		t.throws(() => post.relate('tag', 1).related('tag'), {message: /not loaded/});
		await db.save(post.relate('author', 3).set('author_id', 2));
		t.is(post.get('author_id'), 2);
		await db.save(post.set('author_id', 1).relate('author', 3));
		t.is(post.get('author_id'), 3);
		await db.from('post').all().update({author_id: null});
		await db.save(post.relate('author', 3));
		fixture.sent.length = 0;
		await db.save(post.relate('author', 3));
		t.deepEqual(
			[await ids(db.from('post').where({author_id: 3})), fixture.sent.filter(text => text.startsWith('UPDATE'))],
			[[1], []],
		);
	},
);

testOn(everyEngine, 'a child that leaves gets a NULL key, or must be deleted', async (t, fixture) => {
	const db = await blog(fixture);
	const [ann, bo] = await db.from('member').orderBy('id').fetch();
	const [first, second] = await db.from('post').orderBy('id').fetch();
	await db.save(ann.relate('post', second, 3).unrelate('post', first));
	await db.save(bo.unrelate('post', 3));
	t.deepEqual(
		[await pairs(db, 'post', 'id', 'author_id'), column([first, second], 'author_id')],
		[
			['1 null', '2 1', '3 1'],
			[null, 1],
		],
	);
	await db.save(ann.relateOnly('post', [1, nested({title: 'x'})]));
	await db.save(first.unrelate('author', bo));
	t.deepEqual(await pairs(db, 'post', 'id', 'author_id'), ['1 1', '2 null', '3 null', '4 1']);
	await db.save(first.unrelate('author', ann));
	t.deepEqual(await ids(db.from('post').for(ann)), [4]);

	const before = await everything(db);
	const comment = await db.from('comment').getOrThrow(1);
	for (const edit of [
		() => first.unrelate('comment', 1),
		() => first.relateOnly('comment', [1, 2]),
		() => comment.unrelate('post', 1),
		() => comment.relateOnly('post', []),
	]) {
		await t.throwsAsync(db.save(edit()), {instanceOf: UsageError, message: /NOT NULL\. Delete it/});
		await db.reload(first, comment);
	}

	await db.save(first.unrelate('comment', 4).relateOnly('comment', [3, 2, 1]));
	t.deepEqual(await everything(db), before);
	await db.save(first.relateOnly('comment', [4]), second.relateOnly('comment', [comment, 2, 3]));
	t.deepEqual(await pairs(db, 'comment', 'id', 'post_id'), ['1 2', '2 2', '3 2', '4 1']);
});

testOn(
	serverEngines,
	'a child makes room in a unique key, and its version counts',
	async (t, {db: plain, serial, open}) => {
		await plain.exec(
			`CREATE TABLE car (id ${serial}); CREATE TABLE plate (id ${serial}, car_id int UNIQUE, version int, FOREIGN KEY (car_id) REFERENCES car (id))`,
		);
		const db = await open({versionColumn: 'version'});
		const car = await db.create('car', {plate: nested({})});
		const [old] = many(car, 'plate');
		await db.save(car.relate('plate', old, 1));
		t.deepEqual(await pairs(db, 'plate'), ['1 1 1']);
		await db.save(car.relateOnly('plate', [nested({})]));
		t.deepEqual(await pairs(db, 'plate'), ['1 null 2', '2 1 1']);
		await t.throwsAsync(db.save(car.relateOnly('plate', [old])), {instanceOf: StaleRecordError});
		await db.reload(old);
		await db.save(car);
		t.deepEqual([await pairs(db, 'plate'), old.get('version')], [['1 1 3', '2 null 2'], 3]);
	},
);

testOn(serverEngines, 'only a bare junction can be written', async (t, {db, serial, pick}) => {
	const junction = (
		name: string,
		more: string,
	) => `CREATE TABLE to_${name} (id ${serial}); CREATE TABLE ${name} (id ${serial}, a_id int, to_${name}_id int, ${more},
		UNIQUE (a_id, to_${name}_id), FOREIGN KEY (a_id) REFERENCES a (id), FOREIGN KEY (to_${name}_id) REFERENCES to_${name} (id));`;
	const at = `at ${pick('timestamptz', 'datetime')} NOT NULL DEFAULT CURRENT_TIMESTAMP`;
	await db.exec(`CREATE TABLE a (id ${serial}); ${junction('dated', at)} ${junction('ranked', 'place int DEFAULT 0')} ${junction('noted', at)}
		CREATE TABLE note (noted_id int, FOREIGN KEY (noted_id) REFERENCES noted (id))`);
	const a = await db.create('a', {to_dated: nested({}), ranked: nested({place: 2, to_ranked: nested({})})});
	const rows = await pairs(db, 'dated');
	await db.save(a.relate('to_dated', 1));
	await db.save(a.relateOnly('to_dated', [1]));
	t.deepEqual([await pairs(db, 'dated'), await db.from('to_ranked').for(a).count()], [rows, 1]);
	t.throws(() => a.unrelate('to_ranked', 1), {instanceOf: UsageError, message: /read-only.*"place".*as records/});
	t.throws(() => db.new('a', {to_noted: nested({})}), {instanceOf: UsageError, message: /"note" refers/});
});

testOn(serverEngines, 'calls that race neither fail nor mix their lists', async (t, fixture) => {
	const db = await blog(fixture);
	const post = (id: number) => db.new('post', {id});
	await Promise.all(range(8).map(n => db.update(post(2 + (n % 2)).relate('tag', 3, 2))));
	t.deepEqual(await pairs(db, 'post_tag'), ['1 1', '1 2', '2 1', '2 2', '2 3', '3 2', '3 3']);
	await Promise.all(range(9).map(n => db.update(post(1).relateOnly('tag', [1 + (n % 3)]))));
	t.is(await db.from('post_tag').where({post_id: 1}).count(), 1);
});
