import {StaleRecordError, UsageError} from '../../source/index.js';
import {collect} from '../connection/support.js';
import {type Fixture, postgresEngines, testOn} from '../helpers/engines.js';

const vehicles = `CREATE TABLE vehicle (id integer PRIMARY KEY, colour text, wheels integer, note text);
	INSERT INTO vehicle VALUES (1, 'red'), (2, 'pink');`;
const lorries = "CREATE TABLE lorry () INHERITS (vehicle); INSERT INTO lorry VALUES (1, 'blue'), (2, 'grey')";

const all = async ({db}: Fixture) =>
	(await db.query("SELECT concat_ws(' ', tableoid::regclass, id, colour, note) AS r FROM vehicle ORDER BY 1")).map(
		row => row.get('r'),
	);

testOn(postgresEngines, 'a record changes its own row, however it was read', async (t, fixture) => {
	const {db} = fixture;
	await db.exec(vehicles + lorries);
	const blue = db.from('vehicle').where({colour: 'blue'});
	const readers = [
		() => blue.fetchOneOrThrow(),
		() => blue.select('id').fetchOneOrThrow(),
		async () => (await blue.page({size: 1})).records[0],
		async () => (await collect(blue.stream()))[0],
		async () =>
			(await db.prepare("SELECT &v.* FROM vehicle v WHERE colour = 'blue'", {relations: {v: 'vehicle'}}).fetchOne())!.v,
	];
	for (const [n, read] of readers.entries()) {
		const record = await read();
		await db.update([record.set('note', 'x')], {returning: n % 2 === 0});
		await db.transaction(() => db.save(record.set('note', 'y')));
		await db.upsert(record.set('note', `n${n}`));
		t.deepEqual(await all(fixture), [`lorry 1 blue n${n}`, 'lorry 2 grey', 'vehicle 1 red', 'vehicle 2 pink']);
	}
});

testOn(postgresEngines, 'records with one key in two tables are two rows to a batch', async (t, fixture) => {
	const {db} = fixture;
	await db.exec(vehicles + lorries);
	const records = await db.from('vehicle').orderBy('colour').fetch();
	await db.update(records.map((record, n) => record.set('note', `n${n}`)));
	t.deepEqual(await all(fixture), ['lorry 1 blue n0', 'lorry 2 grey n1', 'vehicle 1 red n3', 'vehicle 2 pink n2']);
	const twin = await db.from('vehicle').where({colour: 'blue'}).fetchOneOrThrow();
	await db.delete(records[0], records[2]);
	await t.throwsAsync(db.update(twin.set('note', 'late')), {instanceOf: StaleRecordError});
	await db.insert(records[2]);
	await db.update(records[2].set('note', 'back'));
	t.deepEqual(await all(fixture), ['lorry 2 grey n1', 'vehicle 1 red n3', 'vehicle 2 pink back']);
	await t.throwsAsync(db.delete(db.new('vehicle', {id: 2})), {instanceOf: UsageError, message: /Other tables inherit/});
	t.is(await db.from('vehicle').count(), 3);
});

testOn(
	['postgres'],
	'a table that comes to inherit after the catalog was read is not written by mistake',
	async (t, fixture) => {
		await fixture.db.exec(vehicles);
		for (const method of ['update', 'delete'] as const) {
			const db = await fixture.open();
			await fixture.db.exec(lorries);
			const red = db.from('vehicle').where({colour: 'red'});
			await t.throwsAsync(db[method]((await red.fetchOneOrThrow()).set('note', 'x')), {message: /nothing was changed/});
			t.deepEqual(await all(fixture), ['lorry 1 blue', 'lorry 2 grey', 'vehicle 1 red', 'vehicle 2 pink']);
			await db.update((await red.fetchOneOrThrow()).set('wheels', method === 'update' ? 4 : 6));
			await fixture.db.exec('DROP TABLE lorry; ANALYZE vehicle');
		}
	},
);

testOn(postgresEngines, 'pages give every row, and a foreign key leads to the table that it names', async (t, {db}) => {
	await db.exec(`${vehicles + lorries}; CREATE TABLE trip (id integer PRIMARY KEY, vehicle_id integer REFERENCES vehicle);
		INSERT INTO trip VALUES (1, 1)`);
	for (const query of [db.from('vehicle'), db.from('vehicle').select('colour').orderBy('wheels')]) {
		const colours: unknown[] = [];
		let after: string | undefined;
		do {
			const page = await query.page({size: 1, after});
			colours.push(page.records[0].get('colour'));
			after = page.next;
		} while (after);

		t.deepEqual(colours, ['red', 'blue', 'pink', 'grey']);
	}

	const trip = await db.from('trip').with('vehicle').getOrThrow(1);
	t.deepEqual(trip.related('vehicle'), await db.from('vehicle').where({colour: 'red'}).fetchOne());
	t.deepEqual(await db.from('vehicle').for(trip).pluck('colour'), ['red']);
});
