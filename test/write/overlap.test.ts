import {setTimeout as sleep} from 'node:timers/promises';
import fc from 'fast-check';
import type {Database} from '../../source/index.js';
import {everyEngine, serverEngines, testOn} from '../helpers/engines.js';
import {seed} from '../types/helpers.js';
import {candies, failure, make, range, trigger} from './support.js';

testOn(
	everyEngine,
	'of overlapping writes of one record the later wins, and a still later edit stays pending',
	async (t, fixture) => {
		const {db} = fixture;
		const [candy] = await candies(fixture, 'a');
		// A weight of 0 fails its write.
		const edits = fc.array(fc.integer({min: 0, max: 3}), {minLength: 2, maxLength: 5});
		for (const [n, weights] of fc.sample(edits, {seed, numRuns: 14}).entries()) {
			const enclosed = n % 2 === 1 && !weights.includes(0);
			const before = (await db.from('candy').pluck('weight'))[0];
			const start = () => weights.map(weight => failure(db.update(candy.set('weight', weight))));
			// The commit waits for the calls that are already made.
			const writes = enclosed ? await db.transaction(start) : start();
			candy.set('note', `unsent ${n}`);
			t.deepEqual(
				(await Promise.all(writes)).map(Boolean),
				weights.map(weight => weight === 0),
			);
			const row = await db.from('candy').fetchOneOrThrow();
			t.is(row.get('weight'), weights.findLast(Boolean) ?? before, String(weights));
			t.not(row.get('note'), `unsent ${n}`);
			t.deepEqual(
				[candy.get('weight'), candy.changed()],
				[weights.at(-1), weights.at(-1) ? ['note'] : ['weight', 'note']],
			);
		}
	},
);

testOn(
	everyEngine,
	'overlapping saves of a new record with a version insert it once',
	async (t, {db: maker, open, serial}) => {
		await maker.exec(`CREATE TABLE page (id ${serial}, body varchar(9), version integer)`);
		const db = await open({versionColumn: 'version'});
		const page = db.new('page', {body: 'a'});
		await Promise.all([db.save(page), db.save(page), db.save(page.set('body', 'b')), db.save(page.set('body', 'a'))]);
		t.deepEqual(await db.from('page').rows(), [{id: 1, body: 'a', version: 3}]);
		await Promise.all([db.update(page.set('body', 'c')), db.delete(page)]);
		t.deepEqual([page.isNew, await db.from('page').count()], [true, 0]);
	},
);

testOn(serverEngines, 'bulk writes of the same rows in opposite orders do not deadlock', async (t, fixture) => {
	const {db, pick} = fixture;
	const columns = '(id integer PRIMARY KEY, a integer, b integer)';
	await db.exec(
		`CREATE TABLE stock ${columns}; CREATE TABLE shelf ${columns}; CREATE TABLE tag (id serial PRIMARY KEY, name varchar(9) UNIQUE)`,
	);
	await trigger(fixture, 'BEFORE UPDATE ON tag', 'NEW.name = NEW.name', 'SET NEW.name = NEW.name');
	for (const table of ['stock', 'shelf']) await db.insert(range(5).map(id => db.new(table, {id})));
	const rows = (ids: number[]) => ids.map(id => ({id, a: ids[0]}));
	const tags = (ids: number[]) =>
		make(
			db,
			'tag',
			ids.map(id => ({name: `t${id}`})),
		);
	const holdRow = (holder: Pick<Database, 'from'>) => holder.from('stock').lock().get(2);
	const cases: [(ids: number[]) => Promise<unknown>, (holder: Database) => Promise<unknown>][] = [
		[ids => db.upsert(make(db, 'stock', rows(ids))), holdRow],
		[ids => db.update(make(db, 'stock', rows(ids))), holdRow],
		[ids => db.update(ids.map(id => db.new('stock', {id, [id < 2 ? 'a' : 'b']: 1}))), holdRow],
		[ids => db.update(ids.map(id => db.new(id === 2 || id === 0 ? 'stock' : 'shelf', {id, a: 1}))), holdRow],
		[ids => db.upsert(tags(ids), {on: ['name']}), holder => holder.insert(tags([2]))],
		[
			ids => db.upsert(ids.map(id => db.new('shelf', {id: id + 10, [id < 2 ? 'a' : 'b']: 1}))),
			holder => holder.insert(db.new('shelf', {id: 12})),
		],
	];
	// InnoDB's failed inserts lock gaps, in any order.
	if (pick(true, false))
		cases.push([
			ids => db.insert(tags(ids.map(id => id + 10)), {onConflict: 'ignore'}),
			holder => holder.insert(tags([12])),
		]);
	for (const [write, hold] of cases) {
		// A lock on the middle row holds each write until both are under way.
		const holder = await db.begin();
		await hold(holder as never);
		const both = Promise.all([range(5), range(5).reverse()].map(ids => db.transaction(() => write(ids))));
		await t.notThrowsAsync(Promise.all([both, sleep(120).then(() => holder.commit())]), String(write));
	}
});
