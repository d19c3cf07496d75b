import {UsageError, gt, sql} from '../../source/index.js';
import {type Fixture, everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {blog, pairs} from '../links/support.js';
import {column, ids, range} from './support.js';

async function queue({db, serial}: Fixture, count: number) {
	await db.exec(`CREATE TABLE job (id ${serial}, worker integer, n integer)`);
	await db.create(
		'job',
		range(count).map(n => ({n: n % 3})),
	);
	return db.from('job');
}

testOn(everyEngine, 'update and delete give their records, in order and up to a limit', async (t, fixture) => {
	const job = await queue(fixture, 6);
	const taken = await job
		.where({worker: null})
		.orderBy('n', 'desc')
		.orderBy('id', 'desc')
		.limit(3)
		.update({worker: 7, n: sql`-n`}, {returning: true});
	t.deepEqual(
		taken.map(record => record.toObject()),
		[
			{id: 5, worker: 7, n: -2},
			{id: 2, worker: 7, n: -2},
			{id: 4, worker: 7, n: -1},
		],
	);
	await fixture.db.update(taken[0].set('n', 9));
	t.deepEqual(
		[
			await job.all().orderBy('id').limit(2).update({worker: 8}),
			await job.all().limit(0).delete(),
			await job.where({id: 9}).update({n: 0}, {returning: true}),
		],
		[2, 0, []],
	);
	t.deepEqual(
		(await job.where({id: 6}).select('id').update({id: 60}, {returning: true})).map(record => record.toObject()),
		[{id: 60}],
	);
	const gone = await job
		.where({worker: gt(0)})
		.orderBy('id', 'desc')
		.limit(3)
		.delete({returning: true});
	t.deepEqual([column(gone), gone[0].isNew, await ids(job)], [[5, 4, 2], true, [1, 3, 60]]);
	await fixture.db.insert(gone);
	t.is((await job.all().delete({returning: true})).length, 6);
	await t.throwsAsync(job.limit(1).delete(), {message: /no filter/});
	await t.throwsAsync(job.all().delete({returning: 1} as never), {instanceOf: UsageError});
});

testOn(serverEngines, 'workers claim each job once, and pass over those that are locked', async (t, fixture) => {
	const job = await queue(fixture, 40);
	const next = (from: typeof job) => from.where({worker: null}).orderBy('id').limit(3).lock({skipLocked: true});
	await using holder = await fixture.db.begin();
	t.deepEqual(column(await next(holder.from('job')).update({worker: 0}, {returning: true})), [1, 2, 3]);
	const claimed = await Promise.all(
		range(4).map(async worker => {
			const own: unknown[] = [];
			for (let jobs; (jobs = await next(job).update({worker}, {returning: true})).length > 0;)
				own.push(...column(jobs));
			return own;
		}),
	);
	await holder.rollback();
	t.deepEqual(
		(claimed.flat() as number[]).sort((a, b) => a - b),
		range(37, 4),
	);
	t.is(await next(job).delete(), 3);
});

testOn(serverEngines, 'composite keys, no key and links', async (t, fixture) => {
	const db = await blog(fixture);
	t.deepEqual(
		column(
			await db.from('post_tag').where({tag_id: 1}).orderBy('post_id', 'desc').update({tag_id: 3}, {returning: true}),
			'post_id',
		),
		[2, 1],
	);
	t.is(await db.from('vote').where({post_id: 2, member_id: 3}).limit(1).delete(), 1);
	t.is((await db.from('vote').where({post_id: 2}).delete({returning: true})).length, 2);
	const post = db
		.from('post')
		.all()
		.with({votes: link => link('vote').count()})
		.orderBy('votes', 'desc')
		.limit(1);
	const [top] = await post.with('author').update({n: 0}, {returning: true});
	t.like(top.toObject({links: true}), {id: 1, n: 0, votes: 1, author: {name: 'ann'}});
});

testOn(serverEngines, 'the options of truncate mean one thing, or are refused', async (t, fixture) => {
	const db = await blog(fixture);
	await db.from('comment').truncate({restartIdentity: true, cascade: true});
	t.is((await db.create('comment', {body: 'x', post_id: 1})).get('id'), 1);
	for (const options of [{cascade: true}, {restartIdentity: false}]) {
		const emptying = db.from(options.cascade ? 'post' : 'comment').truncate(options);
		await (fixture.isPostgres ? emptying : t.throwsAsync(emptying, {instanceOf: UsageError, message: /delete\(\)/}));
	}

	t.deepEqual(await pairs(db, 'comment', 'id'), fixture.pick([], ['1']));
});
