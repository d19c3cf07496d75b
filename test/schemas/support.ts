import {randomBytes} from 'node:crypto';
import {withMysql} from '../../scripts/servers/clients.js';
import {type Session, sql} from '../../source/index.js';
import type {Fixture} from '../helpers/engines.js';
import {collect, one, range} from '../query/support.js';

/** Makes schemas that each have a table `item` with one row that names it, as the database's own has. */
export async function tenants(
	t: {teardown(work: () => unknown): void},
	fixture: Fixture,
	count = 2,
): Promise<string[]> {
	const {db, url, isPostgres, serial, pick} = fixture;
	const prefix = `Tenant ${randomBytes(4).toString('hex')}`;
	const names = range(count).map(n => `${prefix}-${n}`);
	await db.exec(`CREATE TABLE plan (id ${serial}); CREATE TABLE item (id ${serial}, owner varchar(30) UNIQUE);
		INSERT INTO plan VALUES (1); INSERT INTO item (owner) VALUES ('home')`);
	const home = db.relation('plan').schema;
	for (const name of names) {
		const schema = pick(`"${name}"`, `\`${name}\``);
		if (!isPostgres) t.teardown(() => withMysql(url, own => own.query(`DROP DATABASE ${schema}`)));
		await db.exec(`CREATE SCHEMA ${schema};
			CREATE TABLE ${schema}.item (id ${serial}, owner varchar(30) UNIQUE, plan_id integer DEFAULT 1, FOREIGN KEY (plan_id) REFERENCES ${home}.plan (id));
			INSERT INTO ${schema}.item (owner) VALUES ('${name}')`);
	}

	return names;
}

/** Whose first item each way of reading finds. */
export async function ownersSeen(session: Session): Promise<unknown[]> {
	const seen = await Promise.all([
		session
			.from('item')
			.getOrThrow(1)
			.then(item => item.get('owner')),
		one(session, 'SELECT owner FROM item WHERE id = 1'),
		one(session, 'SELECT owner FROM item WHERE id = $1', 1),
		session
			.from('item')
			.select(sql`(SELECT owner FROM item WHERE id = 1) AS o`)
			.rows()
			.then(([row]) => row.o),
		collect(session.prepare('SELECT owner FROM item WHERE id = 1').stream()).then(([row]) => row.get('owner')),
	]);
	return [...new Set(seen)];
}
