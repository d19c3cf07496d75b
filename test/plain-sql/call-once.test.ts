import {DatabaseError, TimeoutError, oneOf} from '../../source/index.js';
import {mysqlEngines, serverEngines, testOn} from '../helpers/engines.js';
import {collect} from '../query/support.js';

const shop = `CREATE TABLE maker (id integer PRIMARY KEY, spare integer); CREATE TABLE candy (id serial PRIMARY KEY, maker_id integer REFERENCES maker, n integer);
	INSERT INTO maker VALUES (1); CREATE FUNCTION make() RETURNS SETOF candy LANGUAGE sql AS 'INSERT INTO candy (maker_id) VALUES (1) RETURNING *'`;

testOn(['postgres'], 'a function that writes is kept once, though its links meet a change', async (t, fixture) => {
	await fixture.db.exec(shop);
	const db = await fixture.open();
	await fixture.db.exec('ALTER TABLE maker DROP COLUMN spare');
	t.like(await db.from('make', []).with('maker.candy').rows(), [{maker: {id: 1}}]);
	t.is(await db.from('candy').count(), 1);
});

testOn(['postgres'], 'nor does a stream run it again in a transaction', async (t, fixture) => {
	await fixture.db.exec(shop);
	const db = await fixture.open();
	await db.from('make', []).fetch();
	await fixture.db.exec('ALTER TABLE candy ALTER n TYPE bigint');
	await db.transaction(() => collect(db.from('make', []).stream())).catch(() => undefined);
	t.true(Number((await db.query('SELECT last_value FROM candy_id_seq'))[0].valueAt(0).val()) <= 2);
});

testOn(['postgres'], 'in a subquery it keeps the query off replicas', async (t, {db: owner, open, url}) => {
	await owner.exec(shop);
	const db = await open({replicas: [`${url}?default_transaction_read_only=on`]});
	const made = db.from('make', []).select('maker_id');
	t.deepEqual(
		await db
			.from('maker')
			.where({id: oneOf(made)})
			.replica()
			.pluck('id'),
		[1],
	);
});

testOn(mysqlEngines, 'a procedure that fails inside is not called again', async (t, {db: owner, open}) => {
	await owner.exec('CREATE TABLE trail (n integer); CREATE PROCEDURE p(n integer) DO 0');
	const db = await open();
	await db.call('p', [1]);
	await owner.exec(
		'DROP PROCEDURE p; CREATE PROCEDURE p(n bigint) BEGIN INSERT INTO trail VALUES (n); CALL absent(); END',
	);
	await t.throwsAsync(db.call('p', [1]), {instanceOf: DatabaseError});
	t.is(await db.from('trail').count(), 1);
});

testOn(serverEngines, 'a deadline covers the wait to read a function, and to start a copy', async (t, fixture) => {
	await fixture.db.exec(fixture.pick(shop, 'CREATE TABLE maker (id integer)'));
	const db = await fixture.open({pool: {max: 1}});
	await using tx = await db.begin();
	const late = {instanceOf: TimeoutError, message: /after 50 ms/};
	if (fixture.isPostgres) await t.throwsAsync(db.from('make', []).timeout(50).fetch(), late);
	let finish;
	const held = new Promise(resolve => (finish = resolve));
	const busy = tx.transaction(() => held);
	await t.throwsAsync(tx.timeout(50).copy('maker', [{id: 2}]), late);
	finish();
	await busy;
});
