import {
	NotFoundError,
	SchemaError,
	TransactionError,
	UsageError,
	ValueError,
	and,
	not,
	or,
	sql,
} from '../../source/index.js';
import {serverEngines, testOn} from '../helpers/engines.js';
import {ids, shop} from './support.js';

testOn(serverEngines, 'update sets values and fragments, and counts the rows that matched', async (t, fixture) => {
	const candy = await shop(fixture);
	t.is(await candy.where('maker = $1', 'acme').update({price: sql`price * ${2}`, maker: 'new', name: undefined}), 2);
	t.is(await candy.where({id: 3}).update({maker: 'zed'}), 1);
	t.is(await candy.where({id: 3}).update({maker: null, price: sql`DEFAULT`}), 1);
	t.is(await candy.where({id: []}).update({price: 0}), 0);
	t.deepEqual(await candy.orderBy('id').pluck('price'), ['3.00', '0.50', null, null]);
	await t.throwsAsync(candy.all().update({price: 'x'}), {instanceOf: ValueError, message: /candy\.price/});
	await t.throwsAsync(candy.all().update({prize: 1}), {instanceOf: SchemaError});
	await t.throwsAsync(candy.all().update({}), {instanceOf: UsageError});
});

testOn(serverEngines, 'update raises the version column', async (t, fixture) => {
	await fixture.db.exec('CREATE TABLE t (id int PRIMARY KEY, n int, version int); INSERT INTO t VALUES (1, 0, 1)');
	const table = (await fixture.open({versionColumn: 'version'})).from('t');
	await table.all().update({n: 5});
	t.deepEqual(await table.rows(), [{id: 1, n: 5, version: 2}]);
});

testOn(serverEngines, 'update and delete refuse to reach more rows than were meant', async (t, fixture) => {
	const candy = await shop(fixture);
	const empty = [{}, and(), not(or()), or({}, {id: 1}), {id: not([])}].map(filter => candy.where(filter));
	const one = candy.where({id: 1});
	for (const query of [candy, ...empty, candy.limit(1), one.offset(0), one.groupBy('id')]) {
		for (const run of [() => query.update({price: 0}), () => query.delete(), () => query.deleteOne()]) {
			await t.throwsAsync(run, {instanceOf: UsageError});
		}
	}

	await t.throwsAsync(candy.where({maker: undefined}).delete(), {instanceOf: ValueError, message: /candy\.maker/});
	await t.throwsAsync(candy.where({maker: undefined}).all().update({price: 0}), {instanceOf: ValueError});
	await t.throwsAsync(one.truncate(), {instanceOf: UsageError});
	t.deepEqual(fixture.sent, []);
	t.is(await one.all().delete(), 1);
	t.is(await candy.where({}).all().delete(), 3);
});

testOn(serverEngines, 'deleteOne deletes one row or none, and leaves its transaction alive', async (t, fixture) => {
	const candy = await shop(fixture);
	await t.throwsAsync(candy.where({maker: 'acme'}).deleteOne(), {instanceOf: UsageError, message: /2 rows/});
	await t.throwsAsync(candy.where({id: 9}).deleteOne(), {instanceOf: NotFoundError});
	await fixture.db.transaction(async () => {
		await candy.where({id: 4}).deleteOne();
		await t.throwsAsync(candy.where({maker: 'acme'}).deleteOne(), {instanceOf: UsageError});
		await candy.where({maker: 'zed'}).deleteOne();
	});
	t.deepEqual(await ids(candy), [1, 2]);
});

testOn(serverEngines, 'truncate empties the table, and never commits a transaction', async (t, fixture) => {
	const candy = await shop(fixture);
	const undone = fixture.db.transaction(async () => {
		await candy.truncate();
		throw new RangeError('undo');
	});
	await t.throwsAsync(undone, {instanceOf: fixture.isPostgres ? RangeError : TransactionError});
	t.is(await candy.count(), 4);
	await candy.truncate();
	t.is(await candy.count(), 0);
});
