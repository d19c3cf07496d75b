import {CommitUnknownError, type Database, SchemaError, sql} from '../../source/index.js';
import {type Fixture, everyEngine, postgresEngines, serverEngines, testOn} from '../helpers/engines.js';
import {failure, proxied} from '../write/support.js';

const one = {pool: {max: 1}};
const parcels = ({db}: Fixture) =>
	db.exec(`CREATE TABLE parcel (id integer PRIMARY KEY, state varchar(9), code integer); CREATE TABLE other (id integer);
		INSERT INTO parcel VALUES (1, 'new', 7)`);

testOn(
	serverEngines,
	'a call that is repeated keeps its turn, and those behind it get the new catalog',
	async (t, fixture) => {
		await parcels(fixture);
		const [first, later] = [await fixture.open(), await fixture.open()];
		await fixture.db.exec(`ALTER TABLE parcel ${fixture.pick('ALTER state TYPE text', 'MODIFY state text')}`);
		const together = (db: Database) =>
			Promise.all([
				db.from('parcel').where({id: 1}).update({state: 'packed'}, {returning: true}),
				db.exec("UPDATE parcel SET state = concat(state, ', sent')"),
				db.from('parcel').pluck('state'),
			]);
		t.deepEqual((await first.transaction(() => together(first)))[2], ['packed, sent']);
		t.deepEqual((await later.transaction(() => later.ping().then(() => together(later))))[2], ['packed, sent']);
	},
);

testOn(everyEngine, 'a call that waits for its turn has its arguments as they were', async (t, {db, pick}) => {
	await db.exec(
		`CREATE TABLE doc (id integer PRIMARY KEY, body ${pick('jsonb', 'json')}); INSERT INTO doc (id) VALUES (1), (2)`,
	);
	const body = {n: 0};
	await db.transaction(() =>
		Promise.all([
			db.refresh(),
			...[1, 2].map(id =>
				db
					.from('doc')
					.where({id})
					.update({body: Object.assign(body, {n: id})}),
			),
		]),
	);
	t.deepEqual(await db.from('doc').orderBy('id').pluck('body'), [{n: 1}, {n: 2}]);
});

testOn(serverEngines, 'a change that a snapshot hides is not misread, though the pool is full', async (t, fixture) => {
	await parcels(fixture);
	const db = await fixture.open(one);
	let runs = 0;
	const read = async () => {
		await db.from('other').count();
		if (runs++ === 0) await fixture.db.exec("ALTER TABLE parcel DROP COLUMN code, ADD code varchar(9) DEFAULT '007'");
		return (await db.from('parcel').rows())[0].code;
	};

	const seen = await db.transaction(read, {isolation: 'repeatable read'}).catch((error: unknown) => error);
	t.true(seen === '007' || seen instanceof Error, String(seen));
	t.is(await db.transaction(read, {isolation: 'repeatable read'}), '007');
});

testOn(
	['postgres'],
	'a write is checked for a changed length or scale before it runs',
	async (t, {db: owner, open}) => {
		await owner.exec(`CREATE TABLE sale (id integer PRIMARY KEY, fee numeric(5, 2), tags varchar(3)[], word varchar COLLATE "C",
		at timestamptz(3), span interval minute to second(2), flags bit(2), letter char); INSERT INTO sale (id) VALUES (1)`);
		for (const change of [
			'fee TYPE numeric(7, 4)',
			'tags TYPE varchar[]',
			'word TYPE varchar(4)',
			'at TYPE timestamptz',
		]) {
			const db = await open(one);
			await owner.exec(`ALTER TABLE sale ALTER ${change}`);
			t.is(
				(
					await db
						.from('sale')
						.all()
						.update({id: sql`id + 1`}, {returning: true})
				).length,
				1,
				change,
			);
		}

		t.deepEqual(await owner.from('sale').pluck('id'), [5]);
	},
);

testOn(
	serverEngines,
	'DDL that is stored resolves, and the catalog follows, though its read was cut',
	async (t, fixture) => {
		const {db, proxy} = await proxied(t, fixture);
		void proxy.inject({when: /pg_description|information_schema/, at: 'before-request', action: 'cut'});
		await db.exec('CREATE TABLE lamp (id integer PRIMARY KEY)');
		t.is(await db.transaction(tx => tx.from('lamp').count()), 0);
	},
);

testOn(serverEngines, 'a signal ends the wait for a connection on which to check the schema', async (t, fixture) => {
	await parcels(fixture);
	const db = await fixture.open({pool: {max: 1, acquireTimeoutMs: 600_000}});
	await fixture.db.exec('ALTER TABLE parcel DROP COLUMN code');
	const controller = new AbortController();
	const reading = failure(db.signal(controller.signal).from('parcel').fetch());
	await using holder = await db.begin();
	controller.abort(new Error('Gone.'));
	t.deepEqual([await reading, holder.inTransaction], [controller.signal.reason, true]);
});

testOn(
	postgresEngines,
	"a subquery of the program's that gives two rows is not blamed on the key",
	async (t, fixture) => {
		const {db} = fixture;
		await parcels(fixture);
		const error = await t.throwsAsync(db.update(db.ref('parcel', 1).set('code', sql`(VALUES (1), (2))`)), {
			message: /subquery/,
		});
		t.false(error instanceof SchemaError);
	},
);

testOn(
	serverEngines,
	'a statement that was prepared for a number compares as text once its column is',
	async (t, fixture) => {
		await fixture.db.exec('CREATE TABLE agent (code integer PRIMARY KEY); INSERT INTO agent VALUES (7)');
		const db = await fixture.open(one);
		const found = async () => [
			(await db.from('agent').get('007'))?.get('code'),
			(await db.query('SELECT code FROM agent WHERE code = $1', '007')).length,
		];
		t.deepEqual(await found(), [7, 1]);
		await fixture.db.exec(`ALTER TABLE agent ${fixture.pick('ALTER code TYPE', 'MODIFY code')} varchar(9)`);
		t.deepEqual(await found(), [undefined, 0]);
	},
);

testOn(
	['postgres'],
	'a function that writes and gives no rows runs once, whatever its result shows',
	async (t, {db: owner, open}) => {
		await owner.exec(`CREATE TABLE trail (n integer); CREATE FUNCTION mark() RETURNS TABLE (n integer) LANGUAGE plpgsql
		AS 'BEGIN INSERT INTO trail VALUES (1); END'`);
		const db = await open({prepare: false});
		await db.from('mark', []).fetch();
		await owner.exec(
			`DROP FUNCTION mark; CREATE FUNCTION mark() RETURNS TABLE (n text) LANGUAGE plpgsql AS 'BEGIN INSERT INTO trail VALUES (2); END'`,
		);
		await t.throwsAsync(db.from('mark', []).fetch(), {instanceOf: CommitUnknownError});
		t.deepEqual(await db.from('trail').orderBy('n').pluck('n'), [1, 2]);
	},
);
