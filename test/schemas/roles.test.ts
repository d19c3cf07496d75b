import {randomBytes} from 'node:crypto';
import type {ExecutionContext} from 'ava';
import {withPostgres} from '../../scripts/servers/index.js';
import type {Session} from '../../source/index.js';
import {type Fixture, testOn} from '../helpers/engines.js';

/** Gives the name of a role that may read `doc`, and two columns of `acme.staff`, and nothing of `billing`. */
async function narrowRole(t: ExecutionContext, {db, url}: Fixture): Promise<string> {
	const role = `narrow_${randomBytes(4).toString('hex')}`;
	t.teardown(() => withPostgres(url, client => client.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`)));
	await db.exec(`CREATE TABLE doc (id integer PRIMARY KEY, title varchar(9)); INSERT INTO doc VALUES (1, 'a');
		CREATE SCHEMA billing CREATE TABLE invoice (id integer PRIMARY KEY);
		CREATE SCHEMA acme CREATE TABLE staff (id serial PRIMARY KEY, name text, pay integer DEFAULT 7);
		CREATE ROLE ${role}; GRANT SELECT ON doc TO ${role}; GRANT USAGE ON SCHEMA acme TO ${role};
		GRANT SELECT (id, name) ON acme.staff TO ${role}`);
	return role;
}

const pay = async (session: Session) => (await session.create('staff', {name: 'Ann'})).get('pay');

testOn(
	['postgres'],
	'what a narrow role reads after a schema change hides no table from others',
	async (t, fixture) => {
		const settings = {role: await narrowRole(t, fixture)};
		const [whole, nested, bySql] = await Promise.all([1, 2, 3].map(() => fixture.open({pool: {max: 1}})));
		await fixture.db.exec('ALTER TABLE doc ALTER title TYPE text');
		const read = (session: Session) => session.from('doc').fetch();
		const invoices = (session: Session) => session.from('billing.invoice').count();
		t.is((await Promise.all([whole.transaction(read, {settings}), whole.transaction(invoices)]))[1], 0);
		t.is(await nested.transaction(tx => tx.transaction(read, {settings}).then(() => invoices(tx))), 0);
		await bySql.transaction(async tx => {
			await tx.exec(`SET LOCAL ROLE ${settings.role}`);
			await read(tx);
			await tx.exec('RESET ROLE');
			t.is(await invoices(tx), 0);
		});
	},
);

testOn(['postgres'], 'a path or a tenant first used by a narrow role shows others every column', async (t, fixture) => {
	const role = await narrowRole(t, fixture);
	const db = await fixture.open({schemas: ['public']});
	await db.transaction(tx => tx.from('staff').pluck('name'), {settings: {role, search_path: 'acme'}});
	t.is(await db.transaction(pay, {settings: {search_path: 'acme'}}), 7);
	const bySetting = await db.transaction(() => db.inSchema('acme'), {settings: {role}});
	const other = await fixture.open({schemas: ['public']});
	const bySql = await other.transaction(tx => tx.exec(`SET LOCAL ROLE ${role}`).then(() => other.inSchema('acme')));
	t.deepEqual([await pay(bySetting), await bySql.transaction(pay), await pay(await db.inSchema('acme'))], [7, 7, 7]);
});

testOn(
	['postgres'],
	"a tenant's catalog is read once for each role, whatever the other settings",
	async (t, fixture) => {
		const role = await narrowRole(t, fixture);
		const db = await fixture.open({schemas: ['public']});
		fixture.sent.length = 0;
		for (const user of [1, 2, 3]) {
			for (const settings of [{'app.user': user}, {'app.user': user, role}])
				await db.transaction(async () => (await db.inSchema('acme')).from('staff').pluck('name'), {settings});
		}

		t.is(fixture.sent.filter(text => text.includes('pg_description')).length, 2);
	},
);
