import {Interval, TimeoutError, UsageError, sql} from '../../source/index.js';
import {serverEngines, testOn} from '../helpers/engines.js';
import {column, ids, shop} from './support.js';

testOn(serverEngines, 'select gives records with only those columns, which can be updated', async (t, fixture) => {
	const candy = await shop(fixture);
	const fizz = await candy.select('price', 'id').getOrThrow(2);
	t.deepEqual(fizz.toObject(), {id: 2, price: '0.25'});
	t.throws(() => fizz.get('name'), {message: /not loaded/});
	await fixture.db.update(fizz.set('price', '0.30'));
	t.deepEqual(
		await candy
			.select('price', sql`upper(name) AS loud`)
			.where({id: 2})
			.rows(),
		[{price: '0.30', loud: 'FIZZ'}],
	);
	t.is(await candy.select('id', 'id').limit(3).count(), 3);
	await t.throwsAsync(candy.select().fetch(), {instanceOf: UsageError});
});

testOn(serverEngines, 'distinct, groupBy and having', async (t, fixture) => {
	const candy = (await shop(fixture)).where('maker IS NOT NULL');
	const makers = candy.select('maker').distinct().orderBy('maker');
	t.deepEqual(await makers.pluck('maker'), ['acme', 'zed']);
	t.is(await makers.count(), 2);
	t.deepEqual(await candy.select('id', 'maker').distinct().orderBy('id').pluck('maker'), ['acme', 'acme', 'zed']);
	const groups = candy.groupBy('maker').orderBy('maker');
	t.deepEqual(await groups.rows(), [{maker: 'acme'}, {maker: 'zed'}]);
	const large = groups.select('maker', sql`sum(price) AS total`).having('count(*) > $1', 1);
	t.deepEqual(await large.rows(), [{maker: 'acme', total: '1.75'}]);
	t.deepEqual([await groups.count(), await large.count(), await large.having({maker: 'zed'}).exists()], [2, 1, false]);
	await t.throwsAsync(groups.sum('price'), {instanceOf: UsageError, message: /each group/});
});

testOn(serverEngines, 'a fragment with a value can be selected, grouped by and ordered by', async (t, fixture) => {
	const candy = await shop(fixture);
	const half = sql`floor(id / ${2})`;
	const groups = candy.groupBy(half).orderBy(half, 'desc');
	t.deepEqual(
		(await groups.rows()).map(row => Number(Object.values(row)[0])),
		[2, 1, 0],
	);
	t.is(await groups.count(), 3);
	const counted = await groups.select(sql`${half} AS half`, sql`count(*) AS n`).fetch();
	t.deepEqual(column(counted, 'n'), [1n, 2n, 1n]);
});

testOn(serverEngines, 'a comment at the end of a fragment hides nothing after it', async (t, fixture) => {
	const candy = await shop(fixture);
	t.deepEqual(
		await candy
			.select(sql`id -- key`)
			.orderBy(sql`id -- key`, 'desc')
			.limit(1)
			.rows(),
		[{id: 4}],
	);
	t.is(await candy.where({id: 1}).update({price: sql`2 -- dearer`}), 1);
});

testOn(serverEngines, 'count and exists agree with fetch', async (t, fixture) => {
	const candy = await shop(fixture);
	const queries = [
		candy,
		candy.orderBy('name').offset(3),
		candy.offset(4),
		candy.limit(0),
		candy.distinct(),
		candy.lock(),
		candy.select(sql`max(id) AS last`),
		candy
			.select(sql`id + 1 AS n`)
			.orderBy(sql`n`)
			.limit(2),
	];
	for (const query of queries) {
		const {length} = await query.fetch();
		t.deepEqual([await query.count(), await query.exists()], [length, length > 0], query.toSql().text);
	}
});

testOn(serverEngines, 'fetchMapped, fetchGrouped and arrayAgg', async (t, fixture) => {
	const candy = (await shop(fixture)).orderBy('id');
	t.is((await candy.fetchMapped('name')).get('Fizz')?.get('id'), 2);
	const groups = [...(await candy.fetchGrouped('maker'))].map(([maker, records]) => [maker, column(records)]);
	t.deepEqual(groups, [
		['acme', [1, 2]],
		['zed', [3]],
		[null, [4]],
	]);
	await t.throwsAsync(candy.fetchMapped('maker'), {instanceOf: UsageError, message: /fetchGrouped/});
	t.deepEqual(await candy.arrayAgg('price'), ['1.50', '0.25', '9.00', null]);
});

testOn(serverEngines, 'aggregates keep every digit', async (t, {db, pick}) => {
	await db.exec(`
		CREATE TABLE t (id integer, big bigint, exact decimal(40, 20), single ${pick('real', 'float')});
		INSERT INTO t VALUES (1, 9223372036854775807, 12345678901234567890.00000000000000000001, 16777216),
			(2, 9223372036854775807, 0.00000000000000000001, 1), (4, NULL, NULL, NULL)`);
	const table = db.from('t');
	t.is(await table.sum('id'), 7n);
	t.is(await table.sum('big'), 18_446_744_073_709_551_614n);
	t.is(await table.sum('exact'), '12345678901234567890.00000000000000000002');
	t.is(await table.sum('single'), 16_777_217);
	t.is(await table.avg('id'), '2.3333333333333333');
	t.regex(String(await table.avg('exact')), /^6172839450617283945\.000000000000000000010*$/);
	t.is(await table.avg('single'), 8_388_608.5);
	const last = table.orderBy('id', 'desc').limit(2);
	t.deepEqual([await last.sum('id'), await last.min('id'), await table.orderBy('id').limit(2).max('id')], [6n, 2, 2]);
	const none = table.where({id: 4});
	t.deepEqual(await Promise.all([none.sum('big'), none.avg('big'), none.min('big'), none.max('big')]), [
		null,
		null,
		null,
		null,
	]);
});

testOn(['postgres'], 'intervals add up, and text does not', async (t, {db}) => {
	await db.exec("CREATE TABLE t (span interval, s text); INSERT INTO t VALUES ('1 mon'), ('1 day')");
	t.deepEqual(await db.from('t').sum('span'), new Interval({months: 1, days: 1}));
	await t.throwsAsync(db.from('t').sum('s'), {instanceOf: UsageError, message: /t\.s is text/});
});

testOn(serverEngines, 'lock holds rows, which others skip or fail on', async (t, fixture) => {
	const {db} = fixture;
	const candy = await shop(fixture);
	const holder = await db.begin();
	await holder.from('candy').lock().getOrThrow(1);
	const free = await db.transaction(() => ids(candy.lock({skipLocked: true})));
	const refusal = await db.transaction(() => candy.lock({noWait: true}).get(1)).catch((error: unknown) => error);
	const late = await db.transaction(() => candy.lock().timeout(50).get(1)).catch((error: unknown) => error);
	await holder.rollback();
	t.deepEqual(free, [2, 3, 4]);
	t.true(refusal instanceof TimeoutError);
	t.true(late instanceof TimeoutError);
	t.is((await db.transaction(() => candy.lock({noWait: true}).getOrThrow(1))).get('id'), 1);
});

testOn(serverEngines, 'an aborted signal stops every kind of run', async (t, fixture) => {
	const reason = new Error('enough');
	const candy = (await shop(fixture)).signal(AbortSignal.abort(reason)).all();
	const runs = [
		candy.fetch(),
		candy.get(1),
		candy.count(),
		candy.page({size: 1}),
		candy.stream().next(),
		candy.delete(),
	];
	await Promise.all(runs.map(run => t.throwsAsync(run, {is: reason})));
	t.deepEqual(fixture.sent, []);
});
