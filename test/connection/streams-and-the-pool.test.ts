import type {Database} from '../../source/index.js';
import {type Fixture, serverEngines, testOn} from '../helpers/engines.js';
import {range} from '../write/support.js';

/** More than one batch, so that each stream holds its connection while its loop runs. */
const makers = 2100;

async function shop({db, open}: Fixture): Promise<Database> {
	await db.exec(`CREATE TABLE maker (id integer PRIMARY KEY);
		CREATE TABLE candy (id integer PRIMARY KEY, maker_id integer, FOREIGN KEY (maker_id) REFERENCES maker (id))`);
	await db.copy(
		'maker',
		range(makers).map(id => ({id})),
	);
	await db.copy(
		'candy',
		range(makers).map(id => ({id, maker_id: id})),
	);
	return open({pool: {max: 3, acquireTimeoutMs: 600_000}});
}

testOn(serverEngines, 'streams with links all end, however many there are for the pool', async (t, fixture) => {
	const db = await shop(fixture);
	const exported = async () => {
		let count = 0;
		for await (const maker of db.from('maker').with('candy').stream()) count += maker.related('candy').length;
		return count;
	};

	t.deepEqual(await Promise.all(range(5).map(exported)), range(5).fill(makers));
});

testOn(serverEngines, 'streams that hold every connection all end, though their loops query', async (t, fixture) => {
	const db = await shop(fixture);
	const exported = async (limit: number) => {
		let count = 0;
		for await (const maker of db.from('maker').orderBy('id').limit(limit).stream())
			count += maker.get('id') % 1000 === 0 ? Number(await db.from('candy').exists()) : 1;
		return count;
	};

	for (const limit of [2, makers])
		t.deepEqual(await Promise.all(range(3).fill(limit).map(exported)), range(3).fill(limit));
	t.like(db.stats(), {active: 0, waiting: 0});
});
