import {RelvarError, contains, like, not, oneOf, sql} from '../../source/index.js';
import {deleteSql} from '../../source/sql/index.js';
import {everyEngine, testOn} from '../helpers/engines.js';
import {candies, names} from '../write/support.js';

testOn(everyEngine, 'an argument that a call has no use for is refused', async (t, fixture) => {
	const {db} = fixture;
	const [a] = await candies(fixture, 'a', 'b');
	const [all, filter] = [db.from('candy').all(), {name: 'a'}];
	const runners = 'fetch fetchOne fetchOneOrThrow fetchOrThrow rows count exists delete deleteOne truncate toSql'.split(
		' ',
	);
	const calls: (() => unknown)[] = [
		...runners.map(method => () => all[method](filter)),
		...['pluck', 'sum', 'avg', 'min', 'max', 'arrayAgg', 'fetchMapped', 'fetchGrouped'].map(
			method => () => all[method]('id', filter),
		),
		...['get', 'getOrThrow'].map(method => () => all[method](2, filter)),
		() => all.stream(filter).next(),
		() => all.update({note: 'x'}, filter),
		() => all.count('note'),
		() => db.from('candy', filter).all().delete(),
		() => db.from('candy').all(filter).delete(),
		() => all.distinct('name').fetch(),
		() => all.limit(1, 1).fetch(),
		() => all.replica(false).fetch(),
		() => all.orderBy('name', 'asc', 'id').fetch(),
		() => all.lock(new Map([['skipLocked', true]])).fetch(),
		() => db.new('candy', filter, filter),
		() => db.update([a], AbortSignal.abort()),
		() => db.transaction(() => 1, new Map([['readOnly', true]])),
		() => db.prepare('SELECT 1', {types: new Map()}),
		() => fixture.open({defaults: new Map()}),
		() => a.changed('name'),
		() => a.assign({}, filter),
		() => not(filter, filter),
		() => contains(1, 2),
		() => oneOf([1], [2]),
		() => sql.raw('a = $1', 'b'),
		() => deleteSql('candy', {id: 1}, {}, filter),
	];
	for (const call of calls) await t.throwsAsync(async () => call(), {code: 'USAGE'}, String(call));
	t.deepEqual([await names(db), await all.pluck('note'), await all.count('*')], [['a', 'b'], [null, null], 2]);
});

testOn(everyEngine, 'methods still serve as callbacks', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture, 'a', 'b');
	const [candy] = ['candy'].map(db.from, db);
	const [relation] = Array.from(new Set(['candy']), db.relation, db);
	const [a, b] = await Promise.all([1, 2].map(candy.getOrThrow, candy));
	t.deepEqual([['id', 'name'].map(a.get, a), [b].map(relation.new, relation)], [[1, 'a'], [b]]);
	t.deepEqual([{name: 'c'}].map(db.new.bind(db, 'candy')), [db.new('candy', {name: 'c'})]);
	t.is(await candy.where({name: ['a%'].map(like)[0]}).count(undefined), 1);
});

testOn(everyEngine, 'a row is read whole or refused, and never stored as defaults', async (t, {db}) => {
	await db.exec(
		"CREATE TABLE feather (shade varchar(9) DEFAULT 'grey', size integer); CREATE TABLE quill (shade varchar(9), nib integer)",
	);
	const insert = db.prepare('INSERT INTO feather (*) VALUES ($f.*)', {relations: {f: 'feather'}});
	const writers = [
		row => db.insert([db.new('feather', row)], {returning: false}),
		row => db.copy('feather', [row]),
		row => insert.run({f: row}),
		row => db.from('feather').all().update(row),
	];
	const pairs: [string, string][] = [['shade', 'white']];
	const refused = [
		new Map(pairs),
		new URLSearchParams(pairs),
		pairs.values(),
		Promise.resolve({}),
		db.new('quill', {nib: 1}),
	];
	for (const write of writers)
		for (const row of refused) await t.throwsAsync(async () => write(row), {instanceOf: RelvarError});
	t.is(await db.from('feather').count(), 0);
	class Feather {
		size = 1;
		get shade() {
			return 'white';
		}
	}

	for (const row of [new Feather(), Object.create({shade: 'white'}), db.new('quill', {shade: 'white'})]) {
		for (const write of writers) {
			await db.exec(`DELETE FROM feather${write === writers[3] ? '; INSERT INTO feather (size) VALUES (0)' : ''}`);
			await write(row);
			t.deepEqual(await db.from('feather').pluck('shade'), ['white'], String(write));
		}
	}
});
