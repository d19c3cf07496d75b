import {setTimeout as delay} from 'node:timers/promises';
import type {Database} from '../../source/index.js';
import {type Fixture, serverEngines, testOn} from '../helpers/engines.js';

const changes = ({pick}: Fixture) => [
	'ADD later integer',
	'DROP COLUMN spare',
	'RENAME COLUMN unused TO renamed',
	pick('ALTER name TYPE varchar(40)', 'MODIFY name varchar(40)'),
	pick('ALTER n TYPE bigint', 'MODIFY n bigint'),
];

async function oldProgram(fixture: Fixture): Promise<Database> {
	await fixture.db.exec(`CREATE TABLE item (id ${fixture.serial}, name varchar(20), n integer, spare text, unused text);
		INSERT INTO item (name) VALUES ('a'), ('b'); CREATE TABLE other (id integer)`);
	return fixture.open();
}

testOn(serverEngines, "a transaction's first statement is repeated when it meets a change", async (t, fixture) => {
	const firsts: ((db: Database) => Promise<unknown>)[] = [
		db => db.from('item').get(1),
		db => db.from('item').where({name: 'a'}).rows(),
		db =>
			Promise.all([db.from('item').get(1), db.from('item').get(2), db.from('item').rows(), db.from('other').count()]),
		db => db.create('item', {name: 'c'}),
		db => db.create('item', [{name: 'c'}, {name: 'd'}]),
		db => db.update(db.ref('item', 2).set('name', String(Math.random()).slice(0, 9))),
	];
	const programs = [await oldProgram(fixture), ...(await Promise.all(firsts.slice(1).map(() => fixture.open())))];
	for (const change of ['ADD first integer', ...changes(fixture)]) {
		await fixture.db.exec(`ALTER TABLE item ${change}`);
		for (const [at, db] of programs.entries())
			await t.notThrowsAsync(
				db.transaction(() => firsts[at](db)),
				`${change}: ${firsts[at]}`,
			);
	}

	t.is(await fixture.db.from('item').count(), 2 + 6 * 3);
});

testOn(serverEngines, 'under load, changes from elsewhere fail no call', async (t, fixture) => {
	const db = await oldProgram(fixture);
	let [isDone, made] = [false, 2];
	const calls = [
		() => db.from('item').get(1),
		() => db.from('item').where({name: 'b'}).rows(),
		() => db.create('item', {name: 'c'}).then(() => made++),
		async () => db.update((await db.from('item').getOrThrow(1)).set('name', `n${made}`)),
		() => db.transaction(() => db.create('item', {name: 'd'})).then(() => made++),
		() =>
			db.transaction(() => db.exec('INSERT INTO other VALUES (1)').then(() => db.from('item').get(2)), {retries: 3}),
	];
	const failures: unknown[] = [];
	const callers = calls.map(async call => {
		while (!isDone && failures.length === 0) await call().catch(error => failures.push(`${call}: ${error}`));
	});
	for (const change of changes(fixture)) await delay(60).then(() => fixture.db.exec(`ALTER TABLE item ${change}`));
	await delay(60);
	isDone = true;
	await Promise.all(callers);
	t.deepEqual([failures, await db.from('item').count()], [[], made]);
});

testOn(['mariadb'], 'a catalog that is read during an ALTER keeps the table and its key', async (t, fixture) => {
	const db = await oldProgram(fixture);
	let isDone = false;
	const altering = (async () => {
		for (let turn = 0; turn < 60; turn++)
			await fixture.db.exec(`ALTER TABLE item MODIFY n ${turn % 2 ? 'int' : 'bigint'}`);
	})().finally(() => (isDone = true));
	const names = new Set();
	try {
		while (!isDone) {
			await db.refresh();
			names.add((await db.from('item').select('name').getOrThrow(1)).get('name'));
		}
	} finally {
		await altering;
	}

	t.deepEqual([...names], ['a']);
});
